#pragma once

#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <limits>
#include <numbers>

#include <swallowtail/numerics/polygamma.hpp>
#include <swallowtail/simd/double_double.hpp>
#include <swallowtail/simd/elementary.hpp>
#include <swallowtail/simd/fits.hpp>

/// The remaining functions of <cmath>, and sinc, on a double and on a batch of doubles.
namespace swallowtail::detail::inline SWALLOWTAIL_ISA::math {
SWALLOWTAIL_BEGIN_INTRINSICS

/// Horner's rule on the even and the odd terms, which make two chains of half the length.
template <std::size_t Count>
SWALLOWTAIL_INLINE batch<double> paired_horner(const batch<double>& t, const std::array<double, Count>& ascending) {
  static_assert(Count % 2 == 0);
  const batch<double> square = t * t;
  batch<double> even(ascending[Count - 2]);
  batch<double> odd(ascending[Count - 1]);
  SWALLOWTAIL_UNROLL
  for (std::size_t k = 4; k <= Count; k += 2) {
    even = multiply_add(even, square, batch<double>(ascending[Count - k]));
    odd = multiply_add(odd, square, batch<double>(ascending[Count - k + 1]));
  }
  return multiply_add(odd, t, even);
}

SWALLOWTAIL_INLINE batch<double> sign_bit(const batch<double>& t) { return t & batch<double>(-0.0); }

/// min(t, most), which keeps a NaN.
SWALLOWTAIL_INLINE batch<double> at_most(const batch<double>& t, double most) {
  return xsimd::select(t > batch<double>(most), batch<double>(most), t);
}

SWALLOWTAIL_INLINE xsimd::batch_bool<double> is_odd(const batch<double>& t) {
  return math::abs(centred_fraction(t * 0.5)) == batch<double>(0.5);
}

/// A function t + O(t^2) rounds to t below 2^-54. This skips it there, since the powers of t would be subnormal and
/// slow.
template <class Function>
SWALLOWTAIL_INLINE batch<double> identity_near_zero(const batch<double>& t, const Function& function) {
  const auto tiny = math::abs(t) < batch<double>(0x1p-54);
  return xsimd::select(tiny, t, function(xsimd::select(tiny, batch<double>(0x1p-54), t)));
}

// Most of these are templates so that only files that use them instantiate the code of xsimd.

SWALLOWTAIL_INLINE double tanh(double t) { return std::tanh(t); }
template <std::same_as<batch<double>> Vector>
Vector tanh(const Vector& t) {
  return identity_near_zero(t, [](const Vector& u) { return xsimd::tanh(u); });
}

SWALLOWTAIL_INLINE double atan(double t) { return std::atan(t); }
inline batch<double> atan(const batch<double>& t) {
  return identity_near_zero(t, [](const batch<double>& u) { return xsimd::atan(u); });
}

SWALLOWTAIL_INLINE double asin(double t) { return std::asin(t); }
template <std::same_as<batch<double>> Vector>
Vector asin(const Vector& t) {
  return identity_near_zero(t, [](const Vector& u) { return xsimd::asin(u); });
}

SWALLOWTAIL_INLINE double acos(double t) { return std::acos(t); }
template <std::same_as<batch<double>> Vector>
Vector acos(const Vector& t) {
  return xsimd::acos(t);
}

SWALLOWTAIL_INLINE double asinh(double t) { return std::asinh(t); }
template <std::same_as<batch<double>> Vector>
Vector asinh(const Vector& t) {
  return identity_near_zero(t, [](const Vector& u) { return xsimd::asinh(u); });
}

SWALLOWTAIL_INLINE double sinh(double t) { return std::sinh(t); }
template <std::same_as<batch<double>> Vector>
Vector sinh(const Vector& t) {
  return identity_near_zero(t, [](const Vector& u) { return xsimd::sinh(u); });
}

SWALLOWTAIL_INLINE double cosh(double t) { return std::cosh(t); }
template <std::same_as<batch<double>> Vector>
Vector cosh(const Vector& t) {
  return xsimd::cosh(t);
}

SWALLOWTAIL_INLINE double tan(double t) { return std::tan(t); }
/// The tan of xsimd is as slow as its sine for large t.
inline batch<double> tan(const batch<double>& t) {
  return identity_near_zero(t, [](const batch<double>& u) { return math::sin(u) / math::cos(u); });
}

SWALLOWTAIL_INLINE double expm1(double t) { return std::expm1(t); }
template <std::same_as<batch<double>> Vector>
Vector expm1(const Vector& t) {
  const Vector value = identity_near_zero(t, [](const Vector& u) { return xsimd::expm1(u); });
  // The expm1 of xsimd overflows from 1023.5 log(2) = 709.4 on, which is too soon.
  const auto huge = t > Vector(709.0);
  return xsimd::any(huge) ? xsimd::select(huge, math::exp(t), value) : value;
}

SWALLOWTAIL_INLINE double log1p(double t) { return std::log1p(t); }
template <std::same_as<batch<double>> Vector>
Vector log1p(const Vector& t) {
  return identity_near_zero(t, [](const Vector& u) { return xsimd::log1p(u); });
}

SWALLOWTAIL_INLINE double atan2(double a, double b) { return std::atan2(a, b); }
/// The atan2 of xsimd gives NaN for two zeros or two infinities.
inline batch<double> atan2(const batch<double>& a, const batch<double>& b) {
  using vector = batch<double>;
  const vector rise = math::abs(a);
  const vector run = math::abs(b);
  const vector level = xsimd::select(rise == vector(0.0), vector(0.0), vector(1.0));
  const vector angle = math::atan(xsimd::select(rise == run, level, rise / run));
  const auto leftward = (sign_bit(b) | vector(1.0)) < vector(0.0);
  return xsimd::select(leftward, std::numbers::pi - angle, angle) | sign_bit(a);
}

/// erfc(t) for t >= 0, in the variable of Shepherd and Laframboise. Like exp, it is zero in place of subnormal.
SWALLOWTAIL_INLINE batch<double> erfc_of_positive(const batch<double>& t) {
  using vector = batch<double>;
  const vector bounded = at_most(t, 28);  // The fit ends at 28.
  const vector scaled = paired_horner((bounded - 4.0) / (bounded + 4.0), fits::scaled_erfc) / (2.0 * bounded + 1.0);
  const double_double square = double_double::product(bounded, bounded);
  return math::exp(-square.high()) * multiply_add(-square.low(), scaled, scaled);
}

SWALLOWTAIL_INLINE double erfc(double t) { return std::erfc(t); }
/// The erfc of xsimd 8.1 has as few as three correct digits.
inline batch<double> erfc(const batch<double>& t) {
  const batch<double> tail = erfc_of_positive(math::abs(t));
  const batch<double> value = xsimd::select(t < batch<double>(0.0), 2.0 - tail, tail);
  return xsimd::select(t == batch<double>(0.0), batch<double>(1.0), value);
}

SWALLOWTAIL_INLINE double erf(double t) { return std::erf(t); }
/// The erf of xsimd 8.1 loses two digits, and is NaN for large t.
inline batch<double> erf(const batch<double>& t) {
  const batch<double> size = at_most(math::abs(t), 6);  // erfc(6) < 2^-54
  const auto small = size < batch<double>(1.0);
  batch<double> value = size * paired_horner(size * size, fits::erf);
  if (!xsimd::all(small)) value = xsimd::select(small, value, 1.0 - erfc_of_positive(size));
  return value | sign_bit(t);
}

/// sin(pi t) / (pi t)
inline batch<double> sinc(const batch<double>& t) {
  using vector = batch<double>;
  const vector whole = xsimd::nearbyint(t);
  const vector r = t - whole;
  const vector ratio = xsimd::select(t == vector(0.0), vector(1.0), xsimd::select(is_odd(whole), -r, r) / t);
  const auto infinite = math::abs(t) == vector(std::numeric_limits<double>::infinity());
  return xsimd::select(infinite, vector(0.0), ratio * horner(r * r, fits::sinc));
}
inline double sinc(double t) { return lanes_of(sinc(batch<double>(t)))[0]; }

/// The derivative of sinc of an order n from 1 up.
inline batch<double> sinc_derivative(double n, const batch<double>& t) {
  using vector = batch<double>;
  const auto order = static_cast<int>(n);
  const vector z = t * std::numbers::pi;

  // Leibniz's rule for z S(z) = sin(z) gives each derivative from the last, which is stable from |z| = n on.
  split_complex<vector> wave = math::cis2pi(t * 0.5);
  const vector inverse = 1.0 / z;
  vector far = wave.im * inverse;
  for (int m = 1; m <= order; ++m) {
    wave = {-wave.im, wave.re};
    far = (wave.im - far * static_cast<double>(m)) * inverse;
  }

  // The sum of (-1)^k z^p / (p! (2 k + 1)), with p = 2 k - n.
  const int first = (order + 1) / 2;
  vector power = (order % 2 == 0 ? vector(1.0) : z) * (first % 2 == 0 ? 1.0 : -1.0);
  vector near(0.0);
  for (int k = first; k < first + 10 + 2 * order; ++k) {
    const int p = 2 * k - order;
    near = multiply_add(power, vector(1.0 / (2 * k + 1)), near);
    power *= z * z * (-1.0 / ((p + 1) * (p + 2)));
  }
  return xsimd::select(math::abs(z) < vector(n + 0.5), near, far) * std::pow(std::numbers::pi, n);
}
inline double sinc_derivative(double n, double t) { return lanes_of(sinc_derivative(n, batch<double>(t)))[0]; }

inline double polygamma(double n, double t) { return polygamma_value(n, t); }
inline batch<double> polygamma(double n, const batch<double>& t) {
  auto values = lanes_of(t);
  for (double& each : values) each = polygamma_value(n, each);
  return load(values.data());
}

/// log |Gamma(t)|. Below -2, where it has zeros, the error is relative to 1 + |lgamma(-t)| + |lgamma(t)|.
/// The lgamma of xsimd takes |t| steps for negative t.
inline batch<double> lgamma(const batch<double>& t) {
  using vector = batch<double>;
  constexpr int stirling_from = 8;  // The fit of Stirling's series starts here.
  const auto reflected = t < vector(-0.5);
  const vector x = xsimd::select(reflected, -t, t);
  const auto large = x >= vector(stirling_from);

  // With x = n + z, Gamma(x) is Gamma(2 + z) times (2 + z) ... (n - 1 + z), or over (n + z) ... (1 + z) if n < 2.
  const vector small = at_most(x, stirling_from);
  const vector n = xsimd::nearbyint(small);
  const vector z = small - n;
  vector factors = xsimd::select(n < vector(2.0), math::abs(small), vector(1.0));
  factors *= xsimd::select(n == vector(0.0), z + 1.0, vector(1.0));
  SWALLOWTAIL_UNROLL
  for (int k = 2; k < stirling_from; ++k) factors *= xsimd::select(n > vector(k), z + vector(k), vector(1.0));
  const vector logarithm = extended_log(xsimd::select(large, x, factors)).high();
  vector value = z * paired_horner(z, fits::lgamma_near_two) + xsimd::select(n < vector(2.0), -logarithm, logarithm);

  if (xsimd::any(large)) {
    constexpr double constant = 0.4189385332046727;   // (log(2 pi) - 1) / 2
    const vector inverse = 1.0 / at_most(x, 0x1p54);  // Beyond 2^54 the series is below rounding.
    const vector series = multiply_add(inverse, horner(inverse * inverse, fits::stirling), vector(constant));
    value = xsimd::select(large, multiply_add(x - 0.5, logarithm - 1.0, series), value);
  }
  if (xsimd::any(reflected)) {
    // |Gamma(-x) Gamma(x)| = pi / |x sin(pi x)|
    const vector r = centred_fraction(x);
    const vector mirrored = -(value + extended_log(math::abs(x * r * horner(r * r, fits::sinc))).high());
    const vector pole(std::numeric_limits<double>::infinity());
    value = xsimd::select(reflected, xsimd::select(x == xsimd::nearbyint(x), pole, mirrored), value);
  }
  return value;
}
/// std::lgamma writes the global signgam, which threads must not do.
inline double lgamma(double t) { return lanes_of(lgamma(batch<double>(t)))[0]; }

SWALLOWTAIL_INLINE double general_pow(double base, double exponent) { return std::pow(base, exponent); }
/// This follows std::pow. The pow of xsimd loses up to three digits, and makes 0 of every power of 0.
inline batch<double> general_pow(const batch<double>& base, const batch<double>& exponent) {
  using vector = batch<double>;
  const vector zero(0.0);
  const vector one(1.0);
  const double_double logarithm = extended_log(math::abs(base));
  const double_double power = double_double::product(exponent, logarithm.high());
  const auto normal = math::abs(power.high()) < vector(-least_exponent);

  // Results that are subnormal or nearly overflow are rare, and exp has none of the first.
  constexpr double vanishing_exponent = 746;  // above 1075 log(2)
  if (xsimd::any(!normal && math::abs(power.high()) < vector(vanishing_exponent))) [[unlikely]] {
    auto values = lanes_of(base);
    const auto exponents = lanes_of(exponent);
    for (std::size_t lane = 0; lane < lanes<double>; ++lane) values[lane] = std::pow(values[lane], exponents[lane]);
    return load(values.data());
  }

  const vector leading = math::exp(power.high());
  const vector low = multiply_add(exponent, logarithm.low(), power.low());
  vector value = xsimd::select(normal, multiply_add(leading, low, leading), leading);
  value = xsimd::select(exponent == zero || math::abs(base) == one, one, value);
  value = value | xsimd::select(is_odd(exponent), sign_bit(base), zero);
  const auto finite_negative = base < zero && base > vector(-std::numeric_limits<double>::infinity());
  const auto whole = exponent == xsimd::nearbyint(exponent);
  return xsimd::select(finite_negative && !whole, vector(std::numeric_limits<double>::quiet_NaN()), value);
}

/// A complex power, on the principal branch.
template <class Base, class Exponent>
  requires(is_split_complex<Base> || is_split_complex<Exponent>)
auto general_pow(const Base& base, const Exponent& exponent) {
  using part = decltype(real_part_of(base));
  const split_complex<part> z{real_part_of(base), imaginary_part_of(base)};
  const auto power = math::exp(exponent * math::log(z));
  const auto vanishes = (z.re == part(0.0)) & (z.im == part(0.0)) & (real_part_of(exponent) > part(0.0));
  return math::select(vanishes, part(0.0), power);
}

/// a b less a whole number, without the rounding of the product.
inline batch<double> fractional_product(const batch<double>& a, const batch<double>& b) {
  const double_double product = double_double::product(a, b);
  return centred_fraction(product.high()) + product.low();
}

SWALLOWTAIL_END_INTRINSICS
}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA::math
