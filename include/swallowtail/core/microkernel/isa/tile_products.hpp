#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

#include <swallowtail/core/microkernel/isa/register_tile.hpp>
#include <swallowtail/core/microkernel/tables.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

template <std::size_t Components, std::size_t Vectors, class Combine>
SWALLOWTAIL_INLINE void add_tile_part(const double* entries, std::size_t stride, std::size_t columns,
                                      planes<const double> in, const Combine& combine) {
  const auto tile = outer_sum<double, Components, Vectors>(
      columns, [&](std::size_t j, std::size_t c) { return in.at(c, j); },
      [&](std::size_t j, std::size_t v) { return load(entries + j * stride + v * lanes<double>); });
  SWALLOWTAIL_UNROLL
  for (std::size_t c = 0; c < Components; ++c) {
    SWALLOWTAIL_UNROLL
    for (std::size_t v = 0; v < Vectors; ++v) combine(c, v * lanes<double>, tile[c][v]);
  }
}

template <std::size_t Components>
void add_tile_components(const double* entries, std::size_t stride, std::size_t rows, std::size_t columns,
                         planes<const double> in, planes<double> sums, double factor, bool rotate) {
  constexpr std::size_t vectors = Components <= 2 || vector_registers >= 32 ? 4 : 2;
  std::size_t i = 0;
  const auto combine = [&](std::size_t c, std::size_t offset, const batch<double>& value) {
    double* sum = &sums.at(rotate ? c ^ 1U : c, i + offset);
    store(sum, multiply_add(batch<double>(rotate && c % 2 == 1 ? -factor : factor), value, load(sum)));
  };
  for (; i + (vectors - 1) * lanes<double> < rows; i += vectors * lanes<double>) {
    add_tile_part<Components, vectors>(entries + i, stride, columns, in, combine);
  }
  if (i + lanes<double> < rows) {
    add_tile_part<Components, 2>(entries + i, stride, columns, in, combine);
    i += 2 * lanes<double>;
  }
  if (i < rows) add_tile_part<Components, 1>(entries + i, stride, columns, in, combine);
}

inline void add_real_tile(const double* entries, std::size_t stride, std::size_t rows, std::size_t columns,
                          planes<const double> in, planes<double> sums, double factor, bool rotate) {
  // A matrix of rank zero has no storage to point into.
  if (columns == 0) return;
  for (std::size_t c = 0; c < in.components;) {
    const std::size_t left = in.components - c;
    const std::size_t taken = left >= 4 ? 4 : std::min<std::size_t>(left, 2);
    const auto add = taken == 4 ? add_tile_components<4> : taken == 2 ? add_tile_components<2> : add_tile_components<1>;
    add(entries, stride, rows, columns, {&in.at(c, 0), in.stride, taken}, {&sums.at(c, 0), sums.stride, taken}, factor,
        rotate);
    c += taken;
  }
}

template <std::size_t Components>
void add_transposed_components(const double* entries, std::size_t stride, std::size_t columns, planes<const double> in,
                               planes<double> sums, double factor, bool rotate) {
  constexpr std::size_t width = lanes<double>;
  for (std::size_t left = 0; left < columns; left += width) {
    const std::size_t count = std::min(width, columns - left);
    std::array<const double*, width> column;
    register_tile<double, Components, width> dots;
    SWALLOWTAIL_UNROLL
    for (std::size_t j = 0; j < width; ++j) {
      column[j] = entries + (left + std::min(j, count - 1)) * stride;
      SWALLOWTAIL_UNROLL
      for (std::size_t c = 0; c < Components; ++c) dots[c][j] = batch<double>(0.0);
    }
#pragma GCC unroll 1
    for (std::size_t i = 0; i < stride; i += width) {
      SWALLOWTAIL_UNROLL
      for (std::size_t j = 0; j < width; ++j) {
        const batch<double> some = in_register(load(column[j] + i));
        SWALLOWTAIL_UNROLL
        for (std::size_t c = 0; c < Components; ++c) dots[c][j] = multiply_add(some, load(&in.at(c, i)), dots[c][j]);
      }
    }
    SWALLOWTAIL_UNROLL
    for (std::size_t c = 0; c < Components; ++c)
      add_some(&sums.at(rotate ? c ^ 1U : c, left), lane_sums(dots[c]) * (rotate && c == 1 ? -factor : factor), count);
  }
}

inline void add_transposed_tile(const double* entries, std::size_t stride, std::size_t columns, planes<const double> in,
                                planes<double> sums, double factor, bool rotate) {
  for (std::size_t c = 0; c < in.components; c += 2) {
    const std::size_t taken = std::min<std::size_t>(in.components - c, 2);
    const auto add = taken == 2 ? add_transposed_components<2> : add_transposed_components<1>;
    add(entries, stride, columns, {&in.at(c, 0), in.stride, taken}, {&sums.at(c, 0), sums.stride, taken}, factor,
        rotate);
  }
}

inline void add_tile_and_mirror(const double* entries, std::size_t stride, std::size_t columns, block_vectors vectors,
                                std::array<double, 2> signs) {
  const auto [in, row_sums, row_weights, sums] = vectors;
  constexpr std::size_t width = lanes<double>;
  for (std::size_t left = 0; left < columns; left += width) {
    const std::size_t count = std::min(width, columns - left);
    std::array<const double*, width> column;
    std::array<batch<double>, width> factors;
    std::array<batch<double>, width> dots;
    dots.fill(batch<double>(0.0));
    SWALLOWTAIL_UNROLL
    for (std::size_t j = 0; j < width; ++j) {
      const std::size_t taken = left + std::min(j, count - 1);
      column[j] = entries + taken * stride;
      // This uses a mask, since GCC turns a branch here into a slow call of memset.
      factors[j] = xsimd::select(batch<double>(as_double(j)) < batch<double>(as_double(count)),
                                 batch<double>(in[taken] * signs[0]), batch<double>(0.0));
    }
    for (std::size_t i = 0; i < stride; i += width) {
      const batch<double> weights = load(row_weights + i);
      batch<double> sum = load(row_sums + i);
      SWALLOWTAIL_UNROLL
      for (std::size_t j = 0; j < width; ++j) {
        const batch<double> some = in_register(load(column[j] + i));
        sum = multiply_add(some, factors[j], sum);
        dots[j] = multiply_add(some, weights, dots[j]);
      }
      store(row_sums + i, sum);
    }
    add_some(sums + left, lane_sums(dots) * signs[1], count);
  }
}

inline void pack_words(const double* values, std::size_t count, double factor, std::int32_t* words) {
  for (std::size_t i = 0; i < count; i += lanes<double>) store_nearest(words + i, load(values + i) * factor);
}

inline void unpack_words(const std::int32_t* words, std::size_t count, double factor, double* values) {
  for (std::size_t i = 0; i < count; i += lanes<double>) {
    __builtin_prefetch(words + i + tile_kernels::read_ahead, 0, 2);
    store(values + i, load_converted(words + i) * factor);
  }
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
