#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace swallowtail::detail {

/// What a plan would cost.
struct price {
  double cycles = std::numeric_limits<double>::infinity();  ///< of one application on one thread
  double bytes = std::numeric_limits<double>::infinity();

  double planning = 0;  ///< the cycles to build the plan and to check it
  /// The method counts its own planning as it goes, and compresses less where the budget runs out.
  bool keeps_budget = false;

  /// The total for the plan and so many applications, in the field for one application.
  [[nodiscard]] price over(double applications) const { return {planning + applications * cycles, bytes}; }

  /// This weighs one method's designs: past `free_bytes`, twice the memory must buy `gain` times the speed.
  [[nodiscard]] price weighed(double gain, double free_bytes) const {
    return {cycles * std::pow(std::max(1.0, bytes / free_bytes), std::log2(gain)), bytes};
  }

  [[nodiscard]] bool fits(double memory_limit) const { return bytes <= memory_limit; }

  /// Any plan that fits beats any that does not. Then speed decides among the first, and size among the second.
  [[nodiscard]] bool beats(const price& rival, double memory_limit) const {
    if (fits(memory_limit) != rival.fits(memory_limit)) return fits(memory_limit);
    return fits(memory_limit) ? cycles < rival.cycles : bytes < rival.bytes;
  }
};

}  // namespace swallowtail::detail
