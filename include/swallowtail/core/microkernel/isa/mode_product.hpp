#pragma once

#include <array>
#include <cstddef>
#include <span>

#include <swallowtail/core/microkernel/arguments.hpp>
#include <swallowtail/core/microkernel/isa/register_tile.hpp>
#include <swallowtail/simd/batch.hpp>
#include <swallowtail/simd/split_complex.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

template <class Real, std::size_t Dim, std::size_t Extent>
class mode_kernel {
 public:
  static void run(std::span<const mode_term<Real>> terms, const tensor_layout& given, std::size_t axis) {
    const tensor_layout& layout = known_layout<Real, Dim, Extent>(given);
    if (layout.dim == 1) {
      for (const auto& term : terms) on_rows<1>(term, 0, layout.size);
    } else if (axis + 1 == layout.dim) {
      for (std::size_t plane = 0; plane < layout.size; plane += layout.plane) {
        in_blocks<Extent, fibres>([&](auto count, std::size_t first) {
          for (const auto& term : terms) on_rows<decltype(count)::value>(term, plane + first * row, layout.size);
        });
      }
    } else {
      const std::size_t stride = layout.stride(axis);
      for (std::size_t slab = 0; slab < layout.size; slab += layout.slab(axis)) {
        const std::size_t run = takes_whole_slabs ? stride : width;
        for (std::size_t at = slab; at < slab + stride; at += run) {
          for (const auto& term : terms) on_run(term, at, run, stride, layout.size);
        }
      }
    }
  }

 private:
  using vector = batch<Real>;
  using value = split_complex<vector>;
  static constexpr std::size_t width = lanes<Real>;
  static constexpr std::size_t row = round_up(Extent, width);
  /// Up to these sizes, bench/policies ran faster with unrolled sums, and with one term after another on whole slabs.
  static constexpr bool is_small = Dim != dynamic && Extent <= 10;
  static constexpr bool takes_whole_slabs = is_small && Extent * row * sizeof(Real) <= 512;
  static constexpr std::size_t row_vectors = block_size(row / width, 3);
  static constexpr std::size_t fibres = Extent % 4 == 0 ? vector_registers / 8 : rows_that_fit(row_vectors) / 2;

  SWALLOWTAIL_INLINE static void put(Real* out, std::size_t imaginary, value result, bool accumulate) {
    if (accumulate) result = result + value{load(out), load(out + imaginary)};
    store(out, result.re);
    store(out + imaginary, result.im);
  }

  [[gnu::flatten]] static void on_run(const mode_term<Real> term, std::size_t first, std::size_t run,
                                      std::size_t stride, std::size_t imaginary) {
    const std::size_t end = first + (takes_whole_slabs ? run : width);
    for (std::size_t at = first; at < end; at += width) on_columns(term, at, stride, imaginary);
  }

  /// On an outer axis the lanes hold neighbouring fibres, and the matrix is broadcast.
  SWALLOWTAIL_INLINE static void on_columns(const mode_term<Real>& term, std::size_t at, std::size_t stride,
                                            std::size_t imaginary) {
    const auto phase = [&](std::size_t r) { return value{vector(term.phase_re[r]), vector(term.phase_im[r])}; };
    const Real* in = term.in + at;
    std::size_t in_stride = stride;
    std::size_t in_imaginary = imaginary;
    alignas(vector) std::array<Real, 2 * Extent * width> phased;
    if (term.phase_first) {
      for (std::size_t s = 0; s < Extent; ++s) {
        const value entry{load(in + s * stride), load(in + s * stride + imaginary)};
        put(&phased[2 * s * width], width, phase(s) * entry, false);
      }
      in = phased.data();
      in_stride = 2 * width;
      in_imaginary = width;
    }
    in_blocks<Extent, rows_that_fit(2)>([&]<class Size>(Size /*size*/,
                                                        std::size_t first) __attribute__((always_inline)) {
      constexpr std::size_t block = Size::value;
      const auto tile = outer_sum<Real, block, 2, is_small>(
          Extent, [&](std::size_t s, std::size_t r) { return term.matrix[s * row + first + r]; },
          [&](std::size_t s, std::size_t part) { return load(in + s * in_stride + part * in_imaginary); });
      Real* out = term.out + at + first * stride;
      SWALLOWTAIL_UNROLL
      for (std::size_t r = 0; r < block; ++r, out += stride) {
        const value sum{tile[r][0], tile[r][1]};
        put(out, imaginary, term.phase_first ? sum : phase(first + r) * sum, term.accumulate);
      }
    });
  }

  /// On the last axis the lanes run along the fibre, and the data are broadcast.
  template <std::size_t Fibres>
  static void on_rows(const mode_term<Real> term, std::size_t at, std::size_t imaginary) {
    const auto phase = [&](std::size_t r) { return value{load(term.phase_re + r), load(term.phase_im + r)}; };
    std::array<const Real*, 2> in{term.in + at, term.in + at + imaginary};
    alignas(vector) std::array<Real, 2 * Fibres * row> phased;
    if (term.phase_first) {
      for (std::size_t i = 0; i < Fibres * row; i += width) {
        put(&phased[i], Fibres * row, phase(i % row) * value{load(in[0] + i), load(in[1] + i)}, false);
      }
      in = {phased.data(), phased.data() + Fibres * row};
    }
    constexpr std::size_t block = row_vectors;
#pragma GCC unroll 1
    for (std::size_t first = 0; first < row; first += block * width) {
      const auto tile = outer_sum<Real, 2 * Fibres, block, is_small>(
          Extent, [&](std::size_t s, std::size_t line) { return in[line % 2][line / 2 * row + s]; },
          [&](std::size_t s, std::size_t v) { return load(term.matrix + s * row + first + v * width); });
      SWALLOWTAIL_UNROLL
      for (std::size_t v = 0; v < block; ++v) {
        const std::size_t r = first + v * width;
        const value factor = phase(r);
        SWALLOWTAIL_UNROLL
        for (std::size_t fibre = 0; fibre < Fibres; ++fibre) {
          const value sum{tile[2 * fibre][v], tile[2 * fibre + 1][v]};
          put(term.out + at + fibre * row + r, imaginary, term.phase_first ? sum : factor * sum, term.accumulate);
        }
      }
    }
  }
};

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
