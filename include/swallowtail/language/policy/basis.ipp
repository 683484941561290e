#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <swallowtail/language/policy/basis.hpp>
#include <swallowtail/support/errors.hpp>

namespace swallowtail::detail {

inline void require_count(const char* what, std::size_t count, std::size_t order) {
  if (count != order) throw input_error(text("the basis gave ", count, " ", what, " for order ", order));
}

inline void require_nodes(const std::vector<double>& nodes) {
  for (std::size_t r = 0; r < nodes.size(); ++r) {
    if (!(std::abs(nodes[r]) <= 0.5))
      throw input_error(text("the basis's nodes must lie in [-1/2, 1/2], but node ", r, " is ", nodes[r]));
    const auto first = static_cast<std::size_t>(std::ranges::find(nodes, nodes[r]) - nodes.begin());
    if (first < r)
      throw input_error(text("the basis's nodes must be distinct, but nodes ", first, " and ", r, " are ", nodes[r]));
  }
}

/// The weight of a node is the series that fits a unit value there.
inline void add_fit_matrix(interpolant& made) {
  const std::size_t order = made.nodes.size();
  made.fit_matrix.assign(order * order, 0.0);
  for (std::size_t r = 0; r < order; ++r) {
    made.fit_matrix[r * order + r] = 1;
    made.fit({&made.fit_matrix[r * order], order});
  }
  if (made.weights) return;
  made.weights = [order, units = made.fit_matrix, rule = made.rule, sum = made.loops.sum](double t) {
    std::array<double, series_block::pitch> points;
    points.fill(t);
    std::vector<double> sums(order * series_block::pitch);
    sum(rule.get(), {units.data(), order, 1, order, order, false, {points.data(), 1}, sums.data()});
    for (std::size_t r = 0; r < order; ++r) sums[r] = sums[r * series_block::pitch];
    sums.resize(order);
    return sums;
  };
}

SWALLOWTAIL_CORE detail::interpolant any_basis::operator()(std::size_t order, double band) const {
  detail::interpolant made = make_(order, band);
  require_count("nodes", made.nodes.size(), order);
  require_nodes(made.nodes);
  if (made.keeps_coefficients()) add_fit_matrix(made);
  made.weights = [weights = made.weights, order](double t) {
    std::vector<double> values = weights(t);
    require_count("weights", values.size(), order);
    return values;
  };
  return made;
}

}  // namespace swallowtail::detail
