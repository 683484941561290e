// A polynomial of degree one million at every pixel of the unit disk, drawn by the argument of its value.
// It is the partial sum of z^n / (1 - z^n) over n, whose k-th coefficient counts the divisors of k.

#include <numbers>
#include <swallowtail/swallowtail.hpp>

#include "support/console.hpp"
#include "support/picture.hpp"

namespace {

namespace st = swallowtail;
using complex = std::complex<double>;

example::colour portrait(complex value) {
  const double bands = std::log2(std::abs(value));
  const double shade = 0.7 + 0.3 * (std::isfinite(bands) ? bands - std::floor(bands) : 0);
  const auto channel = [&](double third) {
    return shade * (1 + std::cos(std::arg(value) - 2 * std::numbers::pi * third / 3)) / 2;
  };
  return {channel(0), channel(1), channel(2)};
}

void phase_portrait(const example::arguments& given) {
  const std::size_t degree = given.count("--degree", 1, 1e8);
  const std::size_t side = given.count("--pixels", 8, 10000);
  std::vector<double> coefficients(degree + 1);
  for (std::size_t n = 1; n <= degree; ++n) {
    for (std::size_t k = n; k <= degree; k += n) ++coefficients[k];
  }
  const auto at = [&](std::size_t row, std::size_t column) {
    return complex(2 * static_cast<double>(column) + 1, -2 * static_cast<double>(row) - 1) / static_cast<double>(side) -
           complex(1, -1);
  };
  std::vector<complex> z;
  for (std::size_t k = 0; k < side * side; ++k) {
    if (std::abs(at(k / side, k % side)) <= 1) z.push_back(at(k / side, k % side));
  }

  example::stopwatch clock;
  // Errors are relative to the largest values, which near the circle are a million times those inside.
  const auto op = st::powers(z, st::grid<1>{.first = {0}, .step = {1}, .count = {degree + 1}},
                             st::tolerance(std::max(1e-8, 1e-14 * static_cast<double>(degree))));
  const double plan_seconds = clock.lap();
  const auto values = op(coefficients);
  std::cout << op.report() << z.size() << " nodes: plan " << plan_seconds << " s, apply " << clock.lap() << " s\n";
  std::cout << "sampled error "
            << example::sampled_error(
                   values,
                   [&](std::size_t i) {
                     complex sum = 0;
                     for (std::size_t k = degree + 1; k-- > 0;) sum = sum * z[i] + coefficients[k];
                     return sum;
                   },
                   30)
            << '\n';

  std::size_t next = 0;
  example::write_png(given.text("--output"), side, side, [&](std::size_t row, std::size_t column) {
    return std::abs(at(row, column)) <= 1 ? portrait(values(next++)) : example::colour{1, 1, 1};
  });
  std::cout << "wrote " << given.text("--output") << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  const example::usage usage{"phase_portrait: a polynomial across the unit disk. The options and their defaults:",
                             {{"--degree", "1000000"}, {"--pixels", "1000"}, {"--output", "phase_portrait.png"}}};
  return example::run(argc, argv, usage, phase_portrait);
}
