#pragma once

#include <cassert>
#include <complex>
#include <cstddef>
#include <vector>

#include <swallowtail/geometry/coupling.hpp>
#include <swallowtail/language/formula/graph.hpp>

namespace swallowtail::detail {

/// A polynomial's value and its derivatives by one coordinate of x, one of y, and both, at the origin.
struct jet {
  std::complex<double> value{};
  std::complex<double> by_x{};
  std::complex<double> by_y{};
  std::complex<double> by_both{};

  template <class Linear>
  [[nodiscard]] jet map(const Linear& linear) const {
    return {linear(value), linear(by_x), linear(by_y), linear(by_both)};
  }

  friend jet operator+(const jet& a, const jet& b) {
    return {a.value + b.value, a.by_x + b.by_x, a.by_y + b.by_y, a.by_both + b.by_both};
  }
  friend jet operator-(const jet& a) {
    return a.map([](auto z) { return -z; });
  }
  friend jet operator*(const jet& a, const jet& b) {
    return {a.value * b.value, a.by_x * b.value + a.value * b.by_x, a.by_y * b.value + a.value * b.by_y,
            a.by_both * b.value + a.by_x * b.by_y + a.by_y * b.by_x + a.value * b.by_both};
  }
};

/// The parts a(x) and b(y) that are not polynomials cannot reach the mixed derivative, and count as zero.
inline jet jet_at_origin(const graph& g, node_id id, std::size_t target_axis, std::size_t source_axis) {
  const graph_node& e = g[id];
  if (e.form.is_constant()) return {.value = {e.number.re, e.number.im}};
  if (e.is<op::target_coordinate>()) return {.by_x = e.index == target_axis ? 1 : 0};
  if (e.is<op::source_coordinate>()) return {.by_y = e.index == source_axis ? 1 : 0};
  if (!e.form.is_mixed() && !e.form.affine) return {};

  const jet a = jet_at_origin(g, e.operands[0], target_axis, source_axis);
  if (e.is<op::negate>()) return -a;
  if (e.is<op::square>()) return a * a;
  if (e.is<op::turns>()) return a.map([](auto z) { return z / two_pi; });
  if (e.is<op::conj>()) return a.map([](auto z) { return std::conj(z); });
  if (e.is<op::real_part>()) return a.map([](auto z) { return z.real(); });
  if (e.is<op::imaginary_part>()) return a.map([](auto z) { return z.imag(); });
  const jet b = jet_at_origin(g, e.operands[1], target_axis, source_axis);
  if (e.is<op::plus>()) return a + b;
  if (e.is<op::minus>()) return a + -b;
  if (e.is<op::times>()) return a * b;
  assert(e.is<op::divide>() && g[e.operands[1]].form.is_constant());
  return a.map([&](auto z) { return z / b.value; });
}

/// Returns the matrix M of a real formula a(x) + b(y) + x.My whose numbers are known.
inline coupling coupling_of(const graph& g, node_id id) {
  assert(g[id].form.bilinear && !g[id].form.is_complex);
  coupling matrix(g.dims()[0], std::vector<double>(g.dims()[1]));
  for (std::size_t i = 0; i < g.dims()[0]; ++i) {
    for (std::size_t j = 0; j < g.dims()[1]; ++j) matrix[i][j] = jet_at_origin(g, id, i, j).by_both.real();
  }
  return matrix;
}

}  // namespace swallowtail::detail
