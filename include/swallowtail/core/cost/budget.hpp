#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace swallowtail::detail {

/// The cycles that planning may take where the direct sum is an alternative. They are counted by the cost model and not
/// by a clock, so that a plan is the same on every run.
struct planning_budget {
  double to_decide = std::numeric_limits<double>::infinity();  ///< until a method knows that it beats the direct sum
  double in_all = std::numeric_limits<double>::infinity();

  /// One direct sum to decide and five in all, or a quarter and half of a second if that is more. The manual promises
  /// ten, which leaves the cost model a factor of two.
  static planning_budget beside(double direct_cycles, double applications) {
    constexpr double quarter_second = 5e8;
    return {std::max(quarter_second, direct_cycles * std::min(1.0, applications / 2)),
            std::max(2 * quarter_second, direct_cycles * std::min(5.0, applications))};
  }

  [[nodiscard]] bool is_bounded() const { return std::isfinite(in_all); }
};

}  // namespace swallowtail::detail
