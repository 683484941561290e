#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <span>
#include <vector>

#include <swallowtail/core/analysis/entries_problem.hpp>
#include <swallowtail/core/analysis/scalar_problem.hpp>
#include <swallowtail/core/planner/planner.hpp>

namespace swallowtail::detail {

/// The options of a summand that hold for one kind of factor, over some others. The innermost have the last word.
inline void overlay_attached(policies& own, std::span<const attachment> attachments, factor_kind kind,
                             const settings& of_plan) {
  for (std::size_t k = attachments.size(); k-- > 0;) {
    if (attachments[k].options != attachment::no_options && attachments[k].kind == kind)
      own.overlay(*of_plan.attached[attachments[k].options]);
  }
}

/// The options for one summand, from the attachments that it has.
inline settings settings_of_summand(const settings& of_plan, std::span<const attachment> attachments,
                                    std::span<const solver> solvers) {
  settings own = of_plan;
  own.attached.clear();
  overlay_attached(own, attachments, factor_kind::whole, of_plan);
  own = for_planning(std::move(own), solvers);
  const auto is_whole = [](const attachment& each) { return each.kind == factor_kind::whole; };
  if (std::ranges::all_of(attachments, is_whole)) return own;
  std::array<policies, 2> factors;
  for (const factor_kind kind : {factor_kind::wave, factor_kind::smooth}) {
    settings factor = own;
    // A method of the whole is that of its transforms, and the H-matrix is that of its smooth factor.
    if ((kind == factor_kind::wave) == (own.engine == engine_kind::hmatrix) || own.engine == engine_kind::direct) {
      factor.engine = engine_kind::automatic;
      factor.method.clear();
    }
    overlay_attached(factor, attachments, kind, of_plan);
    own.has_order_in_part = own.has_order_in_part || factor.order;
    factors[kind == factor_kind::wave ? 0 : 1] = for_planning(std::move(factor), solvers);
  }
  own.factors = std::make_shared<const std::array<policies, 2>>(factors);
  own.engine = engine_kind::in_parts;
  own.method.clear();
  return own;
}

/// A scalar kernel whose summands or factors have options of their own. One summand is the problem itself.
inline problem attached_problem(const problem& frame, std::span<const solver> solvers) {
  const kernel_graph& formula = *frame.formula;
  problem whole = frame.part(formula.matrix_of(formula.root()), frame.points);
  for (std::span rest = formula.source().attachments; !rest.empty();) {
    const auto count = static_cast<std::size_t>(
        std::ranges::find_if(rest, [&](const attachment& each) { return each.summand != rest[0].summand; }) -
        rest.begin());
    problem own = frame;
    own.options = settings_of_summand(frame.options, rest.first(count), solvers);
    const node_id root = formula.imported(rest[0].summand);
    const bool reads_indices = formula.nodes()[root].form.reads_indices;
    if (!reads_indices) own.points = as_read_by(formula.matrix_of(root), own.points);
    whole.summands.push_back(reads_indices ? entries_problem(own, root) : scalar_problem(own, root));
    whole.options.has_order_in_part = whole.options.has_order_in_part || !own.options.promises_tolerance();
    whole.largest_phase = std::max(whole.largest_phase, whole.summands.back().largest_phase);
    rest = rest.subspan(count);
  }
  if (whole.summands.size() == 1) return whole.summands.front();
  // Where the sum has no promise, each summand that has a tolerance keeps it.
  for (problem& each : whole.summands)
    each.is_checked = !whole.options.promises_tolerance() && each.options.promises_tolerance();
  whole.options.engine = engine_kind::in_parts;
  whole.options.method.clear();
  return whole;
}

}  // namespace swallowtail::detail
