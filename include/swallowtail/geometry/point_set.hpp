#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <swallowtail/geometry/interval.hpp>
#include <swallowtail/geometry/views.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/cancellation.hpp>
#include <swallowtail/support/errors.hpp>
#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

/// Permutations are half the size, and faster to follow, in 32 bits.
using point_index = std::uint32_t;
inline constexpr std::size_t most_points = std::numeric_limits<point_index>::max();

SWALLOWTAIL_CORE std::string point_text(point_view points, std::size_t dim, std::size_t i);

SWALLOWTAIL_CORE interval bounds_of(std::span<const double> values);

struct grid_axis {
  double first = 0;
  double step = 0;
  std::size_t count = 1;

  [[nodiscard]] double at(std::size_t index) const { return first + as_double(index) * step; }
  bool operator==(const grid_axis&) const = default;
};

/// Coordinates in the user's memory. One of the two pointers is set, and the strides count its elements.
struct borrowed_points {
  const double* doubles = nullptr;
  const float* floats = nullptr;
  std::size_t point_stride = 0;
  std::size_t axis_stride = 0;

  [[nodiscard]] double at(std::size_t axis, std::size_t i) const {
    const std::size_t place = i * point_stride + axis * axis_stride;
    return doubles != nullptr ? doubles[place] : floats[place];
  }

  bool operator==(const borrowed_points&) const = default;
};

/// Points of any dimension, listed or on a grid, in double whatever the plan's precision. Copies share the list.
/// Data on the points are stored as further arrays (planes) after the coordinates, and only kernels read them.
/// A list may be borrowed while a plan is made. It is then copied only if something asks for all of it, or keeps it.
class point_set {
 public:
  /// The indices at which a coordinate is least, greatest and nearest to zero. `finite` is false if any value is not.
  struct landmarks {
    std::array<std::size_t, 3> indices{};
    bool finite = true;
  };

  point_set() = default;
  // If these were inline, they would be a tenth of the code that a user's file compiles.
  SWALLOWTAIL_CORE point_set(const point_set& rhs);
  SWALLOWTAIL_CORE point_set(point_set&& rhs) noexcept;
  SWALLOWTAIL_CORE point_set& operator=(const point_set& rhs);
  SWALLOWTAIL_CORE point_set& operator=(point_set&& rhs) noexcept;
  SWALLOWTAIL_CORE ~point_set();

  /// The list holds all coordinates of axis 0, then all of axis 1, and so on.
  SWALLOWTAIL_CORE point_set(std::size_t dim, buffer<double> coordinates);
  SWALLOWTAIL_CORE point_set(std::size_t dim, std::size_t count, const borrowed_points& coordinates);
  SWALLOWTAIL_CORE explicit point_set(std::vector<grid_axis> axes);

  /// Attaches a copy of `data` to the positions. Both must have the same count.
  SWALLOWTAIL_CORE point_set(const point_set& positions, const point_set& data);

  /// Builds a list by calling coordinate(axis, i) for each axis and point.
  template <class Coordinate>
  static point_set generate(std::size_t dim, std::size_t count, const Coordinate& coordinate) {
    buffer<double> list(dim * count);
    for (std::size_t axis = 0; axis < dim; ++axis) {
      for (std::size_t i = 0; i < count; ++i) {
        progress_watch::checkpoint(i + 1);
        list[axis * count + i] = coordinate(axis, i);
      }
    }
    return {dim, std::move(list)};
  }

