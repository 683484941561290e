#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numeric>
#include <vector>

#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/simd/tensor_layout.hpp>
#include <swallowtail/support/buffer.hpp>

namespace swallowtail::detail {

using position = std::array<double, greatest_dim>;

/// A box whose dimension is known at run time.
struct region {
  std::size_t dim = 0;
  std::array<interval, greatest_dim> axes{};

  static region around(const position& point, std::size_t dim) {
    region result{dim};
    for (std::size_t d = 0; d < dim; ++d) result.axes[d].include(point[d]);
    return result;
  }

  [[nodiscard]] position centre() const {
    position result{};
    for (std::size_t d = 0; d < dim; ++d) result[d] = axes[d].centre();
    return result;
  }

  [[nodiscard]] double diameter() const {
    position widths{};
    for (std::size_t d = 0; d < dim; ++d) widths[d] = axes[d].width();
    return length(widths);
  }

  [[nodiscard]] bool is_point() const {
    return std::all_of(axes.begin(), axes.begin() + dim, [](const interval& axis) { return axis.width() == 0; });
  }

  /// On the axes that both have.
  [[nodiscard]] double distance_to(const region& other) const {
    position gaps{};
    for (std::size_t d = 0; d < std::min(dim, other.dim); ++d) {
      gaps[d] = std::max({0.0, axes[d].lower - other.axes[d].upper, other.axes[d].lower - axes[d].upper});
    }
    return length(gaps);
  }

  [[nodiscard]] double distance_to_zero(std::size_t axis) const {
    return std::max({0.0, axes[axis].lower, -axes[axis].upper});
  }

  static double length(const position& vector) {
    const double quick = std::inner_product(vector.begin(), vector.end(), vector.begin(), 0.0);
    if (quick > 1e-290 && quick < 1e290) return std::sqrt(quick);
    // Squares in long double do not overflow, whatever the unit.
    long double squares = 0;
    for (const long double each : vector) squares += each * each;
    return static_cast<double>(std::sqrt(squares));
  }
};

/// Where clusters are cut: through the middle of the longest side, or geometrically towards zero.
enum class cutting { middle, towards_zero };

struct cluster {
  index_range points;
  region box;
  std::size_t parent = 0;
  std::size_t depth = 0;
  std::size_t first_child = 0;  ///< the second follows it

  [[nodiscard]] bool is_leaf() const { return first_child == 0; }
};

/// A binary tree with tight boxes, which grows only where it is asked to. Within a leaf the points keep the user's
/// order, so that a shallow tree permutes them as a few streams.
class cluster_tree {
 public:
  /// Axes without a bit in `read_axes` play no part, and are flattened.
  cluster_tree(const point_set& points, std::uint64_t read_axes, cutting style)
      : dim_(points.dim()), style_(style), order_(points.size()) {
    const point_view list = points.view({0, points.size()}, coordinates_);
    if (!points.is_grid()) coordinates_.assign(list.data, list.data + dim_ * size());
    for (std::size_t d = 0; d < dim_; ++d) {
      if (((read_axes >> d) & 1U) == 0) std::fill_n(axis(d), size(), points.at(d, 0));
    }
    std::iota(order_.begin(), order_.end(), point_index{0});
    add_cluster({0, size()}, 0);
  }

  [[nodiscard]] std::size_t dim() const { return dim_; }
  [[nodiscard]] std::size_t size() const { return order_.size(); }
  [[nodiscard]] cutting style() const { return style_; }
  [[nodiscard]] point_view points() const { return {coordinates_.data(), size(), size()}; }
  [[nodiscard]] const buffer<point_index>& order() const { return order_; }
  [[nodiscard]] const std::vector<cluster>& clusters() const { return clusters_; }
  [[nodiscard]] const cluster& operator[](std::size_t id) const { return clusters_[id]; }
  [[nodiscard]] std::size_t depth() const { return std::ranges::max(clusters_, {}, &cluster::depth).depth; }
  [[nodiscard]] bool can_split(std::size_t id) const { return !clusters_[id].box.is_point(); }

  /// The first of a cluster's two children, which are made if need be.
  std::size_t split(std::size_t id) {
    if (!clusters_[id].is_leaf()) return clusters_[id].first_child;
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

  /// The clusters at each depth.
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
      // A power of two near the geometric mean, so that the pieces end up dyadic.
      const double exponent = near == 0 ? std::log2(far) - 8 : (std::log2(near) + std::log2(far)) / 2;
      value = std::copysign(std::exp2(std::round(exponent)), value);
    }
    return value >= bounds.lower && value < bounds.upper ? value : bounds.lower;
  }

  std::size_t partition(index_range range, std::size_t key_axis, double value) {
    const double* keys = axis(key_axis) + range.begin;
    const auto move_upper_back = [&]<class T>(T* data, buffer<T>& scratch) {
      T* upper = room_for(scratch, range.size());
      std::size_t lower_count = 0;
      for (std::size_t k = 0; k < range.size(); ++k) {
        const T item = data[k];
        const bool is_lower = keys[k] <= value;
        upper[k - lower_count] = item;
        data[lower_count] = item;
        lower_count += is_lower ? 1 : 0;
      }
      std::copy_n(upper, range.size() - lower_count, data + lower_count);
      return lower_count;
    };
    move_upper_back(order_.data() + range.begin, spare_order_);
    for (std::size_t d = 0; d < dim_; ++d) {
      if (d != key_axis) move_upper_back(axis(d) + range.begin, spare_coordinates_);
    }
    return range.begin + move_upper_back(axis(key_axis) + range.begin, spare_coordinates_);
  }

  std::size_t dim_;
  cutting style_;
  buffer<double> coordinates_;
  buffer<point_index> order_;
  std::vector<cluster> clusters_;
  buffer<double> spare_coordinates_;
  buffer<point_index> spare_order_;
};

/// A few points, gathered for one evaluation of the kernel.
class point_list {
 public:
  point_list(std::size_t dim, std::size_t capacity) : dim_(dim), capacity_(capacity), data_(dim * capacity) {}

  void add(const position& point) {
    for (std::size_t d = 0; d < dim_; ++d) data_[d * capacity_ + size_] = point[d];
    ++size_;
  }
  void add(point_view points, std::size_t i) {
    for (std::size_t d = 0; d < dim_; ++d) data_[d * capacity_ + size_] = points.at(d, i);
    ++size_;
  }
  void clear() { size_ = 0; }
  [[nodiscard]] point_view view() const { return {data_.data(), capacity_, size_}; }

  template <class Indices>
  static point_list of(const cluster_tree& tree, const Indices& positions) {
    point_list list(tree.dim(), positions.size());
    list.size_ = positions.size();
    for (std::size_t d = 0; d < list.dim_; ++d) {
      const double* const axis = tree.points().data + d * tree.size();
      std::transform(positions.begin(), positions.end(), list.data_.data() + d * list.capacity_,
                     [axis](std::size_t i) { return axis[i]; });
    }
    return list;
  }

 private:
  std::size_t dim_;
  std::size_t capacity_;
  std::size_t size_ = 0;
  std::vector<double> data_;
};

}  // namespace swallowtail::detail
