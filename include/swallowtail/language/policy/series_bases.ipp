#pragma once

#include <algorithm>
#include <complex>
#include <utility>
#include <vector>

#include <swallowtail/language/policy/series_bases.hpp>
#include <swallowtail/numerics/small_lu.hpp>
#include <swallowtail/support/errors.hpp>

namespace swallowtail::detail {

SWALLOWTAIL_CORE series_interpolant::series_interpolant(series_rule::functions kind, std::vector<double> nodes,
                                                        std::vector<double> frequencies)
    : nodes_(std::move(nodes)), frequencies_(std::move(frequencies)), rule_{kind, nodes_.size()} {
  const std::size_t order = nodes_.size();
  if (order < least_order || order > greatest_pinned_order)
    throw input_error(text("the order must be from 2 to 40, but it is ", order));
  std::ranges::copy(std::span(frequencies_).last(frequencies_.size() / 2), rule_.frequencies.begin());
  std::vector<double> at_nodes;
  for (const double node : nodes_) {
    for (std::size_t s = 0; s < order; ++s) at_nodes.push_back(real_function(s, node));
  }
  const small_lu<double> factors(order, [&](std::size_t r, std::size_t s) { return at_nodes[r * order + s]; });
  for (std::size_t r = 0; r < order; ++r) {
    std::vector<double> unit(order);
    unit[r] = 1;
    inverse_columns_.push_back(factors.solve(unit));
  }
}

SWALLOWTAIL_CORE void series_interpolant::fit(std::span<double> values) const {
  std::vector<double> coefficients(values.size());
  for (std::size_t r = 0; r < values.size(); ++r) {
    for (std::size_t s = 0; s < values.size(); ++s) coefficients[s] += inverse_columns_[r][s] * values[r];
  }
  std::ranges::copy(coefficients, values.begin());
}

SWALLOWTAIL_CORE double series_interpolant::sum(std::span<const double> coefficients, double t) const {
  double result = 0;
  rule_.at(t, [&](const auto& sum_of) { result = sum_of(coefficients); });
  return result;
}

SWALLOWTAIL_CORE std::vector<double> series_interpolant::weights(double t) const {
  std::vector<double> result;
  rule_.at(t, [&](const auto& sum_of) {
    for (const std::vector<double>& column : inverse_columns_) result.push_back(sum_of(column));
  });
  return result;
}

SWALLOWTAIL_CORE std::complex<double> series_interpolant::function(std::size_t s, double t) const {
  return frequencies_.empty() ? real_function(s, t) : std::polar(1.0, two_pi * frequencies_[s] * t);
}

SWALLOWTAIL_CORE double series_interpolant::real_function(std::size_t s, double t) const {
  std::vector<double> unit(nodes_.size());
  unit[s] = 1;
  return sum(unit, t);
}

}  // namespace swallowtail::detail
