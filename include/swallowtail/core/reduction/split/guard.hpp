#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include <swallowtail/core/analysis/mapping.hpp>
#include <swallowtail/core/analysis/zero_phase.hpp>
#include <swallowtail/core/reduction/split/split_design.hpp>
#include <swallowtail/language/formula/coupling.hpp>
#include <swallowtail/language/formula/schedule.hpp>

namespace swallowtail::detail {

/// Groups the points by the conditions that depend on x alone or on y alone, as in where(x > 0, J(x y) / x, y / 2).
/// Each block then has only one branch of each such `where`, whose structure the analysis can find.
///
/// For a kernel such as sin(x y) / (x y) it also cuts off strips along the axes. The kernel has few oscillations in
/// those, and the rest is a Fourier kernel between diagonal matrices.
template <Precision Real>
struct guard_reduction {
  static constexpr std::string_view name = "guard";
  static constexpr engine_kind engine = engine_kind::automatic;

  using design_type = split_design;

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    // This rewrites the whole formula, so it applies only to the whole problem, before or after a change of variables.
    if (given.formula == nullptr || !given.formula->source().attachments.empty() ||
        !given.kernel->layout().is_scalar() || given.has_policies() || given.kernel->form().calls_user)
      return reduction_estimate(false, given);
    if (!given.is_checked)
      return reduction_estimate(given.kernel->root() == given.formula->root() && turns_with_pole(given) > 0, given);
    const condition_lists conditions = conditions_of(*given.formula);
    return reduction_estimate(!conditions[0].empty() || !conditions[1].empty() || turns_with_pole(given) > 0, given);
  }

  static outcome<design_type> design(const problem& given, const context& within) {
    const condition_lists conditions = conditions_of(*given.formula);
    // Wider strips keep the rest further from the pole, so that its scalings magnify errors less.
    for (double turns = 1; 8 * turns < turns_with_pole(given); turns *= 4) {
      outcome<design_type> result =
          in_blocks(given, with_strips(given, conditions, turns), within, /*checks_parts=*/true);
      if (!result) break;
      const auto entries = [](const subproblem& part) { return part.found.given().points.entries(); };
      if (!std::ranges::max_element(result->parts, {}, entries)->found.given().is_fourier_sum()) continue;
      result->remark = "points near the axes cut off from the waves";
      return result;
    }
    if (conditions[0].empty() && conditions[1].empty()) return refusal{cause::not_asked, "no strip takes the pole"};
    return in_blocks(given, conditions, within, /*checks_parts=*/false);
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    return chosen.build<Real>(given, within);
  }

 private:
  static constexpr std::size_t most_blocks = 16;

  /// The points of a side for each outcome of its conditions.
  using grouping = std::map<std::vector<bool>, buffer<point_index>>;

  using condition_lists = std::array<std::vector<node_id>, 2>;

  static outcome<design_type> in_blocks(const problem& given, const condition_lists& conditions, const context& within,
                                        bool checks_parts) {
    const std::array groups{groups_of(given, side::target, conditions[0]),
                            groups_of(given, side::source, conditions[1])};
    if (groups[0].empty() || groups[1].empty() || groups[0].size() * groups[1].size() > most_blocks)
      return refusal{cause::not_asked, "the conditions make too many blocks"};
    design_type result(given, "points sorted by the conditions on one side");
    result.checks_parts = checks_parts;
    for (const auto& rows : groups[0]) {
      for (const auto& columns : groups[1]) {
        const std::array block{rows.second, columns.second};
        problem frame = given.part(nullptr, design_type::points_of(given, block));
        std::map<node_id, bool> holds = decided_on(*given.formula, frame.points);
        for (std::size_t k = 0; k < conditions[0].size(); ++k) holds[conditions[0][k]] = rows.first[k];
        for (std::size_t k = 0; k < conditions[1].size(); ++k) holds[conditions[1][k]] = columns.first[k];
        const auto& formula = result.formulas.emplace_back(
            std::make_shared<derived_formula>(*given.formula, given.formula->nodes().dims()));
        frame.formula = &formula->finish(on_branches(*formula, *given.formula, given.formula->root(), holds),
                                         frame.points, given.options.tolerance);
        with_users_points_in_errors(given, "the indices within a block", [&] {
          result.add_part(given, block, formula_problem(frame, frame.formula->root()), within);
        });
      }
    }
    return result;
  }

