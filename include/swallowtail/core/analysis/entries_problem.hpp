#pragma once

#include <algorithm>
#include <cstddef>

#include <swallowtail/core/analysis/matrix_problem.hpp>
#include <swallowtail/core/kernel/magnitude.hpp>
#include <swallowtail/language/formula/attachments.hpp>
#include <swallowtail/support/memory.hpp>

namespace swallowtail::detail {

/// The points with their indices as their first datum. Sides that share their list go on doing so.
inline point_sets with_indices(const point_sets& points, const settings& options) {
  if (!options.periods.empty())
    throw input_error(
        "st::periodic needs a kernel of x - y, and st::entries has no values at the images of the points");
  const auto indexed = [&](const point_set& some) {
    require_memory("a copy of the points with their indices",
                   as_double((some.planes() + 1) * some.size() * sizeof(double)), options.memory_limit);
    const auto datum = [&](std::size_t k, std::size_t i) {
      return k == 0 ? as_double(i) : some.at(some.dim() + k - 1, i);
    };
    return point_set(some.without_data(), point_set::generate(some.planes() - some.dim() + 1, some.size(), datum));
  };
  const point_set targets = indexed(points.targets);
  return {targets, points.targets.shares_list_with(points.sources) ? targets : indexed(points.sources)};
}

/// Analyses a kernel that has st::entries in it, or a summand of one. Its terms and their waves are found as for any
/// other, unless it is a matrix or reads the user's data. Nothing is evaluated but at the given points.
inline problem entries_problem(const problem& frame, node_id root) {
  kernel_graph& formula = *frame.formula;
  graph& nodes = formula.nodes();
  const components entries = root == formula.root() ? formula.entries() : root;
  problem result = frame.part(formula.matrix_of(distinct_values_of(nodes, entries)), frame.points);
  if (!result.kernel->layout().is_scalar() || reads_users_data(nodes)) return result;
  result.expanded.terms = terms_of(nodes, root);
  for (const term& each : result.expanded.terms) {
    if (!each.has_phase()) continue;
    const double turns = sampled_magnitude(*formula.matrix_of(each.phase), frame.points).largest;
    result.largest_phase = std::max(result.largest_phase, two_pi * turns);
  }
  return result;
}

}  // namespace swallowtail::detail
