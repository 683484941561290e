#pragma once

#include <cstddef>

#include <swallowtail/language/formula/complex_parts.hpp>
#include <swallowtail/language/formula/graph.hpp>

/// Takes a formula apart into a sum of products with sorted factors.
namespace swallowtail::detail {

/// target_scale(x) cis2pi(phase(x, y)) smooth(x, y) source_scale(y). Any part may be absent.
struct term {
  node_id target_scale = absent;
  node_id source_scale = absent;
  node_id phase = absent;
  node_id smooth = absent;
  node_id wave = absent;  ///< cis2pi(phase)
  node_id core = absent;  ///< wave times smooth
  node_id whole = absent;

  [[nodiscard]] constexpr bool has_phase() const { return phase != absent; }
  [[nodiscard]] constexpr bool has_smooth() const { return smooth != absent; }
  [[nodiscard]] constexpr bool is_scaled() const { return target_scale != absent || source_scale != absent; }
  [[nodiscard]] constexpr bool has_fourier_phase(const graph& g) const { return has_phase() && g[phase].form.bilinear; }
};

/// Sets the products of a term's parts.
constexpr term completed(graph& g, term parts) {
  if (parts.has_phase()) parts.wave = g.apply<op::cis2pi>(parts.phase);
  parts.core = g.join<op::times>(parts.wave, parts.smooth);
  parts.whole = g.join<op::times>(g.join<op::times>(parts.target_scale, parts.core), parts.source_scale);
  return parts;
}

class term_sorter {
 public:
  constexpr explicit term_sorter(graph& g) : graph_(g) {}

  constexpr constexpr_list<term> terms_of(node_id kernel) {
    constexpr_list<term> terms;
    for (const factors& each : expanded(kernel)) terms.push_back(sorted(each));
    if (terms.size() == 1) {
      // A single term is evaluated as the kernel was written, and so needs no second loop.
      terms[0].whole = kernel;
      if (!terms[0].is_scaled()) terms[0].core = kernel;
    }
    return terms;
  }

 private:
  using factors = constexpr_list<node_id>;
  using products = constexpr_list<factors>;

  /// A product of n sums has 2^n terms, and each is a plan. What would have more than this stays one smooth factor.
  static constexpr std::size_t most_terms = 256;

  enum class role { constant, of_target, of_source, oscillatory, smooth };

  [[nodiscard]] constexpr role role_of(node_id factor) const {
    const structure& form = graph_[factor].form;
    if (form.is_constant()) return role::constant;
    if (!form.is_mixed()) return form.reads(side::target) ? role::of_target : role::of_source;
    // A phase from a table has no values between the points, where the transforms need them.
    return graph_[factor].is<op::cis2pi>() && !form.reads_indices ? role::oscillatory : role::smooth;
  }

  /// Whether a phase of both x and y can be taken out of a formula as a factor, or out of one of its terms.
  [[nodiscard]] constexpr bool oscillates(node_id id) const {
    const graph_node& e = graph_[id];
    if (!e.form.is_mixed() || !e.form.is_complex) return false;
    if (e.is<op::cis2pi, op::exp>()) return !e.form.reads_indices;
    if (e.is<op::negate, op::square, op::conj, op::mask_diagonal>()) return oscillates(e.operands[0]);
    return e.is<op::times, op::divide, op::plus, op::minus>() &&
           (oscillates(e.operands[0]) || oscillates(e.operands[1]));
  }

  static constexpr products single(node_id factor) { return {factors{factor}}; }

  static constexpr products multiplied(const products& left, const products& right) {
    products result;
    for (const factors& a : left) {
      for (const factors& b : right) {
        result.push_back(a);
        for (const node_id factor : b) result.back().push_back(factor);
      }
    }
    return result;
  }

  constexpr products negated(const products& terms) { return multiplied(terms, single(graph_.number(-1))); }

  constexpr products expanded(node_id id) {
    products terms = of_operation(id);
    if (terms.size() > most_terms) return single(id);
    return terms;
  }

