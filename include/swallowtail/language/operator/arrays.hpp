#pragma once

#include <cstddef>
#include <ranges>
#include <type_traits>

#include <swallowtail/support/scalar.hpp>
#include <swallowtail/support/xtensor.hpp>

/// One way to see the user's vectors and matrices, be they xtensor expressions or contiguous ranges.
namespace swallowtail::detail {

template <class A>
concept NumberRange = !Expression<A> && std::ranges::contiguous_range<A> && Number<std::ranges::range_value_t<A>>;

template <class A>
concept NumberArray =
    NumberRange<A> || (Expression<A> && Number<std::remove_cv_t<typename std::remove_cvref_t<A>::value_type>>);

template <NumberArray A>
class array_access;

template <NumberArray A>
  requires NumberRange<A>
class array_access<A> {
 public:
  using value_type = std::ranges::range_value_t<A>;
  static constexpr std::ptrdiff_t rank = 1;

  explicit array_access(A& array) : array_(array) {}

  [[nodiscard]] std::size_t dimension() const { return 1; }
  [[nodiscard]] std::size_t rows() const { return std::ranges::size(array_); }
  [[nodiscard]] std::size_t columns() const { return 1; }
  [[nodiscard]] array_shape shape() const { return array_shape(1, rows()); }
  [[nodiscard]] decltype(auto) at(std::size_t row, std::size_t /*column*/) const { return row_major()[row]; }
  [[nodiscard]] auto* row_major() const { return std::ranges::data(array_); }

 private:
  A& array_;
};

template <NumberArray A>
  requires Expression<A>
class array_access<A> {
 public:
  using value_type = std::remove_cv_t<typename A::value_type>;
  static constexpr std::ptrdiff_t rank = static_rank<A>;

  explicit array_access(A& array) : array_(array) {}

  [[nodiscard]] std::size_t dimension() const { return array_.dimension(); }
  [[nodiscard]] std::size_t rows() const { return dimension() > 0 ? extent_of(array_, 0) : 0; }
  [[nodiscard]] std::size_t columns() const { return dimension() > 1 ? extent_of(array_, 1) : 1; }
  [[nodiscard]] array_shape shape() const { return shape_of(array_); }
  [[nodiscard]] decltype(auto) at(std::size_t row, std::size_t column) const { return element_of(array_, row, column); }

  /// The elements, if they lie row by row without gaps, and null otherwise.
  [[nodiscard]] auto row_major() const {
    using pointer = std::conditional_t<std::is_const_v<A>, const value_type*, value_type*>;
    if constexpr (has_strides && std::is_lvalue_reference_v<decltype(at(0, 0))>) {
      const auto stride_is = [&](std::size_t axis, std::size_t expected) {
        return extent_of(array_, axis) == 1 || static_cast<std::size_t>(array_.strides()[axis]) == expected;
      };
      const bool dense = dimension() <= 2 && rows() * columns() > 0 && stride_is(0, columns()) &&
                         (dimension() == 1 || stride_is(1, 1));
      // Views of the parts of complex numbers count their strides in other units.
      if (dense && &at(rows() - 1, columns() - 1) == &at(0, 0) + (rows() * columns() - 1)) return pointer{&at(0, 0)};
    }
    return pointer{nullptr};
  }

 private:
  static constexpr bool has_strides = xt::has_data_interface<std::remove_const_t<A>>::value;

  A& array_;
};

/// Float for an array of float or complex float, and double for any other.
template <class Numbers>
using precision_of =
    std::conditional_t<std::is_same_v<real_of<typename array_access<const Numbers>::value_type>, float>, float, double>;

}  // namespace swallowtail::detail
