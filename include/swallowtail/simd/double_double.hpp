#pragma once

#include <bit>
#include <cstdint>
#include <limits>
#include <numbers>

#include <swallowtail/simd/elementary.hpp>
#include <swallowtail/simd/fits.hpp>

/// Batches with more digits than a double has, for exponents and phases: their absolute error is what counts.
namespace swallowtail::detail::inline SWALLOWTAIL_ISA::math {
SWALLOWTAIL_BEGIN_INTRINSICS

/// high + low, with low far smaller.
struct double_double {
  batch<double> high;
  batch<double> low;
};

SWALLOWTAIL_INLINE batch<std::uint64_t> bits_of(const batch<double>& t) {
  return std::bit_cast<batch<std::uint64_t>>(t);
}

SWALLOWTAIL_INLINE batch<double> from_bits(const batch<std::uint64_t>& bits) {
  return std::bit_cast<batch<double>>(bits);
}

/// Dekker's exact sum, for |a| >= |b| or a = 0.
SWALLOWTAIL_INLINE double_double fast_two_sum(const batch<double>& a, const batch<double>& b) {
  const batch<double> sum = a + b;
  return {sum, b - (sum - a)};
}

/// The product and its rounding error.
SWALLOWTAIL_INLINE double_double two_product(const batch<double>& a, const batch<double>& b) {
  const batch<double> product = a * b;
#if defined(__FMA__) || defined(__AVX512F__) || defined(__aarch64__)
  return {product, multiply_add(a, b, -product)};
#else
  // Dekker's product. A mask splits the factors where Veltkamp's multiplication could overflow.
  const batch<std::uint64_t> leading_half(~std::uint64_t{0} << 27);
  const batch<double> a_high = from_bits(bits_of(a) & leading_half);
  const batch<double> b_high = from_bits(bits_of(b) & leading_half);
  const batch<double> a_low = a - a_high;
  const batch<double> b_low = b - b_high;
  return {product, (((a_high * b_high - product) + a_high * b_low) + a_low * b_high) + a_low * b_low};
#endif
}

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
  const double_double sf = two_product(s, f);
  const vector s_low = (((f - (s + s)) - sf.high) - sf.low) * inverse;

  // 2 s^3 / 3 is up to 1% of the sum, so it needs its low part too.
  constexpr double two_thirds = 2.0 / 3;
  constexpr double two_thirds_low = 0x1p-53 / 3;
  const double_double square = two_product(s, s);
  const double_double cube = two_product(square.high, s);
  const double_double cubic = two_product(cube.high, vector(two_thirds));
  const vector tail = multiply_add(square.high, horner(square.high, fits::atanh_tail), vector(two_thirds_low));
  const vector slope = horner(square.high, std::array{2.0, 2.0, 2.0});
  const vector rest = cube.high * tail + (cubic.low + two_thirds * (cube.low + square.low * s) + s_low * slope);

  // The high part of log(2) has 32 bits, so that its product with k is exact.
  constexpr double log2_high = 0x1.62e42feep-1;
  constexpr double log2_low = 0x1.a39ef35793c76p-33;
  const double_double first = fast_two_sum(k * log2_high, s + s);
  const double_double second = fast_two_sum(first.high, cubic.high);
  const double_double sum = fast_two_sum(second.high, (first.low + second.low) + (rest + k * log2_low));
  const vector high = xsimd::select(t == vector(0.0), vector(-infinity), sum.high);
  return {xsimd::select(t < vector(infinity), high, t), sum.low};
}

/// t / (2 pi) less a whole number, with an absolute error near 2^-54 + 2^-107 |t|.
SWALLOWTAIL_INLINE batch<double> reduced_turns(const batch<double>& t) {
  constexpr double turns_per_radian_low = -0x1.6b01ec5417056p-57;  // 1 / (2 pi) - turns_per_radian
  const double_double turns = two_product(t, batch<double>(turns_per_radian));
  return centred_fraction(turns.high) + multiply_add(t, batch<double>(turns_per_radian_low), turns.low);
}

SWALLOWTAIL_END_INTRINSICS
}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA::math
