#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/local_kriging.hpp>
#include <swallowtail/core/solve/sampler.hpp>

namespace swallowtail::detail {

/// The variances at new points, given the data. Local kriging gives an upper bound. Its excess is the variance of the
/// difference between the local and the exact prediction, which draws of the data show at all points at once
/// (Rao-Blackwellised Monte Carlo: Siden, Lindgren, Bolin and Villani 2018). Points whose excess is not known well
/// enough get more neighbours, and at last a solve.
class variance_estimator {
 public:
  variance_estimator(const preconditioned_system& whole, const stored_formula& formula, const point_set& new_points,
                     double error, progress_span progress)
      : whole_(whole),
        formula_(formula),
        joint_(formula, whole.exact(), new_points),
        width_(whole.exact().width()),
        error_(error),
        progress_(progress),
        variances_(Eigen::ArrayXd::Constant(signed_size(joint_.new_rows()), unknown)) {}

  Eigen::ArrayXd values() && {
    std::vector<point_index> open = joint_.targets();
    if (open.empty()) return {};
    if (whole_.dense() != nullptr) {
      by_dense_factor(open);
      return std::move(variances_);
    }
    const local_kriging local(joint_);
    std::size_t nearest = solver_tuning::first_neighbours;
    if (open.size() * width_ > solver_tuning::variance_probes && draw_probes(local)) {
      for (double done = 0.3; !open.empty() && is_worth_trying(local, nearest, open.size());
           nearest *= 2, done = (1 + done) / 2) {
        local.for_groups(
            open, nearest, whole_.options().threads, [&](const auto&... group) { by_probes(group...); },
            progress_.part(done, (1 + done) / 2));
        std::erase_if(open, [&](point_index target) { return is_known(target); });
      }
      draws_ = exact_predictions_ = vector_block();
    }
    for (nearest = solver_tuning::first_neighbours; !open.empty() && nearest > 0; nearest /= 4) {
      local.for_groups(
          open, nearest, 1, [&](const auto&... group) { by_solves(group...); }, progress_);
      std::erase_if(open, [&](point_index target) { return is_known(target); });
    }
    if (!open.empty())
      throw convergence_error("the data round a new point are dependent to working precision: raise the diagonal", 1);
    return std::move(variances_);
  }

 private:
  static constexpr double unknown = -1;

  static double median_of(Eigen::ArrayXd values) {
    std::nth_element(values.begin(), values.begin() + values.size() / 2, values.end());
    return values[values.size() / 2];
  }

  [[nodiscard]] bool is_known(point_index target) const {
    return (variances_.segment(joint_.first_row(target), signed_size(width_)) != unknown).all();
  }

  double& variance_of(std::span<const point_index> targets, Eigen::Index row) {
    return variances_[joint_.first_row(targets[unsigned_size(row) / width_]) + row % signed_size(width_)];
  }

  /// The error that a variance may have. Below a share of the prior variance it is rounding.
  [[nodiscard]] double allowed(double variance, double prior) const {
    return std::max(error_ * variance, solver_tuning::least_variance_share * prior);
  }

  void by_dense_factor(std::span<const point_index> targets) {
    const std::vector<point_index> members = whole_.exact().all_points();
    const std::size_t step = divide_up(solver_tuning::targets_in_a_group / 4, width_);
    const auto work_on = [&](std::size_t task, std::size_t /*worker*/) {
      const auto group = targets.subspan(task * step, std::min(step, targets.size() - task * step));
      const local_prediction found(joint_.matrix(), *whole_.dense(), members, group);
      for (Eigen::Index row = 0; row < found.variances.size(); ++row)
        variance_of(group, row) = std::max(0.0, found.variances[row]);
    };
    parallel_for(divide_up(targets.size(), step), whole_.options().threads, work_on, progress_);
  }

