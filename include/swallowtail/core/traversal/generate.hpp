#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <span>
#include <type_traits>

#include <swallowtail/core/method/fourier_butterfly/steps.hpp>
#include <swallowtail/core/method/h2_matrix/passes.hpp>
#include <swallowtail/core/method/phase_butterfly/steps.hpp>
#include <swallowtail/core/microkernel/isa/tensors.hpp>
#include <swallowtail/language/plan/generator.hpp>

/// The user's file instantiates these for a constant order. They are the templates that the core instantiates for
/// `dynamic_shape`.
namespace swallowtail::detail {

inline namespace SWALLOWTAIL_ISA {

/// Tensors of exactly the order's size, whose microkernels the compiler knows.
template <Precision Real, std::size_t Dim, std::size_t Order>
struct fixed_shape {
  static constexpr tensor_shape<Real> value{fixed_layout<Real, Dim, Order>, &tensor_kernels_of<Real, Dim, Order>};

  static constexpr const tensor_shape<Real>& of(const tensor_shape<Real>& /*given*/) { return value; }
};

template <class Pass, class TargetShape, class SourceShape>
void run_generated(const Pass& pass) {
  pass.template run<TargetShape, SourceShape>();
}

template <Precision Real, class Pass, std::size_t Order, std::size_t TargetDim, std::size_t SourceDim>
constexpr compiled_traversal<Real, Pass> generated_traversal() {
  using targets = fixed_shape<Real, TargetDim, Order>;
  using sources = fixed_shape<Real, SourceDim, Order>;
  if constexpr (std::same_as<Pass, h2_pass>) {
    return {{&targets::value, &sources::value},
            {&run_generated<Pass, targets, targets>, &run_generated<Pass, sources, sources>}};
  } else {
    return {{&targets::value, &sources::value}, {&run_generated<Pass, targets, sources>}};
  }
}

template <class Space, traversal_request Wanted, class Basis>
inline constexpr generated_traversals traversals_for = [] {
  // Up to this order the error of a general phase is so large that its designer may choose float.
  constexpr std::size_t greatest_order_in_float = 9;
  constexpr std::size_t order = Wanted.order;
  constexpr std::size_t targets = Space::dim(side::target);
  constexpr std::size_t sources = Space::dim(side::source);
  constexpr std::size_t rank = Wanted.fourier_rank;
  generated_traversals made{order, lanes<double>};
  using interpolant_type = decltype(std::declval<const Basis&>().interpolant(order, 0.0));
  if constexpr (SeriesInterpolant<interpolant_type>) made.series = series_loops_of<rule_type<interpolant_type>, order>;
  if constexpr (rank > 0 && std::same_as<typename Space::real, float>) {
    made.fourier_in_float = generated_traversal<float, fourier_pass<float>, order, rank, rank>();
  } else if constexpr (rank > 0) {
    made.fourier_in_double = generated_traversal<double, fourier_pass<double>, order, rank, rank>();
  }
  if constexpr (Wanted.has_phase) {
    made.phase_in_double = generated_traversal<double, phase_pass<double>, order, targets, sources>();
    if constexpr (order <= greatest_order_in_float)
      made.phase_in_float = generated_traversal<float, phase_pass<float>, order, targets, sources>();
  }
  if constexpr (Wanted.has_blocks) made.h2_matrix = generated_traversal<double, h2_pass, order, targets, sources>();
  return made;
}();

template <class Space, traversal_request Wanted, class Basis>
struct generator {
  static constexpr const generated_traversals* traversals = &traversals_for<Space, Wanted, Basis>;
};

}  // namespace SWALLOWTAIL_ISA

}  // namespace swallowtail::detail
