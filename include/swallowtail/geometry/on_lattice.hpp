#pragma once

#include <cstddef>
#include <vector>

#include <swallowtail/geometry/lattice.hpp>

namespace swallowtail::detail {

/// Whether points lie on a lattice but for rounding.
inline bool is_on_lattice(const point_set& points) {
  std::vector<double> slack;
  for (std::size_t d = 0; d < points.dim(); ++d) slack.push_back(1e-12 * points.bounds(d).width());
  return lattice_of(points, slack).has_value();
}

}  // namespace swallowtail::detail
