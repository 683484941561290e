#pragma once

#include <cstddef>

namespace swallowtail::detail {

/// The index of the point with the least score(i).
template <class Score>
std::size_t best_point(std::size_t count, const Score& score) {
  std::size_t best = 0;
  double least = score(0);
  for (std::size_t i = 1; i < count; ++i) {
    if (const double value = score(i); value < least) {
      least = value;
      best = i;
    }
  }
  return best;
}

}  // namespace swallowtail::detail
