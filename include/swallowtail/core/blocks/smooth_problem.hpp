#pragma once

#include <cstddef>
#include <optional>

#include <swallowtail/core/cost/budget.hpp>
#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/core/kernel/rough_phase.hpp>
#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/language/policy/admissibility.hpp>

namespace swallowtail::detail {

/// A smooth kernel on its points, and how it is to be cut into blocks.
struct smooth_problem {
  kernel_pointer kernel;
  point_sets points;
  block_rule rule;
  std::optional<double> tolerance;  ///< without one, the rule is taken on trust
  double epsilon = 0;               ///< the precision in which the kernel sees its points
  double floor_share = 1;           ///< below 1 where scalings raise small entries
  std::size_t oversampling = 1;     ///< multiplies the samples on which the kernel is judged
  std::size_t threads = 1;
  double memory_limit = 0;
  planning_budget budget{};
  kernel_pointer with_fixed_data{};  ///< for a kernel that reads data: the same with those of one point on each side

  carrier_wave wave{};  ///< without a phase, unless the kernel is one wave times an amplitude

  /// What can be evaluated between the points too.
  [[nodiscard]] const kernel_matrix& on_positions() const { return with_fixed_data ? *with_fixed_data : *kernel; }
};

}  // namespace swallowtail::detail
