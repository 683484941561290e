#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include <swallowtail/geometry/interval.hpp>
#include <swallowtail/support/scalar.hpp>

/// Intervals, and rectangles of complex numbers, that hold every value which an operation can give on their members.
/// Where some member has no value, the result is everything.
namespace swallowtail::detail::intervals {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr interval everything{-infinity, infinity};

/// The hull of two values, widened by the few ulps that any function here or on batches may err by.
inline interval between(double a, double b) {
  constexpr double rounding = 8 * std::numeric_limits<double>::epsilon();
  if (std::isnan(a) || std::isnan(b)) return everything;
  const double lower = std::min(a, b);
  const double upper = std::max(a, b);
  return {lower * (lower > 0 ? 1 - rounding : 1 + rounding), upper * (upper > 0 ? 1 + rounding : 1 - rounding)};
}

inline interval exactly(double value) { return std::isnan(value) ? everything : interval{value, value}; }
inline interval within(double radius) { return between(-radius, radius); }
inline bool is_zero(const interval& a) { return a.lower == 0 && a.upper == 0; }
inline interval hull(const interval& a, const interval& b) {
  return {std::min(a.lower, b.lower), std::max(a.upper, b.upper)};
}
inline interval meet(const interval& a, const interval& b) {
  return {std::max(a.lower, b.lower), std::min(a.upper, b.upper)};
}

/// The range of a monotone function.
inline interval monotone(const interval& a, const auto& function) {
  return between(function(a.lower), function(a.upper));
}

inline interval operator-(const interval& a) { return {-a.upper, -a.lower}; }
inline interval operator+(const interval& a, const interval& b) {
  return between(a.lower + b.lower, a.upper + b.upper);
}
inline interval operator-(const interval& a, const interval& b) { return a + -b; }

inline interval operator*(const interval& a, const interval& b) {
  if (is_zero(a) || is_zero(b)) return {0, 0};
  return hull(between(a.lower * b.lower, a.upper * b.upper), between(a.lower * b.upper, a.upper * b.lower));
}

inline interval magnitudes(const interval& a) { return {a.least_magnitude(), a.largest_magnitude()}; }

inline interval square(const interval& a) {
  return monotone(magnitudes(a), [](double t) { return t * t; });
}

inline interval reciprocal(const interval& a) {
  return a.least_magnitude() > 0 ? between(1 / a.lower, 1 / a.upper) : everything;
}

/// sin(t + pi shift)
inline interval sine(const interval& a, double shift) {
  const interval half_turns = a * exactly(std::numbers::inv_pi) + exactly(shift - 0.5);
  if (!(half_turns.width() < 2)) return {-1, 1};
  interval values = monotone(a, [&](double t) { return shift == 0 ? std::sin(t) : std::cos(t); });
  if (2 * std::ceil(half_turns.lower / 2) <= half_turns.upper) values.upper = 1;
  if (2 * std::ceil((half_turns.lower - 1) / 2) + 1 <= half_turns.upper) values.lower = -1;
  return values;
}

struct rectangle {
  interval re;
  interval im{0, 0};

  [[nodiscard]] bool is_real() const { return is_zero(im); }
  [[nodiscard]] double radius() const { return (re.width() + im.width()) / 2; }
  [[nodiscard]] bool is_finite() const { return std::isfinite(radius()); }
  [[nodiscard]] bool may_be_undefined() const {
    return (re.lower == -infinity && re.upper == infinity) || (im.lower == -infinity && im.upper == infinity);
  }
  [[nodiscard]] double largest() const {
    return is_real() ? re.largest_magnitude() : std::hypot(re.largest_magnitude(), im.largest_magnitude());
  }
  [[nodiscard]] double least() const {
    return is_real() ? re.least_magnitude() : std::hypot(re.least_magnitude(), im.least_magnitude());
  }
  [[nodiscard]] rectangle grown(double by) const { return {re + within(by), im + within(by)}; }

