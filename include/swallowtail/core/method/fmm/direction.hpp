#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include <swallowtail/geometry/region.hpp>

namespace swallowtail::detail {

/// The offsets between boxes whose longest component has one axis and sign. A skeleton for one such cone has half the
/// points of a skeleton for all offsets.
struct cone {
  std::size_t axis = 0;
  bool is_negative = false;

  static cone of(const lattice_vector& offset) {
    const auto* const longest =
        std::ranges::max_element(offset, {}, [](std::int64_t steps) { return std::abs(steps); });
    return {static_cast<std::size_t>(longest - offset.begin()), *longest < 0};
  }

  /// The symmetry that takes the cone round the first axis to this one swaps two axes, and then may reflect one.
  [[nodiscard]] std::size_t swapped(std::size_t d) const { return d == 0 ? axis : d == axis ? 0 : d; }
  [[nodiscard]] int sign_on(std::size_t d) const { return d == axis && is_negative ? -1 : 1; }

  [[nodiscard]] lattice_vector turned_back(const lattice_vector& offset) const {
    lattice_vector result{};
    for (std::size_t d = 0; d < greatest_dim; ++d) result[swapped(d)] = sign_on(d) * offset[d];
    return result;
  }

  /// The cones are numbered by axis, and then by sign.
  [[nodiscard]] std::size_t index() const { return 2 * axis + (is_negative ? 1 : 0); }
};

}  // namespace swallowtail::detail
