#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <map>
#include <numeric>
#include <vector>

#include <swallowtail/core/microkernel/arguments.hpp>
#include <swallowtail/geometry/region.hpp>
#include <swallowtail/numerics/extended.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// A box with the targets and the sources that it holds.
struct tree_box {
  std::array<index_range, 2> points;
  lattice_vector cell{};
  std::uint32_t parent = 0;
  index_range children{};

  [[nodiscard]] index_range on(side which) const { return points[index_of(which)]; }

  /// Bit d says which half of its parent it has on axis d.
  [[nodiscard]] std::size_t octant() const {
    std::size_t bits = 0;
    for (std::size_t d = 0; d < greatest_dim; ++d) bits |= static_cast<std::size_t>(cell[d] & 1) << d;
    return bits;
  }
};

/// The top level is a grid of boxes, or a single one.
struct top_grid {
  position lower{};
  position widths{};
  lattice_vector counts{1, 1, 1, 1};
};

/// One quadtree, octree or the like for targets and sources. The boxes of a level are congruent and none is empty.
/// Boxes are split only on request.
class box_tree {
 public:
  box_tree(const point_sets& points, const top_grid& top) : dim_(points.targets.dim()), top_(top), levels_(1) {
    sides_.resize(points.targets == points.sources ? 1 : 2);
    std::map<lattice_vector, tree_box> boxes;
    for (std::size_t k = 0; k < sides_.size(); ++k) {
      for (const auto& [cell, range] : sort_into_cells(points[k == 0 ? side::target : side::source], sides_[k])) {
        boxes[cell].cell = cell;
        boxes[cell].points[k] = range;
        if (has_one_set()) boxes[cell].points[1] = range;
      }
    }
    for (const auto& [cell, box] : boxes) levels_[0].push_back(box);
  }

  /// The smallest cube that holds both sets.
  static top_grid cube_around(const point_sets& points) {
    top_grid top;
    double width = 0;
    for (std::size_t d = 0; d < points.targets.dim(); ++d) {
      top.lower[d] = std::min(points.targets.bounds(d).lower, points.sources.bounds(d).lower);
      width = std::max(width, std::max(points.targets.bounds(d).upper, points.sources.bounds(d).upper) - top.lower[d]);
    }
    top.widths.fill(width * (1 + 1e-15));
    return top;
  }

  [[nodiscard]] std::size_t dim() const { return dim_; }
  [[nodiscard]] const top_grid& top() const { return top_; }
  [[nodiscard]] bool has_one_set() const { return sides_.size() == 1; }
  [[nodiscard]] std::size_t levels() const { return levels_.size(); }
  [[nodiscard]] const std::vector<tree_box>& level(std::size_t depth) const { return levels_[depth]; }
  [[nodiscard]] const buffer<point_index>& order(side which) const { return list(which).order; }

  [[nodiscard]] point_view points(side which) const {
    return {list(which).coordinates.data(), order(which).size(), order(which).size()};
  }

  [[nodiscard]] position widths(std::size_t depth) const {
    position result = top_.widths;
    for (double& width : result) width = std::ldexp(width, -static_cast<int>(depth));
    return result;
  }

  [[nodiscard]] unit_map map_of(std::size_t depth, const tree_box& box) const {
    unit_map map{dim_, {}, {}, {}};
    const position sizes = widths(depth);
    for (std::size_t d = 0; d < dim_; ++d) {
      const extended centre = extended::product(static_cast<double>(box.cell[d]) + 0.5, sizes[d]) + top_.lower[d];
      map.centre[d] = centre.high();
      map.centre_low[d] = centre.low();
      map.rate[d] = 2 / sizes[d];
    }
    return map;
  }

  /// Whether the children of a level's boxes would still be far wider than the rounding of their coordinates.
  [[nodiscard]] bool can_split(std::size_t depth) const {
    for (std::size_t d = 0; d < dim_; ++d) {
      const double reach = std::abs(top_.lower[d]) + top_.widths[d] * static_cast<double>(top_.counts[d]);
      if (!(widths(depth)[d] > std::max(0x1p-42 * reach, 1e-100))) return false;
    }
    return true;
  }

  /// Splits those of the listed boxes that are still leaves.
  void split(std::size_t depth, std::vector<std::uint32_t> ids, std::size_t threads) {
    std::erase_if(ids, [&](std::uint32_t id) { return levels_[depth][id].children.size() > 0; });
    if (ids.empty()) return;
    if (levels_.size() == depth + 1) levels_.emplace_back();
    std::vector<std::array<bounds, 2>> found(ids.size());
    std::vector<sorting_scratch> scratch(threads);
    parallel_for(ids.size(), threads, [&](std::size_t k, std::size_t worker) {
      const tree_box& box = levels_[depth][ids[k]];
      for (std::size_t s = 0; s < 2; ++s)
        found[k][s] = s < sides_.size() ? sort_octants(sides_[s], box.points[s], map_of(depth, box), scratch[worker])
                                        : found[k][0];
    });
    for (std::size_t k = 0; k < ids.size(); ++k) add_children(depth, ids[k], found[k]);
  }