  /// Draws data sets, and predicts from each by kriging on all its points. Returns false if they do not fit the memory
  /// limit, or if no plan is accurate enough.
  bool draw_probes(const local_kriging& local) {
    random_stream random(27);
    std::vector<point_index> some;
    for (const std::size_t i : stratified_indices(joint_.new_points().size(), 32, random))
      some.push_back(static_cast<point_index>(joint_.data_points() + i));
    const local_kriging::bounds sample = local.by_few_neighbours(some, 1);
    const double prior = std::max(median_of(sample.prior), std::numeric_limits<double>::min());
    const double typical = std::max(median_of(sample.conditional), solver_tuning::least_variance_share * prior);
    const double probe_bytes = as_double((whole_.rows() + joint_.new_rows()) * sizeof(double));
    const std::size_t count = static_cast<std::size_t>(
        std::min(as_double(solver_tuning::variance_probes), whole_.spare_bytes() / 3 / probe_bytes));
    if (count < solver_tuning::variance_probes / 4) return false;
    // The plans' errors add to the measured excess. This keeps them to a hundredth of a typical point's allowed error.
    const double deviation = std::sqrt(0.01 * error_ * typical);
    try {
      const definite_system& system = whole_.within(std::min(0.01, deviation / std::sqrt(prior)));
      const gaussian_sampler sampler(whole_, system, solver_tuning::probe_error);
      const std::size_t step = whole_.columns_at_once(system, 2 * as_double(count) * probe_bytes);
      draws_.resize(signed_size(whole_.rows()), signed_size(count));
      exact_predictions_.resize(signed_size(joint_.new_rows()), signed_size(count));
      random_stream seeds(28);
      planned_action across;
      for (std::size_t first = 0; first < count; first += step) {
        const vector_block x =
            sampler.with_inverse_covariance(random_normals(whole_.rows(), std::min(step, count - first), seeds));
        if (first == 0) {
          const double share = deviation / (prior * x.col(0).norm()) / solver_tuning::typical_error_share;
          settings rest = whole_.options();
          rest.memory_limit = whole_.spare_bytes() / 3;
          across = plan_for_solver(formula_, {joint_.new_points(), whole_.exact().points()},
                                   std::clamp(share, solver_tuning::least_tolerance, 1e-4), as_double(count), rest);
        }
        draws_.middleCols(signed_size(first), x.cols()) = system.times(x);
        exact_predictions_.middleCols(signed_size(first), x.cols()) = across.apply(x);
        progress_.report(0.3 * as_double(first) / as_double(count));
      }
    } catch (const loose_plan_error&) {
      return false;
    } catch (const tolerance_error&) {
      return false;
    }
    return true;
  }

  /// Whether local factorisations fit the memory limit, and cost less than a solve for each target.
  [[nodiscard]] bool is_worth_trying(const local_kriging& local, std::size_t nearest, std::size_t targets) const {
    const std::size_t members = std::min(local.most_members(nearest), joint_.data_points());
    const double bytes = 2 * as_double(whole_.options().threads) * cholesky_factor::bytes_for(members * width_);
    const double for_a_solve =
        solver_tuning::applications_for_a_variance * as_double(width_) * whole_.for_solves().plan().cycles;
    const double sharing = std::min(as_double(targets), solver_tuning::least_sharing);
    return nearest < joint_.data_points() && bytes < whole_.spare_bytes() / 3 &&
           cholesky_factor::cycles_for(joint_.matrix(), members) < sharing * for_a_solve;
  }

  void by_probes(std::span<const point_index> targets, std::span<const point_index> members,
                 const cholesky_factor& factor) {
    const local_prediction found(joint_.matrix(), factor, members, targets);
    dense_matrix near_draws(draws_.cols(), signed_size(members.size() * width_));
    for (Eigen::Index k = 0; k < near_draws.cols(); ++k)
      near_draws.col(k) =
          draws_.row(signed_size(members[unsigned_size(k) / width_] * width_) + k % signed_size(width_));
    const dense_matrix whitened = factor.whitened_rows(near_draws);
    dense_matrix differences = dense_matrix::Zero(whitened.rows(), found.weights.rows());
    subtract_outer_products(whitened, found.weights, differences);

    // The mean square is the excess times a chi-square variable. Its lower quantile is by Wilson and Hilferty 1931.
    const double spread = 2 / (9 * static_cast<double>(draws_.cols()));
    const double quantile = std::pow(1 - spread - solver_tuning::probe_deviations * std::sqrt(spread), 3);
    for (Eigen::Index row = 0; row < found.variances.size(); ++row) {
      const Eigen::Index place = joint_.first_row(targets[unsigned_size(row) / width_]) + row % signed_size(width_);
      const double excess =
          (differences.col(row).head(draws_.cols()).transpose() + exact_predictions_.row(place)).squaredNorm() /
          static_cast<double>(draws_.cols());
      const double most_excess = excess * (1 + solver_tuning::probe_error) / quantile;
      const double bound = std::max(0.0, found.variances[row]);
      // The variance is between bound - most_excess and bound. The estimate stays within the error of both.
      const double leeway = allowed(bound - most_excess, found.prior_variances[row]);
      if (std::min(most_excess, bound) <= 2 * leeway)
        variances_[place] = std::max(0.0, bound - std::min(std::max(excess, most_excess - leeway), leeway));
    }
  }

