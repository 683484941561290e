#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <vector>

#include <swallowtail/geometry/point_list.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/cancellation.hpp>

namespace swallowtail::detail {

/// Where clusters are cut: through the middle of the longest side, or geometrically towards zero.
enum class cutting { middle, towards_zero };

struct cluster {
  index_range points;
  region box;
  std::size_t parent = 0;
  std::size_t depth = 0;
  std::size_t first_child = 0;  ///< The second child follows it.

  [[nodiscard]] bool is_leaf() const { return first_child == 0; }
};

/// A binary cluster tree with tight bounding boxes, which is refined on demand. Within a leaf the points keep the
/// user's order, so that the permutation of a shallow tree reads memory in a few sequential streams.
class cluster_tree {
 public:
  /// Axes without a bit in `read_axes` are ignored: the boxes have no width on them.
  cluster_tree(const point_set& points, std::uint64_t read_axes, cutting style)
      : dim_(points.dim()), planes_(points.planes()), style_(style), order_(points.size()) {
    coordinates_.resize(planes_ * size());
    points.write({0, size()}, coordinates_.data(), size());
    for (std::size_t d = 0; d < dim_; ++d) {
      if (((read_axes >> d) & 1U) == 0) std::fill_n(axis(d), size(), points.at(d, 0));
    }
    std::iota(order_.begin(), order_.end(), point_index{0});
    add_cluster({0, size()}, 0);
  }

  [[nodiscard]] std::size_t dim() const { return dim_; }
  /// This counts the coordinates and the data, which are permuted with them.
  [[nodiscard]] std::size_t planes() const { return planes_; }
  [[nodiscard]] std::size_t size() const { return order_.size(); }
  [[nodiscard]] cutting style() const { return style_; }
  [[nodiscard]] point_view points() const { return {coordinates_.data(), size(), size()}; }
  [[nodiscard]] const buffer<point_index>& order() const { return order_; }
  [[nodiscard]] const std::vector<cluster>& clusters() const { return clusters_; }
  [[nodiscard]] const cluster& operator[](std::size_t id) const { return clusters_[id]; }
  [[nodiscard]] std::size_t depth() const { return std::ranges::max(clusters_, {}, &cluster::depth).depth; }
  [[nodiscard]] double memory_bytes() const {
    return as_double(bytes_of(coordinates_) + bytes_of(order_) + bytes_of(spare_coordinates_) + bytes_of(spare_order_) +
                     2 * bytes_of(clusters_));
  }

  [[nodiscard]] bool can_split(std::size_t id) const { return !clusters_[id].box.is_point(); }

  template <class Indices>
  [[nodiscard]] point_list list(const Indices& positions) const {
    point_list result(planes_, positions.size());
    result.gather(points(), positions);
    return result;
  }

  /// Returns the first of a cluster's two children, and makes them if they do not exist.
  std::size_t split(std::size_t id) {
    if (!clusters_[id].is_leaf()) return clusters_[id].first_child;
    progress_watch::checkpoint();
    const index_range range = clusters_[id].points;
    const std::size_t d = cutting_axis(clusters_[id].box);
    const std::size_t middle = partition(range, d, cutting_value(clusters_[id].box.axes[d]));
    clusters_[id].first_child = clusters_.size();
    add_cluster({range.begin, middle}, id);
    add_cluster({middle, range.end}, id);
    return clusters_[id].first_child;
  }

  void split_down_to(std::size_t leaf_size) {
    for (std::size_t id = 0; id < clusters_.size(); ++id) {
      if (clusters_[id].points.size() > leaf_size && can_split(id)) split(id);
    }
  }

  /// Lists the clusters at each depth.
  [[nodiscard]] std::vector<std::vector<std::size_t>> levels() const {
    std::vector<std::vector<std::size_t>> result(depth() + 1);
    for (std::size_t id = 0; id < clusters_.size(); ++id) result[clusters_[id].depth].push_back(id);
    return result;
  }

 private:
  double* axis(std::size_t d) { return coordinates_.data() + d * size(); }

  void add_cluster(index_range range, std::size_t parent) {
    cluster added{range, {dim_}, parent, clusters_.empty() ? 0 : clusters_[parent].depth + 1};
    for (std::size_t d = 0; d < dim_; ++d) added.box.axes[d] = bounds_of({axis(d) + range.begin, range.size()});
    clusters_.push_back(added);
  }

  [[nodiscard]] std::size_t cutting_axis(const region& box) const {
    const auto urgency = [&](std::size_t d) {
      const double width = box.axes[d].width();
      if (style_ == cutting::middle || width == 0) return width;
      return width / box.axes[d].largest_magnitude();
    };
    std::size_t best = 0;
    for (std::size_t d = 1; d < dim_; ++d) best = urgency(d) > urgency(best) ? d : best;
    return best;
  }

  /// Points up to this value go to the first child. Both children get some.
  [[nodiscard]] double cutting_value(const interval& bounds) const {
    double value = bounds.centre();
    const double near = std::min(std::abs(bounds.lower), std::abs(bounds.upper));
    const double far = bounds.largest_magnitude();
    if (style_ == cutting::towards_zero && bounds.lower < 0 && bounds.upper > 0) {
      value = 0;
    } else if (style_ == cutting::towards_zero && far > 2 * near) {
      // The cut is a power of two near the geometric mean, so that the pieces end up dyadic.
      const double exponent = near == 0 ? std::log2(far) - 8 : (std::log2(near) + std::log2(far)) / 2;
      value = std::copysign(std::exp2(std::round(exponent)), value);
    }
    return value >= bounds.lower && value < bounds.upper ? value : bounds.lower;
  }

  std::size_t partition(index_range range, std::size_t key_axis, double value) {
    const double* keys = axis(key_axis) + range.begin;
    // Grids, and many lists, come sorted.
    const auto is_lower = [value](double key) { return key <= value; };
    const double* const first_upper = std::find_if_not(keys, keys + range.size(), is_lower);
    if (std::none_of(first_upper, keys + range.size(), is_lower))
      return range.begin + static_cast<std::size_t>(first_upper - keys);
    const auto move_upper_back = [&]<class T>(T* data, buffer<T>& scratch) {
      T* upper = room_for(scratch, range.size());
      std::size_t lower_count = 0;
      for (std::size_t k = 0; k < range.size(); ++k) {
        const T item = data[k];
        const bool stays = is_lower(keys[k]);
        upper[k - lower_count] = item;
        data[lower_count] = item;
        lower_count += static_cast<std::size_t>(stays);
      }
      std::copy_n(upper, range.size() - lower_count, data + lower_count);
      return lower_count;
    };
    move_upper_back(order_.data() + range.begin, spare_order_);
    for (std::size_t d = 0; d < planes_; ++d) {
      if (d != key_axis) move_upper_back(axis(d) + range.begin, spare_coordinates_);
    }
    return range.begin + move_upper_back(axis(key_axis) + range.begin, spare_coordinates_);
  }

  std::size_t dim_;
  std::size_t planes_;
  cutting style_;
  buffer<double> coordinates_;
  buffer<point_index> order_;
  std::vector<cluster> clusters_;
  buffer<double> spare_coordinates_;
  buffer<point_index> spare_order_;
};

}  // namespace swallowtail::detail
