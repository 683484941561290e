#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/reduction/periodic/image_blocks.hpp>

namespace swallowtail::detail {

/// Sorts the images up to a cutoff, for one box of differences. A block of them is dropped if the kernel's enclosure
/// shows it negligible, and kept whole if that shows it smooth. Else it is cut, down to single images, which are near.
/// So the work grows with the logarithm of the cutoff, and no feature is missed however narrow or far it is.
class image_partition {
 public:
  struct request {
    region differences;
    image_cutoff cutoff;
    std::size_t most_order;
    double allowed;  ///< the error of the whole sum
  };

  image_partition(const kernel_matrix& in_cell, const periodic_cell& cell, block_summation& summation,
                  const request& asked)
      : kernel_(in_cell), cell_(cell), summation_(summation), asked_(asked) {
    std::vector<image_block> blocks(1);
    for (std::size_t d = 0; d < cell.dim(); ++d) {
      if (!cell.is_periodic(d)) continue;
      std::vector<image_block> longer;
      for (const image_range& range : ranges_on(d)) {
        for (const image_block& block : blocks) longer.emplace_back(block).ranges[d] = range;
      }
      blocks = std::move(longer);
    }
    for (const image_block& block : blocks) sort(block);
  }

  [[nodiscard]] const std::vector<lattice_vector>& near() const { return near_; }
  [[nodiscard]] const std::vector<image_block>& far() const { return far_; }
  /// It is false if the kernel is rough at the cutoff.
  [[nodiscard]] bool is_complete() const { return is_complete_; }
  /// About the sum of the far images' magnitudes, which sets the rounding error.
  [[nodiscard]] double magnitude() const { return magnitude_; }

 private:
  /// The fraction of the error that one block may take. Only a few dozen blocks have bounds near it, and most of their
  /// true errors are far smaller.
  static constexpr double block_share = 1.0 / 32;
  /// A block that is nearer to zero than this share of its width would need more nodes than its parts together.
  static constexpr double least_distance = 0.3;
  /// Images that are nearer to zero than this share of the box's width would raise the order of the series by a third.
  static constexpr double near_reach = 0.75;
  /// Each of these limits is some seconds of work.
  static constexpr std::size_t most_blocks = 400'000;
  static constexpr std::size_t most_near = 200'000;
  static constexpr double most_entries = 2e10;

  [[nodiscard]] std::vector<image_range> ranges_on(std::size_t d) const {
    const double radius = asked_.cutoff.radius;
    const std::size_t points = asked_.cutoff.end_points;
    const auto inner_images = [&](double end) {
      const double steps = (radius - end * asked_.differences.axes[d].centre()) / cell_.period(d);
      return std::llround(points > 0 ? steps - 0.5 - as_double(points) / 2 : steps + 2);
    };
    const image_range inner{-inner_images(-1), inner_images(1)};
    if (points == 0) return {inner};
    const auto count = static_cast<std::int64_t>(points);
    return {inner, {inner.first - count, inner.first - 1, -1, points}, {inner.last + 1, inner.last + count, 1, points}};
  }

  /// The differences from all images of a block.
  [[nodiscard]] region region_of(const image_block& block) const {
    region box = asked_.differences;
    for (std::size_t d = 0; d < box.dim; ++d) {
      if (!cell_.is_periodic(d)) continue;
      box.axes[d].lower += static_cast<double>(block.ranges[d].first) * cell_.period(d);
      box.axes[d].upper += static_cast<double>(block.ranges[d].last) * cell_.period(d);
    }
    return box;
  }

