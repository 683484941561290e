#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace swallowtail::detail {

using array_shape = std::vector<std::size_t>;

[[gnu::cold]] inline std::string shape_text(const array_shape& shape) {
  std::string result = "(";
  for (const std::size_t extent : shape) result += (result.size() > 1 ? ", " : "") + std::to_string(extent);
  return result + ")";
}

}  // namespace swallowtail::detail
