#pragma once

#include <optional>
#include <vector>

#include "mesh.hpp"

namespace example {

/// The triangles of a polygon in space with the corners p, or nothing if its edges cross or it covers a place twice.
std::optional<std::vector<triangle>> triangulate(const std::vector<vector3>& p);

}  // namespace example
