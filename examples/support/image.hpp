#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>
#include <string>
#include <swallowtail/swallowtail.hpp>
#include <vector>

#include "picture.hpp"

namespace example {

/// An image on the unit square, n pixels on each side, and the frequencies of its Fourier series.
struct image_grids {
  explicit image_grids(std::size_t side)
      : n(side),
        pixels{{0, 0}, {1 / static_cast<double>(n), 1 / static_cast<double>(n)}, {n, n}},
        frequencies{
            {-std::floor(static_cast<double>(n) / 2), -std::floor(static_cast<double>(n) / 2)}, {1, 1}, {n, n}} {}

  [[nodiscard]] std::vector<double> sample(const std::function<double(double, double)>& function) const {
    std::vector<double> image;
    for (std::size_t row = 0; row < n; ++row) {
      for (std::size_t column = 0; column < n; ++column)
        image.push_back(
            function(static_cast<double>(row) * pixels.step[0], static_cast<double>(column) * pixels.step[1]));
    }
    return image;
  }

  [[nodiscard]] xt::xtensor<std::complex<double>, 1> coefficients(const std::vector<double>& image) const {
    return swallowtail::plan<2>(swallowtail::fourier(-1.0) / static_cast<double>(n * n), frequencies, pixels)(image);
  }

  /// Writes an image beside the real part of another, each over its own range.
  void write_pair(const std::string& path, const std::vector<double>& left,
                  const xt::xtensor<std::complex<double>, 1>& values) const {
    std::vector<double> right;
    for (const std::complex<double> value : values.storage()) right.push_back(value.real());
    const std::array ranges{std::ranges::minmax(left), std::ranges::minmax(right)};
    write_png(path, n, 2 * n, [&](std::size_t row, std::size_t column) {
      const auto [least, most] = ranges.at(column / n);
      return heat(((column < n ? left : right)[row * n + column % n] - least) / (most - least));
    });
  }

  std::size_t n;
  swallowtail::grid<2> pixels;
  swallowtail::grid<2> frequencies;
};

}  // namespace example
