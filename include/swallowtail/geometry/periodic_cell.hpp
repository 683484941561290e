#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

#include <swallowtail/geometry/region.hpp>
#include <swallowtail/numerics/extended.hpp>

namespace swallowtail::detail {

/// A lattice of rank one to three, and the coordinates that suit it. Each axis of those runs along a vector of a
/// reduced basis, or is free and at right angles to all others, and keeps the unit of length. Where the lattice lies
/// along the axes of space, they are the usual coordinates.
class periodic_cell {
 public:
  static constexpr std::size_t most_axes = 3;
  using exact_position = std::array<extended, most_axes>;

  /// The vectors must be linearly independent.
  explicit periodic_cell(const std::vector<std::vector<double>>& given) : dim_(given[0].size()), rank_(given.size()) {
    std::vector<exact_position> basis(rank_);
    for (std::size_t k = 0; k < rank_; ++k) std::ranges::copy(given[k], basis[k].begin());
    while (shorten_one(basis)) continue;
    is_oblique_ = std::ranges::any_of(
        basis, [](const exact_position& vector) { return std::ranges::count(vector, 0.0, &extended::high) < 2; });
    periods_.fill(std::numeric_limits<double>::infinity());
    for (std::size_t d = 0; d < most_axes; ++d) axes_[d][d] = 1;
    for (std::size_t k = 0; k < rank_; ++k) {
      const position vector = rounded_of(basis[k]);
      const std::size_t d = is_oblique_ ? k : largest_axis(vector);
      periods_[d] = region::length(vector);
      for (std::size_t e = 0; e < most_axes; ++e) {
        vectors_[d][e] = is_oblique_ ? basis[k][e] : abs(basis[k][e]);
        axes_[d][e] = vectors_[d][e].high() / periods_[d];
      }
    }
    if (is_oblique_) add_free_axes();
    for (std::size_t d = 0; d < most_axes; ++d) {
      const position normal = cross(axes_[(d + 1) % 3], axes_[(d + 2) % 3]);
      for (std::size_t e = 0; e < most_axes; ++e) duals_[d][e] = normal[e] / dot(normal, axes_[d]);
    }
  }

  [[nodiscard]] std::size_t dim() const { return dim_; }
  /// The number of periodic axes.
  [[nodiscard]] std::size_t rank() const { return rank_; }
  /// Whether its coordinates differ from those of space.
  [[nodiscard]] bool is_oblique() const { return is_oblique_; }
  [[nodiscard]] bool is_periodic(std::size_t axis) const { return std::isfinite(periods_[axis]); }
  /// It is infinite on a free axis.
  [[nodiscard]] double period(std::size_t axis) const { return periods_[axis]; }
  [[nodiscard]] double shortest() const { return std::ranges::min(periods_); }
  [[nodiscard]] double longest() const { return std::ranges::max(periods_or(0)); }
  /// The product of the periods, which is the cell's measure in its own coordinates.
  [[nodiscard]] double volume() const {
    const position periods = periods_or(1);
    return periods[0] * periods[1] * periods[2];
  }
  /// The gradient of a coordinate.
  [[nodiscard]] const position& dual(std::size_t axis) const { return duals_[axis]; }

  [[nodiscard]] position to_cell(const position& point) const {
    return is_oblique_ ? position{dot(duals_[0], point), dot(duals_[1], point), dot(duals_[2], point)} : point;
  }

  [[nodiscard]] position to_space(const position& place) const {
    position point{};
    for (std::size_t e = 0; e < most_axes; ++e)
      point[e] = place[0] * axes_[0][e] + place[1] * axes_[1][e] + place[2] * axes_[2][e];
    return point;
  }

  [[nodiscard]] point_set to_cell(const point_set& points) const {
    return is_oblique_ ? mapped(points, [&](const position& point) { return to_cell(point); }) : points;
  }

  [[nodiscard]] point_sets to_cell(const point_sets& points) const {
    const point_set targets = to_cell(points.targets);
    return {targets, points.targets == points.sources ? targets : to_cell(points.sources)};
  }

  /// The vector in space that is so many periods on each axis.
  [[nodiscard]] position translation(const lattice_vector& steps) const {
    exact_position sum{};
    for (std::size_t d = 0; d < dim_; ++d) {
      for (std::size_t e = 0; e < dim_; ++e) sum[e] += vectors_[d][e] * static_cast<double>(steps[d]);
    }
    return rounded_of(sum);
  }

