#pragma once

#include <cstddef>
#include <type_traits>

namespace swallowtail::detail {

/// Calls body(count), with a compile-time constant for 1 or 2, since so short a loop would be mostly overhead.
template <class Body>
void with_count(std::size_t count, const Body& body) {
  if (count == 1) return body(std::integral_constant<std::size_t, 1>{});
  if (count == 2) return body(std::integral_constant<std::size_t, 2>{});
  body(count);
}

}  // namespace swallowtail::detail
