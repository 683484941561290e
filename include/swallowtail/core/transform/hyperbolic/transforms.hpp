#pragma once

#include <complex>
#include <cstddef>

#include <swallowtail/core/transform/hyperbolic/boundary.hpp>
#include <swallowtail/core/transform/hyperbolic/cross.hpp>
#include <swallowtail/language/plan/plan.hpp>

namespace swallowtail {

/// The exact transform from a cross's coefficients to the values on its sparse grid, which also has an inverse.
template <class Real>
class hyperbolic_fft : public linear_operator<std::complex<Real>> {
 public:
  /// The operator from values to coefficients. Its rounding errors grow with the refinement and the dimension.
  [[nodiscard]] const linear_operator<std::complex<Real>>& inverse() const { return inverse_; }

  /// The coefficients that give these values.
  template <class Values>
  [[nodiscard]] auto inverse(const Values& values) const {
    return inverse_(values);
  }

  /// Not for users, who call st::hcfft.
  hyperbolic_fft(const linear_operator<std::complex<Real>>& forward,
                 const linear_operator<std::complex<Real>>& backward)
      : linear_operator<std::complex<Real>>(forward), inverse_(backward) {}

 private:
  linear_operator<std::complex<Real>> inverse_;
};

/// exp(2 pi i k.x) from cross.frequencies() to cross.nodes(), in O(2^n n^dim) operations.
template <detail::Precision Real = double, class... Options>
auto hcfft(const hyperbolic_cross& cross, const Options&... options) {
  constexpr detail::option_summary given = detail::summary_of<Options...>;
  constexpr bool exact =
      given.engines + given.methods + given.bases + given.rules + given.orders + given.splines + given.lattices == 0;
  static_assert(
      exact,
      "swallowtail: st::hcfft is exact, and takes no engine, method, basis, rule, order, spline or periods: leave "
      "the option out");
  if constexpr (exact && detail::check_options<Options...>()) {
    return detail::as_guest("planning", [&] {
      const detail::settings chosen = detail::settings_of<detail::space<Real, 1, 1>>(options...);
      const auto make = [&](const detail::any_map& map) {
        return detail::operator_access::make(std::get<detail::map_pointer<std::complex<Real>>>(map), {chosen.progress});
      };
      const auto maps = detail::plan_sparse_fft(detail::in_precision<Real>{}, cross, chosen);
      return hyperbolic_fft<Real>(make(maps[0]), make(maps[1]));
    });
  }
}

/// exp(2 pi i k.x) from cross.frequencies() to any nodes, which are taken modulo 1.
template <std::size_t Dim, class Nodes, class... Options>
auto nhcfft(const hyperbolic_cross& cross, const Nodes& nodes, const Options&... options) {
  using namespace detail;
  constexpr option_summary given = summary_of<Options...>;
  constexpr bool fits =
      given.bases + given.rules + given.orders + given.lattices == 0 && given.engine() != engine_kind::hmatrix;
  static_assert(fits,
                "swallowtail: st::nhcfft takes no basis, rule, order, periods or H-matrix: write st::spline(order, "
                "oversampling) or st::tolerance(eps)");
  if constexpr (fits && check_arguments<Dim, Dim, decltype(x), Nodes, Nodes>() && check_options<Options...>()) {
    using real = real_of_points<Nodes>;
    return as_guest("planning", [&] {
      const settings chosen = settings_of<space<real, Dim, Dim>>(options...);
      const point_set points = read_points<Dim>("nodes", nodes, chosen.memory_limit);
      return finished<std::complex<real>>(plan_cross(in_precision<real>{}, cross, points, chosen), chosen);
    });
  }
}

}  // namespace swallowtail
