#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/language/formula/fingerprint.hpp>

namespace swallowtail::detail {

/// Returns for each formula 1 if it is symmetric in x and y, -1 if it is antisymmetric, and else 0.
inline std::vector<double> mirror_signs(const graph& g, std::span<const node_id> values) {
  const node_id last = std::ranges::max(values);
  const fingerprints given(g, last, {});
  const fingerprints swapped(g, last, {.swaps_sides = true});
  std::vector<double> signs;
  for (const node_id id : values)
    signs.push_back(
        g.dims()[0] == g.dims()[1] && !g[id].form.calls_user ? fingerprints::sign_between(given[id], swapped[id]) : 0);
  return signs;
}

/// What the symmetries of a cube make of some formulas, if they only permute them and change their signs, as for a
/// gradient. It lists all formulas for a reflection of the first axis, and then for its exchange with each other axis.
inline std::vector<std::pair<std::size_t, double>> turned_values(const graph& g, std::span<const node_id> values) {
  const node_id last = std::ranges::max(values);
  const fingerprints given(g, last, {});
  std::vector<std::pair<std::size_t, double>> images;
  for (std::size_t axis = 0; axis < g.dims()[0]; ++axis) {
    const fingerprints turned(g, last, {.swapped_axis = axis, .reflects = axis == 0});
    for (const node_id id : values) {
      const auto sign_to = [&](node_id other) { return fingerprints::sign_between(turned[id], given[other]); };
      const auto image = std::ranges::find_if(values, [&](node_id other) { return sign_to(other) != 0; });
      if (image == values.end()) return {};
      images.emplace_back(static_cast<std::size_t>(image - values.begin()), sign_to(*image));
    }
  }
  return images;
}

}  // namespace swallowtail::detail
