#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <optional>

#include <swallowtail/core/blocks/tuning.hpp>
#include <swallowtail/core/certify/band_error.hpp>
#include <swallowtail/numerics/chebyshev.hpp>
#include <swallowtail/support/errors.hpp>

namespace swallowtail::detail {

/// Chebyshev interpolation gains this factor with each node, on a box whose width is eta times its distance from a
/// singularity.
inline double convergence_rate(double eta) {
  const double distance = 1 + 2 / eta;
  return distance + std::sqrt(distance * distance - 1);
}

/// The error that a basis adds to the interpolation of a smooth function. Any basis is exact for so slow a wave, but
/// for its own rounding.
inline double rounding_of(const any_basis& basis, std::size_t order, std::size_t dim = 1) {
  // Both sides interpolate on each axis, and the errors of the levels add up. Ten times were measured on a line.
  constexpr double interpolations_on_an_axis = 16;
  return interpolations_on_an_axis * as_double(dim) *
         band_error(basis(order, 0), 1e-16, std::numeric_limits<double>::epsilon());
}

/// The least order that is likely to meet a tolerance.
inline std::size_t order_for(double tolerance, double eta, const any_basis& basis) {
  const double needed = std::ceil(std::log(block_tuning::all_levels / tolerance) / std::log(convergence_rate(eta)));
  const auto order = static_cast<std::size_t>(std::clamp(needed, as_double(least_order), as_double(greatest_order)));
  if (const double rounding = rounding_of(basis, order); rounding > tolerance) {
    throw tolerance_error(text("the H-matrix with the ", basis.name(), " basis reaches only ", rounded(rounding),
                               ", not ", rounded(tolerance), ": loosen the tolerance or choose another basis"));
  }
  return order;
}

struct order_and_eta {
  std::size_t order;
  double eta;
};

/// Under the distance rule a point meets about (1 + 2 / ratio)^d boxes of order^d nodes, where `ratio` is a box's side
/// over its distance. This returns the pair with the least product that the basis can bear. The order may be too
/// low for some blocks, which are then cut again.
inline order_and_eta cheapest_order_and_eta(double tolerance, std::size_t dim, const any_basis& basis) {
  const double diameter = std::sqrt(as_double(dim));
  std::optional<order_and_eta> best;
  double least = std::numeric_limits<double>::infinity();
  for (const double ratio : {2.0, 1.5, 1.0, 0.75, 0.5, 0.35, 0.25}) {
    const double needed = std::ceil(-std::log(tolerance) / std::log(convergence_rate(ratio)));
    const auto order = std::max(static_cast<std::size_t>(needed), least_order);
    const double work = as_double(order) * (1 + 2 / ratio);
    if (work >= least || order > greatest_order || !(rounding_of(basis, order, dim) <= tolerance)) continue;
    best = {order, ratio * diameter};
    least = work;
  }
  return best ? *best : order_and_eta{order_for(tolerance, 1, basis), 1};
}

}  // namespace swallowtail::detail
