#pragma once

#include <complex>
#include <cstddef>

#include <swallowtail/kernel/node.hpp>
#include <swallowtail/simd/split_complex.hpp>

namespace swallowtail::detail {

/// The value of a lowered formula on lanes of type T: doubles or batches. `x` and `y` give coordinates by index.
template <class T>
struct evaluator {
  static T value(const constant<double>& e, const auto& /*x*/, const auto& /*y*/) { return T(e.value); }

  static split_complex<T> value(const constant<std::complex<double>>& e, const auto& /*x*/, const auto& /*y*/) {
    return {T(e.value.real()), T(e.value.imag())};
  }

  template <side Side, std::size_t Axis>
  static T value(const coordinate<Side, Axis>& /*e*/, const auto& x, const auto& y) {
    if constexpr (Side == side::target) {
      return T(x[Axis]);
    } else {
      return T(y[Axis]);
    }
  }

  template <class Operation, class... Operands>
  static auto value(const node<Operation, Operands...>& e, const auto& x, const auto& y) {
    return combine(e, x, y, std::index_sequence_for<Operands...>{});
  }

 private:
  template <std::size_t... Index>
  static auto combine(const auto& e, const auto& x, const auto& y, std::index_sequence<Index...> /*operands*/) {
    return e.operation(value(operand<Index>(e), x, y)...);
  }
};

/// One entry of a kernel, as a double or a complex double.
template <class E>
auto entry_of(const E& e, const auto& x, const auto& y) {
  const auto value = evaluator<double>::value(e, x, y);
  if constexpr (is_split_complex<std::remove_const_t<decltype(value)>>) {
    return std::complex(value.re, value.im);
  } else {
    return value;
  }
}

template <class E>
inline constexpr bool is_complex_valued =
    is_complex<decltype(entry_of(std::declval<E>(), std::declval<const double*>(), std::declval<const double*>()))>;

}  // namespace swallowtail::detail
