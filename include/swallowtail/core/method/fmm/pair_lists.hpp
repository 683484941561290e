#pragma once

#include <cstdint>
#include <vector>

#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/core/method/fmm/box_tree.hpp>

namespace swallowtail::detail {

struct box_pair {
  std::uint32_t target;
  std::uint32_t source;

  [[nodiscard]] std::uint32_t on(side which) const { return which == side::target ? target : source; }
};

/// Of a target box from a source box, or from an image of that.
struct far_offset {
  lattice_vector offset{};
  double allowed_error = 0;  ///< for the error of a skeleton
  double error = 0;          ///< that interpolation alone is likely to make
};

/// The pairs of a level at one offset.
struct pair_list : far_offset {
  std::vector<box_pair> pairs{};
  double entries = 0;  ///< of their blocks, if they are far
};

/// Pairs at the top, and the sum over their far images in the coordinates of each box.
struct image_list {
  kernel_pointer kernel;
  pair_list list;
};

struct level_lists {
  std::vector<pair_list> near;
  std::vector<pair_list> far;
  double far_entries = 0;
  double far_boxes = 0;  ///< the mean of the two sides
};

}  // namespace swallowtail::detail
