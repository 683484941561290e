#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include <swallowtail/core/method/phase_butterfly/design.hpp>
#include <swallowtail/geometry/cluster_tree.hpp>

namespace swallowtail::detail {

/// Shows from a phase's formula that it is smooth in the variable of one side, on the largest boxes on which a
/// butterfly interpolates there, for every point of the other side.
class phase_proof {
 public:
  /// `allowed` is in turns. The points must be lists.
  phase_proof(const kernel_matrix& phase, const point_sets& points, side which, double allowed)
      : phase_(phase),
        points_(points),
        which_(which),
        allowed_(allowed),
        others_(points[other(which)], which == side::target ? phase.form().source_axes : phase.form().target_axes,
                cutting::middle) {}

  bool holds_for(const phase_design& design) {
    const std::size_t depth = design.cost.stages.depth_of(which_, design.switch_stage);
    const dyadic_tree tree(points_[which_].view(), design.frame(which_), depth, depth);
    for (std::size_t k = 0; k < tree.boxes(depth); ++k) {
      region box = region::around(points_[which_]);
      for (std::size_t d = 0; d < box.dim; ++d) {
        const double width = std::ldexp(box.axes[d].width(), -static_cast<int>(tree.frame().halvings(d, depth)));
        const double lower = box.axes[d].lower + static_cast<double>(tree.cell_of(depth, k)[d]) * width;
        box.axes[d] = {lower, std::min(lower + width, box.axes[d].upper)};
      }
      // The survey resolves features down to a quarter of a box, on lines of a dozen nodes or more.
      if (!holds_on(box, 0, 2 * box.dim)) return false;
    }
    return true;
  }

 private:
  /// About 0.2 s of enclosures.
  static constexpr std::size_t most_tries = 100000;

  bool is_shown(const region& own, const region& others) {
    const bool of_targets = which_ == side::target;
    const auto bounds = phase_.enclose(of_targets ? own : others, of_targets ? others : own, {of_targets, !of_targets});
    return ++tries_ < most_tries && bounds && bounds->rough <= allowed_;
  }

  bool holds_on(const region& own, std::size_t id, std::size_t halvings_left) {
    const cluster seen = others_[id];
    if (is_shown(own, seen.box)) return true;
    position one{};
    for (std::size_t d = 0; d < others_.dim(); ++d) one[d] = others_.points().at(d, seen.points.begin);
    if (others_.can_split(id) && is_shown(own, region::around(one, others_.dim()))) {
      const std::size_t first = others_.split(id);
      return holds_on(own, first, halvings_left) && holds_on(own, first + 1, halvings_left);
    }
    if (halvings_left == 0) return false;
    // The halves overlap, so that no break can lie between them.
    const std::size_t d = halvings_left % own.dim;
    region lower = own;
    region upper = own;
    lower.axes[d].upper -= 0.49 * own.axes[d].width();
    upper.axes[d].lower += 0.49 * own.axes[d].width();
    return holds_on(lower, id, halvings_left - 1) && holds_on(upper, id, halvings_left - 1);
  }

  const kernel_matrix& phase_;
  const point_sets& points_;
  side which_;
  double allowed_;
  cluster_tree others_;
  std::size_t tries_ = 0;
};

inline bool shown_smooth(const kernel_matrix& phase, const point_sets& points, const phase_design& design) {
  if (phase.form().calls_user) return false;
  return std::ranges::all_of(std::array{side::target, side::source}, [&](side which) {
    return !design.interpolates(which) || phase_proof(phase, points, which, design.error / 100).holds_for(design);
  });
}

}  // namespace swallowtail::detail
