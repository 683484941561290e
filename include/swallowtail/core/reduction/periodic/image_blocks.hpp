#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/core/kernel/periodic_kernel.hpp>
#include <swallowtail/core/reduction/periodic/taper.hpp>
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
  std::size_t end_points = 0;     ///< the images that each end correction takes, or none if the rest is negligible
  std::optional<taper> fading{};  ///< If present, it weights the images along the one periodic axis.
};

/// Sums a kernel over blocks of images.
///
/// A sum differs from the integral by terms at the ends of its range, as in the formula of Euler and Maclaurin. Here
/// the partial sums round each end are interpolated, and averaged over the period that begins at the cutoff. With those
/// weights, the blocks and the integral beyond the cutoff add up to the whole sum.
class block_summation {
 public:
  block_summation(const kernel_matrix& in_cell, const periodic_cell& cell) : kernel_(in_cell), cell_(cell) {}

  /// Adds the sums at the points of a grid, for one real component after another.
  void add(const std::vector<image_block>& blocks, const image_cutoff& cutoff, const difference_grid& grid,
           std::vector<extended>& sums) {
    const point_set points = grid.points(cell_.dim());
    // All blocks at one end of an axis have the same images on it.
    std::array<std::array<weights_on_axis, 2>, periodic_cell::most_axes> known;
    for (const image_block& block : blocks) {
      weights_of_ends ends;
      for (std::size_t d = 0; d < cell_.dim(); ++d) {
        if (block.ranges[d].end == 0) continue;
        weights_on_axis& own = known[d][block.ranges[d].end > 0 ? 1 : 0];
        if (own.empty()) own = end_weights(block.ranges[d], d, cutoff.radius, grid);
        ends[d] = own;
      }
      add_block(block, cutoff, ends, points.view(), sums);
    }
  }

