#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include <swallowtail/geometry/region.hpp>

namespace swallowtail::detail {

/// The offsets that are longest on one axis, with one sign. A skeleton that serves one cone has half the points of one
/// that serves all offsets.
struct cone {
  std::size_t axis = 0;
  bool is_negative = false;

  static cone of(const lattice_vector& offset) {
    const auto* const longest =
        std::ranges::max_element(offset, {}, [](std::int64_t steps) { return std::abs(steps); });
    return {static_cast<std::size_t>(longest - offset.begin()), *longest < 0};
  }

  /// The turn that takes the cone round the first axis to this one swaps two axes, and then may reflect one.
  [[nodiscard]] std::size_t swapped(std::size_t d) const { return d == 0 ? axis : d == axis ? 0 : d; }
  [[nodiscard]] int sign_on(std::size_t d) const { return d == axis && is_negative ? -1 : 1; }

  [[nodiscard]] lattice_vector turned_back(const lattice_vector& offset) const {
    lattice_vector result{};
    for (std::size_t d = 0; d < greatest_dim; ++d) result[swapped(d)] = sign_on(d) * offset[d];
    return result;
  }

  /// Its place among all cones.
  [[nodiscard]] std::size_t index() const { return 2 * axis + (is_negative ? 1 : 0); }
};

}  // namespace swallowtail::detail
