#pragma once

#include <complex>
#include <memory>

#include <swallowtail/plan/boundary.hpp>
#include <swallowtail/plan/channel_planner.hpp>

namespace swallowtail::detail {

template <class Scalar>
map_pointer<Scalar> plan_source(const formula_source& source, const point_sets& given, const settings& options) {
  if (given.entries() == 0) {
    const char* engine = options.engine == engine_kind::automatic ? "direct" : name_of(options.engine);
    return std::make_shared<const ones_map<Scalar>>(given.targets.size() * source.shape[0],
                                                    given.sources.size() * source.shape[1], engine);
  }
  const auto checked = [&](const route<Scalar>& found) {
    return checked_plan(found.whole, options,
                        options.engine == engine_kind::direct ? plan_builder<Scalar>() : found.build);
  };
  kernel_graph kernel(source, given);
  if (kernel.entries().size() > 1 || kernel.nodes()[kernel.root()].form.reads_data) {
    channel_planner<Scalar> planner(kernel, given, options);
    return options.periods.empty() ? checked(planner.find_route()) : planner.plan_with_images();
  }
  const point_sets points{given.targets.without_data(), given.sources.without_data()};
  if (!options.periods.empty()) return plan_periodic<Scalar>(kernel.matrix_of(kernel.root()), points, options);
  return checked(scalar_route<Scalar>(kernel, kernel.root(), points, options));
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

}  // namespace swallowtail::detail
