#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>

#include <swallowtail/core/blocks/smooth_problem.hpp>
#include <swallowtail/core/cost/model.hpp>
#include <swallowtail/core/cost/price.hpp>
#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/kernel/rough_phase.hpp>
#include <swallowtail/language/formula/carrier.hpp>
#include <swallowtail/language/policy/settings.hpp>

namespace swallowtail::detail {

/// The wave that some formulas share, unless it is a plane wave. The cone butterfly can take it if its phase has a kink
/// where x meets y, as a distance has, and the options leave the engine free to choose its orders.
inline carrier_wave carrier_of(kernel_graph& kernel, std::span<const node_id> formulas, const point_sets& points,
                               const settings& options) {
  carrier_finder finder(kernel.nodes());
  const node_id phase = finder.common_phase(formulas);
  if (phase == absent || kernel.nodes()[phase].form.is_complex || kernel.nodes()[phase].form.bilinear) return {};
  carrier_wave wave{kernel.matrix_of(phase), {}};
  for (const node_id part : finder.parts()) wave.parts.push_back(kernel.matrix_of(part));
  const std::size_t dim = points.targets.dim();
  wave.suits_cones = dim == points.sources.dim() && (dim == 2 || dim == 3) && !options.order && !options.basis &&
                     !options.rule &&
                     (options.engine == engine_kind::automatic || options.engine == engine_kind::butterfly) &&
                     breaks_on_diagonal(*wave.phase, points);
  return wave;
}

/// What a wave adds to the price of an H-matrix: a direct sum between skeletons that resolve it, and finer covers for
/// every cluster. The numbers are fits, good to about a factor of two, to the plans for spheres of 8 to 32 wavelengths,
/// a ball of 8, a disk of 60 and circles of 100 to 3,000, at tolerances of 3e-3 and 1e-6.
inline price with_rank_growth(price smooth, const smooth_problem& problem) {
  const double points_per_turn = 2.2 - 0.3 * std::log10(problem.tolerance.value_or(1e-6));
  constexpr double cover_cycles_per_point = 3e4;
  constexpr double turns_for_fine_covers = 16;
  const point_sets& points = problem.points;
  // Blocks are cut until the wave is smooth on them, even between distant sets, where few turns are mixed.
  const double turns = turns_of(*problem.wave.phase, points).in_any_way;
  // A volume's skeleton lies on its surface.
  const auto dimension = [](const point_set& some) {
    return std::clamp(filled_dimension(some), 1.0, as_double(some.dim() - 1));
  };
  const auto resolving = [&](const point_set& some, double filled) {
    return std::min(as_double(some.size()), std::pow(points_per_turn * turns, filled));
  };
  const double of_sources = dimension(points.sources);
  const kernel_matrix& kernel = *problem.kernel;
  const double sides = kernel.has_mirror() && points.targets == points.sources ? 1 : 2;
  const double entries =
      sides * resolving(points.targets, dimension(points.targets)) * resolving(points.sources, of_sources) / 2;
  const double sums_to_plan = of_sources < 1.5 ? 25 : 5;
  const double covers = sides * cover_cycles_per_point * std::min(1.0, turns / turns_for_fine_covers) *
                        as_double(points.targets.size() + points.sources.size());
  smooth.cycles += entries * kernel.cycles();
  smooth.planning += (sums_to_plan * entries * kernel.cycles() + covers) * as_double(problem.scrutiny);
  const double stored_bytes = sides * entries * as_double(kernel.parts() * sizeof(double));
  if (kernel.cycles() > cost::slow_kernel_cycles &&
      stored_bytes < std::min(cost::most_stored_bytes, problem.memory_limit / 2))
    smooth.cycles *= cost::stored_entry(kernel.parts()) / kernel.cycles();
  return smooth;
}

}  // namespace swallowtail::detail
