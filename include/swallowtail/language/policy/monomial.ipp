#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/language/policy/monomial.hpp>
#include <swallowtail/numerics/small_lu.hpp>

namespace swallowtail::detail {

SWALLOWTAIL_CORE stored_inverse_interpolant::stored_inverse_interpolant(std::vector<double> nodes,
                                                                        std::vector<double> frequencies, double band)
    : nodes_(std::move(nodes)), frequencies_(std::move(frequencies)), band_(band) {
  const small_lu<complex> factors(nodes_.size(), [&](std::size_t r, std::size_t s) { return function(s, nodes_[r]); });
  for (std::size_t r = 0; r < nodes_.size(); ++r) {
    std::vector<complex> unit(nodes_.size());
    unit[r] = 1;
    inverse_columns_.push_back(factors.solve(unit));
  }
}

SWALLOWTAIL_CORE std::vector<double> stored_inverse_interpolant::weights(double t) const {
  std::vector<double> result(nodes_.size());
  for (std::size_t s = 0; s < nodes_.size(); ++s) {
    const complex value = function(s, t);
    for (std::size_t r = 0; r < nodes_.size(); ++r) result[r] += (value * inverse_columns_[r][s]).real();
  }
  return result;
}

}  // namespace swallowtail::detail
