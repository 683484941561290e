#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/anchored_kernel.hpp>
#include <swallowtail/core/solve/factorized.hpp>
#include <swallowtail/core/solve/polynomial_space.hpp>
#include <swallowtail/core/solve/preconditioned_system.hpp>

namespace swallowtail::detail {

/// The spline sum_j a_j K(x, y_j) + p(x), for which (sign K + ridge I) a + p = f on the points and a is orthogonal to
/// the polynomials. The sign makes the kernel conditionally positive definite.
///
/// A few anchors determine a polynomial. Their coefficients follow from those of the other points, as a = Z c, and
/// transpose(Z) (sign K + ridge I) Z c = transpose(Z) f is a positive definite system.
class polynomial_spline final : public fitted_spline {
 public:
  polynomial_spline(const formula_source& source, const point_set& points, const real_table& values,
                    solver_settings options)
      : formula_(std::make_shared<const stored_formula>(source)),
        points_(checked_points(source, points, values)),
        polynomials_(points_, options.degree),
        options_(std::move(options)),
        kernel_(kernel_on(*formula_, points_), points_, std::vector(points_.size(), 0.0)) {
    const progress_watch watch(options_.progress);
    const vector_block f = Eigen::Map<const vector_block>(values.reals.data(), signed_size(values.rows),
                                                          signed_size(values.reals.size() / values.rows));
    choose_anchors();
    weights_ = vector_block::Zero(f.rows(), f.cols());
    if (!others_.empty()) solve(f, watch.span());
    const point_set anchors = points_.subset(anchors_);
    vector_block missed = f(anchors_, Eigen::indexing::all) - options_.ridge * weights_(anchors_, Eigen::indexing::all);
    if (!anchors_.empty()) {
      missed -= sign_ * kernel_.entries(anchors.view(), points_.view()) * weights_;
      coefficients_ = polynomials_.at(anchors).colPivHouseholderQr().solve(dense_matrix(missed));
    }
    weights_ *= sign_;
    watch.span().report(1);
  }

  [[nodiscard]] real_table at(const point_set& points, bool is_gradient) const override {
    if (points.dim() != points_.dim())
      throw input_error(text("the points have ", points.dim(), " coordinates, but the spline's have ", points_.dim()));
    const progress_watch watch(options_.progress);
    const std::size_t width = is_gradient ? points.dim() : 1;
    vector_block sums = plan_for_solver(*(is_gradient ? gradient_formula() : formula_), {points, points_}, tolerance_,
                                        static_cast<double>(weights_.cols()), options_)
                            .apply(weights_);
    for (std::size_t d = 0; d < width && polynomials_.size() > 0; ++d) {
      sums(Eigen::seqN(signed_size(d), signed_size(points.size()), signed_size(width)), Eigen::indexing::all) +=
          polynomials_.at(points, is_gradient ? std::optional(d) : std::nullopt) * coefficients_;
    }
    watch.span().report(1);
    return {unsigned_size(sums.rows()), {sums.data(), sums.data() + sums.size()}};
  }

  [[nodiscard]] factorization_report describe() const override { return report_; }

 private:
  static point_set checked_points(const formula_source& source, const point_set& points, const real_table& values) {
    const structure& form = source.nodes[source.root].form;
    if (source.shape[0] * source.shape[1] > 1 || form.is_complex || form.reads_data)
      throw input_error(
          "st::interpolate needs a kernel that is one real number, and that reads no data and no st::entries");
    if (points.size() == 0) throw input_error("st::interpolate needs at least one point");
    if (values.rows != points.size() || values.reals.empty())
      throw input_error(text("there are ", points.size(), " points, but the values have ", values.rows, " rows and ",
                             values.reals.size(), " numbers"));
    const auto bad = std::ranges::find_if_not(values.reals, is_finite<double>);
    if (bad != values.reals.end())
      throw input_error(text("values is not finite: its row ",
                             unsigned_size(bad - values.reals.begin()) / (values.reals.size() / values.rows), " has ",
                             *bad));
    point_set own = points.without_data().listed();
    own.end_loan(0);
    return own;
  }

  [[nodiscard]] formula_pointer gradient_formula() const {
    if (kernel_.kernel()->form().calls_user)
      throw input_error("st::custom has no gradient: write the spline's kernel as a formula");
    return changed_formula(*formula_, [](vector_algebra& algebra, const components& kernel) {
      return algebra.gradient(kernel, side::target);
    });
  }

  /// Pivoted QR picks anchors that are far apart, whose Lagrange polynomials are then of moderate size.
  void choose_anchors() {
    const dense_matrix values = polynomials_.at(points_).transpose();
    std::vector<bool> is_anchor(points_.size());
    if (polynomials_.size() > 0) {
      Eigen::ColPivHouseholderQR<dense_matrix> pivoted(values);
      if (pivoted.setThreshold(1e-12).rank() < values.rows()) {
        throw input_error(text("the points do not determine a polynomial of degree ", options_.degree,
                               ", as when they lie on a line or a plane: lower st::degree"));
      }
      for (Eigen::Index k = 0; k < values.rows(); ++k)
        anchors_.push_back(static_cast<point_index>(pivoted.colsPermutation().indices()[k]));
    }
    for (const point_index anchor : anchors_) is_anchor[anchor] = true;
    for (point_index i = 0; i < points_.size(); ++i) {
      if (!is_anchor[i]) others_.push_back(i);
    }
    lagrange_.resize(values.rows(), signed_size(others_.size()));
    if (!anchors_.empty()) {
      lagrange_ = dense_matrix(values(Eigen::indexing::all, anchors_))
                      .colPivHouseholderQr()
                      .solve(dense_matrix(values(Eigen::indexing::all, others_)));
    }
  }

