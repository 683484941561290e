#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/language/formula/graph.hpp>
#include <swallowtail/language/formula/source.hpp>

namespace swallowtail::detail {

/// A formula in other variables, which is written by copying parts of a given one. Problems point to it.
class derived_formula {
 public:
  derived_formula(const kernel_graph& given, const std::array<std::size_t, 2>& dims)
      : given_(given), nodes_(dims), source_{.nodes = {}, .dims = dims, .slots = given.source().slots} {}
  derived_formula(const derived_formula&) = delete;
  derived_formula& operator=(const derived_formula&) = delete;

  [[nodiscard]] graph& nodes() { return nodes_; }
  [[nodiscard]] std::vector<slot>& slots() { return source_.slots; }

  /// Copies a node of the given formula, with replacement(id) in place of each node for which that is not absent.
  template <std::invocable<node_id> Replacement>
  node_id copy(node_id id, const Replacement& replacement) {
    if (const auto found = copies_.find(id); found != copies_.end()) return found->second;
    graph_node e = given_.nodes()[id];
    node_id made = e.form.is_constant() ? nodes_.number(e.number, e.form.is_complex) : replacement(id);
    if (made == absent && e.traits().arity == 0) made = leaf_like(e);
    if (made == absent) {
      for (std::size_t k = 0; k < e.traits().arity; ++k) e.operands[k] = copy(e.operands[k], replacement);
      made = nodes_.apply(e.operation, e.operands);
    }
    return copies_[id] = made;
  }

  /// Ends the writing. A root that bundles entries has the shape of the given formula. The user's functions
  /// are fitted again, for these points and the tolerance.
  kernel_graph& finish(node_id root, const point_sets& points, double tolerance) {
    // Any such mark has derivatives evaluated by their series at small distances.
    if (std::ranges::any_of(given_.source().nodes, &graph_node::is_derivative)) nodes_.marked_as_derivative(root);
    if (nodes_[root].is<op::bundle>()) source_.shape = given_.source().shape;
    source_.nodes = nodes_.nodes();
    source_.root = root;
    return finished_.emplace(source_, points, std::min(tolerance, 1e-6));
  }

 private:
  /// Data keep their order, after the new coordinates.
  node_id leaf_like(const graph_node& e) {
    if (e.is<op::call>()) return nodes_.call(e.index, e.form.is_complex);
    const side which = e.form.reads(side::target) ? side::target : side::source;
    if (!e.form.reads_data) return nodes_.coordinate(which, e.index);
    return nodes_.datum(which, e.index - given_.nodes().dims()[index_of(which)] + nodes_.dims()[index_of(which)]);
  }

  const kernel_graph& given_;
  graph nodes_;
  formula_source source_;
  std::map<node_id, node_id> copies_;
  std::optional<kernel_graph> finished_;
};

/// The values of some real nodes that read one side, as the coordinates of new points. It is nothing if any is not
/// finite.
inline std::optional<point_set> values_on(const kernel_graph& formula, const std::vector<node_id>& nodes, side which,
                                          const point_sets& points) {
  const std::size_t count = points[which].size();
  const point_set partner = points[other(which)].subset(std::array{std::size_t{0}});
  buffer<double> list(nodes.size() * count);
  dense_block values;
  bool is_finite = true;
  for (std::size_t k = 0; k < nodes.size() && is_finite; ++k) {
    const kernel_pointer function = formula.matrix_of(nodes[k]);
    for_each_piece(points[which], {0, count}, [&](index_range range, point_view some) {
      values.fill(*function, which, some, partner.view());
      is_finite = is_finite && values.is_finite();
      std::copy_n(values.data(), range.size(), &list[k * count + range.begin]);
    });
  }
  if (!is_finite) return std::nullopt;
  return point_set(nodes.size(), std::move(list));
}

}  // namespace swallowtail::detail
