#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/tuning.hpp>
#include <swallowtail/geometry/cluster_tree.hpp>
#include <swallowtail/geometry/sampling.hpp>
#include <swallowtail/support/parallel.hpp>
#include <swallowtail/support/random.hpp>

namespace swallowtail::detail {

/// A group of points that are conditioned together on earlier neighbours. `members` lists those neighbours, and then
/// the group's own points.
struct point_group {
  std::vector<point_index> members;
  std::size_t own = 0;
};

/// The sparsity pattern of the Vecchia approximation, in the groups of Schaefer, Katzfuss and Owhadi 2021. Points go
/// from coarse to fine: each level is a random sample as large as all before it, in the order of a tree.
class conditioning {
 public:
  /// Each point has `width` rows. `effort` multiplies the size of a group and the number of neighbours.
  conditioning(const point_set& points, std::size_t width, std::size_t effort)
      : tree_(points, ~std::uint64_t{0}, cutting::middle),
        nearest_(effort * solver_tuning::nearest),
        ranks_(points.size()) {
    tree_.split_down_to(leaf_size);
    order_.resize(points.size());
    std::iota(order_.begin(), order_.end(), point_index{0});
    random_stream random(20);
    for (std::size_t k = order_.size(); k > 1; --k) std::swap(order_[k - 1], order_[random.below(k)]);

    const std::size_t first = divide_up(solver_tuning::first_rows, width);
    for (index_range level{0, std::min(first, size())}; level.size() > 0;
         level = {level.end, std::min(2 * level.end, size())}) {
      std::ranges::sort(std::span(order_).subspan(level.begin, level.size()));
      const std::size_t step =
          level.begin == 0 ? first : effort * std::max<std::size_t>(4, solver_tuning::group_rows / width);
      for (std::size_t k = level.begin; k < level.end; k += step) ranges_.push_back({k, std::min(level.end, k + step)});
    }
    for (point_index rank = 0; rank < size(); ++rank) ranks_[order_[rank]] = rank;
    earliest_.resize(tree_.clusters().size());
    for (std::size_t id = earliest_.size(); id-- > 0;) {
      const cluster& each = tree_[id];
      earliest_[id] = each.is_leaf()
                          ? std::ranges::min(std::span(ranks_).subspan(each.points.begin, each.points.size()))
                          : std::min(earliest_[each.first_child], earliest_[each.first_child + 1]);
    }
  }

  [[nodiscard]] std::vector<point_group> groups(std::size_t threads) const {
    std::vector<point_group> all(ranges_.size());
    parallel_for(all.size(), threads, [&](std::size_t g, std::size_t /*worker*/) { all[g] = group_of(ranges_[g]); });
    return all;
  }

  /// The sizes of nested random subsets: all points, and then about a quarter of the last each time.
  [[nodiscard]] std::vector<std::size_t> subset_sizes() const {
    std::size_t level_end = ranges_.front().end;
    while (6 * level_end <= size()) level_end *= 2;
    std::vector<std::size_t> sizes{size()};
    for (; level_end >= ranges_.front().end && level_end < size(); level_end /= 4) sizes.push_back(level_end);
    if (sizes.back() > ranges_.front().end) sizes.push_back(ranges_.front().end);
    return sizes;
  }

  /// The union, in ascending order, of the `count` nearest neighbours of each query point in each of those subsets. A
  /// query that is much nearer to the last one searched than to its neighbours reuses them. The search stops once it
  /// has over `most` points.
  [[nodiscard]] std::vector<point_index> neighbours_of(point_view places, std::size_t count, std::size_t most) const {
    constexpr double near_share = 0.25;
    std::vector<point_index> members;
    for (const std::size_t subset : subset_sizes()) {
      search near{.before = subset};
      for (std::size_t i = 0; i < places.count && members.size() <= most; ++i) {
        double square = 0;
        for (std::size_t d = 0; d < tree_.dim(); ++d) square += std::pow(places.at(d, i) - near.place[d], 2);
        if (i > 0 && square <= near_share * near_share * near.reach()) continue;
        near.found.assign(std::min(count, subset), {std::numeric_limits<double>::infinity(), order_[0]});
        for (std::size_t d = 0; d < tree_.dim(); ++d) near.place[d] = places.at(d, i);
        visit(0, near);
        for (const auto& each : near.found) members.push_back(tree_.order()[each.second]);
        members = each_once(std::move(members));
      }
    }
    return members;
  }

