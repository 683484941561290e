#pragma once

#include <array>
#include <boost/math/special_functions/cos_pi.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/special_functions/sin_pi.hpp>
#include <cmath>
#include <complex>
#include <limits>
#include <numbers>

#include <swallowtail/numerics/complex_bessel.hpp>
#include <swallowtail/numerics/quiet_policy.hpp>

namespace swallowtail::detail {

/// The method of Temme 1975, with the continued fraction of Thompson and Barnett 1987.
namespace temme {

using number = std::complex<double>;
using neighbours = std::array<number, 2>;  ///< K of some order, and of the next

/// A term is negligible once the square of its share of the sum is below this.
inline constexpr double negligible = 1e-34;

/// The series for |mu| <= 1/2 and |z| <= 2.
SWALLOWTAIL_CORE neighbours by_series(double mu, number z) {
  const double above = boost::math::tgamma1pm1(mu, quiet_policy());
  const double below = boost::math::tgamma1pm1(-mu, quiet_policy());
  const double odd_part = std::abs(mu) < 1e-17 ? -std::numbers::egamma : (above - below) / (2 * mu);
  const number logarithm = -std::log(z / 2.0);
  const number sigma = mu * logarithm;
  const number sinh_ratio = std::norm(sigma) < negligible ? 1 : std::sinh(sigma) / sigma;
  number f = odd_part * std::cosh(sigma) + (1 + (above + below) / 2) * sinh_ratio * logarithm;
  number p = std::exp(sigma) * (1 + above) / 2.0;
  number q = std::exp(-sigma) * (1 + below) / 2.0;
  number power = 1;
  neighbours sums{f, p};
  for (int k = 1; k < 20; ++k) {  // The terms fall like 1 / k!^2.
    f = (static_cast<double>(k) * f + p + q) / (k * k - mu * mu);
    p /= k - mu;
    q /= k + mu;
    power *= z * z / (4.0 * k);
    sums[0] += power * f;
    sums[1] += power * (p - static_cast<double>(k) * f);
  }
  return {sums[0], sums[1] * 2.0 / z};
}

/// Steed's algorithm, for |mu| <= 1/2, |z| > 2 and re z >= 0.
SWALLOWTAIL_CORE neighbours by_fraction(double mu, number z) {
  const double first = 0.25 - mu * mu;
  double a = -first;
  number b = 2.0 * (z + 1.0);
  number d = 1.0 / b;
  number step = d;
  number fraction = d;
  // The terms of the normalising sum, each with its factorial weight.
  number earlier = 0;
  number term = first;
  number partial = first;
  number sum = 1.0 + partial * step;
  for (int k = 2; std::norm(partial * step) > negligible * std::norm(sum); ++k) {
    a -= 2 * (k - 1);
    const number next = (b * term - earlier) / static_cast<double>(k);
    earlier = term * (-a / k);
    term = next;
    partial += term;
    b += 2.0;
    d = 1.0 / (b + a * d);
    step *= b * d - 1.0;
    fraction += step;
    sum += partial * step;
  }
  const number value = std::sqrt(std::numbers::pi / (2.0 * z)) * std::exp(-z) / sum;
  return {value, value * (mu + z + 0.5 - first * fraction) / z};
}

/// For nu >= 0 and re z >= 0. The recurrence in the order is stable upwards.
SWALLOWTAIL_CORE neighbours in_right_half(double nu, number z) {
  const auto steps = static_cast<int>(std::lround(nu));
  const double mu = nu - steps;
  neighbours k = std::norm(z) <= 4 ? by_series(mu, z) : by_fraction(mu, z);
  for (int step = 1; step <= steps; ++step) k = {k[1], k[0] + 2 * (mu + step) / z * k[1]};
  return k;
}

SWALLOWTAIL_CORE number cis_pi(double t) {
  return {boost::math::cos_pi(t, quiet_policy()), boost::math::sin_pi(t, quiet_policy())};
}

/// K(z exp(i pi turn)) for a turn of 1 or -1 and re z >= 0, by DLMF 10.34.2. I follows from the Wronskian, and from the
/// ratio of its neighbouring orders, whose recurrence is stable downwards from above |z|.
SWALLOWTAIL_CORE number continued(double nu, number z, double turn) {
  constexpr double most_steps = 1e7;
  if (std::abs(z) > most_steps) return std::numeric_limits<double>::quiet_NaN();
  const neighbours k = in_right_half(nu, z);
  number ratio = 0;
  for (auto step = static_cast<int>(std::abs(z) + 10 * std::cbrt(std::abs(z))) + 20; step > 0; --step)
    ratio = 1.0 / (2 * (nu + step) / z + ratio);
  return cis_pi(-turn * nu) * k[0] - number(0, turn * std::numbers::pi) / (z * (k[1] + ratio * k[0]));
}

SWALLOWTAIL_CORE bool is_in_domain(double nu, complex_value z) {
  constexpr double greatest_order = 200;
  return std::abs(nu) <= greatest_order && std::isfinite(z.re) && std::isfinite(z.im) && (z.re != 0 || z.im != 0);
}

inline constexpr complex_value undefined{std::numeric_limits<double>::quiet_NaN(),
                                         std::numeric_limits<double>::quiet_NaN()};

}  // namespace temme

SWALLOWTAIL_CORE complex_value reflection_of(double nu) {
  const temme::number factor = temme::cis_pi(-nu);
  return {factor.real(), factor.imag()};
}

SWALLOWTAIL_CORE complex_value complex_bessel_k(double nu, complex_value z) {
  if (!temme::is_in_domain(nu, z)) return temme::undefined;
  const temme::number value = z.re >= 0 ? temme::in_right_half(std::abs(nu), {z.re, z.im})[0]
                                        : temme::continued(std::abs(nu), {-z.re, -z.im}, z.im < 0 ? -1 : 1);
  return {value.real(), value.imag()};
}

/// H(z) = 2 / (pi i) exp(-i pi nu / 2) K(z exp(-i pi / 2)), by DLMF 10.27.8.
SWALLOWTAIL_CORE complex_value complex_hankel1(double nu, complex_value z) {
  if (!temme::is_in_domain(nu, z)) return temme::undefined;
  const temme::number k = z.im >= 0 ? temme::in_right_half(std::abs(nu), {z.im, -z.re})[0]
                                    : temme::continued(std::abs(nu), {-z.im, z.re}, -1);
  const temme::number value = 2 * std::numbers::inv_pi * temme::cis_pi(-(nu + 1) / 2) * k;
  return {value.real(), value.imag()};
}

}  // namespace swallowtail::detail
