#pragma once

#include <cstddef>
#include <vector>

namespace swallowtail::detail {

/// Puts values for symmetric nodes in the order of a tensor's axis, where mirror nodes are half an extent apart.
/// Slots that no node takes hold zero.
inline std::vector<double> in_slots(const std::vector<double>& by_node, std::size_t extent) {
  const std::size_t order = by_node.size();
  std::vector<double> slots(extent, 0.0);
  for (std::size_t r = 0; r < order; ++r) slots[2 * r < order ? r : extent / 2 + order - 1 - r] = by_node[r];
  return slots;
}

}  // namespace swallowtail::detail
