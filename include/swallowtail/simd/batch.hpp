#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <type_traits>

// GCC 12 warns about the undefined vectors inside its own AVX-512 intrinsics, wherever they are inlined.
#if defined(__GNUC__) && !defined(__clang__)
#define SWALLOWTAIL_BEGIN_INTRINSICS                                                         \
  _Pragma("GCC diagnostic push") _Pragma("GCC diagnostic ignored \"-Wmaybe-uninitialized\"") \
      _Pragma("GCC diagnostic ignored \"-Wuninitialized\"")
#define SWALLOWTAIL_END_INTRINSICS _Pragma("GCC diagnostic pop")
#else
#define SWALLOWTAIL_BEGIN_INTRINSICS
#define SWALLOWTAIL_END_INTRINSICS
#endif

SWALLOWTAIL_BEGIN_INTRINSICS
#include <xsimd/xsimd.hpp>
SWALLOWTAIL_END_INTRINSICS

#include <swallowtail/support/config.hpp>

// Without optimisation GCC's blends are macros, which the general form of this function in xsimd 8 cannot call.
#if XSIMD_VERSION_MAJOR == 8 && XSIMD_WITH_AVX512BW && !defined(__OPTIMIZE__) && !defined(__clang__)
template <>
inline xsimd::batch<std::int64_t, xsimd::avx512bw> xsimd::kernel::select<xsimd::avx512bw, std::int64_t, void>(
    const batch_bool<std::int64_t, avx512bw>& chosen, const batch<std::int64_t, avx512bw>& first,
    const batch<std::int64_t, avx512bw>& second, requires_arch<avx512bw> /*architecture*/) noexcept {
  return select(chosen, first, second, avx512dq{});
}
#endif

