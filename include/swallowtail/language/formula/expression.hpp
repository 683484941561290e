#pragma once

#include <algorithm>
#include <array>
#include <boost/hana/basic_tuple.hpp>
#include <boost/hana/for_each.hpp>
#include <cstddef>
#include <string>
#include <type_traits>

#include <swallowtail/geometry/views.hpp>
#include <swallowtail/support/scalar.hpp>

/// The expression template: a formula as the user wrote it, with its tree in its type and its numbers in its value.
namespace swallowtail {

template <class Root>
struct formula;

namespace detail {

namespace hana = boost::hana;

/// The whole of x or y.
template <side Side>
struct variable {};

/// The numbers that x or y carries.
template <side Side>
struct carried_data {};

template <std::size_t Size>
struct identity_matrix {};

/// A double or a complex double.
template <class T>
struct constant {
  T value;
};
template <class T>
constant(T) -> constant<T>;

/// A real number by which formulas can be differentiated.
template <std::size_t Index>
struct indexed_parameter {
  double value;
};

/// What the graph knows a parameter by. Other numbers have the label zero.
template <std::size_t Index>
inline constexpr std::size_t label_of = Index + 1;

template <std::size_t Size>
struct constant_vector {
  std::array<double, Size> values;
};

/// The user's function of two points.
template <class Function, bool TakesBatches>
struct user_code {
  Function function;
};

/// The user's function of the indices of two points, whose entries have the type `Value`.
template <class Function, class Value>
struct user_entries {
  Function function;
};

/// The user's function of one real number.
template <class Function>
struct named_function {
  Function function;
  std::string name;
};

/// The options of one `with`.
template <class... Options>
struct attached_options {
  hana::basic_tuple<Options...> options;
};

/// language/plan/attached.hpp defines this. Its member `holds` says whether `with` takes these options.
template <class... Options>
struct attached_check;

/// An operation on operands that it holds by value.
template <class Operation, class... Operands>
struct node {
  hana::basic_tuple<Operands...> operands;
};

template <class Part>
inline constexpr bool has_attached_options = false;
template <class... Options>
inline constexpr bool has_attached_options<attached_options<Options...>> = true;
template <class Operation, class... Operands>
inline constexpr bool has_attached_options<node<Operation, Operands...>> =
    std::disjunction_v<std::bool_constant<has_attached_options<Operands>>...>;

/// Calls visit(value) for each number and each user's function, from left to right. The type does not hold these
/// values, and their order numbers the slots of the formula's graph.
template <class Leaf, class Visit>
constexpr void for_each_slot(const Leaf& leaf, const Visit& visit) {
  if constexpr (requires { leaf.operands; }) {
    hana::for_each(leaf.operands, [&](const auto& operand) { detail::for_each_slot(operand, visit); });
  } else if constexpr (requires { leaf.values; }) {
    for (const double value : leaf.values) visit(value);
  } else if constexpr (requires { leaf.value; }) {
    visit(leaf.value);
  } else if constexpr (requires { leaf.function; }) {
    visit(leaf);
  }
}

template <class T>
inline constexpr bool is_formula = false;
template <class Root>
inline constexpr bool is_formula<formula<Root>> = true;

template <class T>
inline constexpr bool is_parameter = false;
template <std::size_t Index>
inline constexpr bool is_parameter<formula<indexed_parameter<Index>>> = true;

template <class Root>
constexpr const Root& root_of(const formula<Root>& e) {
  return e.root;
}

template <Number T>
constexpr auto root_of(const T& value) {
  return constant{static_cast<scalar_of<double, is_complex<T>>>(value)};
}

template <Precision Real, std::size_t Size>
constexpr auto root_of(const std::array<Real, Size>& values) {
  constant_vector<Size> result{};
  std::copy(values.begin(), values.end(), result.values.begin());
  return result;
}

template <class T>
concept Operand = requires(const T& value) { detail::root_of(value); };

/// Formulas, numbers and arrays, of which one at least is a formula.
template <class... Ts>
concept Operands = (Operand<Ts> && ...) && (is_formula<Ts> || ...);

template <class Operation, Operand... Given>
constexpr auto formula_of(const Given&... operands) {
  using root = node<Operation, std::remove_cvref_t<decltype(detail::root_of(operands))>...>;
  return formula<root>{root{decltype(root::operands)(detail::root_of(operands)...)}};
}

}  // namespace detail

template <class T>
concept Formula = detail::is_formula<std::remove_cvref_t<T>>;

}  // namespace swallowtail
