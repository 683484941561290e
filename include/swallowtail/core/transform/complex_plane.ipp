#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>

#include <swallowtail/core/transform/complex_plane.hpp>
#include <swallowtail/numerics/extended.hpp>
#include <swallowtail/support/best_point.hpp>

namespace swallowtail::detail {

inline std::complex<double> number_at(const point_set& points, std::size_t i) {
  return {points.at(0, i), points.at(1, i)};
}

SWALLOWTAIL_CORE point_set polar_points(const point_set& z, const point_set& exponents, double epsilon) {
  double least_positive = 1;
  for (std::size_t j = 0; j < exponents.size(); ++j) {
    const double exponent = exponents.at(0, j);
    if (exponent < 0) throw input_error(text("exponents[", j, "] must not be negative, but it is ", exponent));
    if (exponent > 0) least_positive = std::min(least_positive, exponent);
  }
  // Zero decays so fast that every positive power of it underflows, while the zeroth is still 1.
  const double decay_of_zero = std::min(800 / least_positive, 1e150);
  return point_set::generate(2, z.size(), [&](std::size_t axis, std::size_t i) {
    const std::complex<double> node = number_at(z, i);
    if (axis == 0) return std::atan2(node.imag() == 0 ? 0.0 : node.imag(), node.real()) / two_pi;
    const double excess =
        (extended::product(node.real(), node.real()) + extended::product(node.imag(), node.imag()) - 1).high();
    if (!(excess <= 16 * epsilon)) {
      throw input_error(text("z[", i, "] = ", node, " lies outside the unit disk, by ", std::abs(node) - 1));
    }
    return node == 0.0 ? decay_of_zero : excess > -0.5 ? -std::log1p(excess) / 2 : -std::log(std::abs(node));
  });
}

SWALLOWTAIL_CORE void require_no_overflow(const point_sets& points, double largest) {
  constexpr std::size_t directions = 48;
  const double most = std::log(largest / as_double(points.targets.size() + points.sources.size()));
  for (std::size_t k = 0; k < directions && points.entries() > 0; ++k) {
    const auto farthest = [](const point_set& set, std::complex<double> factor) {
      return best_point(set.size(), [&](std::size_t index) { return -product(number_at(set, index), factor).real(); });
    };
    const std::size_t j = farthest(
        points.sources, number_at(points.targets, farthest(points.targets, unit_phase(as_double(k) / directions))));
    const std::size_t i = farthest(points.targets, number_at(points.sources, j));
    const double exponent = product(number_at(points.targets, i), number_at(points.sources, j)).real();
    if (exponent <= most) continue;
    throw input_error(text("exp(z w) overflows: for z[", i, "] = ", number_at(points.targets, i), " and w[", j,
                           "] = ", number_at(points.sources, j), " the real part of z w is ", exponent,
                           ", and sums are safe up to ", rounded(most)));
  }
}

}  // namespace swallowtail::detail
