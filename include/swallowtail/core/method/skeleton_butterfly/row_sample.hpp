#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <span>
#include <unordered_set>
#include <vector>

#include <swallowtail/core/method/skeleton_butterfly/blocks.hpp>

namespace swallowtail::detail {

/// Rows of a cluster of targets on which to choose skeletons, in an order of which every first part covers the cluster.
///
/// Most lie nearest to points with the density of Chebyshev's, as the mock-Chebyshev points of Pang, Ho and Yang do,
/// since errors peak on the boundary. The others are random. A light row stands for the heavy ones beside it, so its
/// entries have to be as accurate beside their own size.
class row_sample {
 public:
  row_sample(const butterfly_blocks& blocks, const butterfly_block& block, std::size_t id, std::size_t count)
      : tree_(blocks.tree(side::target)), block_(block), first_row_(blocks.rows_of(block).begin), id_(id), random_(id) {
    const index_range rows = tree_[id].points;
    live_ = {std::ranges::lower_bound(block.live_rows, rows.begin),
             std::ranges::lower_bound(block.live_rows, rows.end)};
    box_ = tree_[id].box;
    if (!live_.empty() && live_.size() < rows.size()) {
      box_ = {tree_.dim()};
      for (std::size_t d = 0; d < box_.dim; ++d) {
        for (const std::size_t i : live_) box_.axes[d].include(tree_.points().at(d, i));
      }
    }
    // Where most rows vanish, the others are too far apart to stand for each other.
    if (live_.size() <= count && 2 * live_.size() < rows.size())
      std::ranges::for_each(live_, [&](std::size_t i) { add(i); });
    required_ = positions_.size();
    count += required_;
    // A small cluster runs out of new points, and then has all the rest.
    for (std::size_t k = 0; k < 2 * count && positions_.size() < std::min(count, rows.size()); ++k) add(pick(k));
    for (std::size_t i = rows.begin; i < rows.end && rows.size() <= count; ++i) add(i);
    is_whole_ = positions_.size() == rows.size();

    heaviest_ = std::ranges::max(std::span(block.row_sizes).subspan(rows.begin - first_row_, rows.size()));
    points_ = tree_.list(positions_);
  }

  [[nodiscard]] std::size_t size() const { return positions_.size(); }
  /// So many of the first rows must be taken in any case.
  [[nodiscard]] std::size_t required() const { return required_; }
  [[nodiscard]] bool is_whole() const { return is_whole_; }
  [[nodiscard]] std::span<const std::size_t> positions() const { return positions_; }
  [[nodiscard]] point_view points() const { return points_.view(); }
  /// All rows of the cluster that are not negligible.
  [[nodiscard]] std::span<const point_index> live() const { return live_; }

  /// The error that the row at a position may have. The sizes of like rows scatter by about two.
  [[nodiscard]] double allowed(std::size_t position) const {
    const double size = block_.row_sizes[position - first_row_];
    return size > block_.allowed ? block_.allowed * std::min(1.0, 2 * size / heaviest_) : block_.allowed;
  }

 private:
  void add(std::size_t position) {
    if (seen_.insert(position).second) positions_.push_back(position);
  }

  /// A row that vanishes on the few columns that weighed it may not on others, so some picks are among all rows.
  std::size_t pick(std::size_t k) {
    const index_range rows = tree_[id_].points;
    if (k % 8 == 7 || live_.empty()) return rows.begin + random_.below(rows.size());
    if (k % 8 == 3) return live_[random_.below(live_.size())];
    const std::size_t nearest = nearest_to(next_place());
    return *std::min(std::ranges::lower_bound(live_, nearest), live_.end() - 1);
  }

  /// The corners of the box, those of its halves, where pieces of a curve or a surface end, and then the cosines of a
  /// Kronecker sequence.
  position next_place() {
    constexpr std::array<double, greatest_dim> steps{std::numbers::phi, std::numbers::sqrt2, std::numbers::sqrt3,
                                                     std::numbers::e};
    const std::size_t k = places_++;
    const std::size_t turn_of_boxes = k >> tree_.dim();
    const bool is_corner = turn_of_boxes < (tree_.dim() == 1 || tree_[id_].is_leaf() ? 1U : 3U);
    const region& box = is_corner && turn_of_boxes > 0 ? tree_[tree_[id_].first_child + turn_of_boxes - 1].box : box_;
    position place{};
    for (std::size_t d = 0; d < box.dim; ++d) {
      const double turn = is_corner ? as_double((k >> d) & 1U) : std::fmod(as_double(k) * steps[d], 1.0);
      place[d] = box.axes[d].centre() + box.axes[d].width() / 2 * std::cos(std::numbers::pi * turn);
    }
    return place;
  }

  [[nodiscard]] std::size_t nearest_to(const position& place) const {
    const index_range leaf = tree_[cluster_near(tree_, id_, place, 0)].points;
    return leaf.begin + best_point(leaf.size(), [&](std::size_t i) {
             double distance = 0;
             for (std::size_t d = 0; d < tree_.dim(); ++d)
               distance += std::abs(tree_.points().at(d, leaf.begin + i) - place[d]);
             return distance;
           });
  }

  const cluster_tree& tree_;
  const butterfly_block& block_;
  std::size_t first_row_;
  std::size_t id_;
  random_stream random_;
  std::span<const point_index> live_;
  region box_;  ///< round the live rows
  std::size_t places_ = 0;
  std::unordered_set<std::size_t> seen_;
  std::vector<std::size_t> positions_;
  double heaviest_ = 0;
  point_list points_{0, 0};
  std::size_t required_ = 0;
  bool is_whole_ = false;
};

}  // namespace swallowtail::detail
