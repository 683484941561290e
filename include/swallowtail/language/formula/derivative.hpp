#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <limits>
#include <optional>

#include <swallowtail/language/formula/schedule.hpp>
#include <swallowtail/language/formula/symbol.hpp>

namespace swallowtail::detail {

/// The derivatives of a formula in forward mode: by a parameter, or if it calls no user's code by the coordinates of
/// one side. It is a template so that only a file that asks for a gradient compiles the rules.
///
/// Most kernels are a long function of one inner node, such as r^2 or x.y. All paths to the variables pass through that
/// node, which is a dominator of the graph and is called the funnel here. The outer function is differentiated once,
/// and shared by all axes.
template <std::derived_from<graph> Graph>
class differentiator {
 public:
  constexpr differentiator(Graph& g, node_id root, side which)
      : graph_(g),
        root_(root),
        funnels_(root + 1),
        outer_(root + 1),
        unmasked_(reached_from(g.nodes(), root, [](const graph_node& e) { return !e.is<op::mask_diagonal>(); })) {
    const opcode variable = which == side::target ? code_of<op::target_coordinate> : code_of<op::source_coordinate>;
    for (node_id id = 0; id <= root; ++id) funnels_[id] = g[id].operation == variable ? id : funnel_of(id);
  }

  constexpr node_id by_axis(std::size_t axis) {
    table found(root_ + 1);
    return graph_.marked_as_derivative(by_axis(root_, axis, found).node());
  }

  /// The derivative of a node by its first operand.
  static constexpr node_id slope(Graph& g, node_id id) {
    const graph_node e = g[id];
    std::array<dual, most_operands> given{};
    for (std::size_t k = 0; k < e.traits().arity; ++k)
      given[k] = {symbol(g, e.operands[k]), symbol(g, absent, k == 0 ? 1 : 0)};
    return by_rule(e.operation, symbol(g, id), given).node();
  }

  /// The derivative by the parameter with a label.
  static constexpr node_id by_parameter(Graph& g, node_id root, std::size_t label) {
    const auto used = reached_from(g.nodes(), root, [](const graph_node& /*e*/) { return true; });
    constexpr_list<symbol> found(root + 1);
    for (node_id id = 0; id <= root; ++id) {
      const graph_node e = g[id];
      found[id] = symbol(g, absent, e.label == label ? 1 : 0);
      if (used[id].task == duty::none || e.traits().arity == 0) continue;
      found[id] = chained(g, id, [&](node_id operand) { return found[operand]; });
      if (!found[id].is_zero() && e.form.is_mixed()) found[id] = with_limit_at_zero(g, e, found[id]);
    }
    return found[root].node();
  }

 private:
  using table = constexpr_list<std::optional<symbol>>;

  struct dual : symbol {
    symbol d;
  };

  constexpr symbol number(double value) { return {graph_, absent, value}; }

  /// Finds the deepest real node through which a node sees the variables, but stops above nodes that read a single
  /// side. It is absent if the node does not vary.
  [[nodiscard]] constexpr node_id funnel_of(node_id id) const {
    const graph_node& e = graph_[id];
    node_id common = absent;
    for (std::size_t k = 0; k < e.traits().arity; ++k) {
      const node_id funnel = funnels_[e.operands[k]];
      if (funnel == absent) continue;
      const structure& form = graph_[funnel].form;
      if ((common != absent && common != funnel) || form.is_complex || form.is_mixed() != e.form.is_mixed() ||
          e.is<op::mask_diagonal>())
        return id;
      common = funnel;
    }
    return common;
  }

  template <opcode Code = 0>
  static constexpr symbol by_rule(opcode operation, const symbol& f, const std::array<dual, most_operands>& given) {
    using rule = operations::at<Code>;
    if (operation != Code) {
      if constexpr (Code + 1U < operations::traits.size()) return by_rule<Code + 1>(operation, f, given);
    }
    if constexpr (rule::traits.arity == 0 || std::same_as<rule, op::bundle> ||
                  std::same_as<rule, op::bessel_envelope>) {
      return 0 * f;
    } else if constexpr (rule::traits.arity == 1) {
      return rule::derivative(f, given[0]);
    } else if constexpr (rule::traits.arity == 2) {
      return rule::derivative(f, given[0], given[1]);
    } else {
      return rule::derivative(f, given[0], given[1], given[2]);
    }
  }

  /// The chain rule at one node.
  template <std::invocable<node_id> OfOperand>
  static constexpr symbol chained(Graph& g, node_id id, const OfOperand& of_operand) {
    const graph_node e = g[id];
    std::array<dual, most_operands> given{};
    bool varies = false;
    for (std::size_t k = 0; k < e.traits().arity; ++k) {
      given[k] = {symbol(g, e.operands[k]), of_operand(e.operands[k])};
      varies = varies || !given[k].d.is_zero();
    }
    return varies ? by_rule(e.operation, symbol(g, id), given) : symbol(g, absent, 0);
  }

