// Two star clusters fall into each other. Each is a Plummer sphere, drawn as by Aarseth, Henon and Wielen 1974, and
// leapfrog integrates them. The stars move at every step, so each step is one st::apply of the potential and its
// gradient. The units make G and the total mass one.

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <random>
#include <swallowtail/swallowtail.hpp>
#include <vector>

#include "support/console.hpp"
#include "support/picture.hpp"

namespace {

namespace st = swallowtail;
using vector3 = std::array<double, 3>;

struct cluster {
  std::vector<vector3> positions;
  std::vector<vector3> velocities;
  std::vector<double> masses;
};

/// Adds a Plummer sphere of unit radius, without the outermost hundredth of its mass.
void add_sphere(cluster& stars, std::size_t count, double mass, const vector3& centre, const vector3& motion) {
  std::mt19937_64 random(stars.masses.size());
  std::uniform_real_distribution<double> uniform;
  const auto around = [&](const vector3& middle, double length) {
    const double z = 2 * uniform(random) - 1;
    const std::complex<double> across = std::polar(std::sqrt(1 - z * z), 2 * std::numbers::pi * uniform(random));
    return vector3{middle[0] + length * across.real(), middle[1] + length * across.imag(), middle[2] + length * z};
  };
  for (std::size_t i = 0; i < count; ++i) {
    const double radius = 1 / std::sqrt(std::pow(0.99 * uniform(random), -2.0 / 3) - 1);
    // The speed as a share q of the escape speed has the density q^2 (1 - q^2)^(7/2), which is below 0.1.
    double share = uniform(random);
    while (0.1 * uniform(random) > share * share * std::pow(1 - share * share, 3.5)) share = uniform(random);
    stars.positions.push_back(around(centre, radius));
    stars.velocities.push_back(around(motion, share * std::sqrt(2 * mass / std::hypot(1.0, radius))));
    stars.masses.push_back(mass / static_cast<double>(count));
  }
}

/// The field has four numbers for each star: the potential, and then its gradient.
double energy_of(const cluster& stars, const xt::xtensor<double, 1>& field) {
  double sum = 0;
  for (std::size_t i = 0; i < stars.masses.size(); ++i) {
    const auto [u, v, w] = stars.velocities[i];
    sum += stars.masses[i] * (u * u + v * v + w * w + field(4 * i)) / 2;
  }
  return sum;
}

void kick(cluster& stars, const xt::xtensor<double, 1>& field, double time) {
  for (std::size_t k = 0; k < 3 * stars.masses.size(); ++k)
    stars.velocities[k / 3][k % 3] -= time * field(k + k / 3 + 1);
}

void drift(cluster& stars, double time) {
  for (std::size_t k = 0; k < 3 * stars.masses.size(); ++k)
    stars.positions[k / 3][k % 3] += time * stars.velocities[k / 3][k % 3];
}

constexpr std::size_t frame_side = 320;

/// The stars in each pixel, seen along the last axis.
std::vector<double> frame_of(const cluster& stars) {
  constexpr double half_width = 6;
  std::vector<double> counts(frame_side * frame_side);
  const auto pixel = [](double t) { return static_cast<std::size_t>((t / half_width + 1) / 2 * (frame_side - 1)); };
  for (const vector3& star : stars.positions) {
    if (std::max(std::abs(star[0]), std::abs(star[1])) < half_width)
      ++counts[pixel(-star[1]) * frame_side + pixel(star[0])];
  }
  return counts;
}

void star_cluster(const example::arguments& given) {
  const std::size_t count = given.count("--stars", 2, 1e8);
  const std::size_t steps = given.count("--steps", 3, 1e7);
  const double step = given.number("--step", 1e-9, 10);
  const double softening = given.number("--softening", 1e-9, 10);
  const double tolerance = given.number("--tolerance", 0, 1);
  cluster stars;
  add_sphere(stars, count / 2, 0.5, {-2.5, -0.6, 0}, {0.2, 0, 0});
  add_sphere(stars, count - count / 2, 0.5, {2.5, 0.6, 0}, {-0.2, 0, 0});

  const auto potential = st::zero_on_diagonal(-1 / st::sqrt(st::squared_norm(st::x - st::y) + softening * softening));
  const auto field_now = [&] {
    return st::apply<3>(st::stack(potential, st::grad_x(potential)), stars.positions, stars.positions, stars.masses,
                        st::tolerance(tolerance));
  };

  example::stopwatch clock;
  xt::xtensor<double, 1> field = field_now();
  const double first_energy = energy_of(stars, field);
  std::cout << count << " stars with the energy " << first_energy << '\n';
  std::vector<std::vector<double>> frames{frame_of(stars)};
  double worst = 0;
  for (std::size_t done = 1; done <= steps; ++done) {
    kick(stars, field, step / 2);
    drift(stars, step);
    field = field_now();
    kick(stars, field, step / 2);
    const double change = energy_of(stars, field) / first_energy - 1;
    worst = std::max(worst, std::abs(change));
    if (3 * done < frames.size() * steps) continue;
    frames.push_back(frame_of(stars));
    std::cout << "at time " << step * static_cast<double>(done) << " the energy has drifted by " << change << std::endl;
  }
  std::cout << "the largest relative drift in energy was " << worst << ", and a step took "
            << clock.lap() / static_cast<double>(steps + 1) << " s\n";

  const double fullest = std::max(1.0, std::ranges::max(frames.back()));
  example::write_png(
      given.text("--output"), frame_side, frames.size() * frame_side, [&](std::size_t row, std::size_t column) {
        return example::heat(std::log1p(frames[column / frame_side][row * frame_side + column % frame_side]) /
                             std::log1p(fullest));
      });
  std::cout << "wrote " << given.text("--output") << ": the stars at the start, and after each third of the time\n";
}

}  // namespace

int main(int argc, char** argv) {
  const example::usage usage{"star_cluster: two star clusters merge, by leapfrog. The options and their defaults:",
                             {{"--stars", "50000"},
                              {"--steps", "200"},
                              {"--step", "0.08"},
                              {"--softening", "0.05"},
                              {"--tolerance", "1e-3"},
                              {"--output", "star_cluster.png"}}};
  return example::run(argc, argv, usage, star_cluster);
}