  void sort(image_block block) {
    if (++examined_ > most_blocks || near_.size() > most_near || entries_ > most_entries) {
      throw tolerance_error(
          "too many periodic images would have to be summed one by one: the kernel oscillates, or has kinks, over "
          "very many periods before it is negligible. Loosen the tolerance, or take a larger cell");
    }
    const region box = region_of(block);
    const block_bounds bounds = bounds_at(kernel_, box);
    const double allowed = block_share * asked_.allowed / block.count();
    if (bounds.largest() <= allowed / 4) return;

    std::size_t longest = 0;
    double width = 0;
    double distance = 0;
    for (std::size_t d = 0; d < box.dim; ++d) {
      distance = std::max(distance, box.distance_to_zero(d));
      const image_range& range = block.ranges[d];
      if (range.end != 0 || range.count() == 1 || range.count() * cell_.period(d) <= width) continue;
      width = range.count() * cell_.period(d);
      longest = d;
    }
    const double reach = near_reach * asked_.differences.axes[asked_.differences.longest_axis()].width();
    if (bounds.is_smooth_within(allowed) && distance >= std::max(reach, least_distance * width) &&
        choose_rules(block, box, allowed)) {
      far_.push_back(block);
      entries_ += as_double(block.nodes()) * std::pow(as_double(block.order), as_double(box.dim));
    } else if (width > 0) {
      cut(block, longest);
    } else if (block.is_at_cutoff() || (asked_.cutoff.fading && distance > asked_.cutoff.fading->start())) {
      is_complete_ = false;
    } else {
      near_.push_back({block.ranges[0].first, block.ranges[1].first, block.ranges[2].first, 0});
    }
  }

  /// Bisects a range. One that contains zero is cut in three instead, with 3^k images in the middle, so that each outer
  /// part is at least half its width from zero.
  void cut(image_block block, std::size_t axis) {
    const image_range whole = block.ranges[axis];
    // Mirror images are cut alike.
    const std::int64_t half = (whole.last - whole.first + (whole.first < 0 ? 2 : 1)) / 2;
    std::vector<std::int64_t> starts{whole.first, whole.first + half, whole.last + 1};
    if (whole.first < 0 && whole.last > 0) {
      std::int64_t middle = 0;
      while (5 * (3 * middle + 1) < 3 * std::min(-whole.first, whole.last)) middle = 3 * middle + 1;
      starts = {whole.first, -middle, middle + 1, whole.last + 1};
    }
    for (std::size_t k = 1; k < starts.size(); ++k) {
      block.ranges[axis] = {starts[k - 1], starts[k] - 1};
      sort(block);
    }
  }

  /// Chooses the nodes and the order of a block. Returns false if none within the limits are accurate enough.
  bool choose_rules(image_block& block, const region& box, double allowed) {
    double size = 0;
    block.order = least_order;
    // The order may be chosen less cautiously than the nodes, since each series is tested afterwards.
    for (std::size_t d = 0; d < box.dim; ++d) {
      const double width = asked_.differences.axes[d].width();
      block.order = std::max(block.order, terms_along(d, box, width, 8 * allowed, size));
      if (block.order > asked_.most_order) return false;
      image_range& range = block.ranges[d];
      if (range.end != 0 || range.count() == 1) continue;
      range.nodes = static_cast<std::size_t>(range.count());
      if (asked_.cutoff.fading) continue;
      const std::size_t terms = terms_along(d, box, box.axes[d].width(), allowed, size);
      if (terms > most_terms) return false;
      // A Gauss rule with nearly as many nodes as images gains nothing, and is ill-conditioned.
      const std::size_t nodes = terms / 2 + 1;
      if (as_double(nodes) < 0.8 * range.count()) range.nodes = nodes;
    }
    magnitude_ += size * block.count() / 2;
    return box.dim == 1 || asked_.cutoff.fading || kernel_.depends_on() == dependence::distance ||
           agrees_with_finer_rule(block, std::max(4 * allowed, 1e-14 * size) * block.count());
  }

  /// Boxes that a symmetry of the kernel maps to each other share one answer. It raises `size` to the largest value.
  std::size_t terms_along(std::size_t axis, region box, double width, double allowed, double& size) {
    const auto reflect = [](interval& side) { side = {-side.upper, -side.lower}; };
    const auto axes = std::span(box.axes).first(box.dim);
    if (kernel_.is_isotropic()) {
      for (interval& side : axes) {
        if (side.centre() < 0) reflect(side);
      }
      std::swap(axes[0], axes[axis]);
      axis = 0;
      std::ranges::sort(axes.subspan(1), {}, [](const interval& side) { return std::pair(side.lower, side.upper); });
    } else if (kernel_.has_mirror() && box.centre() < position{}) {
      std::ranges::for_each(axes, reflect);
    }
    std::array<double, 9> key{as_double(axis), width, allowed};
    for (std::size_t d = 0; d < box.dim; ++d) {
      key[3 + 2 * d] = axes[d].lower;
      key[4 + 2 * d] = axes[d].upper;
    }
    const auto [place, is_new] = resolutions_.try_emplace(key);
    auto& [terms, largest] = place->second;
    if (is_new) terms = sampled_terms(axis, box, width, allowed, largest);
    size = std::max(size, largest);
    return terms;
  }

