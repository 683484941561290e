#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <map>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include <swallowtail/core/analysis/mapping.hpp>
#include <swallowtail/core/reduction/split/split_design.hpp>
#include <swallowtail/language/formula/schedule.hpp>

namespace swallowtail::detail {

/// Sorts the points by the conditions that read one side alone, as in where(x > 0, J(x y) / x, y / 2). Each block then
/// has one branch of each such choice, whose structure the analyses see.
template <Precision Real>
struct guard_reduction {
  static constexpr std::string_view name = "guard";
  static constexpr engine_kind engine = engine_kind::automatic;

  using design_type = split_design;

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    // Only the whole problem is that of the formula's root.
    const bool is_whole = given.is_checked && given.formula != nullptr && given.formula->source().attachments.empty() &&
                          given.kernel->layout().is_scalar();
    if (!is_whole || given.has_policies() || given.kernel->form().calls_user) return reduction_estimate(false, given);
    const std::array conditions = conditions_of(*given.formula);
    return reduction_estimate(!conditions[0].empty() || !conditions[1].empty(), given);
  }

  static outcome<design_type> design(const problem& given, const context& within) {
    const std::array conditions = conditions_of(*given.formula);
    const std::array groups{groups_of(given, side::target, conditions[0]),
                            groups_of(given, side::source, conditions[1])};
    if (groups[0].empty() || groups[1].empty() || groups[0].size() * groups[1].size() > most_blocks)
      return refusal{cause::not_asked, "the conditions make too many blocks"};
    design_type result(given, "points sorted by the conditions on one side");
    for (const auto& rows : groups[0]) {
      for (const auto& columns : groups[1]) {
        std::map<node_id, bool> holds;
        for (std::size_t k = 0; k < conditions[0].size(); ++k) holds[conditions[0][k]] = rows.first[k];
        for (std::size_t k = 0; k < conditions[1].size(); ++k) holds[conditions[1][k]] = columns.first[k];
        const std::array block{rows.second, columns.second};
        problem frame = given.part(nullptr, design_type::points_of(given, block));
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

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    return chosen.build<Real>(given, within);
  }

 private:
  static constexpr std::size_t most_blocks = 16;

  /// The points of a side for each outcome of its conditions.
  using grouping = std::map<std::vector<bool>, buffer<point_index>>;

  static std::array<std::vector<node_id>, 2> conditions_of(const kernel_graph& formula) {
    const graph& g = formula.nodes();
    const auto needed = reached_from(g.nodes(), formula.root(), [](const graph_node& e) { return e.form.is_mixed(); });
    std::array<std::vector<node_id>, 2> conditions;
    for (node_id id = 0; id <= formula.root(); ++id) {
      if (needed[id].task == duty::none || !g[id].template is<op::where>() || !g[id].form.is_mixed()) continue;
      const structure& form = g[g[id].operands[0]].form;
      if (!form.is_mixed() && !form.is_constant() && !form.is_complex)
        conditions[form.reads(side::target) ? 0 : 1].push_back(g[id].operands[0]);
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