 private:
  static constexpr std::size_t leaf_size = 24;

  /// The nearest points so far, as squared distances and positions in the tree, the nearest first.
  struct search {
    position place{};
    std::size_t before = 0;  ///< only points of a lower rank count
    std::vector<std::pair<double, point_index>> found{};

    [[nodiscard]] double reach() const { return found.back().first; }
  };

  [[nodiscard]] std::size_t size() const { return order_.size(); }

  [[nodiscard]] point_group group_of(index_range ranks) const {
    point_group group{{}, ranks.size()};
    std::vector<point_index>& members = group.members;
    search near{.before = ranks.begin};
    for (std::size_t rank = ranks.begin; rank < ranks.end && ranks.begin > 0; ++rank) {
      near.found.assign(nearest_, {std::numeric_limits<double>::infinity(), order_[0]});
      for (std::size_t d = 0; d < tree_.dim(); ++d) near.place[d] = tree_.points().at(d, order_[rank]);
      visit(0, near);
      for (const auto& each : near.found) members.push_back(each.second);
    }
    members = each_once(std::move(members));
    for (std::size_t rank = ranks.begin; rank < ranks.end; ++rank) members.push_back(order_[rank]);
    for (point_index& each : members) each = tree_.order()[each];
    members.shrink_to_fit();
    return group;
  }

  [[nodiscard]] double squared_gap(std::size_t id, const search& near) const {
    if (earliest_[id] >= near.before) return std::numeric_limits<double>::infinity();
    return tree_[id].box.squared_distance_to(near.place);
  }

  void visit(std::size_t id, search& near) const {
    const cluster& here = tree_[id];
    if (here.is_leaf()) return scan(id, near);
    const std::array gaps{squared_gap(here.first_child, near), squared_gap(here.first_child + 1, near)};
    const std::size_t nearer = gaps[1] < gaps[0] ? 1 : 0;
    for (const std::size_t child : {nearer, 1 - nearer}) {
      if (gaps[child] < near.reach()) visit(here.first_child + child, near);
    }
  }

  void scan(std::size_t leaf, search& near) const {
    const point_view points = tree_.points();
    const index_range range = tree_[leaf].points;
    // A large leaf holds one point many times over, so its first few copies are as good as any.
    const bool is_one_place = range.size() > std::max(leaf_size, 8 * near.found.size());
    for (std::size_t i = range.begin; i < range.end; ++i) {
      if (ranks_[i] >= near.before) continue;
      double square = 0;
      for (std::size_t d = 0; d < tree_.dim(); ++d)
        square += (points.at(d, i) - near.place[d]) * (points.at(d, i) - near.place[d]);
      if (square >= near.reach() && is_one_place) break;
      if (square >= near.reach()) continue;
      std::size_t k = near.found.size() - 1;
      for (; k > 0 && near.found[k - 1].first > square; --k) near.found[k] = near.found[k - 1];
      near.found[k] = {square, static_cast<point_index>(i)};
    }
  }

  cluster_tree tree_;
  std::size_t nearest_;
  std::vector<point_index> order_;     ///< positions in the tree, from coarse to fine
  std::vector<point_index> ranks_;     ///< the inverse of that
  std::vector<point_index> earliest_;  ///< the least rank in each cluster
  std::vector<index_range> ranges_;    ///< the ranks in each group
};

}  // namespace swallowtail::detail
