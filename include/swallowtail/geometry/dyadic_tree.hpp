#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/numerics/extended.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/radix_sort.hpp>

namespace swallowtail::detail {

/// A box's position on each axis, counted in boxes of its own size.
using cell = std::array<std::uint64_t, greatest_dim>;

/// A root box, and the axis on which all boxes are halved at each depth.
struct dyadic_frame {
  static constexpr std::size_t fraction_bits = 52;
  /// This marks a depth at which no axis is halved, so that each box is its own only child.
  static constexpr std::size_t no_axis = greatest_dim;

  std::vector<double> lower;
  std::vector<extended> width;
  std::vector<std::size_t> splits;

  [[nodiscard]] std::size_t halvings(std::size_t axis, std::size_t depth) const {
    return static_cast<std::size_t>(std::ranges::count(std::span(splits).first(depth), axis));
  }

  /// Maps a coordinate in the root box to [0, 1) in fixed point. A point on the upper face belongs to the last box.
  [[nodiscard]] std::uint64_t fixed_point(std::size_t axis, double coordinate) const {
    constexpr double one = 0x1p52;
    return static_cast<std::uint64_t>(std::min((coordinate - lower[axis]) / width[axis].high() * one, one - 1));
  }
};

/// Sorts points in Morton order, and records for each the first depth at which it parts from its predecessor.
class morton_order {
 public:
  morton_order(point_view points, const dyadic_frame& frame)
      : order_(points.count), parting_(points.count, static_cast<std::uint16_t>(frame.splits.size() + 1)) {
    std::iota(order_.begin(), order_.end(), point_index{0});
    parting_[0] = 0;
    // Keys have 32 bits. Deeper trees sort again within the boxes that still hold several points.
    for (std::size_t depth = 0; depth < frame.splits.size(); depth += key_bits) {
      const key_maker keys(frame, depth);
      for (std::size_t begin = 0, end = 1; begin < points.count; begin = end++) {
        while (end < points.count && parting_[end] > depth) ++end;
        if (end - begin > 1) sort_box(points, {begin, end}, keys, depth);
      }
    }
    entries_ = spare_ = buffer<std::uint64_t>();
    boxes_.assign(frame.splits.size() + 2, 0);
    for (const std::uint16_t depth : parting_) ++boxes_[depth];
    std::partial_sum(boxes_.begin(), boxes_.end(), boxes_.begin());
  }

  [[nodiscard]] const buffer<point_index>& order() const { return order_; }
  [[nodiscard]] bool starts_box(std::size_t position, std::size_t depth) const { return parting_[position] <= depth; }
  /// How many boxes at a depth hold points.
  [[nodiscard]] std::size_t boxes(std::size_t depth) const { return boxes_[depth]; }

 private:
  static constexpr std::size_t key_bits = 32;

  /// Builds Morton keys for up to 32 depths from tables of bytes. The first depth is in the highest bit.
  class key_maker {
   public:
    key_maker(const dyadic_frame& frame, std::size_t depth) : frame_(frame) {
      for (std::size_t level = depth; level < std::min(depth + key_bits, frame.splits.size()); ++level) {
        const std::size_t axis = frame.splits[level];
        if (axis == dyadic_frame::no_axis) continue;
        const std::size_t bit = dyadic_frame::fraction_bits - 1 - frame.halvings(axis, level);
        auto& tables = tables_[axis];
        if (tables.empty() || bit < tables.back().shift) tables.push_back({bit / 8 * 8, {}});
        for (std::size_t byte = 0; byte < 256; ++byte) {
          const auto value = static_cast<std::uint32_t>((byte >> (bit % 8)) & 1U);
          tables.back().bits[byte] |= value << (key_bits - 1 - (level - depth));
        }
      }
    }

    std::uint64_t operator()(point_view points, std::size_t i) const {
      progress_watch::checkpoint(i + 1);
      std::uint64_t key = 0;
      for (std::size_t axis = 0; axis < frame_.lower.size(); ++axis) {
        const std::uint64_t fixed = frame_.fixed_point(axis, points.at(axis, i));
        for (const byte_table& table : tables_[axis]) key |= table.bits[(fixed >> table.shift) & 0xffU];
      }
      return key;
    }

   private:
    struct byte_table {
      std::size_t shift;
      std::array<std::uint32_t, 256> bits;
    };
    const dyadic_frame& frame_;
    std::array<std::vector<byte_table>, greatest_dim> tables_;
  };

