#pragma once

#include <algorithm>
#include <cstddef>
#include <span>
#include <vector>

#include <swallowtail/core/kernel/tiles.hpp>
#include <swallowtail/core/maps/sorted_map.hpp>
#include <swallowtail/geometry/cluster_tree.hpp>

namespace swallowtail::detail {

using range_list = std::vector<index_range>;

inline void append_range(range_list& ranges, index_range range) {
  if (range.size() == 0) return;
  if (!ranges.empty() && ranges.back().end == range.begin) {
    ranges.back().end = range.end;
  } else {
    ranges.push_back(range);
  }
}

inline std::size_t total_size(std::span<const index_range> ranges) {
  std::size_t size = 0;
  for (const index_range range : ranges) size += range.size();
  return size;
}

/// A nested cluster basis. In its far blocks a cluster acts as a few proxy points, whose weights follow from those of
/// its children's proxies. The proxies are listed after the tree's own points, so a far block is a block of the kernel
/// like any other.
class nested_basis {
 public:
  nested_basis(const nested_basis&) = delete;
  nested_basis& operator=(const nested_basis&) = delete;
  virtual ~nested_basis() = default;

  /// Gives the proxies their weights from those of the points.
  virtual void upward(planes<double> weights, buffer<double>& scratch) const = 0;
  /// The transpose: adds what the proxies received to the points.
  virtual void downward(planes<double> sums) const = 0;
  [[nodiscard]] virtual std::size_t transfer_bytes() const = 0;

  /// The points come first, and then the proxies.
  [[nodiscard]] point_view points() const { return {coordinates_.data(), size_, size_}; }
  [[nodiscard]] point_set given_points() const {
    return in_given_order(points(), dim_, coordinates_.size() / size_, order_);
  }
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] const buffer<point_index>& order() const { return order_; }
  /// A cluster's skeleton is its own proxies or, where those would save nothing, the skeletons of its children.
  [[nodiscard]] const range_list& skeleton_of(std::size_t id) const { return skeletons_[id]; }
  /// The number of a cluster's points that are in its skeleton unchanged.
  [[nodiscard]] std::size_t uncompressed_points(std::size_t id) const {
    std::size_t count = 0;
    for (const index_range range : skeletons_[id])
      count += std::min(range.end, order_.size()) - std::min(range.begin, order_.size());
    return count;
  }

  [[nodiscard]] std::size_t memory_bytes() const {
    return bytes_of(coordinates_) + bytes_of(order_) + 2 * bytes_of(skeletons_) + transfer_bytes();
  }

 protected:
  explicit nested_basis(const cluster_tree& tree)
      : order_(tree.order()), skeletons_(tree.clusters().size()), dim_(tree.dim()), size_(tree.size()) {}

  /// The skeletons of a cluster's children, which must have been chosen.
  [[nodiscard]] range_list below(const cluster& parent) const {
    if (parent.is_leaf()) return {parent.points};
    range_list ranges = skeletons_[parent.first_child];
    for (const index_range range : skeletons_[parent.first_child + 1]) append_range(ranges, range);
    return ranges;
  }

  void leave_as_is(const cluster_tree& tree, std::size_t id) { skeletons_[id] = below(tree[id]); }

  index_range add_proxies(std::size_t id, std::size_t count) {
    const index_range range{size_, size_ + count};
    append_range(skeletons_[id], range);
    size_ += count;
    return range;
  }

  /// Call this once all proxies are added. It lists the tree's points, and leaves room for `place`.
  void list_points(const cluster_tree& tree) {
    coordinates_.resize(tree.planes() * size_);
    for (std::size_t d = 0; d < tree.planes(); ++d)
      std::copy_n(tree.points().data + d * tree.size(), tree.size(), &place(d, 0));
  }
  double& place(std::size_t axis, std::size_t index) { return coordinates_[axis * size_ + index]; }

 private:
  buffer<point_index> order_;
  std::vector<range_list> skeletons_;
  std::size_t dim_;
  std::size_t size_;
  buffer<double> coordinates_;
};

}  // namespace swallowtail::detail
