#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string>

#include <swallowtail/core/blocks/interpolation_order.hpp>
#include <swallowtail/core/method/h2_matrix/h2_matrix.hpp>
#include <swallowtail/core/method/h2_matrix/interpolation.hpp>
#include <swallowtail/core/method/h2_matrix/skeleton.hpp>
#include <swallowtail/language/policy/lagrange.hpp>

namespace swallowtail::detail {

using h2_pointer = std::shared_ptr<const h2_matrix>;

inline std::size_t dimension_of(const smooth_problem& problem) {
  const structure& form = problem.kernel->form();
  constexpr std::uint64_t coordinates = (1U << greatest_dim) - 1;
  return static_cast<std::size_t>(
      std::max({std::popcount(form.target_axes & coordinates), std::popcount(form.source_axes & coordinates), 1}));
}

/// About the rank of a far block, which sets the size of leaves. It is a fit to the ranks of 1 / r and exp(-r).
inline double expected_rank(std::size_t dim, double tolerance) {
  const double digits = std::max(2.0, -std::log10(tolerance));
  return dim == 1 ? 2 * digits : 0.6 * as_double(dim - 1) * digits * digits;
}

/// Whether K(y, x) follows from K(x, y) on one set of points. A formula must show that. For the user's own code, pairs
/// far apart and close together have to show that the two are equal.
inline bool looks_symmetric(const smooth_problem& problem) {
  const structure& form = problem.kernel->form();
  if (form.target_axes != form.source_axes || problem.points.targets != problem.points.sources) return false;
  const bool is_sampled =
      form.reads_indices ? problem.kernel->layout().is_scalar() : form.calls_user && problem.kernel->is_plain();
  if (!is_sampled) return problem.kernel->has_mirror();
  random_stream random(5);
  const point_set& all = problem.points.targets;
  // Any one row of st::entries may have a weight of its own, so a few whole lines are compared.
  const point_set sample = all.subset(telling_indices(all, form.reads_indices ? 4 : 200, random));
  const point_set& others = form.reads_indices ? all : sample;
  bool is_symmetric = true;
  std::array<dense_block, 2> values;
  for_each_piece(others, {0, others.size()}, [&](index_range /*range*/, point_view piece) {
    if (!is_symmetric) return;
    for (const side which : {side::target, side::source})
      values[index_of(which)].fill(*problem.kernel, which, piece, sample.view());
    for (std::size_t j = 0; j < sample.size(); ++j) {
      for (std::size_t i = 0; i < piece.count; ++i)
        is_symmetric =
            is_symmetric && !(size_of(values[0].at(i, j) - values[1].at(i, j)) > 1e-14 * size_of(values[0].at(i, j)));
    }
  });
  return is_symmetric;
}

inline report hmatrix_report(const smooth_problem& problem, const std::string& basis) {
  report remarks;
  remarks.engine = "hmatrix";
  remarks.proved = problem.tolerance && !problem.kernel->form().calls_user && !problem.kernel->form().reads_data;
  remarks.details = text(basis, " basis, ", problem.rule.name(), " rule",
                         problem.rule.eta ? text(" with eta = ", *problem.rule.eta) : "");
  return remarks;
}

/// Needs a tolerance.
inline outcome<h2_pointer> build_from_skeletons(smooth_problem problem, const progress_span& whole_progress,
                                                double& cycles_spent) {
  const std::size_t dim = dimension_of(problem);
  if (problem.rule.kind == block_rule_kind::distance && !problem.rule.eta)
    problem.rule.eta = dim == 1                               ? block_tuning::eta_on_a_line
                       : problem.kernel->layout().is_scalar() ? block_tuning::eta_in_space
                                                              : block_tuning::eta_for_matrices;
  const auto leaf_size = static_cast<std::size_t>(
      std::clamp(block_tuning::leaf_in_ranks * expected_rank(dim, problem.tolerance.value_or(0)), 16.0, 256.0));
  // A second attempt trusts nothing that the first one assumed.
  block_partition partition(problem, leaf_size, problem.oversampling == 1 && looks_symmetric(problem));
  cycles_spent = partition.cycles_spent();
  if (partition.refused()) return *partition.refused();
  partition.split_down_to(leaf_size);
  const double of_bases = problem.kernel->form().reads_indices ? 0.7 : 1;
  const progress_span progress = whole_progress.part(0, of_bases);
  const double share = partition.is_symmetric() ? 1 : 0.5;
  const double cycles = share * (problem.budget.in_all - partition.cycles_spent());
  const basis_pointer targets =
      std::make_shared<const skeleton_basis>(partition, side::target, leaf_size, cycles, 0, progress.part(0, share));
  const basis_pointer sources =
      partition.is_symmetric()
          ? targets
          : std::make_shared<const skeleton_basis>(partition, side::source, leaf_size, cycles,
                                                   as_double(targets->memory_bytes()), progress.part(share, 1));
  return std::make_shared<const h2_matrix>(partition, targets, sources, hmatrix_report(problem, "skeleton"),
                                           whole_progress.part(of_bases, 1));
}

/// Needs a tolerance or an order.
inline outcome<h2_pointer> build_by_interpolation(smooth_problem problem, const any_basis& basis,
                                                  std::optional<std::size_t> given_order,
                                                  const generated_traversals* generated, double& cycles_spent) {
  std::optional<std::size_t> chosen = given_order;
  block_tree::exception_to_rule is_analytic;
  if (!given_order && problem.rule.kind == block_rule_kind::distance && !problem.rule.eta) {
    const order_and_eta both = cheapest_order_and_eta(problem.tolerance.value_or(0), dimension_of(problem), basis);
    chosen = both.order;
    problem.rule.eta = both.eta;
    // Many kernels have no singularity on most of the diagonal.
    is_analytic = [kernel = problem.kernel](const region& a, const region& b) {
      const std::optional<block_bounds> bounds = kernel->enclose(a, b, {});
      return bounds && bounds->remainder == 0;
    };
  }
  if (problem.rule.kind != block_rule_kind::custom && !problem.rule.eta) problem.rule.eta = 1;
  const double eta = problem.rule.eta.value_or(1);
  const std::size_t order = chosen ? *chosen : order_for(problem.tolerance.value_or(0), eta, basis);
  const h2_traversal code(generated, {problem.points.targets.dim(), problem.points.sources.dim()}, order);
  const auto scheme_on = [&](side which) {
    return box_interpolation(code.with_loops(basis(order, 0)), code.shape(which),
                             problem.tolerance.value_or(1e-16) / 10);
  };
  const box_interpolation on_targets = scheme_on(side::target);
  const box_interpolation on_sources = scheme_on(side::source);
  const auto accepts = [&](const region& a, const region& b, double allowed) {
    return interpolation_error(on_targets, *problem.kernel, side::target, a, b) +
               interpolation_error(on_sources, *problem.kernel, side::source, b, a) <=
           2 * allowed;
  };
  const block_partition partition(problem, std::max<std::size_t>({16, on_targets.rank(), on_sources.rank()}),
                                  is_analytic && problem.oversampling == 1 && looks_symmetric(problem), accepts,
                                  is_analytic);
  cycles_spent = partition.cycles_spent();
  if (partition.refused()) return *partition.refused();
  report remarks = hmatrix_report(problem, basis.name());
  remarks.order = static_cast<int>(order);
  remarks.generated = code.is_generated();
  if (given_order)
    remarks.estimated_error =
        2 * std::pow(convergence_rate(eta), -as_double(order)) + rounding_of(basis, order, dimension_of(problem));
  const basis_pointer targets = std::make_shared<const interpolation_basis>(partition, side::target, on_targets, code);
  const basis_pointer sources =
      partition.is_symmetric() ? targets
                               : std::make_shared<const interpolation_basis>(partition, side::source, on_sources, code);
  return std::make_shared<const h2_matrix>(partition, targets, sources, remarks);
}

}  // namespace swallowtail::detail
