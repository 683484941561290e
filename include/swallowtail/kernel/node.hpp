#pragma once

#include <array>
#include <boost/hana/at.hpp>
#include <boost/hana/basic_tuple.hpp>
#include <boost/hana/unpack.hpp>
#include <complex>
#include <cstddef>
#include <type_traits>
#include <utility>

#include <swallowtail/geometry/point_set.hpp>

namespace swallowtail::detail {

namespace hana = boost::hana;

/// The whole of x or y.
template <side Side>
struct variable {};

template <side Side, std::size_t Axis>
struct coordinate {};

/// A double or a complex double.
template <class T>
struct constant {
  T value;
};
template <class T>
constant(T) -> constant<T>;

template <std::size_t Size>
struct constant_vector {
  std::array<double, Size> values;
};

/// An operation on operands that it holds by value.
template <class Operation, class... Operands>
struct node {
  Operation operation;
  hana::basic_tuple<Operands...> operands;
};

template <class Operation, class... Operands>
constexpr node<Operation, Operands...> make_node(Operation operation, Operands... operands) {
  return {std::move(operation), hana::basic_tuple<Operands...>(std::move(operands)...)};
}

template <std::size_t Index, class Node>
constexpr const auto& operand(const Node& parent) {
  return hana::at_c<Index>(parent.operands);
}

/// Whether a formula's outermost operation is one of some.
template <class E, class... Operations>
inline constexpr bool applies = false;
template <class Operation, class... Operands, class... Operations>
inline constexpr bool applies<node<Operation, Operands...>, Operations...> =
    (std::is_same_v<Operation, Operations> || ...);

template <class E>
concept Compound = requires(const E& e) { e.operands; };

}  // namespace swallowtail::detail
