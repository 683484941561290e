#pragma once

#include <array>
#include <cstddef>

#include <swallowtail/geometry/views.hpp>
#include <swallowtail/support/constexpr_list.hpp>

namespace swallowtail::detail {

/// An entry of a matrix kernel that is not zero: one of the kernel's values, or minus that.
struct entry_place {
  std::array<std::size_t, 2> component;  ///< These are its row and its column.
  std::size_t value;
  double sign;

  [[nodiscard]] constexpr std::size_t on(side which) const { return component[index_of(which)]; }
};

/// How the values of a kernel at one pair of points make up a small matrix. By default it is one number.
struct matrix_layout {
  std::size_t rows = 1;
  std::size_t columns = 1;
  std::size_t values = 1;
  constexpr_list<entry_place> places{entry_place{{0, 0}, 0, 1}};

  /// The operator's rows for each target, or its columns for each source.
  [[nodiscard]] constexpr std::size_t on(side which) const { return which == side::target ? rows : columns; }
  [[nodiscard]] constexpr bool is_scalar() const { return rows * columns == 1; }
};

}  // namespace swallowtail::detail
