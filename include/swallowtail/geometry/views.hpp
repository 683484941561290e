#pragma once

#include <algorithm>
#include <cstddef>

#include <swallowtail/support/scalar.hpp>

/// Views of arrays, which the front end, the methods and the microkernels hand to each other.
namespace swallowtail::detail {

/// The most axes that trees and tensors have.
inline constexpr std::size_t greatest_dim = 4;

enum class side { target, source };

constexpr side other(side which) { return which == side::target ? side::source : side::target; }

/// The index of a side in an array of two.
constexpr std::size_t index_of(side which) { return which == side::target ? 0 : 1; }

/// Axis d of point i is at data[d * stride + i].
struct point_view {
  const double* data = nullptr;
  std::size_t stride = 0;
  std::size_t count = 0;

  [[nodiscard]] double at(std::size_t axis, std::size_t i) const { return data[axis * stride + i]; }
  [[nodiscard]] point_view part(index_range range) const { return {data + range.begin, stride, range.size()}; }
  [[nodiscard]] point_view one(std::size_t i) const { return part({i, i + 1}); }
};

/// A block of kernel values, with entry (i, j) at [j * stride + i]. Columns are padded to whole SIMD batches by
/// repeating their last row. `im` is the second plane, which a real scalar kernel does not have. A matrix kernel has
/// further planes at equal distances: one for each real value, or two for each complex one.
struct tile_view {
  double* re;
  double* im;
  std::size_t stride;

  [[nodiscard]] double* plane(std::size_t k) const {
    return k == 0 ? re : im + static_cast<std::ptrdiff_t>(k - 1) * (im - re);
  }
  /// The part of the tile from an offset on, for a kernel with that many planes.
  [[nodiscard]] tile_view from(std::size_t at, std::size_t planes) const {
    return {re + at, planes > 1 ? im + at : nullptr, stride};
  }
};

/// A structure of arrays, with component c of point i at [c * stride + i]. The real and imaginary parts of a number are
/// neighbouring components. Arrays that receive sums are padded to whole batches.
template <class T>
struct planes {
  T* data;
  std::size_t stride;
  std::size_t components;

  [[nodiscard]] planes from(std::size_t point) const { return {data + point, stride, components}; }
  [[nodiscard]] T& at(std::size_t component, std::size_t point) const { return data[component * stride + point]; }
  /// The k-th group of `length` consecutive components.
  [[nodiscard]] planes run(std::size_t k, std::size_t length) const {
    return {data + k * length * stride, stride, length};
  }
  [[nodiscard]] planes<const T> read_only() const { return {data, stride, components}; }
};

/// Whether all values of some points are zero. A box of such points has no field, and needs no work.
template <class Real>
bool is_silent(planes<Real> values, index_range points) {
  for (std::size_t c = 0; c < values.components; ++c) {
    const Real* const first = &values.at(c, points.begin);
    if (std::any_of(first, first + points.size(), [](Real value) { return value != 0; })) return false;
  }
  return true;
}

}  // namespace swallowtail::detail
