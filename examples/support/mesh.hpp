#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <set>
#include <stdexcept>
#include <vector>

namespace example {

using vector3 = std::array<double, 3>;
using triangle = std::array<vector3, 3>;

/// Round the y axis, with radii 3 and 1.
inline std::vector<triangle> torus(int steps = 96) {
  const double angle = 2 * std::numbers::pi / steps;
  const auto at = [&](int i, int j) {
    const double radius = 3 + std::cos(angle * j);
    return vector3{radius * std::cos(angle * i), std::sin(angle * j), -radius * std::sin(angle * i)};
  };
  std::vector<triangle> triangles;
  for (int i = 0; i < steps; ++i) {
    for (int j = 0; j < steps; ++j) {
      triangles.push_back({at(i, j), at(i + 1, j), at(i + 1, j + 1)});
      triangles.push_back({at(i, j), at(i + 1, j + 1), at(i, j + 1)});
    }
  }
  return triangles;
}

/// A quadrature rule on a surface.
struct surface_samples {
  std::vector<vector3> points;
  std::vector<double> areas;
  std::vector<vector3> normals;
  std::vector<double> own_potentials;  ///< of each sample's triangle
};

/// By Gauss's theorem. It is negative if the faces look inwards.
inline double enclosed_volume(const surface_samples& surface) {
  double sum = 0;
  for (std::size_t k = 0; k < 3 * surface.areas.size(); ++k)
    sum += surface.areas[k / 3] * surface.points[k / 3][k % 3] * surface.normals[k / 3][k % 3];
  return sum / 3;
}

inline vector3 operator-(const vector3& a, const vector3& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
inline double length(const vector3& a) { return std::hypot(a[0], a[1], a[2]); }
inline double dot(const vector3& a, const vector3& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
inline vector3 unit(const vector3& a) { return {a[0] / length(a), a[1] / length(a), a[2] / length(a)}; }
inline vector3 cross(const vector3& u, const vector3& v) {
  return {u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]};
}

/// Twice the area, along the normal.
inline vector3 area_vector(const triangle& corners) { return cross(corners[1] - corners[0], corners[2] - corners[0]); }
inline double area(const triangle& corners) { return length(area_vector(corners)) / 2; }

inline vector3 midpoint(const vector3& a, const vector3& b) {
  return {(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2};
}
inline vector3 centroid(const triangle& corners) {
  const auto& [a, b, c] = corners;
  return {(a[0] + b[0] + c[0]) / 3, (a[1] + b[1] + c[1]) / 3, (a[2] + b[2] + c[2]) / 3};
}

/// A triangle with a charge density of one.
class charged_triangle {
 public:
  explicit charged_triangle(const triangle& corners) : corners_(corners), normal_(unit(area_vector(corners))) {
    for (std::size_t k = 0; k < 3; ++k) {
      const vector3 edge = corners[(k + 1) % 3] - corners[k];
      lengths_[k] = length(edge);
      outwards_[k] = unit(cross(edge, normal_));
    }
  }

  /// The integral of 1 / r from any point. Each edge adds its distance in the plane times an integral of the secant,
  /// and the height above the plane times the solid angle is taken off.
  [[nodiscard]] double potential(const vector3& point) const {
    const triangle rays{corners_[0] - point, corners_[1] - point, corners_[2] - point};
    const vector3 r{std::sqrt(dot(rays[0], rays[0])), std::sqrt(dot(rays[1], rays[1])),
                    std::sqrt(dot(rays[2], rays[2]))};
    double sum = 0;
    double cosine = r[0] * r[1] * r[2];
    for (std::size_t k = 0; k < 3; ++k) {
      const double both = r[k] + r[(k + 1) % 3];
      sum += dot(rays[k], outwards_[k]) *
             std::log((both + lengths_[k]) / std::max(both - lengths_[k], 1e-16 * lengths_[k]));
      cosine += dot(rays[k], rays[(k + 1) % 3]) * r[(k + 2) % 3];
    }
    // Van Oosterom and Strackee's formula gives half of the solid angle.
    return sum - 2 * dot(rays[0], normal_) * std::atan2(dot(rays[0], cross(rays[1], rays[2])), cosine);
  }

 private:
  triangle corners_;
  vector3 normal_;
  vector3 lengths_{};
  triangle outwards_{};
};

/// The integral of 1 / r over a triangle, from its centroid.
inline double own_potential(const triangle& corners) { return charged_triangle(corners).potential(centroid(corners)); }

/// Without the faces that have no area, or that repeat another.
inline std::vector<triangle> distinct_faces(std::vector<triangle> triangles) {
  std::set<triangle> seen;
  std::erase_if(triangles, [&](triangle corners) {
    std::ranges::sort(corners);
    return area(corners) == 0 || !seen.insert(corners).second;
  });
  if (triangles.empty()) throw std::runtime_error("the surface has no area");
  return triangles;
}

/// With every edge halved.
inline std::vector<triangle> quartered(const std::vector<triangle>& triangles) {
  std::vector<triangle> finer;
  for (const auto& [a, b, c] : triangles) {
    const triangle inner{midpoint(a, b), midpoint(b, c), midpoint(c, a)};
    finer.insert(finer.end(), {inner, {a, inner[0], inner[2]}, {inner[0], b, inner[1]}, {inner[2], inner[1], c}});
  }
  return finer;
}

/// The midpoint rule, after the longest edge has been halved until none exceeds `spacing`.
inline void sample_triangle(triangle corners, double spacing, surface_samples& samples) {
  const auto edge = [&](std::size_t k) { return length(corners[(k + 1) % 3] - corners[k]); };
  while (edge(0) < std::max(edge(1), edge(2))) std::rotate(corners.begin(), corners.begin() + 1, corners.end());
  const auto [a, b, c] = corners;
  const vector3 normal = area_vector(corners);
  const double size = length(normal);
  if (size == 0) return;
  if (edge(0) > spacing) {
    const vector3 middle = midpoint(a, b);
    sample_triangle({a, middle, c}, spacing, samples);
    sample_triangle({middle, b, c}, spacing, samples);
    return;
  }
  samples.points.push_back(centroid(corners));
  samples.areas.push_back(size / 2);
  samples.own_potentials.push_back(own_potential(corners));
  samples.normals.push_back(unit(normal));
}

/// Samples the surface, centred and scaled so that its box's longest side is `size`.
inline surface_samples sample_surface(const std::vector<triangle>& triangles, double size, double spacing) {
  vector3 lower = triangles.front()[0];
  vector3 upper = lower;
  for (const triangle& corners : triangles) {
    for (std::size_t k = 0; k < 9; ++k) {
      lower[k % 3] = std::min(lower[k % 3], corners[k / 3][k % 3]);
      upper[k % 3] = std::max(upper[k % 3], corners[k / 3][k % 3]);
    }
  }
  const double scale = size / std::ranges::max(upper - lower);
  surface_samples samples;
  for (triangle corners : triangles) {
    for (vector3& corner : corners) {
      for (std::size_t d = 0; d < 3; ++d) corner[d] = (corner[d] - (lower[d] + upper[d]) / 2) * scale;
    }
    if (std::isfinite(scale)) sample_triangle(corners, spacing, samples);
  }
  if (samples.points.empty()) throw std::runtime_error("the surface has no area");
  return samples;
}

}  // namespace example
