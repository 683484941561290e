#include "polygon.hpp"

#include <CGAL/Constrained_Delaunay_triangulation_2.h>
#include <CGAL/Exact_predicates_inexact_constructions_kernel.h>
#include <CGAL/Polygon_2_algorithms.h>

#include <map>

namespace example {

namespace {

using geometry = CGAL::Exact_predicates_inexact_constructions_kernel;

/// The constrained Delaunay triangles of a polygon, as seen along its area vector, and turned as the polygon is.
/// It returns nothing if edges cross, or if the triangles do not add up to the polygon's area.
std::optional<std::vector<triangle>> projected_triangles(const std::vector<vector3>& corners,
                                                         const vector3& twice_area) {
  const vector3 normal = unit(twice_area);
  const vector3 across = unit(cross(normal, std::abs(normal[0]) < 0.5 ? vector3{1, 0, 0} : vector3{0, 1, 0}));
  std::vector<geometry::Point_2> ring;
  std::map<geometry::Point_2, vector3> corner_at;
  for (const vector3& corner : corners) {
    ring.emplace_back(dot(corner - corners[0], across), dot(corner - corners[0], cross(normal, across)));
    corner_at.emplace(ring.back(), corner);
  }
  CGAL::Constrained_Delaunay_triangulation_2<geometry, CGAL::Default, CGAL::Exact_predicates_tag> mesh;
  mesh.insert_constraint(ring.begin(), ring.end(), true);
  if (mesh.number_of_vertices() != corner_at.size()) return {};  // Each crossing adds a vertex.

  std::vector<triangle> triangles;
  double missing = length(twice_area);
  for (const auto face : mesh.finite_face_handles()) {
    const geometry::Triangle_2 flat = mesh.triangle(face);
    if (CGAL::bounded_side_2(ring.begin(), ring.end(), CGAL::centroid(flat)) != CGAL::ON_BOUNDED_SIDE) continue;
    // Rounding leaves slivers along collinear corners, and their centroids may fall on either side.
    if (flat.area() < 1e-13 * (CGAL::squared_distance(flat[0], flat[1]) + CGAL::squared_distance(flat[0], flat[2])))
      continue;
    triangles.push_back({corner_at.at(flat[0]), corner_at.at(flat[1]), corner_at.at(flat[2])});
    missing -= dot(area_vector(triangles.back()), normal);
  }
  return std::abs(missing) <= 1e-9 * length(twice_area) ? std::optional(triangles) : std::nullopt;
}

}  // namespace

std::optional<std::vector<triangle>> triangulate(const std::vector<vector3>& p) {
  if (p.size() == 3) return {{triangle{p[0], p[1], p[2]}}};
  vector3 twice_area{};
  double swept = 0;
  double reach = 0;
  for (std::size_t k = 1; k < p.size(); ++k) {
    const vector3 part = area_vector({p[0], p[k], p[(k + 1) % p.size()]});
    for (std::size_t d = 0; d < 3; ++d) twice_area[d] += part[d];
    swept += length(part);
    reach = std::max(reach, length(p[k] - p[0]));
  }
  if (auto triangles = std::isnormal(length(twice_area)) ? projected_triangles(p, twice_area) : std::nullopt)
    return triangles;
  // Corners on one line, once rounded to six digits, may cross by chance.
  if (std::isfinite(swept) && swept <= 1e-5 * reach * reach) return std::vector<triangle>();
  // The edges of a twisted quadrilateral cross only in its shadow.
  if (p.size() == 4 && std::abs(dot(area_vector({p[0], p[1], p[2]}), p[3] - p[0])) > 1e-3 * swept * reach)
    return {{triangle{p[0], p[1], p[2]}, triangle{p[0], p[2], p[3]}}};
  return {};
}

}  // namespace example
