#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <ranges>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/geometry/grid.hpp>
#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/geometry/with_data.hpp>
#include <swallowtail/support/errors.hpp>
#include <swallowtail/support/memory.hpp>
#include <swallowtail/support/xtensor.hpp>

namespace swallowtail::detail {

/// The coordinate type of a container of points, and its dimension, which is 0 if it is known only at run time.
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

template <std::size_t Count, class Points, class Data>
struct point_traits<points_with_data<Count, Points, Data>> : point_traits<std::remove_cvref_t<Points>> {};

template <class Points>
using real_of_points = typename point_traits<Points>::real;

template <class Points, std::size_t Dim>
concept PointsOf =
    Precision<real_of_points<Points>> && (point_traits<Points>::dim == Dim || point_traits<Points>::dim == 0);

template <class Points>
inline constexpr bool data_fits = true;
template <std::size_t Count, class Points, class Data>
inline constexpr bool data_fits<points_with_data<Count, Points, Data>> =
    PointsOf<std::remove_cvref_t<Data>, Count> && data_count<std::remove_cvref_t<Points>> == 0;

/// Throws unless a list of that size can be indexed and copied. `name` is the argument's, for messages.
SWALLOWTAIL_CORE void require_room_for_points(std::string_view name, std::size_t dim, std::size_t count,
                                              double memory_limit);

/// Returns the list, and throws if a coordinate is not finite.
SWALLOWTAIL_CORE point_set checked_list(std::string_view name, point_set points);

/// Makes both checks on points that are borrowed and not copied.
SWALLOWTAIL_CORE point_set checked_loan(std::string_view name, std::size_t dim, std::size_t count, double memory_limit,
                                        const borrowed_points& coordinates);

SWALLOWTAIL_CORE point_set checked_grid(std::string_view name, std::vector<grid_axis> axes);

/// Attaches the data to the points, and throws if their counts differ.
SWALLOWTAIL_CORE point_set checked_data(std::string_view name, const point_set& positions, const point_set& data,
                                        double memory_limit);

template <class Coordinate>
point_set read_list(std::string_view name, std::size_t dim, std::size_t count, double memory_limit,
                    const Coordinate& coordinate) {
  require_room_for_points(name, dim, count, memory_limit);
  return checked_list(name, point_set::generate(dim, count, [&](std::size_t axis, std::size_t i) {
                        return static_cast<double>(coordinate(axis, i));
                      }));
}

template <Precision Real>
borrowed_points borrowed_from(const Real* first, std::size_t point_stride, std::size_t axis_stride) {
  if constexpr (std::is_same_v<Real, double>) {
    return {first, nullptr, point_stride, axis_stride};
  } else {
    return {nullptr, first, point_stride, axis_stride};
  }
}

/// The coordinates of an array or a strided view, if they lie in memory at strides that are not negative.
template <class Coordinate>
std::optional<borrowed_points> strided_coordinates(std::size_t dim, std::size_t count, const Coordinate& coordinate) {
  if (count == 0) return std::nullopt;
  const auto* const first = &coordinate(0, 0);
  const std::ptrdiff_t point_stride = count > 1 ? &coordinate(0, 1) - first : 0;
  const std::ptrdiff_t axis_stride = dim > 1 ? &coordinate(1, 0) - first : 0;
  if (point_stride < 0 || axis_stride < 0) return std::nullopt;
  return borrowed_from(first, static_cast<std::size_t>(point_stride), static_cast<std::size_t>(axis_stride));
}

/// Checks the user's points, and borrows them where they lie in memory: see `point_sets::end_loans`.
template <std::size_t Dim, PointsOf<Dim> Points>
point_set borrow_points(std::string_view name, const Points& points, double memory_limit) {
  if constexpr (data_count<Points> > 0) {
    const point_set positions = borrow_points<Dim>(name, points.points, memory_limit);
    return checked_data(name, positions,
                        borrow_points<data_count<Points>>(text("the data of ", name), points.data, memory_limit),
                        memory_limit);
  } else if constexpr (Expression<Points>) {
    const bool fits = points.dimension() == 2 ? extent_of(points, 1) == Dim : points.dimension() == 1 && Dim == 1;
    if (!fits) {
      throw input_error(text(name, " has shape ", shape_text(shape_of(points)), ", but points in ", Dim,
                             " dimensions need shape (count, ", Dim, ")"));
    }
    const auto element = [&](std::size_t axis, std::size_t i) -> decltype(auto) { return element_of(points, i, axis); };
    if constexpr (xt::has_data_interface<Points>::value && xt::has_strides<Points>::value &&
                  std::is_lvalue_reference_v<decltype(element(0, 0))>) {
      if (const std::optional<borrowed_points> strided = strided_coordinates(Dim, extent_of(points, 0), element))
        return checked_loan(name, Dim, extent_of(points, 0), memory_limit, *strided);
    }
    return read_list(name, Dim, extent_of(points, 0), memory_limit, element);
  } else if constexpr (std::ranges::contiguous_range<const Points>) {
    const auto* const first = reinterpret_cast<const real_of_points<Points>*>(std::ranges::data(points));
    static_assert(sizeof(std::ranges::range_value_t<Points>) == Dim * sizeof(*first));
    return checked_loan(name, Dim, std::ranges::size(points), memory_limit, borrowed_from(first, Dim, 1));
  } else {
    std::vector<grid_axis> axes(Dim);
    for (std::size_t d = 0; d < Dim; ++d) axes[d] = {points.first[d], points.step[d], points.count[d]};
    return checked_grid(name, std::move(axes));
  }
}

/// Checks the user's points and copies them.
template <std::size_t Dim, PointsOf<Dim> Points>
point_set read_points(std::string_view name, const Points& points, double memory_limit) {
  point_set result = borrow_points<Dim>(name, points, memory_limit);
  result.end_loan(0);
  return result;
}

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/geometry/read_points.ipp>
#endif
