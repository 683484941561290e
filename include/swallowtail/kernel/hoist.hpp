#pragma once

#include <array>
#include <cstddef>
#include <utility>

#include <swallowtail/kernel/evaluate.hpp>
#include <swallowtail/kernel/node.hpp>
#include <swallowtail/kernel/structure.hpp>
#include <swallowtail/simd/batch.hpp>

namespace swallowtail::detail {

struct nothing_hoisted {};

/// The values of the largest parts of a formula that read one side alone, in a tuple shaped like the formula.
/// They are computed once for a point, outside the loop over pairs.
template <side Side, class T, class E>
auto hoist(const E& e, const auto& point) {
  if constexpr (!structure_of<E>.reads(Side)) {
    return nothing_hoisted{};
  } else if constexpr (!structure_of<E>.is_mixed()) {
    return evaluator<T>::value(e, point, point);
  } else {
    return hana::unpack(e.operands, [&](const auto&... operands) {
      return hana::make_basic_tuple(hoist<Side, T>(operands, point)...);
    });
  }
}

/// The rest of the formula, on batches, from what was hoisted on each side. One batch is a chain of instructions that
/// wait on each other, so `Ways` of them go through each node together.
template <std::size_t Ways>
struct joiner {
  using vector = batch<double>;

  template <class E, class X, class Y>
  static auto values(const E& e, const std::array<const X*, Ways>& of_x, const std::array<const Y*, Ways>& of_y) {
    if constexpr (structure_of<E>.is_mixed()) {
      return combine(e, of_x, of_y);
    } else {
      return leaves(e, of_x, of_y, ways{});
    }
  }

 private:
  using ways = std::make_index_sequence<Ways>;

  template <class T>
  static auto broadcast(const T& value) {
    if constexpr (is_split_complex<T>) {
      return split_complex<vector>{vector(value.re), vector(value.im)};
    } else {
      return vector(value);
    }
  }

  template <class E, std::size_t... Way>
  static auto leaves(const E& e, const auto& of_x, const auto& of_y, std::index_sequence<Way...> /*ways*/) {
    if constexpr (structure_of<E>.reads(side::target)) {
      return std::array{broadcast(*of_x[Way])...};
    } else if constexpr (structure_of<E>.reads(side::source)) {
      return std::array{broadcast(*of_y[Way])...};
    } else {
      return std::array{evaluator<vector>::value(e, of_x[Way], of_y[Way])...};
    }
  }

  template <std::size_t Index, std::size_t... Way>
  static auto part(const auto& hoisted, std::index_sequence<Way...> /*ways*/) {
    return std::array{&hana::at_c<Index>(*hoisted[Way])...};
  }

  template <class Operation, class... Operands>
  static auto combine(const node<Operation, Operands...>& e, const auto& of_x, const auto& of_y) {
    return combine_operands(e, of_x, of_y, std::index_sequence_for<Operands...>{});
  }

  template <std::size_t... Index>
  static auto combine_operands(const auto& e, const auto& of_x, const auto& of_y,
                               std::index_sequence<Index...> /*operands*/) {
    return on_each(e.operation, ways{},
                   values(operand<Index>(e), part<Index>(of_x, ways{}), part<Index>(of_y, ways{}))...);
  }

  template <std::size_t... Way>
  static auto on_each(const auto& operation, std::index_sequence<Way...> /*ways*/, const auto&... operands) {
    return std::array{on_one<Way>(operation, operands...)...};
  }

  template <std::size_t Way>
  static auto on_one(const auto& operation, const auto&... operands) {
    return operation(operands[Way]...);
  }
};

}  // namespace swallowtail::detail
