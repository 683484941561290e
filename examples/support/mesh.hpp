#pragma once

#include <tiny_obj_loader.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdlib>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "text_file.hpp"

namespace example {

using vector3 = std::array<double, 3>;
using triangle = std::array<vector3, 3>;

/// tinyobjloader reads a bad number as zero and drops a bad face, so such lines are looked for first.
inline void check_obj_line(const std::string& line, const std::string& place, long& vertices) {
  std::istringstream words(line.substr(0, line.find('#')));
  std::string keyword;
  words >> keyword;
  if (keyword != "v" && keyword != "f") return;
  int count = 0;
  for (std::string word; words >> word; ++count) {
    const std::string number = keyword == "f" ? word.substr(0, word.find('/')) : word;
    char* end = nullptr;
    const double value = std::strtod(number.c_str(), &end);
    std::string fault;
    if (number.empty() || *end != '\0' || !std::isfinite(value)) {
      fault = "is not a finite number";
    } else if (keyword == "f" &&
               (value == 0 || value != std::floor(value) || std::abs(value) > static_cast<double>(vertices))) {
      fault = "names none of the " + std::to_string(vertices) + " vertices above it";
    }
    if (!fault.empty())
      throw std::runtime_error(std::string(place).append(": '").append(word).append("' ").append(fault));
  }
  if (count < 3)
    throw std::runtime_error(place +
                             (keyword == "v" ? ": a vertex needs three coordinates" : ": a face needs three vertices"));
  if (keyword == "v") ++vertices;
}

/// The triangles of a Wavefront OBJ file.
inline std::vector<triangle> read_obj(const std::string& path) {
  std::string text;
  long vertices = 0;
  std::size_t number = 0;
  for (const std::string& line : read_lines(path)) {
    check_obj_line(line, path + ", line " + std::to_string(++number), vertices);
    text += line.substr(0, std::min(line.find('#'), line.find_last_not_of(" \t") + 1)) + '\n';
  }
  tinyobj::ObjReader reader;
  if (!reader.ParseFromString(text, "")) throw std::runtime_error(path + ": " + reader.Error());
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

/// A quadrature rule on a surface.
struct surface_samples {
  std::vector<vector3> points;
  std::vector<double> areas;
  std::vector<vector3> normals;
};

inline vector3 operator-(const vector3& a, const vector3& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
inline double length(const vector3& a) { return std::hypot(a[0], a[1], a[2]); }

/// The midpoint rule, after the longest edge has been halved until none exceeds `spacing`.
inline void sample_triangle(triangle corners, double spacing, surface_samples& samples) {
  const auto edge = [&](std::size_t k) { return length(corners[(k + 1) % 3] - corners[k]); };
  while (edge(0) < std::max(edge(1), edge(2))) std::rotate(corners.begin(), corners.begin() + 1, corners.end());
  const auto [a, b, c] = corners;
  const vector3 u = b - a;
  const vector3 v = c - a;
  const vector3 normal{u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]};
  const double size = length(normal);
  if (size == 0) return;
  if (edge(0) > spacing) {
    const vector3 middle{a[0] + u[0] / 2, a[1] + u[1] / 2, a[2] + u[2] / 2};
    sample_triangle({a, middle, c}, spacing, samples);
    sample_triangle({middle, b, c}, spacing, samples);
    return;
  }
  samples.points.push_back({a[0] + (u[0] + v[0]) / 3, a[1] + (u[1] + v[1]) / 3, a[2] + (u[2] + v[2]) / 3});
  samples.areas.push_back(size / 2);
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
