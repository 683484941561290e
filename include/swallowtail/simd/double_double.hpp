#pragma once

#include <bit>
#include <cstdint>
#include <limits>
#include <numbers>

#include <swallowtail/numerics/extended.hpp>
#include <swallowtail/simd/elementary.hpp>
#include <swallowtail/simd/fits.hpp>

/// Double-double logarithms and phases on batches. Exponents and phases need them, since their absolute error counts.
namespace swallowtail::detail::inline SWALLOWTAIL_ISA::math {
SWALLOWTAIL_BEGIN_INTRINSICS

SWALLOWTAIL_INLINE batch<std::uint64_t> bits_of(const batch<double>& t) {
  return std::bit_cast<batch<std::uint64_t>>(t);
}

SWALLOWTAIL_INLINE batch<double> from_bits(const batch<std::uint64_t>& bits) {
  return std::bit_cast<batch<double>>(bits);
}

struct batch_of_doubles {
  using type = batch<double>;
  SWALLOWTAIL_INLINE static type fused(const type& a, const type& b, const type& c) { return multiply_add(a, b, c); }
  SWALLOWTAIL_INLINE static type masked(const type& a, std::uint64_t mask) { return from_bits(bits_of(a) & mask); }
};

using double_double = double_word<batch_of_doubles>;

/// A positive normal number as 2^exponent mantissa, with sqrt(1/2) <= mantissa < sqrt(2).
struct binary_parts {
  batch<double> exponent;
  batch<double> mantissa;
};

SWALLOWTAIL_INLINE binary_parts binary_parts_of(const batch<double>& t) {
  using bits = batch<std::uint64_t>;
  constexpr int mantissa_bits = 52;
  constexpr auto root_half = std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
  const bits moved = bits_of(t) + bits(std::bit_cast<std::uint64_t>(1.0) - root_half);
  return {from_bits((moved >> mantissa_bits) | bits_of(batch<double>(0x1p52))) - (0x1p52 + 1023),
          from_bits((moved & bits((std::uint64_t{1} << mantissa_bits) - 1)) + bits(root_half))};
}

/// log(t) for t >= 0, to about 63 bits. Where it is not finite, only the high part has a meaning.
SWALLOWTAIL_INLINE double_double extended_log(const batch<double>& t) {
  using vector = batch<double>;
  constexpr double infinity = std::numeric_limits<double>::infinity();

  // t = 2^k m
  const auto subnormal = t < vector(std::numeric_limits<double>::min());
  const auto [exponent, m] = binary_parts_of(t * xsimd::select(subnormal, vector(0x1p54), vector(1.0)));
  const vector k = exponent - xsimd::select(subnormal, vector(54.0), vector(0.0));

  // log(m) = 2 atanh(s + s_low), with s + s_low = f / (2 + f).
  const vector f = m - 1.0;
  const vector inverse = 1.0 / (m + 1.0);
  const vector s = f * inverse;
  const double_double sf = double_double::product(s, f);
  const vector s_low = (((f - (s + s)) - sf.high()) - sf.low()) * inverse;

  // 2 s^3 / 3 is up to 1% of the sum, so it needs its low part too.
  constexpr double two_thirds = 2.0 / 3;
  constexpr double two_thirds_low = 0x1p-53 / 3;
  const double_double square = double_double::product(s, s);
  const double_double cube = double_double::product(square.high(), s);
  const double_double cubic = double_double::product(cube.high(), vector(two_thirds));
  const vector tail = multiply_add(square.high(), horner(square.high(), fits::atanh_tail), vector(two_thirds_low));
  const vector slope = horner(square.high(), std::array{2.0, 2.0, 2.0});
  const vector rest = cube.high() * tail + (cubic.low() + two_thirds * (cube.low() + square.low() * s) + s_low * slope);

  // The high part of log(2) has 32 bits, so that its product with k is exact.
  constexpr double log2_high = 0x1.62e42feep-1;
  constexpr double log2_low = 0x1.a39ef35793c76p-33;
  const double_double first = double_double::fast_sum(k * log2_high, s + s);
  const double_double second = double_double::fast_sum(first.high(), cubic.high());
  const double_double sum =
      double_double::fast_sum(second.high(), (first.low() + second.low()) + (rest + k * log2_low));
  const vector high = xsimd::select(t == vector(0.0), vector(-infinity), sum.high());
  return {xsimd::select(t < vector(infinity), high, t), sum.low()};
}

/// t / (2 pi) less a whole number, with an absolute error near 2^-54 + 2^-107 |t|.
SWALLOWTAIL_INLINE batch<double> reduced_turns(const batch<double>& t) {
  constexpr double turns_per_radian_low = -0x1.6b01ec5417056p-57;  // 1 / (2 pi) - turns_per_radian
  const double_double turns = double_double::product(t, batch<double>(turns_per_radian));
  return centred_fraction(turns.high()) + multiply_add(t, batch<double>(turns_per_radian_low), turns.low());
}

SWALLOWTAIL_END_INTRINSICS
}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA::math
