#pragma once

#include <array>
#include <cstddef>

/// The tuned numbers of essential trees, each with where it comes from. "By trial" means on 1 / r between a million
/// points of a sphere for speed and memory, and on tests/mpi for accuracy.
namespace swallowtail::detail::tree_tuning {

// The curve.

/// A rank's stretch may end this share of its length from where it should. Each halving of it gives a rank two cells
/// more.
inline constexpr double slack = 1.0 / 64;

/// The points are partitioned again if the slowest rank has this much of the mean work. The methods' own costs for a
/// point vary by nearly as much with the fill of their leaves.
inline constexpr double worth_balancing = 1.25;

/// What the plans then cost, in applications and in cycles: about that of the general H-matrix, and half a second.
inline constexpr double plan_in_applications = 10;
inline constexpr double least_plan_cycles = 1e9;

// Shares of the tolerance. An entry between two ranks has the errors of its proxies and of the plan that takes them.

inline constexpr double plan_share = 0.5;

/// What proxies aim at where errors peak: beside the largest entry, and by dimension beside the entry itself or a
/// typical one. The more axes, the fewer points lie near a peak. By trial, the first attempt then passes.
inline constexpr double of_largest = 0.25;
inline constexpr std::array<double, 4> of_typical{0.3, 1, 3, 3};

/// The share for sources that are left out as negligible. It is small, since their errors have one sign.
inline constexpr double negligible_share = 0.05;

/// The measured l2 error of the blocks between ranks. It adds to that of a rank's own block in squares.
inline constexpr double measured_share = 0.5;

// Proxies.

/// Interpolation gains this much with each node, on a box that is one width from a singularity.
inline constexpr double usual_rate = 5.8;

/// By dimension, how many nodes beyond the usual ones an axis may have before its box is cut. Every point pays for the
/// highest order. By trial.
inline constexpr std::array<std::size_t, 4> spare_nodes{8, 5, 1, 0};

/// Smaller clusters are not cut: their halves would hardly have fewer proxies than points.
inline constexpr std::array<std::size_t, 4> leaf_size{16, 48, 160, 512};

/// After so many halvings of each axis of the targets' box, the kernel need be smooth in the sources alone.
inline constexpr std::size_t halvings_for_targets = 4;

/// A box is cut if the targets fall into more pieces than these. Beside 1 / r they are about 50.
inline constexpr std::size_t most_pieces = 1000;

/// The whole rows, and columns, on which sizes and errors are measured: twice as many as in a serial check.
inline constexpr std::size_t sampled_lines = 48;

}  // namespace swallowtail::detail::tree_tuning
