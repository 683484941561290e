#pragma once

#include <cstddef>
#include <vector>

#include <swallowtail/geometry/dyadic_tree.hpp>
#include <swallowtail/geometry/views.hpp>

namespace swallowtail::detail {

/// The boxes of a tree in which all values are zero. The values are in the tree's order.
class zero_boxes {
 public:
  /// No box counts as zero.
  zero_boxes() = default;

  template <class Real>
  zero_boxes(const dyadic_tree& tree, planes<Real> values) : levels_(tree.bottom() + 1) {
    for (std::size_t leaf = 0; leaf < tree.boxes(tree.bottom()); ++leaf)
      levels_.back().push_back(is_silent(values, tree.points_of(leaf)));
    for (std::size_t depth = tree.bottom(); depth-- > tree.top();) {
      levels_[depth].assign(tree.boxes(depth), true);
      for (std::size_t box = 0; box < tree.boxes(depth); ++box) {
        const index_range children = tree.descendants(depth, box, depth + 1);
        for (std::size_t child = children.begin; child < children.end; ++child) {
          if (!includes(depth + 1, child)) levels_[depth][box] = false;
        }
      }
    }
  }

  [[nodiscard]] bool includes(std::size_t depth, std::size_t box) const {
    return !levels_.empty() && levels_[depth][box];
  }

 private:
  std::vector<std::vector<bool>> levels_;
};

}  // namespace swallowtail::detail
