#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numbers>
#include <optional>
#include <vector>

#include <swallowtail/core/kernel/periodic_kernel.hpp>

namespace swallowtail::detail {

/// A smooth cutoff for the sum along one periodic axis, for a kernel that oscillates as it decays. The weights are a
/// complementary error function, so the omitted part is the integral of the images' averages under a sliding Gaussian.
/// By Poisson's summation formula those averages are tiny unless the period is near a multiple of the wavelength.
struct taper {
  double middle;  ///< the distance at which the weight is a half

  [[nodiscard]] double deviation() const { return middle / (2 * reach); }
  [[nodiscard]] double start() const { return middle / 2; }
  [[nodiscard]] double end() const { return 1.5 * middle; }
  [[nodiscard]] double weight_at(double distance) const {
    return std::erfc((distance - middle) / deviation() / std::numbers::sqrt2) / 2;
  }

  /// The shortest taper that omits no more than `allowed` at the given differences. The kernel must have no narrow
  /// feature within `distances`, and must be negligible or decaying beyond them.
  static std::optional<taper> of(const kernel_matrix& in_cell, const periodic_cell& cell, const point_set& differences,
                                 interval distances, double allowed) {
    // This suffices for a period that is 1/1000 of a wavelength from resonance, and takes milliseconds.
    constexpr double most_periods = 0x1p15;
    const double shortest = std::max(256 * cell.longest(), 2 * distances.lower);
    const double farthest = size_at(distances.upper, in_cell, cell, differences);
    if (!(farthest < size_at(shortest, in_cell, cell, differences) / 100)) return std::nullopt;
    for (taper tried{shortest}; tried.middle <= most_periods * cell.longest(); tried.middle *= 2) {
      if (tried.leaves_out_little(in_cell, cell, differences, distances.upper, allowed)) return tried;
    }
    return std::nullopt;
  }

 private:
  /// A Gaussian is below the rounding error at this many standard deviations from its centre.
  static constexpr double reach = 8.5;

  /// The sum of the kernel's magnitudes on some images from a distance on.
  static double size_at(double distance, const kernel_matrix& in_cell, const periodic_cell& cell,
                        const point_set& differences) {
    constexpr std::size_t count = 32;
    const point_set images = point_set::generate(cell.dim(), count, [&](std::size_t d, std::size_t j) {
      return cell.is_periodic(d) ? distance + as_double(j) * cell.longest() : 0;
    });
    const dense_block values(in_cell, side::source, images.view(), differences.view());
    double sum = 0;
    for (std::size_t k = 0; k < values.real_columns(); ++k) {
      for (std::size_t j = 0; j < count; ++j) sum += std::abs(values.real(j, k));
    }
    return sum;
  }

  [[nodiscard]] bool leaves_out_little(const kernel_matrix& in_cell, const periodic_cell& cell,
                                       const point_set& differences, double last, double allowed) const {
    constexpr double growth = 1.0 / 16;
    const double period = cell.longest();
    const auto half = static_cast<std::size_t>(reach * deviation() / period);
    std::vector<double> weights;
    for (std::size_t j = 0; j <= 2 * half; ++j) {
      const double t = (as_double(j) - as_double(half)) * period / deviation();
      weights.push_back(std::exp(-t * t / 2) / deviation() / std::sqrt(two_pi));
    }
    for (double distance = middle; distance < last && allowed >= 0; distance *= 1 + growth) {
      for (const double sign : {-1.0, 1.0}) {
        const point_set images = point_set::generate(cell.dim(), weights.size(), [&](std::size_t d, std::size_t j) {
          return cell.is_periodic(d) ? sign * (std::round(distance / period) + as_double(j) - as_double(half)) * period
                                     : 0;
        });
        const dense_block values(in_cell, side::source, images.view(), differences.view());
        if (!values.is_finite()) return false;
        double worst = 0;
        for (std::size_t k = 0; k < values.real_columns(); ++k) {
          double mean = 0;
          double magnitude = 0;
          for (std::size_t j = 0; j < weights.size(); ++j) {
            mean += weights[j] * values.real(j, k);
            magnitude += weights[j] * std::abs(values.real(j, k));
          }
          // The phase of a distant image is rounded. The table resolves waves of up to about 16 radians in a period.
          const double noise = 64 * std::numeric_limits<double>::epsilon() * distance / period * magnitude;
          worst = std::max(worst, std::abs(mean) - noise);
        }
        allowed -= worst * growth * distance;
      }
    }
    return allowed >= 0;
  }
};

}  // namespace swallowtail::detail
