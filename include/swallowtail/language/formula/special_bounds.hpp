#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

#include <swallowtail/language/formula/enclosure.hpp>
#include <swallowtail/numerics/bessel_table.hpp>
#include <swallowtail/numerics/complex_bessel.hpp>
#include <swallowtail/numerics/polygamma.hpp>

/// Ranges of the special functions, and bounds on their derivatives off the real axis.
namespace swallowtail::detail::intervals {

/// |cosh(z)|^2 = sinh(re)^2 + cos(im)^2
inline double tanh_slope(const rectangle& z) {
  const double cosine = std::cos(std::min(z.im.largest_magnitude(), std::numbers::pi / 2));
  const double sine = std::sinh(z.re.least_magnitude());
  return z.re.least_magnitude() == 0 && cosine < 1e-15 ? infinity : 1 / (sine * sine + cosine * cosine);
}

inline double atan_slope(const rectangle& z) {
  const rectangle i{exactly(0), exactly(1)};
  return 1 / ((z + i).least() * (z + -i).least());
}

/// This bounds |cosh(z)| and |sinh(z)|.
inline double cosh_bound(const rectangle& z) { return std::cosh(z.re.largest_magnitude()); }

/// The cuts run along the imaginary axis, outwards from i and -i.
inline double asinh_slope(const rectangle& z) {
  return z.re.least_magnitude() == 0 && z.im.largest_magnitude() >= 1 ? infinity : std::sqrt(atan_slope(z));
}

/// The cuts run along the real axis, outwards from 1 and -1.
inline double asin_slope(const rectangle& z) { return asinh_slope(times_i(z)); }

/// |cos(z)|^2 = cos(re)^2 + sinh(im)^2
inline double tan_slope(const rectangle& z) { return 1 / square(sine(z.re, 0.5)).lower; }

inline interval tan_range(const interval& a) {
  return sine(a, 0.5).least_magnitude() > 0 ? monotone(a, [](double t) { return std::tan(t); }) : everything;
}

inline double erf_slope(const rectangle& z) {
  return 2 * std::numbers::inv_sqrtpi * std::exp(square(z.im).upper - square(z.re).lower);
}

/// The digamma function is about log(z), and 1 / z beside each pole.
inline double lgamma_slope(const rectangle& z) {
  const double below = z.re.lower > 0 ? 0 : std::floor(z.re.lower);
  const double clearance = z.re.lower > 0 ? z.re.lower : std::min(z.re.lower - below, below + 1 - z.re.upper);
  return clearance > 0 ? std::log(2 + z.largest()) + 4 + 2 / clearance : infinity;
}

/// lgamma is convex between its poles. `value` is the function itself.
inline interval lgamma_range(const interval& a, const auto& value) {
  constexpr double place_of_least = 1.4616321449683623;
  if (a.lower <= 0) return by_mean_value(a, value, lgamma_slope({a}), {-1e300, 1e300});
  const interval ends = monotone(a, value) + within(1e-15);
  return a.lower < place_of_least && place_of_least < a.upper ? hull(ends, exactly(value(place_of_least) - 1e-15))
                                                              : ends;
}

/// By its series, no derivative is larger off the real axis than on it, to the right of all poles.
inline enclosure polygamma(double n, const enclosure& a) {
  if (a.block.re.lower <= 0) return broken({everything});
  const auto slope = [n](const rectangle& z) {
    return z.re.lower > 0 ? std::abs(polygamma_value(n + 1, z.re.lower)) : infinity;
  };
  return with_slope(a, monotone(a.block.re, [n](double t) { return polygamma_value(n, t); }) + within(1e-15), slope);
}

/// Encloses sinc, or its derivative of order n, which is the mean of (i pi s)^n exp(i pi s t) for s in [-1, 1].
inline enclosure sinc(const enclosure& a, const auto& value, double n = 0) {
  constexpr double pi = std::numbers::pi;
  const double scale = std::pow(pi, n);
  const auto slope = [&](const rectangle& z) {
    return scale * std::cosh(pi * z.im.largest_magnitude()) * std::min(pi / (n + 2), 2 / z.least());
  };
  const interval known = within(scale * std::min(1 / (n + 1), (n == 0 ? 1 : 2) / (pi * a.block.least())));
  return with_slope(a, by_mean_value(a.block.re, value, slope(a.block), known), slope, most_wave_growth);
}

/// The recurrences bound a derivative by the function's size times this.
inline double bessel_rate(double nu, double t) { return t > 0 ? 1 + (nu + 1) / t : infinity; }

/// Encloses J or Y. Off the real axis they grow like exp(|im|), from the size that they have on it.
inline enclosure bessel_wave(bessel_kind kind, double nu, const enclosure& a) {
  const bool is_entire = kind == bessel_kind::j && nu == std::floor(nu);
  const auto size = [&](const rectangle& z) {
    const double modulus = z.re.least_magnitude() > 0 ? bessel_modulus(nu, z.re.least_magnitude()) : infinity;
    if (kind != bessel_kind::j) return modulus;
    return std::min({1.0, modulus, std::pow(z.largest() / 2, nu) / std::tgamma(nu + 1)});
  };
  const auto slope = [&](const rectangle& z) {
    const double on_axis = size(z) * bessel_rate(nu, is_entire ? z.re.least_magnitude() : z.re.lower);
    if (!is_entire && z.re.lower <= 0) return infinity;
    return (is_entire && !(on_axis < 1) ? 1 : on_axis) * std::exp(z.im.largest_magnitude());
  };
  const auto value = [&](double t) { return bessel_value(kind, nu, t); };
  return with_slope(a, by_mean_value(a.block.re, value, slope(a.block), within(size(a.block))), slope,
                    most_wave_growth);
}

/// (J + i Y) exp(-i t), from `envelope_start` on. Its modulus falls like t^(-1/2), and its angle turns at a rate of
/// about nu^2 / (2 t^2), by DLMF 10.18.17 and 10.18.18. `value` is the function itself.
inline enclosure hankel_envelope(double nu, const enclosure& a, const auto& value) {
  const auto slope = [&](const rectangle& z) {
    const double t = z.re.least_magnitude();
    if (t < envelope_start(nu) / 2) return infinity;
    const double rate = 1 / t + (nu * nu + 1) / (t * t);
    return bessel_modulus(nu, t) * rate * std::exp(rate * z.im.largest_magnitude());
  };
  const interval known = within(bessel_modulus(nu, a.block.least()));
  const auto part = [&](const auto& of) {
    return with_slope(a, by_mean_value(a.block.re, of, slope(a.block), known), slope, most_wave_growth);
  };
  return part([&](double t) { return value(t).re; }) + times_i(part([&](double t) { return value(t).im; }));
}

/// Encloses K, or Matern's function. The integral representation gives |K(z)| <= K(re z).
inline enclosure bessel_decay(bessel_kind kind, double nu, const enclosure& a) {
  const auto value = [&](double t) { return t == infinity ? 0 : bessel_value(kind, nu, t); };
  const auto slope = [&](const rectangle& z) {
    if (z.re.lower <= 0) return infinity;
    if (kind == bessel_kind::k) return value(z.re.lower) * bessel_rate(nu, z.re.lower);
    const double tilt = std::pow(std::hypot(1.0, z.im.largest_magnitude() / z.re.lower), nu);
    return tilt * value(z.re.lower) * (nu < 0.5 ? bessel_rate(0, z.re.lower) : 1);
  };
  return with_slope(a, monotone(a.block.re, value) * between(1 - 1e-14, 1 + 1e-14), slope);
}

/// A bound on |K(z)| for an order from 1/2 up. By DLMF 10.32.8, |exp(z) K(z)| is largest on the positive axis, where
/// its product with sqrt(z) falls.
inline double complex_k_bound(double nu, const rectangle& z) {
  const double t = std::min(z.least(), 600.0);  // K is still a normal number there.
  return bessel_value(bessel_kind::k, nu, t) * std::sqrt(t / z.least()) * std::exp(t - z.re.lower);
}

/// Encloses K of a complex formula by the mean-value form. Its derivative is the mean of the neighbouring orders.
inline enclosure complex_decay(double nu, const enclosure& a) {
  const auto function = [nu](const rectangle& z) {
    if (!z.is_finite() || z.meets_cut()) return anywhere;
    // In the left half plane, orders below 1/2 may pass the bound by this factor.
    const double near_cut = z.re.lower < 0 ? std::sqrt(z.largest() / z.im.least_magnitude()) : 1;
    const double most = near_cut * complex_k_bound(std::max(nu, 0.5), z);
    const double slope = near_cut * complex_k_bound(nu + 1, z);
    const complex_value centre = complex_bessel_k(nu, {z.re.centre(), z.im.centre()});
    const rectangle around = rectangle{exactly(centre.re), exactly(centre.im)}.grown(slope * z.radius() + 1e-12 * most);
    return around.is_finite() ? rectangle{meet(around.re, within(most)), meet(around.im, within(most))} : anywhere;
  };
  return analytic(a, function, std::min(std::exp(imaginary_part(a).nearby.im.width() / 2), most_wave_growth));
}

/// H(z) = 2 / (pi i) exp(-i pi nu / 2) K(-i z), by DLMF 10.27.8, which fails in the third quadrant.
inline enclosure complex_hankel(double nu, const enclosure& a) {
  if (a.block.re.lower <= 0 && a.block.im.lower <= 0) return broken(anywhere);
  const double angle = -std::numbers::pi * (nu + 1) / 2;
  constexpr double size = 2 * std::numbers::inv_pi;
  return constant(size * std::cos(angle), size * std::sin(angle)) * complex_decay(nu, -times_i(a));
}

}  // namespace swallowtail::detail::intervals
