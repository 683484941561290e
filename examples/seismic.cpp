// The hyperbolic Radon transform of a seismic gather, as Hu, Fomel, Demanet and Ying 2013 compute it. A reflection
// arrives at the time sqrt(tau^2 + (p h)^2) at the offset h, and summing the traces along all such hyperbolas focuses
// it at its own time tau and slowness p.

#include <numbers>
#include <random>
#include <swallowtail/swallowtail.hpp>

#include "support/console.hpp"
#include "support/picture.hpp"

namespace {

namespace st = swallowtail;
using namespace st::literals;

struct reflection {
  double time;      ///< at zero offset, in seconds
  double slowness;  ///< in seconds for each kilometre
  double strength;
};

/// Four layers, and a slow multiple that crosses the third one's arrival.
constexpr std::array<reflection, 5> earth{
    {{0.5, 0.6, 1}, {1.1, 0.48, -0.8}, {1.9, 0.38, 0.9}, {2.9, 0.3, 0.8}, {1.5, 0.56, 0.7}}};
constexpr double duration = 4;  // seconds
constexpr double spread = 4;    // kilometres
constexpr double most_slowness = 0.7;

double trace_at(double time, double offset, double peak_frequency) {
  double sum = 0;
  for (const reflection& each : earth) {
    const double lag = std::numbers::pi * peak_frequency * (time - std::hypot(each.time, each.slowness * offset));
    sum += each.strength * (1 - 2 * lag * lag) * std::exp(-lag * lag);  // Ricker's wavelet
  }
  return sum;
}

void seismic(const example::arguments& given) {
  const std::size_t side = given.count("--samples", 32, 8192);
  const auto n = static_cast<double>(side);
  // The wavelet has died out at three times its peak frequency, which is three quarters of Nyquist's.
  const double peak_frequency = n / duration / 8;
  std::mt19937 random(std::random_device{}());
  std::normal_distribution<double> normal;
  const double noise = given.number("--noise", 0, 10);
  auto gather = xt::xtensor<double, 2>::from_shape({side, side});
  for (std::size_t k = 0; k < gather.size(); ++k) {
    const std::size_t sample = k / side;
    const double offset = spread * static_cast<double>(k % side) / n;
    gather.data()[k] =
        trace_at(duration * static_cast<double>(sample) / n, offset, peak_frequency) + noise * normal(random);
  }

  // Hyperbolas leave the gather, so the traces are padded by a quarter to keep them from wrapping round.
  const double step = 1 / (1.25 * duration);
  const auto count = static_cast<std::size_t>(3 * peak_frequency / step);
  const st::grid<1> times{.first = {0}, .step = {duration / n}, .count = {side}};
  const st::grid<1> frequencies{.first = {0}, .step = {step}, .count = {count}};
  const auto spectra = st::plan<1>(st::fourier(-1) * (2 * step * duration / n / n), frequencies, times)(gather);

  using st::x, st::y;
  const st::grid<2> panel{.first = {0, 0}, .step = {duration / n, most_slowness / n}, .count = {side, side}};
  const st::grid<2> traces{.first = {0, 0}, .step = {step, spread / n}, .count = {count, side}};
  const auto moveout = x[1_c] * y[1_c];
  example::stopwatch clock;
  const auto op = st::plan<2>(st::cis2pi(y[0_c] * st::sqrt(x[0_c] * x[0_c] + moveout * moveout)), panel, traces,
                              st::tolerance(given.number("--tolerance", 0, 1)), st::applications(1),
                              st::progress(example::progress_bar()));
  const double plan_seconds = clock.lap();
  const auto stack = op(std::span(spectra.data(), spectra.size()));
  std::cout << op.report() << "plan " << plan_seconds << " s, apply " << clock.lap() << " s\n";

  for (const reflection& each : earth) {
    const auto index = [&](double value, double range) {
      return static_cast<std::size_t>(std::lround(value / range * n));
    };
    std::cout << "at " << each.time << " s and " << 1 / each.slowness << " km/s the stack is "
              << stack(index(each.time, duration) * side + index(each.slowness, most_slowness)).real()
              << ", for a reflection of " << each.strength << '\n';
  }
  example::write_png(given.text("--output"), side, 2 * side, [&](std::size_t row, std::size_t column) {
    if (column < side) return example::heat(0.5 + gather(row, column) / 2);
    return example::heat(std::abs(stack(row * side + column - side)));
  });
  std::cout << "wrote " << given.text("--output")
            << ": the gather by time and offset, then its stack by time and slowness\n";
}

}  // namespace

int main(int argc, char** argv) {
  const example::usage usage{
      "seismic: the hyperbolic Radon transform of a gather. The options and their defaults:",
      {{"--samples", "512"}, {"--noise", "0.2"}, {"--tolerance", "1e-3"}, {"--output", "seismic.png"}}};
  return example::run(argc, argv, usage, seismic);
}
