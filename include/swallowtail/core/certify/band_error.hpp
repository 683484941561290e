#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <numbers>
#include <optional>
#include <vector>

#include <swallowtail/core/interpolation/node_slots.hpp>
#include <swallowtail/language/policy/basis.hpp>
#include <swallowtail/numerics/chebyshev.hpp>

namespace swallowtail::detail {

/// The largest error of one interpolation of exp(2 pi i nu t) with |nu| <= band / 2, measured on the basis itself.
/// It includes the rounding, at relative size `epsilon`, that large weights amplify.
inline double band_error(const interpolant& basis, double band, double epsilon) {
  const std::size_t order = basis.nodes.size();
  // The weights are real, so positive frequencies are enough. For symmetric nodes, so is half of the interval.
  const bool is_symmetric = node_slots(basis.nodes, order).is_symmetric();
  const std::vector<double> samples = chebyshev_extrema(2 * order + 2);
  const auto wave = [&](std::size_t k, double t) { return std::polar(1.0, two_pi * band * samples[k] * t); };
  std::vector<std::complex<double>> at_nodes;
  for (std::size_t k = 0; k <= order; ++k) {
    for (const double node : basis.nodes) at_nodes.push_back(wave(k, node));
  }
  double worst = 0;
  for (std::size_t i = 0; i < (is_symmetric ? order + 1 : samples.size()); ++i) {
    const std::vector<double> weights = basis.weights(samples[i]);
    double squares = 0;
    for (const double weight : weights) squares += weight * weight;
    if (!std::isfinite(squares)) return std::numeric_limits<double>::infinity();
    for (std::size_t k = 0; k <= order; ++k) {
      std::complex<double> sum = 0;
      for (std::size_t r = 0; r < order; ++r) sum += weights[r] * at_nodes[k * order + r];
      worst = std::max(worst, std::sqrt(std::norm(sum - wave(k, samples[i]))) + epsilon * std::sqrt(squares));
    }
  }
  return worst;
}

struct band_fit {
  double band;
  double error;
};

/// Nearly the widest band for which band_error <= allowed(band), or else the best that was seen.
template <std::invocable<std::size_t, double> MakeInterpolant, std::invocable<double> Allowed>
band_fit widest_band(const MakeInterpolant& basis, std::size_t order, double epsilon, const Allowed& allowed) {
  // The error grows like band^order until rounding, or an unstable basis, sets a floor.
  const double exponent = 1 / as_double(order);
  const double ceiling = 0.8 * as_double(order);
  double band = 8 * std::numbers::inv_pi * std::pow(allowed(1.0) / 4 * std::tgamma(as_double(order + 1)), exponent);
  std::optional<band_fit> best;
  band_fit closest{band, std::numeric_limits<double>::infinity()};
  for (int attempt = 0; attempt < 6; ++attempt) {
    band = std::min(band, ceiling);
    const band_fit fit{band, band_error(basis(order, band), band, epsilon)};
    const double slack = allowed(band) / fit.error;
    if (slack >= 1 && (!best || band > best->band)) best = fit;
    if (fit.error < closest.error) closest = fit;
    if (slack >= 1 && (slack < 1.3 || band == ceiling)) break;
    band *= std::clamp(std::pow(0.9 * slack, exponent), 0.5, 2.0);
  }
  return best.value_or(closest);
}

}  // namespace swallowtail::detail
