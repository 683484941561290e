#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>

#include <swallowtail/core/blocks/sampled_ranks.hpp>
#include <swallowtail/core/planner/problem.hpp>

namespace swallowtail::detail {

/// How often a kernel goes up and down across the targets, by more than some share of its size.
/// The extrema are counted on a line, which is shortened until its samples resolve them.
inline double sampled_turns(const kernel_matrix& kernel, const point_sets& points, double least_share) {
  constexpr std::size_t samples = 256;
  const region box = region::around(points.targets);
  const point_set& sources = points.sources;
  const point_set outermost = point_set::generate(sources.dim(), 1, [&](std::size_t d, std::size_t /*i*/) {
    return sources.bounds(d).upper > -sources.bounds(d).lower ? sources.bounds(d).upper : sources.bounds(d).lower;
  });
  // Equal steps would alias a fast wave to a slow one.
  random_stream random(23);
  std::array<double, samples> places{};
  for (std::size_t i = 0; i < samples; ++i) places[i] = (as_double(i) + random.fraction()) / samples;
  for (int halvings = 0;; halvings += 5) {
    const double length = std::ldexp(1.0, -halvings);
    const point_set line = point_set::generate(box.dim, samples, [&](std::size_t d, std::size_t i) {
      // The line starts off the middle, which may be special.
      return box.axes[d].lower + box.axes[d].width() * (0.37 * (1 - length) + length * places[i]);
    });
    const double least = least_share * magnitude_of(kernel, line.view(), outermost.view()).largest;
    const dense_block values(kernel, side::target, line.view(), outermost.view());
    std::size_t extrema = 0;
    double slope = 0;
    for (std::size_t i = 1; i < samples; ++i) {
      const double step = values.real(i, 0) - values.real(i - 1, 0);
      if (std::abs(step) > least && std::signbit(std::exchange(slope, step)) != std::signbit(step)) ++extrema;
    }
    if (extrema < samples / 4 || halvings >= 30) return as_double(extrema) / 2 / length;
  }
}

/// The turns that a problem's kernel makes across its points, which the ranks of its blocks grow with. A wave counts
/// for less where it has died out.
inline double turns_across(const problem& given) {
  if (given.kernel->form().reads_indices)
    return rank_survey(*given.kernel, given.points, given.options.tolerance).turns();
  const kernel_matrix& on_positions = given.with_fixed_data ? *given.with_fixed_data : *given.kernel;
  const double sampled = sampled_turns(on_positions, given.points, given.options.tolerance);
  const term* const wave = given.oscillatory_term();
  const kernel_pointer phase = wave != nullptr ? given.formula->matrix_of(wave->phase) : given.carrier.phase;
  if (!phase) return sampled;
  // Blocks are cut until the wave is smooth on them, even between distant sets, where few turns are mixed.
  const double of_phase = turns_of(*phase, given.points).in_any_way;
  return given.kernel->depends_on() == dependence::points ? of_phase : std::min(of_phase, 2 * sampled + 4);
}

}  // namespace swallowtail::detail
