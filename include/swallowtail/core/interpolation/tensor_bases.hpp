#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include <swallowtail/core/interpolation/generated.hpp>
#include <swallowtail/core/microkernel/piecewise_functions.hpp>

namespace swallowtail::detail {

/// Functions that are evaluated from a table of piecewise polynomials, side by side in SIMD lanes.
template <class Real>
class tabulated_basis final : public tensor_basis<Real> {
 public:
  /// Sixteen pieces need under 10 terms at the widest band, and stay in the L1 cache.
  static constexpr std::size_t pieces = 16;

  tabulated_basis(const tensor_shape<Real>& shape, const typename piecewise_functions<Real>::sampler& functions,
                  std::size_t terms)
      : tensor_basis<Real>(shape.layout),
        functions_(functions, shape.layout.row, pieces, terms),
        kernels_(*shape.kernels) {}

  void spread(const point_chunk<Real>& points, Real* tensors) const override {
    kernels_.spread(functions_.table(), this->layout(), points, tensors);
  }
  void gather(const point_chunk<Real>& points, const Real* tensors) const override {
    kernels_.gather(functions_.table(), this->layout(), points, tensors);
  }

 private:
  piecewise_functions<Real> functions_;
  const tensor_kernels<Real>& kernels_;
};

/// Sums series by the rule of an interpolant that keeps coefficients.
inline void sum_by_rule(const interpolant& basis, const series_block& block) {
  if (basis.loops.sum != nullptr) return basis.loops.sum(basis.rule.get(), block);
  microkernels().sum_series(*static_cast<const series_rule*>(basis.rule.get()), block);
}

/// The series with a single coefficient, for each coefficient in turn.
inline std::vector<double> unit_series(std::size_t order) {
  std::vector<double> units(order * order, 0.0);
  for (std::size_t k = 0; k < order; ++k) units[k * order + k] = 1;
  return units;
}

/// The functions of an interpolant that keeps coefficients, at one point.
inline std::vector<double> functions_at(const interpolant& basis, double t) {
  const std::size_t order = basis.nodes.size();
  std::array<double, series_block::pitch> points;
  points.fill(t);
  std::vector<double> sums(order * series_block::pitch);
  sum_by_rule(basis, {unit_series(order).data(), order, 1, order, order, false, {points.data(), 1}, sums.data()});
  for (std::size_t k = 0; k < order; ++k) sums[k] = sums[k * series_block::pitch];
  sums.resize(order);
  return sums;
}

/// Tensors of coefficients, whose series are summed by the basis's own rule, one axis after another and in double.
template <class Real>
class series_basis final : public tensor_basis<Real> {
 public:
  series_basis(const tensor_shape<Real>& shape, interpolant basis)
      : tensor_basis<Real>(shape.layout),
        basis_(std::move(basis)),
        order_(basis_.nodes.size()),
        units_(unit_series(order_)),
        kernels_(*shape.kernels) {
    for (std::size_t plane = 0; plane < shape.layout.planes; ++plane) {
      if (std::max(plane % shape.layout.extent, plane / shape.layout.extent) < order_)
        planes_.push_back(plane * shape.layout.plane);
    }
  }

  /// The transpose takes moments, for which it sums each function by itself.
  void spread(const point_chunk<Real>& points, Real* tensors) const override {
    const tensor_layout& layout = this->layout();
    std::array<double, greatest_pinned_order * pitch> sums;
    std::array<Real, greatest_dim * chunk_points * std::tuple_size_v<typename phase_row<Real>::row>> functions;
    for (std::size_t d = 0; d < layout.dim; ++d) {
      const std::array<double, pitch> t = coordinates(points, d);
      sum_by_rule(basis_, {units_.data(), order_, 1, order_, order_, false, {t.data(), points.count}, sums.data()});
      Real* const rows = &functions[d * chunk_points * layout.row];
      std::fill_n(rows, points.count * layout.row, Real{0});
      for (std::size_t j = 0; j < points.count; ++j) {
        for (std::size_t k = 0; k < order_; ++k) rows[j * layout.row + k] = static_cast<Real>(sums[k * pitch + j]);
      }
    }
    point_chunk<Real> with_functions = points;
    with_functions.functions = functions.data();
    kernels_.spread({}, layout, with_functions, tensors);
  }

  void gather(const point_chunk<Real>& points, const Real* tensors) const override {
    const tensor_layout& layout = this->layout();
    const std::size_t rows = layout.dim > 1 ? order_ : 1;
    std::array<std::array<double, pitch>, greatest_dim> t;
    for (std::size_t d = 0; d < layout.dim; ++d) t[d] = coordinates(points, d);
    local_scratch<128 * pitch> room((rows + 1) * planes_.size() * pitch);
    local_scratch<1024> widened(std::same_as<Real, double> ? 0 : layout.plane);
    for (std::size_t c = 0; c < points.components; ++c) {
      std::array sums{room.data(), room.data() + rows * planes_.size() * pitch};
      for (std::size_t k = 0; k < planes_.size(); ++k) {
        sum_by_rule(basis_, {in_double(tensors + c * layout.size + planes_[k], widened.data()),
                             order_,
                             1,
                             rows,
                             layout.row,
                             false,
                             {t[layout.dim - 1].data(), points.count},
                             sums[0] + k * rows * pitch});
      }
      for (std::size_t d = layout.dim - 1, count = planes_.size(); d-- > 0; count /= order_) {
        sum_by_rule(basis_,
                    {sums[0], order_, pitch, count, order_ * pitch, true, {t[d].data(), points.count}, sums[1]});
        std::swap(sums[0], sums[1]);
      }
      for (std::size_t j = 0; j < points.count; ++j)
        points.values[c * points.value_stride + j] = static_cast<Real>(sums[0][j]);
    }
  }

 private:
  static constexpr std::size_t pitch = series_block::pitch;
  static_assert(pitch == chunk_points);

  static std::array<double, pitch> coordinates(const point_chunk<Real>& points, std::size_t axis) {
    std::array<double, pitch> t{};
    std::copy_n(points.coordinates + axis * points.stride, points.count, t.begin());
    return t;
  }

  const double* in_double(const Real* plane, [[maybe_unused]] double* room) const {
    if constexpr (std::same_as<Real, double>) {
      return plane;
    } else {
      std::copy_n(plane, this->layout().plane, room);
      return room;
    }
  }

  interpolant basis_;
  std::size_t order_;
  std::vector<double> units_;
  std::vector<std::size_t> planes_;  ///< These offsets locate the planes that are not padding.
  const tensor_kernels<Real>& kernels_;
};

}  // namespace swallowtail::detail
