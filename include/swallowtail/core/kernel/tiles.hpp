#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/core/microkernel/dispatch.hpp>

namespace swallowtail::detail {

/// A tile of real or complex entries, which are multiplied by a sign and may be conjugated.
struct scalar_tile {
  tile_view entries;
  index_range rows;
  index_range columns;
  bool is_complex;
  bool conjugate;
  double sign = 1;

  /// sums(rows) += tile in(columns)
  void add_product(planes<const double> in, planes<double> sums) const {
    const auto add = [&](const double* part, double factor, bool rotate) {
      microkernels().tiles.add_product(part, entries.stride, rows.size(), columns.size(), in.from(columns.begin),
                                       sums.from(rows.begin), factor, rotate);
    };
    add(entries.re, sign, false);
    if (is_complex) add(entries.im, conjugate ? -sign : sign, true);
  }

  /// sums(columns) += transpose(tile) in(rows)
  void add_transposed_product(planes<const double> in, planes<double> sums) const {
    const auto add = [&](const double* part, double factor, bool rotate) {
      microkernels().tiles.add_transposed(part, entries.stride, columns.size(), in.from(rows.begin),
                                          sums.from(columns.begin), factor, rotate);
    };
    add(entries.re, sign, false);
    if (is_complex) add(entries.im, conjugate ? -sign : sign, true);
  }

  /// Adds the products with the tile and with its transpose. The second has a sign of its own.
  void add_with_mirror(planes<const double> in, planes<double> row_sums, planes<const double> row_weights,
                       planes<double> sums, double mirror_sign) const {
    if (is_complex || in.components > 2) {
      add_product(in, row_sums);
      return scalar_tile{entries, rows, columns, is_complex, conjugate, mirror_sign}.add_transposed_product(row_weights,
                                                                                                            sums);
    }
    for (std::size_t c = 0; c < in.components; ++c) {
      microkernels().tiles.add_with_mirror(entries.re, entries.stride, columns.size(),
                                           {&in.at(c, columns.begin), &row_sums.at(c, rows.begin),
                                            &row_weights.at(c, rows.begin), &sums.at(c, columns.begin)},
                                           {sign, mirror_sign});
    }
  }
};

/// How an application uses a kernel's tiles. Their rows are points of one side, which is the output's side unless the
/// kernel is symmetric or antisymmetric in x and y.
struct tile_use {
  const kernel_matrix& kernel;
  side row_side;
  side output;
};

/// A tile of a kernel. The vectors that it multiplies have a group of planes for each component of their side.
struct filled_tile {
  tile_view entries;
  index_range rows;
  index_range columns;
  tile_use use;

  template <class Body>
  void for_each_part(const Body& body) const {
    for (std::size_t k = 0; k < use.kernel.parts(); ++k)
      body(std::span(entries.plane(k), entries.stride * columns.size()));
  }

  /// sums(rows) += tile in(columns)
  void add_product(planes<const double> in, planes<double> sums) const {
    const std::size_t reals = reals_in(sums);
    for (const entry_place& place : use.kernel.layout().places)
      tile_for(place).add_product(in.run(place.on(other(use.output)), reals), sums.run(place.on(use.output), reals));
  }

  /// sums(columns) += transpose(tile) in(rows), where the columns are the output's side. Spare lanes of `in` hold
  /// zeros.
  void add_transposed_product(planes<const double> in, planes<double> sums) const {
    const std::size_t reals = reals_in(sums);
    for (const entry_place& place : use.kernel.layout().places) {
      tile_for(place, true)
          .add_transposed_product(in.run(place.on(use.row_side), reals), sums.run(place.on(use.output), reals));
    }
  }

  /// Does `add_product`, and also sums(columns) += the tile with x and y exchanged, times row_weights(rows).
  void add_with_mirror(planes<const double> in, planes<double> row_sums, planes<const double> row_weights,
                       planes<double> sums) const {
    const std::size_t reals = reals_in(sums);
    for (const entry_place& place : use.kernel.layout().places) {
      const std::size_t from = place.on(other(use.output));
      const std::size_t to = place.on(use.output);
      tile_for(place).add_with_mirror(in.run(from, reals), row_sums.run(to, reals), row_weights.run(from, reals),
                                      sums.run(to, reals), sign_of(place, true));
    }
  }

 private:
  /// Counts the reals for each component. It avoids dividing, which would take as long as a few columns of the tile.
  [[nodiscard]] std::size_t reals_in(planes<double> sums) const {
    const std::size_t components = use.kernel.layout().on(use.output);
    return components == 1 ? sums.components : components == sums.components ? 1 : sums.components / components;
  }

  [[nodiscard]] double sign_of(const entry_place& place, bool transposed) const {
    const bool is_mirrored = (use.row_side != use.output) != transposed;
    return is_mirrored && use.kernel.mirror_sign(place.value) < 0 ? -place.sign : place.sign;
  }

  [[nodiscard]] scalar_tile tile_for(const entry_place& place, bool transposed = false) const {
    const bool is_complex = use.kernel.is_complex();
    const tile_view own{entries.plane(is_complex ? 2 * place.value : place.value),
                        is_complex ? entries.plane(2 * place.value + 1) : nullptr, entries.stride};
    return {own, rows, columns, is_complex, use.output == side::source, sign_of(place, transposed)};
  }
};

/// Cuts a block, whose columns lie in some ranges, into tiles that fit in the L1 cache, and calls body(filled_tile) on
/// each. The body has to fill the tile.
template <class Body>
void cut_into_tiles(std::size_t rows, std::span<const index_range> ranges, const tile_use& use, const Body& body) {
  constexpr std::size_t tile_entries = 2560;  // 20 kB leave room for the operands in an L1 cache of 32 kB.
  constexpr std::size_t least_columns = 8;
  // These heights are whole register tiles for every instruction set.
  const std::size_t parts = use.kernel.parts();
  const std::size_t most_rows = parts <= 4 ? 96 : parts <= 6 ? 64 : 32;
  const std::size_t plane = std::max(tile_entries / parts / least_columns, most_rows) * least_columns;
  local_scratch<tile_entries + tile_entries / 5> entries(parts * plane);
  // The strips are about equally high, so that the last is not a thin one.
  const std::size_t height = whole_batches(divide_up(rows, divide_up(rows, most_rows)));
  for (std::size_t top = 0; top < rows; top += height) {
    const index_range some_rows{top, std::min(rows, top + height)};
    const tile_view tile{entries.data(), entries.data() + plane, whole_batches(some_rows.size())};
    const std::size_t width = (plane / tile.stride) & ~(register_lanes() - 1);
    for (const index_range range : ranges) {
      for (std::size_t left = range.begin; left < range.end; left += width)
        body(filled_tile{tile, some_rows, {left, std::min(range.end, left + width)}, use});
    }
  }
}

/// Calls body(filled_tile) on each tile of the kernel.
template <class Body>
void for_each_tile(const tile_use& use, point_view rows, point_view columns, std::span<const index_range> ranges,
                   const Body& body) {
  cut_into_tiles(rows.count, ranges, use, [&](const filled_tile& tile) {
    use.kernel.fill(use.row_side, rows.part(tile.rows), columns.part(tile.columns), tile.entries);
    body(tile);
  });
}

}  // namespace swallowtail::detail
