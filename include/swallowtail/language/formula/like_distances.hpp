#pragma once

#include <cmath>
#include <concepts>
#include <cstddef>
#include <limits>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include <swallowtail/language/formula/power_series.hpp>

/// One distance may be written in several ways, such as |d| / a and |d / a|. Their poles cancel only if all are
/// expanded in powers of the same one.
namespace swallowtail::detail {

inline bool is_affine(const graph& g, node_id id) {
  const graph_node& e = g[id];
  if (e.form.is_constant() || e.is<op::target_coordinate, op::source_coordinate, op::target_datum, op::source_datum>())
    return true;
  const auto is_constant = [&](std::size_t k) { return g[e.operands[k]].form.is_constant(); };
  if (!e.is<op::plus, op::minus, op::negate>() && !(e.is<op::times, op::divide>() && is_constant(1)) &&
      !(e.is<op::times>() && is_constant(0)))
    return false;
  return is_affine(g, e.operands[0]) && (e.is<op::negate>() || is_affine(g, e.operands[1]));
}

/// Rewrites the multiples of one distance and of its gaps in a formula in terms of that distance and those gaps.
class distance_merger {
 public:
  distance_merger(graph& g, const formula_distance& kept, node_id root) : graph_(g), kept_(kept), gaps_(gaps_of(kept)) {
    for (const node_id gap : gaps_) note_factors(gap, {gap, number(1)});
    for (node_id id = 0; id <= root; ++id) {
      const graph_node e = g[id];
      if (!e.is<op::minus, op::plus>() || !e.form.is_mixed() || g[e.operands[0]].form.is_mixed() ||
          g[e.operands[1]].form.is_mixed() || !is_affine(g, id))
        continue;
      if (const std::optional<multiple> found = by_ratio(id)) multiples_.try_emplace(id, *found);
    }
    for (const auto& [id, each] : multiples_) replace(id, each.factor * at(each.gap));
  }

  /// Returns whether the other distance is a multiple of the kept one, and if so records its replacement.
  bool merges(const formula_distance& other) {
    std::map<node_id, multiple> found;
    for (const node_id gap : gaps_of(other)) {
      const std::optional<multiple> each = as_multiple(gap);
      if (!each) return false;
      found.emplace(gap, *each);
    }
    // The ratio of the squares must not depend on the direction of the gaps.
    const auto ratio_along = [&](std::size_t direction) {
      const node_id above = graph_.substituted(other.square, [&](node_id id) {
        return found.contains(id) ? (found.at(id).factor * sample_number(found.at(id).gap, direction)).node() : absent;
      });
      const node_id below = graph_.substituted(kept_.square, [&](node_id id) {
        return gaps_.contains(id) ? graph_.number(sample_number(id, direction)) : absent;
      });
      return at(above) / at(below);
    };
    if (!constant_of([&](std::size_t k) { return value_at(ratio_along(k).node(), 0); })) return false;
    for (const auto& [gap, each] : found) replace(gap, each.factor * at(each.gap));
    replace(other.square, ratio_along(0) * at(kept_.square));
    replace(other.r, op::of<op::sqrt>(ratio_along(0)) * at(kept_.r));
    return true;
  }

  [[nodiscard]] bool replaces(node_id id) const { return replacements_.contains(id); }

  node_id merged(node_id root) {
    return graph_.substituted(root, [&](node_id id) {
      if (gaps_.contains(id)) return id;
      return replaces(id) ? replacements_[id] : absent;
    });
  }

 private:
  struct multiple {
    node_id gap;
    symbol factor;
  };

  symbol at(node_id id) { return {graph_, id}; }
  symbol number(double value) { return {graph_, absent, value}; }

  [[nodiscard]] std::set<node_id> gaps_of(const formula_distance& distance) const {
    if (distance.gaps.empty()) return {graph_[distance.r].operands[0]};
    return distance.gaps;
  }

  void replace(node_id id, const symbol& by) {
    if (!gaps_.contains(id)) replacements_[id] = by.node();
  }

  double value_at(node_id id, std::size_t sample) {
    const node_id value = at_sample(graph_, id, sample);
    return graph_[value].is_known ? graph_[value].number.re : std::numeric_limits<double>::quiet_NaN();
  }

  /// The function's value if that is the same at all samples, up to rounding.
  template <std::invocable<std::size_t> Function>
  static std::optional<double> constant_of(const Function& function) {
    const double first = function(0);
    for (std::size_t sample = 1; sample < identity_samples; ++sample) {
      if (!(std::abs(function(sample) - first) < 1e-14 * std::abs(first))) return std::nullopt;
    }
    return first;
  }

  /// Splits a product or quotient into the operand that may vanish with the distance, and the factor on that operand.
  std::optional<std::pair<node_id, symbol>> scaled_operand(node_id id) {
    const graph_node e = graph_[id];
    if (e.is<op::divide>()) return std::pair(e.operands[0], number(1) / at(e.operands[1]));
    if (!e.is<op::times>()) return std::nullopt;
    const structure& first = graph_[e.operands[0]].form;
    const std::size_t k = first.is_mixed() && (first.affine || !graph_[e.operands[1]].form.is_mixed()) ? 0 : 1;
    return std::pair(e.operands[k], at(e.operands[1 - k]));
  }

  /// Records that a node is a multiple of a gap, and that so is each operand of which it is a multiple.
  void note_factors(node_id id, const multiple& whole) {
    multiples_.emplace(id, whole);
    if (const auto inner = scaled_operand(id)) note_factors(inner->first, {whole.gap, whole.factor / inner->second});
  }

  /// Two affine functions are taken to be proportional if their ratio is the same at a few sample points.
  std::optional<multiple> by_ratio(node_id id) {
    for (const auto& each : multiples_) {
      if (!is_affine(graph_, each.first)) continue;
      if (const auto ratio = constant_of([&](std::size_t k) { return value_at(id, k) / value_at(each.first, k); }))
        return multiple{each.second.gap, *ratio * each.second.factor};
    }
    return std::nullopt;
  }

  std::optional<multiple> as_multiple(node_id id) {
    if (multiples_.contains(id)) return multiples_.at(id);
    const auto inner = scaled_operand(id);
    const std::optional<multiple> found = inner ? as_multiple(inner->first) : std::nullopt;
    if (!found) return std::nullopt;
    return multiple{found->gap, found->factor * inner->second};
  }

  graph& graph_;
  formula_distance kept_;
  std::set<node_id> gaps_;
  std::map<node_id, multiple> multiples_;
  std::map<node_id, node_id> replacements_;
};

}  // namespace swallowtail::detail
