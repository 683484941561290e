#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include <swallowtail/core/cost/price.hpp>
#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/core/method/fmm/tuning.hpp>

namespace swallowtail::detail {

/// The sizes of a box's expansions at one order, and the cycles of the operators on them.
struct expansion_costs {
  const kernel_matrix& kernel;
  std::size_t dim;
  std::size_t order;

  [[nodiscard]] double nodes() const { return std::pow(as_double(order), as_double(dim)); }

  /// Whether each direction has proxies of its own, which in two and three dimensions are far fewer than the nodes.
  [[nodiscard]] bool is_directional() const {
    return (dim == 2 || dim == 3) && nodes() <= fmm_tuning::most_nodes_to_reduce;
  }

  /// A fit to the skeletons of 1 / r and exp(-r). The field of a matrix kernel has no more independent components than
  /// its smaller side.
  [[nodiscard]] double expected_rank(side which) const {
    const matrix_layout& layout = kernel.layout();
    if (!is_directional()) return nodes() * as_double(layout.on(which));
    return (dim == 2 ? 2 : 1.5) * nodes() / as_double(order) * as_double(std::min(layout.rows, layout.columns));
  }

  /// The cycles of M2L for one pair of boxes.
  [[nodiscard]] double m2l_cycles() const {
    const std::size_t parts = kernel.parts_of_a_value();
    return cost::m2l(expected_rank(side::target), expected_rank(side::source), parts * parts);
  }

  /// The cycles to choose the skeletons of one stage, and to check it.
  [[nodiscard]] double fitting_cycles() const {
    const matrix_layout& layout = kernel.layout();
    double sum = 0;
    for (const side which : {side::target, side::source})
      sum += cost::m2l_plan(nodes() * as_double(layout.on(which)), expected_rank(which),
                            kernel.cycles() / as_double(layout.places.size()));
    return layout.rows == layout.columns ? sum / 2 : sum;
  }

  /// In three dimensions it pays to leave out the corner of a tensor.
  [[nodiscard]] bool keeps_a_ball() const { return is_directional() && dim == 3; }

  /// The terms of an expansion that are in use.
  [[nodiscard]] double terms() const { return (keeps_a_ball() ? 0.62 : 1) * nodes(); }

  /// A box's expansions take M2M and L2L, and go to and from its proxies. Opposite cones that turn share a product.
  [[nodiscard]] double box_cycles(bool turns) const {
    double sum = 0;
    for (const side which : {side::target, side::source}) {
      const double components = as_double(kernel.layout().on(which));
      sum += components * as_double(dim) * (cost::m2l(as_double(order), nodes(), 1) + terms());
      if (is_directional())
        sum += as_double((turns ? 1 : 2) * dim) * cost::m2l(components * terms(), expected_rank(which), 1);
    }
    return as_double(kernel.parts_of_a_value()) * sum;
  }
};

}  // namespace swallowtail::detail
