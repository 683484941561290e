#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <mutex>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <swallowtail/solve/factorized.hpp>
#include <swallowtail/solve/lanczos_quadrature.hpp>
#include <swallowtail/solve/refinement.hpp>
#include <swallowtail/solve/whitener.hpp>

namespace swallowtail::detail {

/// Conjugate gradients on a plan, preconditioned from the kernel's own entries. The plan is only near the kernel, so
/// each answer is also held against a few exact rows.
class preconditioned_system final : public factorized {
 public:
  preconditioned_system(block_action plan, const report& remarks, definite_matrix matrix, solver_settings options)
      : plan_(std::move(plan)),
        plan_cycles_(remarks.estimated_cycles),
        matrix_(std::move(matrix)),
        options_(std::move(options)),
        whitener_(matrix_, options_, progress_span(options_.progress)) {
    report_.rank = whitener_.rank();
    report_.neighbours = whitener_.neighbours();
    report_.memory_bytes = whitener_.memory_bytes() + matrix_.memory_bytes();
    report_.method =
        text("conjugate gradients, with a sparse inverse Cholesky factor of ", std::lround(report_.neighbours),
             " entries in a row", report_.rank > 0 ? text(" and a part of rank ", report_.rank) : "");
  }

  [[nodiscard]] vector_block solve(const vector_block& b, const progress_span& progress) const {
    vector_block last_product = vector_block::Zero(b.rows(), b.cols());
    const auto correct = [&](const vector_block& residual, const krylov_goal& goal) {
      return conjugate_gradients(
          [&](const vector_block& p) { return times(p); },
          [&](const vector_block& r) { return whitener_.precondition(r); }, residual, goal,
          [&](const vector_block& p, const vector_block& product) { explain_curvature(p, product); });
    };
    const refined_solution found =
        refine([&](const vector_block& x) { return last_product = times(x); }, b, correct, options_, progress,
               "loosen the tolerance, raise the diagonal, or plan the kernel with a tighter tolerance of its own");
    const double of_plan = matrix_.sampled_error(found.solution, last_product).maxCoeff();
    // A solution this far from the kernel's own has few right digits, whatever the plan's residual says.
    if (!(of_plan <= std::max(10 * options_.tolerance, 1e-3)))
      refuse_plan(text("the solution leaves a residual of ", rounded(of_plan), " with the exact kernel"), of_plan);
    const std::lock_guard lock(mutex_);
    report_.iterations = found.iterations;
    report_.residual = found.residual;
    report_.kernel_residual = of_plan;
    return found.solution;
  }

  /// That of the preconditioner, plus Hutchinson's estimate of the trace of the logarithm of the whitened matrix.
  [[nodiscard]] double log_determinant(double error) const override {
    if (!(error > 0)) throw input_error(text("the error of a log determinant must be positive, but it is ", error));
    const progress_span progress(options_.progress);
    const double rows = as_double(matrix_.size());
    const double allowed = error * as_double(matrix_.parts());
    const auto finish = [&](double value) {
      progress.report(1);
      return value / as_double(matrix_.parts());
    };
    if (matrix_.size() <= solver_tuning::first_rows) return finish(whitener_.log_determinant());
    const double dense_cycles = 2 * rows * rows * sizeof(double) < options_.memory_limit
                                    ? rows * rows * rows / 12
                                    : std::numeric_limits<double>::infinity();

    random_stream random(23);
    lanczos_quadrature spectrum;
    for (double needed = 1, done = 0;;) {
      const double count = std::min(std::ceil(needed) - as_double(spectrum.probes()),
                                    matrix_.parts() == 1 ? as_double(most_columns) : 1);
      const double before = std::exchange(
          done, std::max(done, 0.95 * (as_double(spectrum.probes()) + count) / std::max(std::ceil(needed), 4.0)));
      const std::optional<krylov_run> run =
          probe(static_cast<Eigen::Index>(count), allowed, random, spectrum.probes() == 0,
                dense_cycles < cost::bearable, progress.part(before, done));
      if (!run) return finish(dense_log_determinant());
      spectrum.add(*run);
      const lanczos_quadrature::estimate found = spectrum.mean_logarithm(whitener_.has_unit_diagonal());
      // A tenth of the error is left to the quadrature and the plan.
      const double spread = solver_tuning::deviations * std::sqrt(2 * rows * found.variance) / 0.9;
      needed = std::pow(spread / allowed, 2);
      if (as_double(spectrum.probes()) >= needed) return finish(whitener_.log_determinant() + rows * found.mean);
      const double cycles = needed * as_double(run->iterations) *
                            (plan_cycles_ + 4 * rows * (whitener_.neighbours() + as_double(whitener_.rank())));
      if (dense_cycles < std::min(cycles, cost::unbearable)) return finish(dense_log_determinant());
      if (!(needed <= solver_tuning::most_probes)) {
        const double reachable = spread / std::sqrt(solver_tuning::most_probes) / as_double(matrix_.parts());
        throw convergence_error(text("a log determinant within ", error, " would take ", rounded(needed),
                                     " probes: ask for an error of ", rounded(1.2 * reachable), " or more"),
                                reachable);
      }
    }
  }

