#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <numbers>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/factorized.hpp>
#include <swallowtail/core/solve/log_determinant.hpp>
#include <swallowtail/core/solve/trace_estimator.hpp>

namespace swallowtail::detail {

/// The weights x = inverse(A) b, with the quadratic form b . x.
struct solved_values {
  vector_block weights;
  double form = 0;
  double misfit = 1;  ///< the mean square of the whitened values, but at least 1

  /// The quadratic form is accurate to about `error`. With `is_for_any_form`, so is x . B x for any B <= A.
  solved_values(const preconditioned_system& whole, const vector_block& values, double error, bool is_for_any_form) {
    const split_preconditioner& preconditioner = whole.preconditioner();
    const vector_block whitened = preconditioner.whiten(values);
    const double rows = as_double(whole.rows());
    misfit = std::max(1.0, whitened.squaredNorm() / rows);
    // If the values are far larger than the model expects, no plan could reach the absolute error, so it is relaxed.
    const double scale = std::min(misfit, solver_tuning::greatest_misfit);
    const definite_system& system = whole.within(std::min(0.01, error / (scale * std::sqrt(rows))));
    // Conjugate gradients leave an error in b . x that is the squared residual over the least eigenvalue.
    const double share = error / (scale * rows);
    const double reduction = std::clamp(is_for_any_form ? share : std::sqrt(share) / 30, 1e-13, 1e-3);
    weights = preconditioner.transposed(
        system.solve_whitened(preconditioner, whitened, {reduction, whole.options().max_iterations, {}}).solution);
    form = column_products(weights, values)[0];
  }
};

/// The log density of a Gaussian with mean zero, which for a complex matrix is circularly symmetric.
inline double log_likelihood_of(const preconditioned_system& whole, const vector_block& values, double error) {
  const double half = as_double(whole.exact().parts()) / 2;
  const double form = solved_values(whole, values, error / 20, false).form;
  const double logarithm = log_determinant_estimator(whole, 0.9 * error / half).value();
  return -half * (form + logarithm) - as_double(whole.rows()) / 2 * std::log(std::numbers::pi / half);
}

/// The derivatives of the log likelihood, x . A' x / 2 - trace(inverse(A) A') / 2, by parameters and by the diagonal.
class likelihood_gradient {
 public:
  likelihood_gradient(const preconditioned_system& whole, formula_pointer formula, const vector_block& values)
      : whole_(whole),
        formula_(std::move(formula)),
        allowed_(solver_tuning::gradient_error * std::sqrt(as_double(whole.rows() / whole.exact().parts()))),
        solved_(whole, values, allowed_ / 30, true) {}

  std::vector<double> by(std::span<const labelled_value> parameters) {
    const std::vector<double>& diagonal = whole_.exact().diagonal();
    const bool is_uniform = std::ranges::min(diagonal) == std::ranges::max(diagonal);
    std::vector<labelled_value> varied;
    std::vector<bool> is_variance;
    for (std::size_t k = 0; k < parameters.size(); ++k) {
      is_variance.push_back(is_proportional(*formula_, node_of(parameters[k], k)) && is_uniform &&
                            parameters[k].value != 0);
      if (!is_variance.back()) varied.push_back(parameters[k]);
    }
    const std::vector<double> found = by_each(varied);

    // Scaling the kernel and the diagonal together scales the matrix, so a variance takes no work of its own.
    const double by_scale = combined(solved_.form, as_double(whole_.rows()));
    std::vector<double> result;
    for (std::size_t k = 0, next = 0; k < parameters.size(); ++k)
      result.push_back(is_variance[k] ? (by_scale - diagonal[0] * found.back()) / parameters[k].value : found[next++]);
    result.push_back(found.back());
    return result;
  }

 private:
  /// The real form of a complex matrix has twice its trace, and a complex Gaussian twice the exponent.
  [[nodiscard]] double combined(double form, double trace) const {
    return (as_double(whole_.exact().parts()) * form - trace) / 2;
  }

  [[nodiscard]] graph_node node_of(const labelled_value& parameter, std::size_t place) const {
    const formula_source& source = formula_->source();
    std::optional<graph_node> found;
    for (const graph_node& each : source.nodes) {
      if (each.label != parameter.label) continue;
      const double value = source.slots[each.index].number.real();
      if (value != parameter.value)
        throw input_error(
            text("parameters[", place, "] is ", parameter.value, ", but in the plan's kernel it is ", value));
      found = each;
    }
    if (!found)
      throw input_error(
          text("parameters[", place, "], of value ", parameter.value, ", does not occur in the plan's kernel"));
    return *found;
  }

  [[nodiscard]] matrix_pointer matrix_of(const stored_formula& formula, std::vector<double> diagonal) const {
    const point_set& points = whole_.exact().points();
    return std::make_shared<const definite_matrix>(kernel_on(formula, points), points, std::move(diagonal));
  }

