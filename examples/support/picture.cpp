#include "picture.hpp"

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <system_error>
#include <vector>

#define STB_IMAGE_WRITE_IMPLEMENTATION
#include <stb_image_write.h>

namespace example {

colour heat(double level) {
  constexpr std::array<colour, 5> stops{
      {{0, 0, 0.02}, {0.3, 0.07, 0.45}, {0.75, 0.2, 0.35}, {0.98, 0.55, 0.05}, {1, 1, 0.75}}};
  const double position = (level > 0 ? std::min(level, 1.0) : 0) * (stops.size() - 1);
  const std::size_t below = std::min(static_cast<std::size_t>(position), stops.size() - 2);
  colour result{};
  for (std::size_t c = 0; c < 3; ++c) {
    result[c] = std::lerp(stops[below][c], stops[below + 1][c], position - static_cast<double>(below));
  }
  return result;
}

void write_png(const std::string& path, std::size_t height, std::size_t width,
               const std::function<colour(std::size_t, std::size_t)>& pixel) {
  std::vector<unsigned char> bytes;
  for (std::size_t k = 0; k < height * width; ++k) {
    for (const double channel : pixel(k / width, k % width)) {
      bytes.push_back(static_cast<unsigned char>(std::lround(255 * std::clamp(channel, 0.0, 1.0))));
    }
  }
  if (stbi_write_png(path.c_str(), static_cast<int>(width), static_cast<int>(height), 3, bytes.data(), 0) == 0) {
    throw std::system_error(errno, std::generic_category(), "cannot write " + path);
  }
}

}  // namespace example