  [[nodiscard]] factorization_report describe() const override {
    const std::lock_guard lock(mutex_);
    return report_;
  }

 private:
  [[nodiscard]] vector_block times(const vector_block& in) const {
    vector_block out = plan_(in);
    for (Eigen::Index c = 0; c < in.cols(); ++c) {
      for (Eigen::Index i = 0; i < in.rows(); ++i) out(i, c) += matrix_.diagonal(unsigned_size(i)) * in(i, c);
    }
    return out;
  }

  [[noreturn]] static void refuse_plan(const std::string& symptom, double residual) {
    throw convergence_error(text("the operator's own tolerance is too loose for so small a diagonal: ", symptom,
                                 ". Plan the kernel with a tighter st::tolerance, or raise the diagonal"),
                            residual);
  }

  [[noreturn]] void explain_curvature(const vector_block& direction, const vector_block& product) const {
    const double curvature = direction.cwiseProduct(product).sum() / direction.squaredNorm();
    const double error = matrix_.sampled_error(direction, product).matrix().norm() / direction.norm();
    if (!(curvature < -4 * error))
      refuse_plan(text("its error of about ", rounded(error), " makes the matrix indefinite"), 1);
    throw input_error(text("the matrix is not positive definite: it has an eigenvalue of ", rounded(curvature),
                           " or less. Raise the diagonal, or use st::solve"));
  }

  /// Runs conjugate gradients on the whitened matrix from random signs. It gives up if the plan's error would show and
  /// there is another way.
  std::optional<krylov_run> probe(Eigen::Index count, double allowed, random_stream& random, bool checks,
                                  bool may_give_up, const progress_span& progress) const {
    const double rows = as_double(matrix_.size());
    vector_block signs(signed_size(matrix_.size()), count);
    std::generate_n(signs.data(), signs.size(), [&] { return random.sign(); });
    const auto whitened = [&](const vector_block& p) {
      const vector_block direction = whitener_.transposed(p);
      const vector_block product = times(direction);
      if (std::exchange(checks, false)) {
        // The whitened error has rows of about this norm. They change the logarithm at random, and in their squares.
        const double noise = matrix_.sampled_error(direction, product)[0] * direction.norm() / rows;
        const double bias = std::sqrt(rows) * noise + rows * noise * noise / 2;
        if (!(bias <= allowed / 2)) refuse_plan(text("it could move the log determinant by ", rounded(bias)), bias);
      }
      return whitener_.whiten(product);
    };
    const auto on_indefinite = [&](const vector_block& p, const vector_block& /*product*/) {
      const vector_block direction = whitener_.transposed(p);
      explain_curvature(direction, times(direction));
    };
    // The rule's error is the integral over all shifts of the method's, which is a few times the squared residual.
    const double reduction = std::clamp(std::sqrt(allowed / rows / 50), 1e-7, 0.01);
    try {
      krylov_run run =
          conjugate_gradients(whitened, nullptr, signs, {reduction, options_.max_iterations, progress}, on_indefinite);
      if (run.has_converged) return run;
      throw convergence_error(text("the log determinant's probes did not converge in ", run.iterations,
                                   " iterations: raise st::max_iterations, or the diagonal"),
                              std::sqrt(run.residual_products.back() / run.residual_products.front()));
    } catch (const convergence_error&) {
      if (may_give_up) return std::nullopt;
      throw;
    }
  }

  [[nodiscard]] double dense_log_determinant() const {
    std::vector<point_index> all(matrix_.points().size());
    std::iota(all.begin(), all.end(), point_index{0});
    dense_matrix whole = matrix_.submatrix(all);
    if (Eigen::LLT<Eigen::Ref<dense_matrix>>(whole).info() != Eigen::Success)
      throw input_error("the matrix is not positive definite: its Cholesky factorisation fails. Raise the diagonal");
    return 2 * whole.diagonal().array().log().sum();
  }

  block_action plan_;
  double plan_cycles_;
  definite_matrix matrix_;
  solver_settings options_;
  whitener whitener_;
  mutable std::mutex mutex_;
  mutable factorization_report report_;
};

}  // namespace
