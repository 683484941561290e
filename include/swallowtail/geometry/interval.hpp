#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace swallowtail::detail {

/// A closed interval, which is empty by default.
struct interval {
  double lower = std::numeric_limits<double>::infinity();
  double upper = -std::numeric_limits<double>::infinity();

  void include(double value) {
    lower = std::min(lower, value);
    upper = std::max(upper, value);
  }

  [[nodiscard]] double width() const { return upper - lower; }
  [[nodiscard]] double centre() const { return lower / 2 + upper / 2; }
  [[nodiscard]] double largest_magnitude() const { return std::max(std::abs(lower), std::abs(upper)); }
  [[nodiscard]] double least_magnitude() const { return std::max({0.0, lower, -upper}); }
};

}  // namespace swallowtail::detail
