#pragma once

#include <array>
#include <boost/hana/integral_constant.hpp>
#include <cstddef>

#include <swallowtail/core/microkernel/tensor_layout.hpp>
#include <swallowtail/language/policy/series.hpp>
#include <swallowtail/simd/batch.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

template <class Real, std::size_t Rows, std::size_t Vectors>
using register_tile = std::array<std::array<batch<Real>, Vectors>, Rows>;

/// How many rows of `vectors` batches fit in the registers, beside the operands of one step.
constexpr std::size_t rows_that_fit(std::size_t vectors) { return (vector_registers - vectors - 1) / vectors; }

/// Calls body(size, first) for blocks of nearly equal size that cover [0, Count). The size is a constant, at most Most.
template <std::size_t Count, std::size_t Most, class Body>
SWALLOWTAIL_INLINE void in_blocks(const Body& body) {
  constexpr std::size_t divisor = block_size(Count, Most);
  constexpr std::size_t size = 2 * divisor > std::min(Count, Most) ? divisor : divide_up(Count, divide_up(Count, Most));
#pragma GCC unroll 1
  for (std::size_t first = 0; first + size <= Count; first += size) body(boost::hana::size_c<size>, first);
  if constexpr (Count % size != 0) body(boost::hana::size_c<Count % size>, Count - Count % size);
}

template <class Real, std::size_t Dim, std::size_t Extent>
inline constexpr tensor_layout fixed_layout{Dim, Extent, lanes<Real>};

/// The layout as a constant, if the dimension is one. The compiler then drops the code for other dimensions.
template <class Real, std::size_t Dim, std::size_t Extent>
SWALLOWTAIL_INLINE const tensor_layout& known_layout(const tensor_layout& given) {
  if constexpr (Dim == dynamic) {
    return given;
  } else {
    return fixed_layout<Real, Dim, Extent>;
  }
}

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
template <class Real, std::size_t Rows, std::size_t Vectors, bool IsUnrolled = false, class ScalarAt, class VectorAt>
SWALLOWTAIL_INLINE register_tile<Real, Rows, Vectors> outer_sum(std::size_t depth, const ScalarAt& scalar_at,
                                                                const VectorAt& vector_at) {
  register_tile<Real, Rows, Vectors> tile;
  SWALLOWTAIL_UNROLL
  for (std::size_t r = 0; r < Rows; ++r) {
    SWALLOWTAIL_UNROLL
    for (std::size_t v = 0; v < Vectors; ++v) tile[r][v] = batch<Real>(Real{0});
  }
  const auto add_term = [&](std::size_t s) __attribute__((always_inline)) {
    std::array<batch<Real>, Vectors> vectors;
    SWALLOWTAIL_UNROLL
    for (std::size_t v = 0; v < Vectors; ++v) vectors[v] = in_register(vector_at(s, v));
    SWALLOWTAIL_UNROLL
    for (std::size_t r = 0; r < Rows; ++r) {
      const batch<Real> scalar(scalar_at(s, r));
      SWALLOWTAIL_UNROLL
      for (std::size_t v = 0; v < Vectors; ++v) tile[r][v] = multiply_add(scalar, vectors[v], tile[r][v]);
    }
  };
  if constexpr (IsUnrolled) {
    SWALLOWTAIL_UNROLL
    for (std::size_t s = 0; s < depth; ++s) add_term(s);
  } else {
#pragma GCC unroll 1
    for (std::size_t s = 0; s < depth; ++s) add_term(s);
  }
  return tile;
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
