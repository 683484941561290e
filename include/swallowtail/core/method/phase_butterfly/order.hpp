#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

/// The worst entry that a given order aims at. It gains 30 for two nodes, as in Candes, Demanet and Ying's tables.
inline double entry_error_at_order(std::size_t order) {
  return std::clamp(std::pow(30.0, 2 - as_double(order) / 2), 1e-12, 0.5);
}

}  // namespace swallowtail::detail
