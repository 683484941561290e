#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstddef>
#include <functional>
#include <vector>

#include <swallowtail/core/kernel/magnitude.hpp>

/// A kernel of x - y as a function of that one vector.
namespace swallowtail::detail {

/// One column, with a row for each difference.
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

/// The kernel's formula must be known.
inline block_bounds bounds_at(const kernel_matrix& kernel, const region& differences, const smoothness& wanted = {}) {
  return kernel.enclose(differences, region::around({}, differences.dim), wanted).value();
}

/// Whether the formula of a function of r shows it finite and smooth at some distances, to a relative error or to that
/// of `floor`. The shells that it looks at reach inwards from r by thickness(r).
template <std::invocable<double> Thickness>
bool is_smooth_in_r(const kernel_matrix& kernel, std::size_t dim, interval distances, double error, double floor,
                    const Thickness& thickness) {
  region shell = region::around({}, dim);
  shell.axes[0].lower = distances.upper;
  while (shell.axes[0].lower > distances.lower) {
    const double r = shell.axes[0].lower;
    shell.axes[0] = {r - thickness(r), r};
    const block_bounds bounds = bounds_at(kernel, shell);
    if (!std::isfinite(bounds.largest()) || !(bounds.rough <= error * std::max(floor, bounds.largest()) / 4))
      return false;
  }
  return true;
}

}  // namespace swallowtail::detail