  void sort_box(point_view points, index_range box, const key_maker& keys, std::size_t depth) {
    std::span entries(room_for(entries_, box.size()), box.size());
    for (std::size_t k = 0; k < box.size(); ++k) {
      entries[k] = keys(points, order_[box.begin + k]) << key_bits | order_[box.begin + k];
    }
    entries = sorted_by_key(entries, key_bits, spare_);
    for (std::size_t k = 0; k < box.size(); ++k) {
      order_[box.begin + k] = static_cast<point_index>(entries[k]);
      const auto shared = static_cast<std::size_t>(k == 0 ? 64 : std::countl_zero(entries[k] ^ entries[k - 1]));
      if (shared < key_bits) parting_[box.begin + k] = static_cast<std::uint16_t>(depth + shared + 1);
    }
  }

  buffer<point_index> order_;
  std::vector<std::uint16_t> parting_;
  std::vector<std::size_t> boxes_;
  buffer<std::uint64_t> entries_;
  buffer<std::uint64_t> spare_;
};

/// The boxes that hold points, at each depth from `top` to `bottom`. Empty boxes do not exist.
class dyadic_tree {
 public:
  dyadic_tree(point_view points, dyadic_frame frame, std::size_t top, std::size_t bottom)
      : frame_(std::move(frame)), top_(top), levels_(bottom - top + 1) {
    frame_.splits.resize(bottom);
    const morton_order sorted(points, frame_);
    order_ = sorted.order();
    std::vector<point_index> below(points.count);
    std::iota(below.begin(), below.end(), point_index{0});
    for (std::size_t depth = bottom + 1; depth-- > top;) below = add_level(points, sorted, depth, below);
  }

  static constexpr std::size_t bytes_per_box = sizeof(cell) + sizeof(point_index);

  [[nodiscard]] const dyadic_frame& frame() const { return frame_; }
  [[nodiscard]] std::size_t top() const { return top_; }
  [[nodiscard]] std::size_t bottom() const { return top_ + levels_.size() - 1; }
  [[nodiscard]] const buffer<point_index>& order() const { return order_; }
  [[nodiscard]] std::size_t boxes(std::size_t depth) const { return level(depth).cells.size(); }
  [[nodiscard]] const cell& cell_of(std::size_t depth, std::size_t box) const { return level(depth).cells[box]; }

  /// The boxes at depth `to` that lie in some consecutive boxes at depth `from`.
  [[nodiscard]] index_range descendants(std::size_t from, index_range range, std::size_t to) const {
    for (std::size_t depth = from; depth < to; ++depth) {
      range = {level(depth).first_child[range.begin], level(depth).first_child[range.end]};
    }
    return range;
  }
  [[nodiscard]] index_range descendants(std::size_t from, std::size_t box, std::size_t to) const {
    return descendants(from, {box, box + 1}, to);
  }

  /// The positions in `order()` of the points in a box at the bottom.
  [[nodiscard]] index_range points_of(std::size_t leaf) const { return descendants(bottom(), leaf, bottom() + 1); }

  [[nodiscard]] std::size_t most_descendants(std::size_t from, std::size_t to) const {
    std::size_t most = 0;
    for (std::size_t box = 0; box < boxes(from); ++box) most = std::max(most, descendants(from, box, to).size());
    return most;
  }

  [[nodiscard]] std::size_t memory_bytes() const {
    std::size_t bytes = bytes_of(order_);
    for (const tree_level& each : levels_) bytes += each.cells.size() * bytes_per_box;
    return bytes;
  }

 private:
  struct tree_level {
    std::vector<cell> cells;
    std::vector<point_index> first_child;  ///< At the deepest level, this is the first point.
  };

  [[nodiscard]] const tree_level& level(std::size_t depth) const { return levels_[depth - top_]; }

  /// Groups the children, given by their first points, and returns the first points of the new boxes.
  std::vector<point_index> add_level(point_view points, const morton_order& sorted, std::size_t depth,
                                     const std::vector<point_index>& children) {
    std::array<std::size_t, greatest_dim> shift{};
    for (std::size_t axis = 0; axis < frame_.lower.size(); ++axis) {
      shift[axis] = dyadic_frame::fraction_bits - frame_.halvings(axis, depth);
    }
    tree_level& added = levels_[depth - top_];
    std::vector<point_index> firsts;
    for (std::size_t child = 0; child < children.size(); ++child) {
      if (!sorted.starts_box(children[child], depth)) continue;
      firsts.push_back(children[child]);
      added.first_child.push_back(static_cast<point_index>(child));
      cell& position = added.cells.emplace_back();
      for (std::size_t axis = 0; axis < frame_.lower.size(); ++axis) {
        position[axis] = frame_.fixed_point(axis, points.at(axis, order_[children[child]])) >> shift[axis];
      }
    }
    added.first_child.push_back(static_cast<point_index>(children.size()));
    return firsts;
  }

  dyadic_frame frame_;
  std::size_t top_;
  std::vector<tree_level> levels_;
  buffer<point_index> order_;
};

}  // namespace swallowtail::detail