  constexpr products of_operation(node_id id) {
    const graph_node e = graph_[id];
    const auto [a, b, c] = e.operands;
    if (!e.form.is_mixed()) return single(id);
    if (e.is<op::negate>()) return negated(expanded(a));
    if (e.is<op::times, op::divide>()) {
      const products left = expanded(a);
      if (e.is<op::divide>()) return multiplied(left, inverted(b));
      return multiplied(left, expanded(b));
    }
    if (e.is<op::plus, op::minus>()) return of_sum(id);
    if (!oscillates(id)) return single(id);
    if (e.is<op::exp, op::cis2pi>()) return of_exponential(id);
    const products inside = expanded(a);
    if (e.is<op::conj>()) return conjugated(inside);
    if (e.is<op::square>()) return multiplied(inside, inside);
    return masked(inside);
  }

  /// Smooth terms stay together as one operator, unless they need different admissibility conditions.
  constexpr products of_sum(node_id id) {
    const graph_node e = graph_[id];
    const structure a = graph_[e.operands[0]].form;
    const structure b = graph_[e.operands[1]].form;
    const bool rules_differ =
        a.is_mixed() && b.is_mixed() && a.of_products != b.of_products && !a.bilinear && !b.bilinear;
    if (!oscillates(id) && !rules_differ) return single(id);
    products terms = expanded(e.operands[0]);
    products second = expanded(e.operands[1]);
    if (e.is<op::minus>()) second = negated(second);
    for (const factors& each : second) terms.push_back(each);
    return terms;
  }

  constexpr products inverted(node_id id) {
    products terms;
    if (oscillates(id)) terms = expanded(id);
    if (terms.size() != 1) return single(graph_.reciprocal(id));
    for (node_id& factor : terms[0]) {
      const graph_node e = graph_[factor];
      factor = e.is<op::cis2pi, op::exp>()
                   ? graph_.apply(e.operation, {graph_.apply<op::negate>(e.operands[0]), absent, absent})
                   : graph_.reciprocal(factor);
    }
    return terms;
  }

  constexpr products conjugated(products terms) {
    for (factors& each : terms) {
      for (node_id& factor : each) {
        if (role_of(factor) == role::oscillatory) {
          factor = graph_.apply<op::cis2pi>(graph_.apply<op::negate>(graph_[factor].operands[0]));
        } else if (graph_[factor].form.is_complex) {
          factor = graph_.apply<op::conj>(factor);
        }
      }
    }
    return terms;
  }

  /// A complex exponent splits into a phase and a real exponent.
  constexpr products of_exponential(node_id id) {
    const graph_node e = graph_[id];
    if (!graph_[e.operands[0]].form.is_complex) return single(id);
    const auto [turns, growth] = phase_and_growth(graph_, id);
    products result = single(turns == absent ? graph_.number(1) : graph_.apply<op::cis2pi>(turns));
    if (growth != absent) result[0].push_back(graph_.apply<op::exp>(growth));
    return result;
  }

  /// The mask goes on the smooth factors, which may be singular on the diagonal.
  constexpr products masked(const products& terms) {
    products result;
    for (const factors& each : terms) {
      node_id smooth = graph_.number(1);
      result.push_back({});
      for (const node_id factor : each) {
        if (role_of(factor) == role::smooth) {
          smooth = graph_.apply<op::times>(smooth, factor);
        } else {
          result.back().push_back(factor);
        }
      }
      result.back().push_back(graph_.apply<op::mask_diagonal>(smooth));
    }
    return result;
  }

  /// Constants join the smooth part where there is one, which saves a pass over the results.
  constexpr term sorted(const factors& all) {
    term result;
    node_id constant = absent;
    for (const node_id factor : all) {
      const role kind = role_of(factor);
      if (kind == role::oscillatory) {
        result.phase = graph_.join<op::plus>(result.phase, graph_[factor].operands[0]);
        continue;
      }
      node_id& part = kind == role::constant    ? constant
                      : kind == role::of_target ? result.target_scale
                      : kind == role::of_source ? result.source_scale
                                                : result.smooth;
      part = graph_.join<op::times>(part, factor);
    }
    node_id& carrier = result.has_smooth() ? result.smooth : result.target_scale;
    carrier = graph_.join<op::times>(constant, carrier);
    return completed(graph_, result);
  }

  graph& graph_;
};

constexpr constexpr_list<term> terms_of(graph& g, node_id kernel) { return term_sorter(g).terms_of(kernel); }

}  // namespace swallowtail::detail
