#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>

#include <swallowtail/geometry/point_set.hpp>

namespace swallowtail::detail {

using position = std::array<double, greatest_dim>;

/// The integer coordinates of a point of a lattice.
using lattice_vector = std::array<std::int64_t, greatest_dim>;

/// A box whose dimension is known at run time.
struct region {
  std::size_t dim = 0;
  std::array<interval, greatest_dim> axes{};

  static region around(const position& point, std::size_t dim) {
    region result{dim};
    for (std::size_t d = 0; d < dim; ++d) result.axes[d].include(point[d]);
    return result;
  }

  static region around(const point_set& points) {
    region result{points.dim()};
    for (std::size_t d = 0; d < points.dim(); ++d) result.axes[d] = points.bounds(d);
    return result;
  }

  [[nodiscard]] position centre() const {
    position result{};
    for (std::size_t d = 0; d < dim; ++d) result[d] = axes[d].centre();
    return result;
  }

  [[nodiscard]] double diameter() const {
    position widths{};
    for (std::size_t d = 0; d < dim; ++d) widths[d] = axes[d].width();
    return length(widths);
  }

  [[nodiscard]] bool is_point() const {
    return std::all_of(axes.begin(), axes.begin() + dim, [](const interval& axis) { return axis.width() == 0; });
  }

  [[nodiscard]] std::size_t longest_axis() const {
    std::size_t longest = 0;
    for (std::size_t d = 1; d < dim; ++d) {
      if (axes[d].width() > axes[longest].width()) longest = d;
    }
    return longest;
  }

  [[nodiscard]] std::array<region, 2> halves(std::size_t axis) const {
    std::array result{*this, *this};
    result[0].axes[axis].upper = result[1].axes[axis].lower = axes[axis].centre();
    return result;
  }

  /// The distance is measured on the axes that both boxes have.
  [[nodiscard]] double distance_to(const region& other) const {
    position gaps{};
    for (std::size_t d = 0; d < std::min(dim, other.dim); ++d) {
      gaps[d] = std::max({0.0, axes[d].lower - other.axes[d].upper, other.axes[d].lower - axes[d].upper});
    }
    return length(gaps);
  }

  [[nodiscard]] double squared_distance_to(const position& point) const {
    double sum = 0;
    for (std::size_t d = 0; d < dim; ++d) {
      const double gap = point[d] - std::min(std::max(point[d], axes[d].lower), axes[d].upper);
      sum += gap * gap;
    }
    return sum;
  }

  [[nodiscard]] double distance_to_zero(std::size_t axis) const { return axes[axis].least_magnitude(); }

  static double length(const position& vector) {
    const double quick = std::inner_product(vector.begin(), vector.end(), vector.begin(), 0.0);
    if (quick > 1e-290 && quick < 1e290) return std::sqrt(quick);
    return std::hypot(std::hypot(vector[0], vector[1]), std::hypot(vector[2], vector[3]));
  }
};

}  // namespace swallowtail::detail
