#pragma once

#include <cmath>
#include <limits>

#include <swallowtail/support/errors.hpp>

namespace swallowtail::detail {

/// The cycles that an engine may plan for, where the direct sum is its rival. They are counted by the cost model and
/// not by a clock, so that a plan is the same on every run.
struct planning_budget {
  double to_decide = std::numeric_limits<double>::infinity();  ///< until it knows that it will beat the direct sum
  double in_all = std::numeric_limits<double>::infinity();

  [[nodiscard]] bool is_bounded() const { return std::isfinite(in_all); }
  [[nodiscard]] planning_budget shared_by(double count) const { return {to_decide / count, in_all / count}; }
};

/// Thrown, within the planner, by an engine that will not beat the direct sum.
class does_not_pay : public error {
 public:
  using error::error;
};

}  // namespace swallowtail::detail
