#pragma once

#include <swallowtail/language/formula/complex_parts.hpp>
#include <swallowtail/language/formula/graph.hpp>

namespace swallowtail::detail {

/// Finds the carrier: the one oscillatory factor that all terms of some formulas share. The formulas are not rewritten,
/// so a Hankel function counts as such a factor too. The amplitudes are smooth wherever all `parts` are.
class carrier_finder {
 public:
  constexpr explicit carrier_finder(graph& g) : graph_(g) {}

  /// The phase in turns, or `absent` if the formulas have none or differ in it.
  template <class Formulas>
  constexpr node_id common_phase(const Formulas& formulas) {
    node_id phase = absent;
    for (const node_id each : formulas) {
      if (graph_[each].equals(0)) continue;
      if (graph_[each].form.reads_indices) return absent;
      const node_id own = phase_of(each);
      if (own == absent || (phase != absent && own != phase)) return absent;
      phase = own;
    }
    return is_mixture_ ? absent : phase;
  }

  [[nodiscard]] constexpr const constexpr_list<node_id>& parts() const { return parts_; }

 private:
  struct known_phase {
    node_id formula;
    node_id phase;
  };

  constexpr node_id phase_of(node_id id) {
    for (const known_phase& each : known_) {
      if (each.formula == id) return each.phase;
    }
    const node_id phase = graph_[id].form.is_constant() ? absent : found_in(id);
    known_.push_back({id, phase});
    return phase;
  }

  constexpr node_id found_in(node_id id) {
    const graph_node e = graph_[id];
    const auto [a, b, unused] = e.operands;
    if (e.is<op::negate, op::mask_diagonal>()) return phase_of(a);
    if (e.is<op::conj>()) return negated(phase_of(a));
    if (e.is<op::square>()) return sum_of(a, a);
    if (e.is<op::times>()) return sum_of(a, b);
    if (e.is<op::divide>()) {
      add_part(graph_.reciprocal(b));
      return phase_of(a);
    }
    if (e.is<op::plus, op::minus>()) {
      const node_id first = phase_of(a);
      is_mixture_ = first != phase_of(b) || is_mixture_;
      return first;
    }
    if (e.form.is_mixed() && e.is<op::hankel1>()) {
      add_part(graph_.apply<op::log>(a));  // The envelope is smooth wherever this is.
      const node_id radians = parts_of_formula(graph_, a).re;
      return radians == absent ? absent : graph_.apply<op::turns>(radians);
    }
    if (e.form.is_mixed() && e.form.is_complex && e.is<op::exp, op::cis2pi>()) {
      const auto [turns, growth] = phase_and_growth(graph_, id);
      if (growth != absent) add_part(graph_.apply<op::exp>(growth));
      return turns;
    }
    add_part(id);
    return absent;
  }

  constexpr node_id sum_of(node_id a, node_id b) {
    const node_id first = phase_of(a);
    return graph_.join<op::plus>(first, phase_of(b));
  }

  constexpr node_id negated(node_id phase) { return phase == absent ? absent : graph_.apply<op::negate>(phase); }

  constexpr void add_part(node_id id) {
    if (!graph_[id].form.is_constant()) place_in(parts_, id);
  }

  graph& graph_;
  constexpr_list<known_phase> known_;
  constexpr_list<node_id> parts_;
  bool is_mixture_ = false;
};

}  // namespace swallowtail::detail
