#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include <swallowtail/core/method/ifgf/design.hpp>
#include <swallowtail/language/formula/interval_arithmetic.hpp>

namespace swallowtail::detail {

/// Shows from its formula that a phase, or a part of an amplitude, is smooth between each box and all that lies beyond
/// its neighbours, as far as nodes may lie.
class ifgf_proof {
 public:
  ifgf_proof(const kernel_matrix& part, double allowed, side inner, const ifgf_tree& tree, const region& outer_points)
      : part_(part), allowed_(allowed), inner_(inner), tree_(tree), reach_(reach_of(tree, outer_points, 0)) {}

  bool holds() {
    if (part_.form().calls_user) return false;
    if (part_.depends_on() == dependence::points) return holds_round(tree_[0], reach_ + tree_.width(0));
    // One box stands for its level, and what is far from its parent is shown already.
    is_invariant_ = true;
    for (std::size_t level = 0; level < tree_.levels(); ++level) {
      const double radius = level == 0 ? reach_ + tree_.width(0) : 3.5 * tree_.width(level);
      if (!holds_round(tree_.boxes_at(level).front(), radius)) return false;
    }
    return true;
  }

 private:
  /// About half a second of enclosures.
  static constexpr std::size_t most_tries = 200000;

  bool holds_round(const ifgf_tree::box& box, double radius) {
    wanted_ = tree_.cube(box, radius);
    // A cube whose halves, and theirs, lie on the lattice of the boxes.
    const double width = tree_.width(box.level);
    const double half = width * std::exp2(std::ceil(std::log2(radius / width + 0.5)));
    region outer = tree_.cube(box, half);
    for (interval& axis : outer.axes) axis = {axis.lower + width / 2, axis.upper + width / 2};
    return holds_on(outer, box);
  }

  bool holds_on(const region& outer, const ifgf_tree::box& box) {
    const double width = tree_.width(box.level);
    const region own = tree_.cube(box, width / 2);
    if (is_shown(outer, own)) return true;
    if (tries_ >= most_tries) return false;
    bool is_near = true;
    for (std::size_t d = 0; d < outer.dim; ++d)
      is_near = is_near && std::abs(outer.axes[d].centre() - box.centre[d]) < ifgf_tuning::near_widths * width;
    if (const std::size_t d = outer.longest_axis(); outer.axes[d].width() > ifgf_tuning::near_widths * width)
      return std::ranges::all_of(outer.halves(d), [&](const region& half) { return holds_on(half, box); });
    if (!is_near) return holds_by_halves({outer, own}, 2 * outer.dim);
    for (std::size_t child = box.children.begin; child < box.children.end && !is_invariant_; ++child) {
      if (!holds_on(outer, tree_[child])) return false;
    }
    return true;
  }

  /// Intervals can be too wide on a block, and still show the blocks between its halves to be smooth. The halves
  /// overlap, so that no break can lie between them.
  bool holds_by_halves(std::array<region, 2> boxes, std::size_t halvings) {
    if (halvings == 0) return false;
    region& cut = boxes[halvings % 2];
    const std::size_t d = cut.longest_axis();
    const double overlap = cut.axes[d].width() / 100;
    std::array halves = cut.halves(d);
    halves[0].axes[d].upper += overlap;
    halves[1].axes[d].lower -= overlap;
    return std::ranges::all_of(halves, [&](const region& half) {
      cut = half;
      return is_shown(boxes[0], boxes[1]) || holds_by_halves(boxes, halvings - 1);
    });
  }

  bool is_shown(region outer, const region& own) {
    for (std::size_t d = 0; d < outer.dim; ++d) {
      // A little wider, so that no break can lie between two blocks.
      const double margin = outer.axes[d].width() / 1000;
      outer.axes[d] = intervals::meet({outer.axes[d].lower - margin, outer.axes[d].upper + margin}, wanted_.axes[d]);
      if (outer.axes[d].width() < 0) return true;
    }
    const bool of_targets = inner_ == side::target;
    const auto bounds = part_.enclose(of_targets ? own : outer, of_targets ? outer : own, {});
    ++tries_;
    return bounds && bounds->rough <= allowed_;
  }

  const kernel_matrix& part_;
  double allowed_;
  side inner_;
  const ifgf_tree& tree_;
  double reach_;
  region wanted_;
  bool is_invariant_ = false;
  std::size_t tries_ = 0;
};

}  // namespace swallowtail::detail
