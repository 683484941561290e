#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include <swallowtail/core/analysis/gap_mapping.hpp>
#include <swallowtail/core/planner/problem.hpp>
#include <swallowtail/core/planner/solver.hpp>

namespace swallowtail::detail {

/// Whether a real formula's operations alone show that it is nowhere negative.
inline bool is_never_negative(const graph& g, node_id id) {
  const graph_node& e = g[id];
  if (e.form.is_complex) return false;
  if (e.form.is_constant()) return e.number.re >= 0;
  if (e.is<op::square>()) return !g[e.operands[0]].form.is_complex;
  if (e.is<op::plus, op::times, op::divide>())
    return is_never_negative(g, e.operands[0]) && is_never_negative(g, e.operands[1]);
  return e.is<op::sqrt, op::inverse_sqrt, op::abs>();
}

/// The logarithm of a product or a quotient of distances as a sum, since images in the plane are often written so.
inline node_id with_logarithm_split(graph& g, node_id id) {
  if (!g[id].is<op::log>() || !g[id].form.is_mixed()) return id;
  const graph_node inner = g[g[id].operands[0]];
  if (!inner.is<op::times, op::divide>() || !is_never_negative(g, g[id].operands[0])) return id;
  const node_id first = g.apply<op::log>(inner.operands[0]);
  const node_id second = g.apply<op::log>(inner.operands[1]);
  return inner.is<op::times>() ? g.apply<op::plus>(first, second) : g.apply<op::minus>(first, second);
}

/// Appends the summands of a formula. Signs, constant factors and masks go to each.
inline void list_summands(graph& g, node_id id, std::vector<node_id>& summands) {
  id = with_logarithm_split(g, id);
  const graph_node e = g[id];
  const std::size_t first = summands.size();
  const auto is_number = [&](std::size_t k) { return g[e.operands[k]].form.is_constant(); };
  const bool is_multiple = e.is<op::times>() && (is_number(0) || is_number(1));
  if (!e.form.is_mixed() || (!e.is<op::plus, op::minus, op::negate, op::mask_diagonal>() && !is_multiple))
    return summands.push_back(id);
  const std::size_t inner = is_multiple && is_number(0) ? 1 : 0;
  list_summands(g, e.operands[inner], summands);
  const std::size_t second = summands.size();
  if (e.is<op::plus, op::minus>()) {
    list_summands(g, e.operands[1], summands);
    for (std::size_t k = second; e.is<op::minus>() && k < summands.size(); ++k)
      summands[k] = g.apply<op::negate>(summands[k]);
    return;
  }
  for (std::size_t k = first; k < second; ++k) {
    operand_ids operands = e.operands;
    operands[inner] = summands[k];
    summands[k] = g.apply(e.operation, operands);
  }
}

/// Groups the summands of a smooth kernel by the coordinates that suit them, as for a charge and its image. The result
/// is empty if they all have the same, or if the groups would cancel.
inline constexpr_list<term> terms_by_metric(const problem& given, node_id root) {
  constexpr std::size_t most_summands = 64;
  constexpr double least_share = 0.01;  // of the tolerance, that cancellation may leave to a term
  graph& g = given.formula->nodes();
  std::vector<node_id> summands;
  list_summands(g, root, summands);
  if (summands.size() < 2 || summands.size() > most_summands) return {};
  struct group {
    std::optional<gap_structure> found;  ///< nothing for those that need no mapping
    node_id sum;
  };
  gap_finder finder(g);
  std::vector<group> groups;
  node_id constant = absent;
  std::array of_one_side{absent, absent};
  for (const node_id each : summands) {
    if (g[each].form.is_constant()) {
      constant = g.join<op::plus>(constant, each);
      continue;
    }
    if (!g[each].form.is_mixed()) {
      node_id& own = of_one_side[g[each].form.reads(side::target) ? 0 : 1];
      own = g.join<op::plus>(own, each);
      continue;
    }
    const constexpr_list<term> factors = terms_of(g, each);
    std::optional<gap_structure> found =
        factors[0].core == absent ? std::nullopt : finder.structure_of(factors[0].core);
    if (found && is_in_own_coordinates(g, finder, *found)) found.reset();
    const auto same = std::ranges::find_if(groups, [&](const group& other) {
      if (!found || !other.found) return !found && !other.found;
      if (factors[0].is_scaled() || found->reads != other.found->reads) return false;
      if (!found->metric || !other.found->metric) return !found->metric && !other.found->metric;
      return found->metric->multiple_in(other.found->metric->form).has_value();
    });
    if (same == groups.end()) {
      groups.push_back({found, each});
    } else {
      same->sum = g.apply<op::plus>(same->sum, each);
    }
  }
  // A function of one point has rank one by itself, and would keep a kernel of x - y from the FMM.
  for (const node_id each : of_one_side) {
    if (each != absent) groups.push_back({std::nullopt, each});
  }
  if (groups.size() < 2) return {};
  groups[0].sum = g.join<op::plus>(groups[0].sum, constant);
  const magnitude total = sampled_magnitude(*given.kernel, given.points);
  constexpr_list<term> terms;
  for (const group& each : groups) {
    if (tolerance_share(total, sampled_magnitude(*given.formula->matrix_of(each.sum), given.points), 1) < least_share)
      return {};
    for (const term& part : terms_of(g, each.sum)) terms.push_back(part);
  }
  return terms;
}

}  // namespace swallowtail::detail
