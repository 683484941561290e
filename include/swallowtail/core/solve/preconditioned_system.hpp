#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>

#include <swallowtail/core/solve/cholesky.hpp>
#include <swallowtail/core/solve/plan_sequence.hpp>
#include <swallowtail/core/solve/refinement.hpp>
#include <swallowtail/core/solve/report.hpp>
#include <swallowtail/core/solve/vecchia.hpp>

namespace swallowtail::detail {

/// A positive definite matrix with its preconditioner and its plans. The preconditioner comes from the kernel's own
/// entries: it is Vecchia's, or the dense Cholesky factor where that is faster. A plan only approximates the kernel, so
/// each computation asks for the accuracy that it needs.
class preconditioned_system {
 public:
  preconditioned_system(matrix_pointer exact, std::optional<planned_action> given, replanner plan_again,
                        solver_settings options, const progress_span& progress)
      : exact_(std::move(exact)), options_(std::move(options)) {
    const dense_matrix sample = exact_->sample(divide_up(solver_tuning::first_rows, exact_->width()));
    if (!((sample - sample.transpose()).norm() <= 1e-6 * sample.norm()) && sample.allFinite())
      throw input_error(
          "the matrix is not positive definite: the kernel is not symmetric, or Hermitian. Use st::solve");
    if (is_dense_faster(given)) {
      dense_ = std::make_unique<const cholesky_factor>(*exact_, exact_->all_points(), options_.threads);
      const auto kernel_alone = [factor = dense_.get(), matrix = exact_](const vector_block& in) {
        vector_block out = factor->times(in);
        for (Eigen::Index i = 0; i < in.rows(); ++i) out.row(i) -= matrix->diagonal(unsigned_size(i)) * in.row(i);
        return out;
      };
      by_factor_ = {definite_system({kernel_alone}, exact_), 0};
      report_.method = "conjugate gradients, with the dense Cholesky factor";
      report_.neighbours = as_double(rows() + 1) / 2;
    } else {
      const auto is_enough = [&](const split_preconditioner& sparse) { return converges_quickly(*given, sparse); };
      low_rank_choice choice;
      if (given) choice.is_enough = is_enough;
      vecchia_ = std::make_unique<const vecchia_preconditioner>(*exact_, 1, options_, choice, progress);
      report_.rank = vecchia_->rank();
      report_.neighbours = vecchia_->neighbours();
      report_.method = text("conjugate gradients, with a Vecchia preconditioner of ", std::lround(report_.neighbours),
                            " entries in a row", report_.rank > 0 ? text(" and a part of rank ", report_.rank) : "");
    }
    settings rest = options_;
    rest.memory_limit -= factor_bytes() + solver_vector_bytes(rows());
    plans_ =
        std::make_unique<const plan_sequence>(exact_, preconditioner(), std::move(given), std::move(plan_again), rest);
  }

  [[nodiscard]] const definite_matrix& exact() const { return *exact_; }
  [[nodiscard]] std::size_t rows() const { return exact_->size(); }
  [[nodiscard]] const solver_settings& options() const { return options_; }
  /// One of these two is null.
  [[nodiscard]] const cholesky_factor* dense() const { return dense_.get(); }
  [[nodiscard]] const vecchia_preconditioner* vecchia() const { return vecchia_.get(); }
  [[nodiscard]] const split_preconditioner& preconditioner() const {
    if (dense_) return *dense_;
    return *vecchia_;
  }

  /// The system with a plan whose whitened error is at most `error`.
  [[nodiscard]] const definite_system& within(double error) const {
    return by_factor_ ? by_factor_->system : plans_->within(error).system;
  }

  /// What the memory limit leaves.
  [[nodiscard]] double spare_bytes() const { return options_.memory_limit - factor_bytes() - plans_->memory_bytes(); }

  /// The cost of computing a dense factor in addition to the preconditioner. It is infinite if `copies` such factors do
  /// not fit in memory.
  [[nodiscard]] double dense_cycles(double copies = 1) const {
    if (copies * cholesky_factor::bytes_for(rows()) > spare_bytes()) return std::numeric_limits<double>::infinity();
    return cholesky_factor::cycles_for(*exact_, exact_->points().size());
  }

  /// How many right-hand sides may go through a system together.
  [[nodiscard]] std::size_t columns_at_once(const definite_system& system, double held_bytes = 0) const {
    return static_cast<std::size_t>(
        std::clamp((spare_bytes() - held_bytes) / system.column_bytes(), 1.0, as_double(most_columns)));
  }

  /// The plan that solves begin with. It is the given one unless that is too loose for them to converge.
  [[nodiscard]] const definite_system& for_solves() const { return solving_entry().system; }

