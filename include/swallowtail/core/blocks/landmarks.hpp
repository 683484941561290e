#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/geometry/cluster_tree.hpp>

namespace swallowtail::detail {

/// For each cluster, a few points by farthest point sampling. They cover its sparse parts and its boundary as well as
/// its dense parts, and so does any first part of them. Before them come the points whose data are least and greatest.
class landmarks {
 public:
  landmarks(const cluster_tree& tree, std::size_t count) : tree_(tree), of_cluster_(tree.clusters().size()) {
    for (std::size_t id = of_cluster_.size(); id-- > 0;) {
      std::vector<std::size_t> pool;
      if (tree[id].is_leaf()) {
        pool.resize(tree.can_split(id) || tree.planes() > tree.dim() ? tree[id].points.size() : 1);
        std::iota(pool.begin(), pool.end(), tree[id].points.begin);
      } else {
        pool = of_cluster_[tree[id].first_child];
        for (const std::size_t i : of_cluster_[tree[id].first_child + 1]) pool.push_back(i);
      }
      of_cluster_[id] = farthest_points(pool, tree[id].box, std::min(count, pool.size()));
    }
    for (const auto& marks : of_cluster_) places_.push_back(tree.list(marks));
  }

  [[nodiscard]] const std::vector<std::size_t>& of(std::size_t id) const { return of_cluster_[id]; }
  [[nodiscard]] point_view places(std::size_t id) const { return places_[id].view(); }

  /// Whether the landmarks begin with points that the kernel has picked.
  [[nodiscard]] bool are_led() const { return are_led_; }

  /// Makes some points of a cluster every other one of its landmarks, from the first on.
  void lead_with(std::size_t id, const std::vector<std::size_t>& leaders) {
    std::vector<std::size_t> merged;
    std::vector<std::size_t>& marks = of_cluster_[id];
    for (std::size_t k = 0; k < marks.size(); ++k) {
      for (const std::size_t point : {k < leaders.size() ? leaders[k] : marks[k], marks[k]}) {
        if (merged.size() < marks.size() && std::ranges::find(merged, point) == merged.end()) merged.push_back(point);
      }
    }
    marks = std::move(merged);
    places_[id] = tree_.list(marks);
    are_led_ = true;
  }

 private:
  [[nodiscard]] std::vector<std::size_t> farthest_points(const std::vector<std::size_t>& pool, const region& box,
                                                         std::size_t count) const {
    const point_list list = tree_.list(pool);
    const point_view points = list.view();
    buffer<double> gaps(whole_batches(pool.size()), std::numeric_limits<double>::infinity());
    std::vector<std::size_t> chosen;
    for (std::size_t plane = box.dim; plane < tree_.planes(); ++plane) {
      const std::span data(points.data + plane * points.stride, points.count);
      const auto [least, greatest] = std::ranges::minmax_element(data);
      for (const auto each : {least, greatest}) chosen.push_back(pool[static_cast<std::size_t>(each - data.begin())]);
    }
    for (position from = box.centre(); chosen.size() < count;) {
      const double widest = microkernels().skeletons.narrow_gaps(points, box.dim, from.data(), gaps.data());
      const auto next = static_cast<std::size_t>(std::ranges::find(gaps, widest) - gaps.begin());
      chosen.push_back(pool[next]);
      for (std::size_t d = 0; d < box.dim; ++d) from[d] = points.at(d, next);
    }
    return chosen;
  }

  const cluster_tree& tree_;
  std::vector<std::vector<std::size_t>> of_cluster_;
  std::vector<point_list> places_;
  bool are_led_ = false;
};

}  // namespace swallowtail::detail
