#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include <swallowtail/language/formula/schedule.hpp>

namespace swallowtail::detail {

/// Finds whether a formula is invariant under translations and rotations of x and y. The graph's numbers must be known.
class invariance_test {
 public:
  invariance_test(const graph& g, node_id root) : graph_(g), dim_(g.dims()[0]), facts_(root + 1) {
    const auto needed = reached_from(g.nodes(), root, [](const graph_node& e) { return !e.form.is_constant(); });
    for (node_id id = 0; id <= root; ++id) {
      if (needed[id].task != duty::none) facts_[id] = of_node(g[id]);
    }
  }

  [[nodiscard]] dependence result() const {
    return is_radial(facts_.back())      ? dependence::distance
           : is_invariant(facts_.back()) ? dependence::difference
                                         : dependence::points;
  }

  /// The root must reach the node.
  [[nodiscard]] bool is_radial(node_id id) const { return is_radial(facts_[id]); }

 private:
  /// A node is the sum over the axes of a x + b y + c (x - y)^2, plus a remainder whose dependence is `rest`.
  struct fact {
    std::vector<std::array<double, 3>> axes;
    dependence rest = dependence::distance;
    bool has_rest = false;
  };

  static bool is_invariant(const fact& f) {
    return f.rest != dependence::points &&
           std::ranges::all_of(f.axes, [](const auto& axis) { return axis[0] == -axis[1]; });
  }

  static bool is_radial(const fact& f) {
    return f.rest == dependence::distance && std::ranges::all_of(f.axes, [&](const auto& axis) {
             return axis == std::array{0.0, 0.0, f.axes[0][2]};
           });
  }

  [[nodiscard]] fact only(dependence rest) const { return {std::vector<std::array<double, 3>>(dim_), rest, true}; }

  static fact scaled(fact f, double factor) {
    for (auto& axis : f.axes) {
      for (double& weight : axis) weight *= factor;
    }
    return f;
  }

  /// Returns the axis if a node is a multiple of x - y on that axis alone.
  [[nodiscard]] std::optional<std::size_t> gap_axis(const fact& f) const {
    const auto is_used = [](const auto& axis) { return axis != std::array{0.0, 0.0, 0.0}; };
    const auto found = std::ranges::find_if(f.axes, is_used);
    if (f.has_rest || !is_invariant(f) || std::ranges::count_if(f.axes, is_used) != 1 || (*found)[2] != 0)
      return std::nullopt;
    return static_cast<std::size_t>(found - f.axes.begin());
  }

  [[nodiscard]] fact of_node(const graph_node& e) const {
    fact result =
        only(e.is<op::call, op::target_datum, op::source_datum>() ? dependence::points : dependence::distance);
    if (e.is<op::target_coordinate, op::source_coordinate>()) {
      result.axes[e.index][e.is<op::source_coordinate>() ? 1 : 0] = 1;
      result.has_rest = false;
    }
    if (e.form.is_constant() || e.traits().arity == 0) return result;
    if (const std::optional<fact> linear = of_linear(e)) return *linear;

    const fact& first = facts_[e.operands[0]];
    if (const auto axis = gap_axis(first); axis && e.is<op::square>()) {
      result.axes[*axis][2] = first.axes[*axis][0] * first.axes[*axis][0];
      return result;
    }
    if (dim_ == 1 && gap_axis(first) && e.traits().symmetry == parity::even) return result;
    for (std::size_t k = 0; k < e.traits().arity; ++k) {
      const fact& operand = facts_[e.operands[k]];
      if (!is_radial(operand))
        result.rest = std::min(result.rest, is_invariant(operand) ? dependence::difference : dependence::points);
    }
    return result;
  }

  [[nodiscard]] std::optional<fact> of_linear(const graph_node& e) const {
    const fact& first = facts_[e.operands[0]];
    if (e.is<op::negate, op::turns>()) return scaled(first, e.is<op::negate>() ? -1 : 1 / two_pi);
    if (e.is<op::plus, op::minus>()) {
      fact sum = scaled(facts_[e.operands[1]], e.is<op::plus>() ? 1 : -1);
      for (std::size_t d = 0; d < dim_; ++d)
        std::ranges::transform(sum.axes[d], first.axes[d], sum.axes[d].begin(), std::plus<>());
      return fact{sum.axes, std::min(sum.rest, first.rest), sum.has_rest || first.has_rest};
    }
    for (std::size_t k = 0; k < 2 && e.is<op::times>(); ++k) {
      const graph_node& factor = graph_[e.operands[k]];
      if (factor.form.is_constant() && !factor.form.is_complex)
        return scaled(facts_[e.operands[1 - k]], factor.number.re);
    }
    return std::nullopt;
  }

  const graph& graph_;
  std::size_t dim_;
  std::vector<fact> facts_;
};

inline dependence shown_dependence(const graph& g, node_id root) {
  return g.dims()[0] == g.dims()[1] ? invariance_test(g, root).result() : dependence::points;
}

}  // namespace swallowtail::detail
