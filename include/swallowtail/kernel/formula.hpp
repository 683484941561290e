#pragma once

#include <algorithm>
#include <array>
#include <boost/hana/integral_constant.hpp>
#include <complex>
#include <cstddef>
#include <type_traits>
#include <utility>

#include <swallowtail/geometry/box.hpp>
#include <swallowtail/kernel/evaluate.hpp>
#include <swallowtail/kernel/lower.hpp>
#include <swallowtail/kernel/node.hpp>
#include <swallowtail/kernel/operations.hpp>
#include <swallowtail/kernel/shape.hpp>

namespace swallowtail {

namespace literals {
using namespace boost::hana::literals;  // this is the re-export
}  // namespace literals

/// An expression in the target x and the source y. Its type is the expression's tree; write `auto` for it.
template <class Root>
struct formula {
  Root root;  ///< not for users

  /// A component of a vector: st::x[0_c].
  template <class Index, Index Axis>
  constexpr auto operator[](boost::hana::integral_constant<Index, Axis> /*axis*/) const {
    const auto chosen = detail::make_node(detail::op::component<static_cast<std::size_t>(Axis)>{}, root);
    return formula<std::remove_const_t<decltype(chosen)>>{chosen};
  }

  /// The kernel's value for one pair of points.
  template <detail::Precision Real, std::size_t TargetDim, std::size_t SourceDim>
  auto operator()(const point<Real, TargetDim>& target, const point<Real, SourceDim>& source) const {
    using space = detail::space<Real, TargetDim, SourceDim>;
    if constexpr (detail::check_kernel<Root, space>()) return entry_of(detail::lower<space>(root), target, source);
  }
};
template <class Root>
formula(Root) -> formula<Root>;

/// The target.
inline constexpr formula<detail::variable<detail::side::target>> x{};
/// The source.
inline constexpr formula<detail::variable<detail::side::source>> y{};

namespace detail {

template <class T>
inline constexpr bool is_formula = false;
template <class Root>
inline constexpr bool is_formula<formula<Root>> = true;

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

template <class A, class B>
concept OperandPair = Operand<A> && Operand<B> && (is_formula<A> || is_formula<B>);

template <class Operation, Operand... Operands>
constexpr auto formula_of(Operation operation, const Operands&... operands) {
  return formula{make_node(std::move(operation), root_of(operands)...)};
}

}  // namespace detail

template <class T>
concept Formula = detail::is_formula<std::remove_cvref_t<T>>;

template <class A, class B>
  requires detail::OperandPair<A, B>
constexpr auto operator+(const A& a, const B& b) {
  return detail::formula_of(detail::op::plus{}, a, b);
}

template <class A, class B>
  requires detail::OperandPair<A, B>
constexpr auto operator-(const A& a, const B& b) {
  return detail::formula_of(detail::op::minus{}, a, b);
}

/// Between kernels, the Hadamard product.
template <class A, class B>
  requires detail::OperandPair<A, B>
constexpr auto operator*(const A& a, const B& b) {
  return detail::formula_of(detail::op::times{}, a, b);
}

template <class A, class B>
  requires detail::OperandPair<A, B>
constexpr auto operator/(const A& a, const B& b) {
  return detail::formula_of(detail::op::divide{}, a, b);
}

template <class A, class B>
  requires detail::OperandPair<A, B>
constexpr auto dot(const A& a, const B& b) {
  return detail::formula_of(detail::op::dot{}, a, b);
}

constexpr auto operator-(const Formula auto& e) { return detail::formula_of(detail::op::negate{}, e); }

/// The Euclidean norm.
constexpr auto norm(const Formula auto& v) { return detail::formula_of(detail::op::norm{}, v); }
constexpr auto squared_norm(const Formula auto& v) { return detail::formula_of(detail::op::squared_norm{}, v); }

constexpr auto exp(const Formula auto& e) { return detail::formula_of(detail::op::exp{}, e); }
constexpr auto log(const Formula auto& e) { return detail::formula_of(detail::op::log{}, e); }
constexpr auto sqrt(const Formula auto& e) { return detail::formula_of(detail::op::sqrt{}, e); }
constexpr auto sin(const Formula auto& e) { return detail::formula_of(detail::op::sin{}, e); }
constexpr auto cos(const Formula auto& e) { return detail::formula_of(detail::op::cos{}, e); }
constexpr auto abs(const Formula auto& e) { return detail::formula_of(detail::op::abs{}, e); }

/// exp(2 pi i turns)
constexpr auto cis2pi(const Formula auto& turns) { return detail::formula_of(detail::op::cis2pi{}, turns); }

template <class Exponent>
  requires std::is_arithmetic_v<Exponent>
constexpr auto pow(const Formula auto& base, Exponent exponent) {
  return detail::formula_of(detail::op::power{static_cast<double>(exponent)}, base);
}

/// Pairs with x == y contribute nothing, whatever the kernel is there.
constexpr auto zero_on_diagonal(const Formula auto& kernel) {
  return detail::formula_of(detail::op::zero_on_diagonal{}, kernel);
}

/// The user's code: function(x, y) gets two points and returns a real or complex number.
template <std::copy_constructible Function>
constexpr auto custom(Function function) {
  return detail::formula_of(detail::op::custom<Function, false>{std::move(function)});
}

/// The same for a generic function that also takes points whose coordinates are xsimd batches.
template <std::copy_constructible Function>
constexpr auto custom_simd(Function function) {
  return detail::formula_of(detail::op::custom<Function, true>{std::move(function)});
}

}  // namespace swallowtail