  /// Whether it meets zero or the negative axis, where roots and logarithms are cut.
  [[nodiscard]] bool meets_cut() const { return re.lower <= 0 && im.least_magnitude() == 0; }
};

inline constexpr rectangle anywhere{everything, everything};

inline rectangle operator-(const rectangle& a) { return {-a.re, -a.im}; }
inline rectangle operator+(const rectangle& a, const rectangle& b) { return {a.re + b.re, a.im + b.im}; }
inline rectangle operator*(const rectangle& a, const rectangle& b) {
  if (a.is_real() && b.is_real()) return {a.re * b.re};
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

inline rectangle hull(const rectangle& a, const rectangle& b) { return {hull(a.re, b.re), hull(a.im, b.im)}; }
inline rectangle conjugate(const rectangle& a) { return {a.re, -a.im}; }
inline rectangle times_i(const rectangle& a) { return {-a.im, a.re}; }
inline rectangle square(const rectangle& a) { return {square(a.re) - square(a.im), exactly(2) * a.re * a.im}; }

inline rectangle reciprocal(const rectangle& a) {
  if (a.is_real()) return {reciprocal(a.re)};
  if (!(a.least() > 0)) return anywhere;
  const interval inverse = between(1 / a.largest(), 1 / a.least());
  const auto part = [&](const interval& t) { return meet(t * inverse, {-1, 1}) * inverse; };
  const rectangle by_parts{part(a.re), part(-a.im)};
  if (!a.is_finite() || !by_parts.is_finite()) return by_parts;
  // That form reads z three times, and so is three times too wide on a small rectangle. This one is not:
  // 1 / z = (1 - u) / c + u^2 / z, with u = z / c - 1 about the centre c.
  const double size = std::hypot(a.re.centre(), a.im.centre());
  const rectangle at_centre{exactly(a.re.centre() / size / size), exactly(-a.im.centre() / size / size)};
  const rectangle u = rectangle{within(a.re.width() / 2), within(a.im.width() / 2)} * at_centre;
  const rectangle centred = (at_centre + u * at_centre).grown((u.largest() * u.largest() + 1e-15) * inverse.upper);
  return centred.is_finite() ? rectangle{meet(by_parts.re, centred.re), meet(by_parts.im, centred.im)} : by_parts;
}

inline rectangle exp(const rectangle& a) {
  if (a.may_be_undefined()) return a.is_real() ? a : anywhere;
  const interval size = monotone(a.re, [](double t) { return std::exp(t); });
  if (a.is_real()) return {size};
  return {size * sine(a.im, 0.5), size * sine(a.im, 0)};
}

inline rectangle log(const rectangle& a) {
  if (a.is_real()) return {monotone(a.re, [](double t) { return std::log(t); })};
  if (a.meets_cut()) return anywhere;
  const auto angles = [&](double re) { return monotone(a.im, [&](double im) { return std::atan2(im, re); }); };
  return {between(std::log(a.least()), std::log(a.largest())) + within(1e-15),
          hull(angles(a.re.lower), angles(a.re.upper))};
}

inline rectangle sqrt(const rectangle& a) {
  if (a.is_real()) return {monotone(a.re, [](double t) { return std::sqrt(t); })};
  if (a.re.lower <= 0) return exp(log(a) * rectangle{exactly(0.5)});
  const interval re = between(std::sqrt(a.re.lower), std::sqrt((a.largest() + a.re.upper) / 2));
  return {re, a.im * reciprocal(re + re)};
}

/// sin(z + pi shift), for a shift of 0 or 1/2.
inline rectangle sine(const rectangle& a, double shift) {
  if (a.is_real()) return {sine(a.re, shift)};
  const interval cosine = shift == 0 ? sine(a.re, 0.5) : -sine(a.re, 0);
  return {sine(a.re, shift) * monotone(magnitudes(a.im), [](double t) { return std::cosh(t); }),
          cosine * monotone(a.im, [](double t) { return std::sinh(t); })};
}

inline rectangle whole_power(const rectangle& a, unsigned exponent) {
  if (exponent == 1) return a;
  const rectangle even = square(whole_power(a, exponent / 2));
  return exponent % 2 == 0 ? even : even * a;
}

inline rectangle pow(const rectangle& a, double exponent) {
  if (exponent == 0) return {exactly(1)};
  const double size = std::abs(exponent);
  if (size == std::floor(size) && size < 1e9)
    return whole_power(exponent < 0 ? reciprocal(a) : a, static_cast<unsigned>(size));
  if (a.is_real()) return {monotone(a.re, [&](double t) { return std::pow(t, exponent); })};
  return exp(log(a) * rectangle{exactly(exponent)});
}

}  // namespace swallowtail::detail::intervals
