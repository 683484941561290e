#pragma once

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
SWALLOWTAIL_INLINE auto hoist(const E& e, const auto& point) {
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

/// The rest of the formula, on batches, from what was hoisted on each side.
struct joiner {
  using vector = batch<double>;

  template <class E>
  SWALLOWTAIL_INLINE static auto value(const E& e, const auto& of_x, const auto& of_y) {
    if constexpr (structure_of<E>.is_mixed()) {
      return combine(e, of_x, of_y);
    } else if constexpr (structure_of<E>.reads(side::target)) {
      return broadcast(of_x);
    } else if constexpr (structure_of<E>.reads(side::source)) {
      return broadcast(of_y);
    } else {
      return evaluator<vector>::value(e, of_x, of_y);
    }
  }

 private:
  template <class T>
  SWALLOWTAIL_INLINE static auto broadcast(const T& value) {
    if constexpr (is_split_complex<T>) {
      return split_complex<vector>{vector(value.re), vector(value.im)};
    } else {
      return vector(value);
    }
  }

  template <class Operation, class... Operands>
  SWALLOWTAIL_INLINE static auto combine(const node<Operation, Operands...>& e, const auto& of_x, const auto& of_y) {
    return combine(e, of_x, of_y, std::index_sequence_for<Operands...>{});
  }

  template <std::size_t... Index>
  SWALLOWTAIL_INLINE static auto combine(const auto& e, const auto& of_x, const auto& of_y,
                                         std::index_sequence<Index...> /*operands*/) {
    return e.operation(value(operand<Index>(e), hana::at_c<Index>(of_x), hana::at_c<Index>(of_y))...);
  }
};

}  // namespace swallowtail::detail
