#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include <swallowtail/language/formula/components.hpp>
#include <swallowtail/language/formula/schedule.hpp>
#include <swallowtail/language/formula/terms.hpp>

/// Writes a matrix kernel as L(x) C(x, y) R(y), so that the methods see only the core kernel C. The rows and columns of
/// C are called channels, and the entries of L and R that are not zero are called taps.
namespace swallowtail::detail {

/// A tap feeds a channel with one component times a function of the point, which is absent if it is 1.
struct channel_tap {
  std::size_t component = 0;
  node_id scale = absent;

  friend constexpr bool operator==(const channel_tap& a, const channel_tap& b) {
    return a.component == b.component && a.scale == b.scale;
  }
};

/// The rows and the columns of the core are channels, with one tap each. Without data it is the kernel itself.
struct separated_data {
  bool holds = false;
  components core{};
  // These are two members, since GCC 12 frees an array of lists twice in constant expressions.
  constexpr_list<channel_tap> target_taps{};
  constexpr_list<channel_tap> source_taps{};
};

/// Expands a kernel as a polynomial in its data, or in any functions of one side that read them.
class data_separator {
 public:
  constexpr explicit data_separator(graph& g) : graph_(g), expansions_(g.nodes().size()) {}

  constexpr separated_data separate(const components& entries) {
    separated_data result;
    struct located {
      std::array<std::size_t, 2> channel;
      node_id coefficient;
    };
    constexpr_list<located> found;
    const bool has_data =
        std::any_of(entries.begin(), entries.end(), [&](node_id id) { return graph_[id].form.reads_data; });
    for (std::size_t k = 0; k < entries.size(); ++k) {
      if (has_data && graph_[entries[k]].equals(0)) continue;
      for (const monomial& each : expanded(entries[k])) {
        found.push_back({{place_in(result.target_taps, {k / entries.columns(), each.scales[0]}),
                          place_in(result.source_taps, {k % entries.columns(), each.scales[1]})},
                         each.coefficient});
      }
    }
    if (!holds_) return {};
    result.holds = true;
    result.core = components(result.target_taps.size(), result.source_taps.size());
    for (node_id& each : result.core) each = graph_.number(0);
    for (const located& each : found) result.core.at(each.channel[0], each.channel[1]) = each.coefficient;
    return result;
  }

 private:
  /// With more monomials, the channels would cost more than a method that samples the data.
  static constexpr std::size_t most_monomials = 32;

  struct monomial {
    std::array<node_id, 2> scales;
    node_id coefficient;
  };
  using polynomial = constexpr_list<monomial>;

  constexpr node_id times(node_id a, node_id b) { return graph_.join<op::times>(std::min(a, b), std::max(a, b)); }

  constexpr void add(polynomial& sum, const monomial& term) {
    for (monomial& each : sum) {
      if (each.scales != term.scales) continue;
      each.coefficient = graph_.apply<op::plus>(each.coefficient, term.coefficient);
      return;
    }
    holds_ = holds_ && sum.size() < most_monomials;
    if (holds_) sum.push_back(term);
  }

  constexpr polynomial multiplied(const polynomial& left, const polynomial& right) {
    polynomial result;
    for (const monomial& a : left) {
      for (const monomial& b : right)
        add(result,
            {{times(a.scales[0], b.scales[0]), times(a.scales[1], b.scales[1])}, times(a.coefficient, b.coefficient)});
    }
    return result;
  }

  /// The operation must be linear in operand k. A choice gets zero as its other branch.
  constexpr void add_mapped(polynomial& sum, const graph_node& e, std::size_t k) {
    for (monomial each : expanded(e.operands[k])) {
      operand_ids operands = e.operands;
      operands[k] = each.coefficient;
      if (e.is<op::where>()) operands[3 - k] = graph_.number(0);
      each.coefficient = graph_.apply(e.operation, operands);
      for (const node_id scale : each.scales) {
        if (e.is<op::real_part, op::imaginary_part, op::conj>() && scale != absent && graph_[scale].form.is_complex)
          holds_ = false;
      }
      add(sum, each);
    }
  }

  constexpr polynomial expanded(node_id id) {
    const graph_node e = graph_[id];
    if (!e.form.reads_data) return {monomial{{absent, absent}, id}};
    if (!e.form.is_mixed() && !e.is<op::negate, op::times>()) {
      const bool of_target = e.form.reads(side::target);
      return {monomial{{of_target ? id : absent, of_target ? absent : id}, graph_.number(1)}};
    }
    if (expansions_[id].size() == 0 && holds_) expansions_[id] = of_operation(e);
    return expansions_[id];
  }

  constexpr polynomial of_operation(const graph_node& e) {
    const auto [a, b, c] = e.operands;
    polynomial sum;
    if (e.is<op::times, op::square>()) {
      const polynomial left = expanded(a);
      sum = multiplied(left, expanded(e.is<op::square>() ? a : b));
    } else if (e.is<op::plus, op::minus>()) {
      sum = expanded(a);
      for (const monomial& each : expanded(b))
        add(sum, {each.scales, e.is<op::plus>() ? each.coefficient : graph_.apply<op::negate>(each.coefficient)});
    } else if (e.is<op::where>() && !graph_[a].form.reads_data) {
      add_mapped(sum, e, 1);
      add_mapped(sum, e, 2);
    } else if (e.traits().acts == algebra::sum || e.is<op::mask_diagonal>() ||
               (e.is<op::divide>() && !graph_[b].form.reads_data)) {
      add_mapped(sum, e, 0);
    } else {
      holds_ = false;
    }
    return sum;
  }

  graph& graph_;
  constexpr_list<polynomial> expansions_;
  bool holds_ = true;
};

/// A scalar kernel, with all the terms of a matrix kernel that consist of it and one tap on each side.
struct shared_core {
  node_id core = absent;
  constexpr_list<std::array<channel_tap, 2>> links{};
};

/// Groups the terms of all entries by what is left without their one-sided factors. For example, the gradient of a
/// Fourier kernel has one core.
constexpr constexpr_list<shared_core> shared_cores_of(graph& g, const separated_data& kernel) {
  constexpr_list<node_id> known;
  constexpr_list<shared_core> cores;
  for (std::size_t k = 0; k < kernel.core.size(); ++k) {
    if (g[kernel.core[k]].equals(0)) continue;
    for (term each : terms_of(g, kernel.core[k])) {
      if (const graph_node e = g[each.has_smooth() ? each.smooth : 0];
          each.has_smooth() && e.is<op::times>() && g[e.operands[0]].form.is_constant()) {
        each.target_scale = g.join<op::times>(e.operands[0], each.target_scale);
        each.smooth = e.operands[1];
      }
      each = completed(g, each);
      std::array link{kernel.target_taps[k / kernel.core.columns()], kernel.source_taps[k % kernel.core.columns()]};
      link[0].scale = g.join<op::times>(link[0].scale, each.target_scale);
      link[1].scale = g.join<op::times>(link[1].scale, each.source_scale);
      const std::size_t place = place_in(known, each.core == absent ? g.number(1) : each.core);
      if (place == cores.size()) cores.push_back({known[place]});
      cores[place].links.push_back(link);
    }
  }
  return cores;
}

}  // namespace swallowtail::detail
