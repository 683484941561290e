#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>

#include <swallowtail/numerics/bessel_table.hpp>
#include <swallowtail/numerics/complex_bessel.hpp>
#include <swallowtail/simd/double_double.hpp>
#include <swallowtail/simd/elementary.hpp>
#include <swallowtail/simd/special.hpp>

/// Bessel functions of a real order from -100 to 100, on a double and on a batch of doubles. Results that would be
/// subnormal may be zero.
namespace swallowtail::detail::inline SWALLOWTAIL_ISA::math {
SWALLOWTAIL_BEGIN_INTRINSICS

using lane_rows = std::array<const double*, lanes<double>>;

/// Loads the numbers `at` and `at + 1` of each lane's row. Loads of pairs are faster than gathers.
SWALLOWTAIL_INLINE std::array<batch<double>, 2> load_columns(const lane_rows& rows, std::size_t at) {
#if defined(__AVX__)
  const auto two_rows = [&](std::size_t lane) {
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_load_pd(rows[lane] + at)), _mm_load_pd(rows[lane + 2] + at),
                                1);
  };
#if defined(__AVX512F__)
  const __m512d even = _mm512_insertf64x4(_mm512_castpd256_pd512(two_rows(0)), two_rows(4), 1);
  const __m512d odd = _mm512_insertf64x4(_mm512_castpd256_pd512(two_rows(1)), two_rows(5), 1);
  return {_mm512_unpacklo_pd(even, odd), _mm512_unpackhi_pd(even, odd)};
#else
  const __m256d even = two_rows(0);
  const __m256d odd = two_rows(1);
  return {_mm256_unpacklo_pd(even, odd), _mm256_unpackhi_pd(even, odd)};
#endif
#else
  std::array<std::array<double, lanes<double>>, 2> columns;
  SWALLOWTAIL_UNROLL
  for (std::size_t lane = 0; lane < lanes<double>; ++lane) {
    columns[0][lane] = rows[lane][at];
    columns[1][lane] = rows[lane][at + 1];
  }
  return {load(columns[0].data()), load(columns[1].data())};
#endif
}

/// Evaluates the piecewise polynomials, which cover tabulated_from <= t < far_from.
SWALLOWTAIL_INLINE batch<double> bessel_from_pieces(const bessel_table& table, const batch<double>& t) {
  using vector = batch<double>;
  using bits = batch<std::uint64_t>;
  // Adding 2^52 leaves floor(t) in the lowest bits. A whole t may fall to the piece that ends there.
  const bits linear = bits_of((t - 0.5) + 0x1p52) - bits_of(vector(0x1p52)) + bits(table.linear_offset);
  const bits logarithmic = (bits_of(t) >> table.shift) - bits(table.first_key);
  const auto indices =
      lanes_of(bits_of(xsimd::select(t < vector(table.linear_from), from_bits(logarithmic), from_bits(linear))));
  lane_rows rows;
  SWALLOWTAIL_UNROLL
  for (std::size_t lane = 0; lane < lanes<double>; ++lane) {
    const bessel_piece* piece = __atomic_load_n(table.pieces + indices[lane], __ATOMIC_ACQUIRE);
    if (piece == nullptr) [[unlikely]]
      piece = make_bessel_piece(table, indices[lane]);
    rows[lane] = piece->numbers.data();
  }

  const auto [centre, scale] = load_columns(rows, 0);
  const vector x = t - centre;
  const vector square = x * x;
  auto [even, odd] = load_columns(rows, bessel_piece::terms);
  SWALLOWTAIL_UNROLL
  for (std::size_t at = bessel_piece::terms - 2; at > 0; at -= 2) {
    const auto next = load_columns(rows, at);
    even = multiply_add(even, square, next[0]);
    odd = multiply_add(odd, square, next[1]);
  }
  return scale * multiply_add(odd, x, even);
}

/// Up to this angle, `reduced_turns` is accurate to rounding.
inline constexpr double greatest_reduced_phase = 0x1p50;

