// A plane wave of sound on a soft obstacle, on whose surface the total field is zero. The scattered field is a double
// layer minus i k times a single layer, which has no false resonances. Lengths are in wavelengths.
//
// The density is constant on each flat triangle, and is collocated at the centroids. Other triangles count as points.
// A triangle's own single layer is exact for low frequencies, and its own double layer is set so that Gauss's solid
// angle comes out exactly. That is a method of the first order: on the sphere it prints its error against Mie's series.

#include <boost/math/special_functions/bessel.hpp>
#include <boost/math/special_functions/legendre.hpp>
#include <swallowtail/solve.hpp>

#include "support/console.hpp"
#include "support/obj.hpp"
#include "support/picture.hpp"

namespace {

namespace st = swallowtail;
using complex = std::complex<double>;
using example::vector3;
constexpr double pi = std::numbers::pi;
constexpr double wavenumber = 2 * pi;

/// The wave comes in along the z axis.
complex incoming(const vector3& p) { return std::polar(1.0, wavenumber * p[2]); }

std::vector<example::triangle> unit_sphere(double longest_edge) {
  std::vector<example::triangle> faces;
  for (unsigned octant = 0; octant < 8; ++octant) {
    const auto sign = [&](unsigned bit) { return (octant >> bit & 1U) == 0 ? 1.0 : -1.0; };
    faces.push_back({{{sign(0), 0, 0}, {0, sign(1), 0}, {0, 0, sign(2)}}});
    if (sign(0) * sign(1) * sign(2) < 0) std::swap(faces.back()[0], faces.back()[1]);
  }
  for (int level = 0; level < 3 || std::ldexp(2.5, -level) > longest_edge; ++level) {
    faces = example::quartered(faces);
    for (example::triangle& corners : faces) {
      for (vector3& p : corners) p = {p[0] / example::length(p), p[1] / example::length(p), p[2] / example::length(p)};
    }
  }
  return faces;
}

/// The field that a soft sphere scatters.
complex mie_series(double radius, const vector3& p) {
  const auto hankel = [](unsigned n, double t) {
    return complex(boost::math::sph_bessel(n, t), boost::math::sph_neumann(n, t));
  };
  const double distance = example::length(p);
  complex sum = 0;
  for (unsigned n = 0; n < 1.2 * wavenumber * radius + 12; ++n) {
    const complex on_sphere = hankel(n, wavenumber * radius);
    sum -= std::polar(2.0 * n + 1, pi / 2 * n) * on_sphere.real() / on_sphere * hankel(n, wavenumber * distance) *
           boost::math::legendre_p(static_cast<int>(n), p[2] / distance);
  }
  return sum;
}

void scattering(const example::arguments& given) {
  const double size = given.number("--wavelengths", 0.1, 100);
  const double spacing = 1 / given.number("--per-wavelength", 2, 100);
  const auto triangles =
      given.file().empty() ? unit_sphere(2 * spacing / size) : example::distinct_faces(example::read_obj(given.file()));
  example::surface_samples surface = example::sample_surface(triangles, size, spacing);
  if (example::enclosed_volume(surface) < 0) {
    for (vector3& normal : surface.normals) normal = {-normal[0], -normal[1], -normal[2]};
  }
  const std::size_t count = surface.points.size();

  example::stopwatch clock;
  const auto r = st::norm(st::x - st::y);
  const auto green = st::zero_on_diagonal(st::cis2pi(r) / (4 * pi * r));
  const auto layers = st::dot(st::grad_y(green), st::y_data) - complex(0, wavenumber) * green;
  const auto sources = st::with_data<3>(surface.points, surface.normals);
  const auto tolerance = st::tolerance(1e-3);
  const auto others = st::plan<3>(layers, surface.points, sources, tolerance, st::progress(example::progress_bar()));
  // The solid angle of the surface over 4 pi: -1 inside, -1/2 on it and 0 outside.
  const auto angles_from = [&](const std::vector<vector3>& points) {
    return st::plan<3>(st::dot(st::grad_y(st::zero_on_diagonal(1 / (4 * pi * r))), st::y_data), points, sources,
                       tolerance, st::applications(1))(surface.areas);
  };
  const auto angles = angles_from(surface.points);
  std::cout << others.report() << count << " triangles, planned in " << clock.lap() << " s\n";

  std::vector<complex> own(count);
  std::vector<complex> boundary(count);
  for (std::size_t i = 0; i < count; ++i) {
    own[i] = -angles(i) -
             complex(0, wavenumber) * complex(surface.own_potentials[i], wavenumber * surface.areas[i]) / (4 * pi);
    boundary[i] = -incoming(surface.points[i]);
  }
  const auto areas = st::diagonal(surface.areas);
  const auto density =
      st::solve(others * areas + st::diagonal(own), boundary, tolerance, st::progress(example::progress_bar()));
  std::cout << "solved in " << clock.lap() << " s\n";

  const std::size_t side = given.count("--pixels", 8, 4096);
  const double pixel = 2.5 * size / static_cast<double>(side);
  std::vector<vector3> plane;
  for (std::size_t row = 0; row < side; ++row) {
    for (std::size_t column = 0; column < side; ++column)
      plane.push_back(
          {0, 1.25 * size - pixel * static_cast<double>(row), pixel * static_cast<double>(column) - 1.25 * size});
  }
  const auto scattered = st::plan<3>(layers, plane, sources, tolerance, st::applications(1))(areas(density));
  if (given.file().empty()) {
    const auto exact = [&](std::size_t k) {
      return example::length(plane[k]) > size / 2 + 2 * spacing ? mie_series(size / 2, plane[k]) : scattered(k);
    };
    std::cout << "the scattered field is within " << example::sampled_error(scattered, exact, 500)
              << " (relative l2) of Mie's series\n";
  }
  const auto angles_in_plane = angles_from(plane);
  example::write_png(given.text("--output"), side, side, [&](std::size_t row, std::size_t column) {
    const std::size_t k = row * side + column;
    if (angles_in_plane(k) < -0.5) return example::colour{0.85, 0.85, 0.85};
    return example::heat(0.5 + std::real(incoming(plane[k]) + scattered(k)) / 3);
  });
  std::cout << "wrote " << given.text("--output")
            << ": the real part of the total field on the plane x = 0, for a wave from the left\n";
}

}  // namespace

int main(int argc, char** argv) {
  const example::usage usage{
      "scattering [SURFACE.obj]: sound on a closed surface, or on a sphere. No edge is longer than a wavelength "
      "over\n--per-wavelength. The options and their defaults:",
      {{"--wavelengths", "4"}, {"--per-wavelength", "6"}, {"--pixels", "400"}, {"--output", "scattering.png"}},
      true};
  return example::run(argc, argv, usage, scattering);
}
