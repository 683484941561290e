#pragma once

#include <cmath>
#include <cstddef>
#include <numbers>
#include <vector>

#include <swallowtail/support/scalar.hpp>

/// The centred cardinal B-spline of an even order, in space and in frequency.
namespace swallowtail::detail {

/// Returns its values at the `order` knots round a point that lies `fraction` past a knot. They begin order / 2 - 1
/// knots before that one.
inline std::vector<double> spline_weights(std::size_t order, double fraction) {
  std::vector<double> weights(order, 0.0);
  weights[0] = 1;
  for (std::size_t degree = 1; degree < order; ++degree) {
    for (std::size_t l = degree + 1; l-- > 0;) {
      const double left = l == 0 ? 0 : (fraction + as_double(degree - l)) * weights[l - 1];
      weights[l] = (left + (as_double(l + 1) - fraction) * weights[l]) / as_double(degree);
    }
  }
  return weights;
}

/// For a grid of N points and each k < N, this holds the ratio of the spline coefficients of exp(2 pi i k x) to its
/// samples, and the share of the next coarser level's coefficients that aliases to k.
struct spline_symbols {
  spline_symbols(std::size_t order, std::size_t level)
      : interpolation(std::size_t{1} << level), refinement(interpolation.size()) {
    const std::vector<double> at_knots = spline_weights(order, 0);
    for (std::size_t k = 0; k <= interpolation.size() / 2; ++k) {
      const double nu = as_double(k) / as_double(interpolation.size());
      // The symbol alternates near nu = 1/2 and would lose digits there, so high orders take its Poisson sum.
      double symbol = 0;
      if (order <= 10 || k == 0) {
        for (std::size_t l = 0; l < order; ++l)
          symbol += at_knots[l] * std::cos(two_pi * nu * (as_double(l + 1) - as_double(order) / 2));
      } else {
        for (int alias = -12; alias <= 12; ++alias)
          symbol += std::pow(std::sin(std::numbers::pi * nu) / (std::numbers::pi * (nu + alias)), as_double(order));
      }
      for (const std::size_t at : {k, (interpolation.size() - k) % interpolation.size()}) {
        interpolation[at] = 1 / symbol;
        refinement[at] = std::pow(std::cos(std::numbers::pi * nu), as_double(order));
      }
    }
  }

  std::vector<double> interpolation;
  std::vector<double> refinement;
};

}  // namespace swallowtail::detail
