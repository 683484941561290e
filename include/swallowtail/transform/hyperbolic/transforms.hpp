#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <memory>
#include <optional>

#include <swallowtail/plan/plan.hpp>
#include <swallowtail/transform/hyperbolic/boxes.hpp>
#include <swallowtail/transform/hyperbolic/cross.hpp>
#include <swallowtail/transform/hyperbolic/sparse_fft.hpp>
#include <swallowtail/transform/hyperbolic/spline_scheme.hpp>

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
  hyperbolic_fft(const std::shared_ptr<const detail::sparse_fft<Real>>& fft, const detail::progress_callback& progress)
      : linear_operator<std::complex<Real>>(make(fft, false, progress)), inverse_(make(fft, true, progress)) {}

 private:
  static auto make(const std::shared_ptr<const detail::sparse_fft<Real>>& fft, bool inverse,
                   const detail::progress_callback& progress) {
    return detail::operator_access::make<std::complex<Real>>(
        std::make_shared<const detail::sparse_fft_map<Real>>(fft, inverse), {progress});
  }

  linear_operator<std::complex<Real>> inverse_;
};

/// exp(2 pi i k.x) from cross.frequencies() to cross.nodes(), in O(2^n n^dim) operations.
template <detail::Precision Real = double, class... Options>
auto hcfft(const hyperbolic_cross& cross, const Options&... options) {
  constexpr detail::option_summary given = detail::summary_of<Options...>;
  constexpr bool exact = given.engines + given.bases + given.rules + given.orders + given.splines == 0;
  static_assert(
      exact,
      "swallowtail: st::hcfft is exact, and takes no engine, basis, rule, order or spline: leave the option out");
  if constexpr (exact && detail::check_options<Options...>()) {
    const detail::settings chosen = detail::settings_of<detail::space<Real, 1, 1>>(options...);
    detail::reachable_tolerance<Real>(chosen.tolerance, 0);
    return hyperbolic_fft<Real>(
        std::make_shared<const detail::sparse_fft<Real>>(detail::cross_index(cross.dim(), cross.refinement()), chosen),
        chosen.progress);
  }
}

namespace detail {

/// The offer of the spline scheme, as it is pinned or at its cheapest for the tolerance.
template <Precision Real>
std::optional<proposal<std::complex<Real>>> propose_spline(const point_sets& points, std::size_t refinement,
                                                           const settings& options) {
  const std::size_t dim = points.targets.dim();
  const auto offer_for = [&](const spline_design& design) {
    return proposal<std::complex<Real>>{
        "spline", design.cycles(as_double(points.targets.size()), as_double(points.sources.size())),
        spline_scheme<Real>::memory_bytes(design, points, options.threads) + 100 * design.grids(),
        [=] { return std::make_shared<const spline_scheme<Real>>(points, design, options.threads); }};
  };
  if (options.order) return offer_for({dim, *options.order, options.oversampling, refinement + options.oversampling});
  std::vector<proposal<std::complex<Real>>> offers;
  for (std::size_t oversampling = dim; oversampling <= dim + 5; ++oversampling) {
    for (spline_design design{dim, 2, oversampling, refinement + oversampling}; design.order <= greatest_spline_order;
         design.order += 2) {
      if (design.error() > options.tolerance) continue;
      offers.push_back(offer_for(design));
      break;
    }
  }
  if (offers.empty()) return std::nullopt;
  return best_offer(offers, options.memory_limit);
}

template <Precision Real, engine_kind Engine>
map_pointer<std::complex<Real>> plan_cross(const hyperbolic_cross& cross, const point_set& nodes,
                                           const settings& options) {
  using complex = std::complex<Real>;
  if (cross.dim() != nodes.dim()) {
    throw input_error(text("the cross has dimension ", cross.dim(), ", but st::nhcfft<", nodes.dim(),
                           "> takes one of dimension ", nodes.dim()));
  }
  require_memory("a table of the cross's frequencies", as_double(cross.size() * cross.dim() * sizeof(double)),
                 options.memory_limit);
  buffer<double> frequencies(cross.size() * cross.dim());
  cross_index(cross.dim(), cross.refinement())
      .for_each([&](std::size_t j, const auto& positions, std::size_t /*left*/) {
        for (std::size_t d = 0; d < positions.size(); ++d)
          frequencies[d * cross.size() + j] = static_cast<double>(frequency_at(positions[d]));
      });
  const point_sets points{
      point_set::generate(nodes.dim(), nodes.size(),
                          [&](std::size_t d, std::size_t i) { return math::centred_fraction(nodes.at(d, i)); }),
      point_set(cross.dim(), std::move(frequencies))};
  if (points.entries() == 0) return ones<complex>(points, options);
  const problem whole{std::make_shared<const fourier_matrix>(std::vector(cross.dim(), 1.0)), points,
                      std::ldexp(two_pi / 4, static_cast<int>(cross.refinement())), true};
  plan_builder<complex> build;
  if constexpr (Engine != engine_kind::direct) {
    build = [&](const settings& tightened) {
      std::vector<proposal<complex>> offers;
      if (options.leaves_engine_open()) offers.push_back(propose_direct<complex>(whole.kernel, points, tightened));
      if constexpr (Engine != engine_kind::spline)
        offers.push_back(propose_boxes<Real, Engine>(whole.kernel, points, tightened));
      if (Engine == engine_kind::spline || options.leaves_engine_open()) {
        if (const auto offer = propose_spline<Real>(points, cross.refinement(), tightened)) offers.push_back(*offer);
      }
      if (offers.empty())
        throw tolerance_error(text("splines cannot reach a tolerance of ", options.tolerance,
                                   " here: loosen it, or leave st::spline out"));
      return cheapest(std::move(offers), tightened).build();
    };
  }
  return checked_plan(whole, options, build);
}

}  // namespace detail

/// exp(2 pi i k.x) from cross.frequencies() to any nodes, which are taken modulo 1.
template <std::size_t Dim, class Nodes, class... Options>
auto nhcfft(const hyperbolic_cross& cross, const Nodes& nodes, const Options&... options) {
  using namespace detail;
  constexpr option_summary given = summary_of<Options...>;
  constexpr bool fits = given.bases + given.rules + given.orders == 0 && given.engine() != engine_kind::hmatrix;
  static_assert(fits,
                "swallowtail: st::nhcfft takes no basis, rule, order or H-matrix: write st::spline(order, "
                "oversampling) or st::tolerance(eps)");
  if constexpr (fits && check_arguments<Dim, Dim, decltype(x), Nodes, Nodes>() && check_options<Options...>()) {
    using real = real_of_points<Nodes>;
    const settings chosen = settings_of<space<real, Dim, Dim>>(options...);
    auto map = plan_cross<real, given.engine()>(cross, read_points<Dim>("nodes", nodes, chosen.memory_limit), chosen);
    progress_span(chosen.progress).report(1);
    return operator_access::make(std::move(map), {chosen.progress});
  }
}

}  // namespace swallowtail
