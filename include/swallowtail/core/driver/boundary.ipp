#pragma once

#include <complex>
#include <limits>
#include <memory>
#include <variant>

#include <swallowtail/core/analysis/attached_problem.hpp>
#include <swallowtail/core/analysis/entries_problem.hpp>
#include <swallowtail/core/analysis/mapping.hpp>
#include <swallowtail/core/analysis/matrix_problem.hpp>
#include <swallowtail/core/driver/boundary.hpp>
#include <swallowtail/core/driver/solvers.hpp>
#include <swallowtail/core/kernel/stored_formula.hpp>
#include <swallowtail/core/planner/planner.hpp>
#include <swallowtail/support/cancellation.hpp>

namespace swallowtail::detail {

/// The same plan, which remembers on which of its grids the kernel is a plane wave.
inline any_map with_fourier_grids(const any_map& plan, kernel_graph& formula, const point_sets& points) {
  graph& g = formula.nodes();
  const constexpr_list<term> terms = terms_of(g, formula.root());
  const term& only = terms[0];
  if (terms.size() > 1 || only.has_smooth() || !only.has_phase() || !g[only.phase].form.is_pure_bilinear()) return plan;
  plan_origin origin;
  for (const side which : {side::target, side::source}) {
    const node_id scale = which == side::target ? only.target_scale : only.source_scale;
    if (scale != absent && !g[scale].form.is_constant()) continue;
    for (const grid_axis& axis : points[which].grid()) origin.fourier_grids[index_of(which)].push_back(axis.count);
  }
  const auto remember = [&]<class Scalar>(const map_pointer<Scalar>& map) -> any_map {
    return std::make_shared<const explained_map<Scalar>>(map, map->describe(), origin);
  };
  return std::visit(remember, plan);
}

/// The same plan, which remembers for the solvers its formula, and the coordinates in which its kernel is a function of
/// distance.
inline any_map with_formula(const any_map& plan, const formula_source& source, const problem& whole) {
  const point_sets* points = nullptr;
  for (const problem* each = &whole; each->mapped; each = &each->mapped->inner) {
    if (each->mapped->is_metric) points = &each->mapped->inner.points;
  }
  const auto remember = [&]<class Scalar>(const map_pointer<Scalar>& map) -> any_map {
    plan_origin origin = map->origin();
    if (!origin.kernel) return map;
    origin.formula = std::make_shared<const stored_formula>(source);
    origin.tolerance = whole.options.tolerance;
    if (points != nullptr && points->targets.shares_list_with(points->sources))
      origin.in_metric = [own = points->targets] { return own; };
    return std::make_shared<const explained_map<Scalar>>(map, map->describe(), std::move(origin));
  };
  return std::visit(remember, plan);
}

template <Precision Real>
any_map plan_formula_in(const formula_source& source, const point_sets& points, const settings& given) {
  const settings options = for_planning(given, all_solvers<Real>());
  if (points.entries() == 0) {
    return empty_plan<Real>(source.nodes[source.root].form.is_complex, points.targets.size() * source.shape[0],
                            points.sources.size() * source.shape[1], options);
  }
  const progress_watch watch(given.progress);
  const bool reads_indices = source.nodes[source.root].form.reads_indices;
  problem whole{nullptr, reads_indices ? with_indices(points, options) : points, options,
                std::numeric_limits<Real>::epsilon()};
  formula_source written = source;
  written.has_indices = reads_indices;
  kernel_graph formula(written, whole.points, options.tolerance);
  whole.formula = &formula;
  const bool is_plain = takes_options_in_parts(formula.nodes(), formula.root());
  if (!is_plain) whole.options = settings_of_summand(options, source.attachments, all_solvers<Real>());
  if (is_plain && !source.attachments.empty()) {
    if (!reads_indices) whole.points = {points.targets.without_data(), points.sources.without_data()};
    whole = attached_problem(whole, all_solvers<Real>());
  } else if (reads_indices) {
    whole = entries_problem(whole, formula.root());
  } else if (options.periods.empty()) {
    whole = formula_problem(whole, formula.root());
  } else if (!is_plain) {
    whole = matrix_analysis(whole).result();
  } else {
    whole =
        whole.part(formula.matrix_of(formula.root()), {points.targets.without_data(), points.sources.without_data()});
  }
  whole.is_checked = options.periods.empty();
  any_map plan = plan_problem(whole, {all_solvers<Real>(), watch.span()});
  if (!options.periods.empty()) return plan;
  // A Fourier kernel is not definite, so its plan keeps no copy of the points for the solvers.
  if (whole.is_fourier_sum() && whole.largest_phase > 0) return with_fourier_grids(plan, formula, points);
  return with_formula(remembering(plan, whole.kernel, whole.points), source, whole);
}

SWALLOWTAIL_CORE any_map plan_formula(in_float /*precision*/, const formula_source& source, const point_sets& points,
                                      const settings& options) {
  return within_limit(plan_formula_in<float>(source, points, options), options);
}

SWALLOWTAIL_CORE any_map plan_formula(in_double /*precision*/, const formula_source& source, const point_sets& points,
                                      const settings& options) {
  return within_limit(plan_formula_in<double>(source, points, options), options);
}

SWALLOWTAIL_CORE any_map plan_kernel(in_float /*precision*/, const problem& given) {
  return plan_problem(given, {all_solvers<float>()});
}

SWALLOWTAIL_CORE any_map plan_kernel(in_double /*precision*/, const problem& given) {
  return plan_problem(given, {all_solvers<double>()});
}

template <class Scalar>
linear_operator<Scalar> plan_operator(const formula_source& source, const point_sets& points, const settings& options) {
  const any_map made = plan_formula(in_precision<real_of<Scalar>>{}, source, points, options);
  points.end_loans();
  return finished<Scalar>(made, options);
}

}  // namespace swallowtail::detail