  /// The excess is r . inverse(A) r, for the residual r of the local weights. Unlike the variance itself, it can be
  /// computed without cancellation.
  void by_solves(std::span<const point_index> group, std::span<const point_index> members,
                 const cholesky_factor& factor) {
    const definite_matrix& joint = joint_.matrix();
    const std::size_t step = divide_up(whole_.columns_at_once(whole_.for_solves()), width_);
    const point_list near = joint.list_of(members);
    for (std::size_t first = 0; first < group.size(); first += step) {
      const auto targets = group.subspan(first, std::min(step, group.size() - first));
      const local_prediction found(joint, factor, members, targets);
      const dense_matrix weights = factor.transposed(found.weights.transpose());
      const point_list places = joint.list_of(targets);
      vector_block residuals(signed_size(whole_.rows()), weights.cols());
      for_each_piece(joint.points(), {0, joint_.data_points()}, [&](index_range range, point_view some) {
        residuals.middleRows(signed_size(range.begin * width_), signed_size(range.size() * width_)) =
            joint.entries(some, places.view()) - joint.entries(some, near.view()) * weights;
      });
      for (std::size_t k = 0; k < members.size() * width_; ++k) {
        const std::size_t row = members[k / width_] * width_ + k % width_;
        residuals.row(signed_size(row)) -= joint.diagonal(row) * weights.row(signed_size(k));
      }
      const Eigen::ArrayXd variances = less_excess(found, whole_.preconditioner().whiten(residuals));
      for (Eigen::Index row = 0; row < variances.size(); ++row) variance_of(targets, row) = variances[row];
    }
  }

  /// The upper bounds minus their excess. The more those two cancel, the more accurately the excess is computed.
  [[nodiscard]] Eigen::ArrayXd less_excess(const local_prediction& found, vector_block whitened) const {
    const split_preconditioner& preconditioner = whole_.preconditioner();
    const std::vector<int> exponents = normalise(whitened);
    for (double accuracy = std::min(0.01, error_);;) {
      const definite_system& system = whole_.within(accuracy / 4);
      // The quadratic form errs by the square of the residual, over the least eigenvalue.
      const vector_block u =
          system
              .solve_whitened(preconditioner, whitened, {std::sqrt(accuracy) / 30, whole_.options().max_iterations, {}})
              .solution;
      const vector_block x = preconditioner.transposed(u);
      Eigen::ArrayXd variances = 2 * column_products(u, whitened) - column_products(x, system.times(x));
      double needed = accuracy;
      for (Eigen::Index k = 0; k < variances.size(); ++k) {
        const double excess = std::ldexp(variances[k], 2 * exponents[unsigned_size(k)]);
        variances[k] = std::max(0.0, found.variances[k] - excess);
        const double leeway = allowed(variances[k] - accuracy * excess, found.prior_variances[k]);
        if (accuracy * excess > leeway) needed = std::min(needed, std::max(accuracy / 100, leeway / excess / 2));
      }
      if (needed == accuracy) return variances;
      accuracy = needed;
    }
  }

  const preconditioned_system& whole_;
  const stored_formula& formula_;
  joint_covariance joint_;
  std::size_t width_;
  double error_;
  progress_span progress_;
  Eigen::ArrayXd variances_;
  vector_block draws_;
  vector_block exact_predictions_;
};

}  // namespace swallowtail::detail
