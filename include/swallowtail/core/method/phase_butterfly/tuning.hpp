#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <swallowtail/support/scalar.hpp>

/// The tuned numbers of the butterfly for a general phase. "By trial" means for speed on a generalised Radon transform
/// of 256^2 points, and for accuracy on the method's tests.
namespace swallowtail::detail::phase_tuning {

/// Errors are measured on so many random pairs of boxes, each the steepest of so many draws. By trial, a plan then
/// passes its check at the first attempt.
inline constexpr std::size_t measured_pairs = 32;
inline constexpr std::size_t draws_for_a_pair = 64;

/// The step of the finite differences, as a share of the width. It resolves phases with tens of features across.
inline constexpr double difference_step = 0x1p-7;

/// This margin covers what lies between the samples, and the growth of an error in later steps. It was found by trial
/// on worst entries.
inline constexpr double error_margin = 1.5;

/// A route has about this many steps for each halving of the band, since some steps only split or only merge.
inline constexpr double steps_for_a_halving = 1.5;

/// A matrix with fewer halvings than this has a rank so low that a random f may nearly cancel, so its error budget is
/// lowered in proportion. The number is a margin that was not measured.
inline constexpr double halvings_of_full_rank = 8;

/// The exponentials get this share of a step's error budget, and so does the interpolation of their phases. A fifth
/// leaves most to the step itself.
inline constexpr double wave_share = 0.2;

/// Float adds this much to the error of an exponential, whose phase has up to 8 turns and rounds by 3e-6 radians on
/// each axis.
inline constexpr double float_rounding = 1e-5;

/// Prices assume so many samples on each axis to interpolate a phase to within an error. It fits the Radon transform at
/// tolerances from 1e-2 to 1e-8.
inline std::size_t usual_samples(double error) {
  return static_cast<std::size_t>(std::max(4.0, 2 - std::log10(error)));
}

/// The band that the phase's linear part predicts is a worst case, so boxes up to this much wider are measured too. It
/// was found by trial.
inline constexpr double band_slack = 1.3;

/// These shares of the error budget are tried for one step, and the best route is kept. Small shares suit long routes.
inline constexpr std::array step_shares{1.0 / 2, 1.0 / 4, 1.0 / 8, 1.0 / 16};

/// Boxes that need to be 2^4 times smaller on each axis than the linear part says are too rough to pay: they would
/// multiply the work by more than the direct sum's lead on any problem that fits in memory.
inline constexpr std::size_t patience_on_an_axis = 4;

/// The worst entry that a given order allows. It falls by 30 with two nodes, as in Candes, Demanet and Ying's tables.
inline double entry_error_at_order(std::size_t order) {
  return std::clamp(std::pow(30.0, 2 - as_double(order) / 2), 1e-12, 0.5);
}

/// A survey takes about 25 ms, as the plans of small general phases show.
inline constexpr double survey_cycles = 5e7;

}  // namespace swallowtail::detail::phase_tuning
