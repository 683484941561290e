#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/definite_system.hpp>
#include <swallowtail/core/solve/lanczos_quadrature.hpp>
#include <swallowtail/core/solve/vecchia.hpp>

namespace swallowtail::detail {

/// The log determinant of the Vecchia preconditioner, plus Hutchinson's estimate of the trace of the logarithm of the
/// preconditioned matrix. Where that would take many probes it makes a better preconditioner, or for a small matrix a
/// dense factorisation.
class log_determinant_estimator {
 public:
  log_determinant_estimator(const definite_system& system, const vecchia_preconditioner& usual,
                            const solver_settings& options, double error)
      : system_(system),
        preconditioner_(&usual),
        options_(options),
        rows_(as_double(system.exact().size())),
        parts_(as_double(system.exact().parts())),
        allowed_(error * parts_),
        spare_bytes_(options.memory_limit - as_double(usual.memory_bytes() + system.exact().memory_bytes())) {}

  double value() {
    if (rows_ <= solver_tuning::first_rows) return preconditioner_->log_determinant() / parts_;
    try {
      if (const std::optional<double> found = by_probes()) return *found / parts_;
    } catch (const convergence_error&) {
      if (dense_cycles() > cost::bearable) throw;
    }
    return by_cholesky() / parts_;
  }

 private:
  /// The dense matrix is held twice while it is filled.
  [[nodiscard]] double dense_cycles() const {
    const bool fits = 2 * rows_ * rows_ * sizeof(double) < spare_bytes_;
    return fits ? rows_ * rows_ * rows_ / 6 : std::numeric_limits<double>::infinity();
  }

  /// Returns nothing if the dense factorisation is cheaper.
  std::optional<double> by_probes() {
    lanczos_quadrature spectrum;
    std::optional<double> known_mean;
    for (double needed = 1, done = 0;;) {
      const double missing = std::ceil(needed) - as_double(spectrum.probes());
      const double count = std::min(missing, as_double(columns_at_once()));
      const double before = done;
      done += (1 - done) * count / std::max(missing + 1, 4.0);
      const krylov_run run =
          probe(static_cast<Eigen::Index>(count), progress_span(options_.progress).part(before, done));
      spectrum.add(run);
      const double probes = as_double(spectrum.probes());
      // Work is counted in iterations of one probe.
      const auto work_left = [&](std::optional<double> mean) {
        return std::max(0.0, probes_for(spectrum.mean_logarithm(mean)) - probes) * as_double(run.iterations);
      };
      const double for_the_mean = known_mean ? 0 : as_double(preconditioner_->rank()) / 2;
      const double work = std::min(work_left(known_mean), work_left(1) + for_the_mean);
      const double cycles =
          work *
          (system_.cycles() + 4 * rows_ * (preconditioner_->neighbours() + 2 * as_double(preconditioner_->rank())));
      const double for_a_factor =
          2 * rows_ * solver_tuning::factor_cycles(preconditioner_->rank()) * as_double(4 * effort_ * effort_);
      const bool may_improve = cycles > for_a_factor && effort_ < solver_tuning::greatest_effort;
      if (dense_cycles() < std::min(may_improve ? for_a_factor : cycles, cost::unbearable)) return std::nullopt;
      if (may_improve && improve_preconditioner()) {
        spectrum = {};
        known_mean.reset();
        needed = 1;
        continue;
      }

      if (!known_mean && work_left(1) + for_the_mean <= work)
        known_mean = preconditioner_->mean_eigenvalue([&](const vector_block& in) { return system_.times(in); },
                                                      columns_at_once());
      const lanczos_quadrature::estimate found = spectrum.mean_logarithm(known_mean);
      needed = probes_for(found);
      if (probes >= needed) return preconditioner_->log_determinant() + rows_ * found.mean;
      if (!(needed <= solver_tuning::most_probes)) {
        const double reachable = allowed_ * std::sqrt(needed / solver_tuning::most_probes) / parts_;
        throw convergence_error(text("a log determinant within ", allowed_ / parts_, " would take ", rounded(needed),
                                     " probes: ask for an error of ", rounded(1.2 * reachable), " or more"),
                                reachable);
      }
    }
  }

