#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/variances.hpp>

namespace swallowtail::detail {

/// The real and imaginary parts of a complex draw each have half its variance.
inline vector_block normals_for(const definite_matrix& matrix, std::size_t count, random_stream& seeds) {
  return random_normals(matrix.size(), count, seeds) / std::sqrt(as_double(matrix.parts()));
}

inline vector_block room_for_draws(std::size_t rows, std::size_t count, double spare_bytes) {
  require_memory("an array of the draws", 2 * as_double(rows) * as_double(count) * sizeof(double), spare_bytes);
  return vector_block::Zero(signed_size(rows), signed_size(count));
}

/// Draws whose covariance is the matrix.
inline vector_block sample_of(const preconditioned_system& whole, std::size_t count, std::uint64_t seed) {
  vector_block result = room_for_draws(whole.rows(), count, whole.spare_bytes());
  if (count == 0) return result;
  const definite_system& system = whole.within(solver_tuning::draw_error / 2);
  const gaussian_sampler sampler(whole, system, solver_tuning::draw_error / 2);
  const std::size_t step = whole.columns_at_once(system, as_double(2 * whole.rows() * count * sizeof(double)));
  random_stream seeds(seed);
  for (std::size_t first = 0; first < count; first += step) {
    const std::size_t some = std::min(step, count - first);
    result.middleCols(signed_size(first), signed_size(some)) = sampler.draws(normals_for(whole.exact(), some, seeds));
    progress_watch::active().report(as_double(first + some) / as_double(count));
  }
  return result;
}

/// Rough conditional variances at the new points. Kriging on a few neighbours gives upper bounds, which are scaled by
/// the least ratio of the exact variance to its bound at a few points.
inline local_kriging::bounds rough_variances(const preconditioned_system& whole, const stored_formula& formula,
                                             const joint_covariance& joint) {
  local_kriging::bounds found = local_kriging(joint).by_few_neighbours(joint.targets(), whole.options().threads);
  random_stream random(31);
  const std::vector<std::size_t> some =
      stratified_indices(joint.new_points().size(), solver_tuning::calibrating_points, random);
  const Eigen::ArrayXd exact = variance_estimator(whole, formula, joint.new_points().subset(some), 0.5, {}).values();
  const std::size_t width = whole.exact().width();
  double share = 1;
  for (std::size_t k = 0; k < some.size() * width; ++k) {
    const double local = found.conditional[signed_size(some[k / width] * width + k % width)];
    if (exact[signed_size(k)] > 0 && local > 0) share = std::min(share, exact[signed_size(k)] / local);
  }
  found.conditional *= share;
  return found;
}

/// Draws of the process at new points, given the values. By Matheron's rule each is a joint draw at the data and the
/// new points, plus the kriging prediction from the values minus that draw.
inline vector_block conditional_sample_of(const preconditioned_system& whole, const formula_pointer& formula,
                                          const vector_block& values, const point_set& new_points, std::size_t count,
                                          std::uint64_t seed) {
  const joint_covariance joint(*formula, whole.exact(), new_points);
  vector_block result = room_for_draws(joint.new_rows(), count, whole.spare_bytes());
  if (result.size() == 0) return result;
  const double result_bytes = as_double(2 * joint.new_rows() * count * sizeof(double));

  // Without noise the joint matrix would be singular, so the new points get a small fraction of their variance as
  // jitter. The result does not include the jitter, and so is as smooth as the process.
  const local_kriging::bounds rough = rough_variances(whole, *formula, joint);
  const double prior = std::max(rough.prior.maxCoeff(), std::numeric_limits<double>::min());
  const Eigen::ArrayXd jitter =
      (solver_tuning::draw_error * rough.conditional).max(solver_tuning::least_jitter * prior);
  std::vector<double> diagonal = whole.exact().diagonal();
  for (Eigen::Index row = 0; row < jitter.size(); row += signed_size(whole.exact().parts()))
    diagonal.push_back(jitter[row]);
  solver_settings rest = whole.options();
  rest.memory_limit = whole.spare_bytes() - result_bytes - solver_vector_bytes(whole.rows());
  const point_set& all_points = joint.matrix().points();
  const preconditioned_system both(
      std::make_shared<const definite_matrix>(joint.matrix().kernel(), all_points, std::move(diagonal)), std::nullopt,
      replanner_for(formula, all_points, 30 * as_double(count)), rest, {});

  // A prediction is as large as the prior standard deviation, but must be accurate to a fraction of the conditional
  // one.
  const split_preconditioner& preconditioner = whole.preconditioner();
  const double misfit = std::max(1.0, preconditioner.whiten(values).norm() / std::sqrt(as_double(whole.rows())));
  const double allowed = solver_tuning::prediction_error * std::sqrt(jitter.minCoeff() / solver_tuning::draw_error);
  const double reduction = allowed / (misfit * std::sqrt(prior));
  // A plan's error acts as noise on the data. Its size is the whitened error times this standard deviation.
  random_stream random(32);
  const double deviation =
      std::sqrt(as_double(whole.rows())) / preconditioner.transposed(random_signs(whole.rows(), 1, random)).norm();
  const definite_system& of_data =
      whole.within(std::min(solver_tuning::prediction_error, allowed / deviation) / misfit);
  const definite_system& of_both = both.within(solver_tuning::prediction_error / misfit);
  const gaussian_sampler sampler(both, of_both, solver_tuning::draw_error);
  const std::size_t step = both.columns_at_once(of_both);
  const Eigen::Index data_rows = signed_size(whole.rows());
  random_stream seeds(seed);
  for (std::size_t first = 0; first < count; first += step) {
    const std::size_t some = std::min(step, count - first);
    vector_block x = sampler.with_inverse_covariance(normals_for(both.exact(), some, seeds));
    const vector_block missed = values.replicate(1, x.cols()) - of_both.times(x).topRows(data_rows);
    const krylov_run run =
        of_data.solve_whitened(preconditioner, preconditioner.whiten(missed), {reduction, rest.max_iterations, {}});
    x.topRows(data_rows) += preconditioner.transposed(run.solution);
    result.middleCols(signed_size(first), x.cols()) = of_both.plan().apply(x).bottomRows(result.rows());
    progress_watch::active().report(as_double(first + some) / as_double(count));
  }
  return result;
}

}  // namespace swallowtail::detail
