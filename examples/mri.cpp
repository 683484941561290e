// An image from radial samples of its Fourier transform, as in magnetic resonance imaging: the inverse of a
// non-uniform FFT. The samples are exact ones of a phantom made of ellipses, with noise, and so owe nothing to the
// grid.

#include <numbers>
#include <random>
#include <swallowtail/solve.hpp>

#include "support/console.hpp"
#include "support/picture.hpp"

namespace {

namespace st = swallowtail;
using complex = std::complex<double>;
using point = st::point<double, 2>;
constexpr double pi = std::numbers::pi;

struct ellipse {
  double density;
  point centre;
  point radii;
  double angle = 0;

  [[nodiscard]] point along_axes(const point& p) const {
    return {std::cos(angle) * p[0] + std::sin(angle) * p[1], std::cos(angle) * p[1] - std::sin(angle) * p[0]};
  }
};

/// A head in the manner of Shepp and Logan, in the square from -1/2 to 1/2. The first axis points down.
constexpr std::array<ellipse, 7> head{{{1, {0, 0}, {0.46, 0.35}},
                                       {-0.7, {0.01, 0}, {0.43, 0.33}},
                                       {-0.25, {0, 0.11}, {0.16, 0.055}, -0.3},
                                       {-0.25, {0, -0.11}, {0.2, 0.08}, 0.3},
                                       {0.2, {-0.18, 0}, {0.12, 0.1}},
                                       {0.3, {0.3, -0.04}, {0.012, 0.023}},
                                       {0.3, {0.3, 0.03}, {0.023, 0.012}}}};

double density_at(const point& p) {
  double sum = 0;
  for (const ellipse& each : head) {
    const point local = each.along_axes({p[0] - each.centre[0], p[1] - each.centre[1]});
    sum += std::hypot(local[0] / each.radii[0], local[1] / each.radii[1]) < 1 ? each.density : 0;
  }
  return sum;
}

complex transform_at(const point& k) {
  complex sum = 0;
  for (const ellipse& each : head) {
    const point local = each.along_axes(k);
    const double t = 2 * pi * std::hypot(local[0] * each.radii[0], local[1] * each.radii[1]);
    sum += each.density * pi * each.radii[0] * each.radii[1] * (t == 0 ? 1 : 2 * ::j1(t) / t) *
           std::polar(1.0, -2 * pi * (k[0] * each.centre[0] + k[1] * each.centre[1]));
  }
  return sum;
}

void mri(const example::arguments& given) {
  const std::size_t side = given.count("--pixels", 8, 4096);
  const std::size_t spokes = given.count("--spokes", 1, 1e5);
  const auto n = static_cast<double>(side);
  std::mt19937 random(std::random_device{}());
  std::normal_distribution<double> normal;
  const double noise = given.number("--noise", 0, 1);

  std::vector<point> frequencies;
  std::vector<complex> samples;
  std::vector<double> areas;  // that the samples stand for
  for (std::size_t k = 0; k < spokes * 2 * side; ++k) {
    const std::size_t sample = k / spokes;
    const double radius = (static_cast<double>(sample) - n) / 2;
    const complex place = radius * std::polar(1.0, pi * static_cast<double>(k % spokes) / static_cast<double>(spokes));
    frequencies.push_back({place.real(), place.imag()});
    samples.push_back(transform_at(frequencies.back()) + noise * complex(normal(random), normal(random)));
    areas.push_back(pi * std::max(std::abs(radius), 0.125) / 2 / static_cast<double>(spokes));
  }

  example::stopwatch clock;
  const st::grid<2> pixels{.first = {-0.5, -0.5}, .step = {1 / n, 1 / n}, .count = {side, side}};
  const auto op = st::plan<2>(st::fourier(-1) / (n * n), frequencies, pixels);
  // With these weights the normal matrix is near 1 / n^2 on the disc of frequencies that the spokes cover.
  const auto image =
      st::least_squares(op, samples, st::weights(areas), st::ridge(given.number("--ridge", 0, 1e3) / (n * n)),
                        st::tolerance(1e-4), st::progress(example::progress_bar()));
  std::cout << samples.size() << " samples to " << image.size() << " pixels in " << clock.lap() << " s\n";

  double squares = 0;
  example::write_png(given.text("--output"), side, 2 * side, [&](std::size_t row, std::size_t column) {
    const double truth = density_at({static_cast<double>(row) / n - 0.5, static_cast<double>(column % side) / n - 0.5});
    if (column < side) return example::heat(truth);
    const double found = image(row * side + column - side).real();
    squares += std::pow(found - truth, 2);
    return example::heat(found);
  });
  std::cout << "the image is within " << std::sqrt(squares) / n
            << " (rms) of the phantom, whose edges no such band resolves\nwrote " << given.text("--output")
            << ": the phantom, and the image\n";
}

}  // namespace

int main(int argc, char** argv) {
  const example::usage usage{
      "mri: an image from radial samples of a phantom. The options and their defaults:",
      {{"--pixels", "256"}, {"--spokes", "402"}, {"--noise", "1e-5"}, {"--ridge", "1e-2"}, {"--output", "mri.png"}}};
  return example::run(argc, argv, usage, mri);
}
