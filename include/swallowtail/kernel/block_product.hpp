#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include <swallowtail/kernel/kernel_matrix.hpp>
#include <swallowtail/simd/register_tile.hpp>

namespace swallowtail::detail {

/// Real numbers with `components` for each point: component c of point i is at [c * stride + i]. The parts of a
/// complex number are neighbouring components. Sums have room for whole batches.
template <class T>
struct planes {
  T* data;
  std::size_t stride;
  std::size_t components;

  [[nodiscard]] planes from(std::size_t point) const { return {data + point, stride, components}; }
  [[nodiscard]] T& at(std::size_t component, std::size_t point) const { return data[component * stride + point]; }
  [[nodiscard]] planes<const T> read_only() const { return {data, stride, components}; }
};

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

/// sums += factor * entries * in for a real tile. With `rotate`, the components pair up and the factor is imaginary.
template <std::size_t Components>
void add_real_tile(const double* entries, std::size_t stride, std::size_t rows, std::size_t columns,
                   planes<const double> in, planes<double> sums, double factor, bool rotate) {
  constexpr std::size_t vectors = Components <= 2 ? 4 : 2;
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
                          planes<const double> in, planes<double> sums, double factor = 1, bool rotate = false) {
  for (std::size_t c = 0; c < in.components;) {
    const std::size_t left = in.components - c;
    const std::size_t taken = left >= 4 ? 4 : std::min<std::size_t>(left, 2);
    const auto add = taken == 4 ? add_real_tile<4> : taken == 2 ? add_real_tile<2> : add_real_tile<1>;
    add(entries, stride, rows, columns, {&in.at(c, 0), in.stride, taken}, {&sums.at(c, 0), sums.stride, taken}, factor,
        rotate);
    c += taken;
  }
}

/// sums += B in, where B is a block of the kernel matrix if the rows are targets, and of its adjoint otherwise.
/// The entries pass through the first cache a tile at a time.
inline void add_block_product(const kernel_matrix& kernel, side row_side, point_view rows, point_view columns,
                              planes<const double> in, planes<double> sums) {
  constexpr std::size_t tile_entries = 2048;
  constexpr std::size_t most_rows = 64;
  alignas(64) std::array<double, tile_entries> entries;
  for (std::size_t top = 0; top < rows.count; top += most_rows) {
    const point_view some_rows = rows.part({top, std::min(rows.count, top + most_rows)});
    const std::size_t stride = round_up(some_rows.count, lanes<double>);
    const std::size_t most_columns = tile_entries / kernel.parts() / stride;
    const tile_view tile{entries.data(), entries.data() + tile_entries / 2, stride};
    for (std::size_t left = 0; left < columns.count; left += most_columns) {
      const point_view some_columns = columns.part({left, std::min(columns.count, left + most_columns)});
      kernel.fill(row_side, some_rows, some_columns, tile);
      add_real_tile(tile.re, stride, some_rows.count, some_columns.count, in.from(left), sums.from(top));
      if (!kernel.is_complex()) continue;
      add_real_tile(tile.im, stride, some_rows.count, some_columns.count, in.from(left), sums.from(top),
                    row_side == side::target ? 1 : -1, true);
    }
  }
}

}  // namespace swallowtail::detail
