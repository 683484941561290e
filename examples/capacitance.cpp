// The capacitance of a conductor: the total of the charges that raise its whole surface to potential one.
// Each triangle has a constant density, and the potential is matched at the centroids. Point charges in place of the
// other triangles are a formula, and quick. The exact integrals are st::entries. They stay right on slender triangles,
// so the cube's can be graded towards its edges, where the density is infinite, and then the result converges much
// faster. A second solve with each, on halved edges, shows the size of the error.

#include <numbers>
#include <numeric>
#include <swallowtail/solve.hpp>
#include <utility>

#include "support/console.hpp"
#include "support/obj.hpp"
#include "support/picture.hpp"

namespace {

namespace st = swallowtail;
using example::triangle;
using example::vector3;

constexpr double of_unit_cube = 0.660678;  // the accepted value, from random walks and from integral equations

std::vector<triangle> unit_cube() {
  std::vector<triangle> faces;
  for (std::size_t k = 0; k < 6; ++k) {
    const auto corner = [&](double u, double v) {
      vector3 place{static_cast<double>(k % 2), u, v};
      std::rotate(place.begin(), place.begin() + static_cast<std::ptrdiff_t>(k / 2), place.end());
      return place;
    };
    faces.push_back({corner(0, 0), corner(1, 0), corner(1, 1)});
    faces.push_back({corner(0, 0), corner(1, 1), corner(0, 1)});
  }
  return faces;
}

/// Moves the corners of a mesh of the unit cube towards its edges.
std::vector<triangle> graded(std::vector<triangle> triangles) {
  for (triangle& corners : triangles) {
    for (std::size_t k = 0; k < 9; ++k)
      corners[k / 3][k % 3] = (1 - std::cos(std::numbers::pi * corners[k / 3][k % 3])) / 2;
  }
  return triangles;
}

/// The charge on each triangle, by exact integrals or with all other triangles as point charges.
std::vector<double> charges_on(const std::vector<triangle>& triangles, bool is_exact) {
  // In unknowns that are scaled to give the matrix a unit diagonal, GMRES needs fewer iterations.
  std::vector<vector3> centroids;
  std::vector<example::charged_triangle> charged;
  std::vector<double> areas;
  std::vector<double> scales;
  for (const triangle& each : triangles) {
    centroids.push_back(example::centroid(each));
    charged.emplace_back(each);
    areas.push_back(example::area(each));
    scales.push_back(std::sqrt(areas.back() / example::own_potential(each)));
  }
  example::stopwatch clock;
  const auto plan = [&](const auto& kernel) {
    return st::plan<3>(st::zero_on_diagonal(kernel), centroids, centroids, st::tolerance(1e-5), st::applications(60));
  };
  const auto integral = [&](std::size_t i, std::size_t j) { return charged[j].potential(centroids[i]) / areas[j]; };
  const auto others = is_exact ? plan(st::entries(integral)) : plan(1 / st::norm(st::x - st::y));
  const auto scale = st::diagonal(scales);
  const auto charges = scale(st::solve(scale * others * scale + st::identity(scales.size()), scales,
                                       st::tolerance(1e-5), st::progress(example::progress_bar())));
  std::cout << triangles.size() << (is_exact ? " exact integrals" : " point charges") << " in " << std::setprecision(3)
            << clock.lap() << " s: " << std::setprecision(6) << xt::sum(charges)() << '\n';
  return {charges.begin(), charges.end()};
}

/// Draws a surface from above and aside, with the y axis up. Each triangle has the colour of level(its index).
void draw_surface(const std::string& path, std::vector<triangle> triangles,
                  const std::function<double(std::size_t)>& level) {
  constexpr std::size_t side = 600;
  vector3 lower{HUGE_VAL, HUGE_VAL, HUGE_VAL};
  double extent = 0;
  for (triangle& corners : triangles) {
    for (vector3& p : corners) {
      const double towards = 0.8 * p[0] - 0.6 * p[2];
      p = {-0.6 * p[0] - 0.8 * p[2], 0.38 * towards - 0.925 * p[1],
           0.925 * towards + 0.38 * p[1]};  // right, down, nearer
      for (std::size_t d = 0; d < 3; ++d) lower[d] = std::min(lower[d], p[d]);
    }
  }
  for (triangle& corners : triangles) {
    for (vector3& p : corners) {
      for (std::size_t d = 0; d < 3; ++d) p[d] -= lower[d];
      extent = std::max({extent, p[0], p[1]});
    }
  }

  const double pixel = extent / (side - 1);
  std::vector<double> depths(side * side, -1);
  std::vector<example::colour> pixels(side * side, {1, 1, 1});
  for (std::size_t k = 0; k < triangles.size(); ++k) {
    const auto& [a, b, c] = triangles[k];
    const vector3 normal = example::area_vector(triangles[k]);
    const auto covered = [&](std::size_t d) {
      const auto [least, most] = std::minmax({triangles[k][0][d], triangles[k][1][d], triangles[k][2][d]});
      return std::array{static_cast<std::size_t>(least / pixel),
                        std::min(side, static_cast<std::size_t>(most / pixel) + 1)};
    };
    for (std::size_t row = covered(1)[0]; row < covered(1)[1] && normal[2] != 0; ++row) {
      for (std::size_t column = covered(0)[0]; column < covered(0)[1]; ++column) {
        const vector3 p{static_cast<double>(column) * pixel, static_cast<double>(row) * pixel, 0};
        const vector3 shares{example::area_vector({p, b, c})[2] / normal[2],
                             example::area_vector({a, p, c})[2] / normal[2],
                             example::area_vector({a, b, p})[2] / normal[2]};
        const double depth = shares[0] * a[2] + shares[1] * b[2] + shares[2] * c[2];
        if (std::ranges::min(shares) < -1e-9 || depth <= depths[row * side + column]) continue;
        depths[row * side + column] = depth;
        pixels[row * side + column] = example::heat(level(k));
        for (double& channel : pixels[row * side + column])
          channel *= 0.6 + 0.4 * std::abs(normal[2]) / example::length(normal);
      }
    }
  }
  example::write_png(path, side, side,
                     [&](std::size_t row, std::size_t column) { return pixels[row * side + column]; });
}

void capacitance(const example::arguments& given) {
  std::vector<triangle> triangles =
      example::distinct_faces(given.file().empty() ? unit_cube() : example::read_obj(given.file()));
  while (4 * triangles.size() < given.count("--triangles", 1, 1e7)) triangles = example::quartered(triangles);
  std::vector<triangle> coarse = std::exchange(triangles, example::quartered(triangles));
  std::vector<double> fine;
  double total = 0;
  for (const bool is_exact : {false, true}) {
    if (is_exact && given.file().empty()) {
      coarse = graded(coarse);
      triangles = graded(triangles);
    }
    const std::vector<double> first = charges_on(coarse, is_exact);
    fine = charges_on(triangles, is_exact);
    const double before = std::reduce(first.begin(), first.end());
    total = std::reduce(fine.begin(), fine.end());
    std::cout << std::setprecision(2) << "  halving the edges changed it by " << total - before;
    if (given.file().empty()) {
      std::cout << ", and divided its error by " << (before - of_unit_cube) / (total - of_unit_cube) << ", to "
                << std::abs(total - of_unit_cube);
    }
    std::cout << '\n';
  }
  std::cout << "capacitance " << std::setprecision(6) << total << " times that of a sphere of radius 1\n";

  double surface = 0;
  for (const triangle& each : triangles) surface += example::area(each);
  draw_surface(given.text("--output"), triangles, [&](std::size_t k) {
    return 0.45 + 0.3 * std::log(std::max(1e-9, fine[k] / example::area(triangles[k]) * surface / total));
  });
  std::cout << "wrote " << given.text("--output") << ": the surface, brighter where the charge is denser\n";
}

}  // namespace

int main(int argc, char** argv) {
  const example::usage usage{
      "capacitance [SURFACE.obj]: the capacitance of a surface, or of the unit cube, which has 0.66068. The options "
      "and their defaults:",
      {{"--triangles", "3000"}, {"--output", "capacitance.png"}},
      true};
  return example::run(argc, argv, usage, capacitance);
}