  /// Applies Z.
  [[nodiscard]] vector_block expanded(const vector_block& c) const {
    vector_block a(signed_size(points_.size()), c.cols());
    a(others_, Eigen::indexing::all) = c;
    a(anchors_, Eigen::indexing::all) = -lagrange_ * c;
    return a;
  }

  /// Applies transpose(Z).
  [[nodiscard]] vector_block reduced(const vector_block& f) const {
    return f(others_, Eigen::indexing::all) - lagrange_.transpose() * vector_block(f(anchors_, Eigen::indexing::all));
  }

  [[nodiscard]] matrix_pointer reduced_matrix(double sign, double ridge) const {
    const point_set anchors = points_.subset(anchors_);
    const point_set others = points_.subset(others_);
    const Eigen::Index count = lagrange_.rows();
    point_set carrying = others;
    if (count > 0) {
      const dense_matrix among =
          sign * kernel_.entries(anchors.view(), anchors.view()) + ridge * dense_matrix::Identity(count, count);
      dense_matrix data(2 * count, lagrange_.cols());
      data << lagrange_, sign * kernel_.entries(anchors.view(), others.view()) - among * lagrange_ / 2;
      carrying = {others, point_set::generate(2 * anchors_.size(), others.size(), [&](std::size_t k, std::size_t i) {
                    return data(signed_size(k), signed_size(i));
                  })};
    }
    return std::make_shared<const definite_matrix>(
        std::make_shared<const anchored_kernel>(kernel_.kernel(), sign, points_.dim(), anchors_.size()), carrying,
        std::vector(others.size(), ridge), [this] { return kernel_.positions().subset(others_); });
  }

  void find_sign() {
    const dense_matrix given = kernel_.sample(1);
    if (!given.allFinite())
      throw input_error(
          "the kernel is not finite where two points coincide: write st::zero_on_diagonal(r * r * st::log(r)) for a "
          "thin plate");
    const dense_matrix sample = reduced_matrix(1, 0)->sample(128);
    sign_ = sample.trace() < 0 ? -1 : 1;
    const Eigen::VectorXd eigenvalues =
        Eigen::SelfAdjointEigenSolver<dense_matrix>(sign_ * sample, Eigen::EigenvaluesOnly).eigenvalues();
    if (eigenvalues.minCoeff() < -1e-8 * std::max(eigenvalues.maxCoeff(), given.cwiseAbs().maxCoeff())) {
      throw input_error(text("the kernel is not conditionally definite beside polynomials of degree ", options_.degree,
                             ": raise st::degree. Thin plates and r^3 need 1, and r^5 needs 2"));
    }
  }

  void solve(const vector_block& f, const progress_span& progress) {
    find_sign();
    const replanner plan_again = [this](double tolerance, const settings& options) {
      planned_action plan = plan_for_solver(*formula_, {points_, points_}, tolerance, 30, options);
      plan.apply = [this, kernel = plan.apply](const vector_block& c) -> vector_block {
        return sign_ * reduced(kernel(expanded(c))) + options_.ridge * lagrange_.transpose() * (lagrange_ * c);
      };
      return plan;
    };
    std::optional<preconditioned_system> system;
    try {
      system.emplace(reduced_matrix(sign_, options_.ridge), std::nullopt, plan_again, options_, progress.part(0, 0.2));
    } catch (const indefinite_error& failure) {
      throw input_error(text("the spline's matrix is singular to working precision near points[",
                             others_[failure.point()],
                             "], as when points repeat or the kernel is very flat: pass st::ridge(lambda)"));
    }
    const double largest = kernel_.sample(32).cwiseAbs().maxCoeff();
    for (Eigen::Index c = 0; c < f.cols(); ++c) {
      vector_block b = reduced(f.col(c));
      // The tolerance is relative to the norm of the values, or of the values minus their polynomial interpolant on the
      // anchors if that is less.
      const double size = std::max(std::min(f.col(c).stableNorm(), b.stableNorm()), 1e-8 * f.col(c).stableNorm());
      const double tolerance = std::min(0.5, options_.tolerance * size / b.stableNorm() / 2);
      const std::vector<int> exponents = normalise(b);
      refined_solution found =
          system->solve(b, {}, tolerance, tolerance,
                        progress.part(0.2, 1).part({unsigned_size(c), unsigned_size(c) + 1}, unsigned_size(f.cols())));
      if (!found.failure.empty()) {
        throw convergence_error(
            text("the spline misses its values by ", rounded(found.residual), " of their norm after ", found.iterations,
                 " iterations: pass st::ridge(lambda) for values with noise, or loosen the tolerance"),
            found.residual);
      }
      scale_columns(found.solution, exponents, 1);
      weights_.col(c) = expanded(found.solution);
      // The terms of the sum cancel, so its plans need a smaller tolerance than its values.
      const double share =
          options_.tolerance * size / std::sqrt(as_double(points_.size())) / (largest * weights_.col(c).norm());
      if (share < tolerance_) tolerance_ = std::max(share, solver_tuning::least_tolerance);
    }
    report_ = system->describe();
  }

  formula_pointer formula_;
  point_set points_;
  polynomial_space polynomials_;
  solver_settings options_;
  definite_matrix kernel_;
  std::vector<point_index> anchors_;
  std::vector<point_index> others_;
  dense_matrix lagrange_;  ///< the anchors' Lagrange polynomials at the other points
  double sign_ = 1;
  vector_block weights_;
  dense_matrix coefficients_;
  double tolerance_ = 1e-6;  ///< of the plans that evaluate the spline
  factorization_report report_{};
};

}  // namespace swallowtail::detail