  /// How many Chebyshev terms resolve the kernel on segments of some width along an axis. The segments lie nearest to
  /// zero, in the middle of the box, and farthest from zero. It raises `size` to the largest value.
  std::size_t sampled_terms(std::size_t axis, const region& box, double width, double allowed, double& size) const {
    constexpr std::size_t lines = 3;
    const chebyshev_transform& transform = width < box.axes[axis].width() ? short_line() : long_line();
    const std::size_t nodes = transform.size();
    std::array<double, periodic_cell::most_axes * lines * line_nodes> places{};
    for (std::size_t d = 0; d < box.dim; ++d) {
      const double half = d == axis ? width / 2 : 0;
      const double centre = box.axes[d].centre();
      const double play = std::max(0.0, box.axes[d].width() / 2 - half);
      const std::array<double, lines> centres{std::clamp(0.0, centre - play, centre + play), centre,
                                              centre + std::copysign(play, centre)};
      for (std::size_t line = 0; line < lines; ++line) {
        for (std::size_t i = 0; i < nodes; ++i)
          places[(d * lines + line) * nodes + i] = centres[line] + 2 * half * transform.nodes()[i];
      }
    }
    dense_block values = values_at(kernel_, {places.data(), lines * nodes, lines * nodes});
    std::size_t terms = 0;
    std::array<double, line_nodes> series{};
    for (std::size_t line = 0; line < lines * kernel_.parts(); ++line) {
      const double* const on_line = values.data() + line * nodes;
      const double largest = microkernels().skeletons.largest_magnitude(on_line, nodes);
      size = std::max(size, largest);
      // Only the terms past those that are already needed matter.
      const std::size_t first = terms;
      const std::span tails = std::span(series).first(nodes - first);
      transform.coefficients(on_line, tails, first);
      sum_tails(tails, chebyshev_noise(size));
      while (terms < nodes && !(tails[terms - first] <= allowed)) ++terms;
    }
    return terms;
  }

  /// A feature may lie between the sampled segments. The enclosure shows it to be wide enough for a finer Gauss rule to
  /// detect it.
  bool agrees_with_finer_rule(const image_block& block, double allowed) {
    constexpr std::size_t least_nodes = 12;
    image_block finer = block;
    for (image_range& range : finer.ranges) {
      const std::size_t nodes = std::max(least_nodes, range.nodes + 1);
      if (range.end == 0)
        range.nodes = as_double(nodes) < 0.8 * range.count() ? nodes : static_cast<std::size_t>(range.count());
    }
    if (finer.nodes() == block.nodes()) return true;
    const position centre = asked_.differences.centre();
    return std::ranges::equal(summation_.sums_at(block, centre), summation_.sums_at(finer, centre),
                              [&](double a, double b) { return std::abs(a - b) <= allowed; });
  }

  static constexpr std::size_t line_nodes = 48;
  static constexpr std::size_t most_terms = line_nodes - 4;

  static const chebyshev_transform& short_line() {
    static const chebyshev_transform transform(chebyshev_points::zeros, greatest_order + 8);
    return transform;
  }

  static const chebyshev_transform& long_line() {
    static const chebyshev_transform transform(chebyshev_points::zeros, line_nodes);
    return transform;
  }

  const kernel_matrix& kernel_;
  const periodic_cell& cell_;
  block_summation& summation_;
  request asked_;
  std::vector<lattice_vector> near_;
  std::vector<image_block> far_;
  std::map<std::array<double, 9>, std::pair<std::size_t, double>> resolutions_;
  std::size_t examined_ = 0;
  double entries_ = 0;
  double magnitude_ = 0;
  bool is_complete_ = true;
};

}  // namespace swallowtail::detail
