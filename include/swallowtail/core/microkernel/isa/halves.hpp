#pragma once

#include <array>
#include <cstddef>
#include <cstring>

#include <swallowtail/core/microkernel/arguments.hpp>
#include <swallowtail/core/microkernel/isa/register_tile.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// Interpolates to both halves of a box with the arithmetic of one. They are mirror images, so they share the part that
/// is even about the centre, and the odd part but for its sign.
template <class Real, std::size_t Extent>
class halves_kernel {
 public:
  static void run(const halves_term<Real>& term, const tensor_layout& layout, std::size_t axis) {
    if (layout.dim == 1) {
      on_rows<1>(term, 0, layout.size);
    } else if (axis + 1 == layout.dim) {
      for (std::size_t plane = 0; plane < layout.size; plane += layout.plane) on_rows<Extent>(term, plane, layout.size);
    } else {
      const std::size_t stride = layout.stride(axis);
      for (std::size_t slab = 0; slab < layout.size; slab += layout.slab(axis)) {
        for (std::size_t at = slab; at < slab + stride; at += width) on_columns(term, at, stride, layout.size);
      }
    }
  }

 private:
  using vector = batch<Real>;
  static constexpr std::size_t width = lanes<Real>;
  static constexpr std::size_t row = round_up(Extent, width);
  static constexpr std::size_t half = Extent / 2;

  template <std::size_t Block>
  SWALLOWTAIL_INLINE static auto columns_times(const Real* matrix, const Real* folded) {
    return outer_sum<Real, Block, 2>(
        half, [&](std::size_t s, std::size_t r) { return matrix[s * row + r]; },
        [&](std::size_t s, std::size_t part) { return load(folded + (2 * s + part) * width); });
  }

  template <std::size_t Lines>
  SWALLOWTAIL_INLINE static auto rows_times(const Real* matrix, const Real* folded) {
    return outer_sum<Real, Lines, 1>(
        half, [&](std::size_t s, std::size_t line) { return folded[line * row + s]; },
        [&](std::size_t s, std::size_t /*v*/) { return load(matrix + s * row); });
  }

  /// On an outer axis the lanes hold neighbouring fibres, and the matrix is broadcast.
  static void on_columns(const halves_term<Real> term, std::size_t at, std::size_t stride, std::size_t imaginary) {
    alignas(vector) std::array<Real, 2 * Extent * width> folded;
    for (std::size_t s = 0; s < half; ++s) {
      SWALLOWTAIL_UNROLL
      for (std::size_t part = 0; part < 2; ++part) {
        const Real* const in = term.whole + part * imaginary + at + s * stride;
        store(&folded[(2 * s + part) * width], load(in) + load(in + half * stride));
        store(&folded[(Extent + 2 * s + part) * width], load(in) - load(in + half * stride));
      }
    }
    constexpr std::size_t block = block_size(half, rows_that_fit(2) / 2);
#pragma GCC unroll 1
    for (std::size_t first = 0; first < Extent; first += block) {
      const auto even = columns_times<block>(term.matrix + first, folded.data());
      const auto odd = columns_times<block>(term.matrix + half * row + first, &folded[Extent * width]);
      Real* const lower = term.halves[0] + at + first * stride;
      Real* const upper = term.halves[1] + at + (first + half) % Extent * stride;
      SWALLOWTAIL_UNROLL
      for (std::size_t k = 0; k < 2 * block; ++k) {
        store(lower + k / 2 * stride + k % 2 * imaginary, even[k / 2][k % 2] + odd[k / 2][k % 2]);
        store(upper + k / 2 * stride + k % 2 * imaginary, even[k / 2][k % 2] - odd[k / 2][k % 2]);
      }
    }
  }

  /// On the last axis the lanes run along the fibres of a plane, and the data are broadcast.
  template <std::size_t Rows>
  static void on_rows(const halves_term<Real> term, std::size_t at, std::size_t imaginary) {
    constexpr std::size_t lines = Rows == 1 ? 2 : vector_registers / 4;
    const auto place = [&](std::size_t line) { return at + line / 2 * row + line % 2 * imaginary; };
    alignas(vector) std::array<Real, 2 * Rows * row> folded;
    alignas(vector) std::array<Real, 2 * Rows * row> mirrored;
    for (std::size_t line = 0; line < 2 * Rows; ++line) {
      const Real* const in = term.whole + place(line);
      for (std::size_t s = 0; s < half; ++s) {
        folded[line * row + s] = in[s] + in[half + s];
        folded[line * row + half + s] = in[s] - in[half + s];
      }
    }
#pragma GCC unroll 1
    for (std::size_t first = 0; first < 2 * Rows; first += lines) {
#pragma GCC unroll 1
      for (std::size_t left = 0; left < row; left += width) {
        const auto even = rows_times<lines>(term.matrix + left, &folded[first * row]);
        const auto odd = rows_times<lines>(term.matrix + half * row + left, &folded[first * row + half]);
        SWALLOWTAIL_UNROLL
        for (std::size_t line = 0; line < lines; ++line) {
          store(term.halves[0] + place(first + line) + left, even[line][0] + odd[line][0]);
          store(&mirrored[(first + line) * row + left], even[line][0] - odd[line][0]);
        }
      }
    }
    for (std::size_t line = 0; line < 2 * Rows; ++line) {
      Real* const upper = term.halves[1] + place(line);
      std::memcpy(upper, &mirrored[line * row + half], half * sizeof(Real));
      std::memcpy(upper + half, &mirrored[line * row], half * sizeof(Real));
      std::memset(upper + Extent, 0, (row - Extent) * sizeof(Real));
    }
  }
};

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
