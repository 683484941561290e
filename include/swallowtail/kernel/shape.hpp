#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <initializer_list>
#include <type_traits>

#include <swallowtail/geometry/box.hpp>
#include <swallowtail/kernel/node.hpp>
#include <swallowtail/kernel/operations.hpp>

namespace swallowtail::detail {

/// Where a formula is evaluated.
template <class Real, std::size_t TargetDim, std::size_t SourceDim>
struct space {
  using real = Real;
  static constexpr std::size_t dim(side which) { return which == side::target ? TargetDim : SourceDim; }
};

enum class fault { none, axis_past_dimension, sizes_differ, vector_for_number, custom_not_callable };

/// How many components a formula has in some space, or what is wrong with it there.
struct shape {
  std::size_t size = 1;
  fault problem = fault::none;
};

constexpr shape faulty(fault problem) { return {1, problem}; }

template <class Space, class Operation>
constexpr shape result_shape(std::type_identity<Operation> /*operation*/, std::size_t a, std::size_t b = 1) {
  using std::is_same_v;
  if (is_same_v<Operation, op::norm> || is_same_v<Operation, op::squared_norm>) return {};
  if (is_same_v<Operation, op::dot>) return a == b ? shape{} : faulty(fault::sizes_differ);
  if (is_same_v<Operation, op::negate>) return {a};
  if (is_same_v<Operation, op::plus> || is_same_v<Operation, op::minus>) {
    return a == b || a == 1 || b == 1 ? shape{std::max(a, b)} : faulty(fault::sizes_differ);
  }
  if (is_same_v<Operation, op::times> && (a == 1 || b == 1)) return {a * b};
  if (is_same_v<Operation, op::divide> && b == 1) return {a};
  if (is_same_v<Operation, op::zero_on_diagonal> && Space::dim(side::target) != Space::dim(side::source)) {
    return faulty(fault::sizes_differ);
  }
  return a == 1 && b == 1 ? shape{} : faulty(fault::vector_for_number);
}

template <class Space, std::size_t Axis>
constexpr shape result_shape(std::type_identity<op::component<Axis>> /*operation*/, std::size_t size) {
  return Axis < size ? shape{} : faulty(fault::axis_past_dimension);
}

template <class Space, class Function, bool TakesBatches>
constexpr shape result_shape(std::type_identity<op::custom<Function, TakesBatches>> /*operation*/) {
  using target = point<typename Space::real, Space::dim(side::target)>;
  using source = point<typename Space::real, Space::dim(side::source)>;
  if constexpr (std::invocable<const Function&, target&, source&>) {
    if (Number<std::remove_cvref_t<std::invoke_result_t<const Function&, target&, source&>>>) return {};
  }
  return faulty(fault::custom_not_callable);
}

template <class E, class Space>
inline constexpr shape shape_in{};

template <std::size_t Size, class Space>
inline constexpr shape shape_in<constant_vector<Size>, Space>{Size};

template <side Side, class Space>
inline constexpr shape shape_in<variable<Side>, Space>{Space::dim(Side)};

template <class Space, class Operation, class... Shapes>
constexpr shape node_shape(const Shapes&... operands) {
  for (const shape& each : std::initializer_list<shape>{operands...}) {
    if (each.problem != fault::none) return each;
  }
  return result_shape<Space>(std::type_identity<Operation>{}, operands.size...);
}

template <class Operation, class... Operands, class Space>
inline constexpr shape shape_in<node<Operation, Operands...>, Space> =
    node_shape<Space, Operation>(shape_in<Operands, Space>...);

/// Whether a formula is a kernel in a space. If it is not, one static_assert says why.
template <class E, class Space>
constexpr bool check_kernel() {
  constexpr shape result = shape_in<E, Space>;
  constexpr fault problem = result.size == 1 ? result.problem : fault::vector_for_number;
  static_assert(problem != fault::axis_past_dimension,
                "swallowtail: the kernel reads a coordinate past the dimension: in st::plan<Dim>, write st::x[0_c] up "
                "to st::x[Dim - 1], or raise Dim");
  static_assert(problem != fault::sizes_differ,
                "swallowtail: the kernel combines vectors of different dimensions: write it in coordinates, such as "
                "st::x[0_c] * st::y[0_c]");
  static_assert(problem != fault::vector_for_number,
                "swallowtail: the kernel uses a vector where it needs a number: write st::dot(a, b), st::norm(v) or a "
                "coordinate such as st::x[0_c]");
  static_assert(problem != fault::custom_not_callable,
                "swallowtail: st::custom(f) needs f(x, y) to be const, take two st::point<Real, Dim> and return a real "
                "or complex number");
  return problem == fault::none;
}

}  // namespace swallowtail::detail
