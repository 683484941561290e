#pragma once

#include <complex>
#include <concepts>
#include <cstddef>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/language/formula/expression.hpp>
#include <swallowtail/language/formula/source.hpp>

/// st::entries, and the calls of its function.
namespace swallowtail::detail {

using index_span = std::span<const std::size_t>;

template <class Function>
concept GivesEntry = std::invocable<const Function&, std::size_t, std::size_t> &&
                     Number<std::remove_cvref_t<std::invoke_result_t<const Function&, std::size_t, std::size_t>>>;

template <class Function, class Value>
concept FillsBlock = Number<Value> && std::invocable<const Function&, index_span, index_span, std::span<Value>>;

/// The first of some types with which a function can fill a block, or void.
template <class Function, class First, class... Others>
constexpr auto type_of_block() {
  if constexpr (FillsBlock<Function, First>) {
    return std::type_identity<First>{};
  } else if constexpr (sizeof...(Others) > 0) {
    return type_of_block<Function, Others...>();
  } else {
    return std::type_identity<void>{};
  }
}

/// The type of a function's entries, or void if it gives none. `Named` is void unless the user has named the type.
template <class Function, class Named>
constexpr auto type_of_entries() {
  if constexpr (!std::is_void_v<Named>) {
    return std::conditional < FillsBlock<Function, Named> || GivesEntry<Function>, Named, void > {};
  } else if constexpr (GivesEntry<Function>) {
    using result = std::remove_cvref_t<std::invoke_result_t<const Function&, std::size_t, std::size_t>>;
    return std::type_identity<scalar_of<double, is_complex<result>>>{};
  } else {
    return type_of_block<Function, double, std::complex<double>, float, std::complex<float>>();
  }
}

/// The indices that some points carry after their coordinates.
inline std::vector<std::size_t> indices_of(point_view points, std::size_t dim) {
  std::vector<std::size_t> indices(points.count);
  for (std::size_t i = 0; i < points.count; ++i) indices[i] = static_cast<std::size_t>(points.at(dim, i));
  return indices;
}

/// A function that can do both is asked for blocks.
template <class Space, class Function, class Value>
user_function erased(const user_entries<Function, Value>& code) {
  const auto fill = [function = code.function](side row_side, point_view rows, point_view columns, tile_view out) {
    const bool by_targets = row_side == side::target;
    const std::vector<std::size_t> targets = indices_of(by_targets ? rows : columns, Space::dim(side::target));
    const std::vector<std::size_t> sources = indices_of(by_targets ? columns : rows, Space::dim(side::source));
    const auto store = [&](const auto& entry) {
      for (std::size_t i = 0; i < targets.size(); ++i) {
        for (std::size_t j = 0; j < sources.size(); ++j) {
          const auto value = number_cast<scalar_of<double, is_complex<Value>>>(entry(i, j));
          const std::size_t place = by_targets ? j * out.stride + i : i * out.stride + j;
          out.re[place] = std::real(value);
          if constexpr (is_complex<Value>) out.im[place] = value.imag();
        }
      }
    };
    if constexpr (FillsBlock<Function, Value>) {
      std::vector<Value> block(targets.size() * sources.size());
      if (!block.empty()) function(index_span(targets), index_span(sources), std::span(block));
      store([&](std::size_t i, std::size_t j) { return block[i * sources.size() + j]; });
    } else {
      store([&](std::size_t i, std::size_t j) { return function(targets[i], sources[j]); });
    }
  };
  return {fill};
}

}  // namespace swallowtail::detail

namespace swallowtail {

/// A factor that is known at the given points alone: function(i, j) is its entry for targets[i] and sources[j].
/// Or function(rows, columns, out) gets two spans of indices, and fills a row-major span that holds zeros. A generic
/// function gets a span of `Value`, which is double unless it is named. Several threads may call the function at once.
template <class Value = void, std::copy_constructible Function>
constexpr auto entries(Function function) {
  using value = typename decltype(detail::type_of_entries<Function, Value>())::type;
  static_assert(
      !std::is_void_v<value>,
      "swallowtail: st::entries(f) needs f to be const, and either f(i, j) to take two std::size_t and return "
      "a real or complex number, or f(rows, columns, out) to take two std::span<const std::size_t> and a "
      "std::span of such numbers");
  if constexpr (std::is_void_v<value>) {
    return formula<detail::constant<std::conditional_t<std::is_void_v<value>, double, value>>>{};
  } else {
    return formula<detail::user_entries<Function, value>>{{std::move(function)}};
  }
}

}  // namespace swallowtail
