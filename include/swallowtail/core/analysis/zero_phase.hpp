#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include <swallowtail/core/analysis/separation.hpp>
#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/language/formula/terms.hpp>

namespace swallowtail::detail {

/// A function of x.y such as sin(x y) / (x y) is bounded, though its waves have poles where the phase is zero. Near
/// there, the first wave's amplitude is the kernel divided by the wave, as for a Bessel function, and the others are
/// zero.

/// From this many turns on, the waves of sin(t) / t are below half of its peak.
inline constexpr double near_zero_phase = 1.0 / 3;

/// The number by which a formula is a multiple of another sum of products, if it is one.
inline std::optional<double> ratio_of(graph& g, node_id formula, node_id unit) {
  separator parts(g);
  const std::optional<separated_sum> a = parts.of(formula);
  const std::optional<separated_sum> b = parts.of(unit);
  if (!a || !b || a->empty() || a->size() != b->size()) return std::nullopt;
  const double ratio = a->front().coefficient / b->front().coefficient;
  const auto agree = [&](const separated_term& p, const separated_term& q) {
    return p.factors == q.factors && std::abs(p.coefficient - ratio * q.coefficient) <= 1e-15 * std::abs(p.coefficient);
  };
  return std::ranges::equal(*a, *b, agree) ? std::optional(ratio) : std::nullopt;
}

/// A formula for the pairs whose phase is not near zero, without the guards that those all pass, such as x y > 0.
inline node_id without_guards_of_zero(kernel_graph& kernel, node_id root, node_id phase, const point_sets& points) {
  graph& g = kernel.nodes();
  const auto outcome_of = [&](const graph_node& e) -> std::optional<bool> {
    if (!e.is<op::below<false>, op::below<true>>() || points.targets.dim() > greatest_dim ||
        points.sources.dim() > greatest_dim)
      return std::nullopt;
    const bool starts_with_bound = g[e.operands[0]].form.is_constant();
    const graph_node bound = g[e.operands[starts_with_bound ? 0 : 1]];
    const node_id tested = e.operands[starts_with_bound ? 1 : 0];
    const auto ratio = ratio_of(g, g[tested].is<op::abs>() ? g[tested].operands[0] : tested, phase);
    if (!bound.form.is_constant() || !ratio || !(bound.number.re < std::abs(*ratio) * near_zero_phase / 2))
      return std::nullopt;
    const auto range =
        kernel.matrix_of(tested)->enclose(region::around(points.targets), region::around(points.sources), {});
    return range && range->re.lower >= 0 ? std::optional(starts_with_bound) : std::nullopt;
  };
  return g.substituted(root, [&](node_id id) {
    const graph_node choice = g[id];
    const std::optional<bool> holds =
        choice.is<op::where>() ? outcome_of(graph_node(g[choice.operands[0]])) : std::nullopt;
    return holds ? without_guards_of_zero(kernel, choice.operands[*holds ? 1 : 2], phase, points) : absent;
  });
}

/// The sum of such terms, or `absent` if the first wave's phase is not x.My.
inline node_id split_at_zero_phase(kernel_graph& kernel, node_id root, const constexpr_list<term>& terms,
                                   const point_sets& points) {
  graph& g = kernel.nodes();
  const auto* const first = std::find_if(terms.begin(), terms.end(), [](const term& each) { return each.has_phase(); });
  if (first == terms.end() || !g[first->phase].form.is_pure_bilinear()) return absent;
  const node_id is_near = g.apply<op::below<false>>(g.apply<op::abs>(first->phase), g.number(near_zero_phase));
  node_id sum = absent;
  for (const term& each : terms) {
    const node_id rest = g.join<op::times>(g.join<op::times>(each.target_scale, each.smooth), each.source_scale);
    const node_id far = without_guards_of_zero(kernel, g.join<op::times>(g.number(1), rest), first->phase, points);
    if (g[far].equals(0) && &each != first) continue;
    const node_id near = &each == first ? g.apply<op::times>(root, g.apply<op::conj>(each.wave)) : g.number(0);
    sum = g.join<op::plus>(sum, g.join<op::times>(each.wave, g.apply<op::where>(is_near, near, far)));
  }
  return sum;
}

}  // namespace swallowtail::detail
