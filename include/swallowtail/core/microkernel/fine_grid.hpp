#pragma once

#include <array>
#include <cstddef>

#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

inline constexpr std::size_t greatest_nufft_dim = 3;

/// A count for each axis. Problems in fewer dimensions have their axes last, after axes with one cell.
using cell_counts = std::array<std::size_t, greatest_nufft_dim>;

inline constexpr std::size_t widest_window = 16;

/// Counts the batches that a window of some width can cover, wherever in the first one it starts.
constexpr std::size_t batches_for(std::size_t width, std::size_t cells_per_batch) {
  return divide_up(width + cells_per_batch - 1, cells_per_batch);
}

/// The layout of the NUFFT's oversampled grid, on which the FFT works in place.
struct grid_layout {
  /// Rows and planes are an odd number of cache lines apart, so that a window's rows fall in different cache sets.
  template <class Real>
  static grid_layout holding(const cell_counts& cells) {
    constexpr std::size_t line = 32 / sizeof(Real);
    const std::size_t row = (divide_up(cells[2], line) | 1U) * line;
    const std::size_t plane = (cells[0] == 1 ? cells[1] : cells[1] | 1U) * row;
    return {{plane, row, 1}, cells[0] * plane};
  }

  [[nodiscard]] std::size_t offset(const cell_counts& cell) const {
    return cell[0] * strides[0] + cell[1] * strides[1] + cell[2];
  }

  cell_counts strides;
  std::size_t size;
};

}  // namespace swallowtail::detail
