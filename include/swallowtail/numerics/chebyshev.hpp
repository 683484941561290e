#pragma once

#include <cmath>
#include <cstddef>
#include <numbers>
#include <vector>

#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

/// The range of a basis's nodes on each axis.
inline constexpr std::size_t least_order = 2;
inline constexpr std::size_t greatest_order = 24;

/// The zeros of T_count, ascending on [-1/2, 1/2]. The sine makes them symmetric to the last bit.
inline std::vector<double> chebyshev_zeros(std::size_t count) {
  std::vector<double> nodes(count);
  for (std::size_t r = 0; r < count; ++r) {
    nodes[r] = std::sin(std::numbers::pi * (as_double(2 * r + 1) - as_double(count)) / as_double(2 * count)) / 2;
  }
  return nodes;
}

/// The extrema of T_(count - 1), ascending on [-1/2, 1/2].
inline std::vector<double> chebyshev_extrema(std::size_t count) {
  std::vector<double> nodes(count);
  for (std::size_t r = 0; r < count; ++r) {
    nodes[r] = std::sin(std::numbers::pi * (as_double(2 * r + 1) - as_double(count)) / as_double(2 * count - 2)) / 2;
  }
  return nodes;
}

inline std::vector<double> equispaced_nodes(std::size_t count) {
  std::vector<double> nodes(count);
  for (std::size_t r = 0; r < count; ++r) {
    nodes[r] = (as_double(2 * r + 1) - as_double(count)) / as_double(2 * count - 2);
  }
  return nodes;
}

}  // namespace swallowtail::detail
