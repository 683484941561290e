#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/planner/checked_plan.hpp>
#include <swallowtail/core/planner/rewriting.hpp>
#include <swallowtail/core/planner/term_planner.hpp>

namespace swallowtail::detail {

/// The options for one of some parts of a sum. Parts that cancel get less of the tolerance.
inline settings share_of(settings options, std::size_t index, std::size_t count, const magnitude& total,
                         const magnitude& part) {
  options.tolerance *= std::min({1.0, total.largest / part.largest, total.rms / part.rms}) / as_double(count);
  options.budget = options.budget.shared_by(as_double(count));
  options.building = options.building.part({index, index + 1}, count);
  return options;
}

/// Plans each term, with its share of the tolerance and of the memory. An engine that does not fit a term is left to
/// the planner.
template <class Scalar>
map_pointer<Scalar> plan_sum(kernel_graph& kernel, std::span<const term> terms, const problem& whole,
                             const settings& options) {
  if (terms.size() == 1 && whole.kernel->is_complex() == is_complex<Scalar>)
    return term_planner<Scalar>(kernel, terms[0], whole.points, options).plan();
  const magnitude total = sampled_magnitude(*whole.kernel, whole.points);
  std::vector<map_pointer<Scalar>> plans;
  double memory_left = options.memory_limit;
  for (const term& each : terms) {
    const magnitude part = sampled_magnitude(*kernel.matrix_of(each.whole), whole.points);
    settings own = share_of(options, plans.size(), terms.size(), total, part);
    own.memory_limit = memory_left;
    if (!suits(shape_of(kernel.nodes(), each), options.engine)) {
      own.engine = engine_kind::automatic;
      if (own.basis && own.basis->scope() != basis_scope::any) own.basis.reset();
    }
    plans.push_back(term_planner<Scalar>(kernel, each, whole.points, own).plan());
    memory_left -= as_double(plans.back()->describe().memory_bytes);
  }
  return plans.size() == 1 ? plans.front() : std::make_shared<const sum_map<Scalar>>(std::move(plans));
}

/// A kernel of x - y that has waves as a whole, where that is cheaper than an H-matrix for each term is likely to be.
template <class Scalar>
map_pointer<Scalar> try_convolution(const kernel_pointer& kernel, const point_sets& points, std::size_t terms,
                                    const settings& options) {
  if (kernel->depends_on() == dependence::points || !options.leaves_engine_open() || options.scrutiny > 1)
    return nullptr;
  const double count = as_double(terms * (points.targets.size() + points.sources.size()));
  const double rival = (options.applications + 1) *
                       std::min(direct_sum_cycles(*kernel, points), count * cost::smooth_point(points.targets.dim()));
  const smooth_problem problem{.kernel = kernel, .points = points, .rule = {}, .tolerance = options.tolerance};
  try {
    const auto offer = convolution_offer<Scalar>(problem, sizes_from_rows(*kernel, points), rival, options);
    return offer ? offer->build() : nullptr;
  } catch (const tolerance_error&) {
    return nullptr;
  }
}

/// A centred phase tells a grid's points as they are rounded from those that they stand for, and so must the engines.
inline point_set exactly_as_rounded(const point_set& points) {
  for (const grid_axis& axis : points.grid()) {
    for (const std::size_t index : {std::size_t{1}, axis.count / 3, axis.count - 1}) {
      if (extended::product(as_double(index), axis.step) + axis.first != axis.at(index)) return points.listed();
    }
  }
  return points;
}

/// A problem, and how to build its fast plan at any tolerance.
template <class Scalar>
struct recipe {
  problem whole;
  plan_builder<Scalar> build;
};

/// For a formula that is one number and reads no data. The builder refers to the graph.
template <class Scalar>
recipe<Scalar> scalar_recipe(kernel_graph& kernel, node_id root, const point_sets& points, const settings& options) {
  using real = real_of<Scalar>;
  if constexpr (is_complex<Scalar>) {
    if (!kernel.nodes()[root].form.is_complex) {
      const recipe<real> plain = scalar_recipe<real>(kernel, root, points, options);
      return {plain.whole,
              [build = plain.build](const settings& tightened) { return promoted<Scalar>(build(tightened)); }};
    }
  }
  kernel_rewriter rewriter(kernel, root, points, options);
  const std::optional<rewritten_kernel> waves = rewriter.as_waves(std::is_same_v<real, float> ? 1e-5 : 1e-13);
  const rewritten_kernel form = waves ? *waves : rewriter.as_written();
  problem whole{kernel.matrix_of(form.whole), points, form.largest_phase};
  if (form.is_centred) whole.points = {exactly_as_rounded(points.targets), exactly_as_rounded(points.sources)};
  whole.has_error_bound = std::all_of(form.terms.begin(), form.terms.end(), [&](const term& each) {
    return !each.has_smooth() && each.has_phase() == each.has_fourier_phase(kernel.nodes());
  });

  whole.may_cancel = form.terms.size() > 1;
  whole.may_be_scaled = whole.kernel->depends_on() == dependence::points;

  const auto build = [=, &kernel](settings tightened) -> map_pointer<Scalar> {
    if (form.terms.size() > 1 || form.terms[0].has_phase()) {
      if (auto plan = try_convolution<Scalar>(kernel.matrix_of(root), points, form.terms.size(), tightened))
        return plan;
    }
    tightened.tolerance *= form.tolerance_share;
    if constexpr (!is_complex<Scalar>) {
      if (waves)
        return std::make_shared<const real_part_map<real>>(
            plan_sum<std::complex<real>>(kernel, form.terms, whole, tightened));
    }
    return plan_sum<Scalar>(kernel, form.terms, whole, tightened);
  };
  return {whole, build};
}

}  // namespace swallowtail::detail
