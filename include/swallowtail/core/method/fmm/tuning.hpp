#pragma once

#include <array>
#include <cmath>
#include <cstddef>

/// The tuned numbers of shared operators, each with where it comes from. "By trial" means on rows H2 to H7 of the
/// benchmark for speed, and on tests/engine/multipole_test.cpp for accuracy.
namespace swallowtail::detail::fmm_tuning {

// Shares of the tolerance. An entry is approximated at one level alone, so the levels' errors do not add up.

/// The measured worst entry of a level, which leaves some for what lies between the samples.
inline constexpr double worst_share = 0.65;

/// The measured root mean square, beside the level's own entries or all. A random f may lose much of the result to
/// cancellation, and the two sizes may add up.
inline constexpr double rms_share = 0.15;

/// What a design aims at where errors peak: beside the largest entry, and beside a typical one. Interpolation errs in a
/// few corners of a few blocks, and a skeleton, on each side, everywhere. By trial, the first attempt then passes.
struct aims {
  double of_largest;
  double of_typical;
};
inline constexpr std::array<aims, 4> interpolation{{{0.2, 0.3}, {0.2, 0.5}, {0.25, 12}, {0.2, 0.3}}};  ///< by dimension
inline constexpr aims skeleton{0.12, 2};

/// Of a skeleton's aim, for a rough rest of the kernel, which interpolation magnifies.
inline constexpr double rough_share = 1.0 / 30;

/// For blocks that are left out, and for fits of the near field. Their errors have one sign, and meet every entry.
inline constexpr double plain_share = 0.05;

/// Interpolation gains this much with each node, on a box that is one width from a singularity.
inline constexpr double usual_rate = 5.8;

inline std::size_t usual_order(double tolerance) {
  return static_cast<std::size_t>(1.5 - std::log(tolerance) / std::log(usual_rate));
}

/// More nodes in a box would take seconds to eliminate; and even unreduced, more than these to evaluate.
inline constexpr std::size_t most_nodes_to_reduce = 5000;
inline constexpr std::size_t most_nodes = 30000;

/// The usual lists of a level have 343 offsets in three dimensions, and those of a level that is put off 3,375.
inline constexpr std::size_t most_offsets = 3400;

/// Beyond this share of near entries the plan would be a direct sum in all but name.
inline constexpr double most_direct_share = 0.6;

/// A pair is cut if its children have this many times the entries at which a translation pays: they need tensors too.
inline constexpr double gain_to_cut = 1.3;

}  // namespace swallowtail::detail::fmm_tuning
