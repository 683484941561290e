#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include <swallowtail/language/formula/interval_arithmetic.hpp>

/// Enclosures of a formula on a block of pairs of points, after Johansson's ball arithmetic of 2018.
///
/// The formula is split into a smooth part and a remainder. The smooth part is analytic, and of like size, on Bernstein
/// ellipses round the block's sides, so it has no feature much narrower than the block. Of the remainder only a bound
/// is known. Each operation is tested by itself, so a small bump cannot hide behind a large smooth term.
namespace swallowtail::detail::intervals {

/// The ellipses reach this far from the real axis, in widths of their sides. That is about the most at which 1 / r
/// stays analytic on the blocks that the standard admissibility condition allows.
inline constexpr double ellipse_height = 1.0 / 8;

/// A smooth part may vary this many times more on the ellipses than on the block. A Gaussian bump that passes is at
/// least a tenth as wide as the block, and exceeds 1e-6 of its height on most of it, so that any sample meets it.
inline constexpr double most_growth = 16;

/// A wave may grow more, since it fills its block and cannot hide. This allows six wavelengths on each side, which is
/// about what the Chebyshev test of a block allows too.
inline constexpr double most_wave_growth = 1e4;

struct enclosure {
  rectangle block;                ///< This holds all values on the block.
  rectangle nearby;               ///< This holds the smooth part's values on the ellipses.
  double remainder = 0;           ///< The remainder bound: |formula - smooth part| on the block.
  double wave_growth = 1;         ///< Waves explain this factor of the growth on the ellipses.
  double root_height = infinity;  ///< For a sum of squares, this bounds |im sqrt| on the ellipses.
};

inline enclosure constant(double re, double im = 0) {
  const rectangle value{exactly(re), exactly(im)};
  return {value, value, 0, 1, re >= 0 && im == 0 ? 0 : infinity};
}

/// Encloses a coordinate on one side of a block, with an ellipse of some height.
inline enclosure coordinate(const interval& side, double height) {
  const double half = side.width() / 2;
  const double reach = std::hypot(half, height * side.width()) - half;
  return {{side}, {{side.lower - reach, side.upper + reach}, within(height * side.width())}};
}

/// Encloses a function of which only the range is known: a constant, and all else as the remainder.
inline enclosure broken(const rectangle& values) {
  if (!values.is_finite()) return {values, {exactly(0)}, infinity};
  return {values, {exactly(values.re.centre()), exactly(values.im.centre())}, values.radius()};
}

/// Gives up a smooth part that is singular, grows too much, or explains less than a constant would.
inline enclosure with_checked_growth(enclosure result) {
  const double variation = result.block.radius();
  const bool holds =
      result.nearby.radius() <= most_growth * result.wave_growth * variation && result.remainder <= variation;
  return holds && std::isfinite(variation) ? result : broken(result.block);
}

inline enclosure operator-(const enclosure& a) { return {-a.block, -a.nearby, a.remainder, a.wave_growth}; }

inline enclosure operator+(const enclosure& a, const enclosure& b) {
  return {a.block + b.block, a.nearby + b.nearby, a.remainder + b.remainder, std::max(a.wave_growth, b.wave_growth),
          std::hypot(a.root_height, b.root_height)};
}

inline enclosure operator-(const enclosure& a, const enclosure& b) { return a + -b; }

inline enclosure operator*(const enclosure& a, const enclosure& b) {
  // Zero times a value that may not exist is not zero.
  if (!a.block.is_finite() || !b.block.is_finite())
    return broken(a.block.is_real() && b.block.is_real() ? rectangle{everything} : anywhere);
  enclosure result{a.block * b.block, a.nearby * b.nearby,
                   a.block.largest() * b.remainder + b.block.largest() * a.remainder + a.remainder * b.remainder,
                   std::min(a.wave_growth * b.wave_growth, most_wave_growth)};
  if (a.root_height == 0 && a.nearby.is_real()) result.root_height = std::sqrt(a.nearby.largest()) * b.root_height;
  if (b.root_height == 0 && b.nearby.is_real()) result.root_height = std::sqrt(b.nearby.largest()) * a.root_height;
  if (std::isnan(result.root_height)) result.root_height = infinity;
  return with_checked_growth(result);
}

inline enclosure conjugate(const enclosure& a) {
  return {conjugate(a.block), conjugate(a.nearby), a.remainder, a.wave_growth};
}
inline enclosure times_i(const enclosure& a) {
  return {times_i(a.block), times_i(a.nearby), a.remainder, a.wave_growth};
}

/// Its analytic continuation is (f(z) + conj(f(conj(z)))) / 2.
inline enclosure real_part(const enclosure& a) {
  return {{a.block.re}, {a.nearby.re, within(a.nearby.im.width() / 2)}, a.remainder, a.wave_growth};
}

inline enclosure imaginary_part(const enclosure& a) {
  return a.block.is_real() && a.remainder == 0 ? constant(0) : real_part(-times_i(a));
}

/// Composes with a function on rectangles, which must return `anywhere` for one that holds a singularity.
inline enclosure analytic(const enclosure& a, const auto& function, double wave_growth = 1) {
  enclosure result{function(a.block), function(a.nearby), 0, wave_growth};
  if (a.remainder > 0) {
    // Cauchy's estimate bounds the slope, on discs that are small enough to stay clear of most singularities.
    const double reach = std::max(a.block.radius() / 16, a.remainder);
    result.remainder = a.remainder * function(a.block.grown(a.remainder + reach)).radius() / reach;
  }
  return with_checked_growth(result);
}

/// Composes with a wave, whose argument is in radians.
inline enclosure wave(const enclosure& angle, const auto& function) {
  return analytic(angle, function, std::min(std::exp(angle.nearby.im.width() / 2), most_wave_growth));
}

/// Composes with a real function, given its range on the block and a bound slope(rectangle) on its derivative. That
/// bound must be infinite for a rectangle that holds a singularity.
inline enclosure with_slope(const enclosure& a, const interval& range, const auto& slope,
                            double allowed_growth = most_growth) {
  const double on_block = slope(rectangle{a.block.re + within(a.remainder)});
  const double on_ellipses = slope(hull(a.nearby, a.block));
  const rectangle values{range};
  if (!std::isfinite(on_ellipses) || !(on_ellipses <= allowed_growth * on_block) || !values.is_finite())
    return broken(values);
  const double beyond = std::max({0.0, a.block.re.lower - a.nearby.re.lower, a.nearby.re.upper - a.block.re.upper});
  const enclosure result{
      values, values.grown(on_ellipses * (beyond + a.nearby.im.largest_magnitude())), on_block * a.remainder,
      allowed_growth > most_growth ? on_ellipses / std::max(on_block, std::numeric_limits<double>::min()) : 1};
  return result.remainder <= values.radius() ? result : broken(values);
}

/// The mean-value form of a function's range, intersected with a range that is known.
inline interval by_mean_value(const interval& a, const auto& function, double slope, const interval& known) {
  if (!std::isfinite(a.width()) || !std::isfinite(slope)) return everything;
  return meet(exactly(function(a.centre())) + within(slope * a.width() / 2 + 1e-14 * known.largest_magnitude()), known);
}

/// Encloses a choice between two formulas. It is smooth only if one of them holds on the whole block.
inline enclosure either(bool surely_first, const enclosure& first, bool surely_second, const enclosure& second,
                        const rectangle& values) {
  if (surely_first) return first;
  return surely_second ? second : broken(values);
}

inline enclosure maximum(const enclosure& a, const enclosure& b) {
  const interval& p = a.block.re;
  const interval& q = b.block.re;
  if (!a.block.is_finite() || !b.block.is_finite()) return broken({everything});
  return either(p.lower >= q.upper, a, q.lower >= p.upper, b,
                {{std::max(p.lower, q.lower), std::max(p.upper, q.upper)}});
}

/// Encloses the indicator of a < b, or of a <= b.
inline enclosure comparison(const enclosure& a, const enclosure& b, bool or_equal) {
  if (!a.block.is_finite() || !b.block.is_finite()) return broken({everything});
  const interval& p = a.block.re;
  const interval& q = b.block.re;
  return either(or_equal ? p.upper <= q.lower : p.upper < q.lower, constant(1),
                or_equal ? p.lower > q.upper : p.lower >= q.upper, constant(0), {{0, 1}});
}

inline enclosure reciprocal(const enclosure& a) {
  return analytic(a, [](const rectangle& z) { return reciprocal(z); });
}
inline enclosure log(const enclosure& a) {
  return analytic(a, [](const rectangle& z) { return log(z); });
}

/// The exponential of a complex formula is a wave too.
inline enclosure exp(const enclosure& a) {
  const auto function = [](const rectangle& z) { return exp(z); };
  if (a.block.is_real()) return analytic(a, function);
  const enclosure angle = imaginary_part(a);
  const double of_wave = std::min(std::exp(angle.nearby.im.width() / 2), most_wave_growth);
  return analytic(a, function, a.block.re.width() < 1 ? of_wave : std::sqrt(of_wave));
}

inline enclosure square(const enclosure& a) {
  enclosure result = analytic(
      a, [](const rectangle& z) { return square(z); }, std::min(a.wave_growth * a.wave_growth, most_wave_growth));
  if (a.block.is_real() && result.remainder < result.block.radius())
    result.root_height = a.nearby.im.largest_magnitude();
  return result;
}

/// A Euclidean norm moves off the real axis by no more than its vector does, which rectangles alone do not show.
inline enclosure sqrt(const enclosure& a) {
  enclosure result = analytic(a, [](const rectangle& z) { return sqrt(z); });
  result.nearby.im = meet(result.nearby.im, within(a.root_height));
  return result;
}

inline enclosure abs(const enclosure& a) {
  if (!a.block.is_real()) return sqrt(square(real_part(a)) + square(imaginary_part(a)));
  return either(a.block.re.lower >= 0, a, a.block.re.upper <= 0, -a, {magnitudes(a.block.re)});
}

}  // namespace swallowtail::detail::intervals
