#pragma once

#include <cmath>
#include <limits>
#include <numbers>

#include <swallowtail/language/formula/formula.hpp>

namespace swallowtail {

/// exp(2 pi i x.y / n). A negative n flips the sign.
constexpr auto fourier(double n = 1) { return cis2pi(dot(x, y) / n); }

/// exp(-x.y)
constexpr auto laplace() { return exp(-dot(x, y)); }

namespace detail {
constexpr double checked_length(const char* function, double length) {
  if (length > 0 && length <= std::numeric_limits<double>::max()) return length;
  throw input_error(text("the length of st::", function, " must be positive and finite, but it is ", length));
}
}  // namespace detail

/// exp(-r^2 / (2 length^2)), with r = norm(x - y)
constexpr auto gaussian(double length) {
  return exp(squared_norm(x - y) * (-0.5 / detail::checked_length("gaussian", length) / length));
}

/// Matern's covariance of smoothness nu: a function of sqrt(2 nu) r / length that is 1 at r = 0.
inline auto matern(double nu, double length) {
  if (detail::checked_order("matern", nu) == 0)
    throw input_error("the order nu of st::matern must be above 0, but it is 0");
  return detail::formula_of<detail::op::matern>(
      norm(x - y) * (std::sqrt(2 * nu) / detail::checked_length("matern", length)), nu);
}

/// The modified Bessel function K_1/2(x y) = sqrt(pi / (2 x y)) exp(-x y).
constexpr auto bessel_k_half() { return laplace() / sqrt(dot(x, y) * (2 * std::numbers::inv_pi)); }

}  // namespace swallowtail
