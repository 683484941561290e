#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include <swallowtail/core/microkernel/function_table.hpp>
#include <swallowtail/simd/batch.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// Entries k and k + 1 of a row for each lane. Loading them in pairs is several times faster than gathering.
SWALLOWTAIL_INLINE std::array<batch<double>, 2> load_pairs(const std::array<const double*, lanes<double>>& rows,
                                                           std::size_t k) {
  SWALLOWTAIL_BEGIN_INTRINSICS
#if defined(__AVX__)
  const auto two = [&](std::size_t first) {
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(rows[first] + k)),
                                _mm_loadu_pd(rows[first + 2] + k), 1);
  };
#endif
#if defined(__AVX512F__)
  const __m512d even = _mm512_insertf64x4(_mm512_castpd256_pd512(two(0)), two(4), 1);
  const __m512d odd = _mm512_insertf64x4(_mm512_castpd256_pd512(two(1)), two(5), 1);
  return {_mm512_unpacklo_pd(even, odd), _mm512_unpackhi_pd(even, odd)};
#elif defined(__AVX__)
  return {_mm256_unpacklo_pd(two(0), two(1)), _mm256_unpackhi_pd(two(0), two(1))};
#else
  alignas(batch<double>) std::array<double, 2 * lanes<double>> entries{};
  for (std::size_t lane = 0; lane < lanes<double>; ++lane) {
    entries[lane] = rows[lane][k];
    entries[lanes<double> + lane] = rows[lane][k + 1];
  }
  return {load(entries.data()), load(entries.data() + lanes<double>)};
#endif
  SWALLOWTAIL_END_INTRINSICS
}

/// Evaluates a table on whole batches, which may be in place. It stops before a batch that the table cannot serve, and
/// returns how many values it has written.
[[gnu::flatten]] inline std::size_t evaluate_function_table(const function_table& given, const double* arguments,
                                                            std::size_t count, double* values) {
  using vector = batch<double>;
  const function_table table = given;
  const std::uint64_t before_first = (std::bit_cast<std::uint64_t>(table.offset) >> table.dropped_bits) - 1;
  const vector outside(std::bit_cast<double>(before_first << table.dropped_bits));
  const vector leading_bits(std::bit_cast<double>(~std::uint64_t{0} << table.dropped_bits));
  for (std::size_t i = 0; i < count; i += lanes<double>) {
    const vector t = load(arguments + i);
    const vector s = (t - table.origin) * table.scale;
    const vector start = (xsimd::abs(s) + table.offset) & leading_bits;
    const vector local = xsimd::abs(s) - (start - table.offset);
    const auto places = lanes_of(
        xsimd::select((t >= table.lower) & (t <= table.upper), xsimd::select(s < 0.0, -start, start), outside));
    std::array<const double*, lanes<double>> rows;
    SWALLOWTAIL_UNROLL
    for (std::size_t lane = 0; lane < lanes<double>; ++lane) {
      const auto bits = std::bit_cast<std::uint64_t>(places[lane]);
      const std::uint64_t cell =
          (bits << 1U >> 1U >> table.dropped_bits) - before_first + (bits >> 63U) * table.positives;
      rows[lane] = table.coefficients + cell * function_table::terms;
    }
    vector sum(0.0);
    SWALLOWTAIL_UNROLL
    for (std::size_t k = function_table::terms; k > 0; k -= 2) {
      const auto [low, high] = load_pairs(rows, k - 2);
      sum = multiply_add(sum, local * local, multiply_add(high, local, low));
    }
    if (xsimd::any(xsimd::isnan(sum))) return i;
    store(values + i, sum);
  }
  return count;
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
