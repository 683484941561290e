#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <vector>

#include <swallowtail/language/policy/bandlimited.hpp>
#include <swallowtail/numerics/chebyshev.hpp>

namespace swallowtail::detail {

/// The band at which the error, about (pi band / 8)^order / order!, is at rounding level. To fit a narrower one
/// would gain nothing and make the system singular.
inline double least_band(std::size_t order) {
  return 8 * std::numbers::inv_pi * std::pow(1e-17 * std::tgamma(as_double(order + 1)), 1 / as_double(order));
}

SWALLOWTAIL_CORE bandlimited_interpolant::bandlimited_interpolant(std::size_t order, double band)
    : nodes_(chebyshev_zeros(order)),
      band_(std::max(band, least_band(order))),
      factors_(order, [&](std::size_t s, std::size_t r) { return wave(s, nodes_[r]); }) {}

SWALLOWTAIL_CORE std::vector<double> bandlimited_interpolant::weights(double t) const {
  std::vector<extended> waves(nodes_.size());
  for (std::size_t s = 0; s < waves.size(); ++s) waves[s] = wave(s, t);
  std::vector<double> result(waves.size());
  std::ranges::transform(factors_.solve(waves), result.begin(), &extended::high);
  return result;
}

SWALLOWTAIL_CORE extended bandlimited_interpolant::wave(std::size_t s, double t) const {
  return sin2pi(extended::product(band_, nodes_[s]) * t + (nodes_[s] < 0 ? 0 : 0.25));
}

}  // namespace swallowtail::detail
