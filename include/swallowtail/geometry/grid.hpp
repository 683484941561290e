#pragma once

#include <array>
#include <cstddef>

namespace swallowtail {

/// The points first + index * step with index < count on each axis, the last axis fastest.
template <std::size_t Dim, class Real = double>
struct grid {
  std::array<Real, Dim> first;
  std::array<Real, Dim> step;
  std::array<std::size_t, Dim> count;
};

}  // namespace swallowtail
