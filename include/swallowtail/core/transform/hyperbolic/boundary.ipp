#pragma once

#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/planner/planner.hpp>
#include <swallowtail/core/transform/hyperbolic/boundary.hpp>
#include <swallowtail/core/transform/hyperbolic/boxes.hpp>
#include <swallowtail/core/transform/hyperbolic/sparse_fft.hpp>
#include <swallowtail/core/transform/hyperbolic/spline_method.hpp>

namespace swallowtail::detail {

/// Lists all points of a cross, with coordinate(position) on each axis.
template <std::invocable<std::size_t> Coordinate>
point_set points_of(const cross_index& cross, double memory_limit, const Coordinate& coordinate) {
  require_memory("a table of the cross's points", as_double(cross.size() * cross.dim() * sizeof(double)), memory_limit);
  buffer<double> list(cross.size() * cross.dim());
  cross.for_each([&](std::size_t j, const auto& positions, std::size_t /*left*/) {
    for (std::size_t d = 0; d < positions.size(); ++d)
      list[d * cross.size() + j] = static_cast<double>(coordinate(positions[d]));
  });
  return {cross.dim(), std::move(list)};
}

template <Precision Real>
std::array<any_map, 2> plan_sparse_fft_in(const cross_index& cross, const settings& options) {
  reachable_tolerance(options.tolerance, 0, std::numeric_limits<Real>::epsilon());
  const auto fft = std::make_shared<const sparse_fft<Real>>(cross, options);
  any_map forward = std::make_shared<const sparse_fft_map<Real>>(fft, false);
  if (options.verifies) {
    const auto node = [&](std::size_t position) {
      return std::ldexp(as_double(sample_at(position, cross.refinement())), -static_cast<int>(cross.refinement()));
    };
    const point_sets points{points_of(cross, options.memory_limit, node),
                            points_of(cross, options.memory_limit, frequency_at)};
    const problem whole{fourier_matrix(std::vector(cross.dim(), 1.0)), points, options};
    const outcome<built_plan> plan = checked({forward, assurance::tabulated}, whole, options.tolerance, {}, {});
    if (!plan) throw_refusal(plan.why(), options);
    forward = plan->map;
  }
  return {within_limit(stamped(forward), options),
          within_limit(stamped(std::make_shared<const sparse_fft_map<Real>>(fft, true)), options)};
}

template <Precision Real>
any_map plan_cross_in(const cross_index& cross, const point_set& nodes, const settings& given) {
  if (cross.dim() != nodes.dim()) {
    throw input_error(text("the cross has dimension ", cross.dim(), ", but st::nhcfft<", nodes.dim(),
                           "> takes one of dimension ", nodes.dim()));
  }
  const settings options = for_planning(given, all_solvers<Real>());
  const progress_watch watch(given.progress);
  const auto modulo_one = [&](std::size_t d, std::size_t i) { return nodes.at(d, i) - std::rint(nodes.at(d, i)); };
  const point_sets points{point_set::generate(nodes.dim(), nodes.size(), modulo_one),
                          points_of(cross, options.memory_limit, frequency_at)};
  if (points.entries() == 0) return empty_plan<Real>(true, points.targets.size(), points.sources.size(), options);
  const std::vector scale(cross.dim(), 1.0);
  const problem whole{.kernel = fourier_matrix(scale),
                      .points = points,
                      .options = options,
                      .epsilon = std::numeric_limits<Real>::epsilon(),
                      .is_checked = true,
                      .largest_phase = std::ldexp(two_pi / 4, static_cast<int>(cross.refinement())),
                      .fourier_scale = scale};
  static const std::array solvers{listed<direct_method<Real>>(), listed<spline_method<Real>>(),
                                  listed<boxes_reduction<Real>>()};
  return within_limit(plan_problem(whole, {solvers, watch.span()}), options);
}

inline cross_index indexed(const hyperbolic_cross& cross) { return {cross.dim(), cross.refinement()}; }

SWALLOWTAIL_CORE std::array<any_map, 2> plan_sparse_fft(in_float /*precision*/, const hyperbolic_cross& cross,
                                                        const settings& options) {
  return plan_sparse_fft_in<float>(indexed(cross), options);
}

SWALLOWTAIL_CORE std::array<any_map, 2> plan_sparse_fft(in_double /*precision*/, const hyperbolic_cross& cross,
                                                        const settings& options) {
  return plan_sparse_fft_in<double>(indexed(cross), options);
}

SWALLOWTAIL_CORE any_map plan_cross(in_float /*precision*/, const hyperbolic_cross& cross, const point_set& nodes,
                                    const settings& options) {
  return plan_cross_in<float>(indexed(cross), nodes, options);
}

SWALLOWTAIL_CORE any_map plan_cross(in_double /*precision*/, const hyperbolic_cross& cross, const point_set& nodes,
                                    const settings& options) {
  return plan_cross_in<double>(indexed(cross), nodes, options);
}

}  // namespace swallowtail::detail
