// What commit 6c5ea77 added, in a program as it was written against that commit. It must go on building and giving
// right answers, so add to it only what that commit has.

#include <sstream>

#include <swallowtail/eigen.hpp>
#include <swallowtail/solve.hpp>

namespace later {

namespace st = swallowtail;
using st::x, st::y;
using points = std::vector<std::array<double, 2>>;

constexpr auto r = st::norm(x - y);
constexpr double pi = std::numbers::pi;

/// On the unit circle, so that each is its own normal.
points circle(std::size_t count) {
  points result;
  for (std::size_t i = 0; i < count; ++i) {
    const double angle = 2 * pi * static_cast<double>(i) / static_cast<double>(count);
    result.push_back({std::cos(angle), std::sin(angle)});
  }
  return result;
}

bool reports_are_right() {
  const points both = circle(1000);
  const st::report plan =
      st::plan<2>(st::matern(1.5, 0.3), both, both, st::admissible::distance, st::verify, st::applications(100))
          .report();
  const st::report by_hand{"mine", 4, 2, 100, 1e-3, "details", "reason", 1, 0.5, true, 1e6, "sse2", false, 1e-4};
  return plan.engine == "hmatrix" && plan.proved && plan.symmetric && plan.estimated_cycles > 0 &&
         plan.direct_share < 1 && plan.measured_error.value_or(1) <= 1e-6 && !plan.instruction_set.empty() &&
         !plan.reason.empty() && by_hand.measured_error == 1e-4;
}

bool matrices_are_right() {
  // A uniform double layer has the potential 2 pi inside, and no field.
  constexpr std::size_t count = 400;
  const points curve = circle(count);
  const auto layer = st::dot(st::grad_y(st::log(r)), st::y_data);
  const auto op =
      st::plan<2>(st::stack(layer, st::grad_x(layer)), points{{0.1, 0.2}, {-0.5, 0.3}}, st::with_data<2>(curve, curve));
  const auto u = op(std::vector<double>(count, 2 * pi / count));
  return op.rows() == 6 && std::abs(u(3) - 2 * pi) < 1e-5 && std::hypot(u(4), u(5)) < 1e-5;
}

bool periodic_sums_are_right() {
  // The images on each side are a geometric series.
  const st::grid<1> line{.first = {0}, .step = {0.25}, .count = {3}};
  const auto op = st::plan<1>(st::exp(-2 * r), line, line, st::periodic(std::array{1.0}));
  return std::abs(op(std::vector{1.0, 0.0, 0.0})(1) - std::cosh(0.5) / std::sinh(1.0)) < 1e-5;
}

bool functions_are_right() {
  const auto kernel = st::where(x < y, st::bessel_j(0.5, x * y), st::max(st::erf(x), st::sinc(y))) * st::gaussian(2.0);
  const std::vector both{0.5, 2.0};
  const auto u = st::plan<1>(kernel, both, both)(std::vector{0.0, 1.0});
  return std::abs(u(0) - std::sqrt(2 / pi) * std::sin(1.0) * std::exp(-2.25 / 8)) < 1e-6 &&
         std::abs(u(1) - std::erf(2.0)) < 1e-6;
}

bool solvers_are_right() {
  // On an even circle the matrix is circulant, so the vector of ones is an eigenvector.
  constexpr std::size_t count = 200;
  const points both = circle(count);
  const auto k = st::plan<2>(st::matern(0.5, 1.3), both, both);
  const auto whole = k + 0.81 * st::identity(count);
  const std::vector<double> ones(count, 1.0);
  const auto b = whole(ones);
  const auto covariance = st::factorize(k, 0.81, st::tolerance(1e-8));
  const st::factorization_report factor = covariance.report();
  std::ostringstream text;
  text << factor;
  const Eigen::VectorXd product = st::eigen_operator<double>(whole) * Eigen::VectorXd::Ones(count);
  return std::abs(covariance.solve(b)(7) - 1) < 1e-4 && std::abs(covariance.inverse()(b)(7) - 1) < 1e-4 &&
         covariance.log_determinant() > count * std::log(0.81) && !factor.method.empty() &&
         std::abs(st::solve(whole, b, st::max_iterations(50))(7) - 1) < 1e-3 &&
         std::abs(st::least_squares(whole, b, st::weights(ones), st::ridge(b(0) * b(0)))(7) - 0.5) < 1e-3 &&
         std::abs(st::gram(whole, ones)(ones)(7) / (b(0) * b(0)) - 1) < 1e-5 && std::abs(product(7) - b(7)) < 1e-9;
}

bool a_solve_that_stops_early_says_so() {
  try {
    st::solve(st::diagonal(std::vector{1.0, 2.0, 3.0, 4.0, 5.0}), std::vector<double>(5, 1.0), st::max_iterations(1));
  } catch (const st::convergence_error& failure) {
    return failure.residual() > 1e-3;
  }
  return false;
}

}  // namespace later

bool later_release_is_right() {
  using namespace later;
  return reports_are_right() && matrices_are_right() && periodic_sums_are_right() && functions_are_right() &&
         solvers_are_right() && a_solve_that_stops_early_says_so();
}
