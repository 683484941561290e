#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

/// The butterflies' tuned numbers, each with where it comes from. "By trial" means on rows F1 to F3, O1 and the tables
/// of the benchmark for speed, and on tests/engine/ for accuracy.
namespace swallowtail::detail {

/// The pieces of the table of a basis's functions. Sixteen need under 10 terms at the widest band, and stay in the
/// first cache.
inline constexpr std::size_t table_pieces = 16;

/// A table's error, as a share of that of the interpolation which it serves. It is used at the two ends alone, but on
/// every axis, of which there are up to four.
inline constexpr double table_share = 0.25;

/// Each halving of eta doubles the pairs of boxes on every axis. Below this, by trial, a higher order always wins.
inline constexpr double least_useful_eta = 0.02;

/// The largest subtree over the mean one, for the size of a workspace. It is an estimate only: the plan counts again.
inline constexpr double subtree_imbalance = 1.5;

namespace phase_tuning {

/// The random pairs on which errors are measured, and how many are drawn for each, to find the steepest among them.
/// By trial: the final check of a plan then passes at the first attempt.
inline constexpr std::size_t measured_pairs = 32;
inline constexpr std::size_t draws_for_a_pair = 64;

/// The step of the finite differences, as a share of the width. It resolves phases with tens of features across.
inline constexpr double difference_step = 0x1p-7;

/// For what lies between the samples, and for the growth of an error in the steps that follow it. By trial, with
/// worst entries.
inline constexpr double error_margin = 1.5;

/// A route has about this many steps for each halving of the band, since some steps only split or only merge.
inline constexpr double steps_for_a_halving = 1.5;

/// A matrix with fewer halvings than this has a rank so low that a random f may nearly cancel. Its error is lowered
/// in proportion.
inline constexpr double halvings_of_full_rank = 8;

/// The share in a step's error of the waves, and that of interpolating their phases. A fifth leaves the step's own
/// error nearly whole.
inline constexpr double wave_share = 0.2;

/// What float adds to the error of a wave. Its phase has up to 8 turns, which round to 3e-6 radians on each axis.
inline constexpr double float_rounding = 1e-5;

/// For prices alone: the samples on each axis that interpolate a phase to within an error, as on row O1 at tolerances
/// from 1e-2 to 1e-8.
inline std::size_t usual_samples(double error) {
  return static_cast<std::size_t>(std::max(4.0, 2 - std::log10(error)));
}

/// The band that the linear part predicts is a worst case, so boxes up to this much wider are measured too. By trial.
inline constexpr double band_slack = 1.3;

/// The error of one step, as shares of the whole, for routes of a few steps up to long ones. The best route is kept.
inline constexpr std::array step_shares{1.0 / 2, 1.0 / 4, 1.0 / 8, 1.0 / 16};

/// Boxes that need to be 2^4 times smaller on each axis than the linear part says are too rough to pay: they would
/// multiply the work by more than the direct sum's lead on any problem that fits in memory.
inline constexpr std::size_t patience_on_an_axis = 4;

/// A survey takes about 25 ms, as the plans of small general phases show.
inline constexpr double survey_cycles = 5e7;

}  // namespace phase_tuning

namespace ifgf_tuning {

/// A box's cones begin so many of its widths from its centre, which is beyond its neighbours.
inline constexpr double near_widths = 1.5;

/// The shares of the tolerance for the mean and the worst error of one interpolation along one axis. With these,
/// spheres and circles of 8 to 3,000 wavelengths have l2 errors of 0.05 to 0.3 tolerances. The plan's check includes
/// the outermost points, whose columns err most, and at a mean share of 0.25 row W1 only just passes it.
inline constexpr double mean_share = 0.17;
inline constexpr double worst_share = 0.1;

/// Those points lie in a corner of their box on every level, where errors add up. So the mean shares of all levels and
/// axes may come to no more than this, at which the first plan of row W2 passes.
inline constexpr double mean_shares_in_all = 2.4;

/// The share for a fit of the kernel, whose error has one sign and meets every far entry.
inline constexpr double fit_share = 0.02;

/// A fit may serve outer points from so many widths beyond a leaf. On a surface a sixth of the near points are closer,
/// and r^2 loses two digits to cancellation.
inline constexpr double least_fitted_gap = 1.0 / 8;

/// Tensors may be in float from this tolerance up, which is a hundred times float's rounding.
inline constexpr double float_tolerance = 1e-5;

/// A box is cut if a direct sum over it costs as much as so many interpolations. The best of 1 to 14 on rows W1 and W5.
inline constexpr double leaf_interpolations = 8;

/// The outer points that a box serves, beside its parent's nodes. From 0 to 3,000 it moves times by less than noise.
inline constexpr double served_points = 500;

/// The cycles of one interpolation, beside its tensor and its phase: to locate the point and to weigh the nodes. With
/// it, estimates on spheres and circles are within 40% of the times.
inline constexpr double point_cycles = 22;

/// A box's table of segments takes at most 64 MB.
inline constexpr double most_segments = 0x1p24;

}  // namespace ifgf_tuning

}  // namespace swallowtail::detail
