#pragma once

#include <boost/hana/for_each.hpp>
#include <cmath>
#include <cstddef>
#include <type_traits>

#include <swallowtail/language/formula/formula.hpp>

namespace swallowtail {

/// A real number that stands in a formula, and by which the formula can be differentiated. The index tells the
/// parameters of one formula apart.
template <std::size_t Index>
auto parameter(double value) {
  if (!std::isfinite(value)) throw input_error(detail::text("st::parameter<", Index, "> is not finite: it is ", value));
  return formula{detail::indexed_parameter<Index>{value}};
}

namespace detail {

/// Two values under one index would be differentiated as one parameter.
template <class Part, std::size_t Index>
void require_one_value(const Part& part, const indexed_parameter<Index>& given) {
  if constexpr (requires { part.operands; }) {
    hana::for_each(part.operands, [&](const auto& operand) { detail::require_one_value(operand, given); });
  } else if constexpr (std::is_same_v<Part, indexed_parameter<Index>>) {
    if (part.value != given.value) {
      throw input_error(text("st::parameter<", Index, "> is ", given.value, ", but in the kernel it is ", part.value,
                             ": give each parameter an index of its own"));
    }
  }
}

template <class... Given>
constexpr bool check_parameters() {
  static_assert((is_parameter<Given> && ...),
                "swallowtail: a derivative is taken by a parameter: write auto p = st::parameter<0>(value), and use p "
                "in the kernel");
  return (is_parameter<Given> && ...);
}

template <std::size_t Index>
constexpr std::size_t label_for(const formula<indexed_parameter<Index>>& /*given*/) {
  return label_of<Index>;
}

template <class Root, std::size_t Index>
auto derivative_by(const formula<Root>& kernel, const formula<indexed_parameter<Index>>& given) {
  require_one_value(kernel.root, given.root);
  return formula_of<op::by_parameter<label_of<Index>>>(kernel);
}

}  // namespace detail

/// The exact derivative of a formula by one of its parameters.
template <class Parameter>
auto derivative(const Formula auto& kernel, const Parameter& by) {
  if constexpr (detail::check_parameters<Parameter>()) return detail::derivative_by(kernel, by);
}

}  // namespace swallowtail
