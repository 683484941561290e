#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/lanczos_quadrature.hpp>
#include <swallowtail/core/solve/preconditioned_system.hpp>
#include <swallowtail/numerics/chebyshev.hpp>

namespace swallowtail::detail {

/// Draws from a Gaussian whose covariance is the matrix A. For normal z and the whitened matrix M, the vector
/// x = transpose(W) M^(-1/2) z has the covariance inverse(A), and A x has the covariance A. The root is a Chebyshev
/// polynomial on the spectrum that one run of Lanczos's method finds.
class gaussian_sampler {
 public:
  /// The variance of each linear functional of a draw has a relative error of at most `error`, plus the plan's.
  gaussian_sampler(const preconditioned_system& whole, const definite_system& system, double error)
      : preconditioner_(whole.preconditioner()), system_(system) {
    if (whole.dense() != nullptr) return;
    // The probe has a component of about 1 / sqrt(rows) along each eigenvector, so this residual misses none.
    const double reduction = 0.1 / std::sqrt(as_double(whole.rows()));
    random_stream random(26);
    lanczos_quadrature spectrum;
    spectrum.add(system.solve_whitened(preconditioner_, random_signs(whole.rows(), 1, random),
                                       {reduction, whole.options().max_iterations, {}}));
    // Ritz values lie inside the spectrum.
    spectrum_ = {0.85 * spectrum.range().lower, 1.05 * spectrum.range().upper};
    const double root = std::sqrt(spectrum_.upper / spectrum_.lower);
    const double degree = std::log(100 * root / error) / std::log((root + 1) / (root - 1));
    if (!(degree < as_double(whole.options().max_iterations)))
      throw convergence_error(
          text("a draw would take ", rounded(degree), " iterations: raise st::max_iterations, or the diagonal"), 1);
    const chebyshev_transform transform(chebyshev_points::zeros, 2 + static_cast<std::size_t>(degree));
    std::vector<double> values;
    for (const double node : transform.nodes()) values.push_back(1 / std::sqrt(centre() + node * spectrum_.width()));
    series_.resize(values.size());
    transform.coefficients(values.data(), series_);
    // t^(-1/2) is least at the upper end, and its relative error doubles in a variance.
    double dropped = std::abs(series_.back());
    while (dropped < error / 2 / std::sqrt(spectrum_.upper)) {
      series_.pop_back();
      dropped += std::abs(series_.back());
    }
  }

  /// The vectors x.
  [[nodiscard]] vector_block with_inverse_covariance(const vector_block& normals) const {
    vector_block previous = vector_block::Zero(normals.rows(), normals.cols());
    vector_block current = normals;
    vector_block sum = series_[0] * normals;
    for (std::size_t k = 1; k < series_.size(); ++k) {
      const vector_block product = preconditioner_.whiten(system_.times(preconditioner_.transposed(current)));
      previous = (k == 1 ? 2 : 4) / spectrum_.width() * (product - centre() * current) - previous;
      previous.swap(current);
      sum += series_[k] * current;
    }
    return preconditioner_.transposed(sum);
  }

  [[nodiscard]] vector_block draws(const vector_block& normals) const {
    return system_.times(with_inverse_covariance(normals));
  }

 private:
  [[nodiscard]] double centre() const { return (spectrum_.lower + spectrum_.upper) / 2; }

  const split_preconditioner& preconditioner_;
  const definite_system& system_;
  interval spectrum_{1, 1};
  std::vector<double> series_{1.0};
};

}  // namespace swallowtail::detail
