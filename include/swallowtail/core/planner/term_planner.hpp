#pragma once

#include <algorithm>
#include <optional>
#include <utility>

#include <swallowtail/core/certify/magnitude.hpp>
#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/method/phase_butterfly/order.hpp>
#include <swallowtail/core/planner/carrier_waves.hpp>
#include <swallowtail/core/planner/scalings.hpp>
#include <swallowtail/core/planner/smooth_planner.hpp>
#include <swallowtail/language/formula/coupling.hpp>
#include <swallowtail/language/formula/terms.hpp>
#include <swallowtail/language/plan/fit.hpp>

namespace swallowtail::detail {

/// Plans one product of sorted factors.
template <class Scalar>
class term_planner {
 public:
  term_planner(kernel_graph& kernel, const term& factors, const point_sets& points, settings options)
      : kernel_(kernel), term_(factors), points_(points), options_(std::move(options)), diagonals_(points) {}

  map_pointer<Scalar> plan() {
    if (term_.target_scale != absent) diagonals_.multiply(side::target, *kernel_.matrix_of(term_.target_scale), 0);
    if (term_.source_scale != absent) diagonals_.multiply(side::source, *kernel_.matrix_of(term_.source_scale), 0);
    options_.memory_limit -= diagonals_.memory_bytes();
    return diagonals_.around(core(), options_.threads);
  }

 private:
  using real = real_of<Scalar>;

  map_pointer<Scalar> core() {
    if (!term_.has_phase() && !term_.has_smooth()) return ones<Scalar>(points_, options_);
    if constexpr (is_complex<Scalar>) {
      carrier_ = carrier_of(kernel_, {&term_.core, 1}, points_, options_);
      if (term_.has_phase() && !carrier_.suits_cones && options_.engine != engine_kind::hmatrix)
        return term_.has_fourier_phase(kernel_.nodes()) ? with_fourier_phase() : with_any_phase();
    }
    return as_smooth();
  }

  [[nodiscard]] bool is_low_dimensional() const {
    return std::max(points_.targets.dim(), points_.sources.dim()) <= greatest_smooth_dim;
  }

  /// The phase, if there is one, counts as a part of the smooth factor.
  [[nodiscard]] map_pointer<Scalar> as_smooth() const {
    smooth_problem problem = smooth_part(term_.core);
    problem.wave = carrier_;
    if (problem.kernel->is_complex()) return smooth_planner<Scalar>(problem, options_).plan();
    return promoted<Scalar>(smooth_planner<real>(problem, options_).plan());
  }

  map_pointer<Scalar> with_fourier_phase() {
    const fourier_phase phase{kernel_.matrix_of(term_.wave), coupling_of(kernel_.nodes(), term_.phase),
                              kernel_.nodes()[term_.phase].form.is_pure_bilinear()};
    const oscillation<real> wave = [&](const point_sets& points, const settings& options) {
      return propose_bilinear<real>(phase, points, options);
    };
    return term_.has_smooth() ? times_smooth(wave) : wave(points_, options_).build();
  }

  /// Where a phase defeats the butterfly, an H-matrix takes the whole kernel.
  map_pointer<Scalar> with_any_phase() {
    if (!is_low_dimensional()) return as_smooth();
    const phase_function phase = kernel_.phase_function_of(term_.phase);
    const kernel_pointer alone = kernel_.matrix_of(term_.has_smooth() ? term_.wave : term_.core);
    const oscillation<real> wave = [&](const point_sets& points, const settings& options) {
      return propose_phase<real>(phase, alone, points, options);
    };
    const bool wants_butterfly =
        options_.engine == engine_kind::butterfly || (!term_.has_smooth() && (options_.order || options_.basis));
    if (wants_butterfly) return term_.has_smooth() ? times_smooth(wave) : wave(points_, options_).build();

    settings open = options_;
    open.order.reset();
    open.basis.reset();
    const proposal<Scalar> offer = wave(points_, open);
    if (offer.engine == "direct" || (options_.rule && !term_.has_smooth())) return as_smooth();
    return term_.has_smooth() ? times_smooth(wave) : offer.build();
  }

  [[nodiscard]] bool has_choice(node_id product) const {
    const graph_node& e = kernel_.nodes()[product];
    return e.is<op::where>() || (e.is<op::times>() && (has_choice(e.operands[0]) || has_choice(e.operands[1])));
  }

  map_pointer<Scalar> times_smooth(const oscillation<real>& wave) {
    if (!is_low_dimensional()) return as_smooth();
    smooth_problem smooth = smooth_part(term_.smooth);
    // A cut-off may lie anywhere, and the formula shows where. So all blocks are admitted, and those on it are cut.
    const structure& form = smooth.kernel->form();
    if (has_choice(term_.smooth) && smooth.tolerance && !options_.rule && !form.calls_user && !form.of_products &&
        smooth.kernel->depends_on() == dependence::points)
      smooth.rule = {block_rule_kind::custom, std::nullopt,
                     [](const region& /*a*/, const region& /*b*/) { return true; }};
    // The order is the butterfly's. An amplitude has far fewer terms than that many nodes on each axis.
    if (!term_.has_fourier_phase(kernel_.nodes()) && options_.order)
      smooth.tolerance = entry_error_at_order(*options_.order) / 4;
    return plan_hadamard<real>(smooth, wave, kernel_.matrix_of(term_.core), options_);
  }

  [[nodiscard]] smooth_problem smooth_part(node_id id) const {
    const kernel_pointer kernel = kernel_.matrix_of(id);
    double floor_share = 1;
    if (term_.is_scaled()) {
      const double bound =
          diagonals_.largest(side::target) * diagonals_.largest(side::source) * sampled_magnitude(*kernel, points_).rms;
      floor_share = std::min(1.0, sampled_magnitude(*kernel_.matrix_of(term_.whole), points_).rms / bound);
    }
    smooth_problem problem = smooth_problem_of<real>(kernel, points_, options_);
    problem.floor_share = floor_share;
    return problem;
  }

  kernel_graph& kernel_;
  term term_;
  const point_sets& points_;
  settings options_;
  scalings diagonals_;
  carrier_wave carrier_;
};

}  // namespace swallowtail::detail
