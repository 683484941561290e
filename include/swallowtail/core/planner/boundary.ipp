#pragma once

#include <complex>
#include <memory>
#include <utility>

#include <swallowtail/core/planner/channel_planner.hpp>
#include <swallowtail/language/plan/boundary.hpp>

namespace swallowtail::detail {

/// The same plan, which remembers on which of its grids the kernel is a plane wave.
template <class Scalar>
map_pointer<Scalar> with_fourier_grids(map_pointer<Scalar> plan, graph& g, node_id root, const point_sets& points) {
  const constexpr_list<term> terms = terms_of(g, root);
  const term& only = terms[0];
  if (terms.size() > 1 || only.has_smooth() || !only.has_phase() || !g[only.phase].form.is_pure_bilinear()) return plan;
  plan_origin origin;
  for (const side which : {side::target, side::source}) {
    const node_id scale = which == side::target ? only.target_scale : only.source_scale;
    if (scale != absent && !g[scale].form.is_constant()) continue;
    for (const grid_axis& axis : points[which].grid()) origin.fourier_grids[index_of(which)].push_back(axis.count);
  }
  return std::make_shared<const explained_map<Scalar>>(plan, plan->describe(), std::move(origin));
}

template <class Scalar>
map_pointer<Scalar> plan_source(const formula_source& source, const point_sets& given, const settings& options) {
  if (given.entries() == 0) {
    const char* engine = options.engine == engine_kind::automatic ? "direct" : name_of(options.engine);
    return std::make_shared<const ones_map<Scalar>>(given.targets.size() * source.shape[0],
                                                    given.sources.size() * source.shape[1], engine);
  }
  const auto checked = [&](const recipe<Scalar>& found) {
    const problem& whole = found.whole;
    const map_pointer<Scalar> plan =
        checked_plan(whole, options, options.engine == engine_kind::direct ? plan_builder<Scalar>() : found.build);
    // A Fourier kernel is not definite, and its plan keeps no copy of the points.
    return whole.has_error_bound && whole.largest_phase > 0 ? plan : with_kernel(plan, whole.kernel, whole.points);
  };
  kernel_graph kernel(source, given);
  if (kernel.entries().size() > 1 || kernel.nodes()[kernel.root()].form.reads_data) {
    channel_planner<Scalar> planner(kernel, given, options);
    return options.periods.empty() ? checked(planner.find_recipe()) : planner.plan_with_images();
  }
  const point_sets points{given.targets.without_data(), given.sources.without_data()};
  if (!options.periods.empty()) return plan_periodic<Scalar>(kernel.matrix_of(kernel.root()), points, options);
  return with_fourier_grids(checked(scalar_recipe<Scalar>(kernel, kernel.root(), points, options)), kernel.nodes(),
                            kernel.root(), points);
}

template <Precision Real>
any_map plan_formula_in(const formula_source& source, const point_sets& points, const settings& options) {
  if (source.nodes[source.root].form.is_complex)
    return stamped(plan_source<std::complex<Real>>(source, points, options));
  return stamped(plan_source<Real>(source, points, options));
}

SWALLOWTAIL_CORE any_map plan_formula(in_float /*precision*/, const formula_source& source, const point_sets& points,
                                      const settings& options) {
  return plan_formula_in<float>(source, points, options);
}

SWALLOWTAIL_CORE any_map plan_formula(in_double /*precision*/, const formula_source& source, const point_sets& points,
                                      const settings& options) {
  return plan_formula_in<double>(source, points, options);
}

template <class Scalar>
linear_operator<Scalar> plan_operator(const formula_source& source, const point_sets& points, const settings& options) {
  const any_map made = plan_formula(in_precision<real_of<Scalar>>{}, source, points, options);
  points.end_loans();
  return finished<Scalar>(made, options);
}

}  // namespace swallowtail::detail
