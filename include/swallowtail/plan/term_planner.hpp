#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <memory>
#include <vector>

#include <swallowtail/kernel/factors.hpp>
#include <swallowtail/kernel/formula_matrix.hpp>
#include <swallowtail/plan/fourier_planner.hpp>
#include <swallowtail/plan/hadamard_planner.hpp>
#include <swallowtail/plan/phase_planner.hpp>
#include <swallowtail/plan/scalings.hpp>
#include <swallowtail/plan/smooth_planner.hpp>

namespace swallowtail::detail {

/// Plans one product of sorted factors. Only the engines that its types leave possible are compiled.
template <Precision Real, option_summary Options, class Term, bool IsAlone>
class term_planner {
 public:
  using scalar = scalar_of<Real, is_complex_valued<decltype(std::declval<Term>().whole())>>;

  /// `kernel` is the whole formula, of which this term may be the only one.
  term_planner(const Term& term, kernel_pointer kernel, const point_sets& points, settings options)
      : term_(term), kernel_(std::move(kernel)), points_(points), options_(std::move(options)), diagonals_(points) {}

  map_pointer<scalar> plan() {
    if constexpr (is_present<decltype(term_.target_scale)>)
      diagonals_.multiply(side::target, *plain_matrix_of(term_.target_scale), 0);
    if constexpr (is_present<decltype(term_.source_scale)>)
      diagonals_.multiply(side::source, *plain_matrix_of(term_.source_scale), 0);
    options_.memory_limit -= diagonals_.memory_bytes();
    const map_pointer<scalar> inner = promoted<scalar>(core());
    return diagonals_.around(inner, options_.threads);
  }

 private:
  using complex = std::complex<Real>;

  /// An order or a basis asks for interpolation, which for a phase is the butterfly.
  static constexpr engine_kind wave_engine = Options.engine() == engine_kind::automatic &&
                                                     Options.bases + Options.orders > 0
                                                 ? engine_kind::butterfly
                                                 : Options.engine();

  auto core() {
    if constexpr (!Term::has_phase && !Term::has_smooth) {
      return ones<scalar>(points_, options_);
    } else if constexpr (!Term::has_phase || Options.engine() == engine_kind::hmatrix) {
      return as_smooth().build();
    } else if constexpr (Term::has_fourier_phase) {
      return with_fourier_phase();
    } else {
      return with_any_phase();
    }
  }

  static constexpr bool is_scaled =
      is_present<decltype(Term::target_scale)> || is_present<decltype(Term::source_scale)>;

  /// Each formula that is evaluated on batches costs compile time, so the whole kernel serves where it is the same.
  [[nodiscard]] kernel_pointer core_matrix() const {
    if constexpr (IsAlone && !is_scaled) {
      return kernel_;
    } else {
      return matrix_of(term_.core());
    }
  }

  [[nodiscard]] kernel_pointer wave_matrix() const {
    if constexpr (Term::has_smooth) {
      return matrix_of(term_.wave());
    } else {
      return core_matrix();
    }
  }

  [[nodiscard]] bool is_low_dimensional() const {
    return std::max(points_.targets.dim(), points_.sources.dim()) <= greatest_smooth_dim;
  }

  /// The phase, if there is one, counts as a part of the smooth factor.
  [[nodiscard]] auto as_smooth() const {
    using value = scalar_of<Real, is_complex_valued<decltype(term_.core())>>;
    return propose_smooth<value>(smooth_part(core_matrix()), options_);
  }

  map_pointer<complex> with_fourier_phase() {
    const oscillation<Real> wave = [phase = fourier_phase{plain_matrix_of(term_.wave()), coupling_in(term_.phase),
                                                          structure_of<decltype(term_.phase)>.is_pure_bilinear()}](
                                       const point_sets& points, const settings& options) {
      return propose_bilinear<Real>(phase, points, options, propose_fourier<Real, wave_engine>);
    };
    if constexpr (Term::has_smooth) {
      if (!growth_separates()) return times_smooth(wave);
    }
    return wave(points_, options_).build();
  }

  /// A phase that is rough on the diagonal defeats the butterfly, and an H-matrix takes the whole kernel.
  map_pointer<complex> with_any_phase() {
    if (!is_low_dimensional()) return as_smooth().build();
    const oscillation<Real> wave = [phase = phase_function_of(term_.phase), kernel = wave_matrix()](
                                       const point_sets& points, const settings& options) {
      return propose_phase<Real>(phase, kernel, points, options);
    };
    if constexpr (wave_engine == engine_kind::butterfly && Options.engine() != engine_kind::automatic &&
                  Term::has_smooth) {
      return times_smooth(wave);
    } else {
      constexpr bool on_blocks =
          Options.engine() == engine_kind::automatic && (Term::has_smooth || Options.bases + Options.orders == 0);
      settings open = options_;
      if constexpr (on_blocks) open.order.reset(), open.basis.reset();
      const proposal<complex> offer = wave(points_, open);
      if constexpr (on_blocks) {
        if (offer.engine == "direct" || (Options.has_block_rule() && !Term::has_smooth)) return as_smooth().build();
      }
      if constexpr (Term::has_smooth) return times_smooth(wave);
      return offer.build();
    }
  }

  map_pointer<complex> times_smooth(const oscillation<Real>& wave) {
    if (!is_low_dimensional())
      return cheapest(std::vector{propose_direct<complex>(core_matrix(), points_, options_)}, options_).build();
    smooth_problem smooth = smooth_part(matrix_of(term_.smooth));
    // The order is the butterfly's. An amplitude has far fewer terms than that many nodes on each axis.
    if (!Term::has_fourier_phase && options_.order) smooth.tolerance = entry_error_at_order(*options_.order) / 4;
    return plan_hadamard<Real>(smooth, wave, core_matrix(), options_);
  }

  [[nodiscard]] smooth_problem smooth_part(const kernel_pointer& kernel) const {
    double floor_share = 1;
    if constexpr (is_scaled) {
      const double bound =
          diagonals_.largest(side::target) * diagonals_.largest(side::source) * sampled_magnitude(*kernel, points_).rms;
      floor_share = std::min(1.0, sampled_magnitude(*plain_matrix_of(term_.whole()), points_).rms / bound);
    }
    return smooth_problem_of<Real>(kernel, points_, options_, floor_share);
  }

  [[nodiscard]] coupling coupling_in(const auto& formula) const {
    return coupling_of(formula, points_.targets.dim(), points_.sources.dim());
  }

  /// exp(i k x.y) has a growth by its type, but none by its numbers. What is left of it goes to the scalings.
  bool growth_separates() {
    if constexpr (is_present<decltype(term_.growth)>) {
      const auto is_zero = [](const auto& row) { return std::ranges::count(row, 0.0) == std::ssize(row); };
      if (!std::ranges::all_of(coupling_in(term_.growth), is_zero)) return false;
      diagonals_.multiply_cross(*plain_matrix_of(term_.smooth), central_index(points_.targets),
                                central_index(points_.sources));
      return true;
    }
    return false;
  }

  const Term& term_;
  kernel_pointer kernel_;
  const point_sets& points_;
  settings options_;
  scalings diagonals_;
};

}  // namespace swallowtail::detail
