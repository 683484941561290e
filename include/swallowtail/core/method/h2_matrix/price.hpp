#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include <swallowtail/core/cost/price.hpp>
#include <swallowtail/core/kernel/rough_phase.hpp>
#include <swallowtail/core/method/h2_matrix/build.hpp>

namespace swallowtail::detail {

/// Whether the blocks are the few long intervals of the origin rule in one dimension, as in Algorithm 1 of Kunis and
/// Melzer 2017.
inline bool has_interval_blocks(const smooth_problem& problem) {
  const point_sets& points = problem.points;
  return problem.rule.kind == block_rule_kind::origin && points.targets.planes() + points.sources.planes() == 2;
}

/// An application reads the entries of st::entries from memory, and evaluates any others.
inline double cycles_to_apply_entry(const kernel_matrix& kernel) {
  return kernel.form().reads_indices ? cost::stored_entry(kernel.parts()) : kernel.cycles();
}

/// Ranks are known only as they are found, so this is a guess from the dimension and the tolerance. It is a fit to
/// exp(-r) in a square and 1 / r on a sphere and in a cube, on 10^5 to 10^6 points, and is good to a factor of two.
inline price smooth_h2_price(const smooth_problem& problem, double tolerance) {
  // The check of stored entries evaluates few of them again.
  const double applications_to_plan = problem.kernel->form().reads_indices ? 2.5 : 10;
  constexpr double entries_on_intervals = 20;
  constexpr double loosest_that_saves = 1e-4;  // leaves have a least size
  const point_sets& points = problem.points;
  const kernel_matrix& kernel = *problem.kernel;
  const double count = as_double(points.targets.size() + points.sources.size());
  const std::size_t dim = dimension_of(problem);
  // On a surface in space, ranks are far lower than in a volume. The sampled dimension is off by about a tenth, which
  // would move the price by a sixth, so it is rounded to quarters. A cube's faces make it look like 2.65 dimensions.
  const auto filled = [&] {
    const double sampled = filled_dimension(points.sources);
    const double corrected = std::min(as_double(dim), sampled + std::max(0.0, sampled - 2) / 2);
    return std::max(1.0, std::round(4 * corrected) / 4);
  };
  const double fullness = dim >= 3 && count > 1e4 ? 0.5 * std::pow(5.0, filled() - 2) : 1;
  // Data act as further axes. A softening for each particle gave over twice the entries that its positions alone do.
  const double for_data = kernel.form().reads_data && !kernel.form().reads_indices ? 2 : 1;
  const double rank = for_data * expected_rank(dim, std::min(tolerance, loosest_that_saves));
  const double entries = count * (has_interval_blocks(problem) ? entries_on_intervals
                                                               : fullness * std::pow(3.0, as_double(dim)) * 2 * rank);
  const double evaluated = kernel.has_mirror() && points.targets == points.sources ? cost::symmetric_share : 1;
  // The blocks of a small problem cannot hold more than all entries.
  const double cycles = std::min(evaluated * entries, points.entries() / 2) * cycles_to_apply_entry(kernel) +
                        count * cycles_for::permuted_value;
  // The trees and the plan each hold the points. The bases are counted as they are built.
  const double coordinates =
      as_double(points.targets.size() * points.targets.dim() + points.sources.size() * points.sources.dim());
  return {cycles, 2 * (coordinates + count) * sizeof(double), applications_to_plan * entries * kernel.cycles(), true};
}

/// What a wave of so many turns adds: a direct sum between skeletons that resolve it, and finer representing sets for
/// every cluster. The numbers are fits, good to about a factor of two, to the plans for spheres of 8 to 32 wavelengths,
/// a ball of 8, a disk of 60 and circles of 100 to 3,000, at tolerances of 3e-3 and 1e-6.
inline price with_rank_growth(price smooth, const smooth_problem& problem, double turns, bool is_radial) {
  const double points_per_turn = 2.2 - 0.3 * std::log10(problem.tolerance.value_or(1e-6));
  constexpr double sampling_cycles_per_point = 3e4;
  constexpr double turns_for_fine_samples = 16;
  const point_sets& points = problem.points;
  // For a wave in the distance, a volume's skeleton lies on its surface.
  const auto dimension = [&](const point_set& some) {
    return std::max(1.0, std::min(filled_dimension(some), as_double(some.dim() - (is_radial ? 1 : 0))));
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
  const double sampling = sides * sampling_cycles_per_point * std::min(1.0, turns / turns_for_fine_samples) *
                          as_double(points.targets.size() + points.sources.size());
  smooth.cycles += entries * cycles_to_apply_entry(kernel);
  smooth.planning += (sums_to_plan * entries * kernel.cycles() + sampling) * as_double(problem.oversampling);
  const double stored_bytes = sides * entries * as_double(kernel.parts() * sizeof(double));
  if (!kernel.form().reads_indices && kernel.cycles() > cost::slow_kernel_cycles &&
      stored_bytes < std::min(cost::most_stored_bytes, problem.memory_limit / 2))
    smooth.cycles *= cost::stored_entry(kernel.parts()) / kernel.cycles();
  return smooth;
}

}  // namespace swallowtail::detail
