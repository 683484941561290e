#pragma once

#include <cmath>
#include <string>
#include <utility>

#include <swallowtail/core/solve/definite_matrix.hpp>
#include <swallowtail/core/solve/formulas.hpp>
#include <swallowtail/core/solve/krylov.hpp>
#include <swallowtail/core/solve/split_preconditioner.hpp>

namespace swallowtail::detail {

/// No plan is accurate enough for the result that was asked for.
class loose_plan_error : public convergence_error {
 public:
  loose_plan_error(const std::string& symptom, double residual)
      : convergence_error(text("the diagonal is too small for the accuracy that a plan can have: ", symptom,
                               ". Raise the diagonal, or the error that you allow"),
                          residual) {}
};

/// A plan plus a diagonal, together with the exact matrix that it approximates.
class definite_system {
 public:
  definite_system(planned_action plan, matrix_pointer exact) : plan_(std::move(plan)), exact_(std::move(exact)) {}

  [[nodiscard]] const definite_matrix& exact() const { return *exact_; }
  [[nodiscard]] const planned_action& plan() const { return plan_; }
  /// What one more column adds to the memory of a solve.
  [[nodiscard]] double column_bytes() const { return plan_.workspace_bytes + solver_vector_bytes(exact_->size()); }

  [[nodiscard]] vector_block times(const vector_block& in) const {
    vector_block out = plan_.apply(in);
    for (Eigen::Index i = 0; i < in.rows(); ++i) out.row(i) += exact_->diagonal(unsigned_size(i)) * in.row(i);
    return out;
  }

  /// Runs conjugate gradients on the whitened matrix, until the residual has fallen by `reduction`.
  [[nodiscard]] krylov_run solve_whitened(const split_preconditioner& preconditioner, const vector_block& z,
                                          const krylov_goal& goal) const {
    krylov_run run = conjugate_gradients(
        [&](const vector_block& p) { return preconditioner.whiten(times(preconditioner.transposed(p))); }, nullptr, z,
        goal, [&](const vector_block& p) { explain_curvature(preconditioner.transposed(p)); });
    if (run.has_converged) return run;
    throw convergence_error(text("conjugate gradients did not converge in ", run.iterations,
                                 " iterations: raise st::max_iterations, or the diagonal"),
                            std::sqrt(run.residual_products.back() / run.residual_products.front()));
  }

  /// Says whether the kernel or the plan's error is to blame for a direction of negative curvature.
  [[noreturn]] void explain_curvature(const vector_block& direction) const {
    const vector_block product = times(direction);
    const double curvature = direction.cwiseProduct(product).sum() / direction.squaredNorm();
    const double error = exact_->sampled_error(direction, product).matrix().norm() / direction.norm();
    if (!(curvature < -4 * error))
      throw loose_plan_error(text("the plan's error of about ", rounded(error), " makes the matrix indefinite"), 1);
    throw input_error(text("the matrix is not positive definite: it has an eigenvalue of ", rounded(curvature),
                           " or less. Raise the diagonal, or use st::solve"));
  }

 private:
  planned_action plan_;
  matrix_pointer exact_;
};

}  // namespace swallowtail::detail
