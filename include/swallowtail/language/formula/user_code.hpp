#pragma once

#include <complex>
#include <concepts>
#include <cstddef>
#include <type_traits>

#include <swallowtail/geometry/box.hpp>
#include <swallowtail/language/formula/expression.hpp>
#include <swallowtail/language/formula/source.hpp>
#include <swallowtail/simd/elementary.hpp>

/// Calls of st::custom and st::custom_simd.
namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// Calls the function on one pair of points, which it sees in the plan's precision.
template <class Space, class Function>
auto call_on_numbers(const Function& function, const auto& target_at, const auto& source_at) {
  using real = typename Space::real;
  point<real, Space::dim(side::target)> target;
  point<real, Space::dim(side::source)> source;
  for (std::size_t axis = 0; axis < target.size(); ++axis) target[axis] = static_cast<real>(target_at(axis));
  for (std::size_t axis = 0; axis < source.size(); ++axis) source[axis] = static_cast<real>(source_at(axis));
  const auto value = function(target, source);
  return number_cast<scalar_of<double, is_complex<std::remove_const_t<decltype(value)>>>>(value);
}

template <class Space, class Function>
void fill_by_numbers(const Function& function, side row_side, point_view rows, point_view columns, tile_view out) {
  const bool by_targets = row_side == side::target;
  for (std::size_t j = 0; j < columns.count; ++j) {
    for (std::size_t i = 0; i < rows.count; ++i) {
      const point_view target = by_targets ? rows.one(i) : columns.one(j);
      const point_view source = by_targets ? columns.one(j) : rows.one(i);
      const auto value = call_on_numbers<Space>(
          function, [&](std::size_t axis) { return target.at(axis, 0); },
          [&](std::size_t axis) { return source.at(axis, 0); });
      out.re[j * out.stride + i] = std::real(value);
      if constexpr (is_complex<std::remove_const_t<decltype(value)>>) out.im[j * out.stride + i] = value.imag();
    }
  }
}

/// The tile's batches may be narrower than this file's, so nothing is stored past the last row.
template <class Space, side Rows, class Function>
[[gnu::flatten]] void fill_by_batches(const Function& function, point_view rows, point_view columns, tile_view out) {
  using vector = batch<double>;
  point<vector, Space::dim(Rows)> row;
  point<vector, Space::dim(other(Rows))> column;
  for (std::size_t i = 0; i < rows.count; i += lanes<double>) {
    const std::size_t count = rows.count - i;
    for (std::size_t axis = 0; axis < row.size(); ++axis)
      row[axis] = load_some(rows.data + axis * rows.stride + i, count);
    for (std::size_t j = 0; j < columns.count; ++j) {
      for (std::size_t axis = 0; axis < column.size(); ++axis) column[axis] = vector(columns.at(axis, j));
      const auto value = [&](auto own_row, auto own_column) {
        if constexpr (Rows == side::target) {
          return function(own_row, own_column);
        } else {
          return function(own_column, own_row);
        }
      }(row, column);
      if constexpr (is_complex<typename std::remove_const_t<decltype(value)>> ||
                    std::same_as<decltype(value), const xsimd::batch<std::complex<double>>>) {
        store_some(out.re + j * out.stride + i, vector(value.real()), count);
        store_some(out.im + j * out.stride + i, vector(value.imag()), count);
      } else {
        store_some(out.re + j * out.stride + i, vector(value), count);
      }
    }
  }
}

template <class Space, class Function, bool TakesBatches>
user_function erased(const user_code<Function, TakesBatches>& code) {
  const auto fill = [function = code.function](side row_side, point_view rows, point_view columns, tile_view out) {
    if constexpr (!TakesBatches) {
      fill_by_numbers<Space>(function, row_side, rows, columns, out);
    } else if (row_side == side::target) {
      fill_by_batches<Space, side::target>(function, rows, columns, out);
    } else {
      fill_by_batches<Space, side::source>(function, rows, columns, out);
    }
  };
  return {fill, TakesBatches};
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