  /// Solves to the tolerance. The plan's own error, measured on a few exact rows, may add at most `of_plan` to the
  /// residual. If it adds more, the solve continues with a plan whose error is below the tolerance.
  [[nodiscard]] refined_solution solve(const vector_block& b, vector_block guess, double tolerance, double of_plan,
                                       const progress_span& progress) const {
    solver_settings options = options_;
    options.tolerance = tolerance;
    for (std::size_t iterations = 0;;) {
      const plan_sequence::entry& used = solving_entry();
      double share = solver_tuning::share_if_indefinite;
      try {
        vector_block last_product = vector_block::Zero(b.rows(), b.cols());
        const auto correct = [&](const vector_block& residual, const krylov_goal& goal) {
          return conjugate_gradients([&](const vector_block& p) { return used.system.times(p); },
                                     [&](const vector_block& r) { return preconditioner().precondition(r); }, residual,
                                     goal, [&](const vector_block& p) { used.system.explain_curvature(p); });
        };
        refined_solution found =
            refine([&](const vector_block& x) { return last_product = used.system.times(x); }, b, guess, correct,
                   options, progress, "loosen the tolerance, or raise the diagonal");
        iterations += found.iterations;
        options.max_iterations -= std::min(options.max_iterations, found.iterations);
        const double kernel_residual =
            found.failure.empty() ? exact_->sampled_error(found.solution, last_product).maxCoeff() : 0;
        if (kernel_residual <= of_plan) {
          note_solve(iterations, found.residual, kernel_residual);
          return found;
        }
        guess = std::move(found.solution);
        share = tolerance / kernel_residual;
        if (!has_tighter(used))
          return {guess, iterations, kernel_residual,
                  loose_plan_error(
                      text("the solution leaves a residual of ", rounded(kernel_residual), " with the exact kernel"), 1)
                      .what()};
      } catch (const loose_plan_error&) {
        if (!has_tighter(used)) throw;
      }
      solving_ = by_factor_ ? &*by_factor_ : &plans_->tighter(used, share);
    }
  }

  [[nodiscard]] factorization_report describe() const {
    const double bytes = factor_bytes() + plans_->memory_bytes();
    const std::lock_guard lock(mutex_);
    factorization_report result = report_;
    result.memory_bytes = static_cast<std::size_t>(bytes);
    return result;
  }

 private:
  [[nodiscard]] double factor_bytes() const {
    return as_double(preconditioner().memory_bytes() + exact_->memory_bytes());
  }

  [[nodiscard]] bool is_dense_faster(const std::optional<planned_action>& given) const {
    if (cholesky_factor::bytes_for(rows()) + solver_vector_bytes(rows()) > options_.memory_limit) return false;
    const double direct = direct_sum_cycles(*exact_->kernel(), {exact_->points(), exact_->points()});
    const double fast =
        exact_->points().dim() <= greatest_dim ? solver_tuning::application_cycles * as_double(rows()) : direct;
    const double iterative = as_double(rows()) * solver_tuning::factor_cycles(0) +
                             solver_tuning::expected_applications * (given ? given->cycles : std::min(fast, direct));
    return rows() <= solver_tuning::first_rows ||
           cholesky_factor::cycles_for(*exact_, exact_->points().size()) < iterative;
  }

  [[nodiscard]] bool converges_quickly(const planned_action& plan, const split_preconditioner& trial) const {
    random_stream random(30);
    try {
      return definite_system(plan, exact_)
          .solve_whitened(trial, random_signs(rows(), 1, random),
                          {solver_tuning::trial_reduction, solver_tuning::trial_iterations, {}})
          .has_converged;
    } catch (const convergence_error&) {
      return false;
    }
  }

  [[nodiscard]] const plan_sequence::entry& solving_entry() const {
    if (solving_ == nullptr) {
      const std::optional<plan_sequence::entry>& given = plans_->given();
      const bool is_given_enough = given && given->whitened_error <= solver_tuning::error_for_solves;
      solving_ = by_factor_ && !is_given_enough ? &*by_factor_ : &plans_->within(solver_tuning::error_for_solves);
    }
    return *solving_;
  }

  [[nodiscard]] bool has_tighter(const plan_sequence::entry& used) const {
    return by_factor_ ? &used != &*by_factor_ : used.system.plan().tolerance > 2 * solver_tuning::least_tolerance;
  }

  void note_solve(std::size_t iterations, double residual, double kernel_residual) const {
    const std::lock_guard lock(mutex_);
    report_.iterations = iterations;
    report_.residual = residual;
    report_.kernel_residual = kernel_residual;
    report_.plan_tolerance = solving_.load()->system.plan().tolerance;
  }

  matrix_pointer exact_;
  solver_settings options_;
  std::unique_ptr<const cholesky_factor> dense_;
  std::unique_ptr<const vecchia_preconditioner> vecchia_;
  std::optional<plan_sequence::entry> by_factor_;  ///< the dense factor times its transpose
  std::unique_ptr<const plan_sequence> plans_;
  mutable std::atomic<const plan_sequence::entry*> solving_ = nullptr;
  mutable std::mutex mutex_;
  mutable factorization_report report_;
};

}  // namespace swallowtail::detail
