#pragma once

#include <cmath>
#include <cstddef>
#include <limits>
#include <numbers>
#include <vector>

#include <swallowtail/core/interpolation/tensor_bases.hpp>
#include <swallowtail/numerics/extended.hpp>
#include <swallowtail/numerics/small_lu.hpp>

namespace swallowtail::detail {

/// The square root of the largest eigenvalue of a symmetric positive map, by the power method.
template <std::invocable<const std::vector<extended>&> Map>
double root_of_largest_eigenvalue(std::size_t size, const Map& map) {
  constexpr int steps = 60;  // The result is then good to a percent, however close the eigenvalues lie.
  std::vector<extended> v(size);
  for (std::size_t k = 0; k < size; ++k) v[k] = std::sin(as_double(k * k + 1));
  double length = 0;
  for (int step = 0; step < steps; ++step) {
    v = map(v);
    length = 0;
    for (const extended& each : v) length = std::hypot(length, each.high());
    for (extended& each : v) each = each / length;
  }
  return std::sqrt(length);
}

/// The spectral condition number of a square matrix, by rows. It is solved in extended precision, which no library's
/// SVD offers, so only the rounding of the entries limits the result.
inline double condition_number(const std::vector<std::vector<double>>& rows) {
  const std::size_t size = rows.size();
  const small_lu<extended> inverse(size, [&](std::size_t r, std::size_t s) { return rows[r][s]; });
  const small_lu<extended> transposed(size, [&](std::size_t r, std::size_t s) { return rows[s][r]; });
  const double norm = root_of_largest_eigenvalue(size, [&](const std::vector<extended>& v) {
    std::vector<extended> result(size, 0.0);
    for (const std::vector<double>& row : rows) {
      extended product = 0;
      for (std::size_t s = 0; s < size; ++s) product += v[s] * row[s];
      for (std::size_t s = 0; s < size; ++s) result[s] += product * row[s];
    }
    return result;
  });
  const double condition =
      norm * root_of_largest_eigenvalue(size, [&](const auto& v) { return inverse.solve(transposed.solve(v)); });
  return std::isnan(condition) ? std::numeric_limits<double>::infinity() : condition;
}

/// The matrices of Theorems 2.7 and 2.8 of Kunis and Melzer 2012.
inline double condition_of(const interpolant& basis) {
  // A cosine and a sine are two complex waves over sqrt(2), so the constant is scaled likewise.
  const auto* const rule =
      basis.loops.type == &type_tag<series_rule> ? static_cast<const series_rule*>(basis.rule.get()) : nullptr;
  const bool has_constant_among_waves = rule != nullptr && rule->frequencies[0] > 0 && rule->order % 2 == 1;
  std::vector<std::vector<double>> rows;
  for (const double node : basis.nodes) {
    rows.push_back(basis.keeps_coefficients() ? functions_at(basis, node) : basis.weights((node + 0.5) / 2));
    if (has_constant_among_waves) rows.back()[0] /= std::numbers::sqrt2;
  }
  return condition_number(rows);
}

}  // namespace swallowtail::detail
