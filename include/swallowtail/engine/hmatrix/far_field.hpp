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
    for (const auto& marks : of_cluster_) places_.push_back(point_list::of(tree, marks));
  }

  [[nodiscard]] const std::vector<std::size_t>& of(std::size_t id) const { return of_cluster_[id]; }
  [[nodiscard]] point_view places(std::size_t id) const { return places_[id].view(); }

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
  std::vector<point_list> places_;
};

/// Points of the other side, each with the error that its column may have.
struct far_columns {
  std::vector<std::size_t> positions;
  std::vector<double> allowed;

  void add(std::size_t point, double error) {
    positions.push_back(point);
    allowed.push_back(error);
  }

  /// Leaves out the columns that an earlier cover had, and adds the others to `seen`, which is false for all at first.
  void keep_new(std::vector<bool>& seen) {
    std::size_t kept = 0;
    for (std::size_t k = 0; k < positions.size(); ++k) {
      if (seen[positions[k]]) continue;
      seen[positions[k]] = true;
      positions[kept] = positions[k];
      allowed[kept++] = allowed[k];
    }
    positions.resize(kept);
    allowed.resize(kept);
  }

  [[nodiscard]] far_columns every(std::size_t step, std::size_t first) const {
    const std::size_t count = divide_up(positions.size() - first, step);
    far_columns some{std::vector<std::size_t>(count), std::vector<double>(count)};
    for (std::size_t k = 0; k < count; ++k) {
      some.positions[k] = positions[first + k * step];
      some.allowed[k] = allowed[first + k * step];
    }
    return some;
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
                                         (partition.problem().rule.kind == block_rule_kind::distance ? 0.8 : 6));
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

  /// About `count` points that cover the far field as the cluster sees it, or all if there are not many more.
  /// Random points would miss its inner rim and its corners, where an approximation is at its worst.
  [[nodiscard]] far_columns cover(std::size_t count) {
    far_columns columns;
    columns.positions.reserve(2 * count);
    columns.allowed.reserve(2 * count);
    for (const partner& each : partners_) {
      const double share = is_all(count) ? as_double(points_) : as_double(count) * each.weight / total_weight_;
      add_cover(each.id, share, each.allowed, columns);
    }
    if (columns.positions.empty()) add_cover(partners_.front().id, 1, partners_.front().allowed, columns);
    return columns;
  }

  /// Whether covers start from the inner rim, and so settle sooner.
  [[nodiscard]] bool has_rim() const { return size_ > 0; }
  [[nodiscard]] bool is_all(std::size_t count) const { return 2 * count >= points_; }

 private:
  struct partner {
    std::size_t id;
    double allowed;
    double weight;
  };

  /// Columns differ the more, the larger both boxes look from each other, and errors fall steeply with the distance.
  [[nodiscard]] double weight_of(std::size_t id) const {
    if (size_ == 0) return 1;
    const double gap = gap_between(box_, others_[id].box) + size_ / 4;
    const double extent = half_perimeter(others_[id].box);
    return (size_ / gap) * (size_ / gap) * extent / (extent + gap) + 0.01;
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
    } else if (others_.can_split(id) && 2 * share >= as_double(seen.points.size()) && share > as_double(marks.size())) {
      for (std::size_t i = seen.points.begin; i < seen.points.end; ++i) columns.add(i, allowed);
    } else {
      const std::size_t nearest =
          size_ > 0 ? add_nearest(id, static_cast<std::size_t>(0.4 * share), allowed, columns) : 0;
      for (std::size_t k = 0; as_double(k + nearest) < share && (k < marks.size() || others_.can_split(id)); ++k)
        columns.add(k < marks.size() ? marks[k] : seen.points.begin + random_.below(seen.points.size()), allowed);
    }
  }

  /// The inner rim: about `count` points of a leaf, or landmarks of a larger cluster, that are nearest to the box.
  std::size_t add_nearest(std::size_t id, std::size_t count, double allowed, far_columns& columns) {
    if (count == 0 || !others_.can_split(id)) return 0;
    const cluster& seen = others_[id];
    const std::vector<std::size_t>& marks = marks_.of(id);
    const point_view points = seen.is_leaf() ? others_.points().part(seen.points) : marks_.places(id);
    constexpr double none = -std::numeric_limits<double>::infinity();
    double* const nearness = room_for(nearness_, round_up(points.count, lanes<double>));
    for (std::size_t k = 0; k < points.count; k += lanes<double>) {
      batch<double> square(0.0);
      for (std::size_t d = 0; d < box_.dim; ++d) {
        const batch<double> place = load_some(points.data + d * points.stride + k, points.count - k);
        const batch<double> inside =
            xsimd::clip(place, batch<double>(box_.axes[d].lower), batch<double>(box_.axes[d].upper));
        const batch<double> gap = (place - inside) * (1 / size_);
        square = multiply_add(gap, gap, square);
      }
      store(nearness + k, -square);
    }
    // Each pass finds the next nearest, without a branch that could be mispredicted.
    count = std::min(count, points.count);
    double least = -none;
    for (std::size_t pass = 0; pass < count; ++pass) {
      batch<double> next(none);
      for (std::size_t k = 0; k < points.count; k += lanes<double>)
        next = xsimd::max(next, xsimd::select(load(nearness + k) < batch<double>(least), load(nearness + k), next));
      least = lane_max(next);
    }
    for (std::size_t k = 0; k < points.count; ++k) {
      if (nearness[k] >= least) columns.add(seen.is_leaf() ? seen.points.begin + k : marks[k], allowed);
    }
    return count;
  }

  const cluster_tree& others_;
  const landmarks& marks_;
  region box_;
  double size_ = 0;  ///< zero where distances between the two sides mean nothing
  random_stream random_;
  std::vector<partner> partners_;
  buffer<double> nearness_;
  double total_weight_ = 0;
  double harmless_miss_ = 40;
  std::size_t points_ = 0;
};

}  // namespace swallowtail::detail