  [[nodiscard]] matrix_pointer derivative_matrix(const stored_formula& derivative) const {
    return matrix_of(derivative, std::vector(whole_.exact().diagonal().size(), 0.0));
  }

  [[nodiscard]] std::vector<double> by_each(const std::vector<labelled_value>& parameters) const {
    if (whole_.dense() != nullptr) return by_dense_inverse(*whole_.dense(), parameters);
    try {
      return by_probes(parameters);
    } catch (const convergence_error&) {
      if (whole_.dense_cycles(2) > cost::bearable) throw;
    }
    return by_dense_inverse(cholesky_factor(whole_.exact(), whole_.exact().all_points(), whole_.options().threads),
                            parameters);
  }

  [[nodiscard]] std::vector<double> by_dense_inverse(const cholesky_factor& factor,
                                                     const std::vector<labelled_value>& parameters) const {
    require_memory("the inverse of the dense factor", cholesky_factor::bytes_for(whole_.rows()), whole_.spare_bytes());
    std::vector<matrix_pointer> derivatives;
    for (const labelled_value& each : parameters)
      derivatives.push_back(derivative_matrix(*derivative_of(*formula_, each.label)));
    const std::size_t width = whole_.exact().width();
    const point_view points = whole_.exact().points().view();
    const Eigen::VectorXd x = solved_.weights;
    // Each strip has a column of its own, so that the sum does not depend on the threads.
    dense_matrix sums = dense_matrix::Zero(signed_size(parameters.size() + 1), signed_size(points.count));
    factor.for_strips_of_inverse(width, [&](std::size_t first_row, const dense_matrix& inverse) {
      const Eigen::Index count = inverse.cols();
      const double parts = as_double(whole_.exact().parts());
      dense_matrix factors =
          (parts * x.tail(inverse.rows()) * x.segment(signed_size(first_row), count).transpose() - inverse) / 2;
      factors.bottomRows(inverse.rows() - count) *= 2;  // for the entries above the diagonal
      const std::size_t first = first_row / width;
      auto own = sums.col(signed_size(first));
      for (std::size_t k = 0; k < derivatives.size(); ++k) {
        own[signed_size(k)] =
            factors
                .cwiseProduct(derivatives[k]->entries(points.part({first, points.count}),
                                                      points.part({first, first + unsigned_size(count) / width})))
                .sum();
      }
      own[own.size() - 1] = factors.topRows(count).trace();
    });
    const Eigen::VectorXd total = sums.rowwise().sum();
    if (!total.allFinite()) throw input_error("a derivative of the kernel by a parameter is not finite on the points");
    return {total.begin(), total.end()};
  }

  [[nodiscard]] std::vector<double> by_probes(const std::vector<labelled_value>& parameters) const {
    const definite_matrix& exact = whole_.exact();
    trace_estimator traces(whole_);
    std::vector<double> result;
    const auto add = [&](const matrix_change& change) {
      const double form = column_products(solved_.weights, change.derivative(solved_.weights))[0];
      // The trace enters with the factor 1/2, which leaves a fifth of the error to the quadratic form and the finite
      // difference.
      result.push_back(combined(form, traces.estimate(change, 1.6 * allowed_)));
      progress_watch::active().report(as_double(result.size()) / as_double(parameters.size() + 1));
    };
    for (const labelled_value& each : parameters) {
      const formula_pointer derivative = derivative_of(*formula_, each.label);
      settings rest = whole_.options();
      rest.memory_limit = whole_.spare_bytes() / 2;
      const plan_sequence plans(derivative_matrix(*derivative), whole_.preconditioner(), std::nullopt,
                                replanner_for(derivative, exact.points(), 2 * as_double(most_columns)), rest);
      const double error =
          solver_tuning::gradient_error / 20 / std::min(solved_.misfit, solver_tuning::greatest_misfit);
      const definite_system& system = plans.within(error / std::abs(each.value)).system;
      add({system.plan().apply,
           [&](double step) { return matrix_of(*derivative_of(*formula_, each.label, step), exact.diagonal()); },
           std::abs(each.value), system.plan().memory_bytes});
    }
    const auto with_more_noise = [&](double step) {
      std::vector<double> diagonal = exact.diagonal();
      for (double& each : diagonal) each += step;
      return std::make_shared<const definite_matrix>(exact.kernel(), exact.points(), std::move(diagonal));
    };
    const double mean =
        std::reduce(exact.diagonal().begin(), exact.diagonal().end()) / as_double(exact.diagonal().size());
    add({[](const vector_block& in) { return in; }, with_more_noise, std::abs(mean)});
    return result;
  }

  const preconditioned_system& whole_;
  formula_pointer formula_;
  double allowed_;
  solved_values solved_;
};

}  // namespace swallowtail::detail
