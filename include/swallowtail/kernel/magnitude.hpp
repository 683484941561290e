#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include <swallowtail/geometry/sampling.hpp>
#include <swallowtail/kernel/finite.hpp>
#include <swallowtail/kernel/kernel_matrix.hpp>

namespace swallowtail::detail {

/// The size of a matrix's entries.
struct magnitude {
  double largest = 0;
  double rms = 0;
};

/// From a sample that is the same for every kernel on these points, and that holds the extreme ones.
/// An entry that is not finite is an input_error.
inline magnitude sampled_magnitude(const kernel_matrix& kernel, const point_sets& points, std::size_t count = 48) {
  random_stream random(1);
  const std::vector<std::size_t> rows = telling_indices(points.targets, count, random);
  const std::vector<std::size_t> columns = telling_indices(points.sources, count, random);
  const dense_block block(kernel, side::target, points.targets.subset(rows).view(),
                          points.sources.subset(columns).view());
  magnitude result;
  long double squares = 0;
  for (std::size_t j = 0; j < columns.size(); ++j) {
    for (std::size_t i = 0; i < rows.size(); ++i) {
      if (!is_finite(block.at(i, j))) throw_not_finite(points, rows[i], columns[j], block.at(i, j));
      const long double square = std::norm(std::complex<long double>(block.at(i, j)));
      result.largest = std::max(result.largest, static_cast<double>(std::sqrt(square)));
      squares += square;
    }
  }
  result.rms = static_cast<double>(std::sqrt(squares / as_double(rows.size() * columns.size())));
  return result;
}

}  // namespace swallowtail::detail
