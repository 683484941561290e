// Approximates a periodic function of six variables from its samples on sparse grids. A full grid with the same
// highest frequency would have 2^(6 n) points.

#include <numbers>
#include <random>
#include <swallowtail/swallowtail.hpp>

#include "support/console.hpp"

namespace {

namespace st = swallowtail;
constexpr std::size_t dim = 6;

double function(const double* point) {
  double sum = 0;
  for (std::size_t d = 0; d < dim; ++d)
    sum += std::sin(2 * std::numbers::pi * point[d] + 1) / std::exp2(static_cast<double>(d));
  return 1 / (4 + sum);
}

void sparse_grid(const example::arguments& given) {
  std::mt19937 random(std::random_device{}());
  std::uniform_real_distribution<double> uniform;
  std::vector<st::point<double, dim>> tests(500);
  for (auto& point : tests) std::ranges::generate(point, [&] { return uniform(random); });

  std::cout << "refinement    points used    relative error at random points\n";
  for (std::size_t n = 2; n <= given.count("--refinement", 2, 16); ++n) {
    const st::hyperbolic_cross cross(dim, n);
    std::vector<double> samples;
    for (std::size_t i = 0; i < cross.size(); ++i) samples.push_back(function(&cross.nodes()(i, 0)));
    const auto coefficients = st::hcfft(cross).inverse(samples);
    const auto approximation = st::nhcfft<dim>(cross, tests, st::tolerance(1e-8))(coefficients);
    const double error = example::sampled_error(
        approximation, [&](std::size_t i) { return function(tests[i].data()); }, tests.size() + 1);
    std::cout << std::setw(10) << n << std::setw(15) << cross.size() << "    " << error << std::endl;
  }
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(
      argc, argv,
      {"sparse_grid: approximation in six dimensions. The option and its default:", {{"--refinement", "11"}}},
      sparse_grid);
}
