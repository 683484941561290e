#pragma once

#include <algorithm>
#include <limits>

#include <swallowtail/core/kernel/magnitude.hpp>

/// What rounding and cancellation leave of a tolerance. `epsilon` is that of the operator's scalars.
namespace swallowtail::detail {

inline bool is_single_precision(double epsilon) { return epsilon > std::numeric_limits<double>::epsilon(); }

/// What rounding leaves of a phase: about four units in its last place, from its products and sums.
inline double phase_rounding(double largest_phase) { return 1e-15 * largest_phase; }

/// Refuses a tolerance that rounding rules out, and returns the part of it that is left to the methods.
inline double reachable_tolerance(double tolerance, double largest_phase, double epsilon) {
  const double of_type = 16 * epsilon;
  const double of_phase = phase_rounding(largest_phase);
  if (tolerance < of_phase && of_phase > of_type) {
    throw tolerance_error(text("a tolerance of ", tolerance, " cannot be reached: phases of up to ",
                               rounded(largest_phase), " radians are known only to about ", rounded(of_phase),
                               " in double. Loosen the tolerance. In a Fourier phase only the points' spread counts; "
                               "for any other, move them nearer to the origin"));
  }
  if (tolerance < of_type) {
    throw tolerance_error(text("a tolerance of ", tolerance, " cannot be reached: rounding allows ", rounded(of_type),
                               " at best. Loosen the tolerance",
                               is_single_precision(epsilon) ? ", or use points in double" : ""));
  }
  return tolerance - of_phase / 2;
}

/// Where a matrix has nearly rank one, a random f may be nearly orthogonal to its row, and then the result is only what
/// the other ranks give. The error must be small beside that, down to a limit that one f in a thousand passes in plans
/// whose l2 error is a tenth of their tolerance, as most are. Rounding sets another limit.
inline double with_margin_for_low_rank(const kernel_matrix& kernel, const point_sets& points, double tolerance,
                                       double largest_phase, double epsilon) {
  constexpr double least_share = 0.01;
  const double floor = std::max(is_single_precision(epsilon) ? 3e-5 : 1e-11, 10 * phase_rounding(largest_phase));
  const double share = std::clamp(10 * share_beyond_rank_one(kernel, points), least_share, 1.0);
  return std::max(tolerance * share, std::min(tolerance, floor));
}

}  // namespace swallowtail::detail
