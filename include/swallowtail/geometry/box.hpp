#pragma once

#include <array>
#include <cstddef>

namespace swallowtail {

/// What a user's kernel gets for a target and for a source.
template <class Real, std::size_t Dim>
using point = std::array<Real, Dim>;

/// What an admissibility rule gets for a cluster of points.
template <class Real, std::size_t Dim>
struct box {
  point<Real, Dim> lower;
  point<Real, Dim> upper;
};

}  // namespace swallowtail
