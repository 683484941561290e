// A fast transform for a kernel that the library has never seen, and a picture of its blocks.

#include <fstream>
#include <random>
#include <swallowtail/svg.hpp>
#include <swallowtail/swallowtail.hpp>

#include "support/console.hpp"

namespace {

namespace st = swallowtail;

void new_kernel(const example::arguments& given) {
  std::mt19937 random(std::random_device{}());
  std::normal_distribution<double> normal;
  std::vector<st::point<double, 2>> points(given.count("--points", 1, 1e8));
  for (auto& point : points) point = {normal(random), normal(random)};
  std::vector<double> f(points.size());
  for (double& value : f) value = normal(random);

  example::stopwatch clock;
  const auto r = st::norm(st::x - st::y);
  const auto yukawa = st::zero_on_diagonal(st::exp(-2 * r) / r);
  const auto op = st::plan<2>(yukawa, points, points, st::tolerance(1e-8));
  const double plan_seconds = clock.lap();
  const auto u = op(f);
  std::cout << op.report() << "plan " << plan_seconds << " s, apply " << clock.lap() << " s\n";

  std::cout << "sampled error " << example::sampled_error(u, [&](std::size_t i) {
    double sum = 0;
    for (std::size_t j = 0; j < f.size(); ++j) sum += yukawa(points[i], points[j]) * f[j];
    return sum;
  }) << '\n';

  std::ofstream file(given.text("--output"));
  if (!file) throw std::runtime_error("cannot write " + given.text("--output"));
  st::write_svg(op, file);
  std::cout << "wrote " << given.text("--output") << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv,
                      {"new_kernel: a screened Coulomb potential. The options and their defaults:",
                       {{"--points", "20000"}, {"--output", "new_kernel.svg"}}},
                      new_kernel);
}
