#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <swallowtail/core/planner/check.hpp>
#include <swallowtail/core/planner/solver.hpp>
#include <swallowtail/support/cancellation.hpp>

namespace swallowtail::detail {

SWALLOWTAIL_CORE search::search(problem given, context within)
    : given_(std::move(given)), within_(std::move(within)), promise_(given_.options.tolerance) {
  if (!within_.users_memory_limit) within_.users_memory_limit = given_.options.memory_limit;
  if (given_.is_checked) {
    settings& options = given_.options;
    options.tolerance = solver_tolerance(given_);
    if (options.leaves_engine_open())
      within_.allowed = planning_budget::beside(given_.direct_cycles(), options.applications);
  }
  ask_solvers();
}

// Estimates.

inline void search::ask_solvers() {
  candidates_.clear();
  for (const solver& asked : within_.solvers) {
    candidate& added = candidates_.emplace_back(candidate{.by = &asked, .refused = exclusion_of(asked)});
    if (added.refused) continue;
    const outcome<price> cost = refusing_on_error([&] { return asked.estimate(given_, within_); });
    cost ? set_price(added, *cost) : reject(added, cost.why());
  }
}

inline std::optional<refusal> search::exclusion_of(const solver& asked) const {
  const settings& options = given_.options;
  const auto excluded = [](const char* reason) { return refusal{cause::not_asked, reason}; };
  if (asked.is_reduction() && !is_summed_at_once(given_)) return std::nullopt;
  if (!asked.is_direct() && options.leaves_engine_open() && is_summed_at_once(given_)) return excluded(small_problem);
  if (options.engine == engine_kind::in_parts)
    return excluded("the formula gives its factors or summands options of their own");
  if (!options.method.empty() && asked.name != options.method) return excluded("the options pin another method");
  if (options.engine != engine_kind::automatic && asked.engine != options.engine)
    return excluded("the options pin another engine");
  if (options.engine == engine_kind::automatic && !options.leaves_engine_open() && asked.is_direct())
    return excluded("an order, a basis or a rule asks for a fast method");
  if (given_.awaits_images()) return refusal{cause::awaits_reduction, "it takes the kernel summed over its images"};
  return std::nullopt;
}

/// An engine, an order, a basis and a rule hold for the terms of a kernel that they fit. A method holds for all.
inline bool search::relax_options() {
  settings& options = given_.options;
  if (options.leaves_engine_open() || !options.method.empty() || failure().kind > cause::past_limit) return false;
  if (options.engine == engine_kind::in_parts) {
    // A product that expands into several terms may have some with one factor alone.
    const term* const wave = given_.oscillatory_term();
    if (!options.factors || !given_.expanded.is_one_product() || (wave != nullptr && wave->has_smooth())) return false;
    options = options.for_factor(wave != nullptr ? factor_kind::wave : factor_kind::smooth);
    ask_solvers();
    return true;
  }
  if (options.engine == engine_kind::automatic) {
    options.order.reset();
    options.basis.reset();
    options.rule.reset();
  } else if (options.basis && options.basis->scope() != basis_scope::any) {
    options.basis.reset();
  }
  options.engine = engine_kind::automatic;
  ask_solvers();
  return true;
}

inline search::candidate* search::cheapest() {
  const auto total = [&](const candidate& each) { return each.cost.over(given_.options.applications).cycles; };
  candidate* best = nullptr;
  for (candidate& each : candidates_) {
    if (!each.refused && (best == nullptr || total(each) < total(*best))) best = &each;
  }
  return best == nullptr && relax_options() ? cheapest() : best;
}

inline outcome<price> search::best_price() {
  if (const candidate* const best = cheapest()) return best->cost;
  return failure();
}

/// The refusal that tells most. Among equals it is the last, since reductions come last and speak for their parts.
/// Among refusals for a lack of memory it is that of the smallest plan.
inline refusal search::failure() const {
  const candidate* most = &candidates_.front();
  for (const candidate& each : candidates_) {
    const cause kind = each.refused->kind;
    if (kind > most->refused->kind ||
        (kind == most->refused->kind && (kind != cause::memory || each.cost.bytes <= most->cost.bytes)))
      most = &each;
  }
  return {most->refused->kind, most->refused->reason};
}

// Designs.

SWALLOWTAIL_CORE outcome<price> search::settle() {
  while (refine()) continue;
  return best_price();
}

/// Takes one step, and returns whether there was one to take.
inline bool search::refine() {
  candidate* const best = cheapest();
  if (best == nullptr) return false;
  if (!best->design) {
    make_design(*best);
    return true;
  }
  if (std::ranges::any_of(best->design->parts, [](subproblem& part) { return part.found.refine(); })) {
    add_up_price(*best);
    return true;
  }
  if (!best->by->is_direct()) {
    // The direct sum is offered once, for the whole, where it has the formula's own loop and needs no check.
    const bool repeats_direct_sum = direct_sum() != nullptr && is_direct();
    if (repeats_direct_sum) rule_out_direct();
    return repeats_direct_sum;
  }
  const std::optional<refusal> objection = objection_to(*best);
  if (objection) reject(*best, *objection);
  return objection.has_value();
}

inline void search::make_design(candidate& chosen) {
  progress_watch::checkpoint();
  auto made = refusing_on_error([&] { return chosen.by->design(problem_for(chosen), context_for(chosen)); });
  if (!made) {
    if (!chosen.cost.keeps_budget && made.why().kind >= cause::unprofitable)
      within_.spend(std::min(chosen.cost.planning, within_.budget().to_decide));
    return reject(chosen, made.why());
  }
  chosen.design = std::move(*made);
  chosen.spent = chosen.design->spent;
  chosen.has_divided_memory = false;
  within_.spend(chosen.spent);
  add_up_price(chosen);
}

inline void search::add_up_price(candidate& chosen) {
  const price own = chosen.design->cost;
  const std::size_t count = chosen.design->parts.size();
  price total = own;
  for (std::size_t number = 0; subproblem & part : chosen.design->parts) {
    ++number;
    const outcome<price> cost = part.found.best_price();
    if (!cost && count == 1) return reject(chosen, cost.why());
    if (!cost)
      return reject(chosen, refuse(cost.why().kind, "for term ", number, " of ", count, ", ", cost.why().reason));
    total.cycles += part.repeats * cost->cycles;
    total.bytes += cost->bytes;
    total.planning += cost->planning;
  }
  const double limit = given_.options.memory_limit;
  if (total.fits(limit) || !own.fits(limit) || chosen.has_divided_memory) return set_price(chosen, total);
  chosen.has_divided_memory = true;
  divide_memory(chosen.design->parts, limit - own.bytes);
  add_up_price(chosen);
}

/// For parts that fit one by one and not together. Each tries to shrink in the same ratio, and then by all that is
/// still too much. One that cannot stays as it is.
inline void search::divide_memory(std::vector<subproblem>& parts, double limit) {
  double excess = -limit;
  for (subproblem& part : parts) {
    const outcome<price> cost = part.found.settle();
    if (!cost) return;
    excess += cost->bytes;
  }
  const double ratio = limit / (limit + excess);
  for (const bool is_by_ratio : {true, false}) {
    for (subproblem& part : parts) {
      if (excess <= 0) return;
      const double bytes = part.found.best_price()->bytes;
      search smaller = part.found;
      smaller.limit_memory(is_by_ratio ? bytes * ratio : bytes - excess);
      const outcome<price> cost = smaller.settle();
      if (!cost) continue;
      excess -= bytes - cost->bytes;
      part.found = std::move(smaller);
    }
  }
}

inline void search::set_price(candidate& chosen, const price& cost) {
  chosen.cost = cost;
  const settings& options = given_.options;
  if (!cost.fits(options.memory_limit)) {
    const bool is_by_engine = options.engine != engine_kind::automatic && options.method.empty();
    const std::string who =
        is_by_engine ? text("the ", name_of(options.engine), " engine") : text("the ", chosen.by->name, " plan");
    // A part has what the rest of the plan leaves, and the message is about the whole.
    const double allowed = within_.users_memory_limit.value_or(options.memory_limit);
    const double rest = std::isfinite(allowed) ? allowed - options.memory_limit : 0;
    return reject(chosen, {cause::memory, memory_shortfall(who, cost.bytes + rest, allowed)});
  }
  // The parts answer to the budget themselves.
  const price& own = chosen.design ? chosen.design->cost : cost;
  if (!own.keeps_budget && own.planning > within_.budget().in_all) {
    reject(chosen,
           refuse(cause::unprofitable, "its plan would take about ", rounded(own.planning / given_.direct_cycles()),
                  " direct sums, which is more than is left of the budget: pin the method to have it"));
  }
}

/// A long direct sum does not stand in for a fast plan that the user could have by changing an option.
inline std::optional<refusal> search::objection_to(const candidate& direct) const {
  for (const candidate& other : candidates_) {
    if (!other.refused) continue;
    if (other.refused->kind == cause::missed && direct.cost.cycles > cost::bearable) return other.refused;
    if (other.refused->kind == cause::memory && direct.cost.cycles > cost::unbearable) {
      constexpr double cycles_in_an_hour = 1e13;
      return refuse(cause::memory, other.refused->reason, ". The direct sum would fit, but would take about ",
                    rounded(direct.cost.cycles / cycles_in_an_hour),
                    " hours of one core for each application: write st::engine::direct to have it");
    }
  }
  return std::nullopt;
}

SWALLOWTAIL_CORE bool search::is_direct() {
  const candidate* const best = cheapest();
  if (best == nullptr || !best->design || best->design->parts.empty()) return best != nullptr && best->by->is_direct();
  return std::ranges::all_of(best->design->parts, [](subproblem& part) { return part.found.is_direct(); });
}

SWALLOWTAIL_CORE void search::rule_out_direct() {
  candidate* const best = cheapest();
  if (best == nullptr || !is_direct()) return;
  if (best->by->is_direct()) return reject(*best, {cause::not_asked, "the whole kernel is summed directly as well"});
  main_part(*best->design).found.rule_out_direct();
  add_up_price(*best);
}

SWALLOWTAIL_CORE void search::limit_memory(double bytes) {
  if (bytes >= given_.options.memory_limit) return;
  given_.options.memory_limit = bytes;
  const candidate* const best = cheapest();
  if (best != nullptr && !best->cost.fits(bytes)) ask_solvers();
}

inline void search::drop_design(candidate& chosen) {
  if (chosen.design) chosen.through_parts = offers_through(chosen);
  chosen.design.reset();
}

SWALLOWTAIL_CORE void search::drop_designs() {
  for (candidate& each : candidates_) drop_design(each);
}

inline void search::reject(candidate& chosen, refusal why) {
  // The first failure says more than what stops the next attempt.
  if (chosen.failures > 0 && why.kind != cause::missed)
    why = refuse(cause::missed, "a plan failed its check, and for the next attempt ", why.reason);
  drop_design(chosen);
  for (method_offer& each : chosen.through_parts) {
    if (each.cost && why.kind > cause::not_asked) each.cost = why;
  }
  chosen.refused = std::move(why);
}

// The loop that builds, checks and retries.

inline problem search::problem_for(const candidate& chosen) const {
  problem result = given_;
  result.options.tolerance *= chosen.tolerance_share;
  return result;
}

inline context search::context_for(const candidate& chosen, const progress_span& progress) const {
  context result = within_;
  result.attempt += chosen.failures;
  result.progress = progress;
  return result;
}

/// Null unless the direct sum competes.
inline const search::candidate* search::direct_sum() const {
  const auto found =
      std::ranges::find_if(candidates_, [](const candidate& each) { return each.by->is_direct() && !each.refused; });
  return found == candidates_.end() ? nullptr : &*found;
}

SWALLOWTAIL_CORE outcome<built_plan> search::build(progress_span progress) {
  constexpr std::size_t most_attempts = 3;
  for (int failed = 0;; progress = progress.part(0.9, 1)) {
    if (const outcome<price> cost = settle(); !cost) return cost.why();
    candidate& chosen = *cheapest();
    for (candidate& other : candidates_) {
      if (&other != &chosen) drop_design(other);
    }
    outcome<built_plan> plan = build_once(chosen, progress.part(0, given_.is_checked ? 0.6 : 1));
    drop_design(chosen);
    if (plan && given_.is_checked) plan = checked(*plan, given_, promise_, within_, progress.part(0.6, 0.9));
    if (plan) {
      plan->map = amended(plan->map, [&](report& remarks) { remarks.attempts += failed; });
      return plan;
    }
    const refusal& why = plan.why();
    failed += why.kind == cause::missed ? 1 : 0;
    if (why.retry_at && ++chosen.failures < most_attempts) {
      chosen.tolerance_share *= *why.retry_at;
    } else {
      reject(chosen, why);
    }
  }
}

inline outcome<built_plan> search::build_once(candidate& chosen, const progress_span& progress) {
  progress.report(0);
  basic_design& design = *chosen.design;
  outcome<built_plan> plan =
      refusing_on_error([&] { return chosen.by->build(problem_for(chosen), design, context_for(chosen, progress)); });
  if (!design.cost.keeps_budget) within_.spend(design.cost.planning);
  if (!plan) return plan;
  plan->map = amended(plan->map, [&](report& remarks) {
    if (!chosen.by->is_reduction()) remarks.method = chosen.by->name;
    // A method that learns its ranks as it is built knows its price better now.
    if (remarks.estimated_cycles == 0) remarks.estimated_cycles = chosen.cost.cycles;
    chosen.cost.cycles = remarks.estimated_cycles;
    chosen.cost.bytes = as_double(remarks.memory_bytes);
  });
  const candidate* const direct = direct_sum();
  if (direct == nullptr || chosen.cost.cycles <= direct->cost.cycles || chosen.by->is_direct()) return plan;
  return refuse(cause::unprofitable, "once built, it took about ", rounded(chosen.cost.cycles / direct->cost.cycles),
                " times as long to apply as the direct sum: it gains with more points or a looser tolerance");
}

// Offers.

/// The part that takes longest, or one that has no price.
inline subproblem& search::main_part(basic_design& design) {
  return *std::ranges::max_element(design.parts, {}, [](subproblem& part) {
    const outcome<price> cost = part.found.best_price();
    return cost ? part.repeats * cost->cycles : price().cycles;
  });
}

/// The offers for the main part, as prices of the whole.
inline std::vector<method_offer> search::offers_through(candidate& chosen) {
  if (!chosen.design) return chosen.through_parts;
  if (chosen.design->parts.empty()) return {};
  subproblem& main = main_part(*chosen.design);
  std::vector<method_offer> result = main.found.offers();
  const outcome<price> taken = main.found.best_price();
  for (method_offer& each : result) {
    if (!each.cost || !taken) continue;
    each.cost = price{chosen.cost.cycles + main.repeats * (each.cost->cycles - taken->cycles),
                      chosen.cost.bytes + each.cost->bytes - taken->bytes,
                      chosen.spent + chosen.cost.planning + each.cost->planning - taken->planning};
  }
  return result;
}

SWALLOWTAIL_CORE std::vector<method_offer> search::offers() {
  std::vector<method_offer> result;
  for (const candidate& each : candidates_) {
    if (each.by->is_reduction()) continue;
    const price cost{each.cost.cycles, each.cost.bytes, each.spent + each.cost.planning};
    result.push_back({each.by->name, each.refused ? outcome<price>(*each.refused) : cost});
  }
  const auto total = [&](const method_offer& each) { return each.cost->over(given_.options.applications).cycles; };
  const auto tells_more = [&](const method_offer& a, const method_offer& b) {
    if (a.cost && b.cost) return total(a) < total(b);
    return a.cost || (!b.cost && a.cost.why().kind > b.cost.why().kind);
  };
  const candidate* const direct = direct_sum();
  for (candidate& each : candidates_) {
    for (const method_offer& deeper : offers_through(each)) {
      const auto own = std::ranges::find(result, deeper.method, &method_offer::method);
      if (own == result.end()) {
        result.push_back(deeper);
      } else if (tells_more(deeper, *own) && (direct == nullptr || direct->by->name != deeper.method)) {
        *own = deeper;
      }
    }
    // A reduction that could not be designed speaks for the methods that wait for it.
    for (method_offer& own : result) {
      if (each.by->is_reduction() && each.refused && each.refused->kind > cause::past_limit && !own.cost &&
          own.cost.why().kind == cause::awaits_reduction)
        own.cost = *each.refused;
    }
  }
  return result;
}

}  // namespace swallowtail::detail
