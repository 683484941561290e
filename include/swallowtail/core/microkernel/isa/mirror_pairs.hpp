#pragma once

#include <cstddef>

#include <swallowtail/core/microkernel/arguments.hpp>
#include <swallowtail/core/microkernel/isa/register_tile.hpp>
#include <swallowtail/simd/batch.hpp>
#include <swallowtail/simd/split_complex.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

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

template <class Real, bool Adjoint>
[[gnu::noinline]] void unfold_outer_axes(const tensor_layout& layout, Real* re, Real* im) {
  for (std::size_t axis = 0; axis + 1 < layout.dim; ++axis) {
    const std::size_t half = layout.extent / 2 * layout.stride(axis);
    for (std::size_t at = 0; at < layout.size; at += layout.slab(axis)) {
      unfold_run<Real, Adjoint>(re + at, im + at, re + at + half, im + at + half, half);
    }
  }
}

template <class Real, bool Adjoint, std::size_t Half>
void unfold_all_axes(const tensor_layout& layout, Real* re, Real* im) {
  unfold_outer_axes<Real, Adjoint>(layout, re, im);
  for (std::size_t plane = 0; plane < layout.size; plane += layout.plane) {
    for (std::size_t at = plane; at < plane + layout.rows * layout.row; at += layout.row) {
      unfold_run<Real, Adjoint>(re + at, im + at, re + at + Half, im + at + Half, Half);
    }
  }
}

/// The last slot of an odd extent holds the middle node, whose wave is real.
template <class Real, std::size_t Dim, std::size_t Extent>
void unfold_mirror_pairs(const tensor_layout& given, Real* tensor, bool adjoint) {
  const tensor_layout& layout = known_layout<Real, Dim, Extent>(given);
  (adjoint ? unfold_all_axes<Real, true, Extent / 2> : unfold_all_axes<Real, false, Extent / 2>)(layout, tensor,
                                                                                                 tensor + layout.size);
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
