#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <utility>

#include <swallowtail/core/analysis/mapping.hpp>
#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/planner/scaled_design.hpp>

namespace swallowtail::detail {

/// Takes the factors that read one side alone out of a term, as diagonal matrices.
template <Precision Real>
struct scaling_reduction {
  static constexpr std::string_view name = "scaling";
  static constexpr engine_kind engine = engine_kind::automatic;

  using design_type = scaled_design;

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    const expansion& form = given.expanded;
    return reduction_estimate(form.terms.size() == 1 && !form.is_in_waves && form.terms[0].is_scaled(), given);
  }

  static outcome<design_type> design(const problem& given, const context& within) {
    term core = given.expanded.terms[0];
    // A term of rank one in a sum needs no method. A whole kernel of rank one would ignore the method that is pinned.
    const std::string& pinned = given.options.method;
    if (core.core == absent && given.is_checked && !pinned.empty() && pinned != method::low_rank.name)
      return refusal{cause::past_limit, "the kernel is a function of x times one of y, which low_rank takes"};
    scalings diagonals(given.points);
    if (core.target_scale != absent) diagonals.multiply(side::target, *given.formula->matrix_of(core.target_scale), 0);
    if (core.source_scale != absent) diagonals.multiply(side::source, *given.formula->matrix_of(core.source_scale), 0);
    const double gain = diagonals.largest(side::target) * diagonals.largest(side::source);
    design_type result(given, std::move(diagonals));
    result.remarks = {"factors of x or y alone taken out as scalings"};
    if (core.core == absent) return result;

    core.target_scale = core.source_scale = absent;
    core.whole = core.core;
    double floor_share = 1;
    if (core.has_smooth()) {
      const double bound = gain * sampled_magnitude(*given.formula->matrix_of(core.core), given.points).rms;
      floor_share = std::min(1.0, sampled_magnitude(*given.kernel, given.points).rms / bound);
    }
    result.add_part(mapped_term_problem(given, core, floor_share), within);
    return result;
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    return chosen.build<Real>(given, within);
  }
};

}  // namespace swallowtail::detail
