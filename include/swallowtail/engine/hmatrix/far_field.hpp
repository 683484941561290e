#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

#include <swallowtail/engine/hmatrix/partition.hpp>
#include <swallowtail/support/random.hpp>

namespace swallowtail::detail {

/// The distance between boxes as the sum over their axes, which is cheap and serves to rank them.
inline double gap_between(const region& a, const region& b) {
  double gap = 0;
  for (std::size_t d = 0; d < std::min(a.dim, b.dim); ++d)
    gap += std::max({0.0, a.axes[d].lower - b.axes[d].upper, b.axes[d].lower - a.axes[d].upper});
  return gap;
}

/// For each cluster, a few points that are far from each other. They cover its sparse parts and its rim as well as
/// its crowds, and so does any first part of them.
class landmarks {
 public:
  landmarks(const cluster_tree& tree, std::size_t count) : tree_(tree), of_cluster_(tree.clusters().size()) {
    for (std::size_t id = of_cluster_.size(); id-- > 0;) {
      std::vector<std::size_t> pool;
      if (tree[id].is_leaf()) {
        pool.resize(tree.can_split(id) ? tree[id].points.size() : 1);
        std::iota(pool.begin(), pool.end(), tree[id].points.begin);
      } else {
        pool = of_cluster_[tree[id].first_child];
        for (const std::size_t i : of_cluster_[tree[id].first_child + 1]) pool.push_back(i);
      }
      of_cluster_[id] = farthest_points(pool, tree[id].box, std::min(count, pool.size()));
    }
  }

  [[nodiscard]] const std::vector<std::size_t>& of(std::size_t id) const { return of_cluster_[id]; }

 private:
  [[nodiscard]] std::vector<std::size_t> farthest_points(const std::vector<std::size_t>& pool, const region& box,
                                                         std::size_t count) const {
    const point_list list = point_list::of(tree_, pool);
    const point_view points = list.view();
    buffer<double> gaps(round_up(pool.size(), lanes<double>), std::numeric_limits<double>::infinity());
    std::vector<std::size_t> chosen;
    for (position from = box.centre(); chosen.size() < count;) {
      batch<double> widest(0.0);
      for (std::size_t k = 0; k < pool.size(); k += lanes<double>) {
        batch<double> gap(0.0);
        for (std::size_t d = 0; d < box.dim; ++d)
          gap += xsimd::abs(load_some(points.data + d * points.stride + k, pool.size() - k) - from[d]);
        gap = xsimd::min(gap, load(&gaps[k]));
        store(&gaps[k], gap);
        widest = xsimd::max(widest, gap);
      }
      const auto next = static_cast<std::size_t>(std::ranges::find(gaps, lane_max(widest)) - gaps.begin());
      chosen.push_back(pool[next]);
      for (std::size_t d = 0; d < box.dim; ++d) from[d] = points.at(d, next);
    }
    return chosen;
  }

  const cluster_tree& tree_;

  std::vector<std::vector<std::size_t>> of_cluster_;
};

/// Points of the other side, each with the error that its column may have.
struct far_columns {
  std::vector<std::size_t> positions;
  std::vector<double> allowed;

  void add(std::size_t point, double error) {
    positions.push_back(point);
    allowed.push_back(error);
  }
};

/// All that a cluster's basis must serve: the partners in its own far blocks and in those of its ancestors.
class far_field {
 public:
  /// `blocks_of` lists each cluster's far blocks.
  far_field(const block_partition& partition, side which, const std::vector<std::vector<const block*>>& blocks_of,
            const landmarks& marks, std::size_t id)
      : others_(partition.tree(other(which))), marks_(marks), box_(partition.tree(which)[id].box), random_(id) {
    if (partition.problem().rule.kind != block_rule_kind::origin && box_.dim == others_.dim()) size_ = box_.diameter();
    for (;; id = partition.tree(which)[id].parent) {
      for (const block* pair : blocks_of[id]) {
        const std::size_t seen = pair->on(other(which));
        partners_.push_back({seen, pair->allowed, weight_of(seen)});
        total_weight_ += partners_.back().weight;
        points_ += others_[seen].points.size();
        harmless_miss_ =
            std::min(harmless_miss_, partition.entry_bound() / pair->allowed /
                                         (partition.problem().rule.kind == block_rule_kind::distance ? 1.6 : 6));
      }
      if (id == 0) break;
    }
  }

