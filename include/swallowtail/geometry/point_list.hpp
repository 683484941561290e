#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <vector>

#include <swallowtail/geometry/region.hpp>

namespace swallowtail::detail {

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

  /// Replaces the points by a selection, in which `index` gives each item's index. The list must have room for them.
  template <class Items, class Index = std::identity>
  void gather(point_view points, const Items& items, Index index = {}) {
    size_ = items.size();
    for (std::size_t d = 0; d < dim_; ++d) {
      const double* const axis = points.data + d * points.stride;
      std::transform(items.begin(), items.end(), data_.data() + d * capacity_,
                     [&](const auto& item) { return axis[std::invoke(index, item)]; });
    }
  }

 private:
  std::size_t dim_;
  std::size_t capacity_;
  std::size_t size_ = 0;
  std::vector<double> data_;
};

}  // namespace swallowtail::detail