  [[nodiscard]] std::size_t columns_at_once() const {
    return static_cast<std::size_t>(std::clamp(spare_bytes_ / system_.column_bytes(), 1.0, as_double(most_columns)));
  }

  /// A tenth of the error is left to the quadrature and the plan.
  [[nodiscard]] double probes_for(const lanczos_quadrature::estimate& found) const {
    return 2 * rows_ * found.variance * std::pow(solver_tuning::deviations / (0.9 * allowed_), 2);
  }

  bool improve_preconditioner() {
    effort_ *= 2;
    // The plan keeps the workspace that the probes so far have taken.
    solver_settings rest = options_;
    rest.memory_limit = spare_bytes_ - as_double(most_probed_ - 1) *
                                           (system_.column_bytes() - solver_vector_bytes(system_.exact().size()));
    try {
      auto made = std::make_unique<const vecchia_preconditioner>(system_.exact(), effort_, rest, progress_span());
      spare_bytes_ += as_double(better_ ? better_->memory_bytes() : 0) - as_double(made->memory_bytes());
      better_ = std::move(made);
    } catch (const memory_error&) {
      effort_ = solver_tuning::greatest_effort;
      return false;
    }
    preconditioner_ = better_.get();
    return true;
  }

  /// Runs conjugate gradients on the preconditioned matrix, from random signs.
  krylov_run probe(Eigen::Index count, const progress_span& progress) {
    most_probed_ = std::max(most_probed_, unsigned_size(count));
    vector_block signs(signed_size(system_.exact().size()), count);
    std::generate_n(signs.data(), signs.size(), [&] { return random_.sign(); });
    const auto whitened = [&](const vector_block& p) {
      const vector_block direction = preconditioner_->transposed(p);
      const vector_block product = system_.times(direction);
      if (!is_plan_checked_) check_plan(direction, product);
      is_plan_checked_ = true;
      return preconditioner_->whiten(product);
    };
    // The quadrature's error is the integral over all shifts of the error of conjugate gradients, which is a few times
    // the squared residual.
    const double reduction = std::clamp(std::sqrt(allowed_ / rows_ / 50), 1e-7, 0.01);
    krylov_run run =
        conjugate_gradients(whitened, nullptr, signs, {reduction, options_.max_iterations, progress},
                            [&](const vector_block& p) { system_.explain_curvature(preconditioner_->transposed(p)); });
    if (run.has_converged) return run;
    throw convergence_error(text("the log determinant's probes did not converge in ", run.iterations,
                                 " iterations: raise st::max_iterations, or the diagonal"),
                            std::sqrt(run.residual_products.back() / run.residual_products.front()));
  }

  /// The plan's error E moves the log determinant by about the trace of E, which is random, and by half the trace of
  /// its square.
  void check_plan(const vector_block& direction, const vector_block& product) const {
    const double row_norm = system_.exact().sampled_error(direction, product)[0] * direction.norm() / rows_;
    const double bias = std::sqrt(rows_) * row_norm + rows_ * row_norm * row_norm / 2;
    if (!(bias <= allowed_ / 2))
      definite_system::refuse_plan(text("it could move the log determinant by ", rounded(bias)), bias);
  }

  [[nodiscard]] double by_cholesky() const {
    std::vector<point_index> all(system_.exact().points().size());
    std::iota(all.begin(), all.end(), point_index{0});
    dense_matrix whole = system_.exact().submatrix(all);
    if (Eigen::LLT<Eigen::Ref<dense_matrix>>(whole).info() != Eigen::Success)
      throw input_error("the matrix is not positive definite: its Cholesky factorisation fails. Raise the diagonal");
    return 2 * whole.diagonal().array().log().sum();
  }

  const definite_system& system_;
  const vecchia_preconditioner* preconditioner_;
  const solver_settings& options_;
  double rows_;
  double parts_;  ///< the real form of a complex matrix has twice its logarithm
  double allowed_;
  double spare_bytes_;  ///< what the limit leaves beside the factorisation and the better preconditioner
  std::size_t effort_ = 1;
  std::size_t most_probed_ = 1;  ///< the most probes that have run together
  std::unique_ptr<const vecchia_preconditioner> better_;
  bool is_plan_checked_ = false;
  random_stream random_{23};
};

}  // namespace swallowtail::detail
