#pragma once

#include <cmath>
#include <complex>
#include <memory>
#include <string_view>

#include <swallowtail/core/method/phase_butterfly/designer.hpp>
#include <swallowtail/core/method/phase_butterfly/phase_butterfly.hpp>
#include <swallowtail/core/method/phase_butterfly/proof.hpp>
#include <swallowtail/core/planner/solver.hpp>
#include <swallowtail/language/plan/fit.hpp>

namespace swallowtail::detail {

/// The butterfly of Candes, Demanet and Ying 2009, for cis2pi of a smooth phase that is not bilinear.
template <Precision Real>
struct phase_butterfly_method {
  static constexpr std::string_view name = "phase_butterfly";
  static constexpr engine_kind engine = engine_kind::butterfly;

  struct design_type : basic_design {
    point_sets listed;
    phase_design stages;
    bool is_proved;
  };

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    if (!given.phase)
      return refusal{cause::unsuited, "it takes a factor st::cis2pi(phase) whose phase is smooth and not bilinear"};
    if (auto obstacle = given.past_dimension(greatest_smooth_dim)) return *obstacle;
    const settings& options = given.options;
    if (options.rule && options.engine == engine_kind::automatic && !options.order && !options.basis)
      return refusal{cause::not_asked, "the rule asks for an H-matrix"};
    if (given.has_kink_in_phase())
      return refusal{cause::unsuited, "the phase has a kink where x = y, which ifgf and h2_matrix take"};
    // Each point takes the wave at the nodes of one box, which has two more on each axis than the tolerance has digits.
    const double nodes = std::pow(2 - std::log10(options.tolerance), as_double(given.dim()));
    return price{given.point_count() * nodes * given.kernel->cycles(), 0, phase_tuning::survey_cycles};
  }

  static outcome<design_type> design(const problem& given, const context& within) {
    const point_sets listed{given.points.targets.listed(), given.points.sources.listed()};
    const phase_design stages = phase_designer(*given.phase, listed, given.options, within.oversampling()).best();
    const bool is_proved = shown_smooth(*given.phase->on_points, listed, stages);
    // Samples alone are trusted where the user asks for this method or wrote the code, or nothing else would do.
    if (!is_proved && given.options.leaves_engine_open() && !given.kernel->form().calls_user &&
        given.direct_cycles() < cost::bearable)
      return refusal{cause::inaccurate,
                     "interval arithmetic cannot show the phase smooth: pin the method to trust samples"};
    // The features of the nodes and the check take about one application.
    const price cost{stages.cost.cycles, stages.cost.bytes, stages.cost.cycles};
    return design_type{{cost, phase_tuning::survey_cycles}, listed, stages, is_proved};
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& /*within*/) {
    const auto in = [&]<class Tensor>(Tensor /*precision*/) -> map_pointer<std::complex<Real>> {
      return std::make_shared<const phase_butterfly<Real, Tensor>>(*given.phase, chosen.listed, chosen.stages,
                                                                   given.options);
    };
    const any_map map = chosen.stages.in_float ? in(float{}) : in(double{});
    return built_plan{amended(map, [&](report& remarks) { remarks.proved = chosen.is_proved; }), assurance::needs_lines,
                      true};
  }
};

}  // namespace swallowtail::detail
