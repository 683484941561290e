#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/support/best_point.hpp>
#include <swallowtail/support/random.hpp>

namespace swallowtail::detail {

/// Draws one index from each of `count` equal strata of [0, size), or takes all if there are no more.
inline std::vector<std::size_t> stratified_indices(std::size_t size, std::size_t count, random_stream& random) {
  count = std::min(count, size);
  std::vector<std::size_t> indices(count);
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t begin = k * size / count;
    indices[k] = begin + random.below((k + 1) * size / count - begin);
  }
  return indices;
}

/// The points at the ends of each axis and nearest to zero on it, where kernels and errors tend to be largest.
inline std::vector<std::size_t> extreme_indices(const point_set& points) {
  if (points.is_grid()) {
    std::size_t nearest_zero = 0;
    for (std::size_t d = 0; d < points.dim(); ++d) {
      const grid_axis& axis = points.grid()[d];
      const double index = axis.step == 0 ? 0 : std::clamp(-axis.first / axis.step, 0.0, as_double(axis.count - 1));
      nearest_zero += static_cast<std::size_t>(std::round(index)) * points.grid_stride(d);
    }
    return {0, nearest_zero, points.size() - 1};
  }
  std::vector<std::size_t> indices;
  for (std::size_t d = 0; d < points.planes(); ++d) {
    for (const std::size_t index : points.landmarks_on(d).indices) indices.push_back(index);
  }
  return indices;
}

template <std::integral Index>
std::vector<Index> each_once(std::vector<Index> indices) {
  std::sort(indices.begin(), indices.end());
  indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
  return indices;
}

/// Returns the extreme points and about `count` random ones, sorted and without repeats. The set must not be empty.
inline std::vector<std::size_t> telling_indices(const point_set& points, std::size_t count, random_stream& random) {
  std::vector<std::size_t> indices = stratified_indices(points.size(), count, random);
  for (const std::size_t index : extreme_indices(points)) indices.push_back(index);
  return each_once(std::move(indices));
}

/// Like `telling_indices`, but spreads the others evenly along the first axis, so that they leave no wide gap.
inline std::vector<std::size_t> evenly_spread_indices(const point_set& points, std::size_t count,
                                                      random_stream& random) {
  if (count >= points.size()) return stratified_indices(points.size(), count, random);
  constexpr std::size_t oversampling = 8;
  std::vector<std::pair<double, std::size_t>> many;
  for (const std::size_t i : stratified_indices(points.size(), oversampling * count, random))
    many.emplace_back(points.at(0, i), i);
  std::sort(many.begin(), many.end());
  std::vector<std::size_t> indices = extreme_indices(points);
  for (const std::size_t k : stratified_indices(many.size(), count, random)) indices.push_back(many[k].second);
  return each_once(std::move(indices));
}

/// Estimates the intrinsic dimension of a set: 1 for a curve, 2 for a surface. A ball that holds eight times as many
/// neighbours is 8^(1 / dimension) times as wide.
inline double filled_dimension(const point_set& points) {
  // A large set can afford more probes, and loses more by a wrong guess.
  const std::size_t probes = std::clamp<std::size_t>(points.size() / 4096, 16, 128);
  constexpr std::size_t few = 6;
  random_stream random(19);
  const point_set sample = points.subset(stratified_indices(points.size(), 2048, random));
  std::vector<double> squares(sample.size());
  double logarithms = 0;
  for (const std::size_t probe : stratified_indices(sample.size(), sample.size() > 8 * few ? probes : 0, random)) {
    std::ranges::fill(squares, 0.0);
    for (std::size_t d = 0; d < sample.dim(); ++d) {
      for (std::size_t i = 0; i < sample.size(); ++i) squares[i] += std::pow(sample.at(d, i) - sample.at(d, probe), 2);
    }
    std::partial_sort(squares.begin(), squares.begin() + 8 * few + 1, squares.end());
    logarithms += std::log(squares[8 * few] / squares[few]) / 2;
  }
  return logarithms > 0 ? std::min(as_double(points.dim()), as_double(probes) * std::log(8.0) / logarithms)
                        : as_double(points.dim());
}

/// The index of a point near the middle of the set's box.
inline std::size_t central_index(const point_set& points) {
  if (points.is_grid()) {
    std::size_t index = 0;
    for (std::size_t d = 0; d < points.dim(); ++d) index += points.grid()[d].count / 2 * points.grid_stride(d);
    return index;
  }
  return best_point(points.size(), [&](std::size_t i) {
    double distance = 0;
    for (std::size_t d = 0; d < points.dim(); ++d) distance += std::abs(points.at(d, i) - points.bounds(d).centre());
    return distance;
  });
}

}  // namespace swallowtail::detail
