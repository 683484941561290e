#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <functional>
#include <vector>

#include <swallowtail/core/method/nufft/sorted_points.hpp>
#include <swallowtail/core/method/nufft/stencil.hpp>

namespace swallowtail::detail {

/// Rows of values for the user's points, of which some columns are in use.
template <class Value>
struct value_rows {
  Value* data;
  std::size_t row_length;
  std::size_t columns;
};

/// Nonuniform points, with the spreading to the grid and the interpolation from it.
template <Precision Real>
class scattered_side {
 public:
  using complex = std::complex<Real>;

  scattered_side(const point_set& points, const std::vector<placement>& axes, const record_format<Real>& format,
                 const grid_layout& layout, double table_error, std::size_t threads)
      : stencil_(axes.front().shape, axes.size(), layout, table_error),
        kernel_(microkernels_in<Real>().stencil(axes.front().shape.width())),
        threads_(threads),
        points_(points, axes, format, layout, threads) {
    for (std::size_t d = 0; d < axes.size(); ++d) cells_[greatest_nufft_dim - axes.size() + d] = axes[d].cells;
  }

  [[nodiscard]] const cell_counts& cells() const { return cells_; }

  /// Adds each point's window, times its values, to the grids.
  void spread(value_rows<const complex> in, bool conjugate, complex* grids, const progress_span& progress) const {
    const auto& tiles = points_.tiles();
    for (std::size_t colour = 0; colour < tiles.size(); ++colour) {
      const auto spread_tile = [&](std::size_t tile, std::size_t /*worker*/) {
        for_chunks(tiles[colour][tile], grids, in, [&](const stencil_chunk<Real>& chunk, std::size_t first) {
          for_values(chunk, first, in, conjugate,
                     [](complex& value, complex given, const auto& scaled) { value = scaled(given); });
          kernel_(stencil_.view(), chunk, true);
        });
      };
      parallel_for(tiles[colour].size(), threads_, spread_tile, progress.part({colour, colour + 1}, tiles.size()));
    }
  }

  /// Interpolates from the grids, which is the transpose of spreading.
  void gather(value_rows<complex> out, bool conjugate, complex* grids, const progress_span& progress) const {
    constexpr std::size_t piece = 2048;
    const auto gather_piece = [&](std::size_t task, std::size_t /*worker*/) {
      for_chunks({task * piece, std::min(points_.size(), (task + 1) * piece)}, grids, out,
                 [&](const stencil_chunk<Real>& chunk, std::size_t first) {
                   kernel_(stencil_.view(), chunk, false);
                   for_values(chunk, first, out, conjugate,
                              [](complex value, complex& result, const auto& scaled) { result = scaled(value); });
                 });
    };
    parallel_for(divide_up(points_.size(), piece), threads_, gather_piece, progress);
  }

 private:
  /// Calls move(the chunk's value, the user's value, a function that multiplies by the point's factor).
  template <class Value, class Move>
  SWALLOWTAIL_INLINE void for_values(const stencil_chunk<Real>& chunk, std::size_t first, value_rows<Value> rows,
                                     bool conjugate, const Move& move) const {
    const record_format<Real> format = points_.format();
    const auto* record = points_.record(first);
    complex* const values = chunk.values;
    const std::size_t count = chunk.count;
    if (rows.columns == 1 && !format.has_factor()) {
      for (std::size_t j = 0; j < count; ++j, record += format.words())
        move(values[j], rows.data[format.index(record) * rows.row_length], std::identity{});
      return;
    }
    for (std::size_t j = 0; j < count; ++j, record += format.words()) {
      Value* const row = rows.data + format.index(record) * rows.row_length;
      const auto move_row = [&](const auto& scaled) {
#pragma GCC unroll 1
        for (std::size_t c = 0; c < rows.columns; ++c) move(values[c * stencil_points + j], row[c], scaled);
      };
      if (format.has_factor()) {
        const complex factor = conjugate ? std::conj(format.factor(record)) : format.factor(record);
        move_row([factor](complex value) { return product(value, factor); });
      } else {
        move_row(std::identity{});
      }
    }
  }

  template <class Value, class Body>
  void for_chunks(index_range range, complex* grids, value_rows<Value> rows, const Body& body) const {
    constexpr std::size_t ahead = 2 * stencil_points;
    const bool are_cached = points_.size() * rows.row_length * sizeof(Value) < 256000;  // the smallest L2 cache in use
    const record_format<Real> format = points_.format();
    const std::size_t dim = stencil_.view().dim;
    std::array<Real, 2 * most_columns * stencil_points> values;
    std::array<std::size_t, stencil_points> offsets;
    std::array<std::array<Real, stencil_points>, greatest_nufft_dim> places;
    stencil_chunk<Real> chunk{0,
                              offsets.data(),
                              {places[0].data(), places[1].data(), places[2].data()},
                              reinterpret_cast<complex*>(values.data()),
                              grids,
                              rows.columns};
    for (std::size_t first = range.begin; first < range.end; first += stencil_points) {
      chunk.count = std::min(stencil_points, range.end - first);
      const auto* record = points_.record(first);
      const std::size_t lead = first + ahead + chunk.count <= points_.size() ? ahead * format.words() : 0;
      const auto* ahead_of = record + lead;
      // The user's rows are accessed at random, so they are prefetched while earlier chunks are worked on.
      for (std::size_t j = are_cached ? 0 : chunk.count; j-- > 0; ahead_of += format.words()) {
        const Value* const later = rows.data + format.index(ahead_of) * rows.row_length;
        __builtin_prefetch(later, 0, 2);
        if (rows.columns > 2) __builtin_prefetch(later + rows.columns - 1, 0, 2);
      }
      format.read_offsets(record, chunk.count, offsets.data());
      for (std::size_t d = 0; d < dim; ++d)
        format.read_places(record, chunk.count, d, places[greatest_nufft_dim - dim + d].data());
      body(chunk, first);
    }
  }

  stencil<Real> stencil_;
  stencil_kernel<Real> kernel_;
  std::size_t threads_;
  cell_counts cells_{1, 1, 1};
  sorted_points<Real> points_;
};

}  // namespace swallowtail::detail