/// (J + i Y) exp(-i t) cis2pi(turns) by modulus and phase, for far_from <= t.
SWALLOWTAIL_INLINE split_complex<batch<double>> hankel_far(const bessel_table& table, const batch<double>& t,
                                                           const batch<double>& turns) {
  using vector = batch<double>;
  const vector inverse = 1.0 / t;  // It is rounded once, since the phase lag may be a dozen radians.
  const vector square = inverse * inverse;
  const vector lag = multiply_add(inverse, paired_horner(square, table.phase), vector(table.phase_shift));
  return (paired_horner(square, table.amplitude) * math::sqrt(inverse)) * math::cis2pi(turns + lag);
}

/// Fills in the NaNs of `value` for t >= 0: at zero, and one at a time at the extremes that the table leaves out.
[[gnu::noinline]] inline batch<double> complete_bessel(const bessel_table& table, const batch<double>& t,
                                                       const batch<double>& value) {
  const batch<double> zero(0.0);
  const batch<double> with_zero = xsimd::select(t == zero, batch<double>(table.at_zero), value);
  if (!xsimd::any(t > zero && xsimd::isnan(value))) return with_zero;
  const auto arguments = lanes_of(t);
  auto values = lanes_of(with_zero);
  for (std::size_t lane = 0; lane < lanes<double>; ++lane) {
    const bool missing = arguments[lane] > 0 && __builtin_isnan(values[lane]) != 0;
    if (missing) values[lane] = bessel_value(table.kind, table.nu, arguments[lane]);
  }
  return load(values.data());
}

/// The result is NaN for t < 0. `far` holds the values of the lanes that lie beyond the pieces.
inline batch<double> bessel_given_far(const bessel_table& table, const batch<double>& t, const batch<double>& far) {
  using vector = batch<double>;
  const auto is_near = t >= vector(bessel_table::tabulated_from) && t < vector(table.far_from);
  vector value = far;
  if (xsimd::any(is_near)) {
    value = xsimd::select(is_near, bessel_from_pieces(table, xsimd::select(is_near, t, vector(1.0))), far);
  }
  return xsimd::any(xsimd::isnan(value)) ? complete_bessel(table, t, value) : value;
}

/// J + i Y in the lanes where `hankel_far` and the reduction hold, and NaN in the others.
SWALLOWTAIL_INLINE split_complex<batch<double>> hankel_where_far(const bessel_table& table, const batch<double>& t) {
  using vector = batch<double>;
  const vector undefined(std::numeric_limits<double>::quiet_NaN());
  const auto is_far = t >= vector(table.far_from) && t < vector(greatest_reduced_phase);
  if (!xsimd::any(is_far)) return {undefined, undefined};
  const vector far = xsimd::select(is_far, t, undefined);
  return hankel_far(table, far, reduced_turns(far));
}

SWALLOWTAIL_INLINE batch<double> decaying_bessel(const bessel_table& table, const batch<double>& t) {
  using vector = batch<double>;
  const vector undefined(std::numeric_limits<double>::quiet_NaN());
  return bessel_given_far(table, t, xsimd::select(t >= vector(table.far_from), vector(0.0), undefined));
}

inline batch<double> reflected_bessel(double nu, const batch<double>& t, double of_j, double of_y);

/// The argument may be negative if the order is a whole number.
inline batch<double> bessel_j(double nu, const batch<double>& t) {
  if (nu < 0) return reflected_bessel(-nu, t, reflection_of(nu).re, -reflection_of(nu).im);
  const bessel_table& table = bessel_table_for(bessel_kind::j, nu);
  const batch<double> size = math::abs(t);
  const batch<double> value = bessel_given_far(table, size, hankel_where_far(table, size).re);
  return xsimd::select(t < batch<double>(0.0), value * table.reflection, value);
}

inline batch<double> bessel_y(double nu, const batch<double>& t) {
  if (nu < 0) return reflected_bessel(-nu, t, reflection_of(nu).im, reflection_of(nu).re);
  const bessel_table& table = bessel_table_for(bessel_kind::y, nu);
  return bessel_given_far(table, t, hankel_where_far(table, t).im);
}

/// A combination of J and Y. One whose weight is zero is left out, since it may not be finite.
inline batch<double> reflected_bessel(double nu, const batch<double>& t, double of_j, double of_y) {
  if (of_y == 0) return of_j * bessel_j(nu, t);
  return of_j == 0 ? of_y * bessel_y(nu, t) : of_j * bessel_j(nu, t) + of_y * bessel_y(nu, t);
}

