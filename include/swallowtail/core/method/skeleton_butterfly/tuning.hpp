#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

/// The tuned numbers of the skeleton butterfly. "By trial" means on waves with curved phases on a line and in a square,
/// and on Helmholtz's kernel on a circle, at tolerances from 1e-3 to 1e-9.
namespace swallowtail::detail::skeleton_tuning {

/// The errors of all levels add up in an entry, and the weights of the earlier levels magnify them. So each gets these
/// shares of the tolerance: beside the largest entry, and beside the mean. By trial.
inline constexpr double share_of_largest = 1.0 / 80;
inline constexpr double share_of_mean = 1.0 / 6;

/// What elimination leaves of rounding, beside a block's largest entry. To aim lower would only raise the ranks.
inline constexpr double elimination_noise = 3e-15;

/// The rounding of a packed weight or entry may be this share of an allowance, since a skeleton's worth of them add up.
inline constexpr double rounding_share = 1.0 / 16;

/// A block's rows are weighed on so many of its columns, and the other way round.
inline constexpr std::size_t weighing_lines = 12;

/// Rows are sampled until some new ones are off by no more than this many allowances. By trial.
inline constexpr double allowances_to_go_on = 4;

/// A block with no more entries is stored as it is, since a further level would cost as much in calls.
inline constexpr double least_entries = 2048;

/// Where the kernel is singular on the diagonal, the blocks obey the distance rule with this eta.
inline constexpr double eta = 2.8;

/// Clusters of sources are merged up to this many candidates, which is about twice the rank that they end with. The
/// stored entries vary by a tenth at most between two thirds and four thirds of it.
inline std::size_t most_candidates(double dim, double tolerance) {
  const double digits = 1.5 - std::log10(tolerance);
  return static_cast<std::size_t>(std::clamp(6 * digits * std::pow(0.85 * digits, dim - 1), 24.0, 1024.0));
}

/// The turns on each axis that a pair of clusters resolves at that rank. By trial.
inline double turns_in_a_pair(double dim, double tolerance) {
  const double digits = 1.5 - std::log10(tolerance);
  return dim == 1 ? 1.1 * digits : dim == 2 ? 0.4 * digits : 0.15 * digits;
}

}  // namespace swallowtail::detail::skeleton_tuning
