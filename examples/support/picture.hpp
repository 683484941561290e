#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <string>

namespace example {

/// Red, green and blue, from 0 to 1.
using colour = std::array<double, 3>;

/// From black at 0, through purple and orange, to pale yellow at 1.
colour heat(double level);

/// Writes pixel(row, column) as a PNG file, asking for the pixels row by row.
void write_png(const std::string& path, std::size_t height, std::size_t width,
               const std::function<colour(std::size_t, std::size_t)>& pixel);

}  // namespace example
