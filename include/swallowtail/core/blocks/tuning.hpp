#pragma once

#include <cstddef>

/// The tuned numbers of blocks and skeletons, each with where it comes from. "By trial" means for speed on exp(-r) in
/// a square, 1 / r on a sphere and powers in the unit disk, in `bench/run`, and for accuracy on the worst entries in
/// tests/method/h2_matrix_test.cpp.
namespace swallowtail::detail::block_tuning {

// Shares of the tolerance.

/// An entry's error is the sum of those of the levels below its block, on both sides. Where the kernel flattens with
/// distance the few nearest levels count, and else all, of which a million points have about 15 on each side.
inline constexpr double levels_that_count = 8;
inline constexpr double all_levels = 30;

/// The same for the l2 error, in which the levels add up as squares, and most entries are far below their bound. By
/// trial.
inline constexpr double l2_levels = 1.5;

/// What elimination leaves of rounding, beside a block's largest entry. To aim lower would only raise the ranks.
inline constexpr double elimination_noise = 1e-13;

// The Chebyshev test of smoothness.

/// Where the distance rule holds with eta = 3, coefficients fall by 3 with each degree, and so reach rounding by this
/// one.
inline constexpr std::size_t probe_degree = 40;

/// Where a few large entries leave the l2 promise to decide, random problems used up to 0.25 of it, and mostly far
/// less.
inline constexpr double likely_l2_share = 0.15;

/// A kink's coefficients fall like 1 / k^2, so its error is about as many times the late ones as their degree.
inline constexpr double kink_ratio = 30;

/// Samples are not trusted with a block whose largest entry is this much above all of them. By trial, on Gaussians.
inline constexpr double lopsided_ratio = 100;

/// Once any block is less smooth than its rule promises, lines and first samples are this many times as many. By trial.
inline constexpr std::size_t wary_factor = 8;

// Representing sets of the far field, after Mikhalev and Oseledets 2016. All numbers are by trial.

/// The first sample has as many columns as there are rows, and these. The second is three times as fine, and each
/// further one twice.
inline constexpr std::size_t spare_columns = 16;

/// A partner this many diameters away is a block of an ancestor. It is sampled thinly, so its entries get a quarter of
/// their allowance.
inline constexpr double distant = 1.2;
inline constexpr double distant_share = 0.25;

/// Beside a cluster that is this many times smaller than the whole, a kernel looks like its singularity alone.
inline constexpr double small_cluster = 12;

/// A finer sample is tried if a new column is off by this many allowances, or by the bound on entries. Where errors
/// may peak between the samples, a sixteenth of that bound is enough.
inline constexpr double allowances_to_refine = 40;
inline constexpr double unseen_peak = 16;

/// A partner's weight is mostly the angle that it fills. Its share of the whole extent counts this much, for kernels
/// that do not flatten, and none has less than the least.
inline constexpr double extent_weight = 0.25;
inline constexpr double least_weight = 0.005;

/// A partner as large as the whole tree gets this share of a sample, however many others are nearer.
inline constexpr double least_share = 1.0 / 12;

/// The share of a leaf's samples that are its points nearest to the cluster.
inline constexpr double nearest_share = 0.4;

// Ranks and trees.

/// Blocks that leave more than this share of the direct sum's work cannot beat it, since their tiles are smaller.
inline constexpr double most_work_share = 0.6;

/// A skeleton must drop an eighth of its candidates, or its transfer costs more than it saves.
inline constexpr double most_kept_share = 7.0 / 8;

/// The eta of the distance rule for skeletons, in one dimension and in more. The second is just below 2 sqrt(2), which
/// admits squares that are half a side apart.
inline constexpr double eta_on_a_line = 1.5;
inline constexpr double eta_in_space = 2.8;
/// Derivatives grow faster off the real axis. At 2.8 their enclosures fail on a sixth of the blocks, and the plans for
/// the gradient of 1 / r and the Stokeslet on a sphere take three times as long.
inline constexpr double eta_for_matrices = 1.9;

/// The most points in a leaf, in ranks. Leaves hold from half of it up, and near and far blocks then cost about the
/// same.
inline constexpr double leaf_in_ranks = 2.5;

}  // namespace swallowtail::detail::block_tuning