  /// The sum of each real component at one difference, without the weights at the cutoff.
  std::vector<double> sums_at(const image_block& block, const position& difference) {
    const weighted_images& images = images_of(block, /*with_ends=*/true);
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

  /// For each image on an axis at the cutoff, a weight at every point. The other axes have none.
  using weights_on_axis = std::vector<std::vector<double>>;
  using weights_of_ends = std::array<std::span<const std::vector<double>>, periodic_cell::most_axes>;
  using end_choice = std::array<std::size_t, periodic_cell::most_axes>;

  /// A block's images are all pairs of an inner image and a choice of images on the axes at the cutoff. A run is a
  /// range of consecutive inner images with the same choice.
  struct run {
    index_range places;  ///< in its chunk
    std::size_t first_image;
    end_choice at_ends;
  };

  /// So many images are evaluated at once, even where a block has few inner ones.
  static constexpr std::size_t chunk = 64;

  static void advance(end_choice& choice, const weights_of_ends& ends) {
    for (std::size_t d = 0; d < ends.size(); ++d) {
      if (++choice[d] < ends[d].size()) return;
      choice[d] = 0;
    }
  }

  void add_block(const image_block& block, const image_cutoff& cutoff, const weights_of_ends& ends, point_view points,
                 std::vector<extended>& sums) {
    weighted_images& inner = images_of(block, /*with_ends=*/false);
    const std::size_t images = inner.weights.size();
    for (std::size_t j = 0; j < images && cutoff.fading; ++j) {
      const double distance = std::hypot(inner.sources[j], inner.sources[images + j], inner.sources[2 * images + j]);
      inner.weights[j] *= cutoff.fading->weight_at(distance);
    }
    end_choice choice{};
    for (std::size_t image = 0, left = block.nodes(); left > 0; left -= runs_.back().places.end) {
      const std::size_t taken = std::min(chunk, left);
      runs_.clear();
      for (std::size_t j = 0; j < taken; j = runs_.back().places.end) {
        runs_.push_back({{j, std::min(taken, j + images - image)}, image, choice});
        image += runs_.back().places.size();
        if (image < images) continue;
        image = 0;
        advance(choice, ends);
      }
      evaluate(block, inner, points);
      add_runs(inner, ends, points.count, sums);
    }
  }

  void evaluate(const image_block& block, const weighted_images& inner, point_view points) {
    std::array<double, periodic_cell::most_axes * chunk> sources;
    for (const run& each : runs_) {
      for (std::size_t d = 0; d < cell_.dim(); ++d) {
        double* const to = &sources[d * chunk + each.places.begin];
        if (block.ranges[d].end == 0) {
          std::copy_n(&inner.sources[d * inner.weights.size() + each.first_image], each.places.size(), to);
        } else {
          const double steps = static_cast<double>(block.ranges[d].first) + as_double(each.at_ends[d]);
          std::fill_n(to, each.places.size(), -steps * cell_.period(d));
        }
      }
    }
    values_.fill(kernel_, side::target, points, {sources.data(), chunk, runs_.back().places.end});
  }

  /// Adds the values that `evaluate` has left, with their weights.
  void add_runs(const weighted_images& inner, const weights_of_ends& ends, std::size_t count,
                std::vector<extended>& sums) {
    const std::size_t stride = whole_batches(count);
    double* const line = room_for(lines_, 2 * stride);
    double* const of_chunk = line + stride;
    for (std::size_t part = 0; part < kernel_.parts(); ++part) {
      const double* const values = values_.data() + part * runs_.back().places.end * stride;
      std::fill_n(of_chunk, count, 0.0);
      for (const run& each : runs_) {
        std::fill_n(line, stride, 0.0);
        microkernels().tiles.add_product(values + each.places.begin * stride, stride, count, each.places.size(),
                                         {&inner.weights[each.first_image], 0, 1}, {line, stride, 1}, 1, false);
        for (std::size_t d = 0; d < ends.size(); ++d) {
          if (ends[d].empty()) continue;
          const double* const weights = ends[d][each.at_ends[d]].data();
          for (std::size_t i = 0; i < count; ++i) line[i] *= weights[i];
        }
        for (std::size_t i = 0; i < count; ++i) of_chunk[i] += line[i];
      }
      for (std::size_t i = 0; i < count; ++i) sums[part * count + i] += of_chunk[i];
    }
  }

  const quadrature_rule& rule_for(std::size_t nodes, double parts) {
    const auto [place, is_new] = rules_.try_emplace({nodes, parts});
    if (is_new) place->second = gauss_rule(nodes, parts);
    return place->second;
  }

  /// The tensor product of the axes' rules. Without the ends, an axis at the cutoff has one node.
  weighted_images& images_of(const image_block& block, bool with_ends) {
    auto& rules = rules_of_axes_;
    for (std::size_t d = 0; d < rules.size(); ++d) {
      const image_range& range = block.ranges[d];
      const double period = cell_.is_periodic(d) ? cell_.period(d) : 0;
      const bool is_gauss = as_double(range.nodes) < range.count();
      if (is_gauss) rules[d] = rule_for(range.nodes, range.count());
      rules[d].nodes.resize(range.end == 0 || with_ends ? range.nodes : 1);
      if (!is_gauss) rules[d].weights.assign(rules[d].nodes.size(), 1);
      for (std::size_t j = 0; j < rules[d].nodes.size(); ++j) {
        const double steps = is_gauss ? (rules[d].nodes[j] + 0.5) * range.count() - 0.5 : as_double(j);
        rules[d].nodes[j] = -(static_cast<double>(range.first) + steps) * period;
        if (is_gauss) rules[d].weights[j] *= range.count();
      }
    }
    const std::size_t count = rules[0].nodes.size() * rules[1].nodes.size() * rules[2].nodes.size();
    weighted_images& images = images_;
    images.sources.resize(rules.size() * count);
    images.weights.resize(count);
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
  weights_on_axis end_weights(const image_range& range, std::size_t axis, double radius, const difference_grid& grid) {
    const std::size_t count = range.nodes;
    const double period = cell_.period(axis);
    const auto innermost = static_cast<double>(range.end > 0 ? range.first : -range.last);
    const double from_cutoff = (extended::product(innermost, period) - radius).high();
    const quadrature_rule& rule = rule_for(count / 2 + 1, std::numeric_limits<double>::infinity());
    // The Lagrange polynomial of the last partial sum has the denominator count!, and the others follow by recurrence.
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
  // A sum has thousands of small blocks, which share this workspace.
  std::array<quadrature_rule, periodic_cell::most_axes> rules_of_axes_;
  weighted_images images_;
  std::vector<run> runs_;
  dense_block values_;
  buffer<double> lines_;
};

}  // namespace swallowtail::detail
