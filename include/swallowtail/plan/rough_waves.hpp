#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>

#include <swallowtail/blocks/smooth_problem.hpp>
#include <swallowtail/cost/price.hpp>
#include <swallowtail/formula/carrier.hpp>
#include <swallowtail/kernel/kernel_graph.hpp>
#include <swallowtail/kernel/rough_phase.hpp>
#include <swallowtail/policy/settings.hpp>

namespace swallowtail::detail {

/// The wave that some formulas share, if the cone butterfly can take it: its phase has a kink where x meets y, as a
/// distance has, and the options leave the engine free to choose its orders.
inline carrier_wave rough_wave_of(kernel_graph& kernel, std::span<const node_id> formulas, const point_sets& points,
                                  const settings& options) {
  const std::size_t dim = points.targets.dim();
  if (dim != points.sources.dim() || dim < 2 || dim > 3 || options.order || options.basis || options.rule ||
      (options.engine != engine_kind::automatic && options.engine != engine_kind::butterfly))
    return {};
  carrier_finder finder(kernel.nodes());
  const node_id phase = finder.common_phase(formulas);
  if (phase == absent || kernel.nodes()[phase].form.is_complex || kernel.nodes()[phase].form.bilinear) return {};
  carrier_wave wave{kernel.matrix_of(phase), {}};
  if (!breaks_on_diagonal(*wave.phase, points)) return {};
  for (const node_id part : finder.parts()) wave.parts.push_back(kernel.matrix_of(part));
  return wave;
}

/// What a wave adds to the price of an H-matrix: a direct sum between skeletons that resolve it. The numbers are fits
/// to spheres of 8 and 16 wavelengths and to circles of 100 and 600.
inline price with_rank_growth(price smooth, const smooth_problem& problem) {
  constexpr double points_per_turn = 4;
  constexpr double sums_to_plan = 40;
  const point_sets& points = problem.points;
  const double along_line = points_per_turn * turns_of(*problem.wave.phase, points).mixed;
  const auto resolving = [&](const point_set& some) {
    // A volume's skeleton lies on its surface.
    const double dimension = std::clamp(filled_dimension(some), 1.0, as_double(some.dim() - 1));
    return std::min(as_double(some.size()), std::pow(along_line, dimension));
  };
  const double cycles = resolving(points.targets) * resolving(points.sources) * problem.kernel->cycles() / 2;
  smooth.cycles += cycles;
  smooth.planning += sums_to_plan * cycles * as_double(problem.scrutiny);
  return smooth;
}

}  // namespace swallowtail::detail