/// All code on SIMD batches lives in this namespace, so that files which are built for different processors share none
/// of it. The compiled core names one for each of its copies of the microkernels.
#if defined(SWALLOWTAIL_ISA)
#elif defined(__AVX512DQ__)
#define SWALLOWTAIL_ISA for_avx512dq
#elif defined(__AVX512F__)
#define SWALLOWTAIL_ISA for_avx512f
#elif defined(__AVX2__)
#define SWALLOWTAIL_ISA for_avx2
#elif defined(__AVX__)
#define SWALLOWTAIL_ISA for_avx
#elif defined(__SSE4_1__)
#define SWALLOWTAIL_ISA for_sse4
#else
#define SWALLOWTAIL_ISA for_baseline
#endif
/// GCC schedules independent chains of instructions one after another unless this tells it to interleave them.
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 12
#define SWALLOWTAIL_INTERLEAVE [[gnu::optimize("schedule-insns", "sched-pressure")]]
#else
#define SWALLOWTAIL_INTERLEAVE
#endif

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {
SWALLOWTAIL_BEGIN_INTRINSICS

template <class Real>
using batch = xsimd::batch<Real>;

template <class Real>
inline constexpr std::size_t lanes = batch<Real>::size;

#if defined(__AVX512F__)
inline constexpr const char* instruction_set_name = "avx512";
#elif defined(__AVX2__)
inline constexpr const char* instruction_set_name = "avx2";
#elif defined(__AVX__)
inline constexpr const char* instruction_set_name = "avx";
#elif defined(__SSE2__)
inline constexpr const char* instruction_set_name = "sse2";
#else
inline constexpr const char* instruction_set_name = "neon";
#endif

#if defined(__AVX512F__) || defined(__aarch64__)
inline constexpr std::size_t vector_registers = 32;
#else
inline constexpr std::size_t vector_registers = 16;
#endif

template <class Real>
SWALLOWTAIL_INLINE batch<Real> load(const Real* from) {
  return batch<Real>::load_unaligned(from);
}

template <class Real>
SWALLOWTAIL_INLINE batch<Real> load_aligned(const Real* from) {
  return batch<Real>::load_aligned(from);
}

template <class Real>
SWALLOWTAIL_INLINE void store(Real* to, const batch<Real>& value) {
  value.store_unaligned(to);
}

/// Loads up to `count` > 0 values, and fills the other lanes with the last, so that every lane holds real data.
template <class Real>
SWALLOWTAIL_INLINE batch<Real> load_some(const Real* from, std::size_t count) {
  if (count >= lanes<Real>) return load(from);
#if defined(__AVX512F__)
  if constexpr (std::is_same_v<Real, double>) {
    return _mm512_mask_loadu_pd(batch<double>(from[count - 1]), static_cast<__mmask8>((1U << count) - 1), from);
  }
#elif defined(__AVX__)
  // Going through a padded array would stall on store forwarding.
  if constexpr (std::is_same_v<Real, double>)
    return _mm256_setr_pd(from[0], from[count / 2], from[count - 1], from[count - 1]);
#endif
  std::array<Real, lanes<Real>> padded;
  for (std::size_t lane = 0; lane < lanes<Real>; ++lane) padded[lane] = from[std::min(lane, count - 1)];
  return load(padded.data());
}

template <class Real>
SWALLOWTAIL_INLINE std::array<Real, lanes<Real>> lanes_of(const batch<Real>& value) {
  std::array<Real, lanes<Real>> result;
  store(result.data(), value);
  return result;
}

/// Stores the first `count` lanes, and touches nothing past them.
SWALLOWTAIL_INLINE void store_some(double* to, const batch<double>& value, std::size_t count) {
  if (count >= lanes<double>) return store(to, value);
  const auto values = lanes_of(value);
  for (std::size_t lane = 0; lane < count; ++lane) to[lane] = values[lane];
}

/// Stores a batch of doubles as numbers of either precision.
template <class Real>
SWALLOWTAIL_INLINE void store_rounded(Real* to, const batch<double>& value) {
  if constexpr (std::is_same_v<Real, double>) {
    store(to, value);
  } else {
#if defined(__AVX512F__)
    _mm256_storeu_ps(to, _mm512_cvtpd_ps(value));
#elif defined(__AVX__)
    _mm_storeu_ps(to, _mm256_cvtpd_ps(value));
#else
    const auto values = lanes_of(value);
    for (std::size_t lane = 0; lane < lanes<double>; ++lane) to[lane] = static_cast<Real>(values[lane]);
#endif
  }
}

SWALLOWTAIL_INLINE batch<double> load_converted(const std::int32_t* from) {
#if defined(__AVX512F__)
  return _mm512_cvtepi32_pd(xsimd::batch<std::int32_t, xsimd::avx2>::load_unaligned(from));
#elif defined(__AVX__)
  return _mm256_cvtepi32_pd(xsimd::batch<std::int32_t, xsimd::sse2>::load_unaligned(from));
#else
  return batch<double>::load_unaligned(from);
#endif
}

/// Stores the nearest whole numbers, which must fit.
SWALLOWTAIL_INLINE void store_nearest(std::int32_t* to, const batch<double>& value) {
#if defined(__AVX512F__)
  xsimd::batch<std::int32_t, xsimd::avx2>(_mm512_cvtpd_epi32(value)).store_unaligned(to);
#elif defined(__AVX__)
  xsimd::batch<std::int32_t, xsimd::sse2>(_mm256_cvtpd_epi32(value)).store_unaligned(to);
#else
  xsimd::nearbyint(value).store_unaligned(to);
#endif
}

template <class Real>
SWALLOWTAIL_INLINE Real lane_sum(const batch<Real>& value) {
#if XSIMD_VERSION_MAJOR >= 9
  return xsimd::reduce_add(value);
#else
  return xsimd::hadd(value);
#endif
}

/// (even, odd, even, odd, ...)
template <class Real>
SWALLOWTAIL_INLINE batch<Real> alternating(Real even, Real odd) {
  static constexpr std::array<Real, 16> pattern{1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 1, 0};
  return xsimd::select(load(pattern.data()) == batch<Real>(Real{1}), batch<Real>(even), batch<Real>(odd));
}

/// (from[0], from[0], from[1], from[1], ...)
template <class Real>
SWALLOWTAIL_INLINE batch<Real> load_doubled(const Real* from) {
#if defined(__AVX512F__)
  if constexpr (std::is_same_v<Real, double>) {
    return _mm512_permutexvar_pd(_mm512_setr_epi64(0, 0, 1, 1, 2, 2, 3, 3),
                                 _mm512_castpd256_pd512(_mm256_loadu_pd(from)));
  } else {
    return _mm512_permutexvar_ps(_mm512_setr_epi32(0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7),
                                 _mm512_castps256_ps512(_mm256_loadu_ps(from)));
  }
#elif defined(__AVX2__)
  if constexpr (std::is_same_v<Real, double>) {
    return _mm256_permute4x64_pd(_mm256_castpd128_pd256(_mm_loadu_pd(from)), _MM_SHUFFLE(1, 1, 0, 0));
  } else {
    return _mm256_permutevar8x32_ps(_mm256_castps128_ps256(_mm_loadu_ps(from)),
                                    _mm256_setr_epi32(0, 0, 1, 1, 2, 2, 3, 3));
  }
#else
  std::array<Real, lanes<Real>> doubled;
  SWALLOWTAIL_UNROLL
  for (std::size_t lane = 0; lane < lanes<Real>; ++lane) doubled[lane] = from[lane / 2];
  return load(doubled.data());
#endif
}

/// The sum of the complex numbers in a stored batch.
template <class Real>
SWALLOWTAIL_INLINE std::complex<Real> alternating_sums(const Real* stored) {
  std::complex<Real> sum(stored[0], stored[1]);
  SWALLOWTAIL_UNROLL
  for (std::size_t lane = 2; lane < lanes<Real>; lane += 2) sum += std::complex<Real>(stored[lane], stored[lane + 1]);
  return sum;
}

/// Lane k of the result is the sum of the lanes of batch k.
SWALLOWTAIL_INLINE batch<double> lane_sums(const std::array<batch<double>, lanes<double>>& values) {
  return xsimd::haddp(values.data());
}

/// Adds the first `count` lanes, and touches nothing past them.
SWALLOWTAIL_INLINE void add_some(double* to, const batch<double>& value, std::size_t count) {
  if (count >= lanes<double>) return store(to, load(to) + value);
#if defined(__AVX512F__)
  const auto taken = static_cast<__mmask8>((1U << count) - 1);
  _mm512_mask_storeu_pd(to, taken, batch<double>(_mm512_maskz_loadu_pd(taken, to)) + value);
#else
  const auto values = lanes_of(value);
  for (std::size_t lane = 0; lane < count; ++lane) to[lane] += values[lane];
#endif
}

SWALLOWTAIL_INLINE double lane_max(const batch<double>& value) {
#if XSIMD_VERSION_MAJOR >= 9
  return xsimd::reduce_max(value);
#elif defined(__AVX__)
#if defined(__AVX512F__)
  const __m256d half =
      _mm256_max_pd(_mm512_maskz_extractf64x4_pd(0xf, value, 0), _mm512_maskz_extractf64x4_pd(0xf, value, 1));
#else
  const __m256d half = value;
#endif
  const __m128d quarter = _mm_max_pd(_mm256_castpd256_pd128(half), _mm256_extractf128_pd(half, 1));
  return _mm_cvtsd_f64(_mm_max_sd(quarter, _mm_unpackhi_pd(quarter, quarter)));
#else
  const auto values = lanes_of(value);
  return *std::max_element(values.begin(), values.end());
#endif
}

/// max(most, |value|) for most >= 0
SWALLOWTAIL_INLINE batch<double> max_magnitude(const batch<double>& most, const batch<double>& value) {
#if defined(__AVX512DQ__)
  constexpr int larger_magnitude_without_sign = 0b1011;
  return _mm512_range_pd(most, value, larger_magnitude_without_sign);
#else
  return xsimd::max(most, xsimd::abs(value));
#endif
}

/// a * b + c, fused where the processor can. Clang does not fuse across xsimd's operators by itself.
template <class T>
SWALLOWTAIL_INLINE T multiply_add(const T& a, const T& b, const T& c) {
  if constexpr (std::is_floating_point_v<T>) {
    return a * b + c;
#if defined(__AVX512F__) && XSIMD_VERSION_MAJOR < 9
  } else if constexpr (std::is_same_v<T, batch<double>>) {
    return _mm512_fmadd_pd(a, b, c);
  } else if constexpr (std::is_same_v<T, batch<float>>) {
    return _mm512_fmadd_ps(a, b, c);
#endif
  } else {
    return xsimd::fma(a, b, c);
  }
}

/// The largest divisor of `count` that is at most `limit`: the size of a block of registers that leaves no remainder.
constexpr std::size_t block_size(std::size_t count, std::size_t limit) {
  std::size_t size = std::min(count, limit);
  while (count % size != 0) --size;
  return size;
}

SWALLOWTAIL_END_INTRINSICS
}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