/// J + i Y. Both parts are NaN for t < 0.
inline split_complex<batch<double>> hankel1(double nu, const batch<double>& t) {
  if (nu < 0) return {bessel_j(nu, t), bessel_y(nu, t)};
  const bessel_table& j = bessel_table_for(bessel_kind::j, nu);
  const split_complex<batch<double>> far = hankel_where_far(j, t);
  if (!xsimd::any(xsimd::isnan(far.re))) return far;
  return {bessel_given_far(j, t, far.re), bessel_given_far(bessel_table_for(bessel_kind::y, nu), t, far.im)};
}

/// An amplitude that varies slowly, and whose product with exp(i t) has J as its real part. It is (J + i Y) exp(-i t)
/// from `envelope_start` on, and J exp(-i t) before that, where Y would be far larger than J.
inline split_complex<batch<double>> bessel_envelope(double nu, const batch<double>& t) {
  using vector = batch<double>;
  const bessel_table& table = bessel_table_for(bessel_kind::j, nu);
  const vector size = math::abs(t);
  const auto is_far = size >= vector(table.far_from);
  split_complex<vector> value{vector(0.0), vector(0.0)};
  if (xsimd::any(is_far)) value = hankel_far(table, size, vector(0.0));
  if (!xsimd::all(is_far)) {
    const vector near = xsimd::select(is_far, vector(1.0), size);
    const vector undefined(std::numeric_limits<double>::quiet_NaN());
    const auto has_y = near >= vector(envelope_start(nu));
    split_complex<vector> whole{bessel_given_far(table, near, undefined), vector(0.0)};
    if (xsimd::any(has_y))
      whole.im =
          xsimd::select(has_y, bessel_given_far(bessel_table_for(bessel_kind::y, nu), near, undefined), whole.im);
    value = math::select(is_far, value, whole * math::cis2pi(-reduced_turns(near)));
  }
  return math::select(t < vector(0.0), conjugate_of(value) * vector(table.reflection), value);
}

inline batch<double> bessel_k(double nu, const batch<double>& t) {
  return decaying_bessel(bessel_table_for(bessel_kind::k, __builtin_fabs(nu)), t);
}

/// 2^(1 - nu) / Gamma(nu) t^nu K_nu(t), for nu > 0. It is 1 at t = 0.
inline batch<double> matern(double nu, const batch<double>& t) {
  return decaying_bessel(bessel_table_for(bessel_kind::matern, nu), t);
}

template <Lanes T>
split_complex<T> bessel_k(double nu, const split_complex<T>& z) {
  return lane_by_lane(z, [nu](std::complex<double> one) {
    const complex_value value = complex_bessel_k(nu, {one.real(), one.imag()});
    return std::complex(value.re, value.im);
  });
}

template <Lanes T>
split_complex<T> hankel1(double nu, const split_complex<T>& z) {
  return lane_by_lane(z, [nu](std::complex<double> one) {
    const complex_value value = complex_hankel1(nu, {one.real(), one.imag()});
    return std::complex(value.re, value.im);
  });
}

// One number goes through a batch too: that is far faster than Boost.Math, and gives the same value as a lane.

inline double bessel_j(double nu, double t) { return lanes_of(bessel_j(nu, batch<double>(t)))[0]; }
inline double bessel_y(double nu, double t) { return lanes_of(bessel_y(nu, batch<double>(t)))[0]; }
inline double bessel_k(double nu, double t) { return lanes_of(bessel_k(nu, batch<double>(t)))[0]; }
inline double matern(double nu, double t) { return lanes_of(matern(nu, batch<double>(t)))[0]; }
inline split_complex<double> bessel_envelope(double nu, double t) {
  const split_complex<batch<double>> value = bessel_envelope(nu, batch<double>(t));
  return {lanes_of(value.re)[0], lanes_of(value.im)[0]};
}
inline split_complex<double> hankel1(double nu, double t) {
  const split_complex<batch<double>> value = hankel1(nu, batch<double>(t));
  return {lanes_of(value.re)[0], lanes_of(value.im)[0]};
}

SWALLOWTAIL_END_INTRINSICS
}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA::math
