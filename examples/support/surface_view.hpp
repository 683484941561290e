#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <string>
#include <vector>

#include "mesh.hpp"
#include "picture.hpp"

namespace example {

/// Draws a surface from above and aside, with the y axis up. Each triangle has the colour of level(its index).
inline void draw_surface(const std::string& path, std::vector<triangle> triangles,
                         const std::function<double(std::size_t)>& level) {
  constexpr std::size_t side = 600;
  vector3 lower{HUGE_VAL, HUGE_VAL, HUGE_VAL};
  double extent = 0;
  for (triangle& corners : triangles) {
    for (vector3& p : corners) {
      const double towards = 0.8 * p[0] - 0.6 * p[2];
      p = {-0.6 * p[0] - 0.8 * p[2], 0.38 * towards - 0.925 * p[1],
           0.925 * towards + 0.38 * p[1]};  // right, down, nearer
      for (std::size_t d = 0; d < 3; ++d) lower[d] = std::min(lower[d], p[d]);
    }
  }
  for (triangle& corners : triangles) {
    for (vector3& p : corners) {
      p = p - lower;
      extent = std::max({extent, p[0], p[1]});
    }
  }

  const double pixel = extent / (side - 1);
  std::vector<double> depths(side * side, -1);
  std::vector<colour> pixels(side * side, {1, 1, 1});
  for (std::size_t k = 0; k < triangles.size(); ++k) {
    const auto& [a, b, c] = triangles[k];
    const vector3 normal = area_vector(triangles[k]);
    const auto covered = [&](std::size_t d) {
      const auto [least, most] = std::minmax({triangles[k][0][d], triangles[k][1][d], triangles[k][2][d]});
      return std::array{static_cast<std::size_t>(least / pixel),
                        std::min(side, static_cast<std::size_t>(most / pixel) + 1)};
    };
    for (std::size_t row = covered(1)[0]; row < covered(1)[1] && normal[2] != 0; ++row) {
      for (std::size_t column = covered(0)[0]; column < covered(0)[1]; ++column) {
        const vector3 p{static_cast<double>(column) * pixel, static_cast<double>(row) * pixel, 0};
        const vector3 shares{area_vector({p, b, c})[2] / normal[2], area_vector({a, p, c})[2] / normal[2],
                             area_vector({a, b, p})[2] / normal[2]};
        const double depth = shares[0] * a[2] + shares[1] * b[2] + shares[2] * c[2];
        if (std::ranges::min(shares) < -1e-9 || depth <= depths[row * side + column]) continue;
        depths[row * side + column] = depth;
        pixels[row * side + column] = heat(level(k));
        for (double& channel : pixels[row * side + column]) channel *= 0.6 + 0.4 * std::abs(normal[2]) / length(normal);
      }
    }
  }
  write_png(path, side, side, [&](std::size_t row, std::size_t column) { return pixels[row * side + column]; });
}

}  // namespace example
