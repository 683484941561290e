#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>

#include <swallowtail/core/butterfly/draw.hpp>
#include <swallowtail/core/butterfly/passes.hpp>
#include <swallowtail/core/method/phase_butterfly/steps.hpp>
#include <swallowtail/language/policy/settings.hpp>
#include <swallowtail/support/workspace.hpp>

namespace swallowtail::detail {

/// A Fourier integral operator: cis2pi of any phase that is smooth in x or in y. `Real` is the tensors'
/// precision, which the design names.
template <Precision Outer, Precision Real = double>
class phase_butterfly final : public linear_map<std::complex<Outer>> {
 public:
  /// The points must be lists.
  phase_butterfly(const phase_function& phase, const point_sets& points, const phase_design& design,
                  const settings& options)
      : phase_butterfly(phase, points, design, options, design.basis(design.order, design.band)) {}

  void apply(const job<std::complex<Outer>>& work) const override {
    auto scratch = scratch_.acquire();
    run_in_passes(traversal_, work, columns_, *scratch, [&](const butterfly_pass<Real>& pass) {
      code_.run({pass, traversal_, *phase_, targets_, sources_, design_, modulate_});
    });
  }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return as_double(std::min(columns, columns_.permuted) * column_bytes());
  }

  [[nodiscard]] report describe() const override {
    const butterfly_stages& stages = traversal_.stages();
    report result;
    result.engine = "butterfly";
    result.order = static_cast<int>(design_.order);
    result.levels = static_cast<int>(stages.depth);
    result.memory_bytes = plan_bytes() + column_bytes();
    result.estimated_error = design_.error;
    result.generated = code_.is_generated();
    result.figures = {.steps = stages.last - stages.first,
                      .has_switch = design_.on_sources && design_.on_targets,
                      .is_in_float = design_.in_float};
    result.details = text(
        design_.basis.name(), " basis, from level ", stages.first, " to level ", stages.last, ", interpolating in ",
        !design_.on_sources   ? "x"
        : !design_.on_targets ? "y"
                              : text("y and, after the switch at level ", design_.switch_stage, ", in x"),
        design_.in_float ? ", in float" : "");
    return result;
  }

  [[nodiscard]] outline draw() const override { return draw_boxes(traversal_); }

 private:
  phase_butterfly(const phase_function& phase, const point_sets& points, const phase_design& design,
                  const settings& options, const interpolant& basis)
      : linear_map<std::complex<Outer>>(points.targets.size(), points.sources.size()),
        phase_(phase.on_features),
        design_(design),
        code_(options.generated, {points.targets.dim(), points.sources.dim()}, design.order),
        traversal_(design.cost.stages, tree_of(points, side::target), tree_of(points, side::source), options.threads,
                   phase_pass<Real>::spare_tensors + (basis.keeps_coefficients() ? 1 : 0)),
        targets_(side::target, phase, points.targets, design, {code_.with_loops(basis), code_.shape(side::target)},
                 traversal_),
        sources_(side::source, phase, points.sources, design, {code_.with_loops(basis), code_.shape(side::source)},
                 traversal_),
        modulate_(modulator_for<Real>(design.wave_error)) {
    columns_.permuted = columns_that_fit(plan_bytes(), column_bytes(), options.memory_limit, most_columns);
  }

  [[nodiscard]] dyadic_tree tree_of(const point_sets& points, side which) const {
    return design_.cost.stages.tree(which, points[which].view(), design_.frame(which));
  }

  [[nodiscard]] std::size_t plan_bytes() const { return targets_.memory_bytes() + sources_.memory_bytes(); }
  [[nodiscard]] std::size_t column_bytes() const {
    return bytes_for_a_column<Real>(traversal_, std::max(targets_.layout().size, sources_.layout().size));
  }

  kernel_pointer phase_;
  phase_design design_;
  chosen_traversal<Real, phase_pass<Real>> code_;
  butterfly_traversal traversal_;
  phase_side<Real> targets_;
  phase_side<Real> sources_;
  modulator<Real> modulate_;
  columns_at_once columns_;
  workspace_pool<butterfly_workspace<Real>> scratch_;
};

}  // namespace swallowtail::detail
