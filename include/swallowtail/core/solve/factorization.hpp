#pragma once

#include <algorithm>
#include <cmath>
#include <mutex>
#include <utility>

#include <swallowtail/core/solve/factorized.hpp>
#include <swallowtail/core/solve/log_determinant.hpp>
#include <swallowtail/core/solve/refinement.hpp>

namespace swallowtail::detail {

/// Conjugate gradients on a plan, with a Vecchia preconditioner from the kernel's own entries. The plan only
/// approximates the kernel, so each solution is also compared with a few exact rows.
class preconditioned_system final : public factorized {
 public:
  preconditioned_system(definite_system system, solver_settings options)
      : system_(std::move(system)),
        options_(std::move(options)),
        preconditioner_(system_.exact(), 1, options_, progress_span(options_.progress)) {
    report_.rank = preconditioner_.rank();
    report_.neighbours = preconditioner_.neighbours();
    report_.memory_bytes = held_bytes();
    report_.method = text("conjugate gradients, with a Vecchia preconditioner of ", std::lround(report_.neighbours),
                          " entries in a row", report_.rank > 0 ? text(" and a part of rank ", report_.rank) : "");
  }

  [[nodiscard]] double column_bytes() const { return system_.column_bytes(); }

  /// What the limit leaves beside the solve of one column, whose vectors include two for copies.
  [[nodiscard]] double spare_bytes() const {
    const std::size_t rows = system_.exact().size();
    return options_.memory_limit - as_double(held_bytes()) - solver_vector_bytes(rows) +
           as_double(2 * rows * sizeof(double));
  }

  [[nodiscard]] vector_block solve(const vector_block& b, const progress_span& progress) const {
    vector_block last_product = vector_block::Zero(b.rows(), b.cols());
    const auto correct = [&](const vector_block& residual, const krylov_goal& goal) {
      return conjugate_gradients([&](const vector_block& p) { return system_.times(p); },
                                 [&](const vector_block& r) { return preconditioner_.precondition(r); }, residual, goal,
                                 [&](const vector_block& p) { system_.explain_curvature(p); });
    };
    const refined_solution found =
        refine([&](const vector_block& x) { return last_product = system_.times(x); }, b, correct, options_, progress,
               "loosen the tolerance, raise the diagonal, or plan the kernel with a tighter tolerance of its own");
    const double of_plan = system_.exact().sampled_error(found.solution, last_product).maxCoeff();
    // A solution this far from the kernel's own has few right digits, whatever the plan's residual says.
    if (!(of_plan <= std::max(10 * options_.tolerance, 1e-3)))
      definite_system::refuse_plan(
          text("the solution leaves a residual of ", rounded(of_plan), " with the exact kernel"), of_plan);
    const std::lock_guard lock(mutex_);
    report_.iterations = found.iterations;
    report_.residual = found.residual;
    report_.kernel_residual = of_plan;
    return found.solution;
  }

  [[nodiscard]] double log_determinant(double error) const override {
    if (!(error > 0)) throw input_error(text("the error of a log determinant must be positive, but it is ", error));
    const double value = log_determinant_estimator(system_, preconditioner_, options_, error).value();
    progress_span(options_.progress).report(1);
    return value;
  }

  [[nodiscard]] factorization_report describe() const override {
    const std::lock_guard lock(mutex_);
    return report_;
  }

 private:
  [[nodiscard]] std::size_t held_bytes() const {
    return preconditioner_.memory_bytes() + system_.exact().memory_bytes();
  }

  definite_system system_;
  solver_settings options_;
  vecchia_preconditioner preconditioner_;
  mutable std::mutex mutex_;
  mutable factorization_report report_;
};

}  // namespace swallowtail::detail
