#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <ranges>
#include <string_view>
#include <type_traits>
#include <vector>

#include <swallowtail/geometry/grid.hpp>
#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/support/errors.hpp>
#include <swallowtail/support/memory.hpp>
#include <swallowtail/support/xtensor.hpp>

namespace swallowtail::detail {

/// What a type says of the points that it holds: their coordinates' type, and their dimension (0 if it is a shape).
template <class Points>
struct point_traits {
  using real = void;
  static constexpr std::size_t dim = 0;
};

template <std::size_t Dim, class Real>
struct point_traits<grid<Dim, Real>> {
  using real = Real;
  static constexpr std::size_t dim = Dim;
};

template <Expression Points>
struct point_traits<Points> {
  using real = std::remove_cvref_t<typename Points::value_type>;
  static constexpr std::size_t dim = 0;
};

template <class Element>
struct element_traits {
  using real = Element;
  static constexpr std::size_t dim = 1;
};

template <class Real, std::size_t Dim>
struct element_traits<std::array<Real, Dim>> {
  using real = Real;
  static constexpr std::size_t dim = Dim;
};

template <class Points>
  requires(!Expression<Points> && std::ranges::contiguous_range<const Points>)
struct point_traits<Points> : element_traits<std::ranges::range_value_t<Points>> {};

template <class Points>
using real_of_points = typename point_traits<Points>::real;

template <class Points, std::size_t Dim>
concept PointsOf =
    Precision<real_of_points<Points>> && (point_traits<Points>::dim == Dim || point_traits<Points>::dim == 0);

inline void require_countable(std::string_view name, double count) {
  if (count > as_double(most_points)) {
    throw input_error(text(name, " has ", count, " points, and the most that one plan takes is ", most_points));
  }
}

template <class Coordinate>
point_set read_list(std::string_view name, std::size_t dim, std::size_t count, double memory_limit,
                    const Coordinate& coordinate) {
  require_countable(name, as_double(count));
  require_memory(text("a copy of the ", name), as_double(dim * count * sizeof(double)), memory_limit);
  return point_set::generate(dim, count, [&](std::size_t axis, std::size_t i) {
    const auto value = static_cast<double>(coordinate(axis, i));
    if (!std::isfinite(value)) {
      throw input_error(text(name, "[", i, "] is not finite: its coordinate ", axis, " is ", value));
    }
    return value;
  });
}

template <std::size_t Dim, class Real>
point_set read_grid(std::string_view name, const grid<Dim, Real>& points) {
  std::vector<grid_axis> axes;
  double count = 1;
  for (std::size_t d = 0; d < Dim; ++d) {
    const grid_axis& axis = axes.emplace_back(grid_axis{points.first[d], points.step[d], points.count[d]});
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

/// Checks the user's points and copies them. `name` is the argument's, for messages.
template <std::size_t Dim, PointsOf<Dim> Points>
point_set read_points(std::string_view name, const Points& points, double memory_limit) {
  if constexpr (Expression<Points>) {
    const bool fits = points.dimension() == 2 ? extent_of(points, 1) == Dim : points.dimension() == 1 && Dim == 1;
    if (!fits) {
      throw input_error(text(name, " has shape ", shape_text(points), ", but points in ", Dim,
                             " dimensions need shape (count, ", Dim, ")"));
    }
    return read_list(name, Dim, extent_of(points, 0), memory_limit,
                     [&](std::size_t axis, std::size_t i) { return element_of(points, i, axis); });
  } else if constexpr (std::ranges::contiguous_range<const Points>) {
    const auto* data = std::ranges::data(points);
    return read_list(name, Dim, std::ranges::size(points), memory_limit, [&](std::size_t axis, std::size_t i) {
      if constexpr (Precision<std::ranges::range_value_t<Points>>) {
        return data[i];
      } else {
        return data[i][axis];
      }
    });
  } else {
    return read_grid(name, points);
  }
}

}  // namespace swallowtail::detail
