#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include <swallowtail/core/method/ifgf/traversal.hpp>

namespace swallowtail::detail {

/// The trees, the cone segments of each level and the tasks of an IFGF, with what one application will cost.
template <Precision Real>
struct ifgf_layout {
  ifgf_layout(ifgf_problem given, const point_sets& points, std::size_t thread_count)
      : problem(std::move(given)), threads(thread_count), inner(tree_of(points, problem.inner)) {
    outer = points.targets == points.sources ? inner : tree_of(points, problem.outer());
    const region bounds = region::around(outer->points());
    for (std::size_t level = 0; level < inner->levels(); ++level) {
      const double reach = reach_of(*inner, bounds, level);
      const double farthest = std::sqrt(as_double(problem.dim)) * (reach + inner->width(0));
      levels.push_back({cone_interpolant<Real>(cone_designer(problem, *inner, level, reach).best()),
                        leaf_sums(problem, inner->width(level), farthest)});
    }
    add_tasks(0);
    count_work();
  }

  [[nodiscard]] const ifgf_tree& tree(side which) const { return which == problem.inner ? *inner : *outer; }

  ifgf_problem problem;
  std::size_t threads;
  std::shared_ptr<const ifgf_tree> inner;
  std::shared_ptr<const ifgf_tree> outer;
  std::vector<ifgf_level<Real>> levels;
  std::vector<std::size_t> tasks;  ///< the boxes at which traversals start
  ifgf_work work;
  double bytes = 0;
  double column_bytes = 0;  ///< the part of that which is the workspace of one complex right-hand side

 private:
  [[nodiscard]] std::size_t size(side which) const { return tree(which).order().size(); }
  [[nodiscard]] std::size_t components(side which) const { return problem.kernel->layout().on(which); }

  [[nodiscard]] std::shared_ptr<const ifgf_tree> tree_of(const point_sets& points, side which) const {
    const std::size_t dim = points[which].dim();
    // Nodes are rounded, which in a narrower box would show in the result.
    double largest = std::numeric_limits<double>::min();
    for (std::size_t d = 0; d < dim; ++d) largest = std::max(largest, points[which].bounds(d).largest_magnitude());
    const double least_width =
        largest * std::min(0x1p-10, 10 * std::numeric_limits<double>::epsilon() / problem.tolerance);
    const double diameter = region::around(points[which]).diameter();
    const double entry_cycles = problem.entry_cycles(problem.fit_at(diameter / 64, {diameter / 64, diameter}));
    const double leaf_size = ifgf_tuning::leaf_interpolations * problem.usual_cycles() / entry_cycles;
    return std::make_shared<const ifgf_tree>(points[which], static_cast<std::size_t>(leaf_size), least_width);
  }

  /// Traversals start at boxes with a small share of the points, whatever the number of threads. The largest go first.
  void add_tasks(std::size_t id) {
    constexpr std::size_t least_tasks = 16;
    const ifgf_tree::box& box = (*inner)[id];
    if (box.children.size() == 0 || box.points.size() * least_tasks <= size(problem.inner)) {
      const auto is_larger = [&](std::size_t other) { return (*inner)[other].points.size() >= box.points.size(); };
      tasks.insert(std::ranges::find_if_not(tasks, is_larger), id);
      return;
    }
    for (std::size_t child = box.children.begin; child < box.children.end; ++child) add_tasks(child);
  }

  /// Extrapolates the work and the memory from a few traversals that compute no sums.
  void count_work() {
    constexpr std::size_t samples = 6;
    ifgf_scratch<Real> scratch;
    ifgf_traversal<Real> traversal(problem, *inner, levels, ifgf_traversal<Real>::task::count, {}, scratch);
    const planes<double> values{nullptr, 0, 2 * components(problem.outer())};
    double seen = 0;
    for (std::size_t k = 0; k < tasks.size(); k += divide_up(tasks.size(), samples)) {
      traversal.visit((*inner)[tasks[k]], outer->points().view(), values, size(problem.outer()));
      seen += as_double((*inner)[tasks[k]].points.size());
    }
    const double whole = as_double(size(problem.inner)) / seen;
    work = {whole * traversal.work().cycles, whole * traversal.work().direct_entries};
    const auto bytes_for = [&](side which) {
      return as_double(size(which) * components(which) * sizeof(std::complex<double>));
    };
    column_bytes = bytes_for(problem.inner) +
                   as_double(threads) * (as_double(scratch.memory_bytes()) + bytes_for(problem.outer()));
    bytes = as_double(inner->memory_bytes() + (outer == inner ? 0 : outer->memory_bytes())) + column_bytes;
  }
};

}  // namespace swallowtail::detail
