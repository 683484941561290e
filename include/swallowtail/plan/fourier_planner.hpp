#pragma once

#include <complex>
#include <memory>
#include <vector>

#include <swallowtail/engine/butterfly/fourier_butterfly.hpp>
#include <swallowtail/kernel/fourier_problem.hpp>
#include <swallowtail/plan/proposal.hpp>

namespace swallowtail::detail {

template <Precision Real>
proposal<std::complex<Real>> propose_butterfly(const fourier_problem& given, const settings& options) {
  const double least_bytes = fourier_designer<Real>::point_bytes(given);
  if (least_bytes > options.memory_limit) return {.engine = "butterfly", .bytes = least_bytes, .build = {}};
  const fourier_problem problem{{given.points.targets.listed(), given.points.sources.listed()}, given.scale};
  const fourier_design design = fourier_designer<Real>(problem, options).best();
  return {"butterfly", design.cost.cycles, design.cost.bytes,
          [=] { return std::make_shared<const fourier_butterfly<Real>>(problem, design, options); }};
}

/// Chooses among the engines for a pure Fourier matrix. `Engine` keeps those that are ruled out from being compiled.
template <Precision Real, engine_kind Engine>
proposal<std::complex<Real>> propose_fourier(const fourier_problem& problem, const settings& options) {
  using scalar = std::complex<Real>;
  std::vector<proposal<scalar>> offers;
  if constexpr (Engine == engine_kind::butterfly) {
    offers.push_back(propose_butterfly<Real>(problem, options));
  } else {
    offers.push_back(
        propose_direct<scalar>(std::make_shared<const fourier_matrix>(problem.scale), problem.points, options));
    try {
      if (problem.dim() <= greatest_dim && offers.front().cycles > trivial_cycles) {
        offers.push_back(propose_butterfly<Real>(problem, options));
      }
    } catch (const tolerance_error&) {  // NOLINT(bugprone-empty-catch): the other engines remain
    }
  }
  return cheapest(std::move(offers), options);
}

}  // namespace swallowtail::detail
