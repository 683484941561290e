// The far-field pattern of a surface, equation 4 of Ying 2009: u(d) = integral of exp(-i k d.y) density(y) ds(y).
// The density is that of physical optics, for a plane wave on a sound-soft surface. Lengths are in wavelengths.

#include <numbers>
#include <swallowtail/swallowtail.hpp>

#include "support/console.hpp"
#include "support/obj.hpp"
#include "support/picture.hpp"

namespace {

namespace st = swallowtail;
using example::vector3;
using complex = std::complex<double>;
constexpr double pi = std::numbers::pi;

double dot(const vector3& a, const vector3& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

/// Latitude by longitude, with the y axis up as in most OBJ files.
std::vector<vector3> directions(std::size_t height) {
  std::vector<vector3> result;
  for (std::size_t row = 0; row < height; ++row) {
    for (std::size_t column = 0; column < 2 * height; ++column) {
      const double polar = pi * (static_cast<double>(row) + 0.5) / static_cast<double>(height);
      const double azimuth = pi * (static_cast<double>(column) + 0.5) / static_cast<double>(height);
      result.push_back({std::sin(polar) * std::cos(azimuth), std::cos(polar), std::sin(polar) * std::sin(azimuth)});
    }
  }
  return result;
}

/// Twice the incoming wave's normal derivative on the faces that look towards it, times each sample's area.
std::vector<complex> lit_density(const example::surface_samples& surface) {
  constexpr vector3 incoming{-0.8, -0.6, 0};
  std::vector<complex> density;
  for (std::size_t j = 0; j < surface.points.size(); ++j) {
    const double slant = std::min(0.0, dot(incoming, surface.normals[j]));
    density.push_back(complex(0, 4 * pi * slant * surface.areas[j]) *
                      std::polar(1.0, 2 * pi * dot(incoming, surface.points[j])));
  }
  return density;
}

void far_field(const example::arguments& given) {
  const double wavelengths = given.number("--wavelengths", 0.1, 1000);
  const auto triangles = given.file().empty() ? example::torus() : example::read_obj(given.file());
  const auto surface = example::sample_surface(triangles, wavelengths, 1 / given.number("--per-wavelength", 1, 100));
  // Four directions for each lobe of the pattern.
  const auto height = static_cast<std::size_t>(std::max(128.0, 4 * pi * wavelengths));
  const std::vector<vector3> targets = directions(height);
  const std::vector<complex> density = lit_density(surface);
  std::cout << triangles.size() << " triangles, " << surface.points.size() << " samples, " << targets.size()
            << " directions\n";

  example::stopwatch clock;
  const auto op = st::plan<3>(st::fourier(-1.0), targets, surface.points, st::engine::butterfly,
                              st::tolerance(given.number("--tolerance", 0, 1)), st::progress(example::progress_bar()));
  const double plan_seconds = clock.lap();
  const auto pattern = op(density);
  std::cout << op.report() << "plan " << plan_seconds << " s, apply " << clock.lap() << " s, peak memory "
            << example::peak_megabytes() << " MB\n";
  std::cout << "sampled error " << example::sampled_error(pattern, [&](std::size_t i) {
    complex sum = 0;
    for (std::size_t j = 0; j < density.size(); ++j)
      sum += std::polar(1.0, -2 * pi * dot(targets[i], surface.points[j])) * density[j];
    return sum;
  }) << '\n';

  constexpr double decibels = 60;
  const double peak = xt::amax(xt::abs(pattern))();
  if (peak == 0)
    throw std::runtime_error(
        "no face looks towards the incoming wave: are the faces' vertices in anticlockwise order?");
  example::write_png(given.text("--output"), height, 2 * height, [&](std::size_t row, std::size_t column) {
    return example::heat(1 + 20 * std::log10(std::abs(pattern(row * 2 * height + column)) / peak) / decibels);
  });
  std::cout << "wrote " << given.text("--output") << ": latitude by longitude, over the top " << decibels << " dB\n";
}

}  // namespace

int main(int argc, char** argv) {
  const example::usage usage{
      "far_field [SURFACE.obj]: the far-field pattern of a surface, or of a torus. The options and their defaults:",
      {{"--wavelengths", "40"}, {"--per-wavelength", "4"}, {"--tolerance", "1e-6"}, {"--output", "far_field.png"}},
      true};
  return example::run(argc, argv, usage, far_field);
}
