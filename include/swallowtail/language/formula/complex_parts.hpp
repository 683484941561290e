#pragma once

#include <array>

#include <swallowtail/language/formula/graph.hpp>

namespace swallowtail::detail {

/// The real and the imaginary part of a formula. A part that is known to be zero is absent.
struct complex_parts {
  node_id re;
  node_id im;
};

/// Carries real and imaginary parts through sums and products, so that exp(i k r) is seen to have modulus 1.
constexpr complex_parts parts_of_formula(graph& g, node_id id) {
  const graph_node e = g[id];
  const auto unless_zero = [&](node_id part) { return g[part].equals(0) ? absent : part; };
  if (!e.form.is_complex) return {unless_zero(id), absent};
  if (e.form.is_constant() || !e.is<op::plus, op::minus, op::negate, op::times>())
    return {unless_zero(g.apply<op::real_part>(id)), unless_zero(g.apply<op::imaginary_part>(id))};

  const auto less = [&](node_id a, node_id b) {
    return a == absent && b != absent ? g.apply<op::negate>(b) : g.join<op::minus>(a, b);
  };
  const auto times = [&](node_id a, node_id b) {
    return a == absent || b == absent ? absent : g.apply<op::times>(a, b);
  };
  const complex_parts a = parts_of_formula(g, e.operands[0]);
  if (e.is<op::negate>()) return {less(absent, a.re), less(absent, a.im)};
  const complex_parts b = parts_of_formula(g, e.operands[1]);
  if (e.is<op::plus>()) return {g.join<op::plus>(a.re, b.re), g.join<op::plus>(a.im, b.im)};
  if (e.is<op::minus>()) return {less(a.re, b.re), less(a.im, b.im)};
  const std::array products{times(a.re, b.re), times(a.im, b.im), times(a.re, b.im), times(a.im, b.re)};
  return {less(products[0], products[1]), g.join<op::plus>(products[2], products[3])};
}

/// A complex exp or cis2pi as cis2pi(turns) exp(growth). Either may be absent.
struct exponential_parts {
  node_id turns;
  node_id growth;
};

constexpr exponential_parts phase_and_growth(graph& g, node_id exponential) {
  const graph_node e = g[exponential];
  const auto [re, im] = parts_of_formula(g, e.operands[0]);
  if (e.is<op::exp>()) return {im == absent ? absent : g.apply<op::turns>(im), re};
  return {re, im == absent ? absent : g.apply<op::times>(g.number(-two_pi), im)};
}

}  // namespace swallowtail::detail
