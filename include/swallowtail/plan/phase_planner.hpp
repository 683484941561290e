#pragma once

#include <complex>
#include <memory>
#include <vector>

#include <swallowtail/engine/butterfly/phase_butterfly.hpp>
#include <swallowtail/plan/fit.hpp>
#include <swallowtail/plan/proposal.hpp>

namespace swallowtail::detail {

/// The offer for `wave`, which is cis2pi of a phase that is not bilinear.
template <Precision Real>
[[gnu::cold]] proposal<std::complex<Real>> propose_phase(const phase_function& phase, const kernel_pointer& wave,
                                                         const point_sets& given, const settings& options) {
  // To survey a phase takes about this long.
  constexpr double survey_cycles = 5e7;
  const bool open = options.engine == engine_kind::automatic && !options.order && !options.basis;
  std::vector<proposal<std::complex<Real>>> offers;
  if (open) offers.push_back(propose_direct<std::complex<Real>>(wave, given, options));
  if (!open || offers.front().cycles > survey_cycles) {
    const point_sets points{given.targets.listed(), given.sources.listed()};
    try {
      const phase_design design = phase_designer(phase, points, options).best();
      offers.push_back({"butterfly", design.cost.cycles, design.cost.bytes,
                        [=] { return std::make_shared<const phase_butterfly<Real>>(phase, points, design, options); }});
    } catch (const tolerance_error&) {
      if (!open) throw;
    }
  }
  return cheapest(std::move(offers), options);
}

}  // namespace swallowtail::detail
