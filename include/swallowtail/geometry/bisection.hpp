#pragma once

#include <concepts>
#include <cstddef>
#include <vector>

#include <swallowtail/geometry/region.hpp>

namespace swallowtail::detail {

/// Whether the boxes can be halved into pieces on which a property holds, within so many looks at it and without
/// cutting a side that is shorter than `least_width`.
template <std::predicate<const region&> Property>
bool holds_on_pieces(std::vector<region> open, std::size_t most_looks, double least_width, const Property& holds) {
  for (std::size_t looks = 0; !open.empty(); ++looks) {
    const region box = open.back();
    open.pop_back();
    if (holds(box)) continue;
    const std::size_t axis = box.longest_axis();
    if (looks > most_looks || box.axes[axis].width() < least_width) return false;
    for (const region& half : box.halves(axis)) open.push_back(half);
  }
  return true;
}

}  // namespace swallowtail::detail
