#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include <swallowtail/core/kernel/magnitude.hpp>

namespace swallowtail::detail {

/// The share of a typical row's squared norm that a small sample of its entries misses, given the true root mean
/// square. It is near 1 where a few close neighbours make up that norm, as for a gradient of 1 / r, and near 0 for 1 /
/// r itself. A typical column must have its share too, or else one source could make up the norm of all rows.
inline double local_share_of(const kernel_matrix& kernel, const point_sets& points, double rms) {
  random_stream random(19);
  const auto some = [&](const point_set& all, std::size_t count) {
    return all.subset(stratified_indices(all.size(), count, random));
  };
  const point_sets few{some(points.targets, 16), some(points.sources, 128)};
  size_sample of_rows(kernel, few.targets.view());
  of_rows.include(few.sources.view());
  const double sampled = of_rows.of_most_rows().rms;
  if (sampled < rms && !(points.targets == points.sources)) {
    constexpr std::size_t columns = 9;
    const point_set sources = some(points.sources, columns);
    std::vector<root_mean_square> norms(sources.size());
    dense_block values;
    for_each_piece(points.targets, {0, points.targets.size()}, [&](index_range range, point_view targets) {
      values.fill(kernel, side::target, targets, sources.view());
      for (std::size_t j = 0; j < values.real_columns(); ++j) {
        const double largest = microkernels().skeletons.largest_magnitude(
            values.data() + j * whole_batches(range.size()), whole_batches(range.size()));
        // The largest entry of each piece stands for it, which gives a lower bound.
        if (std::isfinite(largest))
          norms[j % norms.size()].include(largest / std::sqrt(as_double(range.size())), as_double(range.size()));
      }
    });
    std::ranges::sort(norms, {}, &root_mean_square::value);
    rms = std::min(rms, norms[norms.size() / 4].value());
  }
  return sampled < rms ? 1 - (sampled / rms) * (sampled / rms) : 0;
}

}  // namespace swallowtail::detail
