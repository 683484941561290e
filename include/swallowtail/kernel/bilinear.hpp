#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <vector>

#include <swallowtail/kernel/evaluate.hpp>
#include <swallowtail/kernel/node.hpp>
#include <swallowtail/kernel/structure.hpp>

namespace swallowtail::detail {

/// A polynomial's value and its derivatives by one coordinate of x, one of y, and both, at the origin.
struct jet {
  std::complex<double> value;
  std::complex<double> by_x;
  std::complex<double> by_y;
  std::complex<double> by_both;

  template <class Linear>
  [[nodiscard]] jet map(const Linear& linear) const {
    return {linear(value), linear(by_x), linear(by_y), linear(by_both)};
  }
};

inline jet jet_of(op::plus /*operation*/, const jet& a, const jet& b) {
  return {a.value + b.value, a.by_x + b.by_x, a.by_y + b.by_y, a.by_both + b.by_both};
}
inline jet jet_of(op::negate /*operation*/, const jet& a) {
  return a.map([](auto z) { return -z; });
}
inline jet jet_of(op::minus /*operation*/, const jet& a, const jet& b) {
  return jet_of(op::plus{}, a, jet_of(op::negate{}, b));
}
inline jet jet_of(op::times /*operation*/, const jet& a, const jet& b) {
  return {a.value * b.value, a.by_x * b.value + a.value * b.by_x, a.by_y * b.value + a.value * b.by_y,
          a.by_both * b.value + a.by_x * b.by_y + a.by_y * b.by_x + a.value * b.by_both};
}
inline jet jet_of(op::square /*operation*/, const jet& a) { return jet_of(op::times{}, a, a); }
inline jet jet_of(op::divide /*operation*/, const jet& a, const jet& constant) {
  return a.map([&](auto z) { return z / constant.value; });
}
inline jet jet_of(op::real_part /*operation*/, const jet& a) {
  return a.map([](auto z) { return z.real(); });
}
inline jet jet_of(op::imaginary_part /*operation*/, const jet& a) {
  return a.map([](auto z) { return z.imag(); });
}

/// The parts a(x) and b(y) that are not polynomials cannot reach the mixed derivative, and count as zero.
template <class E>
jet jet_at_origin(const E& e, std::size_t target_axis, std::size_t source_axis) {
  constexpr structure form = structure_of<E>;
  if constexpr (form.is_constant()) {
    return {entry_of(e, nullptr, nullptr), 0, 0, 0};
  } else if constexpr (!Compound<E>) {
    return {0, form.target_axes == std::uint64_t{1} << target_axis ? 1 : 0,
            form.source_axes == std::uint64_t{1} << source_axis ? 1 : 0, 0};
  } else if constexpr (form.is_mixed() || form.affine) {
    return hana::unpack(e.operands, [&](const auto&... operands) {
      return jet_of(e.operation, jet_at_origin(operands, target_axis, source_axis)...);
    });
  } else {
    return {};
  }
}

/// The matrix M of a real formula a(x) + b(y) + x.My, by rows.
using coupling = std::vector<std::vector<double>>;

template <class E>
  requires(structure_of<E>.bilinear)
[[gnu::cold]] coupling coupling_of(const E& e, std::size_t target_dim, std::size_t source_dim) {
  coupling matrix(target_dim, std::vector<double>(source_dim));
  for (std::size_t i = 0; i < target_dim; ++i) {
    for (std::size_t j = 0; j < source_dim; ++j) matrix[i][j] = jet_at_origin(e, i, j).by_both.real();
  }
  return matrix;
}

}  // namespace swallowtail::detail