  [[nodiscard]] std::size_t memory_bytes() const {
    std::size_t bytes = 0;
    for (const side_list& each : sides_) bytes += bytes_of(each.coordinates) + bytes_of(each.order);
    for (const auto& boxes : levels_) bytes += bytes_of(boxes);
    return bytes;
  }

 private:
  struct side_list {
    buffer<double> coordinates;
    buffer<point_index> order;
  };

  struct sorting_scratch {
    buffer<point_index> homes;
    buffer<double> coordinates;
    buffer<point_index> order;
  };

  /// The first point of each octant, followed by the end of the last.
  using bounds = std::array<std::size_t, (1U << greatest_dim) + 1>;

  [[nodiscard]] const side_list& list(side which) const { return sides_[index_of(which) % sides_.size()]; }

  /// Lists the points by their boxes at the top.
  std::map<lattice_vector, index_range> sort_into_cells(const point_set& points, side_list& list) const {
    const std::size_t count = points.size();
    list.order.resize(count);
    list.coordinates.resize(dim_ * count);
    std::iota(list.order.begin(), list.order.end(), point_index{0});
    if (top_.counts == top_grid{}.counts) {
      points.write({0, count}, list.coordinates.data(), count);
      return {{lattice_vector{}, {0, count}}};
    }
    std::map<lattice_vector, std::vector<point_index>> members;
    for (point_index i = 0; i < count; ++i) {
      lattice_vector cell{};
      for (std::size_t d = 0; d < dim_; ++d)
        cell[d] = std::clamp<std::int64_t>(
            static_cast<std::int64_t>((points.at(d, i) - top_.lower[d]) / top_.widths[d]), 0, top_.counts[d] - 1);
      members[cell].push_back(i);
      progress_watch::checkpoint(i);
    }
    std::map<lattice_vector, index_range> ranges;
    for (std::size_t at = 0; const auto& [cell, indices] : members) {
      ranges[cell] = {at, at + indices.size()};
      for (const point_index i : indices) list.order[at++] = i;
    }
    points.subset(list.order).write({0, count}, list.coordinates.data(), count);
    return ranges;
  }

  /// Sorts the points of a box by octant, with a stable counting sort.
  bounds sort_octants(side_list& list, index_range range, const unit_map& box, sorting_scratch& scratch) const {
    const std::size_t count = range.size();
    const auto axis = [&](std::size_t d) { return list.coordinates.data() + d * list.order.size() + range.begin; };
    point_index* const homes = room_for(scratch.homes, count);
    std::fill_n(homes, count, 0);
    for (std::size_t d = 0; d < dim_; ++d) {
      const double* const values = axis(d);
      const double centre = box.centre[d];
      for (std::size_t i = 0; i < count; ++i) homes[i] |= static_cast<point_index>(values[i] >= centre) << d;
    }
    bounds cursors{};
    for (std::size_t i = 0; i < count; ++i) ++cursors[homes[i] + 1];
    std::partial_sum(cursors.begin(), cursors.end(), cursors.begin());
    bounds result = cursors;
    for (std::size_t& each : result) each += range.begin;
    for (std::size_t i = 0; i < count; ++i) homes[i] = static_cast<point_index>(cursors[homes[i]]++);
    const auto move = [&]<class T>(T* values, buffer<T>& spare) {
      progress_watch::checkpoint();
      T* const sorted = room_for(spare, count);
      for (std::size_t i = 0; i < count; ++i) sorted[homes[i]] = values[i];
      std::copy_n(sorted, count, values);
    };
    for (std::size_t d = 0; d < dim_; ++d) move(axis(d), scratch.coordinates);
    move(list.order.data() + range.begin, scratch.order);
    return result;
  }

  void add_children(std::size_t depth, std::uint32_t id, const std::array<bounds, 2>& found) {
    std::vector<tree_box>& below = levels_[depth + 1];
    tree_box& parent = levels_[depth][id];
    parent.children.begin = below.size();
    for (std::size_t octant = 0; octant < 1U << dim_; ++octant) {
      tree_box child{
          {index_range{found[0][octant], found[0][octant + 1]}, {found[1][octant], found[1][octant + 1]}}, {}, id};
      for (std::size_t d = 0; d < dim_; ++d)
        child.cell[d] = 2 * parent.cell[d] + static_cast<std::int64_t>((octant >> d) & 1U);
      if (child.points[0].size() + child.points[1].size() > 0) below.push_back(child);
    }
    parent.children.end = below.size();
  }

  std::size_t dim_;
  top_grid top_;
  std::vector<side_list> sides_;
  std::vector<std::vector<tree_box>> levels_;
};

}  // namespace swallowtail::detail
