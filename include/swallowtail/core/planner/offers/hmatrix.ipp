#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>

#include <swallowtail/core/blocks/low_rank.hpp>
#include <swallowtail/core/maps/sorted_map.hpp>
#include <swallowtail/core/method/h2_matrix/build.hpp>
#include <swallowtail/core/method/low_rank/low_rank.hpp>
#include <swallowtail/core/planner/offers.hpp>

namespace swallowtail::detail {

/// Interpolation serves where the user names a basis or an order, and for the few long intervals of the origin rule in
/// one dimension, which is Algorithm 1 of Kunis and Melzer 2017. Elsewhere skeletons have far lower ranks.
template <class Scalar>
proposal<Scalar> propose_nested(const smooth_problem& problem, const settings& options) {
  const point_sets& points = problem.points;
  const bool intervals =
      problem.rule.kind == block_rule_kind::origin && points.targets.planes() + points.sources.planes() == 2;
  const double count = as_double(points.targets.size() + points.sources.size());
  const std::size_t dim = dimension_of(problem);
  // A fit to rows H2 to H4. On a surface in space, ranks are far lower than in a volume.
  const double fullness =
      dim == 3 && count > 1e4 ? 0.5 * std::pow(5.0, std::max(1.0, filled_dimension(points.sources)) - 2) : 1;
  // Leaves have a least size, so that tolerances above this one save little.
  const double rank = expected_rank(dim, std::min(options.tolerance, 1e-4));
  const double entries_each = intervals ? 20 : fullness * std::pow(3.0, as_double(dim)) * 2 * rank;
  const auto build = [problem = problem, options, intervals]() mutable {
    // Skeletons of ranks in the hundreds magnify rounding to about 1e-11, and so may have failed a first attempt.
    const bool near_rounding =
        problem.scrutiny > 1 && problem.tolerance.value_or(1) < 2e-13 && !problem.with_fixed_data;
    if (near_rounding) problem.tolerance = 2e-13;
    const auto matrix =
        intervals || near_rounding || options.basis || options.order
            ? build_by_interpolation(problem, options.basis.value_or(any_basis(basis::lagrange)), options.order)
            : build_from_skeletons(problem, options.building);
    return std::make_shared<const sorted_map<Scalar, h2_matrix>>(matrix);
  };
  // The trees and the plan each hold the points. Ranks are known only as they are found, and are counted then.
  const double least_bytes =
      2 *
      (as_double(points.targets.size() * points.targets.dim() + points.sources.size() * points.sources.dim()) + count) *
      sizeof(double);
  // Crowded blocks of a small problem cannot hold more than all entries. On rows H1 to H3 a plan takes about 8 such
  // applications.
  const double evaluated = problem.kernel->has_mirror() && points.targets == points.sources ? cost::mirrored_share : 1;
  const double cycles = std::min(evaluated * count * entries_each, points.entries() / 2) * problem.kernel->cycles() +
                        count * cycles_for::permuted_value;
  return {{cycles, least_bytes, 8 * count * entries_each * problem.kernel->cycles()}, "hmatrix", build};
}

/// A matrix of low rank is one block, if that is cheaper than a tree or if the kernel goes round too often for one.
/// Only the second holds where the engine is pinned. The search is done by now, and so has no price.
template <class Scalar>
proposal<Scalar> propose_hmatrix(const smooth_problem& problem, const settings& options) {
  constexpr std::size_t most_rank = 64;  // the factors then take 1 kB for each point
  proposal<Scalar> nested = propose_nested<Scalar>(problem, options);
  const double points = as_double(problem.points.targets.size() + problem.points.sources.size());
  const auto affordable = static_cast<std::size_t>(
      std::min<double>(most_rank, problem.budget.to_decide / (8 * points * (problem.kernel->cycles() + 20))));
  if (options.basis || options.order || options.rule || affordable == 0 || !problem.kernel->is_plain()) return nested;
  try {
    const bool tree_is_cheaper = problem.rule.kind == block_rule_kind::origin || problem.scrutiny > 1;
    const auto whole = separate_whole(problem, affordable, tree_is_cheaper || !options.leaves_engine_open());
    if (!whole) return nested;
    const std::size_t rank = whole->form.rank();
    const price stored{
        low_rank_factors::entries_for(problem, rank) * cost::stored_entry(1) + points * cycles_for::stream[2],
        low_rank_factors::bytes_for(problem, rank)};
    if (!stored.fits(options.memory_limit) ||
        (!whole->in_angles &&
         nested.over(options.applications).beats(stored.over(options.applications), options.memory_limit)))
      return nested;
    const auto form = std::make_shared<const separation>(whole->form);
    return {stored, "hmatrix",
            [problem, form] { return std::make_shared<const low_rank_map<Scalar>>(problem, *form); }};
  } catch (const memory_error&) {
    return nested;
  }
}

}  // namespace swallowtail::detail
