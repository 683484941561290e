#pragma once

#include <array>
#include <cmath>
#include <cstddef>

/// The tuned numbers of the FMM. "By trial" means for speed on exp(-r) in a square, 1 / r on a sphere and in a cube,
/// with and without periods, and sinc on a line, with 1e5 to 1e6 points; and for accuracy on its tests.
namespace swallowtail::detail::fmm_tuning {

// The error budget, in shares of the tolerance. An entry is approximated on one level alone, so the levels' errors do
// not add up.

/// The worst entry that a level's check may find. The rest is a margin for what lies between the samples.
inline constexpr double worst_share = 0.65;

/// The root mean square error that the check may find, relative to the level's own entries or to all. A random f may
/// lose much of its result to cancellation, and the two errors may add up.
inline constexpr double rms_share = 0.15;

/// Where near entries make up the whole norm, the mean square error may be larger by this many times that share. It is
/// then 0.45 of the tolerance, of a norm that most rows exceed.
inline constexpr double local_gain = 2;

/// The peak error that a design allows, relative to the largest entry and to a typical one. Interpolation errs in a few
/// corners of a few blocks, and a skeleton everywhere. With these the first attempt passes, by trial.
struct error_shares {
  double of_largest;
  double of_typical;
};
inline constexpr std::array<error_shares, 4> interpolation{
    {{0.2, 0.3}, {0.2, 0.5}, {0.25, 12}, {0.2, 0.3}}};  ///< by dimension
inline constexpr error_shares skeleton{0.12, 2};

/// The share for blocks that are dropped and for fits of the near field. It is small since their errors have one sign
/// and affect every entry.
inline constexpr double plain_share = 0.05;

/// The error of interpolation falls by this factor, 3 + sqrt(8), with each node, on a box that is one width from a
/// singularity.
inline constexpr double usual_rate = 5.8;

inline std::size_t usual_order(double tolerance) {
  return static_cast<std::size_t>(1.5 - std::log(tolerance) / std::log(usual_rate));
}

/// A skeleton among more nodes than the first limit takes seconds to choose. An M2L operator on more than the second
/// takes seconds to evaluate.
inline constexpr std::size_t most_nodes_to_reduce = 5000;
inline constexpr std::size_t most_nodes = 30000;

/// In three dimensions the M2L lists of a level have up to 343 offsets, or 3,375 if the level above has passed its
/// pairs down.
inline constexpr std::size_t most_offsets = 3400;

/// Beyond this share of near entries the plan would be a direct sum in all but name.
inline constexpr double most_direct_share = 0.6;

/// The cycles to list and number a pair of boxes, with the first touch of its memory, and those to gather a near box
/// for its neighbour. Both were measured on a million points in a cube at three digits.
inline constexpr double listed_pair = 120;
inline constexpr double gathered_box = 60;

/// A pair of boxes is split if its children have this many times the entries at which M2L pays, since they need
/// expansions too. It was found by trial.
inline constexpr double gain_to_cut = 1.3;

}  // namespace swallowtail::detail::fmm_tuning
