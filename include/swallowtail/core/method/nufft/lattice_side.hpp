#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <vector>

#include <swallowtail/core/method/nufft/scattered_side.hpp>

namespace swallowtail::detail {

/// Calls body(offset in the grid, index in row-major order, length) for stretches of rows, in parallel.
template <class Body>
void for_each_stretch(const cell_counts& cells, const grid_layout& layout, std::size_t threads, const Body& body) {
  parallel_ranges(cells[0] * cells[1] * cells[2], threads, [&](index_range range) {
    for (std::size_t index = range.begin; index < range.end;) {
      const std::size_t row = index / cells[2];
      const std::size_t length = std::min(range.end, (row + 1) * cells[2]) - index;
      body(layout.offset({row / cells[1], row % cells[1], index % cells[2]}), index, length);
      index += length;
    }
  });
}

template <class Complex>
void clear_cells(Complex* grids, std::size_t count, const cell_counts& cells, const grid_layout& layout,
                 std::size_t threads) {
  for_each_stretch(cells, layout, threads, [&](std::size_t offset, std::size_t /*index*/, std::size_t length) {
    for (std::size_t c = 0; c < count; ++c) std::fill_n(as_reals(grids + c * layout.size + offset), 2 * length, 0);
  });
}

/// Points that are cells of the grid: all of them in order, or any of them in any order.
template <Precision Real>
class lattice_side {
 public:
  using complex = std::complex<Real>;

  lattice_side(const point_set& points, const std::vector<grid_axis>& axes, const grid_layout& layout,
               std::size_t threads)
      : layout_(layout), threads_(threads) {
    const std::size_t skipped = greatest_nufft_dim - axes.size();
    for (std::size_t d = 0; d < axes.size(); ++d) cells_[skipped + d] = axes[d].count;
    if (points.is_grid()) return;
    bool in_order = points.size() == cells_[0] * cells_[1] * cells_[2];
    offsets_.resize(points.size());
    for (std::size_t i = 0; i < points.size(); ++i) {
      cell_counts cell{};
      for (std::size_t d = 0; d < axes.size(); ++d) {
        cell[skipped + d] = static_cast<std::size_t>(std::rint((points.at(d, i) - axes[d].first) / axes[d].step));
      }
      offsets_[i] = layout.offset(cell);
      in_order = in_order && (cell[0] * cells_[1] + cell[1]) * cells_[2] + cell[2] == i;
    }
    if (in_order) offsets_ = buffer<std::size_t>();
  }

  [[nodiscard]] std::size_t memory_bytes() const { return bytes_of(offsets_); }

  void put(value_rows<const complex> in, complex* grids) const {
    if (offsets_.empty()) {
      return for_cells(in.columns, [&](std::size_t cell, std::size_t i, std::size_t c) {
        grids[cell] = in.data[i * in.row_length + c];
      });
    }
    clear_cells(grids, in.columns, cells_, layout_, threads_);
    // Points may repeat, so one thread adds them.
    for (std::size_t i = 0; i < offsets_.size(); ++i) {
      for (std::size_t c = 0; c < in.columns; ++c)
        grids[c * layout_.size + offsets_[i]] += in.data[i * in.row_length + c];
    }
  }

  void take(value_rows<complex> out, const complex* grids) const {
    if (offsets_.empty()) {
      return for_cells(out.columns, [&](std::size_t cell, std::size_t i, std::size_t c) {
        out.data[i * out.row_length + c] = grids[cell];
      });
    }
    parallel_ranges(offsets_.size(), threads_, [&](index_range range) {
      for (std::size_t i = range.begin; i < range.end; ++i) {
        for (std::size_t c = 0; c < out.columns; ++c)
          out.data[i * out.row_length + c] = grids[c * layout_.size + offsets_[i]];
      }
    });
  }

 private:
  template <class Body>
  void for_cells(std::size_t columns, const Body& body) const {
    constexpr std::size_t block = 128;
    for_each_stretch(cells_, layout_, threads_, [&](std::size_t offset, std::size_t index, std::size_t length) {
      for (std::size_t first = 0; first < length; first += block) {
        for (std::size_t c = 0; c < columns; ++c) {
          for (std::size_t k = first; k < std::min(length, first + block); ++k)
            body(c * layout_.size + offset + k, index + k, c);
        }
      }
    });
  }

  grid_layout layout_;
  std::size_t threads_;
  cell_counts cells_{1, 1, 1};
  buffer<std::size_t> offsets_;
};

}  // namespace swallowtail::detail
