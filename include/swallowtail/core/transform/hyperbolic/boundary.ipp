#pragma once

#include <array>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/planner/checked_plan.hpp>
#include <swallowtail/core/transform/hyperbolic/boundary.hpp>
#include <swallowtail/core/transform/hyperbolic/boxes.hpp>
#include <swallowtail/core/transform/hyperbolic/sparse_fft.hpp>
#include <swallowtail/core/transform/hyperbolic/spline_scheme.hpp>

namespace swallowtail::detail {

/// coordinate(position) on each axis, for all points of a cross.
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
  using complex = std::complex<Real>;
  reachable_tolerance<Real>(options.tolerance, 0);
  const auto fft = std::make_shared<const sparse_fft<Real>>(cross, options);
  map_pointer<complex> forward = std::make_shared<const sparse_fft_map<Real>>(fft, false);
  if (options.verifies) {
    const auto node = [&](std::size_t position) {
      return std::ldexp(as_double(sample_at(position, cross.refinement())), -static_cast<int>(cross.refinement()));
    };
    const point_sets points{points_of(cross, options.memory_limit, node),
                            points_of(cross, options.memory_limit, frequency_at)};
    settings pinned = options;
    pinned.engine = engine_kind::spline;  // any but the direct sum, so that no other is tried
    forward = checked_plan<complex>({fourier_matrix(std::vector(cross.dim(), 1.0)), points, 0, true}, pinned,
                                    [forward](const settings& /*tightened*/) { return forward; });
  }
  return {stamped(forward), stamped<complex>(std::make_shared<const sparse_fft_map<Real>>(fft, true))};
}

/// The offer of the spline scheme, as it is pinned or at its cheapest for the tolerance.
template <Precision Real>
std::optional<proposal<std::complex<Real>>> propose_spline(const point_sets& points, std::size_t refinement,
                                                           const settings& options) {
  const std::size_t dim = points.targets.dim();
  const auto offer_for = [&](const spline_design& design) {
    return proposal<std::complex<Real>>{
        {design.cycles(as_double(points.targets.size()), as_double(points.sources.size())),
         spline_scheme<Real>::memory_bytes(design, points, options.threads) + 100 * design.grids()},
        "spline",
        [=] { return std::make_shared<const spline_scheme<Real>>(points, design, options.threads); }};
  };
  if (options.order) return offer_for({dim, *options.order, options.oversampling, refinement + options.oversampling});

  std::vector<proposal<std::complex<Real>>> offers;
  for (std::size_t oversampling = dim; oversampling <= dim + 5; ++oversampling) {
    for (spline_design design{dim, 2, oversampling, refinement + oversampling}; design.order <= greatest_spline_order;
         design.order += 2) {
      if (design.error() > options.tolerance) continue;
      offers.push_back(offer_for(design));
      break;
    }
  }
  if (offers.empty()) return std::nullopt;
  return best_offer(offers, options);
}

template <Precision Real>
map_pointer<std::complex<Real>> plan_cross_in(const cross_index& cross, const point_set& nodes,
                                              const settings& options) {
  using complex = std::complex<Real>;
  if (cross.dim() != nodes.dim()) {
    throw input_error(text("the cross has dimension ", cross.dim(), ", but st::nhcfft<", nodes.dim(),
                           "> takes one of dimension ", nodes.dim()));
  }
  const auto modulo_one = [&](std::size_t d, std::size_t i) { return nodes.at(d, i) - std::rint(nodes.at(d, i)); };
  const point_sets points{point_set::generate(nodes.dim(), nodes.size(), modulo_one),
                          points_of(cross, options.memory_limit, frequency_at)};
  if (points.entries() == 0) return ones<complex>(points, options);

  const problem whole{fourier_matrix(std::vector(cross.dim(), 1.0)), points,
                      std::ldexp(two_pi / 4, static_cast<int>(cross.refinement())), true};
  const auto build = [&](const settings& tightened) {
    std::vector<proposal<complex>> offers;
    if (options.leaves_engine_open()) offers.push_back(propose_direct<complex>(whole.kernel, points, tightened));
    if (options.engine != engine_kind::spline) offers.push_back(propose_boxes<Real>(whole.kernel, points, tightened));
    if (options.engine == engine_kind::spline || options.leaves_engine_open()) {
      if (const auto offer = propose_spline<Real>(points, cross.refinement(), tightened)) offers.push_back(*offer);
    }
    if (offers.empty())
      throw tolerance_error(
          text("splines cannot reach a tolerance of ", options.tolerance, " here: loosen it, or leave st::spline out"));
    return cheapest(std::move(offers), tightened).build();
  };
  return checked_plan(whole, options,
                      options.engine == engine_kind::direct ? plan_builder<complex>() : plan_builder<complex>(build));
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
  return stamped(plan_cross_in<float>(indexed(cross), nodes, options));
}

SWALLOWTAIL_CORE any_map plan_cross(in_double /*precision*/, const hyperbolic_cross& cross, const point_set& nodes,
                                    const settings& options) {
  return stamped(plan_cross_in<double>(indexed(cross), nodes, options));
}

}  // namespace swallowtail::detail
