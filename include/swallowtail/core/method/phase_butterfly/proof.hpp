#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

#include <swallowtail/core/kernel/subdivision.hpp>
#include <swallowtail/core/method/phase_butterfly/design.hpp>
#include <swallowtail/geometry/cluster_tree.hpp>

namespace swallowtail::detail {

/// Whether a phase is shown smooth in the variable of one side, for every point of the other. The boxes are the largest
/// on which the butterfly interpolates that side. The points must be lists.
inline bool shown_smooth_in(side which, const kernel_matrix& phase, const point_sets& points,
                            const phase_design& design) {
  /// A part of a box on this side, against a cluster of the other.
  struct piece {
    region own;
    std::size_t others;
    std::size_t halvings_left;
  };
  const bool of_targets = which == side::target;
  cluster_tree others(points[other(which)], of_targets ? phase.form().source_axes : phase.form().target_axes,
                      cutting::middle);
  region box;
  const auto is_shown = [&](const region& part, const region& seen) {
    const region own = overlapping(part, box);
    return may_be_smooth(phase, of_targets ? own : seen, of_targets ? seen : own, design.error / two_pi,
                         {of_targets, !of_targets});
  };
  const auto examine = [&](const piece& each, std::size_t /*depth*/) -> decision_or_parts<piece> {
    const auto [own, id, halvings_left] = each;
    if (is_shown(own, others[id].box)) return true;
    position one{};
    for (std::size_t d = 0; d < others.dim(); ++d) one[d] = others.points().at(d, others[id].points.begin);
    if (others.can_split(id) && is_shown(own, region::around(one, others.dim()))) {
      const std::size_t first = others.split(id);
      return std::vector<piece>{{own, first, halvings_left}, {own, first + 1, halvings_left}};
    }
    if (halvings_left == 0) return false;
    const auto [lower, upper] = own.halves(halvings_left % own.dim);
    return std::vector<piece>{{lower, id, halvings_left - 1}, {upper, id, halvings_left - 1}};
  };

  subdivision search(66000);  // about 0.2 s of enclosures
  const std::size_t depth = design.cost.stages.depth_of(which, design.switch_stage);
  const dyadic_tree tree(points[which].view(), design.frame(which), depth, depth);
  for (std::size_t k = 0; k < tree.boxes(depth); ++k) {
    box = region::around(points[which]);
    for (std::size_t d = 0; d < box.dim; ++d) {
      const double width = std::ldexp(box.axes[d].width(), -static_cast<int>(tree.frame().halvings(d, depth)));
      const double lower = box.axes[d].lower + static_cast<double>(tree.cell_of(depth, k)[d]) * width;
      box.axes[d] = {lower, std::min(lower + width, box.axes[d].upper)};
    }
    // The survey resolves features down to a quarter of a box, on lines of a dozen nodes or more.
    if (!search.holds_on(piece{box, 0, 2 * box.dim}, examine)) return false;
  }
  return true;
}

inline bool shown_smooth(const kernel_matrix& phase, const point_sets& points, const phase_design& design) {
  return !phase.form().calls_user && std::ranges::all_of(std::array{side::target, side::source}, [&](side which) {
    return !design.interpolates(which) || shown_smooth_in(which, phase, points, design);
  });
}

}  // namespace swallowtail::detail
