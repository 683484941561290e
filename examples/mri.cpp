// An image from radial samples of its Fourier transform, as in magnetic resonance imaging: the inverse of a
// non-uniform FFT. The samples are exact ones of a phantom made of ellipses, with noise, and so owe nothing to the
// grid. Spins that are off resonance gain phase while a spoke is read, which blurs the image unless the kernel has it.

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

  [[nodiscard]] bool holds(const point& p) const {
    const point local = along_axes({p[0] - centre[0], p[1] - centre[1]});
    return std::hypot(local[0] / radii[0], local[1] / radii[1]) < 1;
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
  for (const ellipse& each : head) sum += each.holds(p) ? each.density : 0;
  return sum;
}

complex transform_of(const ellipse& shape, const point& k) {
  const point local = shape.along_axes(k);
  const double t = 2 * pi * std::hypot(local[0] * shape.radii[0], local[1] * shape.radii[1]);
  return pi * shape.radii[0] * shape.radii[1] * (t == 0 ? 1 : 2 * ::j1(t) / t) *
         std::polar(1.0, -2 * pi * (k[0] * shape.centre[0] + k[1] * shape.centre[1]));
}

/// The frequency of the spins, which varies by one unit from the top to the middle.
double field_at(const point& p) { return std::cos(2 * pi * p[0]) / 2; }

/// By Jacobi and Anger's expansion, the field's factor is a sum of plane waves, each of which shifts the transform.
complex signal_at(const point& k, double time) {
  const int reach = time == 0 ? 0 : 6 + static_cast<int>(2 * pi * std::abs(time));
  complex sum = 0;
  for (int m = -reach; m <= reach; ++m) {
    const complex weight = ::jn(m, pi * time) * std::polar(1.0, -m * pi / 2);
    for (const ellipse& each : head) sum += weight * each.density * transform_of(each, {k[0] - m, k[1]});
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
  const double turns_in_a_spoke = given.number("--off-resonance", 0, 100);

  std::vector<point> frequencies;
  std::vector<double> times;  // from the echo, in periods of the field's unit
  std::vector<complex> samples;
  std::vector<double> areas;  // that the samples stand for
  for (std::size_t k = 0; k < spokes * 2 * side; ++k) {
    const std::size_t sample = k / spokes;
    const double radius = (static_cast<double>(sample) - n) / 2;
    const complex place = radius * std::polar(1.0, pi * static_cast<double>(k % spokes) / static_cast<double>(spokes));
    frequencies.push_back({place.real(), place.imag()});
    times.push_back(turns_in_a_spoke * radius / n);
    samples.push_back(signal_at(frequencies.back(), times.back()) + noise * complex(normal(random), normal(random)));
    areas.push_back(pi * std::max(std::abs(radius), 0.125) / 2 / static_cast<double>(spokes));
  }

  const st::grid<2> pixels{.first = {-0.5, -0.5}, .step = {1 / n, 1 / n}, .count = {side, side}};
  const auto place_of = [&](std::size_t row, std::size_t column) {
    return point{static_cast<double>(row) / n - 0.5, static_cast<double>(column) / n - 0.5};
  };
  std::vector<double> field;
  for (std::size_t k = 0; k < side * side; ++k) field.push_back(field_at(place_of(k / side, k % side)));

  const auto image_by = [&](const char* model, const auto& op) {
    example::stopwatch clock;
    // With these weights the normal matrix is near 1 / n^2 on the disc of frequencies that the spokes cover.
    auto image =
        st::least_squares(op, samples, st::weights(areas), st::ridge(given.number("--ridge", 0, 1e3) / (n * n)),
                          st::tolerance(1e-3), st::progress(example::progress_bar()));
    double squares = 0;
    for (std::size_t k = 0; k < side * side; ++k)
      squares += std::pow(image(k).real() - density_at(place_of(k / side, k % side)), 2);
    std::cout << model << ": " << samples.size() << " samples to " << image.size() << " pixels in " << clock.lap()
              << " s, within " << std::sqrt(squares) / n << " (rms) of the phantom\n";
    return image;
  };
  const auto wave = st::fourier(-1) / (n * n);
  const std::array images{
      image_by("on resonance", st::plan<2>(wave, frequencies, pixels)),
      image_by("with the field map",
               st::plan<2>(wave * st::cis2pi(-st::x_data * st::y_data), st::with_data<1>(frequencies, times),
                           st::with_data<1>(pixels, field), st::tolerance(1e-5)))};

  example::write_png(given.text("--output"), side, 3 * side, [&](std::size_t row, std::size_t column) {
    if (column < side) return example::heat(density_at(place_of(row, column)));
    return example::heat(images.at(column / side - 1)(row * side + column % side).real());
  });
  std::cout << "wrote " << given.text("--output")
            << ": the phantom, whose edges no such band resolves, and both images\n";
}

}  // namespace

int main(int argc, char** argv) {
  const example::usage usage{"mri: an image from radial samples of a phantom. The options and their defaults:",
                             {{"--pixels", "256"},
                              {"--spokes", "402"},
                              {"--noise", "1e-5"},
                              {"--off-resonance", "2"},
                              {"--ridge", "1e-2"},
                              {"--output", "mri.png"}}};
  return example::run(argc, argv, usage, mri);
}
