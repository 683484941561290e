#pragma once

#include <cstddef>
#include <type_traits>

#include <swallowtail/simd/batch.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// Loads numbers of either precision as a batch of doubles.
template <class Real>
SWALLOWTAIL_INLINE batch<double> load_widened(const Real* from) {
  if constexpr (std::is_same_v<Real, double>) {
    return load(from);
  } else {
#if defined(__AVX512F__)
    return _mm512_maskz_cvtps_pd(0xff, _mm256_loadu_ps(from));
#elif defined(__AVX__)
    return _mm256_cvtps_pd(_mm_loadu_ps(from));
#else
    return {static_cast<double>(from[0]), static_cast<double>(from[1])};
#endif
  }
}

/// Only NaN and the infinities give a product with zero that is not zero.
template <class Real>
bool all_finite(const Real* values, std::size_t count) {
  const batch<Real> zero(Real{0});
  batch<Real> bits = zero;
  for (std::size_t i = 0; i < count; i += lanes<Real>) bits = bits | (load_some(values + i, count - i) * zero);
  return lane_sum(bits) == 0;
}

template <class Real>
void add_multiple(Real* to, const Real* from, std::size_t count, Real factor) {
  std::size_t i = 0;
  for (; i + lanes<Real> <= count; i += lanes<Real>)
    store(to + i, multiply_add(batch<Real>(factor), load(from + i), load(to + i)));
#pragma GCC unroll 1
  for (; i < count; ++i) to[i] += factor * from[i];
}

template <class Real>
void read_multiple(Real* to, const double* from, std::size_t count, double factor, bool adds) {
  for (std::size_t i = 0; i < count; i += lanes<double>) {
    const batch<double> value = load_some(from + i, count - i) * factor;
    store_rounded(to + i, adds ? value + load_widened(to + i) : value);
  }
}

template <class Real>
void write_multiple(double* to, const Real* from, std::size_t count, double factor) {
  for (std::size_t i = 0; i < count; i += lanes<double>) add_some(to + i, load_widened(from + i) * factor, count - i);
}

inline void add_entrywise(double* sums, const double* a, const double* b, std::size_t count) {
  for (std::size_t i = 0; i < count; i += lanes<double>)
    add_some(sums + i, load_some(a + i, count - i) * load_some(b + i, count - i), count - i);
}

inline double largest_magnitude(const double* values, std::size_t stride) {
  batch<double> most(0.0);
  for (std::size_t i = 0; i < stride; i += lanes<double>) most = max_magnitude(most, load(values + i));
  return lane_max(most);
}

inline void scale(const double* from, double factor, std::size_t stride, double* to) {
  for (std::size_t i = 0; i < stride; i += lanes<double>) store(to + i, load(from + i) * factor);
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
