#pragma once

#include <array>
#include <cstddef>
#include <limits>

#include <swallowtail/core/butterfly/stage_costs.hpp>
#include <swallowtail/language/policy/basis.hpp>

namespace swallowtail::detail {

/// The design of a butterfly for a general phase. The stages before `switch_stage` interpolate in the source variable,
/// and those after it in the target variable. The switch evaluates the kernel between the nodes of both. Either half
/// may be left out, and the switch then reaches that side's points themselves.
struct phase_design {
  /// Deep enough for 2^14 boxes on each of three axes, and well within the 52 bits of a position on one.
  static constexpr std::size_t deepest = 44;

  any_basis basis;
  std::size_t order = 0;
  double band = 0;  ///< the band that the basis is fitted to
  std::array<dyadic_frame, 2> frames{};
  staged_cost cost{};
  std::size_t switch_stage = 0;
  bool on_sources = false;
  bool on_targets = false;
  double error = std::numeric_limits<double>::infinity();
  double wave_error = 0;  ///< of each cis2pi
  bool in_float = false;  ///< whether the tensors and the exponentials are in float
  /// For each side and each count of halvings: the phase is evaluated at so many places on each axis of a box and
  /// interpolated, or at the nodes themselves if that is zero.
  std::array<std::array<std::size_t, deepest + 2>, 2> samples{};

  [[nodiscard]] bool interpolates(side which) const { return which == side::target ? on_targets : on_sources; }
  [[nodiscard]] const dyadic_frame& frame(side which) const { return frames[index_of(which)]; }
  [[nodiscard]] std::size_t halvings(side which, std::size_t depth) const {
    return depth - frame(which).halvings(dyadic_frame::no_axis, depth);
  }
  /// Whether, on the step to this depth of one side, its boxes split and those of the other side merge.
  [[nodiscard]] bool takes_waves(side which, std::size_t depth) const {
    return frame(which).splits[depth - 1] != dyadic_frame::no_axis &&
           frame(other(which)).splits[cost.stages.depth - depth] != dyadic_frame::no_axis;
  }
  [[nodiscard]] std::size_t samples_at(side which, std::size_t depth) const {
    return samples[index_of(which)][halvings(which, depth)];
  }
};

}  // namespace swallowtail::detail
