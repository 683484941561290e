#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/numerics/extended.hpp>

namespace swallowtail::detail {

/// On each axis, the least distance of a value from the lower bound that is more than its slack allows. Nothing, as
/// soon as a grid of such steps would have `most` cells, which scattered points show early.
inline std::optional<std::vector<double>> least_gaps(const point_set& points, const std::vector<double>& slack,
                                                     double most) {
  constexpr std::size_t stretch = 2048;
  std::vector<double> gaps;
  for (std::size_t d = 0; d < points.dim(); ++d) gaps.push_back(points.bounds(d).width());
  for (std::size_t first = 0; first < points.size(); first += stretch) {
    for_each_piece(points, {first, std::min(points.size(), first + stretch)},
                   [&](index_range /*range*/, point_view some) {
                     for (std::size_t d = 0; d < points.dim(); ++d) {
                       const double lower = points.bounds(d).lower;
                       double gap = gaps[d];
                       for (const double value : std::span(some.data + d * some.stride, some.count)) {
                         if (value - lower < gap && value - lower > 2 * slack[d]) [[unlikely]]
                           gap = value - lower;
                       }
                       gaps[d] = gap;
                     }
                   });
    double cells = 1;
    for (std::size_t d = 0; d < points.dim(); ++d) cells *= std::round(points.bounds(d).width() / gaps[d]) + 1;
    if (!(cells <= most)) return std::nullopt;
  }
  return gaps;
}

inline bool lies_on(const point_set& points, std::size_t d, const grid_axis& axis, double slack) {
  const double inverse = 1 / axis.step;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const extended offset = extended::difference(points.at(d, i), axis.first);
    if (!(abs(offset - extended::product(whole_near(offset.high() * inverse), axis.step)) <= slack)) return false;
  }
  return true;
}

/// The grid that a set of points is, or that they fill a good part of, in any order. slack[d] is how far they may lie
/// off it on axis d.
inline std::optional<std::vector<grid_axis>> lattice_of(const point_set& points, const std::vector<double>& slack) {
  if (points.is_grid()) return points.grid();
  constexpr double sparsest = 16;
  const auto gaps = least_gaps(points, slack, sparsest * as_double(points.size()));
  if (!gaps) return std::nullopt;
  std::vector<grid_axis> axes;
  for (std::size_t d = 0; d < points.dim(); ++d) {
    const interval bounds = points.bounds(d);
    const double steps = std::round(bounds.width() / (*gaps)[d]);
    axes.push_back({bounds.lower, bounds.width() / steps, static_cast<std::size_t>(steps) + 1});
    if (!lies_on(points, d, axes.back(), slack[d])) return std::nullopt;
  }
  return axes;
}

}  // namespace swallowtail::detail
