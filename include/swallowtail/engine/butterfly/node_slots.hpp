#pragma once

#include <cstddef>
#include <vector>

#include <swallowtail/simd/split_complex.hpp>
#include <swallowtail/simd/tensor_layout.hpp>

namespace swallowtail::detail {

/// Puts values for symmetric nodes in the order of a tensor's axis, where mirror nodes are half an extent apart.
/// Slots that no node takes hold zero.
inline std::vector<double> in_slots(const std::vector<double>& by_node, std::size_t extent) {
  const std::size_t order = by_node.size();
  std::vector<double> slots(extent, 0.0);
  for (std::size_t r = 0; r < order; ++r) slots[2 * r < order ? r : extent / 2 + order - 1 - r] = by_node[r];
  return slots;
}

template <class Real, bool Adjoint>
SWALLOWTAIL_INLINE void unfold_run(Real* __restrict low_re, Real* __restrict low_im, Real* __restrict high_re,
                                   Real* __restrict high_im, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) {
    const split_complex<Real> low{low_re[i], low_im[i]};
    const split_complex<Real> high{high_re[i], high_im[i]};
    low_re[i] = Adjoint ? low.re + high.re : low.re - high.im;
    low_im[i] = Adjoint ? low.im + high.im : low.im + high.re;
    high_re[i] = Adjoint ? low.im - high.im : low.re + high.im;
    high_im[i] = Adjoint ? high.re - low.re : low.im - high.re;
  }
}

template <class Real, bool Adjoint, std::size_t Half>
void unfold_rows(const tensor_layout<Real>& layout, Real* re, Real* im) {
  for (std::size_t plane = 0; plane < layout.size; plane += layout.plane) {
    for (std::size_t at = plane; at < plane + layout.rows * layout.row; at += layout.row) {
      unfold_run<Real, Adjoint>(re + at, im + at, re + at + Half, im + at + Half, Half);
    }
  }
}

/// Turns the real functions (cos, sin) of each pair of slots into the exponentials cos +- i sin, on every axis of a
/// complex tensor; or applies the adjoint of that. Sources so reach a tensor with half the arithmetic.
template <class Real, bool Adjoint>
void unfold_mirror_pairs(const tensor_layout<Real>& layout, Real* re) {
  Real* const im = re + layout.size;
  for (std::size_t axis = 0; axis + 1 < layout.dim; ++axis) {
    const std::size_t half = layout.extent / 2 * layout.stride(axis);
    for (std::size_t at = 0; at < layout.size; at += layout.slab(axis)) {
      unfold_run<Real, Adjoint>(re + at, im + at, re + at + half, im + at + half, half);
    }
  }
  for_extent(layout.extent, [](auto n) { return &unfold_rows<Real, Adjoint, decltype(n)::value / 2>; })(layout, re, im);
}

}  // namespace swallowtail::detail
