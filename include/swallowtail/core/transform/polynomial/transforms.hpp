#pragma once

#include <concepts>

#include <swallowtail/language/plan/plan.hpp>

/// Series of orthogonal polynomials at any nodes.
namespace swallowtail {
namespace detail {

struct jacobi_family {
  long long count;
  double alpha;
  double beta;
};

SWALLOWTAIL_CORE any_map plan_jacobi(in_float precision, const point_set& nodes, const jacobi_family& family,
                                     const settings& options);
SWALLOWTAIL_CORE any_map plan_jacobi(in_double precision, const point_set& nodes, const jacobi_family& family,
                                     const settings& options);

}  // namespace detail

/// The matrix of the Jacobi polynomials P_j^(alpha, beta)(nodes[i]) for j < count, at any nodes in [-1, 1]. They are
/// scaled as in SciPy and the DLMF, so that P_j(1) is the binomial coefficient of j + alpha over j.
template <class Nodes, class... Options>
auto jacobi(const Nodes& nodes, std::integral auto count, double alpha, double beta, const Options&... options) {
  using namespace detail;
  constexpr option_summary given = summary_of<Options...>;
  constexpr bool fits = given.bases + given.rules + given.orders + given.splines + given.lattices == 0;
  static_assert(fits,
                "swallowtail: st::legendre and st::jacobi take no basis, rule, order, spline or periods: write "
                "st::tolerance(eps)");
  if constexpr (fits && check_arguments<1, 1, decltype(x), Nodes, Nodes>() && check_options<Options...>()) {
    using real = real_of_points<Nodes>;
    return as_guest("planning", [&] {
      const settings chosen = settings_of<space<real, 1, 1>>(options...);
      const point_set points = read_points<1>("nodes", nodes, chosen.memory_limit);
      return finished<real>(
          plan_jacobi(in_precision<real>{}, points, {static_cast<long long>(count), alpha, beta}, chosen), chosen);
    });
  }
}

/// The matrix of the Legendre polynomials P_j(nodes[i]) for j < count, at any nodes in [-1, 1].
template <class Nodes, class... Options>
auto legendre(const Nodes& nodes, std::integral auto count, const Options&... options) {
  return swallowtail::jacobi(nodes, count, 0, 0, options...);
}

}  // namespace swallowtail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/core/transform/polynomial/transforms.ipp>
#endif
