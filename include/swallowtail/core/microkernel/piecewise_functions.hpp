#pragma once

#include <cstddef>
#include <functional>
#include <numbers>
#include <vector>

#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/numerics/chebyshev.hpp>
#include <swallowtail/numerics/extended.hpp>
#include <swallowtail/support/buffer.hpp>

namespace swallowtail::detail {

/// Several functions on [-1/2, 1/2] as piecewise polynomials, which the microkernels evaluate side by side in SIMD
/// lanes.
template <class Real>
class piecewise_functions {
 public:
  using sampler = std::function<std::vector<double>(double)>;

  piecewise_functions() = default;

  /// Interpolates `functions(t)`, which returns at most `row` values, at `terms` Chebyshev zeros of each piece.
  [[gnu::cold]] piecewise_functions(const sampler& functions, std::size_t row, std::size_t pieces, std::size_t terms)
      : pieces_(pieces), terms_(terms), coefficients_(pieces * terms * row, Real{0}) {
    const std::vector<double> nodes = chebyshev_zeros(terms);
    const std::vector<extended> extended_nodes(nodes.begin(), nodes.end());
    std::vector<std::vector<double>> samples(terms);
    std::vector<extended> values(terms);
    for (std::size_t piece = 0; piece < pieces; ++piece) {
      for (std::size_t k = 0; k < terms; ++k) {
        samples[k] = functions((as_double(piece) + 0.5 + nodes[k]) / as_double(pieces) - 0.5);
      }
      for (std::size_t r = 0; r < samples[0].size(); ++r) {
        for (std::size_t k = 0; k < terms; ++k) values[k] = samples[k][r];
        to_monomials(extended_nodes, values);
        for (std::size_t k = 0; k < terms; ++k)
          coefficients_[(piece * terms + k) * row + r] = static_cast<Real>(values[terms - 1 - k]);
      }
    }
  }

  [[nodiscard]] polynomial_table<Real> table() const { return {coefficients_.data(), pieces_, terms_}; }

 private:
  std::size_t pieces_ = 0;
  std::size_t terms_ = 0;
  buffer<Real> coefficients_;
};

/// Counts the terms on each of `pieces` pieces that interpolate exp(2 pi i nu t), |nu| <= band / 2, to within `error`.
/// With n terms the error is at most 2 ratio^n / n!.
inline std::size_t terms_for_band(double band, std::size_t pieces, double error) {
  constexpr std::size_t most = 16;
  const double ratio = std::numbers::pi * band / (4 * as_double(pieces));
  std::size_t terms = 1;
  for (double bound = 2 * ratio; bound > error && terms < most; bound *= ratio / as_double(terms)) ++terms;
  return terms;
}

}  // namespace swallowtail::detail
