#pragma once

#include <cmath>
#include <limits>
#include <numbers>
#include <type_traits>

#include <swallowtail/language/formula/formula.hpp>

namespace swallowtail {

/// exp(2 pi i x.y / n). A negative n flips the sign.
constexpr auto fourier(double n = 1) { return cis2pi(dot(x, y) / n); }

/// The same for an n that is a parameter, or a formula in parameters.
constexpr auto fourier(const Formula auto& n) { return cis2pi(dot(x, y) / n); }

/// exp(-x.y)
constexpr auto laplace() { return exp(-dot(x, y)); }

namespace detail {
constexpr double checked_length(const char* function, double length) {
  if (length > 0 && length <= std::numeric_limits<double>::max()) return length;
  throw input_error(text("the length of st::", function, " must be positive and finite, but it is ", length));
}

template <Precision Real, std::size_t Dim>
constexpr auto gap_over(const char* function, const std::array<Real, Dim>& lengths) {
  for (const Real length : lengths) checked_length(function, length);
  return (x - y) / lengths;
}

/// A formula in parameters, which is one length or a vector of them.
const auto& checked_lengths(const char* function, const Formula auto& lengths) {
  const auto values = lengths(point<double, 1>{}, point<double, 1>{});
  if constexpr (Number<std::remove_const_t<decltype(values)>>) {
    checked_length(function, values);
  } else {
    for (const double length : values) checked_length(function, length);
  }
  return lengths;
}

/// The factor of r / length in Matern's function.
inline double matern_rate(double nu) {
  if (nu > 0 && nu <= greatest_bessel_order) return std::sqrt(2 * nu);
  throw input_error(text("the order nu of st::matern must be above 0 and at most 100, but it is ", nu));
}
}  // namespace detail

/// exp(-r^2 / (2 length^2)), with r = norm(x - y)
constexpr auto gaussian(double length) {
  return exp(squared_norm(x - y) * (-0.5 / detail::checked_length("gaussian", length) / length));
}

/// The same with a length for each axis.
template <detail::Precision Real, std::size_t Dim>
constexpr auto gaussian(const std::array<Real, Dim>& lengths) {
  return exp(squared_norm(detail::gap_over("gaussian", lengths)) * -0.5);
}

/// The same for a length that is a parameter or a formula in parameters, or for an st::stack of these.
auto gaussian(const Formula auto& lengths) {
  return exp(detail::formula_of<detail::op::distance_over<true>>(detail::checked_lengths("gaussian", lengths)) * -0.5);
}

/// Matern's covariance of smoothness nu: a function of sqrt(2 nu) r / length that is 1 at r = 0.
inline auto matern(double nu, double length) {
  const double rate = detail::matern_rate(nu);
  return detail::formula_of<detail::op::matern>(norm(x - y) * (rate / detail::checked_length("matern", length)), nu);
}

/// The same with a length for each axis, so that r / length is norm((x - y) / lengths).
template <detail::Precision Real, std::size_t Dim>
auto matern(double nu, const std::array<Real, Dim>& lengths) {
  const double rate = detail::matern_rate(nu);
  return detail::formula_of<detail::op::matern>(norm(detail::gap_over("matern", lengths)) * rate, nu);
}

/// The same for a length that is a parameter or a formula in parameters, or for an st::stack of these.
auto matern(double nu, const Formula auto& lengths) {
  const double rate = detail::matern_rate(nu);
  const auto r = detail::formula_of<detail::op::distance_over<false>>(detail::checked_lengths("matern", lengths));
  return detail::formula_of<detail::op::matern>(r * rate, nu);
}

/// Stops a parameter that stands for the order, by which there is no derivative in closed form.
template <Formula Order>
void matern(const Order& /*nu*/, const auto& /*lengths*/) {
  static_assert(!Formula<Order>, "swallowtail: the order nu of st::matern is a plain number, and no st::parameter");
}

/// The modified Bessel function K_1/2(x y) = sqrt(pi / (2 x y)) exp(-x y).
constexpr auto bessel_k_half() { return laplace() / sqrt(dot(x, y) * (2 * std::numbers::inv_pi)); }

}  // namespace swallowtail
