// A Gaussian-process fit to noisy samples in the plane, with a Matern 3/2 kernel and Eigen's conjugate gradients.

#include <Eigen/IterativeLinearSolvers>
#include <random>
#include <swallowtail/eigen.hpp>
#include <swallowtail/swallowtail.hpp>

#include "support/console.hpp"
#include "support/picture.hpp"

namespace {

namespace st = swallowtail;

double truth(double down, double right) {
  return std::sin(9 * down * right) * std::cos(14 * std::hypot(down - 0.3, right - 0.6));
}

void gaussian_process(const example::arguments& given) {
  const std::size_t count = given.count("--points", 10, 1e8);
  const double noise = given.number("--noise", 1e-3, 1e3);
  std::mt19937 random(std::random_device{}());
  std::uniform_real_distribution<double> uniform;
  std::normal_distribution<double> normal(0, noise);
  std::vector<st::point<double, 2>> points(count);
  for (auto& point : points) point = {uniform(random), uniform(random)};
  Eigen::VectorXd observed(count);
  std::ranges::transform(points, observed.data(),
                         [&](const auto& point) { return truth(point[0], point[1]) + normal(random); });

  example::stopwatch clock;
  const auto s = st::norm(st::x - st::y) * (std::sqrt(3.0) / given.number("--length", 1e-4, 10));
  const auto matern = 0.1 * ((1 + s) * st::exp(-s));
  const auto covariance = st::plan<2>(matern, points, points);
  std::cout << covariance.report() << "plan " << clock.lap() << " s\n";

  const auto system = st::as_eigen(covariance + noise * noise * st::identity(count));
  Eigen::ConjugateGradient<st::eigen_operator<double>, Eigen::Lower | Eigen::Upper, Eigen::IdentityPreconditioner>
      solver(system);
  solver.setTolerance(1e-4);
  const Eigen::VectorXd weights = solver.solve(observed);
  if (solver.info() != Eigen::Success)
    throw std::runtime_error("conjugate gradients did not converge: raise --noise or shorten --length");
  std::cout << solver.iterations() << " iterations in " << clock.lap() << " s\n";

  constexpr std::size_t side = 400;
  const st::grid<2> pixels{.first = {0, 0}, .step = {1.0 / side, 1.0 / side}, .count = {side, side}};
  const auto mean = st::plan<2>(matern, pixels, points)(std::span(weights.data(), count));
  double squares = 0;
  example::write_png(given.text("--output"), side, side, [&](std::size_t row, std::size_t column) {
    const double value = mean(row * side + column);
    squares += std::pow(value - truth(static_cast<double>(row) / side, static_cast<double>(column) / side), 2);
    return example::heat((value + 1) / 2);
  });
  std::cout << "the fit is within " << std::sqrt(squares) / side << " (rms) of the truth, from samples with noise "
            << noise << "\nwrote " << given.text("--output") << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  const example::usage usage{
      "gaussian_process: regression with a Matern kernel. The options and their defaults:",
      {{"--points", "100000"}, {"--noise", "0.5"}, {"--length", "0.1"}, {"--output", "gaussian_process.png"}}};
  return example::run(argc, argv, usage, gaussian_process);
}
