#pragma once

#include <boost/hana/integral_constant.hpp>
#include <concepts>
#include <cstddef>
#include <string>
#include <utility>

#include <swallowtail/geometry/box.hpp>
#include <swallowtail/language/formula/compile.hpp>
#include <swallowtail/language/formula/expression.hpp>
#include <swallowtail/language/formula/functions.hpp>

namespace swallowtail {

namespace literals {
using namespace boost::hana::literals;  // this is the re-export
}  // namespace literals

/// An expression in the target x and the source y. Its type is the expression's tree; write `auto` for it.
template <class Root>
struct formula {
  Root root;  ///< It is not part of the public interface.

  /// A component of a vector, st::x[0_c], or a row of a matrix.
  template <class Index, Index Axis>
  constexpr auto operator[](boost::hana::integral_constant<Index, Axis> /*axis*/) const {
    return detail::formula_of<detail::op::component<static_cast<std::size_t>(Axis)>>(*this);
  }

  /// The same formula, with a method or an engine, a basis, an order and a rule of its own. They hold for this factor
  /// or summand, before those of the plan.
  template <class... Options>
  [[nodiscard]] constexpr auto with(const Options&... options) const {
    if constexpr (detail::attached_check<Options...>::value) {
      using pack = detail::attached_options<Options...>;
      using marked = detail::node<detail::op::with, Root, pack>;
      return formula<marked>{marked{decltype(marked::operands)(root, pack{decltype(pack::options)(options...)})}};
    } else {
      return *this;
    }
  }

  /// The kernel's value for one pair of points. That of a vector or a matrix is a std::array, row by row.
  template <detail::Precision Real, std::size_t TargetDim, std::size_t SourceDim>
  auto operator()(const point<Real, TargetDim>& target, const point<Real, SourceDim>& source) const {
    using space = detail::space<Real, TargetDim, SourceDim>;
    if constexpr (detail::check_kernel<Root, space>()) return detail::entry_of<space>(root, target, source);
  }
};

template <class Root>
formula(Root) -> formula<Root>;

/// The target.
inline constexpr formula<detail::variable<detail::side::target>> x{};

/// The source.
inline constexpr formula<detail::variable<detail::side::source>> y{};

/// The numbers that the target carries, and those of the source: see st::with_data.
inline constexpr formula<detail::carried_data<detail::side::target>> x_data{};
inline constexpr formula<detail::carried_data<detail::side::source>> y_data{};

template <std::size_t Size>
  requires(Size > 0)
inline constexpr formula<detail::identity_matrix<Size>> eye{};

/// The exact gradient of a number by the target, or the Jacobian of a vector, with a row for each component.
constexpr auto grad_x(const Formula auto& kernel) {
  return detail::formula_of<detail::op::gradient<detail::side::target>>(kernel);
}
/// The same by the source.
constexpr auto grad_y(const Formula auto& kernel) {
  return detail::formula_of<detail::op::gradient<detail::side::source>>(kernel);
}

constexpr auto transpose(const Formula auto& matrix) { return detail::formula_of<detail::op::transpose>(matrix); }

/// The sum of the diagonal of a square matrix. That of a Jacobian is the divergence.
constexpr auto trace(const Formula auto& matrix) { return detail::formula_of<detail::op::trace>(matrix); }

/// Numbers, vectors or matrices of one width, one above the other.
template <class First, class... Rest>
  requires detail::Operands<First, Rest...>
constexpr auto stack(const First& first, const Rest&... rest) {
  if constexpr (sizeof...(Rest) == 0) {
    return first;
  } else {
    return detail::formula_of<detail::op::stack>(first, swallowtail::stack(formula{detail::root_of(rest)}...));
  }
}

/// The matrix with entries u[a] v[b].
template <class U, class V>
  requires detail::Operands<U, V>
constexpr auto outer(const U& u, const V& v) {
  return detail::formula_of<detail::op::outer>(u, v);
}

/// The cross product of two vectors in space. In the plane it is a number.
template <class U, class V>
  requires detail::Operands<U, V>
constexpr auto cross(const U& u, const V& v) {
  return detail::formula_of<detail::op::cross>(u, v);
}

/// The dot product of two vectors, or the product of a matrix with a vector or a matrix. Nothing is conjugated.
template <class A, class B>
  requires detail::Operands<A, B>
constexpr auto dot(const A& a, const B& b) {
  return detail::formula_of<detail::op::dot>(a, b);
}

/// The Euclidean norm.
constexpr auto norm(const Formula auto& v) { return detail::formula_of<detail::op::norm>(v); }

constexpr auto squared_norm(const Formula auto& v) { return detail::formula_of<detail::op::squared_norm>(v); }

/// The user's code: function(x, y) gets two points and returns a real or complex number.
template <std::copy_constructible Function>
constexpr auto custom(Function function) {
  return formula{detail::user_code<Function, false>{std::move(function)}};
}

/// The user's function of one real number, which the result applies to a formula. Plans evaluate a fit of it, and so
/// have its derivatives and bounds. It may return a complex number.
template <std::copy_constructible Function>
auto function(Function f, std::string name = "function") {
  constexpr bool is_function =
      requires(const Function& given) { requires detail::Number<std::remove_cvref_t<decltype(given(1.0))>>; };
  static_assert(
      is_function,
      "swallowtail: st::function(f, name) needs f(t) to be const, take one double and return a real or complex number");
  return [named = detail::named_function<Function>{std::move(f), std::move(name)}]<class Root>(
             const formula<Root>& argument) {
    using applied = detail::node<detail::op::function, Root, detail::named_function<Function>>;
    return formula<applied>{applied{decltype(applied::operands)(argument.root, named)}};
  };
}

/// Like st::custom, for a generic function that also takes points whose coordinates are xsimd batches.
template <std::copy_constructible Function>
constexpr auto custom_simd(Function function) {
  return formula{detail::user_code<Function, true>{std::move(function)}};
}

}  // namespace swallowtail
