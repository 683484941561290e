#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <numeric>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/core/kernel/periodic_kernel.hpp>
#include <swallowtail/numerics/chebyshev.hpp>
#include <swallowtail/numerics/gauss.hpp>

namespace swallowtail::detail {

/// Consecutive images on one axis.
struct image_range {
  std::int64_t first = 0;
  std::int64_t last = 0;
  double end = 0;         ///< -1 or 1 for the images round a cutoff, whose weights depend on the difference
  std::size_t nodes = 1;  ///< of the Gauss rule that stands for the images, or else their count

  [[nodiscard]] double count() const { return static_cast<double>(last - first + 1); }
};

/// A box of images, whose sum is smooth on a box of differences.
struct image_block {
  std::array<image_range, periodic_cell::most_axes> ranges{};
  std::size_t order = least_order;  ///< of a Chebyshev series that resolves the sum

  [[nodiscard]] double count() const { return ranges[0].count() * ranges[1].count() * ranges[2].count(); }
  [[nodiscard]] std::size_t nodes() const { return ranges[0].nodes * ranges[1].nodes * ranges[2].nodes; }
  [[nodiscard]] bool is_at_cutoff() const { return ranges[0].end != 0 || ranges[1].end != 0 || ranges[2].end != 0; }
};

/// Images are summed up to this distance from zero on each periodic axis.
struct image_cutoff {
  double radius;
  std::size_t end_points = 0;  ///< the images that each end correction takes, or none if the rest is negligible
};

/// Sums a kernel over blocks of images.
///
/// A sum differs from the integral by terms at the ends of its range, as in the formula of Euler and Maclaurin. Here
/// the partial sums round each end are interpolated, and averaged over the period that begins at the cutoff. With those
/// weights, the blocks and the integral beyond the cutoff add up to the whole sum.
class block_summation {
 public:
  block_summation(const kernel_matrix& in_cell, const periodic_cell& cell) : kernel_(in_cell), cell_(cell) {}

  /// Adds the sums at the points of a grid, one plane after another.
  void add(const image_block& block, const image_cutoff& cutoff, const difference_grid& grid, point_view points,
           std::vector<extended>& sums) {
    constexpr std::size_t chunk = 48;
    const std::size_t count = points.count;
    weighted_images inner = images_of(block, /*with_ends=*/false);
    const std::size_t images = inner.weights.size();
    std::array<std::vector<std::vector<double>>, periodic_cell::most_axes> ends;
    for (std::size_t d = 0; d < cell_.dim(); ++d) {
      if (block.ranges[d].end != 0) ends[d] = end_weights(block.ranges[d], d, cutoff.radius, grid);
    }
    std::vector<double> factors(count);
    std::vector<double> line(count);
    for (std::size_t k = 0; k < block.nodes() / images; ++k) {
      std::ranges::fill(factors, 1.0);
      for (std::size_t d = 0, rest = k; d < cell_.dim(); ++d) {
        if (ends[d].empty()) continue;
        const std::size_t own = rest % ends[d].size();
        rest /= ends[d].size();
        const auto steps = static_cast<double>(block.ranges[d].first) + as_double(own);
        std::fill_n(&inner.sources[d * images], images, -steps * cell_.period(d));
        for (std::size_t i = 0; i < count; ++i) factors[i] *= ends[d][own][i];
      }
      for (std::size_t first = 0; first < images; first += chunk) {
        const std::size_t taken = std::min(chunk, images - first);
        values_.fill(kernel_, side::target, points, {&inner.sources[first], images, taken});
        for (std::size_t part = 0; part < kernel_.parts(); ++part) {
          std::ranges::fill(line, 0.0);
          for (std::size_t j = 0; j < taken; ++j) {
            microkernels().in_double.add_multiple(line.data(),
                                                  values_.data() + (part * taken + j) * whole_batches(count), count,
                                                  inner.weights[first + j]);
          }
          for (std::size_t i = 0; i < count; ++i) sums[part * count + i] += line[i] * factors[i];
        }
      }
    }
  }

  /// Each plane's sum at one difference, without the weights at the cutoff.
  std::vector<double> sums_at(const image_block& block, const position& difference) {
    const weighted_images images = images_of(block, /*with_ends=*/true);
    const std::size_t count = images.weights.size();
    values_.fill(kernel_, side::source, {images.sources.data(), count, count}, {difference.data(), 1, 1});
    std::vector<double> sums(kernel_.parts());
    for (std::size_t part = 0; part < sums.size(); ++part)
      sums[part] = std::transform_reduce(images.weights.begin(), images.weights.end(),
                                         values_.data() + part * whole_batches(count), 0.0);
    return sums;
  }

