#pragma once

#include <algorithm>
#include <cmath>

#include <swallowtail/core/method/fmm/interactions.hpp>

namespace swallowtail::detail {

/// The price of a fast multipole method with these lists.
inline price price_of(const interactions& lists) {
  const smooth_problem& problem = lists.problem();
  const box_tree& tree = lists.tree();
  const expansion_costs costs = lists.costs();
  const kernel_matrix& kernel = *problem.kernel;
  const double parts = as_double(kernel.parts_of_a_value());
  const double cones = costs.is_directional() ? 2 * as_double(costs.dim) : 1;
  const double stages = lists.turns() ? 1 : cones;  // on a level
  const double ranks = costs.expected_rank(side::target) + costs.expected_rank(side::source);
  const double larger_side = as_double(std::max(kernel.layout().rows, kernel.layout().columns));
  const double points = as_double(problem.points.targets.size() + problem.points.sources.size());
  // The levels of a homogeneous kernel share their skeletons, and are only checked.
  const bool shares = lists.turns() && growth_between(kernel, costs.dim, tree.widths(2), tree.widths(3));
  price result{
      lists.near_cycles() + lists.far_pairs() * costs.m2l_cycles(), lists.bytes(),
      cost::sorting_plan(points * as_double(tree.levels()) / 2) + lists.listed_pairs() * fmm_tuning::listed_pair};
  for (const side which : {side::target, side::source})
    result.cycles += parts * as_double(kernel.layout().on(which) * problem.points[which].size()) *
                     cost::chebyshev_point(costs.terms());
  double boxes = 0;
  double most_boxes = 0;  // on one level
  for (const level_lists& level : lists.levels()) {
    if (level.far.empty()) continue;
    const bool is_fitted = !shares || boxes == 0;
    result.cycles += level.far_boxes * costs.box_cycles(lists.turns().has_value()) +
                     as_double(level.far.size()) * stages / cones * costs.expected_rank(side::target) *
                         costs.expected_rank(side::source) * kernel.cycles() / as_double(kernel.layout().places.size());
    result.planning += stages * costs.fitting_cycles() * (is_fitted ? 1 : 0.3);
    if (is_fitted && costs.is_directional())
      result.bytes += stages * larger_side * costs.terms() * ranks * sizeof(double);
    boxes += level.far_boxes;
    most_boxes = std::max(most_boxes, level.far_boxes);
  }
  // While the plan is made there are no expansions, but each thread holds a decomposition that may be growing.
  const double decompositions =
      costs.is_directional() && boxes > 0
          ? as_double(problem.threads) * (2 * ranks + 256 * parts) * larger_side * costs.nodes()
          : 0;
  // The expansions of parents are kept, and those of a few dozen leaves on each thread.
  const double expansions = std::min(
      boxes, boxes / std::pow(2.0, std::max(1.0, as_double(costs.dim) - 0.7)) + 32 * as_double(problem.threads));
  const double workspace =
      parts * (expansions * larger_side * costs.nodes() + (boxes + most_boxes) * cones * ranks / 2);
  result.bytes += std::max(workspace, decompositions) * sizeof(double);
  return result;
}

}  // namespace swallowtail::detail
