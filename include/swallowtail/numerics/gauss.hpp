#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <vector>

#include <swallowtail/numerics/extended.hpp>
#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

/// A rule for the mean of a function over [-1/2, 1/2]. The nodes ascend.
struct quadrature_rule {
  std::vector<double> nodes;
  std::vector<double> weights;
};

/// Gauss's rule for the mean over the midpoints of `parts` equal parts of the interval, whose orthogonal polynomials
/// are Gram's. With infinitely many parts it is the Gauss-Legendre rule. The nodes are the eigenvalues of the Jacobi
/// matrix, which Sturm's count locates.
inline quadrature_rule gauss_rule(std::size_t count, double parts = std::numeric_limits<double>::infinity()) {
  std::vector<double> squares(count);  // of the entries beside the diagonal
  for (std::size_t k = 1; k < count; ++k) {
    const double square = as_double(k * k);
    squares[k] = square * (1 - square / (parts * parts)) / (16 * square - 4);
  }
  // The searches for the nodes below zero run side by side.
  const std::size_t half = count / 2;
  std::vector<double> places(half, -0.25);
  std::vector<double> pivots(half);
  std::vector<double> below(half);
  for (int bit = 3; bit <= 58; ++bit) {
    std::ranges::fill(pivots, 1.0);
    std::ranges::fill(below, 0.0);
    for (const double square : squares) {
      for (std::size_t i = 0; i < half; ++i) {
        pivots[i] = -places[i] - square / pivots[i];
        below[i] += pivots[i] < 0 ? 1 : 0;
      }
    }
    for (std::size_t i = 0; i < half; ++i) places[i] += std::ldexp(below[i] > as_double(i) ? -1.0 : 1.0, -bit);
  }
  quadrature_rule rule{std::vector<double>(count), std::vector<double>(count)};
  for (std::size_t i = 0; i < count - half; ++i) {
    const double node = i < half ? places[i] : 0;
    double before = 0;
    double value = 1;
    double sum = 1;
    for (std::size_t k = 1; k < count; ++k) {
      const double next = (node * value - std::sqrt(squares[k - 1]) * before) / std::sqrt(squares[k]);
      before = value;
      value = next;
      sum += value * value;
    }
    rule.nodes[count - 1 - i] = -node;
    rule.nodes[i] = node;
    rule.weights[i] = rule.weights[count - 1 - i] = 1 / sum;
  }
  // Sums that cancel need the weights to add up to one beyond the last bit, which the smallest can make up.
  extended excess = -1;
  for (const double weight : rule.weights) excess += weight;
  rule.weights.front() -= excess.high() / 2;
  rule.weights.back() -= excess.high() / 2;
  return rule;
}

}  // namespace swallowtail::detail
