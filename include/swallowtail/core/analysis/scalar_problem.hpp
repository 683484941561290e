#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include <swallowtail/core/analysis/rewriting.hpp>
#include <swallowtail/core/planner/problem.hpp>
#include <swallowtail/language/formula/carrier.hpp>
#include <swallowtail/language/formula/coupling.hpp>

namespace swallowtail::detail {

/// The wave that some formulas share, unless it is a plane wave.
inline carrier_wave carrier_of(kernel_graph& formula, std::span<const node_id> formulas, const point_sets& points) {
  carrier_finder finder(formula.nodes());
  const node_id phase = finder.common_phase(formulas);
  if (phase == absent || formula.nodes()[phase].form.is_complex || formula.nodes()[phase].form.bilinear) return {};
  carrier_wave wave{formula.matrix_of(phase), {}};
  for (const node_id part : finder.parts()) wave.parts.push_back(formula.matrix_of(part));
  wave.is_rough_on_diagonal = points.targets.dim() <= greatest_dim && breaks_on_diagonal(*wave.phase, points);
  return wave;
}

/// Notes the wave of a problem that is one product.
inline void find_wave(problem& given) {
  if (!given.expanded.is_one_product() || !given.kernel->is_complex()) return;
  const term& only = given.expanded.terms[0];
  given.carrier = carrier_of(*given.formula, {&only.core, 1}, given.points);
  if (only.has_smooth()) return;
  const graph& nodes = given.formula->nodes();
  if (only.has_fourier_phase(nodes)) {
    given.bilinear = {coupling_of(nodes, only.phase), nodes[only.phase].form.is_pure_bilinear()};
  } else {
    given.phase = given.formula->phase_function_of(only.phase);
  }
}

/// One term, or some of its factors, as a part of a problem.
inline problem term_problem(const problem& whole, const term& factors) {
  problem result = whole.part(whole.formula->matrix_of(factors.whole), whole.points);
  result.expanded.terms = {factors};
  find_wave(result);
  return result;
}

/// The points of a grid as a list, if their coordinates are rounded. Methods take a grid's points to be exact, and a
/// centred phase is accurate enough to show the difference.
inline point_set exactly_as_rounded(const point_set& points) {
  for (const grid_axis& axis : points.grid()) {
    for (const std::size_t index : {std::size_t{1}, axis.count / 3, axis.count - 1}) {
      if (extended::product(as_double(index), axis.step) + axis.first != axis.at(index)) return points.listed();
    }
  }
  return points;
}

/// For a node that is one number and reads no data. What is asked, and the points, are those of `frame`.
inline problem scalar_problem(const problem& frame, node_id root) {
  // Waves are larger than their sine where they cancel, and are taken only while their tolerance stays above this.
  const double least_tolerance = is_single_precision(frame.epsilon) ? 1e-5 : 1e-13;
  kernel_rewriter rewriter(*frame.formula, root, frame.points, frame.options);
  const std::optional<rewritten_kernel> waves = rewriter.as_waves(least_tolerance);
  const rewritten_kernel form = waves ? *waves : rewriter.as_written();
  problem result = frame.part(frame.formula->matrix_of(form.whole), frame.points);
  if (form.is_centred)
    result.points = {exactly_as_rounded(frame.points.targets), exactly_as_rounded(frame.points.sources)};
  result.largest_phase = form.largest_phase;
  result.expanded = {form.terms, waves.has_value(), form.tolerance_share};
  find_wave(result);
  return result;
}

}  // namespace swallowtail::detail
