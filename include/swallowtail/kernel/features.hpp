#pragma once

#include <array>
#include <boost/hana/concat.hpp>
#include <boost/hana/flatten.hpp>
#include <boost/hana/for_each.hpp>
#include <boost/hana/length.hpp>
#include <boost/hana/tuple.hpp>
#include <cstddef>
#include <functional>
#include <utility>

#include <swallowtail/kernel/formula_matrix.hpp>

namespace swallowtail::detail {

/// The largest real parts of a formula that read one side alone are that side's features. An engine that meets the
/// same points again and again computes them once, and evaluates the rest of the formula with them as coordinates.
template <side Side, class E>
constexpr auto features_of(const E& e) {
  if constexpr (!structure_of<E>.reads(Side)) {
    return hana::tuple<>();
  } else if constexpr (!structure_of<E>.is_mixed() && !is_complex_valued<E>) {
    return hana::tuple<E>(e);
  } else {
    return hana::unpack(e.operands, [](const auto&... operands) {
      return hana::flatten(hana::make_tuple(features_of<Side>(operands)...));
    });
  }
}

template <side Side, class E>
inline constexpr std::size_t feature_count = decltype(hana::length(features_of<Side>(std::declval<E>())))::value;

/// The formula on features, of which `X` and `Y` come before its own.
template <std::size_t X, std::size_t Y>
struct on_features {
  template <class E>
  static constexpr auto of(const E& e) {
    constexpr structure form = structure_of<E>;
    if constexpr (form.is_constant()) {
      return e;
    } else if constexpr (!form.is_mixed() && !is_complex_valued<E>) {
      return std::conditional_t<form.reads(side::target), coordinate<side::target, X>, coordinate<side::source, Y>>{};
    } else {
      return of_node(e);
    }
  }

 private:
  template <side Side, class... Operands>
  static constexpr std::size_t before(std::size_t index) {
    const std::array counts{feature_count<Side, Operands>...};
    std::size_t sum = 0;
    for (std::size_t k = 0; k < index; ++k) sum += counts[k];
    return sum;
  }

  template <class Operation, class... Operands>
  static constexpr auto of_node(const node<Operation, Operands...>& e) {
    return [&]<std::size_t... Index>(std::index_sequence<Index...>) {
      return make_node(
          e.operation,
          on_features<X + before<side::target, Operands...>(Index), Y + before<side::source, Operands...>(Index)>::of(
              operand<Index>(e))...);
    }(std::index_sequence_for<Operands...>{});
  }
};

/// A real phase, both as it is and split into features and the rest.
struct phase_function {
  struct feature_map {
    std::size_t count;
    std::function<void(point_view point, double* features, std::size_t stride)> write;
  };

  kernel_pointer on_points;
  kernel_pointer on_features;
  feature_map of_targets;
  feature_map of_sources;

  [[nodiscard]] const feature_map& features(side which) const {
    return which == side::target ? of_targets : of_sources;
  }
};

template <side Side, class E>
phase_function::feature_map feature_map_of(const E& phase) {
  const auto write = [all = features_of<Side>(phase)](point_view point, double* features, std::size_t stride) {
    hana::for_each(all, [&](const auto& feature) {
      *features = entry_of(feature, single_point{point}, single_point{point});
      features += stride;
    });
  };
  return {feature_count<Side, E>, write};
}

template <class E>
phase_function phase_function_of(const E& phase) {
  return {matrix_of(phase), matrix_of(on_features<0, 0>::of(phase)), feature_map_of<side::target>(phase),
          feature_map_of<side::source>(phase)};
}

}  // namespace swallowtail::detail
