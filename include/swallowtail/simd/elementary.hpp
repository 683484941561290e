#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numbers>

#include <swallowtail/simd/batch.hpp>
#include <swallowtail/simd/fits.hpp>
#include <swallowtail/simd/split_complex.hpp>

/// Elementary functions on a double, a batch of doubles, and complex numbers of either.
namespace swallowtail::detail::inline SWALLOWTAIL_ISA::math {
SWALLOWTAIL_BEGIN_INTRINSICS

template <class T>
concept Lanes = std::same_as<T, double> || std::same_as<T, batch<double>>;

/// Complex exponentials may also be evaluated in float.
template <class T>
concept WaveLanes = Lanes<T> || std::same_as<T, batch<float>>;

template <class T, class Coefficient, std::size_t Count>
SWALLOWTAIL_INLINE T horner(const T& t, const std::array<Coefficient, Count>& ascending) {
  T sum(ascending[Count - 1]);
  SWALLOWTAIL_UNROLL
  for (std::size_t k = 2; k <= Count; ++k) sum = multiply_add(sum, t, T(ascending[Count - k]));
  return sum;
}

/// The signed distance from the nearest whole number, which is exact.
template <WaveLanes T>
SWALLOWTAIL_INLINE T centred_fraction(const T& t) {
  using std::nearbyint;
  return t - nearbyint(t);
}

/// exp(2 pi i r) for |r| <= 1/2, as the square of exp(i pi r), which has no quadrants to tell apart.
template <class Fit, WaveLanes T>
SWALLOWTAIL_INLINE split_complex<T> cis2pi_near_zero(const T& r) {
  const T s = r * horner(r * r, Fit::sine);
  const T c = horner(r * r, Fit::cosine);
  const T twice_s = s + s;
  return {T(1.0) - twice_s * s, twice_s * c};
}

/// exp(2 pi i turns). The reduction is exact at any size.
template <class Fit, Lanes T>
SWALLOWTAIL_INLINE split_complex<T> cis2pi_by(const T& turns) {
  return cis2pi_near_zero<Fit>(centred_fraction(turns));
}

template <Lanes T>
SWALLOWTAIL_INLINE split_complex<T> cis2pi(const T& turns) {
  return cis2pi_by<fits::exact_wave>(turns);
}

template <Lanes T>
SWALLOWTAIL_INLINE T sqrt(const T& t) {
  using std::sqrt;
  return sqrt(t);
}

template <Lanes T>
SWALLOWTAIL_INLINE T inverse_sqrt(const T& t) {
  return T(1.0) / math::sqrt(t);
}

/// log(2^k m) = k log 2 + 2 atanh((m - 1) / (m + 1)), for positive normal floats and sqrt(1/2) <= m < sqrt(2). The log
/// of xsimd 8.1 does not compile for AVX-512 without optimisation.
SWALLOWTAIL_INLINE batch<float> log_of_normal(const batch<float>& t) {
  using vector = batch<float>;
  using bits = batch<std::uint32_t>;
  constexpr int mantissa_bits = 23;
  constexpr auto root_half = std::bit_cast<std::uint32_t>(std::numbers::sqrt2_v<float> / 2);
  const bits moved = std::bit_cast<bits>(t) + bits(std::bit_cast<std::uint32_t>(1.0F) - root_half);
  const vector k =
      std::bit_cast<vector>((moved >> mantissa_bits) | std::bit_cast<bits>(vector(0x1p23F))) - (0x1p23F + 127);
  const auto m = std::bit_cast<vector>((moved & bits((1U << mantissa_bits) - 1)) + bits(root_half));
  const vector z = (m - 1.0F) / (m + 1.0F);
  const vector series = horner(z * z, std::array{2.0F, 2.0F / 3, 2.0F / 5, 2.0F / 7, 2.0F / 9});
  return multiply_add(k, vector(std::numbers::ln2_v<float>), z * series);
}

SWALLOWTAIL_INLINE double exp(double t) { return std::exp(t); }

/// t - n log(2), without the rounding of the product.
SWALLOWTAIL_INLINE batch<double> less_log2_times(const batch<double>& n, const batch<double>& t) {
  constexpr double log2_high = 0x1.62e42feep-1;
  constexpr double log2_low = 0x1.a39ef35793c76p-33;
  return multiply_add(n, batch<double>(-log2_low), multiply_add(n, batch<double>(-log2_high), t));
}

// On batches, exp is infinite above the first bound and zero below the second, since subnormal results are slow.
inline constexpr double greatest_exponent = 710;
inline constexpr double least_exponent = -708;

#if defined(__AVX512F__)
// The divider is several times slower than a 14-bit estimate y and one step of the series of (1 - e)^(-1/2), with
// e = 1 - t y^2. The step makes NaN of 0 and infinity, which the table of vfixupimm puts right.

SWALLOWTAIL_INLINE batch<double> refine_root(const batch<double>& root, const batch<double>& t,
                                             const batch<double>& estimate, long long table) {
  const batch<double> e = batch<double>(1.0) - (t * estimate) * estimate;
  const batch<double> refined = root + (root * e) * horner(e, std::array{0.5, 0.375, 0.3125});
  return _mm512_fixupimm_pd(refined, t, _mm512_set1_epi64(table), 0);
}

SWALLOWTAIL_INLINE batch<double> sqrt(const batch<double>& t) {
  constexpr long long keep_zero_and_infinity = 0x100100;
  const batch<double> estimate = _mm512_rsqrt14_pd(t);
  return refine_root(t * estimate, t, estimate, keep_zero_and_infinity);
}

SWALLOWTAIL_INLINE batch<double> inverse_sqrt(const batch<double>& t) {
  constexpr long long swap_zero_and_infinity = 0x800500;
  const batch<double> estimate = _mm512_rsqrt14_pd(t);
  return refine_root(estimate, t, estimate, swap_zero_and_infinity);
}

/// 2^n exp(r), with n in sixteenths and |r| <= log(2) / 32. The fraction of n picks from a table in two registers.
SWALLOWTAIL_INLINE batch<double> exp(const batch<double>& t) {
  using vector = batch<double>;

  // Adding this rounds to sixteenths, and leaves their count in the lowest bits.
  constexpr double shifter = 0x1.8p48;
  // vminpd returns its second operand for a NaN, which so passes through.
  const vector bounded = _mm512_min_pd(vector(greatest_exponent), t);
  const vector shifted = multiply_add(bounded, vector(std::numbers::log2e), vector(shifter));
  const vector n = shifted - shifter;
  const vector r = less_log2_times(n, bounded);
  const vector power = _mm512_permutex2var_pd(load(fits::exp_sixteenths.data()), _mm512_castpd_si512(shifted),
                                              load(&fits::exp_sixteenths[8]));
  const __mmask8 normal = _mm512_cmp_pd_mask(t, vector(least_exponent), _CMP_NLT_UQ);
  return _mm512_maskz_scalef_pd(normal, multiply_add(power * r, horner(r, fits::exp_series), power), n);
}
#else
/// 2^n exp(r), with |r| <= log(2) / 2. The exp of xsimd is slower: it divides, and converts n lane by lane.
SWALLOWTAIL_INLINE batch<double> exp(const batch<double>& t) {
  using vector = batch<double>;

  // Adding this rounds to n, and leaves the biased exponent of 2^(n - 1) in the lowest bits. 2^n itself may overflow.
  constexpr double shifter = 0x1.8p52 + 1022;
  constexpr int mantissa_bits = 52;
  const vector bounded = xsimd::select(t > vector(greatest_exponent), vector(greatest_exponent), t);
  const vector shifted = multiply_add(bounded, vector(std::numbers::log2e), vector(shifter));
  const vector r = less_log2_times(shifted - shifter, bounded);
  const vector square = r * r;
  // The even and the odd terms make two short chains.
  const vector less_one =
      multiply_add(square, multiply_add(r, horner(square, fits::exp_odd), horner(square, fits::exp_even)), r);
  const auto half_power = std::bit_cast<vector>(std::bit_cast<batch<std::uint64_t>>(shifted) << mantissa_bits);
  return xsimd::select(t < vector(least_exponent), vector(0.0),
                       multiply_add(less_one, vector(2.0), vector(2.0)) * half_power);
}
#endif

/// 1 / sqrt(t) for a positive and normal t, to within 1.2e-8.
SWALLOWTAIL_INLINE batch<double> rough_inverse_sqrt(const batch<double>& t) {
#if defined(__AVX512F__)
  const batch<double> estimate = _mm512_rsqrt14_pd(t);
  return (estimate * -0.5) * multiply_add(t * estimate, estimate, batch<double>(-3.0));
#else
  // Division would be the bottleneck. Halving and negating the bits of t gives a first guess to within 3%.
  using bits = batch<std::uint64_t>;
  const auto estimate = std::bit_cast<batch<double>>(bits(fits::root_offset) - (std::bit_cast<bits>(t) >> 1));
  return estimate * horner(t * estimate * estimate, fits::root_correction);
#endif
}

/// sqrt(t), to within 1.2e-8. Up to AVX2 the exact instruction keeps pace with the rest of a loop.
SWALLOWTAIL_INLINE batch<double> rough_sqrt(const batch<double>& t) {
#if defined(__AVX512F__)
  return t * rough_inverse_sqrt(t);
#else
  return xsimd::sqrt(t);
#endif
}

/// In float the result is accurate to a few units in the last place.
SWALLOWTAIL_INLINE batch<float> rough_inverse_sqrt(const batch<float>& t) {
#if defined(__AVX512F__)
  const batch<float> estimate = _mm512_rsqrt14_ps(t);
  return (estimate * -0.5F) * multiply_add(t * estimate, estimate, batch<float>(-3.0F));
#elif defined(__AVX__)
  const batch<float> estimate = _mm256_rsqrt_ps(t);
  return multiply_add(estimate * -0.5F, multiply_add(t * estimate, estimate, batch<float>(-1.0F)), estimate);
#else
  return 1.0F / xsimd::sqrt(t);
#endif
}

SWALLOWTAIL_INLINE double log(double t) { return std::log(t); }

/// The log of xsimd is wrong for subnormal numbers, so those are scaled up first.
template <std::same_as<batch<double>> Vector>
SWALLOWTAIL_INLINE Vector log(const Vector& t) {
  const auto subnormal = t < Vector(std::numeric_limits<double>::min());
  return xsimd::log(xsimd::select(subnormal, t * 0x1p54, t)) -
         xsimd::select(subnormal, Vector(54 * std::numbers::ln2), Vector(0.0));
}

/// `first` in the lanes where the mask holds, and else `second`.
template <class Mask, class First, class Second>
SWALLOWTAIL_INLINE auto select(const Mask& mask, const First& first, const Second& second) {
  if constexpr (is_split_complex<First> || is_split_complex<Second>) {
    using part = decltype(real_part_of(first));
    return split_complex<part>{math::select(mask, real_part_of(first), real_part_of(second)),
                               math::select(mask, imaginary_part_of(first), imaginary_part_of(second))};
  } else if constexpr (std::same_as<First, double>) {
    return mask ? first : second;
  } else {
    return xsimd::select(mask, first, second);
  }
}

/// Returns the value, or NaN where `tested` is NaN, so that a choice hides no argument outside its domain.
template <Lanes T, class Value>
SWALLOWTAIL_INLINE Value unless_nan(const T& tested, const Value& value) {
  return math::select(tested == tested, value, tested);  // NOLINT(misc-redundant-expression)
}

/// Applies a scalar function to each lane. It serves rare cases, so it is not inlined.
template <class Function>
[[gnu::noinline]] batch<double> lane_by_lane(const batch<double>& t, const Function& function) {
  auto values = lanes_of(t);
  for (double& value : values) value = function(value);
  return load(values.data());
}

/// sin(t + pi shift), for a shift of 0 or 1/2, by Cody and Waite's reduction. Pi is in pieces of 26 bits at most, whose
/// products with the count of half turns are exact up to `largest_reduced_angle`.
SWALLOWTAIL_INLINE batch<double> shifted_sine(const batch<double>& t, double shift) {
  using vector = batch<double>;
  constexpr std::array pi_pieces{0x3243f6ap-24, 0x8885a3p-48, 0x08d313p-72, 0x198a2e03707344p-128};
  const vector n = xsimd::nearbyint(t * std::numbers::inv_pi + shift);
  vector rest = t;
  SWALLOWTAIL_UNROLL
  for (const double piece : pi_pieces) rest = multiply_add(n - shift, vector(-piece), rest);
  const vector sign = 1.0 - 4.0 * xsimd::abs(centred_fraction(vector(n * 0.5)));
  const vector r = rest * std::numbers::inv_pi;
  return (sign * r) * horner(vector(r * r), fits::exact_wave::sine);
}

inline constexpr double largest_reduced_angle = 0x1p27;

SWALLOWTAIL_INLINE double sin(double t) { return std::sin(t); }
SWALLOWTAIL_INLINE double cos(double t) { return std::cos(t); }

SWALLOWTAIL_INLINE batch<double> sin(const batch<double>& t) {
  if (xsimd::any(xsimd::abs(t) > batch<double>(largest_reduced_angle)))
    return lane_by_lane(t, [](double one) { return std::sin(one); });
  return shifted_sine(t, 0);
}

SWALLOWTAIL_INLINE batch<double> cos(const batch<double>& t) {
  if (xsimd::any(xsimd::abs(t) > batch<double>(largest_reduced_angle)))
    return lane_by_lane(t, [](double one) { return std::cos(one); });
  return shifted_sine(t, 0.5);
}

template <Lanes T>
SWALLOWTAIL_INLINE T abs(const T& t) {
  using std::abs;
  return abs(t);
}

/// Whole and half powers are products, which are faster and take negative bases.
template <class T>
T whole_power(T base, unsigned exponent) {
  for (; exponent % 2 == 0; exponent /= 2) base = base * base;
  T result = base;
  while ((exponent /= 2) != 0) {
    base = base * base;
    if (exponent % 2 == 1) result = result * base;
  }
  return result;
}

inline constexpr double largest_whole_power = 64;
/// The rounding of a fourth root grows with its power, and past this one would pass that of exp and log.
inline constexpr double largest_quarter_power = 2;

template <Lanes T>
T pow(const T& base, double exponent) {
  const double size = std::abs(exponent);
  if (size == 0) return T(1.0);
  if (size <= largest_whole_power && size == std::floor(size)) {
    return whole_power(exponent < 0 ? T(1.0) / base : base, static_cast<unsigned>(size));
  }
  if (size <= largest_whole_power && 2 * size == std::floor(2 * size)) {
    return whole_power(exponent < 0 ? math::inverse_sqrt(base) : math::sqrt(base), static_cast<unsigned>(2 * size));
  }
  if (size <= largest_quarter_power && 4 * size == std::floor(4 * size)) {
    const T root = math::sqrt(base);
    return whole_power(exponent < 0 ? math::inverse_sqrt(root) : math::sqrt(root), static_cast<unsigned>(4 * size));
  }
  if constexpr (std::same_as<T, double>) {
    return std::pow(base, exponent);
  } else {
    if (size != std::floor(size)) return math::exp(exponent * math::log(base));
    return lane_by_lane(base, [exponent](double one) { return std::pow(one, exponent); });
  }
}

/// Complex functions with a branch cut go lane by lane through the standard library, which knows its corner cases.
template <Lanes T, class Function>
split_complex<T> lane_by_lane(const split_complex<T>& z, const Function& function) {
  if constexpr (std::same_as<T, double>) {
    const std::complex<double> value = function(std::complex(z.re, z.im));
    return {value.real(), value.imag()};
  } else {
    auto re = lanes_of(z.re);
    auto im = lanes_of(z.im);
    for (std::size_t lane = 0; lane < lanes<double>; ++lane) {
      const std::complex<double> value = function(std::complex(re[lane], im[lane]));
      re[lane] = value.real();
      im[lane] = value.imag();
    }
    return {load(re.data()), load(im.data())};
  }
}

inline constexpr double turns_per_radian = std::numbers::inv_pi / 2;

template <Lanes T>
SWALLOWTAIL_INLINE split_complex<T> exp(const split_complex<T>& z) {
  return math::exp(z.re) * math::cis2pi(T(z.im * turns_per_radian));
}

template <Lanes T>
SWALLOWTAIL_INLINE split_complex<T> cis2pi(const split_complex<T>& z) {
  return math::exp(T(z.im * (-2 * std::numbers::pi))) * math::cis2pi(z.re);
}

template <Lanes T>
T abs(const split_complex<T>& z) {
  using std::hypot;
  return hypot(z.re, z.im);
}

template <Lanes T>
split_complex<T> sqrt(const split_complex<T>& z) {
  // This and pow are spelled out, since libc++'s stay out of line and would be shared between instruction sets.
  return lane_by_lane(z, [](std::complex<double> value) {
    const double larger = std::sqrt(std::abs(value.real()) / 2 + std::hypot(value.real(), value.imag()) / 2);
    const double smaller = larger == 0 ? 0 : std::abs(value.imag()) / (2 * larger);
    const bool is_left = value.real() < 0;
    return std::complex(is_left ? smaller : larger, std::copysign(is_left ? larger : smaller, value.imag()));
  });
}

template <Lanes T>
split_complex<T> log(const split_complex<T>& z) {
  return lane_by_lane(z, [](std::complex<double> value) { return std::log(value); });
}

template <Lanes T>
split_complex<T> sin(const split_complex<T>& z) {
  return lane_by_lane(z, [](std::complex<double> value) { return std::sin(value); });
}

template <Lanes T>
split_complex<T> cos(const split_complex<T>& z) {
  return lane_by_lane(z, [](std::complex<double> value) { return std::cos(value); });
}

template <Lanes T>
split_complex<T> pow(const split_complex<T>& base, double exponent) {
  const double size = std::abs(exponent);
  if (size == 0) return {T(1.0), T(0.0)};
  if (size <= largest_whole_power && size == std::floor(size)) {
    return whole_power(exponent < 0 ? T(1.0) / base : base, static_cast<unsigned>(size));
  }
  return lane_by_lane(base, [exponent](std::complex<double> value) {
    const double size = std::pow(std::hypot(value.real(), value.imag()), exponent);
    const double angle = exponent * std::atan2(value.imag(), value.real());
    return std::complex(size * std::cos(angle), size * std::sin(angle));
  });
}

SWALLOWTAIL_END_INTRINSICS
}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA::math
