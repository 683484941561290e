#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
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

/// Whether the symmetries of a cube only permute some formulas and change their signs, as for a gradient.
inline bool shown_isotropic(const graph& g, std::span<const node_id> values) {
  const node_id last = std::ranges::max(values);
  const fingerprints given(g, last, {});
  for (std::size_t axis = 0; axis < g.dims()[0]; ++axis) {
    const fingerprints turned(g, last, {.swapped_axis = axis, .reflects = axis == 0});
    for (const node_id id : values) {
      if (std::ranges::none_of(
              values, [&](node_id other) { return fingerprints::sign_between(turned[id], given[other]) != 0; }))
        return false;
    }
  }
  return true;
}

}  // namespace swallowtail::detail
