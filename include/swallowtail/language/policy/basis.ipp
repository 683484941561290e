#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

#include <swallowtail/language/policy/basis.hpp>
#include <swallowtail/support/errors.hpp>

namespace swallowtail::detail {

inline void require_count(const char* what, std::size_t count, std::size_t order) {
  if (count != order) throw input_error(text("the basis gave ", count, " ", what, " for order ", order));
}

SWALLOWTAIL_CORE detail::interpolant any_basis::operator()(std::size_t order, double band) const {
  detail::interpolant made = make_(order, band);
  require_count("nodes", made.nodes.size(), order);
  for (std::size_t r = 0; r < order; ++r) {
    const double mirror = made.nodes[order - 1 - r];
    if (std::abs(made.nodes[r] + mirror) <= 1e-15 && std::abs(mirror) <= 0.5) continue;
    throw input_error(text("the basis's nodes must be symmetric in [-1/2, 1/2], but node ", r, " is ", made.nodes[r],
                           " and node ", order - 1 - r, " is ", mirror));
  }
  made.weights = [weights = made.weights, order](double t) {
    std::vector<double> values = weights(t);
    require_count("weights", values.size(), order);
    return values;
  };
  return made;
}

}  // namespace swallowtail::detail