  /// A distance that is zero stays so as a parameter moves. A function whose slope is infinite there then has the
  /// derivative zero, where the chain rule gives NaN.
  static constexpr symbol with_limit_at_zero(Graph& g, const graph_node& e, const symbol& derivative) {
    if (!e.is<op::sqrt, op::power, op::general_power, op::matern>() || e.form.is_complex) return derivative;
    const symbol t(g, e.operands[0]);
    if (e.is<op::sqrt>()) return op::of<op::where>(op::of<op::sqrt>(t).is_positive(), derivative, 0);
    const symbol order(g, e.operands[1]);
    if (e.is<op::matern>()) {
      const symbol is_steep = op::of<op::where>(order < 1, order < 0.5, op::of<op::below<true>>(order, 1));
      return op::of<op::where>(is_steep, op::of<op::where>(t.is_positive(), derivative, 0), derivative);
    }
    const symbol guarded = op::of<op::where>(0 < op::of<op::abs>(t), derivative, 0);
    return op::of<op::where>(order < 1, guarded, derivative);
  }

  constexpr symbol by_axis(node_id id, std::size_t axis, table& found) {
    const node_id funnel = funnels_[id];
    if (funnel == absent || graph_[id].traits().arity == 0)
      return number(funnel != absent && graph_[id].index == axis ? 1 : 0);
    if (const std::optional<symbol> known = found[id]) return *known;
    symbol result;
    if (funnel == id) {
      result = chained(graph_, id, [&](node_id operand) { return by_axis(operand, axis, found); });
    } else {
      const symbol inner = by_axis(funnel, axis, found);
      result = inner.is_zero() ? inner : by_funnel(id) * inner;
    }
    found[id] = result;
    return result;
  }

  /// Differentiates from the seeds that the table already holds.
  constexpr symbol by_seeds(node_id id, table& found) {
    if (const std::optional<symbol> known = found[id]) return *known;
    const symbol result = chained(graph_, id, [&](node_id operand) { return by_seeds(operand, found); });
    found[id] = result;
    return result;
  }

  constexpr symbol by_funnel(node_id id) {
    if (const std::optional<symbol> known = outer_[id]) return *known;
    const node_id funnel = funnels_[id];
    const node_id root = graph_.template apply<op::sqrt>(funnel);
    const auto parts = reached_from(graph_.nodes(), id, [](const graph_node& /*e*/) { return true; });
    const auto has = [&](node_id part) { return part <= id && parts[part].task != duty::none; };
    const bool is_singular = has(graph_.template apply<op::inverse_sqrt>(funnel)) && !is_limit(id, root);
    symbol result;
    if (has(root) && !is_singular && unmasked_[id].task != duty::none) {
      result = 0.5 * slope_over_root(id, root);
    } else {
      table found(id + 1);
      found[funnel] = number(1);
      result = by_seeds(id, found);
    }
    outer_[id] = result;
    return result;
  }

  constexpr symbol by_root(node_id id, node_id root) {
    table found(graph_.nodes().size());
    found[root] = number(1);
    found[graph_[root].operands[0]] = 2 * symbol(graph_, root);
    return by_seeds(id, found);
  }

  constexpr bool is_limit(node_id id, node_id root) {
    const node_id is_positive = symbol(graph_, root).is_positive().node();
    return graph_[id].template is<op::where>() && graph_[id].operands[0] == is_positive;
  }

  /// f'(r) / r, which at r = 0 is f''(0) by l'Hopital's rule, and NaN if f has a kink. In a second derivative, the same
  /// of that quotient meets only factors that vanish at r = 0. A third is NaN there, until
  /// small_distances.hpp supplies its series.
  constexpr symbol slope_over_root(node_id id, node_id root) {
    const symbol r(graph_, root);
    const symbol undefined(graph_, graph_.number({std::numeric_limits<double>::quiet_NaN(), 0}, true));
    const symbol nan = op::of<op::real_part>(undefined);
    if (is_limit(id, root)) {
      const graph_node e = graph_[id];
      return op::of<op::where>(r.is_positive(), by_root(e.operands[1], root) / r,
                               graph_[e.operands[2]].equals(0) ? nan : number(0));
    }
    const symbol first = by_root(id, root);
    const symbol second = by_root(first.node(), root);
    const auto size = [](const symbol& z) { return op::of<op::abs>(z); };
    // Terms that cancel in f'(0) may leave their rounding.
    const symbol is_flat = op::of<op::below<true>>(size(first * first), 1e-28 * size(symbol(graph_, id) * second));
    const node_id square = graph_[root].operands[0];
    const node_id limit = graph_.substituted(op::of<op::where>(is_flat, second, nan).node(),
                                             [&](node_id part) { return part == square ? graph_.number(0) : absent; });
    return op::of<op::where>(r.is_positive(), first / r, symbol(graph_, limit));
  }

  Graph& graph_;
  node_id root_;
  constexpr_list<node_id> funnels_;
  table outer_;  ///< This holds each node's derivative by its funnel.
  constexpr_list<scheduled_node> unmasked_;
};

}  // namespace swallowtail::detail
