#pragma once

#include <algorithm>
#include <complex>
#include <memory>
#include <vector>

#include <swallowtail/engine/butterfly/fourier_butterfly.hpp>
#include <swallowtail/kernel/fourier_problem.hpp>
#include <swallowtail/kernel/fourier_reduction.hpp>
#include <swallowtail/plan/proposal.hpp>
#include <swallowtail/plan/scalings.hpp>
#include <swallowtail/support/fftw.hpp>

#if SWALLOWTAIL_WITH_FFTW
#include <swallowtail/engine/gridding/gridding.hpp>
#endif

namespace swallowtail::detail {

template <Precision Real>
[[gnu::cold]] proposal<std::complex<Real>> propose_butterfly(const fourier_problem& given, const settings& options) {
  const double least_bytes = fourier_designer<Real>::point_bytes(given.dim()) *
                             as_double(given.points.targets.size() + given.points.sources.size());
  if (least_bytes > options.memory_limit) return {.engine = "butterfly", .bytes = least_bytes, .build = {}};
  const fourier_problem problem{{given.points.targets.listed(), given.points.sources.listed()}, given.scale};
  const fourier_design design = fourier_designer<Real>(problem, options).best();
  return {"butterfly", design.cost.cycles, design.cost.bytes,
          [=] { return std::make_shared<const fourier_butterfly<Real>>(problem, design, options); }};
}

#if SWALLOWTAIL_WITH_FFTW
template <Precision Real>
[[gnu::cold]] proposal<std::complex<Real>> propose_gridding(const fourier_problem& problem, const settings& options) {
  const gridding_design design = gridding_designer<Real>(problem, options).best();
  return {"gridding", design.cycles, design.bytes,
          [=] { return std::make_shared<const gridding<Real>>(problem, design, options); }};
}
#endif

/// The offers of all engines that could win. To price a butterfly takes a sort of the points, so it is left out where
/// another engine is cheaper than its steps at the points alone.
template <Precision Real>
[[gnu::cold]] std::vector<proposal<std::complex<Real>>> fourier_offers(const fourier_problem& problem,
                                                                       const settings& options) {
  using scalar = std::complex<Real>;
  std::vector offers{
      propose_direct<scalar>(std::make_shared<const fourier_matrix>(problem.scale), problem.points, options)};
  const auto ask = [&](auto propose, double least_cycles) {
    const auto wins = [&](const proposal<scalar>& offer) {
      return offer.cycles <= least_cycles && offer.bytes <= options.memory_limit;
    };
    try {
      if (std::ranges::none_of(offers, wins)) offers.push_back(propose(problem, options));
    } catch (const tolerance_error&) {  // the other engines remain
    }
  };
#if SWALLOWTAIL_WITH_FFTW
  if (problem.dim() <= gridding_dim) ask(propose_gridding<Real>, trivial_cycles);
#endif
  if (problem.dim() <= greatest_dim)
    ask(propose_butterfly<Real>, std::max(trivial_cycles, fourier_designer<Real>::least_cycles(problem, options)));
  return offers;
}

/// Chooses among the engines for a pure Fourier matrix. `Engine` keeps those that are ruled out from being compiled.
template <Precision Real, engine_kind Engine>
proposal<std::complex<Real>> propose_fourier(const fourier_problem& problem, const settings& options) {
  if constexpr (Engine == engine_kind::butterfly) {
    return cheapest(std::vector{propose_butterfly<Real>(problem, options)}, options);
#if SWALLOWTAIL_WITH_FFTW
  } else if constexpr (Engine == engine_kind::gridding) {
    return cheapest(std::vector{propose_gridding<Real>(problem, options)}, options);
#endif
  } else {
    return cheapest(fourier_offers<Real>(problem, options), options);
  }
}

/// cis2pi(a(x) + b(y) + x.My)
struct fourier_phase {
  kernel_pointer wave;
  coupling matrix;
  bool is_pure;  ///< there is no a and no b
};

/// Splits the wave into scalings and a pure Fourier matrix. About a pair of points (x0, y0) the phase is
/// phase(x, y0) + phase(x0, y) - phase(x0, y0) + (x - x0).M(y - y0), whatever a and b are.
template <Precision Real>
[[gnu::cold]] proposal<std::complex<Real>> propose_bilinear(
    const fourier_phase& phase, const point_sets& points, const settings& options,
    proposal<std::complex<Real>> (*propose_pure)(const fourier_problem&, const settings&)) {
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
  proposal<complex> offer{name_of(options.engine), 10 * as_double(points.targets.size() + points.sources.size()), 0,
                          [=] { return ones<complex>(points, options); }};
  if (problem.dim() > 0) offer = propose_pure(problem, rest);
  offer.bytes += diagonals->memory_bytes();
  offer.build = [diagonals, build = offer.build, threads = options.threads] {
    return diagonals->around(build(), threads);
  };
  return offer;
}

}  // namespace swallowtail::detail
