#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstddef>
#include <vector>

#include <swallowtail/core/kernel/magnitude.hpp>
#include <swallowtail/core/kernel/subdivision.hpp>

/// A kernel of x - y as a function of that one vector.
namespace swallowtail::detail {

/// The values at some differences, as one column with a row for each.
inline dense_block values_at(const kernel_matrix& kernel, point_view differences) {
  static constexpr position zero{};
  return {kernel, side::target, differences, {zero.data(), 1, 1}};
}

/// The same for differences on the first axis.
inline dense_block values_along(const kernel_matrix& kernel, std::vector<double> distances) {
  const std::size_t count = distances.size();
  distances.resize(greatest_dim * count);
  return values_at(kernel, {distances.data(), count, count});
}

inline std::complex<double> value_at(const kernel_matrix& kernel, const position& difference) {
  return values_at(kernel, {difference.data(), 1, 1}).at(0, 0);
}

inline region box_around(std::size_t dim, const position& centre, const position& widths) {
  region box{dim};
  for (std::size_t d = 0; d < dim; ++d) box.axes[d] = {centre[d] - widths[d] / 2, centre[d] + widths[d] / 2};
  return box;
}

/// The enclosure on a box of differences. The kernel's formula must be known.
inline block_bounds bounds_at(const kernel_matrix& kernel, const region& differences, const smoothness& wanted = {}) {
  return kernel.enclose(differences, region::around({}, differences.dim), wanted).value();
}

/// Whether a function of r is shown finite and smooth on a range of distances. The error is relative to the function's
/// size, or to `floor` if that is more. The range is cut into shells that reach inwards from r by thickness(r).
template <std::invocable<double> Thickness>
bool is_smooth_in_r(const kernel_matrix& kernel, std::size_t dim, interval distances, double error, double floor,
                    const Thickness& thickness) {
  std::vector<region> shells;
  double r = distances.upper;
  while (r > distances.lower) {
    shells.emplace_back(region::around({}, dim)).axes[0] = {r - thickness(r), r};
    r = shells.back().axes[0].lower;
  }
  // The fits are tested at the scale of the shells, so no shell may be cut.
  return holds_on_pieces(shells, shells.size(), intervals::infinity, [&](const region& shell) {
    const block_bounds bounds = bounds_at(kernel, shell);
    return std::isfinite(bounds.largest()) && is_smooth(bounds, error * std::max(floor, bounds.largest()));
  });
}

}  // namespace swallowtail::detail
