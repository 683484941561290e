#pragma once

#include <complex>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/analysis/mapping.hpp>
#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/planner/planner.hpp>
#include <swallowtail/core/planner/solver.hpp>

namespace swallowtail::detail {

/// Plans each term of a kernel by itself, with a share of the tolerance and of the budget.
template <Precision Real>
struct sum_reduction {
  static constexpr std::string_view name = "sum";
  static constexpr engine_kind engine = engine_kind::automatic;

  using design_type = basic_design;

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    return reduction_estimate(given.expanded.terms.size() > 1 || !given.summands.empty() || given.expanded.is_in_waves,
                              given);
  }

  static outcome<design_type> design(const problem& given, const context& within) {
    std::vector<problem> terms = given.summands;
    for (const term& each : given.expanded.terms) terms.push_back(mapped_term_problem(given, each, 1));
    const magnitude total = sampled_magnitude(*given.kernel, given.points);
    design_type result{{as_double(terms.size()) * cost::scalings(given.point_count()) / 2, 0}};
    if (terms.size() > 1) result.cost.bytes += as_double(given.points.targets.size() * sizeof(complex));
    if (takes_real_part(given)) result.cost.bytes += given.point_count() * sizeof(complex);
    for (problem& part : terms) {
      part.options.tolerance = given.options.tolerance;
      part.options.memory_limit = given.options.memory_limit;
      if (!part.is_checked) {
        part.options.tolerance *= given.expanded.tolerance_share *
                                  tolerance_share(total, sampled_magnitude(*part.kernel, part.points), terms.size());
      }
      if (part.options.tolerance == 0)
        return refusal{cause::inaccurate, "the terms of the kernel cancel: simplify its formula"};
      part.options.memory_limit -= result.cost.bytes;
      result.parts.push_back({search(std::move(part), within.shared_by(terms.size()))});
      if (!given.summands.empty()) require_pinned_method(result.parts.back().found);
    }
    return result;
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    const outcome<std::vector<built_plan>> terms = build_parts(given, chosen, within);
    if (!terms) return terms.why();
    built_plan result = terms->front();
    if (terms->size() > 1) {
      const auto add = [&]<class Scalar>(std::type_identity<Scalar>) { return sum_of<Scalar>(*terms); };
      result = {map_of_scalar<Real>(given.kernel->is_complex() || takes_real_part(given), add),
                assurance_of_sum(*terms)};
      result.map = reduced_by(result.map, text("sum of ", terms->size(), " terms"));
    }
    if (takes_real_part(given)) result.map = narrowed<Real>(typed<complex>(result.map));
    if (given.expanded.is_in_waves)
      result.map =
          reduced_by(result.map, takes_real_part(given) ? "written as the real part of waves" : "written as waves");
    return result;
  }

 private:
  using complex = std::complex<Real>;

  static bool takes_real_part(const problem& given) {
    return given.expanded.is_in_waves && !given.kernel->is_complex();
  }
};

}  // namespace swallowtail::detail
