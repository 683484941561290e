#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/mpi/routing.hpp>
#include <swallowtail/core/mpi/tuning.hpp>
#include <swallowtail/geometry/region.hpp>

namespace swallowtail::detail {

/// Boxes that hold all targets of one rank, and no point of another.
using target_cover = std::vector<region>;

/// Gives each rank a stretch of a Z-curve through all points, with equal work. A cell of the curve is the tight box
/// round its points and is halved on its longest side, so the curve follows dense clusters on any scale. Only the cells
/// in which a stretch ends are halved, and all ranks know these few. Points that coincide stay together.
class curve_partition {
 public:
  /// For each side, the work of each given point, or nothing if all are alike.
  using work_list = std::array<buffer<float>, 2>;

  /// Only axes with a bit in `axes` are cut. With `is_one_set`, each rank's sources are its targets.
  curve_partition(const communicator& comm, const point_sets& given, bool is_one_set, std::uint64_t axes,
                  const work_list& work)
      : comm_(comm), given_(given), work_(work), sides_(is_one_set ? 1 : 2), axes_(axes), cells_(1) {
    for (std::size_t s = 0; s < sides_; ++s) {
      order_[s].resize(points(s).size());
      std::iota(order_[s].begin(), order_[s].end(), point_index{0});
      cells_[0].mine[s] = {0, order_[s].size()};
    }
    measure({0});
    share_ = cells_[0].work / as_double(comm.size());
    while (halve_cells()) {
    }
  }

  /// Moves a side's order into its route, so it can be called once. With one set of points, only targets have a route.
  [[nodiscard]] routing take_route(side which) {
    rank_counts sent(comm_.size(), 0);
    for (const cell& each : cells_) sent[owner_of(each)] += each.mine[index_of(which)].size();
    return {comm_, std::move(order_[index_of(which)]), std::move(sent)};
  }

  [[nodiscard]] std::vector<target_cover> covers() const {
    std::vector<target_cover> result(comm_.size());
    for (const cell& each : cells_) {
      if (each.boxes[0][0].width() >= 0) result[owner_of(each)].push_back({given_.targets.dim(), each.boxes[0]});
    }
    return result;
  }

 private:
  using bounds = std::array<interval, greatest_dim>;

  struct cell {
    std::array<index_range, 2> mine{};  ///< in the order of each side
    std::array<bounds, 2> boxes{};      ///< round the points of all ranks
    double work = 0;
    double work_before = 0;
  };

  [[nodiscard]] const point_set& points(std::size_t s) const { return s == 0 ? given_.targets : given_.sources; }

  /// A side with fewer axes lies at zero on the others.
  [[nodiscard]] double coordinate(std::size_t s, std::size_t axis, std::size_t i) const {
    return axis < points(s).dim() ? points(s).at(axis, i) : 0;
  }

  [[nodiscard]] std::size_t owner_of(const cell& each) const {
    return std::min(static_cast<std::size_t>((each.work_before + each.work / 2) / share_), comm_.size() - 1);
  }

  [[nodiscard]] bool holds_an_end(const cell& each) const {
    return std::floor(each.work_before / share_ + tree_tuning::slack) + 1 <
           (each.work_before + each.work) / share_ - tree_tuning::slack;
  }

  /// Sums the work of some cells, and joins their boxes, over all ranks.
  void measure(const std::vector<std::size_t>& ids) {
    std::vector<double> sums(ids.size());
    std::vector<double> ends;
    for (std::size_t k = 0; k < ids.size(); ++k) {
      for (std::size_t s = 0; s < sides_; ++s) {
        const index_range range = cells_[ids[k]].mine[s];
        const std::span members = std::span(order_[s]).subspan(range.begin, range.size());
        for (const point_index i : members) sums[k] += work_[s].empty() ? 1 : static_cast<double>(work_[s][i]);
        for (std::size_t d = 0; d < greatest_dim; ++d) {
          interval seen;
          for (const point_index i : members) seen.include(coordinate(s, d, i));
          ends.insert(ends.end(), {-seen.lower, seen.upper});
        }
      }
    }
    // All ranks must cut alike, and a sum over ranks need not round alike on each.
    comm_.reduce(sums, reduction::sum);
    comm_.broadcast(sums, 0);
    comm_.reduce(ends, reduction::max);
    for (std::size_t k = 0, at = 0; k < ids.size(); ++k) {
      cells_[ids[k]].work = sums[k];
      for (std::size_t j = 0; j < sides_ * greatest_dim; ++j, at += 2)
        cells_[ids[k]].boxes[j / greatest_dim][j % greatest_dim] = {-ends[at], ends[at + 1]};
    }
    for (std::size_t id = 1; id < cells_.size(); ++id)
      cells_[id].work_before = cells_[id - 1].work_before + cells_[id - 1].work;
  }

  /// The longest side that may be cut, with its axis.
  [[nodiscard]] std::pair<interval, std::size_t> longest_side(const cell& each) const {
    std::pair<interval, std::size_t> best{{0, 0}, 0};
    for (std::size_t d = 0; d < greatest_dim; ++d) {
      const auto& [a, b] = std::pair(each.boxes[0][d], each.boxes[1][d]);
      const interval both{std::min(a.lower, b.lower), std::max(a.upper, b.upper)};
      if (((axes_ >> d) & 1U) != 0 && both.width() > best.first.width()) best = {both, d};
    }
    return best;
  }

  /// Returns whether any cell was halved.
  bool halve_cells() {
    std::vector<cell> finer;
    std::vector<std::size_t> halves;
    for (const cell& each : cells_) {
      const std::pair<interval, std::size_t> longest = longest_side(each);
      const interval& span = longest.first;
      if (span.width() == 0 || !holds_an_end(each)) {
        finer.push_back(each);
        continue;
      }
      const double middle = span.centre() < span.upper ? std::max(span.centre(), span.lower) : span.lower;
      std::array<cell, 2> parts{};
      for (std::size_t s = 0; s < sides_; ++s) {
        point_index* const order = order_[s].data();
        const auto cut = static_cast<std::size_t>(
            std::stable_partition(order + each.mine[s].begin, order + each.mine[s].end,
                                  [&](point_index i) { return coordinate(s, longest.second, i) <= middle; }) -
            order);
        parts[0].mine[s] = {each.mine[s].begin, cut};
        parts[1].mine[s] = {cut, each.mine[s].end};
      }
      for (const cell& part : parts) {
        halves.push_back(finer.size());
        finer.push_back(part);
      }
    }
    cells_ = std::move(finer);
    if (!halves.empty()) measure(halves);
    return !halves.empty();
  }

  const communicator& comm_;
  const point_sets& given_;
  const work_list& work_;
  std::size_t sides_;
  std::uint64_t axes_;
  std::array<buffer<point_index>, 2> order_;
  std::vector<cell> cells_;  ///< along the curve
  double share_ = 0;
};

}  // namespace swallowtail::detail
