#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/planner/check.hpp>
#include <swallowtail/core/planner/solver.hpp>
#include <swallowtail/language/operator/limited_map.hpp>

/// A search from its start to its report, or to the error that the user gets.
namespace swallowtail::detail {

/// The same options with the engine of the method that they pin, since the analysis of a formula goes by the engine.
/// The progress callback goes to the context.
inline settings for_planning(settings options, std::span<const solver> solvers) {
  options.progress = nullptr;
  if (options.method.empty()) return options;
  std::string names;
  for (const solver& each : solvers) {
    if (each.is_reduction()) continue;
    names += text(names.empty() ? "" : ", ", each.name);
    if (each.name != options.method) continue;
    options.engine = each.engine;
    return options;
  }
  throw input_error(text("the method must be one of ", names, ", but it is '", options.method, "'"));
}

[[noreturn]] inline void throw_refusal(const refusal& why, const settings& options) {
  if (why.kind == cause::memory) throw memory_error(why.reason);
  if (options.method.empty() || why.kind == cause::missed) throw tolerance_error(why.reason);
  throw input_error(text("the method ", options.method, " cannot take this problem: ", why.reason));
}

/// For a part that pins a method of its own, which must take it.
inline void require_pinned_method(search& part) {
  if (part.given().options.method.empty()) return;
  if (const outcome<price> cost = part.settle(); !cost) throw_refusal(cost.why(), part.given().options);
}

/// How the method that was chosen compares with the others that could have served.
inline std::string reason_for(const report& chosen, const std::vector<method_offer>& offers, const problem& given) {
  if (!given.options.leaves_engine_open()) return "the options ask for it";
  if (is_summed_at_once(given)) return small_problem;
  const double applications = given.options.applications;
  std::string words =
      text("it is the cheapest for a plan and ", applications, applications == 1 ? " application" : " applications");
  const auto own = std::ranges::find(offers, chosen.method, &method_offer::method);
  if (own == offers.end() || !own->cost) return words;
  const double cycles = chosen.estimated_cycles > 0 ? chosen.estimated_cycles : own->cost->cycles;
  // Limits matter to the user only where they have left nothing but the direct sum.
  const cause least = chosen.direct_share == 1 ? cause::past_limit : cause::unprofitable;
  for (const method_offer& other : offers) {
    if (!other.cost) {
      if (other.cost.why().kind >= least) words += text("; ", other.method, ": ", other.cost.why().reason);
    } else if (other.method != chosen.method) {
      words += text("; ", other.method, " would take about ", rounded(other.cost->cycles / cycles),
                    " times as long to apply");
      if (other.cost->cycles < cycles)
        words += text(", but ", rounded(other.cost->planning / cycles), " of these applications to plan");
    }
  }
  return words;
}

inline offer public_offer(const method_offer& given) {
  if (!given.cost) return {.method = std::string(given.method), .refusal = given.cost.why().reason};
  return {std::string(given.method), given.cost->planning, given.cost->cycles,
          static_cast<std::size_t>(given.cost->bytes)};
}

/// A finished plan, as it goes back to the user.
inline any_map stamped(const any_map& plan) {
  return amended(plan, [](report& remarks) { remarks.instruction_set = microkernels().instruction_set; });
}

/// For a matrix without rows or without columns.
template <Precision Real>
any_map empty_plan(bool is_complex, std::size_t rows, std::size_t columns, const settings& options) {
  const engine_kind engine = options.engine == engine_kind::automatic ? engine_kind::direct : options.engine;
  const auto make = [&]<class Scalar>(std::type_identity<Scalar>) {
    return std::make_shared<const ones_map<Scalar>>(rows, columns, name_of(engine));
  };
  return stamped(map_of_scalar<Real>(is_complex, make));
}

/// The plan as the user gets it, whose calls keep the memory limit.
inline any_map within_limit(const any_map& plan, const settings& options) {
  return std::visit(
      [&](const auto& map) -> any_map { return within_limit(map, options.memory_limit, options.threads); }, plan);
}

/// A call with several right-hand sides may have to copy them one by one. The search leaves room for that if it can.
inline void leave_room_for_copies(search& found, const problem& given) {
  if (!found.settle()) return;
  const double reals = given.point_count() * as_double(given.kernel->reals_for_a_point());
  const std::size_t real_bytes =
      given.epsilon > std::numeric_limits<double>::epsilon() ? sizeof(float) : sizeof(double);
  search smaller = found;
  smaller.limit_memory(given.options.memory_limit - reals * as_double(real_bytes));
  if (smaller.settle() && (found.is_direct() || !smaller.is_direct())) found = std::move(smaller);
}

/// The cheapest plan that keeps the promises. If there is none, it throws the error that says why.
inline any_map plan_problem(const problem& given, const context& within) {
  search found(given, within);
  leave_room_for_copies(found, given);
  const outcome<built_plan> plan = found.build(within.progress);
  if (!plan) throw_refusal(plan.why(), given.options);
  std::vector<method_offer> offers = found.offers();
  return amended(stamped(plan->map), [&](report& remarks) {
    // A reduction may end in a method that no search has priced, as where it leaves a matrix of rank one.
    const auto own = std::ranges::find(offers, remarks.method, &method_offer::method);
    if (own != offers.end() && !own->cost) own->cost = price{remarks.estimated_cycles, as_double(remarks.memory_bytes)};
    remarks.reason = reason_for(remarks, offers, found.given());
    remarks.offers.resize(offers.size());
    std::ranges::transform(offers, remarks.offers.begin(), public_offer);
  });
}

}  // namespace swallowtail::detail
