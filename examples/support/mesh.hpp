#pragma once

#include <tiny_obj_loader.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <locale>
#include <numbers>
#include <optional>
#include <set>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "fields.hpp"
#include "line_faults.hpp"
#include "text_file.hpp"

namespace example {

using vector3 = std::array<double, 3>;
using triangle = std::array<vector3, 3>;

/// The numbers after the keyword of a vertex or a face, of which the faces' are indices of `vertices` vertices.
inline std::vector<double> obj_numbers(const field_list& words, std::size_t vertices, std::size_t line,
                                       line_faults& faults) {
  const bool is_face = lower_case(words.front()).starts_with('f');
  if (words.size() < 4)
    faults.add(line, is_face ? "has a face without three vertices" : "has a vertex without three coordinates");
  std::vector<double> numbers;
  for (auto word = words.begin() + 1; word != words.end(); ++word) {
    const std::optional<double> value = number_in(is_face ? word->substr(0, word->find('/')) : *word);
    if (!value) {
      faults.add(line, "has '" + *word +
                           (is_numeral(*word) ? "', but OBJ numbers have a decimal point and no thousands separators"
                                              : "', which is not a finite number"));
    } else if (is_face &&
               (*value == 0 || *value != std::floor(*value) || std::abs(*value) > static_cast<double>(vertices))) {
      faults.add(line,
                 "has '" + *word + "', which names none of the " + std::to_string(vertices) + " vertices above it");
    }
    numbers.push_back(value.value_or(0));
  }
  return numbers;
}

/// A file's vertices and faces, checked and spelled plainly: tinyobjloader reads a bad number as zero and drops a bad
/// face.
inline std::string plain_obj(const std::string& path) {
  std::ostringstream plain;
  plain.imbue(std::locale::classic());
  plain.precision(17);
  line_faults faults;
  std::size_t vertices = 0;
  const std::vector<std::string> lines = read_lines(path);
  for (std::size_t k = 0; k < lines.size(); ++k) {
    const std::size_t line = k + 1;
    const auto statement_part = [&] { return trimmed(with_plain_spaces(lines[k].substr(0, lines[k].find('#')))); };
    std::string statement = statement_part();
    const std::string keyword = lower_case(statement.substr(0, statement.find_first_of(" \t,;")));
    if (keyword != "v" && keyword != "f") continue;
    while (statement.ends_with('\\') && ++k < lines.size()) {
      statement.back() = ' ';
      statement += statement_part();
    }
    plain << keyword;
    for (const double number : obj_numbers(fields_of(statement, ' '), vertices, line, faults)) plain << ' ' << number;
    plain << '\n';
    if (keyword == "v") ++vertices;
  }
  faults.throw_if_any(path);
  return plain.str();
}

/// The triangles of a Wavefront OBJ file.
inline std::vector<triangle> read_obj(const std::string& path) {
  tinyobj::ObjReader reader;
  if (!reader.ParseFromString(plain_obj(path), "")) throw std::runtime_error(path + ": " + reader.Error());
  std::vector<triangle> triangles;
  for (const tinyobj::shape_t& shape : reader.GetShapes()) {
    for (std::size_t k = 0; k < shape.mesh.indices.size(); ++k) {
      if (k % 3 == 0) triangles.emplace_back();
      const auto vertex = static_cast<std::size_t>(shape.mesh.indices[k].vertex_index);
      for (std::size_t d = 0; d < 3; ++d) triangles.back()[k % 3][d] = reader.GetAttrib().vertices.at(3 * vertex + d);
    }
  }
  if (triangles.empty()) throw std::runtime_error(path + " has no faces: is it a Wavefront OBJ file?");
  return triangles;
}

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

/// Twice the area, along the normal.
inline vector3 area_vector(const triangle& corners) {
  const vector3 u = corners[1] - corners[0];
  const vector3 v = corners[2] - corners[0];
  return {u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]};
}
inline double area(const triangle& corners) { return length(area_vector(corners)) / 2; }

inline vector3 midpoint(const vector3& a, const vector3& b) {
  return {(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2};
}
inline vector3 centroid(const triangle& corners) {
  const auto& [a, b, c] = corners;
  return {(a[0] + b[0] + c[0]) / 3, (a[1] + b[1] + c[1]) / 3, (a[2] + b[2] + c[2]) / 3};
}

/// The integral of 1 / r over a triangle, from its centroid. Each edge adds its height times an integral of the secant.
inline double own_potential(const triangle& corners) {
  const vector3 centre = centroid(corners);
  double sum = 0;
  for (std::size_t k = 0; k < 3; ++k) {
    const double edge = length(corners[(k + 1) % 3] - corners[k]);
    const double rays = length(corners[k] - centre) + length(corners[(k + 1) % 3] - centre);
    sum += 2 * area(corners) / 3 / edge * std::log((rays + edge) / std::max(rays - edge, 1e-16 * edge));
  }
  return sum;
}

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
  samples.normals.push_back({normal[0] / size, normal[1] / size, normal[2] / size});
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
