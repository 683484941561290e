#pragma once

#include <cstddef>
#include <type_traits>

// xtensor 0.26 moved its headers into folders.
#if __has_include(<xtensor/containers/xtensor.hpp>)
#include <xtensor/containers/xtensor.hpp>
#else
#include <xtensor/xtensor.hpp>
#endif

#include <swallowtail/support/shape.hpp>

namespace swallowtail::detail {

template <class T>
concept Expression = xt::is_xexpression<std::remove_cvref_t<T>>::value;

/// An expression's rank, or -1 where it is known only at run time.
template <Expression E>
inline constexpr std::ptrdiff_t static_rank = xt::static_dimension<typename std::remove_cvref_t<E>::shape_type>::value;

template <Expression E>
std::size_t extent_of(const E& array, std::size_t axis) {
  return static_cast<std::size_t>(array.shape()[axis]);
}

template <Expression E>
array_shape shape_of(const E& array) {
  array_shape result(array.dimension());
  for (std::size_t axis = 0; axis < result.size(); ++axis) result[axis] = extent_of(array, axis);
  return result;
}

/// Element (row, column) of an expression of rank 2, or element `row` of one of rank 1.
template <Expression E>
decltype(auto) element_of(E& array, std::size_t row, std::size_t column) {
  if constexpr (static_rank<E> == 1) {
    return array(row);
  } else if constexpr (static_rank<E> == 2) {
    return array(row, column);
  } else {
    return array.dimension() == 1 ? array(row) : array(row, column);
  }
}

}  // namespace swallowtail::detail
