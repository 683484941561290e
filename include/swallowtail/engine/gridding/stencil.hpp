#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <vector>

#include <swallowtail/engine/gridding/fine_grid.hpp>
#include <swallowtail/engine/gridding/window.hpp>
#include <swallowtail/simd/piecewise.hpp>
#include <swallowtail/simd/register_tile.hpp>
#include <swallowtail/support/dispatch.hpp>

namespace swallowtail::detail {

inline constexpr std::size_t stencil_points = 16;

/// A few points on their way to or from several grids.
template <class Real>
struct stencil_chunk {
  std::size_t count;
  const std::size_t* offsets;                         ///< of each point's first cell
  std::array<const Real*, gridding_dim> coordinates;  ///< the arguments of the tables
  std::complex<Real>* values;                         ///< grid c's value for point j at [c * stencil_points + j]
  std::complex<Real>* grids;
  std::size_t columns;
};

/// The window on each axis as a table. On the last axis a point's cells start at a whole batch, so that no load or
/// store straddles a cache line: that table holds every shift, and each weight twice, for both parts of a number.
template <class Real>
struct stencil {
  stencil(const std::vector<window>& windows, const grid_layout& cells, double error)
      : dim(windows.size()), width(windows.back().width()), layout(cells) {
    constexpr std::size_t shifts = cells_per_batch<Real>;
    const std::size_t batches = batches_for<Real>(width);
    for (std::size_t d = 0; d < dim; ++d) {
      const bool last = d + 1 == dim;
      const std::size_t span = last ? shifts : 1;
      const auto functions = [&](double t) {
        const double place = (t + 0.5) * as_double(span);
        const std::vector<double> weights = windows[d].weights(place - std::floor(place));
        std::vector<double> shifted(2 * (static_cast<std::size_t>(place) + width), 0.0);
        for (std::size_t k = 0; k < 2 * width; ++k) shifted[shifted.size() - 2 * width + k] = weights[k / 2];
        return last ? shifted : weights;
      };
      const std::size_t pieces = std::max<std::size_t>(8, 2 * span);
      tables[gridding_dim - dim + d] =
          piecewise_functions<Real>(functions, last ? batches * lanes<Real> : outer_row(batches), pieces,
                                    terms_for_band(2 * windows[d].edge() * as_double(span), pieces, error));
    }
  }

  static constexpr std::size_t outer_row(std::size_t batches) {
    return round_up(batches * cells_per_batch<Real>, lanes<Real>);
  }

  std::size_t dim;
  std::size_t width;
  grid_layout layout;
  std::array<piecewise_functions<Real>, gridding_dim> tables;
};

/// Spreading and gathering for windows that take `Batches` batches on the last axis.
template <class Real, std::size_t Batches>
class stencil_kernel {
 public:
  static void run(const stencil<Real>& shape, const stencil_chunk<Real>& chunk, bool spread) {
    const stencil_kernel kernel(shape, chunk);
    for (std::size_t c = 0; c < chunk.columns; ++c) {
      Real* const grid = as_reals(chunk.grids + c * shape.layout.size);
      if (spread) {
        kernel.spread(chunk, grid, chunk.values + c * stencil_points);
      } else {
        kernel.gather(chunk, grid, chunk.values + c * stencil_points);
      }
    }
  }

 private:
  using vector = batch<Real>;
  using line = std::array<vector, Batches>;
  static constexpr std::size_t width = lanes<Real>;
  static constexpr std::size_t outer_row = stencil<Real>::outer_row(Batches);

  stencil_kernel(const stencil<Real>& shape, const stencil_chunk<Real>& chunk)
      : planes_(shape.dim > 2 ? shape.width : 1),
        rows_(shape.dim > 1 ? shape.width : 0),
        plane_stride_(2 * shape.layout.strides[0]),
        row_stride_(2 * shape.layout.strides[1]) {
    for (std::size_t d = gridding_dim - shape.dim; d < 2; ++d) {
      shape.tables[d].template evaluate<outer_row>(chunk.coordinates[d], chunk.count, outer_[d].data());
    }
    for (std::size_t j = 0; shape.dim == 2 && j < chunk.count; ++j) outer_[0][j * outer_row] = 1;
    shape.tables[2].template evaluate<Batches * width>(chunk.coordinates[2], chunk.count, last_.data());
  }

