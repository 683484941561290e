#pragma once

#include <cstddef>
#include <type_traits>
#include <utility>

#include <swallowtail/kernel/node.hpp>
#include <swallowtail/kernel/operations.hpp>
#include <swallowtail/kernel/shape.hpp>
#include <swallowtail/kernel/structure.hpp>

namespace swallowtail::detail {

/// 1 / e, as a reciprocal root where it can be, which is the faster.
template <class E>
constexpr auto reciprocal(const E& e) {
  if constexpr (std::is_same_v<E, constant<double>>) {
    return constant{1 / e.value};
  } else if constexpr (applies<E, op::sqrt> && !is_complex_valued<E>) {
    return make_node(op::inverse_sqrt{}, operand<0>(e));
  } else {
    return make_node(op::divide{}, constant{1.0}, e);
  }
}

/// Rewrites a formula in coordinates, constants and operations on numbers, which is all that later stages know.
/// `at<Axis>` gives one component of a vector, and the whole of a number.
template <class Space>
struct lowering {
  template <std::size_t Axis, class T>
  static constexpr auto at(const constant<T>& e) {
    return e;
  }

  template <std::size_t Axis, std::size_t Size>
  static constexpr auto at(const constant_vector<Size>& e) {
    return constant{e.values[Size == 1 ? 0 : Axis]};
  }

  template <std::size_t Axis, side Side>
  static constexpr auto at(const variable<Side>& /*e*/) {
    return coordinate < Side, Space::dim(Side) == 1 ? 0 : Axis > {};
  }

  template <std::size_t Axis, class Operation, class... Operands>
  static constexpr auto at(const node<Operation, Operands...>& e) {
    return hana::unpack(e.operands, [&](const auto&... operands) { return rewrite<Axis>(e.operation, operands...); });
  }

 private:
  template <std::size_t Axis, class Operation, class... Operands>
  static constexpr auto rewrite(const Operation& operation, const Operands&... operands) {
    return make_node(operation, at<Axis>(operands)...);
  }

  /// Division is slow, so it becomes a product wherever the reciprocal is cheap or leaves the loop over pairs.
  template <std::size_t Axis, class A, class B>
  static constexpr auto rewrite(const op::divide& operation, const A& a, const B& b) {
    using inverse = decltype(reciprocal(at<0>(b)));
    if constexpr (applies<inverse, op::inverse_sqrt> || !structure_of<inverse>.is_mixed()) {
      return make_node(op::times{}, at<Axis>(a), reciprocal(at<0>(b)));
    } else {
      return make_node(operation, at<Axis>(a), at<0>(b));
    }
  }

  template <std::size_t Axis, std::size_t Chosen, class V>
  static constexpr auto rewrite(const op::component<Chosen>& /*operation*/, const V& v) {
    return at<Chosen>(v);
  }

  template <std::size_t Axis, class A, class B>
  static constexpr auto rewrite(const op::dot& /*operation*/, const A& a, const B& b) {
    return sum<shape_in<A, Space>.size>([&]<std::size_t D>() { return make_node(op::times{}, at<D>(a), at<D>(b)); });
  }

  template <std::size_t Axis, class V>
  static constexpr auto rewrite(const op::squared_norm& /*operation*/, const V& v) {
    return sum<shape_in<V, Space>.size>([&]<std::size_t D>() {
      if constexpr (is_complex_valued<decltype(at<D>(v))>) {
        return make_node(op::square{}, make_node(op::abs{}, at<D>(v)));
      } else {
        return make_node(op::square{}, at<D>(v));
      }
    });
  }

  template <std::size_t Axis, class V>
  static constexpr auto rewrite(const op::norm& /*operation*/, const V& v) {
    if constexpr (shape_in<V, Space>.size == 1) {
      return make_node(op::abs{}, at<0>(v));
    } else {
      return make_node(op::sqrt{}, rewrite<0>(op::squared_norm{}, v));
    }
  }

  template <std::size_t Axis, class K>
  static constexpr auto rewrite(const op::zero_on_diagonal& /*operation*/, const K& kernel) {
    return on_both_points(op::mask_diagonal{}, at<0>(kernel));
  }

  template <std::size_t Axis, class Function, bool TakesBatches>
  static constexpr auto rewrite(const op::custom<Function, TakesBatches>& custom) {
    using real = typename Space::real;
    return on_both_points(
        op::call<Function, TakesBatches, real, Space::dim(side::target), Space::dim(side::source)>{custom.function});
  }

  template <std::size_t Count, class Term>
  static constexpr auto sum(const Term& term) {
    if constexpr (Count == 1) {
      return term.template operator()<0>();
    } else {
      return make_node(op::plus{}, sum<Count - 1>(term), term.template operator()<Count - 1>());
    }
  }

  template <class Operation, class... Leading>
  static constexpr auto on_both_points(const Operation& operation, const Leading&... leading) {
    return [&]<std::size_t... X, std::size_t... Y>(std::index_sequence<X...>, std::index_sequence<Y...>) {
      return make_node(operation, leading..., coordinate<side::target, X>{}..., coordinate<side::source, Y>{}...);
    }(std::make_index_sequence<Space::dim(side::target)>{}, std::make_index_sequence<Space::dim(side::source)>{});
  }
};

template <class Space, class E>
constexpr auto lower(const E& e) {
  return lowering<Space>::template at<0>(e);
}

}  // namespace swallowtail::detail
