#pragma once

#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/support/extended.hpp>

namespace swallowtail::detail {

/// The axis of a grid on which all values lie to within `slack`, if there is one with at most `most` steps.
inline std::optional<grid_axis> lattice_axis(const point_set& points, std::size_t d, double slack, double most) {
  const interval bounds = points.bounds(d);
  double gap = bounds.width();
  for_each_piece(points, {0, points.size()}, [&](index_range /*range*/, point_view some) {
    for (const double value : std::span(some.data + d * some.stride, some.count)) {
      if (value - bounds.lower < gap && value - bounds.lower > 2 * slack) [[unlikely]]
        gap = value - bounds.lower;
    }
  });
  const double steps = std::round(bounds.width() / gap);
  if (!(steps < most)) return std::nullopt;
  const grid_axis axis{bounds.lower, bounds.width() / steps, static_cast<std::size_t>(steps) + 1};
  const double inverse = 1 / axis.step;
  for (std::size_t i = 0; i < points.size(); ++i) {
    const extended offset = extended::difference(points.at(d, i), axis.first);
    if (!(abs(offset - extended::product(whole_near(offset.high() * inverse), axis.step)) <= slack))
      return std::nullopt;
  }
  return axis;
}

/// The grid that a set of points is, or that they fill a good part of, in any order. slack[d] is how far they may lie
/// off it on axis d.
inline std::optional<std::vector<grid_axis>> lattice_of(const point_set& points, const std::vector<double>& slack) {
  if (points.is_grid()) return points.grid();
  constexpr double sparsest = 16;
  double room = sparsest * as_double(points.size());
  std::vector<grid_axis> axes;
  for (std::size_t d = 0; d < points.dim(); ++d) {
    const auto axis = lattice_axis(points, d, slack[d], room);
    if (!axis) return std::nullopt;
    axes.push_back(*axis);
    room /= as_double(axis->count);
  }
  return axes;
}

}  // namespace swallowtail::detail
