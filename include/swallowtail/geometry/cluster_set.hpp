#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/geometry/cluster_tree.hpp>

namespace swallowtail::detail {

/// A subset of a tree's points is given by the clusters that hold them.
using cluster_set = std::vector<std::size_t>;

inline void add_clusters(cluster_set& set, const cluster_set& more) { set.insert(set.end(), more.begin(), more.end()); }

/// Sorts the clusters, and drops those that lie in others.
inline void tidy(const cluster_tree& tree, cluster_set& set) {
  std::ranges::sort(set, {}, [&](std::size_t id) { return std::pair(tree[id].points.begin, tree[id].depth); });
  std::size_t covered = 0;
  std::erase_if(set, [&](std::size_t id) {
    const bool is_covered = tree[id].points.end <= covered;
    covered = std::max(covered, tree[id].points.end);
    return is_covered;
  });
}

inline std::size_t points_in(const cluster_tree& tree, const cluster_set& set) {
  std::size_t count = 0;
  for (const std::size_t id : set) count += tree[id].points.size();
  return count;
}

struct divided_set {
  cluster_set inside;
  cluster_set outside;
};

/// Splits a set into its parts inside and outside another, which `tidy` must have sorted.
inline divided_set divide(const cluster_tree& tree, const cluster_set& set, const cluster_set& by) {
  divided_set parts;
  for (cluster_set pending(set.rbegin(), set.rend()); !pending.empty();) {
    const std::size_t id = pending.back();
    pending.pop_back();
    const index_range own = tree[id].points;
    const auto met = std::ranges::upper_bound(by, own.begin, {}, [&](std::size_t k) { return tree[k].points.end; });
    if (met == by.end() || tree[*met].points.begin >= own.end) {
      parts.outside.push_back(id);
    } else if (tree[*met].points.size() >= own.size()) {
      parts.inside.push_back(id);
    } else {
      pending.insert(pending.end(), {tree[id].first_child + 1, tree[id].first_child});
    }
  }
  return parts;
}

}  // namespace swallowtail::detail
