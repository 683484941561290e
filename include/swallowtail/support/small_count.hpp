#pragma once

#include <cstddef>
#include <type_traits>

namespace swallowtail::detail {

/// Calls body(count), with a constant for 1 or 2: a loop of so few turns is mostly overhead.
template <class Body>
void with_count(std::size_t count, const Body& body) {
  if (count == 1) return body(std::integral_constant<std::size_t, 1>{});
  if (count == 2) return body(std::integral_constant<std::size_t, 2>{});
  body(count);
}

}  // namespace swallowtail::detail
