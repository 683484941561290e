#pragma once

#include <array>
#include <cstddef>
#include <type_traits>
#include <utility>

#include <swallowtail/geometry/read_points.hpp>
#include <swallowtail/language/formula/formula.hpp>
#include <swallowtail/language/plan/attached.hpp>
#include <swallowtail/language/plan/boundary.hpp>
#include <swallowtail/language/plan/fit.hpp>
#include <swallowtail/support/guest.hpp>

namespace swallowtail {
namespace detail {

template <class Root, class Space, option_summary Options>
constexpr misfit misfit_of_request() {
  using flat = flat_formula<Root, Space>;
  const misfit of_plan = misfit_of(Options, {flat::data.terms, flat::dims, flat::size.is_polynomial_in_data});
  if constexpr (has_attached_options<Root>) {
    if (of_plan == misfit::none) return misfit_of_attached(analyse<Root, Space>(), attached_summaries<Root>, Options);
  }
  return of_plan;
}

/// Whether a kernel and options make sense in a space. If they do not, one static_assert says why.
template <class Space, class Kernel, class... Options>
constexpr bool check_request() {
  constexpr std::size_t target_dim = Space::dim(side::target);
  constexpr std::size_t source_dim = Space::dim(side::source);
  constexpr bool rule_fits = ((!Admissibility<Options> || ButterflyRule<Options> ||
                               BlockRule<Options, typename Space::real, target_dim, source_dim>)&&...);
  static_assert(rule_fits,
                "swallowtail: the rule cannot be called on this plan's boxes: it must be const, take two st::box<Real, "
                "Dim> and return bool");
  if constexpr (rule_fits && check_options<Options...>() && check_kernel<decltype(Kernel::root), Space>()) {
    return check_fit<misfit_of_request<decltype(Kernel::root), Space, summary_of<Options...>>()>();
  }
  return false;
}

template <class Space, class Kernel>
using scalar_for = scalar_of<typename Space::real, flat_formula<decltype(Kernel::root), Space>::is_complex>;

/// The operator for a formula on the points that read(memory_limit) gives.
template <class Space, class Kernel, class Read, class... Options>
auto plan_in(const Kernel& kernel, const Read& read, const Options&... options) {
  if constexpr (check_request<Space, Kernel, Options...>()) {
    return as_guest("planning", [&] {
      const settings chosen = settings_for<Space>(kernel.root, options...);
      return plan_operator<scalar_for<Space, Kernel>>(source_of<Space>(kernel.root), read(chosen.memory_limit), chosen);
    });
  }
}

template <std::size_t TargetDim, std::size_t SourceDim, class Targets, class Sources>
using space_of = space<real_of_points<Targets>, TargetDim, SourceDim, data_count<Targets>, data_count<Sources>>;

template <std::size_t TargetDim, std::size_t SourceDim, class Kernel, class Targets, class Sources>
constexpr bool check_arguments() {
  constexpr bool points_fit =
      TargetDim > 0 && SourceDim > 0 && PointsOf<Targets, TargetDim> && PointsOf<Sources, SourceDim>;
  constexpr bool same_precision = std::is_same_v<real_of_points<Targets>, real_of_points<Sources>>;
  static_assert(Formula<Kernel>,
                "swallowtail: st::plan needs a formula as its kernel: wrap a function of two points in st::custom(f)");
  static_assert(
      points_fit,
      "swallowtail: st::plan<Dim> needs points in float or double: an xtensor expression of shape (count, Dim), "
      "a contiguous range of std::array<Real, Dim> (of Real in one dimension), or an st::grid<Dim>");
  static_assert(
      !points_fit || same_precision,
      "swallowtail: targets and sources must both be float or both be double: for a grid, write st::grid<Dim, float>");
  static_assert(data_fits<Targets> && data_fits<Sources>,
                "swallowtail: st::with_data<K>(points, data) needs plain points, and data that are given like points "
                "of dimension K");
  return Formula<Kernel> && points_fit && same_precision && data_fits<Targets> && data_fits<Sources>;
}

template <std::size_t TargetDim, std::size_t SourceDim, class Targets, class Sources>
point_sets borrow_sides(const Targets& targets, const Sources& sources, double memory_limit) {
  point_set own = borrow_points<TargetDim>("targets", targets, memory_limit);
  if constexpr (std::is_same_v<Targets, Sources> && TargetDim == SourceDim) {
    if (std::addressof(targets) == std::addressof(sources)) return {own, own};
  }
  return {std::move(own), borrow_points<SourceDim>("sources", sources, memory_limit)};
}

}  // namespace detail

/// The operator with entries kernel(targets[i], sources[j]). It keeps its own copies of what it needs.
template <std::size_t TargetDim, std::size_t SourceDim = TargetDim, class Kernel, class Targets, class Sources,
          class... Options>
auto plan(const Kernel& kernel, const Targets& targets, const Sources& sources, const Options&... options) {
  if constexpr (detail::check_arguments<TargetDim, SourceDim, Kernel, Targets, Sources>()) {
    const auto read = [&](double limit) { return detail::borrow_sides<TargetDim, SourceDim>(targets, sources, limit); };
    return detail::plan_in<detail::space_of<TargetDim, SourceDim, Targets, Sources>>(kernel, read, options...);
  }
}

}  // namespace swallowtail
