#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <numbers>
#include <vector>

#include <swallowtail/simd/batch.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/chebyshev.hpp>
#include <swallowtail/support/small_lu.hpp>

namespace swallowtail::detail {

/// Several functions on [-1/2, 1/2] as piecewise polynomials, evaluated side by side in the lanes.
template <class Real>
class piecewise_functions {
 public:
  using sampler = std::function<std::vector<double>(double)>;

  piecewise_functions() = default;

  /// Interpolates the up to `row` values of `functions(t)` at `terms` points of each piece.
  [[gnu::cold]] piecewise_functions(const sampler& functions, std::size_t row, std::size_t pieces, std::size_t terms)
      : pieces_(pieces), terms_(terms), coefficients_(pieces * terms * row, Real{0}) {
    const std::vector<double> nodes = chebyshev_zeros(terms);
    const small_lu<long double> vandermonde(terms, [&](std::size_t node, std::size_t k) {
      return std::pow(static_cast<long double>(nodes[node]), static_cast<int>(terms - 1 - k));
    });
    std::vector<std::vector<double>> samples(terms);
    std::vector<long double> values(terms);
    for (std::size_t piece = 0; piece < pieces; ++piece) {
      for (std::size_t k = 0; k < terms; ++k) {
        samples[k] = functions((as_double(piece) + 0.5 + nodes[k]) / as_double(pieces) - 0.5);
      }
      for (std::size_t r = 0; r < samples[0].size(); ++r) {
        for (std::size_t k = 0; k < terms; ++k) values[k] = samples[k][r];
        const auto descending = vandermonde.solve(values);
        for (std::size_t k = 0; k < terms; ++k) {
          coefficients_[(piece * terms + k) * row + r] = static_cast<Real>(descending[k]);
        }
      }
    }
  }

  /// out[j * Row + r] = function r at t[j].
  template <std::size_t Row>
  void evaluate(const Real* t, std::size_t count, Real* out) const {
    // Horner's rule waits on itself, so several points go at once.
    constexpr std::size_t group = std::clamp<std::size_t>(8 * lanes<Real> / Row, 1, 4);
    std::size_t j = 0;
    for (; j + group <= count; j += group) evaluate_group<Row, group>(t + j, out + j * Row);
    for (; j < count; ++j) evaluate_group<Row, 1>(t + j, out + j * Row);
  }

  [[nodiscard]] std::size_t terms() const { return terms_; }
  [[nodiscard]] std::size_t memory_bytes() const { return bytes_of(coefficients_); }

 private:
  template <std::size_t Row, std::size_t Points>
  SWALLOWTAIL_INLINE void evaluate_group(const Real* t, Real* out) const {
    constexpr std::size_t vectors = Row / lanes<Real>;
    std::array<const Real*, Points> table;
    std::array<batch<Real>, Points> local;
    std::array<std::array<batch<Real>, vectors>, Points> sum;
    const auto pieces = static_cast<int>(pieces_);
    SWALLOWTAIL_UNROLL
    for (std::size_t j = 0; j < Points; ++j) {
      const Real position = (t[j] + Real{0.5}) * static_cast<Real>(pieces);
      const int piece = std::clamp(static_cast<int>(position), 0, pieces - 1);
      local[j] = batch<Real>(position - static_cast<Real>(piece) - Real{0.5});
      table[j] = coefficients_.data() + static_cast<std::size_t>(piece) * terms_ * Row;
      SWALLOWTAIL_UNROLL
      for (std::size_t v = 0; v < vectors; ++v) sum[j][v] = load(table[j] + v * lanes<Real>);
    }
    for (std::size_t at = Row; at < terms_ * Row; at += Row) {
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

  std::size_t pieces_ = 0;
  std::size_t terms_ = 0;
  buffer<Real> coefficients_;
};

/// How many terms on each of `pieces` pieces give exp(2 pi i nu t), |nu| <= band / 2, to within `error`.
inline std::size_t terms_for_band(double band, std::size_t pieces, double error) {
  constexpr std::size_t most = 16;
  const double ratio = std::numbers::pi * band / (4 * as_double(pieces));
  std::size_t terms = 1;
  for (double bound = 2 * ratio; bound > error && terms < most; bound *= ratio / as_double(terms)) ++terms;
  return terms;
}

}  // namespace swallowtail::detail
