#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/refinement.hpp>

namespace swallowtail::detail {

/// Conjugate gradients on the normal equations. The first run uses `faster`, which approximates their matrix only to
/// the plan's tolerance. Its result is kept if it reduces the true misfit.
inline refined_solution solve_normal_equations(const block_action& normal, block_action faster,
                                               const block_action& preconditioner, vector_block right,
                                               vector_block guess, const solver_settings& options,
                                               const progress_span& progress) {
  const auto with_ridge = [&](const block_action& matrix) -> block_action {
    return [&](const vector_block& x) -> vector_block { return matrix(x) + options.ridge * x; };
  };
  const std::vector<int> exponents = normalise(right);
  scale_columns(guess, exponents, -1);
  const block_action exact = with_ridge(normal);
  const auto refuse = [](const vector_block& /*direction*/) {
    throw convergence_error(
        "the normal equations are singular to working precision: add st::ridge(lambda), or loosen the tolerance", 1);
  };
  const auto correct = [&](const vector_block& residual, const krylov_goal& goal) {
    if (const block_action first = std::exchange(faster, nullptr)) {
      try {
        // The exact matrix keeps half of the iterations, unless that would restart the run within 100 of them.
        const std::size_t most = std::max(std::min<std::size_t>(goal.most_iterations, 100), goal.most_iterations / 2);
        krylov_run run = conjugate_gradients(with_ridge(first), preconditioner, residual,
                                             {goal.reduction, most, goal.progress}, refuse);
        if (!(column_products(run.solution, 2 * residual - exact(run.solution)).sum() > 0)) run.solution.setZero();
        return run;
      } catch (const convergence_error&) {  // The error of the faster matrix has made it indefinite.
      }
    }
    return conjugate_gradients(exact, preconditioner, residual, goal, refuse);
  };
  refined_solution found =
      refine(exact, right, guess, correct, options, progress, "loosen the tolerance, or raise st::ridge(lambda)");
  scale_columns(found.solution, exponents, 1);
  return found;
}

}  // namespace swallowtail::detail
