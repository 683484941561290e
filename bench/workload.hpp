#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <functional>
#include <memory>
#include <numbers>
#include <random>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include <swallowtail/swallowtail.hpp>

namespace bench {

namespace st = swallowtail;
using complex = std::complex<double>;
using any_operator = std::variant<st::linear_operator<double>, st::linear_operator<complex>>;

/// A matrix to be timed.
struct problem {
  std::function<any_operator(int threads, double applications)> plan;
  std::function<complex(std::size_t, std::size_t)> entry;  ///< owes nothing to the library
  /// The coordinates of the targets or of the sources, point by point, for the peers.
  std::function<std::span<const double>(bool of_targets)> coordinates{};
  std::size_t components = 1;  ///< the rows for each target
};

/// What a row has to reach. Zero stands for no target.
struct targets {
  double times_direct = 0;
  double ticks_per_point = 0;
  double plan_ticks_per_point = 0;
  double megabytes = 0;
  double error = 0;
  double once_ticks_per_point = 0;
  double plan_in_applications = 0;
};

struct workload {
  std::string name;
  std::string description;
  targets goal;
  std::function<problem(double share)> make;  ///< with about that share of the points
};

using workloads = std::vector<workload>;
void add_fourier_rows(workloads& rows);
void add_smooth_rows(workloads& rows);
void add_product_rows(workloads& rows);
void add_cross_rows(workloads& rows);
void add_entry_rows(workloads& rows);

template <std::size_t Dim>
using points = std::vector<std::array<double, Dim>>;

inline complex cis2pi(long double turns) {
  return std::polar(1.0, 2 * std::numbers::pi * static_cast<double>(turns - std::rint(turns)));
}

inline std::size_t scaled(double count, double share) { return static_cast<std::size_t>(std::round(count * share)); }

template <std::size_t Dim>
auto coordinates_of(std::shared_ptr<points<Dim>> targets, std::shared_ptr<points<Dim>> sources) {
  return [=](bool of_targets) {
    const points<Dim>& list = of_targets ? *targets : *sources;
    return std::span<const double>(list.front().data(), Dim * list.size());
  };
}

template <std::size_t Dim>
points<Dim> uniform_points(std::size_t count, double lower, double upper, unsigned seed = 1) {
  std::mt19937_64 random(seed);
  std::uniform_real_distribution<double> uniform(lower, upper);
  points<Dim> result(count);
  for (auto& point : result) std::ranges::generate(point, [&] { return uniform(random); });
  return result;
}

/// 16 n points on an ellipse in the square of side n.
inline points<2> ellipse(double n, double width, double height) {
  points<2> result(scaled(16, n));
  for (std::size_t i = 0; i < result.size(); ++i) {
    const complex z = cis2pi(static_cast<long double>(i) / result.size());
    result[i] = {n * (0.5 + width * z.real()), n * (0.5 + height * z.imag())};
  }
  return result;
}

/// Fibonacci's lattice, which covers a sphere evenly.
inline std::array<double, 3> on_sphere(std::size_t i, std::size_t count, double radius, double centre) {
  const double z = 1 - (2 * static_cast<double>(i) + 1) / static_cast<double>(count);
  const complex around = std::sqrt(1 - z * z) * cis2pi(static_cast<long double>(i) * std::numbers::phi);
  return {centre + radius * around.real(), centre + radius * around.imag(), centre + radius * z};
}

inline points<3> sphere(std::size_t count, double radius, double centre) {
  points<3> result;
  for (std::size_t i = 0; i < count; ++i) result.push_back(on_sphere(i, count, radius, centre));
  return result;
}

}  // namespace bench
