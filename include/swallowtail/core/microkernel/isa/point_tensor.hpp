#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>

#include <swallowtail/core/microkernel/isa/piecewise.hpp>
#include <swallowtail/core/microkernel/isa/register_tile.hpp>
#include <swallowtail/simd/batch.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// The matrix W(point, (r, s, ...)) = w_r(t_0) w_s(t_1) ... between points and tensors, one for each component.
template <class Real, std::size_t Dim, std::size_t Extent>
class point_tensor_kernel {
 public:
  /// tensors += transpose(W) values
  static void spread(const polynomial_table<Real>& functions, const tensor_layout& given,
                     const point_chunk<Real>& points, Real* tensors) {
    const tensor_layout& layout = known_layout<Real, Dim, Extent>(given);
    const point_tensor_kernel kernel(functions, layout, points);
    std::array<Real, chunk_points> scale;
    for (std::size_t c = 0; c < points.components; ++c) {
      const Real* values = points.values + c * points.value_stride;
      Real* tensor = tensors + c * layout.size;
      if (layout.dim == 1) {
        kernel.spread_line(values, tensor);
      } else if (layout.dim == 2) {
        kernel.spread_plane(values, tensor);
      } else {
        for (std::size_t plane = 0; plane < layout.planes; ++plane) {
          for (std::size_t j = 0; j < points.count; ++j) scale[j] = values[j] * kernel.plane_weight(plane, j);
          kernel.spread_plane(scale.data(), tensor + plane * layout.plane);
        }
      }
    }
  }

  /// values = W tensors
  static void gather(const polynomial_table<Real>& functions, const tensor_layout& given,
                     const point_chunk<Real>& points, const Real* tensors) {
    const tensor_layout& layout = known_layout<Real, Dim, Extent>(given);
    const point_tensor_kernel kernel(functions, layout, points);
    for (std::size_t c = 0; c < points.components; ++c) {
      std::array<vector, chunk_points> sums;
      std::fill_n(sums.begin(), round_up(points.count, point_block), vector(Real{0}));
      const Real* tensor = tensors + c * layout.size;
      if (layout.dim == 1) {
        kernel.gather_line(tensor, sums.data());
      } else {
        for (std::size_t plane = 0; plane < layout.planes; ++plane) {
          kernel.gather_plane(plane, tensor + plane * layout.plane, sums.data());
        }
      }
      for (std::size_t j = 0; j < points.count; ++j) points.values[c * points.value_stride + j] = lane_sum(sums[j]);
    }
  }

 private:
  using vector = batch<Real>;
  static constexpr std::size_t width = lanes<Real>;
  static constexpr std::size_t row = round_up(Extent, width);
  static constexpr std::size_t vector_block = block_size(row / width, 3);
  static constexpr std::size_t point_block = block_size(8, rows_that_fit(vector_block));

  point_tensor_kernel(const polynomial_table<Real>& functions, const tensor_layout& layout,
                      const point_chunk<Real>& points)
      : dim_(layout.dim), count_(points.count) {
    for (std::size_t axis = 0; axis < dim(); ++axis) {
      Real* weights = weights_[dim() - 1 - axis].data();
      if (points.functions != nullptr) {
        std::memcpy(weights, points.functions + axis * chunk_points * row, count_ * row * sizeof(Real));
      } else {
        evaluate_table<row>(functions, points.coordinates + axis * points.stride, count_, weights);
      }
      std::fill(weights + count_ * row, weights + round_up(count_, point_block) * row, Real{0});
    }
  }

  [[nodiscard]] std::size_t dim() const { return Dim == dynamic ? dim_ : Dim; }

  [[nodiscard]] Real plane_weight(std::size_t plane, std::size_t j) const {
    if (dim() <= 2) return 1;
    const Real weight = weights_[2][j * row + plane % Extent];
    return dim() == 3 ? weight : weight * weights_[3][j * row + plane / Extent];
  }

  void spread_line(const Real* values, Real* line) const {
    const auto tile = outer_sum<Real, 1, row / width>(
        count_, [&](std::size_t j, std::size_t /*r*/) { return values[j]; },
        [&](std::size_t j, std::size_t v) { return load(&weights_[0][j * row + v * width]); });
    for (std::size_t v = 0; v < row / width; ++v) store(line + v * width, load(line + v * width) + tile[0][v]);
  }

  void gather_line(const Real* line, vector* sums) const {
    for (std::size_t j = 0; j < count_; ++j) {
      for (std::size_t r = 0; r < row; r += width) sums[j] += load(line + r) * load(&weights_[0][j * row + r]);
    }
  }

  [[gnu::noinline, gnu::flatten]] void spread_plane(const Real* scale, Real* plane) const {
    in_blocks<Extent, rows_that_fit(vector_block)>([&]<class Size>(Size /*size*/, std::size_t top) {
      constexpr std::size_t row_block = Size::value;
#pragma GCC unroll 1
      for (std::size_t left = 0; left < row; left += vector_block * width) {
        const auto tile = outer_sum<Real, row_block, vector_block>(
            count_, [&](std::size_t j, std::size_t r) { return weights_[1][j * row + top + r]; },
            [&](std::size_t j, std::size_t v) { return scale[j] * load(&weights_[0][j * row + left + v * width]); });
        SWALLOWTAIL_UNROLL
        for (std::size_t r = 0; r < row_block; ++r) {
          SWALLOWTAIL_UNROLL
          for (std::size_t v = 0; v < vector_block; ++v) {
            Real* entry = plane + (top + r) * row + left + v * width;
            store(entry, load(entry) + tile[r][v]);
          }
        }
      }
    });
  }

  void gather_plane(std::size_t index, const Real* plane, vector* sums) const {
    for (std::size_t first = 0; first < count_; first += point_block) {
#pragma GCC unroll 1
      for (std::size_t left = 0; left < row; left += vector_block * width) {
        const auto tile = outer_sum<Real, point_block, vector_block>(
            Extent, [&](std::size_t r, std::size_t j) { return weights_[1][(first + j) * row + r]; },
            [&](std::size_t r, std::size_t v) { return load(plane + r * row + left + v * width); });
        SWALLOWTAIL_UNROLL
        for (std::size_t j = 0; j < point_block; ++j) {
          const Real* last_axis = &weights_[0][(first + j) * row + left];
          vector sum = tile[j][0] * load(last_axis);
          SWALLOWTAIL_UNROLL
          for (std::size_t v = 1; v < vector_block; ++v) sum += tile[j][v] * load(last_axis + v * width);
          sums[first + j] += plane_weight(index, first + j) * sum;
        }
      }
    }
  }

  std::size_t dim_;
  std::size_t count_;
  /// The last axis comes first.
  alignas(vector) std::array<std::array<Real, chunk_points * row>, greatest_dim> weights_;
};

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
