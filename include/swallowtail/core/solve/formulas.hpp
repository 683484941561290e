#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <utility>
#include <variant>

#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/kernel/stored_formula.hpp>
#include <swallowtail/core/solve/dense.hpp>
#include <swallowtail/language/formula/vectors.hpp>
#include <swallowtail/language/plan/boundary.hpp>

/// The solvers make further kernels and plans from the formula of the plan that they were given.
namespace swallowtail::detail {

/// The formula whose entries are change(algebra, entries).
template <std::invocable<vector_algebra&, const components&> Change>
formula_pointer changed_formula(const stored_formula& given, const Change& change) {
  formula_source source = given.source();
  graph nodes(source.dims, source.nodes);
  vector_algebra algebra(nodes);
  const components entries = change(algebra, unbundled(source.nodes, source.root, source.shape[1]));
  source.root = bundled(nodes, {entries.begin(), entries.size()});
  source.nodes = nodes.nodes();
  source.shape = {entries.rows(), entries.columns()};
  return std::make_shared<const stored_formula>(std::move(source));
}

/// K + step K', for the derivative K' by a parameter. Without a step it is K' alone, and complex if K is.
inline formula_pointer derivative_of(const stored_formula& given, std::size_t label, double step = 0) {
  return changed_formula(given, [&](vector_algebra& algebra, const components& kernel) {
    graph& nodes = algebra.scalars();
    components result = algebra.derivative(kernel, label);
    for (std::size_t k = 0; k < result.size(); ++k) {
      if (step != 0) {
        result[k] = nodes.apply<op::plus>(kernel[k], nodes.apply<op::times>(nodes.number(step), result[k]));
      } else if (nodes[kernel[k]].form.is_complex && !nodes[result[k]].form.is_complex) {
        result[k] = nodes.apply<op::plus>(result[k], nodes.number({0, 0}, true));
      }
    }
    return result;
  });
}

/// Whether the formula is proportional to the parameter, as it is for a variance.
inline bool is_proportional(const stored_formula& given, const graph_node& parameter) {
  const formula_source& source = given.source();
  graph nodes(source.dims, source.nodes);
  const components kernel = unbundled(source.nodes, source.root);
  const symbol factor(nodes, nodes.parameter(parameter.index, false, parameter.label));
  const components derivative = vector_algebra(nodes).derivative(kernel, parameter.label);
  for (std::size_t k = 0; k < kernel.size(); ++k) {
    const node_id product = (factor * symbol(nodes, derivative[k])).node();
    const fingerprints prints(nodes, std::max(product, kernel[k]), {});
    if (prints[product] != prints[kernel[k]]) return false;
  }
  return true;
}

inline bool reads_indices(const stored_formula& formula) {
  return formula.source().nodes[formula.source().root].form.reads_indices;
}

/// The formula's entries on some points, which for st::entries carry their indices as a plan's do.
inline kernel_pointer kernel_on(const stored_formula& formula, const point_set& points) {
  constexpr double function_tolerance = 1e-13;
  formula_source source = formula.source();
  source.has_indices = reads_indices(formula);
  kernel_graph nodes(source, {points, points}, function_tolerance);
  return nodes.matrix_of(distinct_values_of(nodes.nodes(), nodes.entries()));
}

/// A plan as the solvers use it.
struct planned_action {
  block_action apply;
  double tolerance = 0;
  double cycles = 0;
  double memory_bytes = 0;
  double workspace_bytes = 0;
};

template <class Scalar>
planned_action planned_action_of(const map_pointer<Scalar>& map, double tolerance) {
  const report made = map->describe();
  return {action_of(map), tolerance, made.estimated_cycles, as_double(made.memory_bytes), map->workspace_bytes(1)};
}

/// The points as the user gave them, without the index that a plan of st::entries puts before their data.
inline point_set without_indices(const point_set& points) {
  const std::size_t data = points.planes() - points.dim() - 1;
  if (data == 0) return points.without_data();
  return {points.without_data(), point_set::generate(data, points.size(), [&](std::size_t k, std::size_t i) {
            return points.at(points.dim() + 1 + k, i);
          })};
}

/// Plans in double, with the threads and the memory limit of a solver's options.
inline planned_action plan_for_solver(const stored_formula& formula, point_sets points, double tolerance,
                                      double applications, const settings& of_solver) {
  settings options;
  options.tolerance = tolerance;
  options.applications = applications;
  options.threads = of_solver.threads;
  options.memory_limit = of_solver.memory_limit;
  options.progress = [outer = progress_watch::active()](double /*fraction*/) { outer.report(0); };
  if (reads_indices(formula)) points.targets = points.sources = without_indices(points.targets);
  return std::visit([&](const auto& map) { return planned_action_of(map, tolerance); },
                    plan_formula(in_double{}, formula.source(), points, options));
}

/// Makes a plan of one matrix for a tolerance and a solver's options.
using replanner = std::function<planned_action(double tolerance, const settings& options)>;

inline replanner replanner_for(formula_pointer formula, point_set points, double applications) {
  return [formula = std::move(formula), points = std::move(points), applications](double tolerance,
                                                                                  const settings& options) {
    return plan_for_solver(*formula, {points, points}, tolerance, applications, options);
  };
}

}  // namespace swallowtail::detail
