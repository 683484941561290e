#pragma once

#include <cmath>
#include <cstddef>
#include <string>
#include <utility>

#include <swallowtail/core/butterfly/traversal.hpp>
#include <swallowtail/language/operator/outline.hpp>
#include <swallowtail/support/errors.hpp>

namespace swallowtail::detail {

/// The boxes at one depth, seen along all axes but the first two.
[[gnu::cold]] inline panel draw_level(const dyadic_tree& tree, std::size_t depth, std::string title) {
  panel result{std::move(title), false};
  const double width = std::ldexp(1.0, -static_cast<int>(tree.frame().halvings(0, depth)));
  const double height = std::ldexp(1.0, -static_cast<int>(tree.frame().halvings(1, depth)));
  for (std::size_t box = 0; box < tree.boxes(depth); ++box) {
    const cell& place = tree.cell_of(depth, box);
    result.patches.push_back({static_cast<double>(place[0]) * width, 1 - static_cast<double>(place[1] + 1) * height,
                              width, height, patch_kind::box});
  }
  return result;
}

inline outline draw_boxes(const butterfly_traversal& traversal) {
  const butterfly_stages& stages = traversal.stages();
  outline panels;
  for (std::size_t stage = stages.first; stage <= stages.last; ++stage) {
    for (const side which : {side::target, side::source}) {
      const dyadic_tree& tree = traversal.tree(which);
      const std::size_t own = stages.depth_of(which, stage);
      panels.push_back(draw_level(
          tree, own,
          text("level ", stage, ": ", tree.boxes(own), which == side::target ? " target" : " source", " boxes")));
    }
  }
  return panels;
}

}  // namespace swallowtail::detail
