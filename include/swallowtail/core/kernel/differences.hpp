#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstddef>
#include <functional>
#include <vector>

#include <swallowtail/core/certify/magnitude.hpp>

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

/// Sizes that the matrix is known to have at least, against which errors can be set.
struct known_sizes {
  double largest = 0;
  double rms = 0;
};

/// From a few whole rows, since the entries that count may be few. Most rows are at least as large as the third
/// smallest of nine. An entry that is not finite is an input_error.
inline known_sizes sizes_from_rows(const kernel_matrix& kernel, const point_sets& points) {
  random_stream random(13);
  const std::vector<std::size_t> rows = stratified_indices(points.targets.size(), 9, random);
  const point_set targets = points.targets.subset(rows);
  std::vector<root_mean_square> sizes(rows.size());
  known_sizes result{sampled_magnitude(kernel, points).largest};
  dense_block values;
  for_each_piece(points.sources, {0, points.sources.size()}, [&](index_range /*range*/, point_view sources) {
    values.fill(kernel, side::source, sources, targets.view());
    for (std::size_t i = 0; !values.is_finite() && i < rows.size(); ++i)
      require_finite_line(kernel, points, side::target, rows[i]);
    const std::size_t stride = whole_batches(sources.count);
    for (std::size_t j = 0; j < values.real_columns(); ++j) {
      double* const column = values.data() + j * stride;
      const double largest = microkernels().skeletons.largest_magnitude(column, stride);
      result.largest = std::max(result.largest, largest);
      const double squares =
          largest < 1e-300
              ? 0
              : std::transform_reduce(column, column + sources.count, 0.0, std::plus<>(),
                                      [rate = 1 / largest](double value) { return (rate * value) * (rate * value); });
      sizes[j % rows.size()].include(largest * std::sqrt(squares / as_double(sources.count)), as_double(sources.count));
    }
  });
  std::ranges::sort(sizes, {}, &root_mean_square::value);
  result.rms = sizes[sizes.size() / 4].value();
  return result;
}

}  // namespace swallowtail::detail
