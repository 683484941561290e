#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <string_view>
#include <utility>
#include <vector>

#include <swallowtail/geometry/read_points.hpp>

namespace swallowtail::detail {

inline void require_countable(std::string_view name, double count) {
  if (count > as_double(most_points)) {
    throw input_error(text(name, " has ", count, " points, and the most that one plan takes is ", most_points));
  }
}

SWALLOWTAIL_CORE void require_room_for_points(std::string_view name, std::size_t dim, std::size_t count,
                                              double memory_limit) {
  require_countable(name, as_double(count));
  require_memory(text("a copy of the ", name), as_double(dim * count * sizeof(double)), memory_limit);
}

SWALLOWTAIL_CORE point_set checked_list(std::string_view name, point_set points) {
  for (std::size_t axis = 0; axis < points.dim(); ++axis) {
    for (std::size_t i = 0; !points.landmarks_on(axis).finite && i < points.size(); ++i) {
      if (std::isfinite(points.at(axis, i))) continue;
      throw input_error(text(name, "[", i, "] is not finite: its coordinate ", axis, " is ", points.at(axis, i)));
    }
  }
  return points;
}

SWALLOWTAIL_CORE point_set checked_data(std::string_view name, const point_set& positions, const point_set& data,
                                        double memory_limit) {
  if (data.size() != positions.size())
    throw input_error(
        text("the data of ", name, " has ", data.size(), " rows, but there are ", positions.size(), " points"));
  require_room_for_points(name, positions.dim() + data.dim(), positions.size(), memory_limit);
  return {positions, data};
}

SWALLOWTAIL_CORE point_set checked_loan(std::string_view name, std::size_t dim, std::size_t count, double memory_limit,
                                        const borrowed_points& coordinates) {
  require_room_for_points(name, dim, count, memory_limit);
  return count == 0 ? point_set(dim, buffer<double>()) : checked_list(name, point_set(dim, count, coordinates));
}

SWALLOWTAIL_CORE point_set checked_grid(std::string_view name, std::vector<grid_axis> axes) {
  double count = 1;
  for (std::size_t d = 0; d < axes.size(); ++d) {
    const grid_axis& axis = axes[d];
    if (!std::isfinite(axis.at(std::max<std::size_t>(axis.count, 1) - 1))) {
      throw input_error(text(name, " is a grid that is not finite: axis ", d, " has first = ", axis.first,
                             ", step = ", axis.step, " and count = ", axis.count));
    }
    count *= as_double(axis.count);
  }
  require_countable(name, count);
  point_set result(std::move(axes));
  return count == 0 ? result.listed() : result;
}

}  // namespace swallowtail::detail