  /// The image in the cell round zero. It is rounded once, so images that coincide still do.
  [[nodiscard]] position wrapped(exact_position point) const {
    // Crystals have points on the faces of the cell. The faces are moved a little, so that rounding does not choose.
    constexpr double bias = 1.37e-10;
    const position place = to_cell(rounded_of(point));
    for (std::size_t d = 0; d < dim_; ++d) {
      const double steps = whole_near(place[d] / periods_[d] + bias);
      for (std::size_t e = 0; e < dim_ && steps != 0; ++e) {
        if (is_oblique_ || e == d) point[e] -= vectors_[d][e] * steps;
      }
    }
    return rounded_of(point);
  }

  [[nodiscard]] point_set wrapped(const point_set& points) const {
    if (is_oblique_) {
      return mapped(points, [&](position point) {
        // The second pass is for points so far away that their count of periods was rounded.
        for (int pass = 0; pass < 2; ++pass) point = wrapped(exact_position{point[0], point[1], point[2]});
        return point;
      });
    }
    return point_set::generate(dim_, points.size(), [&](std::size_t d, std::size_t i) {
      const double period = periods_[d];
      const double given = points.at(d, i);
      if (!is_periodic(d)) return given;
      // Points mostly lie within a period of zero, on sides that no branch predictor could guess.
      const int steps = static_cast<int>(given >= period / 2) - static_cast<int>(given < -period / 2);
      const double value = std::abs(given) < period ? given - steps * period : std::remainder(given, period);
      return value == period / 2 ? -value : value;
    });
  }

  static double dot(const position& a, const position& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

 private:
  static position rounded_of(const exact_position& exact) {
    return {exact[0].high(), exact[1].high(), exact[2].high()};
  }

  static position cross(const position& a, const position& b) {
    return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
  }

  static position unit(position vector) {
    const double length = region::length(vector);
    for (double& entry : vector) entry /= length;
    return vector;
  }

  static std::size_t largest_axis(const position& vector) {
    const auto magnitude = [](double entry) { return std::abs(entry); };
    return static_cast<std::size_t>(std::ranges::max_element(vector, {}, magnitude) - vector.begin());
  }

  /// One step of Minkowski's reduction, which in three dimensions needs only the other two vectors, their sum and
  /// their difference. It returns whether a vector got shorter.
  static bool shorten_one(std::vector<exact_position>& basis) {
    const std::size_t rank = basis.size();
    for (std::size_t k = 0; k < rank * (rank - 1); ++k) {
      exact_position& own = basis[k % rank];
      for (const double sign : {0.0, 1.0, -1.0}) {
        exact_position step = basis[(k + 1 + k / rank) % rank];
        for (std::size_t e = 0; e < most_axes && rank == 3; ++e) step[e] += basis[(k + 2 - k / rank) % 3][e] * sign;
        const double share = dot(rounded_of(own), unit(rounded_of(step))) / region::length(rounded_of(step));
        if (std::abs(share) < 0.5 + 1e-6) continue;
        for (std::size_t e = 0; e < most_axes; ++e) own[e] -= step[e] * whole_near(share);
        return true;
      }
    }
    return false;
  }

  void add_free_axes() {
    if (rank_ == 1) {
      position aside{};
      aside[std::abs(axes_[0][2]) < 0.6 ? 2 : 0] = 1;
      axes_[1] = unit(cross(aside, axes_[0]));
    }
    if (rank_ < 3) axes_[2] = unit(cross(axes_[0], axes_[1]));
  }

  [[nodiscard]] position periods_or(double on_free_axes) const {
    position result = periods_;
    std::ranges::replace(result, std::numeric_limits<double>::infinity(), on_free_axes);
    return result;
  }

  template <class Map>
  [[nodiscard]] point_set mapped(const point_set& points, const Map& map) const {
    buffer<double> list(dim_ * points.size());
    for (std::size_t i = 0; i < points.size(); ++i) {
      progress_watch::checkpoint(i + 1);
      position point{};
      for (std::size_t d = 0; d < dim_; ++d) point[d] = points.at(d, i);
      point = map(point);
      for (std::size_t d = 0; d < dim_; ++d) list[d * points.size() + i] = point[d];
    }
    return {dim_, std::move(list)};
  }

  std::size_t dim_;
  std::size_t rank_;
  bool is_oblique_ = false;
  position periods_{};
  std::array<exact_position, most_axes> vectors_{};
  std::array<position, most_axes> axes_{};
  std::array<position, most_axes> duals_{};
};

}  // namespace swallowtail::detail
