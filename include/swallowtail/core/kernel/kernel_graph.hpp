#pragma once

#include <array>
#include <memory>
#include <vector>

#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/language/formula/components.hpp>
#include <swallowtail/language/formula/source.hpp>

namespace swallowtail::detail {

class graph_matrix;

/// A formula's graph with its numbers put in. The planner may add nodes, and can make a kernel of any node.
class kernel_graph {
 public:
  /// A formula that reads data needs the points. So do the fits of the user's functions, which keep the tolerance.
  SWALLOWTAIL_CORE explicit kernel_graph(const formula_source& source, const point_sets& points = {},
                                         double tolerance = 1e-6);

  [[nodiscard]] graph& nodes() { return graph_; }
  [[nodiscard]] const graph& nodes() const { return graph_; }
  [[nodiscard]] const formula_source& source() const { return source_; }
  [[nodiscard]] node_id imported(node_id of_source) const { return imported_[of_source]; }
  [[nodiscard]] node_id root() const { return imported_[source_.root]; }

  [[nodiscard]] SWALLOWTAIL_CORE components entries() const;

  /// The results own all that they need, and may outlive the graph.
  [[nodiscard]] kernel_pointer matrix_of(node_id id) const { return matrix_of(distinct_values{id, {}}); }
  [[nodiscard]] SWALLOWTAIL_CORE kernel_pointer matrix_of(const distinct_values& formula) const;
  [[nodiscard]] SWALLOWTAIL_CORE phase_function phase_function_of(node_id id) const;

  /// The values under a root for targets[i] and sources[i], pair by pair. A complex value takes two places.
  [[nodiscard]] SWALLOWTAIL_CORE buffer<double> on_pairs(node_id id, const point_sets& pairs,
                                                         std::size_t threads) const;

 private:
  SWALLOWTAIL_CORE void fit_function(const graph_node& call, const point_sets& points, double tolerance);

  /// With the series that its derivatives need at small distances. The graph may have more nodes than this one's.
  [[nodiscard]] SWALLOWTAIL_CORE std::shared_ptr<graph_matrix> with_limits(const graph& g,
                                                                           const distinct_values& formula) const;
  [[nodiscard]] SWALLOWTAIL_CORE std::shared_ptr<graph_matrix> as_written(const graph& g,
                                                                          const distinct_values& formula,
                                                                          std::vector<kernel_pointer> values) const;

  const formula_source& source_;
  std::shared_ptr<function_fits> fits_;
  graph graph_;
  std::vector<node_id> imported_;  ///< This maps each node of the source to one of the graph.
  std::array<std::vector<interval>, 2> plane_bounds_;
};

/// exp(2 pi i sum_d scale[d] x[d] y[d]), in a dimension that is known only at run time.
SWALLOWTAIL_CORE kernel_pointer fourier_matrix(const std::vector<double>& scale);

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/core/kernel/kernel_graph.ipp>
#endif
