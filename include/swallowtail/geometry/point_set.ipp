#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <swallowtail/geometry/point_set.hpp>

namespace swallowtail::detail {

SWALLOWTAIL_CORE point_set::point_set(const point_set& rhs) = default;
SWALLOWTAIL_CORE point_set::point_set(point_set&& rhs) noexcept = default;
SWALLOWTAIL_CORE point_set& point_set::operator=(const point_set& rhs) = default;
SWALLOWTAIL_CORE point_set& point_set::operator=(point_set&& rhs) noexcept = default;
SWALLOWTAIL_CORE point_set::~point_set() = default;

SWALLOWTAIL_CORE std::string point_text(point_view points, std::size_t dim, std::size_t i) {
  std::string result = "(";
  for (std::size_t axis = 0; axis < dim; ++axis) result += text(axis == 0 ? "" : ", ", points.at(axis, i));
  return result + ")";
}

SWALLOWTAIL_CORE interval bounds_of(std::span<const double> values) {
  // A running minimum is a chain of dependent instructions, so several run side by side.
  constexpr std::size_t chains = 4;
  std::array<interval, chains> bounds{};
  std::size_t i = 0;
  for (; i + chains <= values.size(); i += chains) {
    SWALLOWTAIL_UNROLL
    for (std::size_t k = 0; k < chains; ++k) bounds[k].include(values[i + k]);
  }
  for (; i < values.size(); ++i) bounds[0].include(values[i]);
  for (const interval& each : bounds)
    bounds[0] = {std::min(bounds[0].lower, each.lower), std::max(bounds[0].upper, each.upper)};
  return bounds[0];
}

SWALLOWTAIL_CORE point_set::point_set(std::size_t dim, buffer<double> coordinates)
    : size_(coordinates.size() / dim), list_(std::make_shared<shared_list>()) {
  list_->coordinates = std::move(coordinates);
  list_->is_owned = true;
  survey(dim, {list_->coordinates.data(), nullptr, 1, size_});
}

SWALLOWTAIL_CORE point_set::point_set(std::size_t dim, std::size_t count, const borrowed_points& coordinates)
    : size_(count), list_(std::make_shared<shared_list>()) {
  list_->borrowed = coordinates;
  survey(dim, coordinates);
}

SWALLOWTAIL_CORE point_set::point_set(std::vector<grid_axis> axes) : size_(1), grid_(std::move(axes)) {
  for (const grid_axis& axis : grid_) {
    size_ *= axis.count;
    bounds_.push_back(bounds_of(std::array{axis.first, axis.at(std::max<std::size_t>(axis.count, 1) - 1)}));
  }
}

SWALLOWTAIL_CORE point_set::point_set(const point_set& positions, const point_set& data) {
  buffer<double> list((positions.dim() + data.dim()) * positions.size());
  positions.write({0, positions.size()}, list.data(), positions.size());
  data.write({0, data.size()}, list.data() + positions.dim() * positions.size(), data.size());
  *this = point_set(positions.dim() + data.dim(), std::move(list));
  data_planes_ = data.dim();
  grid_under_data_ = positions.grid();
}

SWALLOWTAIL_CORE point_set point_set::without_data() const {
  if (data_planes_ == 0) return *this;
  if (!grid_under_data_.empty()) return point_set(grid_under_data_);
  return generate(dim(), size_, [&](std::size_t axis, std::size_t i) { return at(axis, i); });
}

/// Updates an axis's bounds and landmarks with a further range of points.
template <Precision Real>
void survey_axis(const Real* axis, std::size_t stride, index_range range, interval& bounds, double& least_magnitude,
                 point_set::landmarks& marks) {
  interval seen = bounds;
  double least = least_magnitude;
  for (std::size_t i = range.begin; i < range.end; ++i) {
    const double value = axis[i * stride];
    if (value >= seen.lower && value <= seen.upper && std::abs(value) >= least) [[likely]]
      continue;
    marks.finite = marks.finite && std::isfinite(value);
    if (value < seen.lower) marks.indices[0] = i;
    if (value > seen.upper) marks.indices[1] = i;
    if (std::abs(value) < least) marks.indices[2] = i;
    seen.include(value);
    least = std::min(least, std::abs(value));
  }
  bounds = seen;
  least_magnitude = least;
}

SWALLOWTAIL_CORE void point_set::survey(std::size_t dim, const borrowed_points& coordinates) {
  constexpr std::size_t piece = 512;  // Pieces stay in cache, since a point's coordinates may share lines.
  bounds_.resize(dim);
  list_->marks.resize(dim);
  std::vector<double> least(dim, std::numeric_limits<double>::infinity());
  for (std::size_t first = 0; first < size_; first += piece) {
    for (std::size_t d = 0; d < dim; ++d) {
      const auto scan = [&](const auto* data) {
        survey_axis(data + d * coordinates.axis_stride, coordinates.point_stride,
                    {first, std::min(size_, first + piece)}, bounds_[d], least[d], list_->marks[d]);
      };
      coordinates.doubles != nullptr ? scan(coordinates.doubles) : scan(coordinates.floats);
    }
  }
}

SWALLOWTAIL_CORE void point_set::take_copy() const {
  constexpr std::size_t piece = 512;
  const std::lock_guard lock(list_->copying);
  if (list_->is_owned) return;
  list_->coordinates.resize(dim() * size_);
  for (std::size_t first = 0; first < size_; first += piece)
    write({first, std::min(size_, first + piece)}, &list_->coordinates[first], size_);
  list_->is_owned = true;
}

SWALLOWTAIL_CORE void point_set::write(index_range range, double* out, std::size_t stride) const {
  // A long range goes in halves, between which planning can be cancelled.
  if (const std::size_t half = range.size() / 2; half > 65536) {
    write({range.begin, range.begin + half}, out, stride);
    progress_watch::checkpoint();
    return write({range.begin + half, range.end}, out + half, stride);
  }
  for (std::size_t axis = 0; axis < planes() && range.size() > 0; ++axis, out += stride) {
    if (is_grid()) {
      const std::size_t run = grid_stride(axis);
      const grid_axis own = grid_[axis];
      std::size_t index = range.begin / run % own.count;
      std::size_t repeats = range.begin % run;
      for (std::size_t i = 0; i < range.size(); ++i) {
        out[i] = own.at(index);
        if (++repeats < run) continue;
        repeats = 0;
        if (++index == own.count) index = 0;
      }
    } else if (list_->is_owned) {
      std::copy_n(&list_->coordinates[axis * size_ + range.begin], range.size(), out);
    } else {
      const borrowed_points from = list_->borrowed;
      const auto copy = [&](const auto* data) {
        data += axis * from.axis_stride + range.begin * from.point_stride;
        // The caller works on each piece before it asks for the next, and the hardware prefetcher stops meanwhile.
        const bool goes_on = axis == 0 && range.size() == points_in_a_piece && range.end + range.size() <= size_;
        for (std::size_t i = 0; goes_on && i < range.size(); i += 2)
          __builtin_prefetch(data + (range.size() + i) * from.point_stride);
        for (std::size_t i = 0; i < range.size(); ++i) out[i] = data[i * from.point_stride];
      };
      from.doubles != nullptr ? copy(from.doubles) : copy(from.floats);
    }
  }
}

SWALLOWTAIL_CORE point_view point_set::view(index_range range, buffer<double>& scratch) const {
  progress_watch::checkpoint(range.begin);
  if (!is_grid() && list_->is_owned) return view().part(range);
  if (!is_grid() && list_->borrowed.doubles != nullptr && list_->borrowed.point_stride == 1)
    return {list_->borrowed.doubles + range.begin, list_->borrowed.axis_stride, range.size()};
  write(range, room_for(scratch, dim() * range.size()), range.size());
  return {scratch.data(), range.size(), range.size()};
}

SWALLOWTAIL_CORE point_set point_set::listed() const {
  if (!is_grid()) return *this;
  buffer<double> list(dim() * size_);
  write({0, size_}, list.data(), size_);
  return {dim(), std::move(list)};
}

SWALLOWTAIL_CORE bool point_set::operator==(const point_set& rhs) const {
  if (dim() != rhs.dim() || planes() != rhs.planes() || size_ != rhs.size_) return false;
  if (is_grid() && grid_ == rhs.grid_) return true;
  for (std::size_t axis = 0; axis < planes() && !shares_list_with(rhs); ++axis) {
    for (std::size_t i = 0; i < size_; ++i) {
      if (at(axis, i) != rhs.at(axis, i)) return false;
    }
  }
  return true;
}

}  // namespace swallowtail::detail
