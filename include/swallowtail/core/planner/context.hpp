#pragma once

#include <algorithm>
#include <any>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>

#include <swallowtail/core/blocks/smooth_problem.hpp>
#include <swallowtail/core/cost/budget.hpp>
#include <swallowtail/core/planner/listed_solver.hpp>
#include <swallowtail/core/planner/problem.hpp>

namespace swallowtail::detail {

/// Errors of a part that keep the promises of the whole, however the part's entries cancel there. A method that can
/// keep these instead of its tolerance does so and says so, which saves the whole plan its check.
struct absolute_errors {
  kernel_pointer kernel;  ///< of that part, whose own parts they do not hold for
  magnitude allowed;      ///< in the worst entry, and in the mean square
  double relative;        ///< what an entry may err by instead, as a share of itself
  double local_share;     ///< of the whole
};

/// The state of one run of the planner. All that changes while it runs is here, and not in the problems.
struct context {
  std::span<const solver> solvers;
  progress_span progress{};
  std::size_t attempt = 0;  ///< how many plans for this problem, or for one that it is a part of, have failed a check
  planning_budget allowed{};
  double budget_share = 1;                     ///< of this part
  std::optional<double> users_memory_limit{};  ///< of the whole plan, in bytes
  std::shared_ptr<double> spent = std::make_shared<double>(0);
  std::shared_ptr<std::any> scratch{};  ///< for the plans of parts that take turns, and so can share their workspace
  std::optional<absolute_errors> absolute{};

  /// What this part may still spend.
  [[nodiscard]] planning_budget budget() const {
    const double left = std::max(0.0, allowed.in_all - *spent);
    return {std::min(left, allowed.to_decide * budget_share), std::min(left, allowed.in_all * budget_share)};
  }

  void spend(double cycles) const { *spent += cycles; }

  /// For one of several parts.
  [[nodiscard]] context shared_by(std::size_t parts) const {
    context result = *this;
    result.budget_share /= as_double(parts);
    return result;
  }

  /// Each attempt takes four times the samples of the one before it.
  [[nodiscard]] std::size_t oversampling() const { return std::size_t{1} << (2 * std::min<std::size_t>(attempt, 2)); }
};

/// The problem as the block partition and the interpolative decompositions take it.
inline smooth_problem smooth_problem_of(const problem& given, const context& within) {
  const settings& options = given.options;
  const structure& form = given.kernel->form();
  return {
      .kernel = given.kernel,
      .points = given.points,
      .rule = options.rule.value_or(block_rule{form.of_products ? block_rule_kind::origin : block_rule_kind::distance}),
      .tolerance = options.order ? std::nullopt : std::optional(options.tolerance),
      .epsilon = form.calls_user ? given.epsilon : std::numeric_limits<double>::epsilon(),
      .floor_share = given.floor_share,
      .oversampling = within.oversampling(),
      .threads = options.threads,
      .memory_limit = options.memory_limit,
      .budget = within.budget(),
      .with_fixed_data = given.with_fixed_data,
      .wave = given.carrier};
}

}  // namespace swallowtail::detail
