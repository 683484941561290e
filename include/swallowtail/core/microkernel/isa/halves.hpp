#pragma once

#include <array>
#include <cstddef>
#include <cstring>

#include <swallowtail/core/microkernel/arguments.hpp>
#include <swallowtail/core/microkernel/isa/register_tile.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// Interpolates to both halves of a box with the arithmetic of one. They are mirror images, so they share the part that
/// is even about the centre, and the odd part but for its sign.
template <class Real, std::size_t Dim, std::size_t Extent>
class halves_kernel {
 public:
  static void run(const halves_term<Real>& term, const tensor_layout& given, std::size_t axis) {
    const tensor_layout& layout = known_layout<Real, Dim, Extent>(given);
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
  static constexpr std::size_t evens = Extent - half;

  static constexpr std::size_t mirror_of(std::size_t slot) {
    return slot < half ? slot + half : slot < 2 * half ? slot - half : slot;
  }

  template <std::size_t Block>
  SWALLOWTAIL_INLINE static auto columns_times(std::size_t terms, const Real* matrix, const Real* folded) {
    return outer_sum<Real, Block, 2>(
        terms, [&](std::size_t s, std::size_t r) { return matrix[s * row + r]; },
        [&](std::size_t s, std::size_t part) { return load(folded + (2 * s + part) * width); });
  }

  template <std::size_t Lines>
  SWALLOWTAIL_INLINE static auto rows_times(std::size_t terms, const Real* matrix, const Real* folded) {
    return outer_sum<Real, Lines, 1>(
        terms, [&](std::size_t s, std::size_t line) { return folded[line * row + s]; },
        [&](std::size_t s, std::size_t /*v*/) { return load(matrix + s * row); });
  }

  /// On an outer axis the lanes hold neighbouring fibres, and the matrix is broadcast.
  [[gnu::flatten]] static void on_columns(const halves_term<Real> term, std::size_t at, std::size_t stride,
                                          std::size_t imaginary) {
    alignas(vector) std::array<Real, 2 * Extent * width> folded;
    SWALLOWTAIL_UNROLL
    for (std::size_t part = 0; part < 2; ++part) {
      const Real* const in = term.whole + part * imaginary + at;
      for (std::size_t s = 0; s < half; ++s) {
        const vector low = load(in + s * stride);
        const vector high = load(in + (half + s) * stride);
        store(&folded[(2 * s + part) * width], low + high);
        store(&folded[(2 * (evens + s) + part) * width], low - high);
      }
      if constexpr (evens > half) store(&folded[(2 * half + part) * width], load(in + 2 * half * stride));
    }
    const auto put_rows = [&]<class Size>(Size /*size*/, std::size_t first) {
      const auto even = columns_times<Size::value>(evens, term.matrix + first, folded.data());
      const auto odd = columns_times<Size::value>(half, term.matrix + evens * row + first, &folded[2 * evens * width]);
      SWALLOWTAIL_UNROLL
      for (std::size_t r = 0; r < Size::value; ++r) {
        Real* const lower = term.halves[0] + at + (first + r) * stride;
        Real* const upper = term.halves[1] + at + mirror_of(first + r) * stride;
        SWALLOWTAIL_UNROLL
        for (std::size_t part = 0; part < 2; ++part) {
          store(lower + part * imaginary, even[r][part] + odd[r][part]);
          store(upper + part * imaginary, even[r][part] - odd[r][part]);
        }
      }
    };
    in_blocks<Extent, rows_that_fit(2) / 2>(put_rows);
  }

  /// On the last axis the lanes run along the fibres of a plane, and the data are broadcast.
  template <std::size_t Rows>
  [[gnu::flatten]] static void on_rows(const halves_term<Real> term, std::size_t at, std::size_t imaginary) {
    const auto place = [&](std::size_t line) { return at + line / 2 * row + line % 2 * imaginary; };
    alignas(vector) std::array<Real, 2 * Rows * row> folded;
    alignas(vector) std::array<Real, 2 * Rows * row> mirrored;
    for (std::size_t line = 0; line < 2 * Rows; ++line) {
      const Real* const in = term.whole + place(line);
      for (std::size_t s = 0; s < half; ++s) {
        folded[line * row + s] = in[s] + in[half + s];
        folded[line * row + evens + s] = in[s] - in[half + s];
      }
      if constexpr (evens > half) folded[line * row + half] = in[2 * half];
    }
    in_blocks<2 * Rows, vector_registers / 4>([&]<class Lines>(Lines /*lines*/, std::size_t first) {
#pragma GCC unroll 1
      for (std::size_t left = 0; left < row; left += width) {
        const auto even = rows_times<Lines::value>(evens, term.matrix + left, &folded[first * row]);
        const auto odd = rows_times<Lines::value>(half, term.matrix + evens * row + left, &folded[first * row + evens]);
        SWALLOWTAIL_UNROLL
        for (std::size_t line = 0; line < Lines::value; ++line) {
          store(term.halves[0] + place(first + line) + left, even[line][0] + odd[line][0]);
          store(&mirrored[(first + line) * row + left], even[line][0] - odd[line][0]);
        }
      }
    });
    for (std::size_t line = 0; line < 2 * Rows; ++line) {
      Real* const upper = term.halves[1] + place(line);
      std::memcpy(upper, &mirrored[line * row + half], half * sizeof(Real));
      std::memcpy(upper + half, &mirrored[line * row], half * sizeof(Real));
      if constexpr (evens > half) upper[2 * half] = mirrored[line * row + 2 * half];
      std::memset(upper + Extent, 0, (row - Extent) * sizeof(Real));
    }
  }
};

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
