#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/support/cancellation.hpp>

namespace swallowtail::detail {

inline bool are_within(const point_sets& points, std::size_t i, std::size_t j, double radius) {
  for (std::size_t d = 0; d < points.targets.dim(); ++d) {
    if (std::abs(points.targets.at(d, i) - points.sources.at(d, j)) > radius) return false;
  }
  return true;
}

/// Calls visit(i, j) for each target and source that are within a small radius on every axis, by a sweep along one
/// direction. It gives up, and returns false, once it has tried `most` pairs.
template <std::invocable<std::size_t, std::size_t> Visit>
bool for_close_pairs(const point_sets& points, double radius, double most, const Visit& visit) {
  const std::size_t dim = points.targets.dim();
  // The weights are in no simple ratio, so that few points of a lattice share a place on the line.
  std::vector<double> weights;
  std::vector<double> origin;
  double reach = 0;
  for (std::size_t d = 0; d < dim; ++d) {
    interval both = points.targets.bounds(d);
    both.include(points.sources.bounds(d).lower);
    both.include(points.sources.bounds(d).upper);
    origin.push_back(both.centre());
    weights.push_back(std::exp(-0.3 * as_double(d)));
    reach += weights[d] * (radius + 4 * std::numeric_limits<double>::epsilon() * both.width());
  }
  using line = std::vector<std::pair<double, point_index>>;
  const auto sorted = [&](const point_set& some) {
    line places(some.size());
    for (std::size_t i = 0; i < some.size(); ++i) {
      progress_watch::checkpoint(i + 1);
      places[i].second = static_cast<point_index>(i);
      for (std::size_t d = 0; d < dim; ++d) places[i].first += weights[d] * (some.at(d, i) - origin[d]);
    }
    std::ranges::sort(places);
    return places;
  };
  const line targets = sorted(points.targets);
  const line sources = points.sources.shares_list_with(points.targets) ? targets : sorted(points.sources);
  auto first = sources.begin();
  for (std::size_t tried = 0; const auto& [place, i] : targets) {
    while (first != sources.end() && first->first < place - reach) ++first;
    for (auto each = first; each != sources.end() && each->first <= place + reach; ++each) {
      progress_watch::checkpoint(++tried);
      if (as_double(tried) > most) return false;
      if (are_within(points, i, each->second, radius)) visit(i, each->second);
    }
  }
  return true;
}

}  // namespace swallowtail::detail