  /// Some clusters of a tree, all of which weigh the same.
  far_field(const cluster_tree& tree, const landmarks& marks, const std::vector<std::size_t>& clusters)
      : others_(tree), marks_(marks), random_(clusters.front()), total_weight_(as_double(clusters.size())) {
    for (const std::size_t id : clusters) {
      partners_.push_back({id, 0, 1});
      points_ += tree[id].points.size();
    }
  }

  [[nodiscard]] std::size_t points() const { return points_; }
  /// By what factor a few entries may pass their allowance. It is large where only the mean of the errors binds.
  [[nodiscard]] double harmless_miss() const { return harmless_miss_; }

  /// About `count` points that cover the far field evenly as the cluster sees it, or all if there are not many more.
  /// Random points would miss its inner rim and its corners, where an approximation is at its worst.
  [[nodiscard]] far_columns cover(std::size_t count) {
    far_columns columns;
    for (const partner& each : partners_) {
      const double share = is_all(count) ? as_double(points_) : as_double(count) * each.weight / total_weight_;
      add_cover(each.id, share, each.allowed, columns);
    }
    if (columns.positions.empty()) add_cover(partners_.front().id, 1, partners_.front().allowed, columns);
    return columns;
  }

  [[nodiscard]] bool is_all(std::size_t count) const { return 2 * count >= points_; }

 private:
  struct partner {
    std::size_t id;
    double allowed;
    double weight;
  };

  /// Columns differ the more, the larger both boxes look from each other.
  [[nodiscard]] double weight_of(std::size_t id) const {
    if (size_ == 0) return 1;
    const double gap = gap_between(box_, others_[id].box) + size_ / 4;
    const double extent = half_perimeter(others_[id].box);
    return size_ / gap * extent / (extent + gap) + 0.01;
  }

  static double half_perimeter(const region& box) {
    double sum = 0;
    for (std::size_t d = 0; d < box.dim; ++d) sum += box.axes[d].width();
    return sum;
  }

  void add_cover(std::size_t id, double share, double allowed, far_columns& columns) {
    const cluster& seen = others_[id];
    const std::vector<std::size_t>& marks = marks_.of(id);
    if (share < 1) {
      if (random_.fraction() < share) columns.add(marks[random_.below(marks.size())], allowed);
    } else if (!seen.is_leaf() && share > as_double(marks.size()) / 2) {
      const double first = weight_of(seen.first_child);
      const double part = first / (first + weight_of(seen.first_child + 1));
      const bool all = share >= as_double(seen.points.size());
      add_cover(seen.first_child, all ? share : part * share, allowed, columns);
      add_cover(seen.first_child + 1, all ? share : (1 - part) * share, allowed, columns);
    } else if (share <= as_double(marks.size()) || !others_.can_split(id)) {
      for (std::size_t k = 0; as_double(k) < share && k < marks.size(); ++k) columns.add(marks[k], allowed);
    } else if (2 * share < as_double(seen.points.size())) {
      for (const std::size_t mark : marks) columns.add(mark, allowed);
      for (std::size_t k = marks.size(); as_double(k) < share; ++k)
        columns.add(seen.points.begin + random_.below(seen.points.size()), allowed);
    } else {
      for (std::size_t i = seen.points.begin; i < seen.points.end; ++i) columns.add(i, allowed);
    }
  }

  const cluster_tree& others_;
  const landmarks& marks_;
  region box_;
  double size_ = 0;  ///< zero where distances between the two sides mean nothing
  random_stream random_;
  std::vector<partner> partners_;
  double total_weight_ = 0;
  double harmless_miss_ = 40;
  std::size_t points_ = 0;
};

}  // namespace swallowtail::detail
