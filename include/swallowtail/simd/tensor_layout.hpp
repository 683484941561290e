#pragma once

#include <cstddef>

#include <swallowtail/simd/batch.hpp>
#include <swallowtail/support/dispatch.hpp>
#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

inline constexpr std::size_t least_order = 2;
inline constexpr std::size_t greatest_order = 24;
inline constexpr std::size_t greatest_dim = 4;

/// Tensor kernels are compiled for the multiples of this. An order in between is padded with zeros.
inline constexpr std::size_t order_step = 4;

/// The length of a tensor's last axis, which is whole batches.
template <class Real>
constexpr std::size_t row_length(std::size_t extent) {
  return round_up(extent, lanes<Real>);
}

/// A real tensor with `extent` entries on each of `dim` axes, stored as planes of its last two axes.
template <class Real>
struct tensor_layout {
  tensor_layout(std::size_t dimension, std::size_t order)
      : dim(dimension), extent(round_up(order, order_step)), row(row_length<Real>(extent)), rows(dim > 1 ? extent : 1) {
    for (std::size_t axis = 2; axis < dim; ++axis) planes *= extent;
    // The gap keeps the entries of an outer axis out of each other's cache sets.
    plane = rows * row + (dim > 2 ? lanes<Real> : 0);
    size = planes * plane;
  }

  /// The distance between neighbours along an axis.
  [[nodiscard]] std::size_t stride(std::size_t axis) const {
    if (axis + 1 == dim) return 1;
    if (axis + 2 == dim) return row;
    return axis + 3 == dim ? plane : plane * extent;
  }

  /// The distance between the slabs in each of which `axis` is the outermost.
  [[nodiscard]] std::size_t slab(std::size_t axis) const { return axis == 0 ? size : stride(axis - 1); }

  std::size_t dim;
  std::size_t extent;
  std::size_t row;
  std::size_t rows;
  std::size_t planes = 1;
  std::size_t plane = 0;
  std::size_t size = 0;
};

/// pick(size_c<extent>) for a layout's extent.
template <class Pick>
auto for_extent(std::size_t extent, const Pick& pick) {
  return specialised<1, greatest_order / order_step>(
      extent / order_step, [&](auto steps) { return pick(boost::hana::size_c<decltype(steps)::value * order_step>); });
}

}  // namespace swallowtail::detail
