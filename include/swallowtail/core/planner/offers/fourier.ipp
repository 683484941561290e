#pragma once

#include <complex>
#include <cstddef>
#include <memory>
#include <vector>

#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/planner/fourier_reduction.hpp>
#include <swallowtail/core/planner/offers.hpp>
#include <swallowtail/core/planner/scalings.hpp>

namespace swallowtail::detail {

/// The offers of all engines that could win.
template <Precision Real>
std::vector<proposal<std::complex<Real>>> fourier_offers(const fourier_problem& problem, const settings& options) {
  using scalar = std::complex<Real>;
  std::vector offers{propose_direct<scalar>(fourier_matrix(problem.scale), problem.points, options)};
  const auto ask = [&](auto propose, auto may_beat) {
    const proposal<scalar> best = best_offer(offers, options);
    try {
      if (!best.fits(options.memory_limit) ||
          (best.cycles > cost::trivial && may_beat(best.over(options.applications).cycles)))
        offers.push_back(propose(problem, options));
    } catch (const tolerance_error&) {  // the other engines remain
    }
  };
#if SWALLOWTAIL_WITH_FFTW
  if (problem.dim() <= greatest_nufft_dim) ask(propose_gridding<Real>, [](double /*cycles*/) { return true; });
#endif
  if (problem.dim() <= greatest_dim)
    ask(propose_butterfly<Real>, [&](double cycles) { return butterfly_may_beat<Real>(cycles, problem, options); });
  return offers;
}

/// Chooses among the engines for a pure Fourier matrix. An order or a basis asks for interpolation, which here is the
/// butterfly.
template <Precision Real>
proposal<std::complex<Real>> propose_fourier(const fourier_problem& problem, const settings& options) {
#if SWALLOWTAIL_WITH_FFTW
  if (options.engine == engine_kind::gridding)
    return cheapest(std::vector{propose_gridding<Real>(problem, options)}, options);
#endif
  if ((options.engine == engine_kind::butterfly || options.order || options.basis) && problem.dim() <= greatest_dim)
    return cheapest(std::vector{propose_butterfly<Real>(problem, options)}, options);
  return cheapest(fourier_offers<Real>(problem, options), options);
}

/// Splits the wave into scalings and a pure Fourier matrix. About a pair of points (x0, y0) the phase is
/// phase(x, y0) + phase(x0, y) - phase(x0, y0) + (x - x0).M(y - y0), whatever a and b are.
template <Precision Real>
proposal<std::complex<Real>> propose_bilinear(const fourier_phase& phase, const point_sets& points,
                                              const settings& options) {
  using complex = std::complex<Real>;
  coupling matrix = phase.matrix;
  origins from{std::vector<double>(points.targets.dim()), std::vector<double>(points.sources.dim())};
  const auto diagonals = std::make_shared<scalings>(points);
  if (drop_flat_couplings(matrix, points) || !phase.is_pure) {
    const std::size_t target = central_index(points.targets);
    const std::size_t source = central_index(points.sources);
    diagonals->multiply_cross(*phase.wave, target, source);
    for (std::size_t d = 0; d < from.target.size(); ++d) from.target[d] = points.targets.at(d, target);
    for (std::size_t d = 0; d < from.source.size(); ++d) from.source[d] = points.sources.at(d, source);
  }
  const fourier_problem problem = reduce_to_fourier(matrix, points, from);
  settings rest = options;
  rest.memory_limit -= diagonals->memory_bytes();
  proposal<complex> offer{{cost::scalings(as_double(points.targets.size() + points.sources.size())), 0},
                          name_of(options.engine),
                          [=] { return ones<complex>(points, options); }};
  if (problem.dim() > 0) offer = propose_fourier<Real>(problem, rest);
  offer.bytes += diagonals->memory_bytes();
  offer.build = [diagonals, build = offer.build, threads = options.threads] {
    return diagonals->around(build(), threads);
  };
  return offer;
}

}  // namespace swallowtail::detail
