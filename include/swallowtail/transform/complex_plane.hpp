#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <string_view>
#include <type_traits>

#include <swallowtail/formula/formula.hpp>
#include <swallowtail/operator/arrays.hpp>
#include <swallowtail/plan/plan.hpp>
#include <swallowtail/support/best_point.hpp>
#include <swallowtail/support/extended.hpp>

/// Transforms whose points are complex numbers.
namespace swallowtail {
namespace detail {

/// The real and the imaginary parts of a vector of numbers, or the numbers alone for `Dim` = 1, as points.
template <std::size_t Dim, class Numbers>
point_set read_numbers(std::string_view name, const Numbers& numbers, double memory_limit) {
  const array_access<const Numbers> array(numbers);
  if (array.dimension() != 1) throw input_error(text(name, " has shape ", array.shape(), ", but needs shape (count)"));
  return read_list(name, Dim, array.rows(), memory_limit, [&](std::size_t axis, std::size_t i) {
    const typename array_access<const Numbers>::value_type value = array.at(i, 0);
    return axis == 0 ? std::real(value) : std::imag(value);
  });
}

inline std::complex<double> number_at(const point_set& points, std::size_t i) {
  return {points.at(0, i), points.at(1, i)};
}

/// z = exp(2 pi i x[0] - x[1]), with the angle in (-1/2, 1/2] as the principal branch has it.
inline point_set polar_points(const point_set& z, const point_set& exponents, double epsilon) {
  double least_positive = 1;
  for (std::size_t j = 0; j < exponents.size(); ++j) {
    const double exponent = exponents.at(0, j);
    if (exponent < 0) throw input_error(text("exponents[", j, "] must not be negative, but it is ", exponent));
    if (exponent > 0) least_positive = std::min(least_positive, exponent);
  }
  // Zero decays so fast that every positive power of it underflows, while the zeroth is still 1.
  const double decay_of_zero = std::min(800 / least_positive, 1e150);
  return point_set::generate(2, z.size(), [&](std::size_t axis, std::size_t i) {
    const std::complex<double> node = number_at(z, i);
    if (axis == 0) return std::atan2(node.imag() == 0 ? 0.0 : node.imag(), node.real()) / two_pi;
    const double excess =
        (extended::product(node.real(), node.real()) + extended::product(node.imag(), node.imag()) - 1).high();
    if (!(excess <= 16 * epsilon)) {
      throw input_error(text("z[", i, "] = ", node, " lies outside the unit disk, by ", std::abs(node) - 1));
    }
    return node == 0.0 ? decay_of_zero : excess > -0.5 ? -std::log1p(excess) / 2 : -std::log(std::abs(node));
  });
}

/// Throws if some exp(z w) is too large for Real. The largest real part is on the convex hull of the z.
template <Precision Real>
void require_no_overflow(const point_sets& points) {
  constexpr std::size_t directions = 48;
  const double most = std::log(static_cast<double>(std::numeric_limits<Real>::max()) /
                               as_double(points.targets.size() + points.sources.size()));
  for (std::size_t k = 0; k < directions && points.entries() > 0; ++k) {
    const auto farthest = [](const point_set& set, std::complex<double> factor) {
      return best_point(set.size(), [&](std::size_t index) { return -product(number_at(set, index), factor).real(); });
    };
    const std::size_t j = farthest(
        points.sources, number_at(points.targets, farthest(points.targets, unit_phase(as_double(k) / directions))));
    const std::size_t i = farthest(points.targets, number_at(points.sources, j));
    const double exponent = product(number_at(points.targets, i), number_at(points.sources, j)).real();
    if (exponent <= most) continue;
    throw input_error(text("exp(z w) overflows: for z[", i, "] = ", number_at(points.targets, i), " and w[", j,
                           "] = ", number_at(points.sources, j), " the real part of z w is ", exponent,
                           ", and sums are safe up to ", rounded(most)));
  }
}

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
  return detail::plan_in<detail::space<real, 2, 1>>(cis2pi(x[0_c] * y) * exp(-x[1_c] * y), read, options...);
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
    detail::require_no_overflow<real>(points);
    return points;
  };
  // One exponential for both smooth factors, which apart might overflow.
  const auto kernel =
      cis2pi((x[0_c] * y[1_c] + x[1_c] * y[0_c]) / detail::two_pi) * exp(x[0_c] * y[0_c] - x[1_c] * y[1_c]);
  return detail::plan_in<detail::space<real, 2, 2>>(kernel, read, options...);
}

}  // namespace swallowtail
