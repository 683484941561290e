#pragma once

#include <array>
#include <complex>
#include <cstddef>

#include <swallowtail/core/microkernel/isa/piecewise.hpp>
#include <swallowtail/core/microkernel/isa/register_tile.hpp>
#include <swallowtail/core/microkernel/tables.hpp>
#include <swallowtail/support/dispatch.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// The NUFFT's spreading and interpolation, for windows that take `Batches` batches on the last axis.
template <class Real, std::size_t Batches>
class stencil_steps {
 public:
  static void run(const stencil_view<Real>& shape, const stencil_chunk<Real>& chunk, bool spread) {
    const stencil_steps kernel(shape, chunk);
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

  static constexpr std::size_t width = lanes<Real>;
  static constexpr std::size_t row = window_row_length(Batches, width);
  static constexpr bool may_be_short = Batches > 1 && width > 2;
  static constexpr std::size_t fewer = may_be_short ? Batches - 1 : Batches;

  stencil_steps(const stencil_view<Real>& shape, const stencil_chunk<Real>& chunk)
      : planes_(shape.dim > 2 ? shape.width : 1),
        rows_(shape.dim > 1 ? shape.width : 0),
        plane_stride_(2 * shape.layout.strides[0]),
        row_stride_(2 * shape.layout.strides[1]) {
    for (std::size_t d = greatest_nufft_dim - shape.dim; d < greatest_nufft_dim; ++d)
      evaluate_table<row>(shape.tables[d], chunk.coordinates[d], chunk.count, weights_[d].data());
    for (std::size_t j = 0; shape.dim == 2 && j < chunk.count; ++j) weights_[0][j * row] = 1;
  }

  /// One batch of a point's window on the last axis, with each weight repeated for the imaginary part.
  [[nodiscard]] SWALLOWTAIL_INLINE vector along_row(std::size_t j, std::size_t v) const {
    return load_doubled(&weights_[2][j * row + v * width / 2]);
  }

  template <std::size_t Count>
  SWALLOWTAIL_INLINE static void add_line(Real* cells, const vector& factor, const std::array<vector, Count>& values) {
    SWALLOWTAIL_UNROLL
    for (std::size_t v = 0; v < Count; ++v)
      store(cells + v * width, multiply_add(factor, values[v], load(cells + v * width)));
  }

  /// A window that starts early in its first batch leaves the last one empty. In three dimensions, skipping that is
  /// worth an unpredictable branch.
  [[nodiscard]] bool is_short(std::size_t j) const {
    return may_be_short && planes_ > 1 && weights_[2][j * row + (Batches - 1) * width / 2] == 0;
  }

  /// The points of a tile sweep along hundreds of rows, which are too many for the hardware prefetcher. Each point
  /// prefetches one row of each plane, and together they cover nearly all.
  SWALLOWTAIL_INLINE void fetch_ahead(const Real* plane, std::size_t z) const {
    __builtin_prefetch(plane + z * row_stride_ + Batches * width + 64 / sizeof(Real), 0, 2);
  }

  void spread(const stencil_chunk<Real>& chunk, Real* grid, const std::complex<Real>* values) const {
    for (std::size_t j = 0; j < chunk.count; ++j) {
      const vector value = alternating(values[j].real(), values[j].imag());
      Real* const corner = grid + 2 * chunk.offsets[j];
      is_short(j) ? spread_point<fewer>(j, value, corner) : spread_point<Batches>(j, value, corner);
    }
  }

  template <std::size_t Count>
  SWALLOWTAIL_INLINE void spread_point(std::size_t j, const vector& value, Real* plane) const {
    const std::size_t rows = rows_;
    const std::size_t row_stride = row_stride_;
    std::array<vector, Count> weights;
    SWALLOWTAIL_UNROLL
    for (std::size_t v = 0; v < Count; ++v) weights[v] = along_row(j, v);
    if (rows == 0) return add_line(plane, value, weights);
    for (std::size_t z = 0; z < planes_; ++z, plane += plane_stride_) {
      fetch_ahead(plane, z);
      const vector scaled = value * weights_[0][j * row + z];
      std::array<vector, Count> of_plane;
      SWALLOWTAIL_UNROLL
      for (std::size_t v = 0; v < Count; ++v) of_plane[v] = scaled * weights[v];
#pragma GCC unroll 1
      for (std::size_t y = 0; y < rows; ++y)
        add_line(plane + y * row_stride, vector(weights_[1][j * row + y]), of_plane);
    }
  }

  void gather(const stencil_chunk<Real>& chunk, const Real* grid, std::complex<Real>* values) const {
    alignas(vector) std::array<Real, stencil_points * width> sums;
    for (std::size_t j = 0; j < chunk.count; ++j) {
      const Real* const corner = grid + 2 * chunk.offsets[j];
      store(&sums[j * width], is_short(j) ? gather_point<fewer>(j, corner) : gather_point<Batches>(j, corner));
    }
#pragma GCC unroll 1
    for (std::size_t j = 0; j < chunk.count; ++j) values[j] = alternating_sums(&sums[j * width]);
  }

  template <std::size_t Count>
  SWALLOWTAIL_INLINE vector gather_point(std::size_t j, const Real* plane) const {
    std::array<vector, Count> weights;
    SWALLOWTAIL_UNROLL
    for (std::size_t v = 0; v < Count; ++v) weights[v] = along_row(j, v);
    const auto weighted = [&](const auto& cells_at) {
      vector sum = cells_at(0) * weights[0];
      SWALLOWTAIL_UNROLL
      for (std::size_t v = 1; v < Count; ++v) sum = multiply_add(cells_at(v), weights[v], sum);
      return sum;
    };
    if (rows_ == 0) return weighted([&](std::size_t v) { return load(plane + v * width); });
    vector sum(Real{0});
    for (std::size_t z = 0; z < planes_; ++z, plane += plane_stride_) {
      fetch_ahead(plane, z);
      const auto tile = outer_sum<Real, 1, Count>(
          rows_, [&](std::size_t y, std::size_t /*r*/) { return weights_[1][j * row + y]; },
          [&](std::size_t y, std::size_t v) { return load(plane + y * row_stride_ + v * width); });
      sum = multiply_add(vector(weights_[0][j * row + z]), weighted([&](std::size_t v) { return tile[0][v]; }), sum);
    }
    return sum;
  }

  std::size_t planes_;
  std::size_t rows_;
  std::size_t plane_stride_;
  std::size_t row_stride_;
  alignas(vector) std::array<std::array<Real, stencil_points * row>, greatest_nufft_dim> weights_;
};

template <class Real>
stencil_kernel<Real> stencil_kernel_for(std::size_t width) {
  constexpr std::size_t cells = lanes<Real> / 2;
  return specialised<batches_for(2, cells), batches_for(widest_window, cells)>(
      batches_for(width, cells), [](auto batches) { return &stencil_steps<Real, decltype(batches)::value>::run; });
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
