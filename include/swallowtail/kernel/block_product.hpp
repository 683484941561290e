#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>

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

/// The same with the transpose of the tile. The spare lanes of `in` hold zeros.
inline void add_transposed_tile(const double* entries, std::size_t stride, std::size_t columns, planes<const double> in,
                                planes<double> sums, double factor = 1, bool rotate = false) {
  constexpr std::size_t width = lanes<double>;
  for (std::size_t left = 0; left < columns; left += width) {
    const std::size_t count = std::min(width, columns - left);
    for (std::size_t c = 0; c < in.components; ++c) {
      std::array<batch<double>, width> dots;
      dots.fill(batch<double>(0.0));
      for (std::size_t i = 0; i < stride; i += width) {
        const batch<double> some = load(&in.at(c, i));
        SWALLOWTAIL_UNROLL
        for (std::size_t j = 0; j < width; ++j)
          dots[j] = multiply_add(load(entries + (left + std::min(j, count - 1)) * stride + i), some, dots[j]);
      }
      add_some(&sums.at(rotate ? c ^ 1U : c, left), lane_sums(dots) * (rotate && c % 2 == 1 ? -factor : factor), count);
    }
  }
}

/// Both products of a real tile with one component, in one pass over its entries:
/// row_sums += entries * in, and sums += transpose(entries) * row_weights, whose spare lanes hold zeros.
inline void add_tile_and_mirror(const double* entries, std::size_t stride, std::size_t columns, const double* in,
                                double* row_sums, const double* row_weights, double* sums) {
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
      // A mask, since GCC turns a choice here into a slow call of memset.
      factors[j] = xsimd::select(batch<double>(as_double(j)) < batch<double>(as_double(count)),
                                 batch<double>(in[taken]), batch<double>(0.0));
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
    add_some(sums + left, lane_sums(dots), count);
  }
}

/// Some entries of a kernel, and whether they count as their conjugates.
struct filled_tile {
  tile_view entries;
  index_range rows;
  index_range columns;
  bool is_complex;
  bool conjugate;

  /// The entries of the real part, and then any of the imaginary part.
  template <class Body>
  void for_each_part(const Body& body) const {
    body(std::span(entries.re, entries.stride * columns.size()));
    if (is_complex) body(std::span(entries.im, entries.stride * columns.size()));
  }

  /// sums(rows) += tile in(columns)
  void add_product(planes<const double> in, planes<double> sums) const {
    const auto add = [&](const double* part, double factor, bool rotate) {
      add_real_tile(part, entries.stride, rows.size(), columns.size(), in.from(columns.begin), sums.from(rows.begin),
                    factor, rotate);
    };
    add(entries.re, 1, false);
    if (is_complex) add(entries.im, conjugate ? -1 : 1, true);
  }

  /// sums(columns) += transpose(tile) in(rows)
  void add_transposed_product(planes<const double> in, planes<double> sums) const {
    const auto add = [&](const double* part, double factor, bool rotate) {
      add_transposed_tile(part, entries.stride, columns.size(), in.from(rows.begin), sums.from(columns.begin), factor,
                          rotate);
    };
    add(entries.re, 1, false);
    if (is_complex) add(entries.im, conjugate ? -1 : 1, true);
  }

  /// Both products, for a tile of a symmetric matrix.
  void add_with_mirror(planes<const double> in, planes<double> row_sums, planes<const double> row_weights,
                       planes<double> sums) const {
    if (is_complex || in.components > 2) {
      add_product(in, row_sums);
      return add_transposed_product(row_weights, sums);
    }
    for (std::size_t c = 0; c < in.components; ++c) {
      add_tile_and_mirror(entries.re, entries.stride, columns.size(), &in.at(c, columns.begin),
                          &row_sums.at(c, rows.begin), &row_weights.at(c, rows.begin), &sums.at(c, columns.begin));
    }
  }
};

/// Cuts a block that has the columns in some ranges into tiles that fit in the first cache, and calls
/// body(filled_tile) on each. The body is to fill it.
template <class Body>
void cut_into_tiles(std::size_t rows, std::span<const index_range> ranges, bool is_complex, bool conjugate,
                    const Body& body) {
  constexpr std::size_t tile_entries = 2560;
  constexpr std::size_t most_rows = 96;
  alignas(64) std::array<double, tile_entries> entries;
  // Strips of about equal height, so that the last is no sliver.
  const std::size_t height = round_up(divide_up(rows, divide_up(rows, most_rows)), lanes<double>);
  for (std::size_t top = 0; top < rows; top += height) {
    const index_range some_rows{top, std::min(rows, top + height)};
    const tile_view tile{entries.data(), entries.data() + tile_entries / 2, round_up(some_rows.size(), lanes<double>)};
    const std::size_t most_columns = tile_entries / (is_complex ? 2 : 1) / tile.stride / lanes<double> * lanes<double>;
    for (const index_range range : ranges) {
      for (std::size_t left = range.begin; left < range.end; left += most_columns)
        body(filled_tile{tile, some_rows, {left, std::min(range.end, left + most_columns)}, is_complex, conjugate});
    }
  }
}

/// Calls use(filled_tile) on each tile of the kernel.
template <class Use>
void for_each_tile(const kernel_matrix& kernel, side row_side, point_view rows, point_view columns,
                   std::span<const index_range> ranges, bool conjugate, const Use& use) {
  cut_into_tiles(rows.count, ranges, kernel.is_complex(), conjugate, [&](const filled_tile& tile) {
    kernel.fill(row_side, rows.part(tile.rows), columns.part(tile.columns), tile.entries);
    use(tile);
  });
}

}  // namespace swallowtail::detail
