#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

#include <swallowtail/core/kernel/subdivision.hpp>
#include <swallowtail/core/method/ifgf/design.hpp>

namespace swallowtail::detail {

/// Shows that a phase, or a factor of an amplitude, is smooth between each box and all space beyond its neighbours, out
/// to the farthest interpolation node.
class ifgf_proof {
 public:
  ifgf_proof(const kernel_matrix& part, double allowed, side inner, const ifgf_tree& tree, const region& outer_points)
      : part_(part), allowed_(allowed), inner_(inner), tree_(tree), reach_(reach_of(tree, outer_points, 0)) {}

  bool holds() {
    if (part_.form().calls_user) return false;
    if (part_.depends_on() == dependence::points) return holds_round(tree_[0], reach_ + tree_.width(0));
    // For a kernel of x - y one box stands for its level, and the level above has covered what is far from its parent.
    for (std::size_t level = 0; level < tree_.levels(); ++level) {
      const double radius = level == 0 ? reach_ + tree_.width(0) : 3.5 * tree_.width(level);
      if (!holds_round(tree_.boxes_at(level).front(), radius)) return false;
    }
    return true;
  }

 private:
  /// A cube of space, against a box of the tree.
  struct piece {
    region outer;
    const ifgf_tree::box* box;
  };

  bool holds_round(const ifgf_tree::box& box, double radius) {
    wanted_ = tree_.cube(box, radius);
    // The cube is placed so that repeated halving cuts it along the faces of the boxes.
    const double width = tree_.width(box.level);
    const double half = width * std::exp2(std::ceil(std::log2(radius / width + 0.5)));
    region outer = tree_.cube(box, half);
    for (interval& axis : outer.axes) axis = {axis.lower + width / 2, axis.upper + width / 2};
    return search_.holds_on(piece{outer, &box}, [&](const piece& each, std::size_t) { return examine(each); });
  }

  decision_or_parts<piece> examine(const piece& each) {
    const auto& [outer, box] = each;
    const double near = ifgf_tuning::near_widths * tree_.width(box->level);
    const std::array boxes{outer, tree_.cube(*box, tree_.width(box->level) / 2)};
    bool is_near = true;
    for (std::size_t d = 0; d < outer.dim; ++d)
      is_near = is_near && std::abs(outer.axes[d].centre() - box->centre[d]) < near;
    const bool is_large = outer.axes[outer.longest_axis()].width() > near;
    if (!is_large && !is_near)
      return search_.holds_on_halves(boxes, 1, [&](const auto& parts) { return is_shown(parts); });
    if (is_shown(boxes)) return true;
    std::vector<piece> parts;
    if (is_large) {
      for (const region& half : outer.halves(outer.longest_axis())) parts.push_back({half, box});
    } else if (part_.depends_on() == dependence::points) {
      // A neighbour is left to the box's children, and at the leaves it is summed directly.
      for (std::size_t child = box->children.begin; child < box->children.end; ++child)
        parts.push_back({outer, &tree_[child]});
    }
    return parts;
  }

  [[nodiscard]] bool is_shown(const std::array<region, 2>& boxes) const {
    const region outer = overlapping(boxes[0], wanted_);
    for (std::size_t d = 0; d < outer.dim; ++d) {
      if (outer.axes[d].width() < 0) return true;
    }
    return inner_ == side::target ? may_be_smooth(part_, boxes[1], outer, allowed_)
                                  : may_be_smooth(part_, outer, boxes[1], allowed_);
  }

  const kernel_matrix& part_;
  double allowed_;
  side inner_;
  const ifgf_tree& tree_;
  double reach_;
  region wanted_;
  subdivision search_{400000};  ///< about half a second of enclosures, since a far cube counts twice
};

}  // namespace swallowtail::detail
