// From a special function that the library lacks to a study of bases for its kernel.

#include <fstream>
#include <random>
#include <swallowtail/study.hpp>

#include "support/console.hpp"
#include "support/newton_basis.hpp"

namespace {

namespace st = swallowtail;

void basis_study(const example::arguments& given) {
  std::mt19937 random(std::random_device{}());
  std::uniform_real_distribution<double> depth(0, 10);
  std::vector<double> points(given.count("--points", 100, 1e7));
  for (double& point : points) point = depth(random);

  // The exponential integral E1(|x - y|) / 2 is the kernel of radiative transfer between layers at two optical depths.
  // It has a logarithmic singularity on the diagonal, and is asymptotically smooth.
  const auto e1 = st::function([](double t) { return -std::expint(-t); }, "E1");
  const auto kernel = st::zero_on_diagonal(e1(st::abs(st::x - st::y)) / 2);
  std::cout << st::plan<1>(kernel, points, points, st::tolerance(1e-9)).report() << '\n';

  const auto bases = st::bases(st::basis::lagrange, st::basis::monomial, st::basis::chebyshev, example::newton_basis{});
  const st::study_table table =
      st::study<1>(kernel, points, points, bases, st::orders(4, 28, 4), st::progress(example::progress_bar{}));
  std::cout << table;

  std::ofstream file(given.text("--output"));
  if (!file) throw std::runtime_error("cannot write " + given.text("--output"));
  table.write_svg(file);
  std::cout << "wrote " << given.text("--output") << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(
      argc, argv,
      {"basis_study: errors and costs of four bases for the kernel E1(|x - y|). The options and their defaults:",
       {{"--points", "50000"}, {"--output", "basis_study.svg"}}},
      basis_study);
}
