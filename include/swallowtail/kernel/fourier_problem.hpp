#pragma once

#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/kernel/kernel_matrix.hpp>
#include <swallowtail/simd/elementary.hpp>

namespace swallowtail::detail {

/// The matrix exp(2 pi i sum_d scale[d] x[d] y[d]), to which every bilinear phase is reduced.
struct fourier_problem {
  point_sets points;
  std::vector<double> scale;

  [[nodiscard]] std::size_t dim() const { return scale.size(); }

  /// The turns that the phase's mixed part makes across both sets on an axis.
  [[nodiscard]] long double bandwidth(std::size_t axis) const {
    const auto width = [&](const point_set& set) {
      return static_cast<long double>(set.bounds(axis).upper) - set.bounds(axis).lower;
    };
    return width(points.targets) * std::abs(scale[axis]) * width(points.sources);
  }
};

/// The kernel of a `fourier_problem`, whose dimension is known only at run time.
class fourier_matrix final : public kernel_matrix {
 public:
  explicit fourier_matrix(std::vector<double> scale)
      : kernel_matrix({.cost = op::cis2pi::cost + 3 * as_double(scale.size())}, true), scale_(std::move(scale)) {}

  void fill(side /*row_side*/, point_view rows, point_view columns, tile_view out) const override {
    for (std::size_t i = 0; i < rows.count; i += lanes<double>) {
      for (std::size_t axis = 0; axis < scale_.size(); ++axis) {
        const batch<double> scaled = load_some(rows.data + axis * rows.stride + i, rows.count - i) * scale_[axis];
        for (std::size_t j = 0; j < columns.count; ++j) {
          double* phase = out.re + j * out.stride + i;
          store(phase,
                multiply_add(scaled, batch<double>(columns.at(axis, j)), axis == 0 ? batch<double>(0.0) : load(phase)));
        }
      }
      for (std::size_t at = i; at < columns.count * out.stride; at += out.stride) {
        const auto value = math::cis2pi(load(out.re + at));
        store(out.re + at, value.re);
        store(out.im + at, value.im);
      }
    }
  }

 private:
  std::vector<double> scale_;
};

}  // namespace swallowtail::detail
