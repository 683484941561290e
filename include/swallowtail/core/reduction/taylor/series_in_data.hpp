#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <map>
#include <numeric>
#include <set>
#include <vector>

#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/geometry/sampling.hpp>
#include <swallowtail/language/formula/derivative.hpp>

namespace swallowtail::detail {

/// Taylor's series of a kernel in the functions of its data, about their means. With each such function s written as
/// mean + t (s - mean), it is the series in t at t = 1. So every term is a polynomial in those functions.
class series_in_data {
 public:
  series_in_data(kernel_graph& formula, const point_sets& points)
      : graph_(formula.nodes()), derivative_(formula.entries()) {
    for (const node_id entry : derivative_) find_variables(entry, /*is_linear=*/true);
    constexpr std::size_t count = 2048;
    random_stream random(37);
    const auto some = [&](const point_set& all) {
      std::vector<std::size_t> indices(count);
      for (std::size_t& index : indices) index = random.below(all.size());
      return all.subset(indices);
    };
    const point_sets pairs{some(points.targets), some(points.sources)};
    const node_id t = graph_.coordinate(side::target, axis_of_t);
    std::map<node_id, node_id> lines;
    for (const node_id variable : variables_) {
      const buffer<double> values = formula.on_pairs(variable, pairs, 1);
      const double mean = std::accumulate(values.begin(), values.end(), 0.0) / count;
      double spread = 0;
      for (const double value : values) spread += std::abs(value - mean) / count;
      if (!(spread > 0)) spread = std::max(std::abs(mean), 1.0);
      // Dividing a variable by its spread makes its powers, which weight the term's components, of order one.
      const node_id offset = graph_.apply<op::minus>(variable, graph_.number(mean));
      const symbol step(graph_, graph_.apply<op::divide>(offset, graph_.number(spread)), spread);
      lines[variable] = (symbol(graph_, t) * step + mean).node();
      means_[lines[variable]] = graph_.number(mean);
    }
    derivative_ = replaced(derivative_, lines);
  }

  /// The real subexpressions that read only data, and on which the kernel depends non-polynomially.
  [[nodiscard]] const std::set<node_id>& variables() const { return variables_; }

  /// The terms in turn, from the constant one on.
  components next_term() {
    if (degree_ > 0) {
      for (node_id& entry : derivative_) {
        const node_id slope = differentiator<graph>(graph_, entry, side::target).by_axis(axis_of_t);
        entry = symbol(graph_, slope, 1 / as_double(degree_)).node();
      }
    }
    ++degree_;
    return replaced(derivative_, means_);
  }

 private:
  /// The variable t is an unused coordinate axis, so that the rules for gradients differentiate by it.
  static constexpr std::size_t axis_of_t = 62;

  components replaced(components entries, const std::map<node_id, node_id>& replacements) {
    for (node_id& entry : entries) {
      entry = graph_.substituted(entry, [&](node_id id) {
        const auto found = replacements.find(id);
        return found == replacements.end() ? absent : found->second;
      });
    }
    return entries;
  }

  void find_variables(node_id id, bool is_linear) {
    const graph_node e = graph_[id];
    if (!e.form.reads_data || !seen_.emplace(id, is_linear).second) return;
    const std::uint64_t of_data = structure_of_datum(side::target).target_axes;
    if (((e.form.target_axes | e.form.source_axes) & ~of_data) == 0 && !e.form.is_complex) {
      if (!is_linear) variables_.insert(id);
      return;
    }
    const bool is_polynomial = e.traits().acts == algebra::sum || e.is<op::times, op::square, op::mask_diagonal>();
    for (std::size_t k = 0; k < e.traits().arity; ++k)
      find_variables(e.operands[k], is_linear && (is_polynomial || (k == 0 ? e.is<op::divide>() : e.is<op::where>())));
  }

  graph& graph_;
  components derivative_;  ///< by t, of the order of the last term and over its factorial
  std::size_t degree_ = 0;
  std::set<node_id> variables_;
  std::set<std::pair<node_id, bool>> seen_;
  std::map<node_id, node_id> means_;  ///< from each mean + t (s - mean) to its mean
};

}  // namespace swallowtail::detail