  static bool is_split_at_zero_phase(const graph& g, node_id amplitude) {
    const graph_node& e = g[amplitude];
    if (e.is<op::times>()) return is_split_at_zero_phase(g, e.operands[0]) || is_split_at_zero_phase(g, e.operands[1]);
    return e.is<op::where>() && g[e.operands[0]].template is<op::below<false>>() &&
           g[g[e.operands[0]].operands[1]].equals(near_zero_phase);
  }

  /// For a wave in x y in one dimension whose amplitude has a pole at x y = 0, the largest phase in turns. For any
  /// other kernel it is zero.
  static double turns_with_pole(const problem& given) {
    const graph& g = given.formula->nodes();
    if (!given.expanded.is_in_waves || given.dim() > 1) return 0;
    for (const term& each : given.expanded.terms) {
      if (!each.has_fourier_phase(g) || !each.has_smooth() || !is_split_at_zero_phase(g, each.smooth)) continue;
      return std::abs(coupling_of(g, each.phase)[0][0]) * given.points.targets.bounds(0).largest_magnitude() *
             given.points.sources.bounds(0).largest_magnitude();
    }
    return 0;
  }

  /// Adds the conditions that cut off a strip round each axis, across which the wave makes so many turns.
  static condition_lists with_strips(const problem& given, condition_lists conditions, double turns) {
    graph& g = given.formula->nodes();
    for (const side which : {side::target, side::source}) {
      const double width = given.points[which].bounds(0).largest_magnitude() * turns / turns_with_pole(given);
      for (const double edge : {-width, width})
        conditions[index_of(which)].push_back(g.apply<op::below<false>>(g.coordinate(which, 0), g.number(edge)));
    }
    return conditions;
  }

  /// The conditions of every `where` that depends on both x and y.
  static std::vector<node_id> choices_in(const kernel_graph& formula) {
    const graph& g = formula.nodes();
    const auto needed = reached_from(g.nodes(), formula.root(), [](const graph_node& e) { return e.form.is_mixed(); });
    std::vector<node_id> conditions;
    for (node_id id = 0; id <= formula.root(); ++id) {
      if (needed[id].task == duty::none || !g[id].template is<op::where>() || !g[id].form.is_mixed()) continue;
      const structure& form = g[g[id].operands[0]].form;
      if (!form.is_constant() && !form.is_complex) conditions.push_back(g[id].operands[0]);
    }
    return conditions;
  }

  /// The conditions in both x and y that interval arithmetic shows to be constant on a block, with their values.
  static std::map<node_id, bool> decided_on(const kernel_graph& formula, const point_sets& points) {
    std::map<node_id, bool> holds;
    if (std::max(points.targets.dim(), points.sources.dim()) > greatest_dim) return holds;
    for (const node_id condition : choices_in(formula)) {
      const structure& form = formula.nodes()[condition].form;
      if (!form.is_mixed() || form.reads_data) continue;
      const std::optional<block_bounds> bounds =
          formula.matrix_of(condition)->enclose(region::around(points.targets), region::around(points.sources), {});
      if (bounds && bounds->re.width() == 0) holds[condition] = bounds->re.lower != 0;
    }
    return holds;
  }

  static condition_lists conditions_of(const kernel_graph& formula) {
    condition_lists conditions;
    for (const node_id condition : choices_in(formula)) {
      const structure& form = formula.nodes()[condition].form;
      if (!form.is_mixed()) conditions[form.reads(side::target) ? 0 : 1].push_back(condition);
    }
    return conditions;
  }

  /// It is empty if there are too many groups, or if a condition has no value.
  static grouping groups_of(const problem& given, side which, const std::vector<node_id>& conditions) {
    if (conditions.empty()) return {{{}, all_indices(given.points[which])}};
    const std::optional<point_set> values = values_on(*given.formula, conditions, which, given.points);
    grouping groups;
    std::vector<bool> holds(conditions.size());
    for (std::size_t i = 0; values && i < values->size(); ++i) {
      for (std::size_t k = 0; k < holds.size(); ++k) holds[k] = values->at(k, i) != 0;
      groups[holds].push_back(static_cast<point_index>(i));
      if (groups.size() > most_blocks) return {};
    }
    return groups;
  }

  static node_id on_branches(derived_formula& to, const kernel_graph& from, node_id root,
                             const std::map<node_id, bool>& holds) {
    return to.copy(root, [&](node_id id) {
      const graph_node& e = from.nodes()[id];
      const auto known = e.is<op::where>() ? holds.find(e.operands[0]) : holds.end();
      return known == holds.end() ? absent : on_branches(to, from, e.operands[known->second ? 1 : 2], holds);
    });
  }
};

}  // namespace swallowtail::detail