 private:
  struct weighted_images {
    std::vector<double> sources;  ///< one axis after another
    std::vector<double> weights;
  };

  const quadrature_rule& rule_for(std::size_t nodes, double parts) {
    const auto [place, is_new] = rules_.try_emplace({nodes, parts});
    if (is_new) place->second = gauss_rule(nodes, parts);
    return place->second;
  }

  /// The tensor product of the axes' rules. Without the ends, an axis at the cutoff has one node.
  weighted_images images_of(const image_block& block, bool with_ends) {
    std::array<quadrature_rule, periodic_cell::most_axes> rules;
    for (std::size_t d = 0; d < rules.size(); ++d) {
      const image_range& range = block.ranges[d];
      const double period = cell_.is_periodic(d) ? cell_.period(d) : 0;
      const bool is_gauss = as_double(range.nodes) < range.count();
      if (is_gauss) rules[d] = rule_for(range.nodes, range.count());
      rules[d].nodes.resize(range.end == 0 || with_ends ? range.nodes : 1);
      rules[d].weights.resize(rules[d].nodes.size(), 1);
      for (std::size_t j = 0; j < rules[d].nodes.size(); ++j) {
        const double steps = is_gauss ? (rules[d].nodes[j] + 0.5) * range.count() - 0.5 : as_double(j);
        rules[d].nodes[j] = -(static_cast<double>(range.first) + steps) * period;
        if (is_gauss) rules[d].weights[j] *= range.count();
      }
    }
    const std::size_t count = rules[0].nodes.size() * rules[1].nodes.size() * rules[2].nodes.size();
    weighted_images images{std::vector<double>(rules.size() * count), std::vector<double>(count)};
    for (std::size_t c = 0, k = 0; c < rules[2].nodes.size(); ++c) {
      for (std::size_t b = 0; b < rules[1].nodes.size(); ++b) {
        for (std::size_t a = 0; a < rules[0].nodes.size(); ++a, ++k) {
          images.sources[k] = rules[0].nodes[a];
          images.sources[count + k] = rules[1].nodes[b];
          images.sources[2 * count + k] = rules[2].nodes[c];
          images.weights[k] = rules[0].weights[a] * rules[1].weights[b] * rules[2].weights[c];
        }
      }
    }
    return images;
  }

  /// For each image of the range, its weight at each point of the grid.
  std::vector<std::vector<double>> end_weights(const image_range& range, std::size_t axis, double radius,
                                               const difference_grid& grid) {
    const std::size_t count = range.nodes;
    const double period = cell_.period(axis);
    const auto innermost = static_cast<double>(range.end > 0 ? range.first : -range.last);
    const double from_cutoff = (extended::product(innermost, period) - radius).high();
    const quadrature_rule& rule = rule_for(count / 2 + 1, std::numeric_limits<double>::infinity());
    // Lagrange's polynomial of the last partial sum has the denominator count!, and each next one follows from that.
    double denominator = 1;
    for (std::size_t j = 1; j <= count; ++j) denominator *= as_double(j);
    std::vector<std::vector<double>> on_axis(count, std::vector<double>(grid.axes[axis].size()));
    for (std::size_t i = 0; i < grid.axes[axis].size(); ++i) {
      const double start = (from_cutoff + range.end * grid.axes[axis][i]) / period;
      double weight = 0;
      double scale = 1 / denominator;
      for (std::size_t j = count; j > 0; --j) {
        for (std::size_t g = 0; g < rule.nodes.size(); ++g) {
          double product = scale * rule.weights[g];
          for (std::size_t k = 0; k <= count; ++k) product *= k == j ? 1 : rule.nodes[g] + 0.5 - start - as_double(k);
          weight += product;
        }
        on_axis[range.end > 0 ? j - 1 : count - j][i] = weight;
        scale *= -as_double(j) / as_double(count + 1 - j);
      }
    }
    std::vector<std::vector<double>> weights(count, std::vector<double>(grid.size()));
    for (std::size_t i = 0; i < grid.size(); ++i) {
      const std::size_t index = grid.index_on(axis, i);
      for (std::size_t j = 0; j < count; ++j) weights[j][i] = on_axis[j][index];
    }
    return weights;
  }

  const kernel_matrix& kernel_;
  const periodic_cell& cell_;
  std::map<std::pair<std::size_t, double>, quadrature_rule> rules_;
  dense_block values_;
};

}  // namespace swallowtail::detail
