#pragma once

#include <algorithm>
#include <bit>
#include <complex>
#include <cstddef>
#include <memory>
#include <vector>

#include <swallowtail/kernel/factors.hpp>
#include <swallowtail/kernel/fourier_reduction.hpp>
#include <swallowtail/plan/fourier_planner.hpp>
#include <swallowtail/plan/scalings.hpp>

namespace swallowtail::detail {

inline std::vector<double> coordinates_of(const point_set& points, std::size_t index) {
  std::vector<double> result(points.dim());
  for (std::size_t axis = 0; axis < result.size(); ++axis) result[axis] = points.at(axis, index);
  return result;
}

/// Splits cis2pi(a(x) + b(y) + x.My) into scalings and a pure Fourier matrix. About a pair of points (x0, y0) the phase
/// is phase(x, y0) + phase(x0, y) - phase(x0, y0) + (x - x0).M(y - y0), whatever a and b are.
inline fourier_problem split_fourier(const kernel_matrix& wave, coupling matrix, bool is_pure, const point_sets& points,
                                     scalings& diagonals) {
  origins from{std::vector<double>(points.targets.dim()), std::vector<double>(points.sources.dim())};
  if (drop_flat_couplings(matrix, points) || !is_pure) {
    const std::size_t target = central_index(points.targets);
    const std::size_t source = central_index(points.sources);
    diagonals.multiply_cross(wave, target, source);
    from = {coordinates_of(points.targets, target), coordinates_of(points.sources, source)};
  }
  return reduce_to_fourier(matrix, points, from);
}

inline const char* name_of(engine_kind engine) {
  switch (engine) {
    case engine_kind::butterfly:
      return "butterfly";
    case engine_kind::gridding:
      return "gridding";
    case engine_kind::hmatrix:
      return "hmatrix";
    case engine_kind::direct:
      return "direct";
    default:
      return "separable";
  }
}

/// Plans one product of sorted factors.
template <Precision Real, option_summary Options, class Term>
class term_planner {
 public:
  using scalar = scalar_of<Real, is_complex_valued<decltype(std::declval<Term>().whole())>>;

  term_planner(const Term& term, const point_sets& points, settings options)
      : term_(term), points_(points), options_(std::move(options)), diagonals_(points) {}

  map_pointer<scalar> plan() {
    if constexpr (is_present<decltype(term_.target_scale)>)
      diagonals_.multiply(side::target, *matrix_of(term_.target_scale), 0);
    if constexpr (is_present<decltype(term_.source_scale)>)
      diagonals_.multiply(side::source, *matrix_of(term_.source_scale), 0);
    const map_pointer<scalar> inner = promoted<scalar>(core());
    return diagonals_.around(inner, options_.threads);
  }

 private:
  auto core() {
    if constexpr (!Term::has_phase && !Term::has_smooth) {
      return ones<scalar>();
    } else if constexpr (Term::has_fourier_phase && !Term::has_smooth) {
      return fourier();
    } else {
      using value = scalar_of<Real, is_complex_valued<decltype(term_.core())>>;
      if constexpr (Term::has_fourier_phase && is_present<decltype(term_.growth)>) {
        if (growth_separates()) return fourier();
      }
      return cheapest<value>({propose_direct<value>(matrix_of(term_.core()), points_, options_)}, options_).build();
    }
  }

  template <class Scalar>
  [[nodiscard]] map_pointer<Scalar> ones() const {
    return std::make_shared<const ones_map<Scalar>>(points_.targets.size(), points_.sources.size(),
                                                    name_of(options_.engine));
  }

  [[nodiscard]] coupling coupling_in(const auto& formula) const {
    return coupling_of(formula, points_.targets.dim(), points_.sources.dim());
  }

  /// exp(i k x.y) has a growth by its type, but none by its numbers.
  bool growth_separates() {
    for (const auto& row : coupling_in(term_.growth)) {
      if (std::ranges::count(row, 0.0) < std::ssize(row)) return false;
    }
    diagonals_.multiply_cross(*matrix_of(term_.smooth), central_index(points_.targets), central_index(points_.sources));
    return true;
  }

  map_pointer<std::complex<Real>> fourier() {
    const fourier_problem problem =
        split_fourier(*matrix_of(term_.wave()), coupling_in(term_.phase),
                      structure_of<decltype(term_.phase)>.is_pure_bilinear(), points_, diagonals_);
    if (problem.dim() == 0) return ones<std::complex<Real>>();
    options_.memory_limit -= diagonals_.memory_bytes();
    constexpr bool interpolates = Options.engine() == engine_kind::automatic && Options.bases + Options.orders > 0;
    if (interpolates) options_.engine = engine_kind::butterfly;
    return propose_fourier < Real,
           interpolates ? engine_kind::butterfly : Options.engine() > (problem, options_).build();
  }

  const Term& term_;
  const point_sets& points_;
  settings options_;
  scalings diagonals_;
};

}  // namespace swallowtail::detail
