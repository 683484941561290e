#pragma once

#include <complex>
#include <memory>
#include <utility>
#include <vector>

#include <swallowtail/core/method/phase_butterfly/designer.hpp>
#include <swallowtail/core/method/phase_butterfly/phase_butterfly.hpp>
#include <swallowtail/core/method/phase_butterfly/proof.hpp>
#include <swallowtail/core/planner/offers.hpp>

namespace swallowtail::detail {

template <Precision Real>
proposal<std::complex<Real>> propose_phase(const phase_function& phase, const kernel_pointer& wave,
                                           const point_sets& points, const settings& options) {
  const bool open = options.engine == engine_kind::automatic && !options.order && !options.basis;
  std::vector<proposal<std::complex<Real>>> offers;
  if (open) offers.push_back(propose_direct<std::complex<Real>>(wave, points, options));
  if (!open || offers.front().cycles > phase_tuning::survey_cycles) {
    const point_sets listed{points.targets.listed(), points.sources.listed()};
    try {
      const phase_design design = phase_designer(phase, listed, options).best();
      const bool proved = shown_smooth(*phase.on_points, listed, design);
      const auto build = [=] {
        using pointer = map_pointer<std::complex<Real>>;
        return with_report<std::complex<Real>>(
            design.in_float
                ? pointer(std::make_shared<const phase_butterfly<Real, float>>(phase, listed, design, options))
                : pointer(std::make_shared<const phase_butterfly<Real, double>>(phase, listed, design, options)),
            [&](report& remarks) { remarks.proved = proved; });
      };
      // On row O1 the design, the features of the nodes and the check take about one application.
      const price whole{design.cost.cycles, design.cost.bytes, design.cost.cycles};
      // A formula that cannot be shown smooth is trusted only where the user asks for this engine, or nothing else
      // would do.
      if (proved || !open || phase.on_points->form().calls_user || offers.front().cycles > cost::bearable)
        offers.push_back({whole, "butterfly", build});
    } catch (const tolerance_error&) {
      if (!open) throw;
    }
  }
  return cheapest(std::move(offers), options);
}

}  // namespace swallowtail::detail
