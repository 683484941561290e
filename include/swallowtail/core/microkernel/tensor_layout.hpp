#pragma once

#include <cstddef>

#include <swallowtail/geometry/views.hpp>
#include <swallowtail/numerics/chebyshev.hpp>
#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

/// The core's tensor microkernels are compiled for the multiples of this, and for every second one above the orders
/// that the planner chooses. An order in between is padded with zeros.
inline constexpr std::size_t order_step = 4;

constexpr std::size_t padded_extent(std::size_t order) {
  return round_up(order, order <= greatest_order ? order_step : 2 * order_step);
}

/// A real tensor with `extent` entries on each of `dim` axes, stored as planes of its last two axes. A row is whole
/// batches.
struct tensor_layout {
  constexpr tensor_layout(std::size_t dimension, std::size_t entries, std::size_t lanes)
      : dim(dimension), extent(entries), row(round_up(extent, lanes)), rows(dim > 1 ? extent : 1) {
    for (std::size_t axis = 2; axis < dim; ++axis) planes *= extent;
    // The gap keeps the entries of an outer axis out of each other's cache sets. An odd count of rows does that too.
    plane = rows * row + (dim > 2 && rows % 2 == 0 ? lanes : 0);
    size = planes * plane;
  }

  /// The distance between neighbours along an axis.
  [[nodiscard]] constexpr std::size_t stride(std::size_t axis) const {
    if (axis + 1 == dim) return 1;
    if (axis + 2 == dim) return row;
    return axis + 3 == dim ? plane : plane * extent;
  }

  /// The size of a slab that spans `axis` and all later axes.
  [[nodiscard]] constexpr std::size_t slab(std::size_t axis) const { return axis == 0 ? size : stride(axis - 1); }

  std::size_t dim;
  std::size_t extent;
  std::size_t row;
  std::size_t rows;
  std::size_t planes = 1;
  std::size_t plane = 0;
  std::size_t size = 0;
};

}  // namespace swallowtail::detail
