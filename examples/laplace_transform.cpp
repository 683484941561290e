// The Laplace transform of sin(t) exp(-t / 10) from its samples, at many s, beside its closed form.

#include <swallowtail/swallowtail.hpp>

#include "support/console.hpp"

namespace {

namespace st = swallowtail;

void laplace_transform(const example::arguments& given) {
  const std::size_t count = given.count("--points", 10, 1e8);
  const double step = 250 / static_cast<double>(count);
  const st::grid<1> times{.first = {0}, .step = {step}, .count = {count}};
  std::vector<double> samples(count);
  std::vector<double> s(count);
  for (std::size_t k = 0; k < count; ++k) {
    const double t = step * static_cast<double>(k);
    samples[k] = std::sin(t) * std::exp(-t / 10) * step;
    s[k] = std::pow(10, 6 * static_cast<double>(k) / static_cast<double>(count - 1) - 4);
  }

  example::stopwatch clock;
  const auto op = st::plan<1>(st::laplace(), s, times, st::tolerance(1e-10));
  const double plan_seconds = clock.lap();
  const auto transform = op(samples);
  std::cout << op.report() << "plan " << plan_seconds << " s, apply " << clock.lap() << " s\n\n";

  std::cout << "s           computed         exact (the rest is the trapezoid rule's error)\n" << std::left;
  for (std::size_t row = 0; row <= 6; ++row) {
    const std::size_t k = row * (count - 1) / 6;
    std::cout << std::setprecision(3) << std::setw(12) << s[k] << std::setprecision(9) << std::setw(17) << transform(k)
              << 1 / ((s[k] + 0.1) * (s[k] + 0.1) + 1) << '\n';
  }
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(
      argc, argv,
      {"laplace_transform: a discrete Laplace transform. The option and its default:", {{"--points", "1000000"}}},
      laplace_transform);
}
