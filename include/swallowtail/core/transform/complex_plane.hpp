#pragma once

#include <complex>
#include <cstddef>
#include <limits>
#include <string_view>
#include <type_traits>

#include <swallowtail/language/formula/formula.hpp>
#include <swallowtail/language/operator/arrays.hpp>
#include <swallowtail/language/plan/plan.hpp>

/// Transforms whose points are complex numbers.
namespace swallowtail {
namespace detail {

/// The real and the imaginary parts of a vector of numbers, or the numbers alone for `Dim` = 1, as points.
template <std::size_t Dim, class Numbers>
point_set read_numbers(std::string_view name, const Numbers& numbers, double memory_limit) {
  const array_access<const Numbers> array(numbers);
  if (array.dimension() != 1)
    throw input_error(text(name, " has shape ", shape_text(array.shape()), ", but needs shape (count)"));
  return read_list(name, Dim, array.rows(), memory_limit, [&](std::size_t axis, std::size_t i) {
    const typename array_access<const Numbers>::value_type value = array.at(i, 0);
    return axis == 0 ? std::real(value) : std::imag(value);
  });
}

/// Makes a variable depend on a template parameter, so that formulas in it are compiled only by files that use the
/// template.
template <class Parameter>
constexpr const auto& once_instantiated(const Formula auto& variable) {
  return variable;
}

/// z = exp(2 pi i x[0] - x[1]), with the angle in (-1/2, 1/2] as the principal branch has it.
SWALLOWTAIL_CORE point_set polar_points(const point_set& z, const point_set& exponents, double epsilon);

/// Throws if some exp(z w) would take a sum past `largest`. The largest real part is on the convex hull of the z.
SWALLOWTAIL_CORE void require_no_overflow(const point_sets& points, double largest);

}  // namespace detail

/// The matrix z[i]^exponents[j], for z in the closed unit disk and real exponents from 0 up, on the principal branch
/// and with 0^0 = 1. It is Algorithm 2 of Kunis and Melzer 2017: a Fourier kernel in the angle times a Laplace kernel
/// in the radius.
template <class Nodes, class Exponents, class... Options>
  requires detail::NumberArray<const Nodes> && (detail::NumberArray<const Exponents> || detail::PointsOf<Exponents, 1>)
auto powers(const Nodes& z, const Exponents& exponents, const Options&... options) {
  using namespace literals;
  using real = detail::precision_of<Nodes>;
  const auto read = [&](double memory_limit) {
    detail::point_set sources;
    if constexpr (detail::NumberArray<const Exponents>) {
      static_assert(!detail::is_complex<typename detail::array_access<const Exponents>::value_type>,
                    "swallowtail: st::powers takes real exponents: for complex ones, write st::complex_exponential(log "
                    "z, exponents)");
      sources = detail::read_numbers<1>("exponents", exponents, memory_limit);
    } else {
      sources = detail::read_points<1>("exponents", exponents, memory_limit);
    }
    return detail::point_sets{detail::polar_points(detail::read_numbers<2>("z", z, memory_limit), sources,
                                                   std::numeric_limits<real>::epsilon()),
                              sources};
  };
  const auto& at = detail::once_instantiated<Nodes>(x);
  return detail::plan_in<detail::space<real, 2, 1>>(cis2pi(at[0_c] * y) * exp(-at[1_c] * y), read, options...);
}

/// The matrix exp(z[i] * w[j]): a Fourier kernel in two dimensions times two smooth ones. It is fast for points on
/// contours, or wherever the real part of z w has a moderate range.
template <class Targets, class Sources, class... Options>
  requires detail::NumberArray<const Targets> && detail::NumberArray<const Sources>
auto complex_exponential(const Targets& z, const Sources& w, const Options&... options) {
  using namespace literals;
  using real = std::common_type_t<detail::precision_of<Targets>, detail::precision_of<Sources>>;
  const auto read = [&](double memory_limit) {
    detail::point_sets points{detail::read_numbers<2>("z", z, memory_limit),
                              detail::read_numbers<2>("w", w, memory_limit)};
    detail::require_no_overflow(points, std::numeric_limits<real>::max());
    return points;
  };
  // Both smooth factors share one exponential, since each alone might overflow.
  const auto& a = detail::once_instantiated<Targets>(x);
  const auto& b = detail::once_instantiated<Sources>(y);
  const auto kernel =
      cis2pi((a[0_c] * b[1_c] + a[1_c] * b[0_c]) / detail::two_pi) * exp(a[0_c] * b[0_c] - a[1_c] * b[1_c]);
  return detail::plan_in<detail::space<real, 2, 2>>(kernel, read, options...);
}

}  // namespace swallowtail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/core/transform/complex_plane.ipp>
#endif
