#pragma once

#include <cmath>
#include <limits>
#include <memory>
#include <vector>

#include <swallowtail/engine/hmatrix/build.hpp>
#include <swallowtail/plan/fit.hpp>
#include <swallowtail/plan/proposal.hpp>

namespace swallowtail::detail {

/// `floor_share` is below 1 where scalings raise the kernel's small entries.
template <Precision Real>
[[gnu::cold]] smooth_problem smooth_problem_of(const kernel_pointer& kernel, const point_sets& points,
                                               const settings& options, double floor_share) {
  const block_rule fallback{kernel->form().of_products ? block_rule_kind::origin : block_rule_kind::distance};
  return {.kernel = kernel,
          .points = points,
          .rule = options.rule.value_or(fallback),
          .tolerance = options.order ? std::nullopt : std::optional(options.tolerance),
          .epsilon =
              kernel->form().calls_user ? std::numeric_limits<Real>::epsilon() : std::numeric_limits<double>::epsilon(),
          .floor_share = floor_share,
          .scrutiny = options.scrutiny,
          .threads = options.threads,
          .memory_limit = options.memory_limit};
}

/// Interpolation serves where the user names a basis or an order, and for the few long intervals of the origin rule in
/// one dimension, which is Algorithm 1 of Kunis and Melzer 2017. Elsewhere skeletons have far lower ranks.
template <class Scalar>
[[gnu::cold]] proposal<Scalar> propose_hmatrix(const smooth_problem& problem, const settings& options) {
  const point_sets& points = problem.points;
  const bool intervals =
      problem.rule.kind == block_rule_kind::origin && points.targets.dim() + points.sources.dim() == 2;
  const double count = as_double(points.targets.size() + points.sources.size());
  const std::size_t dim = dimension_of(problem);
  const double entries_each =
      intervals ? 20 : std::pow(3.0, as_double(dim)) * 2 * expected_rank(dim, options.tolerance);
  const auto build = [problem = problem, options, intervals]() mutable {
    // Skeletons of ranks in the hundreds magnify rounding to about 1e-11, and so may have failed a first attempt.
    const bool near_rounding = problem.scrutiny > 1 && problem.tolerance.value_or(1) < 2e-13;
    if (near_rounding) problem.tolerance = 2e-13;
    const auto matrix =
        intervals || near_rounding || options.basis || options.order
            ? build_by_interpolation(problem, options.basis.value_or(any_basis(basis::lagrange)), options.order)
            : build_from_skeletons(problem, options.building);
    return std::make_shared<const hmatrix_map<Scalar>>(matrix);
  };
  // The trees and the plan each hold the points. Ranks are known only as they are found, and are counted then.
  const double least_bytes =
      2 *
      (as_double(points.targets.size() * points.targets.dim() + points.sources.size() * points.sources.dim()) + count) *
      sizeof(double);
  return {"hmatrix", count * entries_each * problem.kernel->cycles(), least_bytes, build};
}

template <class Scalar>
[[gnu::cold]] proposal<Scalar> propose_smooth(const smooth_problem& problem, const settings& options) {
  std::vector<proposal<Scalar>> offers;
  if (std::max(problem.points.targets.dim(), problem.points.sources.dim()) <= greatest_smooth_dim) {
    offers.push_back(propose_hmatrix<Scalar>(problem, options));
  }
  if (offers.empty() || options.leaves_engine_open())
    offers.push_back(propose_direct<Scalar>(problem.kernel, problem.points, options));
  return cheapest(std::move(offers), options);
}

}  // namespace swallowtail::detail