  [[nodiscard]] std::size_t dim() const { return bounds_.size() - data_planes_; }
  /// Counts the coordinates and the data of one point.
  [[nodiscard]] std::size_t planes() const { return bounds_.size(); }
  [[nodiscard]] SWALLOWTAIL_CORE point_set without_data() const;
  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] const interval& bounds(std::size_t axis) const { return bounds_[axis]; }
  [[nodiscard]] const landmarks& landmarks_on(std::size_t axis) const { return list_->marks[axis]; }
  [[nodiscard]] bool is_grid() const { return !grid_.empty(); }
  [[nodiscard]] const std::vector<grid_axis>& grid() const { return grid_; }
  [[nodiscard]] std::size_t memory_bytes() const { return list_ ? planes() * size_ * sizeof(double) : 0; }

  /// The difference between the indices of two neighbours along an axis of a grid.
  [[nodiscard]] std::size_t grid_stride(std::size_t axis) const {
    std::size_t stride = 1;
    for (std::size_t later = axis + 1; later < dim(); ++later) stride *= grid_[later].count;
    return stride;
  }

  [[nodiscard]] double at(std::size_t axis, std::size_t i) const {
    if (is_grid()) return grid_[axis].at(i / grid_stride(axis) % grid_[axis].count);
    return list_->is_owned ? list_->coordinates[axis * size_ + i] : list_->borrowed.at(axis, i);
  }

  /// All the points of a list.
  [[nodiscard]] point_view view() const {
    if (!list_->is_owned) take_copy();
    return {list_->coordinates.data(), size_, size_};
  }

  /// Returns a range of the points. It writes them to `scratch` if they are not stored as a list.
  SWALLOWTAIL_CORE point_view view(index_range range, buffer<double>& scratch) const;

  /// Writes axis d of the range's point i to out[d * stride + i].
  SWALLOWTAIL_CORE void write(index_range range, double* out, std::size_t stride) const;

  /// The same points as a list.
  [[nodiscard]] SWALLOWTAIL_CORE point_set listed() const;

  /// Builds a list with as many coordinates and data as these points have, by calling value(plane, i).
  template <class Value>
  [[nodiscard]] point_set generate_like(std::size_t count, const Value& value) const {
    point_set result = generate(planes(), count, value);
    result.data_planes_ = data_planes_;
    return result;
  }

  template <class Indices>
  [[nodiscard]] point_set subset(const Indices& indices) const {
    return generate_like(indices.size(), [&](std::size_t axis, std::size_t i) { return at(axis, indices[i]); });
  }

  SWALLOWTAIL_CORE bool operator==(const point_set& rhs) const;

  [[nodiscard]] bool shares_list_with(const point_set& rhs) const { return list_ && list_ == rhs.list_; }

  /// Copies a borrowed list if it has more holders than the caller knows of.
  void end_loan(long known_holders) const {
    if (list_.use_count() > known_holders) take_copy();
  }

 private:
  struct shared_list {
    borrowed_points borrowed;
    std::vector<landmarks> marks;
    buffer<double> coordinates;
    std::atomic<bool> is_owned = false;
    std::mutex copying;
  };

  SWALLOWTAIL_CORE void survey(std::size_t dim, const borrowed_points& coordinates);
  SWALLOWTAIL_CORE void take_copy() const;

  std::size_t size_ = 0;
  std::shared_ptr<shared_list> list_;
  std::vector<grid_axis> grid_;
  std::vector<interval> bounds_;
  std::size_t data_planes_ = 0;
  std::vector<grid_axis> grid_under_data_;
};

/// The two sides of a kernel matrix.
struct point_sets {
  point_set targets;
  point_set sources;

  [[nodiscard]] const point_set& operator[](side which) const { return which == side::target ? targets : sources; }
  [[nodiscard]] double entries() const { return as_double(targets.size()) * as_double(sources.size()); }
  [[nodiscard]] std::size_t memory_bytes() const { return targets.memory_bytes() + sources.memory_bytes(); }

  /// After this, no plan reads the user's memory.
  void end_loans() const {
    for (const point_set* each : {&targets, &sources}) each->end_loan(targets.shares_list_with(sources) ? 2 : 1);
  }
};

inline constexpr std::size_t points_in_a_piece = 256;

/// Calls body(range, view) on pieces of a range of points that fit in the L1 cache.
template <std::invocable<index_range, point_view> Body>
void for_each_piece(const point_set& points, index_range range, const Body& body) {
  buffer<double> scratch;
  for (std::size_t first = range.begin; first < range.end; first += points_in_a_piece) {
    const index_range some{first, std::min(range.end, first + points_in_a_piece)};
    body(some, points.view(some, scratch));
  }
}

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/geometry/point_set.ipp>
#endif
