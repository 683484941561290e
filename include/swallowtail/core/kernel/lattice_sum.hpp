#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <map>
#include <numbers>
#include <numeric>
#include <span>
#include <vector>

#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/numerics/extended.hpp>

namespace swallowtail::detail {

/// A periodic cell, cut into boxes that are nearly cubes. Offsets count such boxes.
struct periodic_cell {
  explicit periodic_cell(std::span<const double> given) : dim(given.size()), longest(std::ranges::max(given)) {
    for (std::size_t d = 0; d < dim; ++d) {
      periods[d] = given[d];
      boxes[d] = std::llround(std::min(1e6, given[d] / std::ranges::min(given)));
      widths[d] = given[d] / static_cast<double>(boxes[d]);
    }
  }

  [[nodiscard]] double volume() const {
    return std::accumulate(periods.begin(), periods.begin() + dim, 1.0, std::multiplies<>());
  }

  /// The offset from 0 up that differs from a given one by whole periods.
  [[nodiscard]] lattice_vector residue(lattice_vector offset) const {
    for (std::size_t d = 0; d < dim; ++d) offset[d] = (offset[d] % boxes[d] + boxes[d]) % boxes[d];
    return offset;
  }

  /// The offsets on an axis, up to a reach, that have a residue.
  [[nodiscard]] std::vector<std::int64_t> images_on(std::size_t d, std::int64_t residue, std::int64_t reach) const {
    if (d >= dim) return {0};
    std::vector<std::int64_t> offsets;
    for (std::int64_t offset = (residue + reach) % boxes[d] - reach; offset <= reach; offset += boxes[d])
      offsets.push_back(offset);
    return offsets;
  }

  std::size_t dim;
  double longest;
  position periods{};
  position widths{};
  lattice_vector boxes{1, 1, 1, 1};
};

/// Sums a kernel over the images beyond some reach, under a window that fades over many periods. By Poisson's formula
/// that differs from the whole sum by a constant, and by the Fourier coefficients of what the window leaves out, which
/// fall like a Gaussian's. For 1 / r it is Ewald's sum with conducting boundary.
class windowed_lattice {
 public:
  /// The window is one to within `error` up to `flat` boxes, and `slack` times as gentle as the error needs.
  windowed_lattice(const kernel_matrix& kernel, const periodic_cell& cell, std::int64_t flat, double error,
                   double slack = 1)
      : kernel_(kernel),
        cell_(cell),
        depth_(std::sqrt(-std::log(error))),
        scale_(slack * depth_ * cell.longest / std::numbers::pi),
        middle_(static_cast<double>(flat + 1) * std::ranges::max(cell.widths) + depth_ * scale_) {}

  /// In boxes.
  [[nodiscard]] std::int64_t reach() const {
    return std::llround((middle_ + depth_ * scale_) /
                        *std::min_element(cell_.widths.begin(), cell_.widths.begin() + cell_.dim)) +
           1;
  }

  /// Adds the sums at differences within a box's width of zero, over the images with a residue whose largest offset is
  /// above `inner` and at most `outer`. The kernel's planes follow each other. The sums may be huge beside what varies
  /// in them, and so are less a constant, which is the same in all calls with one `inner`.
  void add(const lattice_vector& residue, std::int64_t inner, std::int64_t outer, point_view differences,
           std::vector<double>& sums) {
    const std::size_t count = differences.count;
    std::array<std::vector<std::int64_t>, 3> offsets;
    std::array<std::vector<double>, 3> windows;  // for each offset and difference
    for (std::size_t d = 0; d < 3; ++d) {
      offsets[d] = cell_.images_on(d, residue[d], outer);
      for (const std::int64_t offset : offsets[d]) {
        for (std::size_t i = 0; i < count; ++i)
          windows[d].push_back(
              d < cell_.dim ? window(differences.at(d, i) + static_cast<double>(offset) * cell_.widths[d]) : 1);
      }
    }
    const std::size_t length = offsets[0].size();
    std::vector<double> images(3 * length);
    std::vector<std::size_t> taken;
    std::vector<double> line(count);
    std::vector<extended> totals(sums.size());
    dense_block values;
    for (std::size_t k = 0; k < offsets[1].size() * offsets[2].size(); ++k) {
      const std::array across{k % offsets[1].size(), k / offsets[1].size()};
      const double* const second = &windows[1][across[0] * count];
      const double* const third = &windows[2][across[1] * count];
      taken.clear();
      for (std::size_t j = 0; j < length; ++j) {
        const std::array offset{offsets[0][j], offsets[1][across[0]], offsets[2][across[1]]};
        if (std::max({std::abs(offset[0]), std::abs(offset[1]), std::abs(offset[2])}) <= inner || is_faint(offset))
          continue;
        for (std::size_t d = 0; d < 3; ++d)
          images[d * length + taken.size()] = -static_cast<double>(offset[d]) * cell_.widths[d];
        taken.push_back(j);
      }
      if (taken.empty()) continue;
      values.fill(kernel_, side::target, differences, {images.data(), length, taken.size()});
      for (std::size_t part = 0; part < kernel_.parts(); ++part) {
        std::ranges::fill(line, 0.0);
        for (std::size_t j = 0; j < taken.size(); ++j) {
          microkernels().multipoles.add_entrywise(line.data(),
                                                  values.data() + (part * taken.size() + j) * whole_batches(count),
                                                  &windows[0][taken[j] * count], count);
        }
        for (std::size_t i = 0; i < count; ++i) totals[part * count + i] += line[i] * second[i] * third[i];
      }
    }
    std::vector<double>& base = bases_[inner];
    while (base.size() < kernel_.parts()) base.push_back(totals[base.size() * count].high());
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += (totals[k] - base[k / count]).high();
  }

 private:
  [[nodiscard]] double window(double t) const { return std::erfc((std::abs(t) - middle_) / scale_) / 2; }

  /// erfc(t) is below exp(-t^2).
  [[nodiscard]] bool is_faint(const std::array<std::int64_t, 3>& offset) const {
    double exponent = 0;
    for (std::size_t d = 0; d < cell_.dim; ++d)
      exponent +=
          std::pow(std::max(0.0, static_cast<double>(std::abs(offset[d]) - 1) * cell_.widths[d] - middle_) / scale_, 2);
    return exponent > depth_ * depth_;
  }

  const kernel_matrix& kernel_;
  const periodic_cell& cell_;
  double depth_;
  double scale_;
  double middle_;
  std::map<std::int64_t, std::vector<double>> bases_;
};

}  // namespace swallowtail::detail
