#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include <swallowtail/geometry/dyadic_tree.hpp>
#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/geometry/region.hpp>

namespace swallowtail::detail {

/// The IFGF's quadtree or octree, which holds its points in Morton order.
class ifgf_tree {
 public:
  struct box {
    index_range points;
    position centre;
    std::size_t level;
    index_range children{};
  };

  /// No box is narrower than `least_width`.
  ifgf_tree(const point_set& points, std::size_t leaf_size, double least_width) : dim_(points.dim()) {
    constexpr std::size_t most_levels = 40;
    const region bounds = region::around(points);
    for (std::size_t d = 0; d < dim_; ++d) width_ = std::max(width_, bounds.axes[d].width());
    width_ = std::max(width_, least_width);
    dyadic_frame frame;
    for (std::size_t d = 0; d < dim_; ++d) {
      frame.lower.push_back(std::min(bounds.axes[d].lower, bounds.axes[d].centre() - width_ / 2));
      frame.width.emplace_back(width_);
    }
    for (std::size_t level = 1; level < most_levels && width(level) >= least_width; ++level) {
      for (std::size_t d = 0; d < dim_; ++d) frame.splits.push_back(d);
    }

    const point_set list = points.listed();
    const morton_order sorted(list.view(), frame);
    order_ = sorted.order();
    points_ =
        point_set::generate(dim_, order_.size(), [&](std::size_t d, std::size_t i) { return list.at(d, order_[i]); });
    add_box({0, order_.size()}, 0, frame);
    for (std::size_t id = 0; id < boxes_.size(); ++id) {
      const box parent = boxes_[id];
      const std::size_t depth = (parent.level + 1) * dim_;
      if (parent.points.size() <= leaf_size || depth > frame.splits.size()) continue;
      const std::size_t first_child = boxes_.size();
      for (std::size_t begin = parent.points.begin, end = begin + 1; begin < parent.points.end; begin = end++) {
        while (end < parent.points.end && !sorted.starts_box(end, depth)) ++end;
        add_box({begin, end}, parent.level + 1, frame);
      }
      boxes_[id].children = {first_child, boxes_.size()};
    }
  }

  [[nodiscard]] std::size_t dim() const { return dim_; }
  [[nodiscard]] std::size_t levels() const { return boxes_.back().level + 1; }
  [[nodiscard]] double width(std::size_t level) const { return std::ldexp(width_, -static_cast<int>(level)); }
  [[nodiscard]] const box& operator[](std::size_t id) const { return boxes_[id]; }
  [[nodiscard]] const buffer<point_index>& order() const { return order_; }
  [[nodiscard]] const point_set& points() const { return points_; }
  [[nodiscard]] std::size_t memory_bytes() const {
    return bytes_of(order_) + bytes_of(boxes_) + points_.memory_bytes();
  }

  [[nodiscard]] std::span<const box> boxes_at(std::size_t level) const {
    const auto found = std::ranges::equal_range(boxes_, level, {}, &box::level);
    return {found.begin(), found.end()};
  }

  /// The cube of some half width round a box's centre.
  [[nodiscard]] region cube(const box& middle, double half_width) const {
    region result{dim_};
    for (std::size_t d = 0; d < dim_; ++d)
      result.axes[d] = {middle.centre[d] - half_width, middle.centre[d] + half_width};
    return result;
  }

 private:
  void add_box(index_range points, std::size_t level, const dyadic_frame& frame) {
    position centre{};
    for (std::size_t d = 0; d < dim_; ++d) {
      const std::uint64_t place =
          frame.fixed_point(d, points_.at(d, points.begin)) >> (dyadic_frame::fraction_bits - level);
      centre[d] = frame.lower[d] + (static_cast<double>(place) + 0.5) * width(level);
    }
    boxes_.push_back({points, centre, level});
  }

  std::size_t dim_;
  double width_ = 0;
  buffer<point_index> order_;
  point_set points_;
  std::vector<box> boxes_;  ///< level by level
};

}  // namespace swallowtail::detail
