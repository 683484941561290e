#pragma once

#include <concepts>
#include <memory>
#include <string_view>
#include <utility>
#include <vector>

#include <swallowtail/core/planner/search.hpp>

/// The one interface of methods and reductions. As in FFTW, both are called solvers.
namespace swallowtail::detail {

/// A smaller problem that a reduction hands back to the planner.
struct subproblem {
  search found;
  double repeats = 1;  ///< how often one application of the whole applies it
};

/// What every design has. A solver derives its own from this, and adds the numbers that it has chosen.
struct basic_design {
  price cost{};      ///< without the parts, and without what designing has spent
  double spent = 0;  ///< the cycles that designing took
  std::vector<subproblem> parts{};
};

/// `estimate` is cheap: it may sample the kernel, but builds no tree. Its cycles err on the low side, since a solver is
/// designed only while no other looks cheaper, and its bytes are a lower bound. `design` may assume that `estimate` has
/// taken the problem, and `build` may use the design up.
template <class S>
concept Solver = requires(const problem& given, const context& within, typename S::design_type& chosen) {
  requires std::derived_from<typename S::design_type, basic_design>;
  { S::name } -> std::convertible_to<std::string_view>;
  { S::engine } -> std::convertible_to<engine_kind>;
  { S::estimate(given, within) } -> std::same_as<outcome<price>>;
  { S::design(given, within) } -> std::same_as<outcome<typename S::design_type>>;
  { S::build(given, chosen, within) } -> std::same_as<outcome<built_plan>>;
};

template <Solver S>
solver listed() {
  using design_type = typename S::design_type;
  const auto design = [](const problem& given, const context& within) -> outcome<std::shared_ptr<basic_design>> {
    outcome<design_type> made = S::design(given, within);
    if (!made) return made.why();
    return std::shared_ptr<basic_design>(std::make_shared<design_type>(std::move(*made)));
  };
  const auto build = [](const problem& given, basic_design& chosen, const context& within) {
    return S::build(given, static_cast<design_type&>(chosen), within);
  };
  return {S::name, S::engine, &S::estimate, design, build};
}

/// What most reductions answer: they have nothing to do, or they are designed at once, which prices their parts.
inline outcome<price> reduction_estimate(bool applies, const problem& given) {
  if (!applies) return refusal{cause::not_asked, "it does not apply"};
  return price{cost::scalings(given.point_count()), 0};
}

/// Builds the parts in turn. Each has the memory that the design and the parts before it leave.
inline outcome<std::vector<built_plan>> build_parts(const problem& given, basic_design& chosen, const context& within) {
  std::vector<built_plan> plans;
  double memory_left = given.options.memory_limit - chosen.cost.bytes;
  for (subproblem& part : chosen.parts) {
    part.found.limit_memory(memory_left);
    outcome<built_plan> plan =
        part.found.build(within.progress.part({plans.size(), plans.size() + 1}, chosen.parts.size()));
    if (!plan) return plan.why();
    memory_left -= as_double(report_of(plan->map).memory_bytes);
    plans.push_back(std::move(*plan));
  }
  return plans;
}

/// The share of a sum's tolerance for one of its terms. Terms that cancel get less.
inline double tolerance_share(const magnitude& total, const magnitude& term, std::size_t terms) {
  return std::min({1.0, total.largest / term.largest, total.rms / term.rms}) / as_double(terms);
}

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/core/planner/search.ipp>
#endif
