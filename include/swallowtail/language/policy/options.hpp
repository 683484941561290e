#pragma once

#include <algorithm>
#include <array>
#include <boost/hana/integral_constant.hpp>
#include <concepts>
#include <cstddef>
#include <string_view>
#include <type_traits>
#include <utility>

#include <swallowtail/numerics/chebyshev.hpp>
#include <swallowtail/support/progress.hpp>

namespace swallowtail {
namespace detail {

/// The last stands for a formula whose summands or factors have options of their own, which only a reduction can take.
enum class engine_kind { automatic, direct, butterfly, hmatrix, gridding, spline, convolution, in_parts };

constexpr const char* name_of(engine_kind engine) {
  constexpr std::array names{"separable", "direct", "butterfly",   "hmatrix",
                             "gridding",  "spline", "convolution", "composite"};
  return names.at(static_cast<std::size_t>(engine));
}

template <engine_kind Kind>
struct engine_option {};

struct method_option {
  std::string_view name;
};

struct tolerance_option {
  double value;
};
struct order_option {
  long long value;
};
template <std::size_t Nodes>
struct constant_order : order_option {};

struct spline_option {
  long long order;
  long long oversampling;
};
struct threads_option {
  long long value;
};
struct applications_option {
  double count;
};

struct verify_option {};
template <std::size_t Dim>
struct periodic_option {
  std::array<double, Dim> periods;
};
template <std::size_t Dim, std::size_t Count>
struct lattice_option {
  std::array<double, Dim * Count> vectors;
};
struct memory_option {
  double bytes;
};
struct progress_option {
  progress_callback callback;
};

}  // namespace detail

/// Every entry is within eps * max|K| of the true one, and the relative l2 error for random coefficients is below eps.
constexpr detail::tolerance_option tolerance(double eps) { return {eps}; }

/// Nodes per axis, in place of a tolerance. Nothing is promised about the error.
constexpr detail::order_option order(std::integral auto nodes) { return {static_cast<long long>(nodes)}; }

/// The same as a constant, such as 8_c. This file then generates the traversal for that order, which takes seconds to
/// compile.
template <class T, T Nodes>
constexpr auto order(boost::hana::integral_constant<T, Nodes> /*nodes*/) {
  static_assert(
      std::cmp_greater_equal(Nodes, detail::least_order) && std::cmp_less_equal(Nodes, detail::greatest_pinned_order),
      "swallowtail: st::order takes 2 to 40 nodes per axis");
  constexpr auto nodes =
      std::clamp(static_cast<std::size_t>(Nodes), detail::least_order, detail::greatest_pinned_order);
  return detail::constant_order<nodes>{{nodes}};
}

/// For st::nhcfft: splines of an even order on a sparse grid with `oversampling` more levels, in place of a tolerance.
constexpr detail::spline_option spline(std::integral auto order, std::integral auto oversampling) {
  return {static_cast<long long>(order), static_cast<long long>(oversampling)};
}

/// For st::nhcfft: splines, with both numbers chosen for the tolerance.
constexpr detail::engine_option<detail::engine_kind::spline> spline() { return {}; }

constexpr detail::threads_option threads(std::integral auto count) { return {static_cast<long long>(count)}; }

/// How often the operator will be applied. The planner takes the least time for the plan and that many applications.
template <class Count>
  requires std::is_arithmetic_v<Count>
constexpr detail::applications_option applications(Count count) {
  return {static_cast<double>(count)};
}

/// Compares the finished plan with direct sums even where its error is known beforehand.
inline constexpr detail::verify_option verify{};

/// Sums a kernel of x - y over all images of the sources, with a period on each axis. A free axis has an infinite one.
template <class Number, std::size_t Dim>
  requires std::is_arithmetic_v<Number>
constexpr detail::periodic_option<Dim> periodic(const std::array<Number, Dim>& periods) {
  detail::periodic_option<Dim> option{};
  std::copy(periods.begin(), periods.end(), option.periods.begin());
  return option;
}

/// The same for the images at all whole combinations of one to `Dim` lattice vectors.
template <class Number, std::size_t Dim, std::size_t Count>
  requires std::is_arithmetic_v<Number>
constexpr detail::lattice_option<Dim, Count> periodic(const std::array<std::array<Number, Dim>, Count>& vectors) {
  static_assert(Count >= 1 && Count <= Dim, "swallowtail: st::periodic takes from one to Dim lattice vectors");
  detail::lattice_option<Dim, Count> option{};
  for (std::size_t k = 0; k < Count; ++k) std::copy_n(vectors[k].begin(), Dim, &option.vectors[k * Dim]);
  return option;
}

/// Limits the memory of planning, and then that of the plan with the workspace of one call.
template <class Bytes>
  requires std::is_arithmetic_v<Bytes>
constexpr detail::memory_option memory_limit(Bytes bytes) {
  return {static_cast<double>(bytes)};
}

/// callback(fraction) runs from 0 to 1, on the calling thread, while the plan is made and during each application.
template <std::invocable<double> Callback>
detail::progress_option progress(Callback callback) {
  return {std::move(callback)};
}

namespace engine {
inline constexpr detail::engine_option<detail::engine_kind::direct> direct{};
inline constexpr detail::engine_option<detail::engine_kind::butterfly> butterfly{};
inline constexpr detail::engine_option<detail::engine_kind::hmatrix> hmatrix{};
inline constexpr detail::engine_option<detail::engine_kind::gridding> gridding{};
}  // namespace engine

/// Pins one method for every part of the kernel. One that cannot take the problem is an input_error.
namespace method {
inline constexpr detail::method_option direct{"direct"};
inline constexpr detail::method_option low_rank{"low_rank"};
inline constexpr detail::method_option h2_matrix{"h2_matrix"};
inline constexpr detail::method_option fmm{"fmm"};
inline constexpr detail::method_option fft_convolution{"fft_convolution"};
inline constexpr detail::method_option nufft{"nufft"};
inline constexpr detail::method_option ewald{"ewald"};
inline constexpr detail::method_option fourier_butterfly{"fourier_butterfly"};
inline constexpr detail::method_option phase_butterfly{"phase_butterfly"};
inline constexpr detail::method_option skeleton_butterfly{"skeleton_butterfly"};
inline constexpr detail::method_option ifgf{"ifgf"};
}  // namespace method
}  // namespace swallowtail
