#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <swallowtail/core/method/fmm/box_tree.hpp>
#include <swallowtail/geometry/sampling.hpp>

namespace swallowtail::detail {

/// How many points share a box with a typical one, on each level of a tree. It counts the pairs of a sample that meet
/// in a box, and ends at the level where too few of them do.
inline std::vector<double> sampled_occupancy(const point_set& points, const top_grid& top) {
  constexpr double least_pairs = 50;
  const std::size_t dim = points.dim();
  const std::size_t levels = std::min<std::size_t>(60 / dim, 30);
  const double count = as_double(points.size());
  random_stream random(17);
  std::vector<std::uint64_t> keys;  // in Morton's order
  for (const std::size_t i :
       stratified_indices(points.size(), static_cast<std::size_t>(6 * std::sqrt(count)), random)) {
    std::uint64_t key = 0;
    for (std::size_t d = 0; d < dim; ++d) {
      const auto cell = static_cast<std::uint64_t>(
          std::ldexp(std::min((points.at(d, i) - top.lower[d]) / top.widths[d], 1 - 1e-12), static_cast<int>(levels)));
      for (std::size_t bit = 0; bit < levels; ++bit) key |= (cell >> bit & 1U) << (bit * dim + d);
    }
    keys.push_back(key);
  }
  std::ranges::sort(keys);
  std::vector<double> occupancy;
  for (std::size_t level = 0; level <= levels; ++level) {
    const std::size_t shift = (levels - level) * dim;
    double pairs = 0;
    for (std::size_t k = 1, run = 0; k < keys.size(); ++k) {
      run = keys[k] >> shift == keys[k - 1] >> shift ? run + 1 : 0;
      pairs += as_double(run);
    }
    if (pairs < least_pairs) break;
    occupancy.push_back(2 * pairs * count / as_double(keys.size() * (keys.size() - 1)));
  }
  return occupancy;
}

/// What the leaves of a tree cost, in cycles.
struct leaf_costs {
  double near_entry;
  double far_pair;
  double box;  ///< for its expansions
};

/// The boxes of successive levels differ eightfold in their numbers of points, so on even points the best leaves mostly
/// lie between two levels. A larger root puts a level there. This returns the leaves' level, and the factor for the
/// root.
inline std::pair<std::size_t, double> root_scale_for(const std::vector<double>& occupancy, const leaf_costs& costs) {
  constexpr double least_gain = 1.12;  // Below this, the model cannot tell.
  for (std::size_t level = 3; level < occupancy.size(); ++level) {
    const double growth = std::max(2.0, occupancy[level - 1] / occupancy[level]);
    const double neighbours = std::pow(3.0, std::log2(growth));
    const double for_box = (neighbours * (growth - 1) * costs.far_pair + costs.box) * growth / (growth - 1);
    const auto cycles = [&](double points) { return neighbours * points * costs.near_entry + for_box / points; };
    const double best = std::sqrt(for_box / (neighbours * costs.near_entry));
    if (occupancy[level] > best) continue;
    if (best > occupancy[level - 1] ||
        least_gain * cycles(best) > std::min(cycles(occupancy[level - 1]), cycles(occupancy[level])))
      return {level, 1};
    // A whole number of leaves spans the points.
    const double across = std::ldexp(1.0, static_cast<int>(level));
    return {level, across / std::round(across * std::pow(occupancy[level] / best, 1 / std::log2(growth)))};
  }
  return {occupancy.size(), 1};
}

}  // namespace swallowtail::detail
