#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>

#include <swallowtail/core/solve/lanczos_quadrature.hpp>
#include <swallowtail/core/solve/preconditioned_system.hpp>
#include <swallowtail/core/solve/sample_mean.hpp>

namespace swallowtail::detail {

/// The log determinant of the Vecchia preconditioner, plus Hutchinson's estimate of the trace of the logarithm of the
/// preconditioned matrix. Where that would take many probes it makes a better preconditioner, or for a small matrix a
/// dense factorisation.
class log_determinant_estimator {
 public:
  log_determinant_estimator(const preconditioned_system& whole, double error)
      : whole_(whole),
        preconditioner_(whole.vecchia()),
        rows_(as_double(whole.rows())),
        parts_(as_double(whole.exact().parts())),
        allowed_(error * parts_) {}

  double value() {
    if (whole_.dense() != nullptr) return whole_.dense()->log_determinant() / parts_;
    try {
      if (const std::optional<double> found = by_probes()) return *found / parts_;
    } catch (const convergence_error&) {
      if (whole_.dense_cycles() > cost::bearable) throw;
    }
    better_.reset();
    return cholesky_factor(whole_.exact(), whole_.exact().all_points(), whole_.options().threads).log_determinant() /
           parts_;
  }

 private:
  /// Returns nothing if the dense factorisation is cheaper.
  std::optional<double> by_probes() {
    // An error E in the whitened matrix changes the log determinant by about trace(E), a sum of random terms, and by
    // trace(E^2) / 2. Each may take a quarter of the allowed error.
    system_ = &whole_.within(std::min(allowed_ / (4 * std::sqrt(rows_)), std::sqrt(allowed_ / (2 * rows_))));
    lanczos_quadrature spectrum;
    std::optional<double> known_mean;
    for (double needed = 1, done = 0;;) {
      const double missing = std::ceil(needed) - as_double(spectrum.probes());
      const double count = std::min(missing, as_double(columns_at_once()));
      const double before = done;
      done += (1 - done) * count / std::max(missing + 1, 4.0);
      const krylov_run run = probe(static_cast<std::size_t>(count), progress_watch::active().part(before, done));
      spectrum.add(run);
      const double probes = as_double(spectrum.probes());
      // Work is counted in iterations of one probe.
      const auto work_left = [&](std::optional<double> mean) {
        return std::max(0.0, probes_for(spectrum.mean_logarithm(mean)) - probes) * as_double(run.iterations);
      };
      const double for_the_mean = known_mean || preconditioner_->rank() == 0 ? 0 : 2 * as_double(most_columns);
      const double work = std::min(work_left(known_mean), work_left(1) + for_the_mean);
      const double cycles =
          work * (system_->plan().cycles +
                  4 * rows_ * (preconditioner_->neighbours() + 2 * as_double(preconditioner_->rank())));
      const double for_a_factor =
          2 * rows_ * solver_tuning::factor_cycles(preconditioner_->rank()) * as_double(4 * effort_ * effort_);
      const bool may_improve = cycles > for_a_factor && effort_ < solver_tuning::greatest_effort;
      if (whole_.dense_cycles() < std::min(may_improve ? for_a_factor : cycles, cost::unbearable)) return std::nullopt;
      if (may_improve && improve_preconditioner()) {
        spectrum = {};
        known_mean.reset();
        needed = 1;
        continue;
      }

      if (!known_mean && work_left(1) + for_the_mean <= work)
        known_mean = 1 + excess_trace(0.4 * allowed_ / std::max(1.0, spectrum.mean_logarithm(1).slope)) / rows_;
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

  [[nodiscard]] std::size_t columns_at_once() const { return whole_.columns_at_once(*system_, better_bytes()); }

  [[nodiscard]] double better_bytes() const { return as_double(better_ ? better_->memory_bytes() : 0); }

  /// Estimates trace(M - I) for the whitened matrix M, within `error`. Only the modes of the low-rank part contribute.
  /// They are probed by Hutchinson's method, or summed exactly if that takes fewer products.
  double excess_trace(double error) {
    const std::size_t rank = preconditioner_->rank();
    const std::size_t step = columns_at_once();
    const auto forms = [&](const dense_matrix& columns) {
      most_probed_ = std::max(most_probed_, step);
      return preconditioner_->excess_trace([&](const vector_block& in) { return system_->times(in); }, columns);
    };
    for (sample_mean found; found.count() < as_double(rank) && !(found.count_for(error) > as_double(rank));) {
      found.add(forms(random_signs(rank, step, random_)));
      if (found.is_within(error)) return found.mean();
    }
    const dense_matrix units = dense_matrix::Identity(signed_size(rank), signed_size(rank));
    double sum = 0;
    for (std::size_t first = 0; first < rank; first += step)
      sum += forms(units.middleCols(signed_size(first), signed_size(std::min(step, rank - first)))).sum();
    return sum;
  }

  /// The number of probes needed. Together with the independent error of `excess_trace`, theirs leaves a tenth of the
  /// allowed error to the quadrature and the plan.
  [[nodiscard]] double probes_for(const lanczos_quadrature::estimate& found) const {
    return 2 * rows_ * found.variance *
           std::pow(solver_tuning::deviations / ((preconditioner_->rank() > 0 ? 0.8 : 0.9) * allowed_), 2);
  }

  bool improve_preconditioner() {
    effort_ *= 2;
    // The plan keeps the workspace that the probes so far have taken.
    solver_settings rest = whole_.options();
    rest.memory_limit =
        whole_.spare_bytes() - better_bytes() - as_double(most_probed_ - 1) * system_->plan().workspace_bytes;
    try {
      better_ = std::make_unique<const vecchia_preconditioner>(
          whole_.exact(), effort_, rest, low_rank_choice{preconditioner_->pivots()}, progress_span());
    } catch (const memory_error&) {
      effort_ = solver_tuning::greatest_effort;
      return false;
    }
    preconditioner_ = better_.get();
    return true;
  }

  /// Runs conjugate gradients on the preconditioned matrix, from random signs.
  krylov_run probe(std::size_t count, const progress_span& progress) {
    most_probed_ = std::max(most_probed_, count);
    // The quadrature's error is the integral over all shifts of the error of conjugate gradients, which is a few times
    // the squared residual.
    const double reduction = std::clamp(std::sqrt(allowed_ / rows_ / 50), 1e-7, 0.01);
    return system_->solve_whitened(*preconditioner_, random_signs(whole_.rows(), count, random_),
                                   {reduction, whole_.options().max_iterations, progress});
  }

  const preconditioned_system& whole_;
  const definite_system* system_ = nullptr;
  const vecchia_preconditioner* preconditioner_;
  double rows_;
  double parts_;  ///< The real form of a complex matrix has twice its log determinant.
  double allowed_;
  std::size_t effort_ = 1;
  std::size_t most_probed_ = 1;  ///< the most probes that have run together
  std::unique_ptr<const vecchia_preconditioner> better_;
  random_stream random_{23};
};

}  // namespace swallowtail::detail
