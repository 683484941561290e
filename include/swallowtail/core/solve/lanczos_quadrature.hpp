#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <optional>
#include <vector>

#include <swallowtail/core/solve/krylov.hpp>
#include <swallowtail/geometry/interval.hpp>

namespace swallowtail::detail {

/// Stochastic Lanczos quadrature (Ubaru, Chen and Saad 2017): a Gauss rule for the spectrum of a matrix. Runs of
/// conjugate gradients from random probes give its nodes and weights.
class lanczos_quadrature {
 public:
  struct estimate {
    double mean;      ///< of the logarithms of the eigenvalues
    double variance;  ///< of the integrand, under the spectral measure
    double slope;     ///< the coefficient of the control variate
  };

  [[nodiscard]] std::size_t probes() const { return probes_; }

  /// The least and the greatest Ritz value.
  [[nodiscard]] interval range() const {
    const auto [least, greatest] = std::ranges::minmax(nodes_, {}, &node::place);
    return {least.place, greatest.place};
  }

  void add(const krylov_run& run) {
    const std::vector<double>& products = run.residual_products;
    const Eigen::Index steps = signed_size(run.iterations);
    Eigen::VectorXd diagonal = Eigen::VectorXd::Zero(steps);
    Eigen::VectorXd beside(steps - 1);
    for (std::size_t k = 0; k < run.iterations; ++k) {
      const double inverse_step = run.curvatures[k] / products[k];
      diagonal[signed_size(k)] += inverse_step;
      if (k + 1 == run.iterations) break;
      const double ratio = products[k + 1] / products[k];
      diagonal[signed_size(k + 1)] = ratio * inverse_step;
      beside[signed_size(k)] = std::sqrt(ratio) * inverse_step;
    }
    Eigen::SelfAdjointEigenSolver<dense_matrix> modes;
    modes.computeFromTridiagonal(diagonal, beside);
    for (Eigen::Index k = 0; k < steps; ++k)
      nodes_.push_back(
          {modes.eigenvalues()[k], std::pow(modes.eigenvectors()(0, k), 2) * static_cast<double>(run.solution.cols())});
    probes_ += unsigned_size(run.solution.cols());
  }

  /// If the mean eigenvalue is known, the best multiple of t - 1 is subtracted from log t as a control variate, which
  /// leaves terms of the second order.
  [[nodiscard]] estimate mean_logarithm(std::optional<double> known_mean) const {
    const double squares = mean([](double t) { return (t - 1) * (t - 1); });
    const double slope = known_mean && squares > 0 ? mean([](double t) { return (t - 1) * std::log(t); }) / squares : 0;
    const auto rest = [&](double t) { return std::log(t) - slope * (t - known_mean.value_or(1)); };
    const double average = mean(rest);
    return {average, mean([&](double t) { return std::pow(rest(t) - average, 2); }), slope};
  }

 private:
  struct node {
    double place;
    double weight;
  };

  template <std::invocable<double> Function>
  [[nodiscard]] double mean(const Function& function) const {
    double sum = 0;
    for (const node& each : nodes_) sum += each.weight * function(each.place);
    return sum / as_double(probes_);
  }

  std::vector<node> nodes_;
  std::size_t probes_ = 0;
};

}  // namespace swallowtail::detail
