// The wave equation u_tt = Laplacian u, started at rest, by the two operators of section 1.2 of Candes, Demanet and
// Ying 2009: u(x, t) is the mean over both signs of the sums of cis2pi(x.k +- |k| t) times the coefficients of u(x, 0).

#include "support/console.hpp"
#include "support/image.hpp"

namespace {

namespace st = swallowtail;

double pulses(double down, double right) {
  const auto pulse = [&](double row, double column) {
    return std::exp(-std::pow(std::hypot(down - row, right - column) / 0.015, 2));
  };
  return pulse(0.4, 0.35) + pulse(0.6, 0.6) - pulse(0.3, 0.7);
}

void wave(const example::arguments& given) {
  const example::image_grids grids(given.count("--pixels", 4, 8192));
  const double t = given.number("--time", -1e3, 1e3);
  const std::vector<double> start = grids.sample(pulses);
  const auto coefficients = grids.coefficients(start);

  using st::x, st::y;
  // At constant speed |k| t reads k alone, so the library finds two Fourier transforms with scalings.
  const auto propagator =
      (st::cis2pi(st::dot(x, y) + t * st::norm(y)) + st::cis2pi(st::dot(x, y) - t * st::norm(y))) / 2;
  example::stopwatch clock;
  const auto op = st::plan<2>(propagator, grids.pixels, grids.frequencies);
  const double plan_seconds = clock.lap();
  const auto later = op(coefficients);
  std::cout << op.report() << "plan " << plan_seconds << " s, apply " << clock.lap() << " s\n";
  grids.write_pair(given.text("--output"), start, later);
  std::cout << "wrote " << given.text("--output") << ": the wave at time 0, then at time " << t << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  const example::usage usage{"wave: a wave on the periodic unit square. The options and their defaults:",
                             {{"--pixels", "512"}, {"--time", "0.25"}, {"--output", "wave.png"}}};
  return example::run(argc, argv, usage, wave);
}
