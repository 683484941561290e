#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <utility>

#include <swallowtail/core/kernel/derived_formula.hpp>
#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/language/formula/symbol.hpp>

namespace swallowtail::detail {

/// K(x, y) = G(a(x), b(y)), as the formula G and the points a(x) and b(y).
struct change_of_variables {
  std::shared_ptr<derived_formula> formula;
  node_id root;  ///< among the nodes of that formula
  point_sets points;
  std::string remark;      ///< for the report
  double rounding = 0;     ///< how far it may move the difference of two mapped points
  bool is_better = false;  ///< no method for smooth kernels would do better on the points as they are
  bool is_metric = false;  ///< G is a function of distance
  bool compares = false;   ///< G may jump
};

/// Equal sets share one list, which methods take as a sign of symmetry.
inline point_sets shared_if_equal(point_set targets, point_set sources) {
  if (targets == sources) sources = targets;
  return {std::move(targets), std::move(sources)};
}

/// New positions, with the data that the old ones carry.
inline point_set with_data_of(const point_set& old, const point_set& positions) {
  if (old.planes() == old.dim()) return positions;
  return {positions, point_set::generate(old.planes() - old.dim(), old.size(),
                                         [&](std::size_t k, std::size_t i) { return old.at(old.dim() + k, i); })};
}

/// The sum of the squares of x - y on all axes.
inline node_id squared_distance(graph& g) {
  node_id sum = absent;
  for (std::size_t d = 0; d < g.dims()[0]; ++d) {
    const node_id difference = g.apply<op::minus>(g.coordinate(side::target, d), g.coordinate(side::source, d));
    sum = g.join<op::plus>(sum, g.apply<op::square>(difference));
  }
  return sum;
}

}  // namespace swallowtail::detail