  SWALLOWTAIL_INLINE static void add_line(Real* cells, const vector& factor, const line& values) {
    SWALLOWTAIL_UNROLL
    for (std::size_t v = 0; v < Batches; ++v)
      store(cells + v * width, multiply_add(factor, values[v], load(cells + v * width)));
  }

  void spread(const stencil_chunk<Real>& chunk, Real* grid, const std::complex<Real>* values) const {
    const std::size_t rows = rows_;
    const std::size_t row_stride = row_stride_;
    for (std::size_t j = 0; j < chunk.count; ++j) {
      const vector value = alternating(values[j].real(), values[j].imag());
      Real* plane = grid + 2 * chunk.offsets[j];
      line weights;
      SWALLOWTAIL_UNROLL
      for (std::size_t v = 0; v < Batches; ++v) weights[v] = load(&last_[(j * Batches + v) * width]);
      if (rows == 0) {
        add_line(plane, value, weights);
        continue;
      }
      for (std::size_t z = 0; z < planes_; ++z, plane += plane_stride_) {
        const vector scaled = value * outer_[0][j * outer_row + z];
        line of_plane;
        SWALLOWTAIL_UNROLL
        for (std::size_t v = 0; v < Batches; ++v) of_plane[v] = scaled * weights[v];
#pragma GCC unroll 1
        for (std::size_t y = 0; y < rows; ++y)
          add_line(plane + y * row_stride, vector(outer_[1][j * outer_row + y]), of_plane);
      }
    }
  }

  void gather(const stencil_chunk<Real>& chunk, const Real* grid, std::complex<Real>* values) const {
    alignas(vector) std::array<Real, stencil_points * width> sums;
    for (std::size_t j = 0; j < chunk.count; ++j) {
      const Real* plane = grid + 2 * chunk.offsets[j];
      const auto weighted = [&](const auto& cells_at) {
        vector sum = cells_at(0) * load(&last_[j * Batches * width]);
        SWALLOWTAIL_UNROLL
        for (std::size_t v = 1; v < Batches; ++v)
          sum = multiply_add(cells_at(v), load(&last_[(j * Batches + v) * width]), sum);
        return sum;
      };
      vector sum(Real{0});
      if (rows_ == 0) sum = weighted([&](std::size_t v) { return load(plane + v * width); });
      for (std::size_t z = 0; rows_ > 0 && z < planes_; ++z, plane += plane_stride_) {
        const auto tile = outer_sum<Real, 1, Batches>(
            rows_, [&](std::size_t y, std::size_t /*r*/) { return outer_[1][j * outer_row + y]; },
            [&](std::size_t y, std::size_t v) { return load(plane + y * row_stride_ + v * width); });
        sum = multiply_add(vector(outer_[0][j * outer_row + z]), weighted([&](std::size_t v) { return tile[0][v]; }),
                           sum);
      }
      store(&sums[j * width], sum);
    }
#pragma GCC unroll 1
    for (std::size_t j = 0; j < chunk.count; ++j) values[j] = alternating_sums(&sums[j * width]);
  }

  std::size_t planes_;
  std::size_t rows_;
  std::size_t plane_stride_;
  std::size_t row_stride_;
  alignas(vector) std::array<std::array<Real, stencil_points * outer_row>, 2> outer_;
  alignas(vector) std::array<Real, stencil_points * Batches * width> last_;
};

template <class Real>
auto stencil_kernel_for(std::size_t width) {
  return specialised<batches_for<Real>(2), batches_for<Real>(widest_window)>(
      batches_for<Real>(width), [](auto batches) { return &stencil_kernel<Real, decltype(batches)::value>::run; });
}

}  // namespace swallowtail::detail
