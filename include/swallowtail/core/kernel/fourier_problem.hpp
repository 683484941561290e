#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/numerics/extended.hpp>

namespace swallowtail::detail {

/// The matrix exp(2 pi i sum_d scale[d] x[d] y[d]), to which every bilinear phase is reduced.
struct fourier_problem {
  point_sets points;
  std::vector<double> scale;

  [[nodiscard]] std::size_t dim() const { return scale.size(); }

  /// The turns that the phase's mixed part makes across both sets on an axis.
  [[nodiscard]] double bandwidth(std::size_t axis) const { return exact_bandwidth(axis).high(); }

  [[nodiscard]] extended exact_bandwidth(std::size_t axis) const {
    const auto width = [&](const point_set& set) {
      return extended::difference(set.bounds(axis).upper, set.bounds(axis).lower);
    };
    return width(points.targets) * std::abs(scale[axis]) * width(points.sources);
  }
};

}  // namespace swallowtail::detail
