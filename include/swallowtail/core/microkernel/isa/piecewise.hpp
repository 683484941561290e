#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cstddef>

#include <swallowtail/core/microkernel/arguments.hpp>
#include <swallowtail/simd/batch.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

template <std::size_t Row, std::size_t Points, class Real>
SWALLOWTAIL_INLINE void evaluate_group(const polynomial_table<Real>& functions, const Real* starts, const Real* places,
                                       Real* out) {
  constexpr std::size_t vectors = Row / lanes<Real>;
  std::array<const Real*, Points> table;
  std::array<batch<Real>, Points> local;
  std::array<std::array<batch<Real>, vectors>, Points> sum;

  SWALLOWTAIL_UNROLL
  for (std::size_t j = 0; j < Points; ++j) {
    local[j] = batch<Real>(places[j]);
    table[j] = functions.coefficients + static_cast<std::ptrdiff_t>(starts[j]);
    SWALLOWTAIL_UNROLL
    for (std::size_t v = 0; v < vectors; ++v) sum[j][v] = load(table[j] + v * lanes<Real>);
  }
  for (std::size_t at = Row; at < functions.terms * Row; at += Row) {
    SWALLOWTAIL_UNROLL
    for (std::size_t j = 0; j < Points; ++j) {
      SWALLOWTAIL_UNROLL
      for (std::size_t v = 0; v < vectors; ++v) {
        sum[j][v] = multiply_add(sum[j][v], local[j], load(table[j] + at + v * lanes<Real>));
      }
    }
  }
  SWALLOWTAIL_UNROLL
  for (std::size_t j = 0; j < Points; ++j) {
    SWALLOWTAIL_UNROLL
    for (std::size_t v = 0; v < vectors; ++v) store(out + j * Row + v * lanes<Real>, sum[j][v]);
  }
}

/// out[j * Row + r] = function r at t[j]. It is not inlined, so that microkernels with rows of one length share it.
template <std::size_t Row, class Real>
[[gnu::noinline]] void evaluate_table(const polynomial_table<Real> functions, const Real* t, std::size_t count,
                                      Real* out) {
  // Horner's rule is one dependent chain, so several points are interleaved.
  constexpr std::size_t group = std::clamp<std::size_t>(8 * lanes<Real> / Row, 1, 4);
  assert(count <= chunk_points);
  using vector = batch<Real>;
  std::array<Real, chunk_points> starts;  // These locate each point's piece in the table.
  std::array<Real, chunk_points> places;
  const auto pieces = static_cast<Real>(functions.pieces);
  for (std::size_t j = 0; j < count; j += lanes<Real>) {
    const vector position = (load_some(t + j, count - j) + Real{0.5}) * pieces;
    const vector piece = xsimd::clip(xsimd::floor(position), vector(Real{0}), vector(pieces - 1));
    store(&starts[j], piece * static_cast<Real>(functions.terms * Row));
    store(&places[j], position - piece - Real{0.5});
  }
  std::size_t j = 0;
  for (; j + group <= count; j += group) evaluate_group<Row, group>(functions, &starts[j], &places[j], out + j * Row);
  for (; group > 1 && j < count; ++j) evaluate_group<Row, 1>(functions, &starts[j], &places[j], out + j * Row);
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
