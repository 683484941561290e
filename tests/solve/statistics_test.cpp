// The Python tests hold the same code against more kernels, noises and points.

#include <swallowtail/solve.hpp>

#include "tests/support/eigen_arrays.hpp"

namespace test::solvers {

TEST_CASE("factorize: a likelihood, its gradient, variances and draws") {
  const std::size_t count = GENERATE(200, 900);
  const auto rows = static_cast<Eigen::Index>(count);
  const cloud points = cube(count, 2, 0, 1);
  const st::grid<2> map{{-0.1, -0.1}, {0.13, 0.13}, {10, 10}};
  const auto variance = st::parameter<0>(2);
  const auto length = st::parameter<1>(0.25);
  const auto op = st::plan<2>(variance * st::matern(0.5, length), points, points);
  const auto cov = count < 384 ? st::factorize(op, 0.1) : st::factorize(op, 0.1, without_dense_factor(count));

  const auto entries = [&](const cloud& others, double power) -> Eigen::MatrixXd {
    const auto profile = [=](double t) { return 2 * std::exp(-4 * t) * std::pow(4 * t, power); };
    return as_matrix(dense(of_distance(profile), points, others)).real();
  };
  const Eigen::MatrixXd noise = 0.1 * Eigen::MatrixXd::Identity(rows, rows);
  const Eigen::LLT<Eigen::MatrixXd> cholesky(entries(points, 0) + noise);
  const Eigen::MatrixXd inverse = cholesky.solve(10 * noise);
  const xt::xtensor<double, 1> data = xt::col(cov.sample(2, 1), 0);
  const Eigen::VectorXd b = as_column(data).real();
  const Eigen::VectorXd weights = inverse * b;
  const auto size = static_cast<double>(count);
  CHECK(std::abs(b.dot(weights) - size) < 5 * std::sqrt(2 * size));

  const double logarithm = 2 * cholesky.matrixLLT().diagonal().array().log().sum();
  CHECK(std::abs(cov.log_likelihood(data, 1) + (b.dot(weights) + logarithm + size * std::log(2 * pi)) / 2) < 1);
  const auto slope_along = [&](const Eigen::MatrixXd& change) {
    return (weights.dot(change * weights) - inverse.cwiseProduct(change).sum()) / 2;
  };
  const auto gradient = cov.log_likelihood_gradient(data, variance, length);
  CHECK(std::abs(2 * gradient(0) - slope_along(entries(points, 0))) < 0.1 * std::sqrt(size));
  CHECK(std::abs(0.25 * gradient(1) - slope_along(entries(points, 1))) < 0.1 * std::sqrt(size));
  CHECK(std::abs(0.1 * gradient(2) - slope_along(noise)) < 0.1 * std::sqrt(size));

  const Eigen::MatrixXd across = entries(listed(map), 0);
  const Eigen::ArrayXd exact = 2 - across.cwiseProduct(inverse * across).colwise().sum().transpose().array();
  CHECK((as_column(cov.variances(map)).real().array() / exact - 1).abs().maxCoeff() < 0.02);
  const Eigen::ArrayXd draw = as_column(cov.simulate(data, map, 1, 2)).real() - across.transpose() * weights;
  CHECK(std::abs((draw.square() / exact).mean() - 1) < 0.7);
  check_throws<st::input_error>([&] { return cov.log_likelihood_gradient(data, st::parameter<1>(3)); }, {"0.25"});
}

TEST_CASE("solve: the spline of r on a line is the broken line") {
  const std::vector<double> knots{0, 1, 3, 4};
  const auto spline = st::interpolate<1>(r, knots, std::vector{1.0, 3.0, 2.0, 2.0}, st::degree(0));
  const std::vector<double> places{0.5, 2, 3.5};
  CHECK(miss(spline(places), column(Eigen::Vector3cd(2, 2.5, 2))) < 1e-6);
  const auto slopes = spline.gradient(places);
  CHECK((slopes.dimension() == 2 && slopes.shape(1) == 1));
  CHECK(miss(slopes, column(Eigen::Vector3cd(2, -0.5, 0))) < 1e-6);
  check_throws<st::input_error>([&] { st::interpolate<1>(r, knots, places); }, {"4 points", "3 rows"});
}

TEST_CASE("formulas: a derivative by a parameter") {
  const auto first = st::parameter<0>(0.5);
  const auto second = st::parameter<1>(2);
  const auto kernel = st::gaussian(st::stack(first, second));
  const cloud points = cube(60, 2, 0, 1);
  const dense exact(
      [](const exact_point& a, const exact_point& b) {
        const auto u = static_cast<double>(a[0] - b[0]) / 0.5;
        const auto v = static_cast<double>(a[1] - b[1]) / 2;
        return complex(v * v / 2 * std::exp(-(u * u + v * v) / 2));
      },
      points, points);
  const values f = random_values(60);
  CHECK(miss(st::plan<2>(st::derivative(kernel, second), points, points)(f), as_matrix(exact) * as_column(f)) < 1e-6);
  const auto value_of = [](const auto& formula) { return formula(std::array{0.3, 0.4}, std::array{0.0, 0.0}); };
  // At r = 1 / 2 and a length of 1 / 2, these are e^-1 r / length^2 and e^-1/2 r^2 / length^3.
  CHECK(std::abs(value_of(st::derivative(st::matern(0.5, st::stack(first, first)), first)) - 2 / std::exp(1)) < 1e-14);
  CHECK(std::abs(value_of(st::derivative(st::gaussian(first), first)) - 2 / std::exp(0.5)) < 1e-14);
  CHECK(std::abs(value_of(st::derivative(st::fourier(second), second))) == 0);
  check_throws<st::input_error>([&] { st::derivative(kernel, st::parameter<1>(3)); }, {"an index of its own"});
}

}  // namespace test::solvers
