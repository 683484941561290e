#pragma once

#include <array>
#include <cstddef>

#include <swallowtail/simd/batch.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

template <class Real, std::size_t Rows, std::size_t Vectors>
using register_tile = std::array<std::array<batch<Real>, Vectors>, Rows>;

/// How many rows of `vectors` batches fit in the registers, beside the operands of one step.
constexpr std::size_t rows_that_fit(std::size_t vectors) { return (vector_registers - vectors - 1) / vectors; }

/// When it tunes for Zen, GCC reloads an operand for each use, and loads become the bottleneck. This prevents that.
template <class Real>
SWALLOWTAIL_INLINE batch<Real> in_register(const batch<Real>& value) {
  typename batch<Real>::register_type held = value;
#if defined(__GNUC__) && !defined(__clang__) && defined(__AVX__)
  asm("" : "+v"(held));
#endif
  return held;
}

/// tile[r][v] = sum over s < depth of scalar_at(s, r) * vector_at(s, v). Every matrix product here ends in this loop.
template <class Real, std::size_t Rows, std::size_t Vectors, class ScalarAt, class VectorAt>
SWALLOWTAIL_INLINE register_tile<Real, Rows, Vectors> outer_sum(std::size_t depth, const ScalarAt& scalar_at,
                                                                const VectorAt& vector_at) {
  register_tile<Real, Rows, Vectors> tile;
  SWALLOWTAIL_UNROLL
  for (std::size_t r = 0; r < Rows; ++r) {
    SWALLOWTAIL_UNROLL
    for (std::size_t v = 0; v < Vectors; ++v) tile[r][v] = batch<Real>(Real{0});
  }
#pragma GCC unroll 1
  for (std::size_t s = 0; s < depth; ++s) {
    std::array<batch<Real>, Vectors> vectors;
    SWALLOWTAIL_UNROLL
    for (std::size_t v = 0; v < Vectors; ++v) vectors[v] = in_register(vector_at(s, v));
    SWALLOWTAIL_UNROLL
    for (std::size_t r = 0; r < Rows; ++r) {
      const batch<Real> scalar(scalar_at(s, r));
      SWALLOWTAIL_UNROLL
      for (std::size_t v = 0; v < Vectors; ++v) tile[r][v] = multiply_add(scalar, vectors[v], tile[r][v]);
    }
  }
  return tile;
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
