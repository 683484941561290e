#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/core/blocks/landmarks.hpp>
#include <swallowtail/core/blocks/partition.hpp>
#include <swallowtail/support/random.hpp>

namespace swallowtail::detail {

/// The distance between boxes as the sum over their axes, which is cheap and serves to rank them.
inline double gap_between(const region& a, const region& b) {
  double gap = 0;
  for (std::size_t d = 0; d < std::min(a.dim, b.dim); ++d)
    gap += std::max({0.0, a.axes[d].lower - b.axes[d].upper, b.axes[d].lower - a.axes[d].upper});
  return gap;
}

/// A point of the other side, as a position in its tree.
struct far_column {
  std::size_t position;
  double allowed;       ///< the error that its entries may have
  double refine_above;  ///< an error that shows that the samples before it were too coarse
};

using far_columns = std::vector<far_column>;

/// For each cluster of one side, the blocks that its basis must serve.
inline std::vector<std::vector<const block*>> far_blocks_of(const block_partition& partition, side which) {
  std::vector<std::vector<const block*>> blocks_of(partition.tree(which).clusters().size());
  for (const block& pair : partition.blocks()) {
    if (pair.kind == block_kind::far || pair.kind == block_kind::constant) blocks_of[pair.on(which)].push_back(&pair);
  }
  return blocks_of;
}

/// All that a cluster's basis must serve: the partners in its own far blocks and in those of its ancestors. A sample of
/// it is a representing set in the sense of Mikhalev and Oseledets, here chosen from the geometry.
class far_field {
 public:
  /// `blocks_of` lists each cluster's far blocks.
  far_field(const block_partition& partition, side which, const std::vector<std::vector<const block*>>& blocks_of,
            const landmarks& marks, std::size_t id)
      : others_(partition.tree(other(which))), marks_(marks), box_(partition.tree(which)[id].box), random_(id) {
    if (partition.problem().rule.kind != block_rule_kind::origin && box_.dim == others_.dim()) size_ = box_.diameter();
    has_users_rule_ = partition.problem().rule.kind == block_rule_kind::custom;
    constexpr std::size_t usual_partners = 16;
    partners_.reserve(usual_partners * (partition.tree(which)[id].depth + 1));
    for (;; id = partition.tree(which)[id].parent) {
      for (const block* pair : blocks_of[id]) {
        partners_.push_back(partner_in(*pair, which, partition));
        points_ += others_[partners_.back().id].points.size();
      }
      if (id == 0) break;
    }
  }

  /// Some clusters of a tree, all of which weigh the same.
  far_field(const cluster_tree& tree, const landmarks& marks, const std::vector<std::size_t>& clusters)
      : others_(tree), marks_(marks), random_(clusters.front()) {
    for (const std::size_t id : clusters) {
      partners_.push_back({id, 1});
      points_ += tree[id].points.size();
    }
  }

  [[nodiscard]] std::size_t points() const { return points_; }

  /// About `count` points that cover the far field as the cluster sees it, or all if there are not many more.
  /// Random points would miss its near boundary and its corners, where an approximation is at its worst. But landmarks
  /// lie nearly on a lattice, on which an error may vanish, so they can be limited to a part of each cluster's points.
  void representing_set(std::size_t count, far_columns& columns, double landmark_part = 1) {
    columns.clear();
    add_samples(count, landmark_part, weighing::by_view, columns);
    // Such a tree spends most of its clusters near zero, where a kernel may as well be flat as singular.
    if (others_.style() == cutting::towards_zero && !is_all(count))
      add_samples(count / 2, landmark_part, weighing::by_volume, columns);
    // Where the user's rule makes blocks small, the kernel changes fast, however they look from here.
    if (has_users_rule_ && !is_all(count)) add_samples(count, landmark_part, weighing::equally, columns);
    if (columns.empty())
      add_sample(partners_.front().id, 1, {partners_.front(), landmark_part, weighing::by_view, columns});
  }

  /// Adds the two points of each partner that the kernel has picked first, however little of the view the partner
  /// fills.
  void add_leaders(far_columns& columns) const {
    for (const partner& each : partners_) {
      const std::vector<std::size_t>& marks = marks_.of(each.id);
      for (std::size_t k = 0; marks_.are_led() && k < std::min<std::size_t>(marks.size(), 3); k += 2)
        columns.push_back({marks[k], each.allowed, each.refine_above});
    }
  }

  [[nodiscard]] bool is_all(std::size_t count) const { return 2 * count >= points_; }

 private:
  enum class weighing { by_view, by_volume, equally };

  struct partner {
    std::size_t id;
    double weight;
    double allowed = 0;
    double refine_above = 0;
    bool is_refined = false;
  };

  /// The sample of one partner, as it grows.
  struct draft {
    const partner& whole;
    double landmark_part;
    weighing how;
    far_columns& columns;

    void add(std::size_t position) const { columns.push_back({position, whole.allowed, whole.refine_above}); }
  };

  /// Close to a small box, only a singularity on the diagonal can matter. Errors then peak on the near boundary, which
  /// each sample finds better than the last. Elsewhere they may peak between the samples, and so must be far smaller.
  [[nodiscard]] partner partner_in(const block& pair, side which, const block_partition& partition) const {
    const std::size_t id = pair.on(other(which));
    const bool distant = size_ > 0 && box_.distance_to(others_[id].box) > block_tuning::distant * size_;
    const bool peaks_nearby = !distant && partition.problem().rule.kind == block_rule_kind::distance &&
                              partition.obeys_rule() && size_ > 0 &&
                              block_tuning::small_cluster * size_ < whole_diameter_;
    // The bound is far above what is allowed where only the mean of the errors binds.
    const double refine_above = std::min(partition.entry_bound() / (peaks_nearby ? 1 : block_tuning::unseen_peak),
                                         block_tuning::allowances_to_refine * pair.allowed);
    return {id, weight_of(id, weighing::by_view), pair.allowed * (distant ? block_tuning::distant_share : 1),
            refine_above, pair.is_refined};
  }

  [[nodiscard]] double points_in(std::size_t id) const { return as_double(others_[id].points.size()); }

  /// Coincident points give the same column, unless they carry data.
  [[nodiscard]] bool is_one_column(std::size_t id) const {
    return !others_.can_split(id) && others_.planes() == others_.dim();
  }

  /// Where the kernel flattens with distance, errors are largest in the boxes that subtend a large angle from this one.
  /// Where it oscillates or grows, they are largest in those that are large, however far away.
  [[nodiscard]] double weight_of(std::size_t id, weighing how) const {
    if (size_ == 0 || how == weighing::equally)
      return how == weighing::by_volume ? volume_from_zero(others_[id].box) : 1;
    const double gap = gap_between(box_, others_[id].box) + size_ / 4;
    const double extent = cell_extent(id);
    return (size_ / gap) * (size_ / gap) * extent / (extent + gap) +
           block_tuning::extent_weight * share_of_whole(extent) + block_tuning::least_weight;
  }

  /// Bounding boxes are tight, so an isolated point has no extent. Its cell, which is half of its parent, does.
  [[nodiscard]] double cell_extent(std::size_t id) const {
    return std::max(half_perimeter(others_[id].box), half_perimeter(others_[others_[id].parent].box) / 2);
  }

  /// The box round nearly all points of a tree. A few outliers must not set the scale against which clusters are small.
  static const region& bulk_of(const cluster_tree& tree) {
    const auto is_bulk = [&](std::size_t id) { return 20 * tree[id].points.size() > 19 * tree.size(); };
    std::size_t id = 0;
    while (!tree[id].is_leaf() && (is_bulk(tree[id].first_child) || is_bulk(tree[id].first_child + 1)))
      id = tree[id].first_child + (is_bulk(tree[id].first_child) ? 0 : 1);
    return tree[id].box;
  }

  /// An extent as a share of that of the bulk.
  [[nodiscard]] double share_of_whole(double extent) const {
    return std::min(1.0, extent / std::max(whole_extent_, size_));
  }

  static double half_perimeter(const region& box) {
    double sum = 0;
    for (std::size_t d = 0; d < box.dim; ++d) sum += box.axes[d].width();
    return sum;
  }

  /// As a part of the whole tree's, and never quite zero.
  [[nodiscard]] double volume_from_zero(const region& box) const {
    double volume = 1;
    for (std::size_t d = 0; d < box.dim; ++d) {
      const double whole = others_[0].box.axes[d].largest_magnitude();
      if (whole > 0) volume *= box.axes[d].largest_magnitude() / whole + 1e-3;
    }
    return volume;
  }

  /// Shares go by weight. What a partner has too few points for goes to the others.
  void add_samples(std::size_t count, double landmark_part, weighing how, far_columns& columns) {
    const auto weight = [&](const partner& each) {
      return how == weighing::by_view ? each.weight : weight_of(each.id, how);
    };
    double for_each_weight = 0;
    for (double before = -1; !is_all(count) && for_each_weight > 1.1 * before;) {
      double left = as_double(count);
      double open = 0;
      for (const partner& each : partners_) {
        const bool full = for_each_weight * weight(each) >= points_in(each.id);
        left -= full ? points_in(each.id) : 0;
        open += full ? 0 : weight(each);
      }
      before = std::exchange(for_each_weight, left / open);
    }
    for (const partner& each : partners_) {
      // Many partners close by must not crowd out the large ones.
      // A refined block lies at a feature of the kernel, of which its place and size say nothing.
      const double extent = each.is_refined ? 1 : size_ > 0 ? share_of_whole(cell_extent(each.id)) : 0;
      const double least = as_double(count) * block_tuning::least_share * extent;
      const double share = is_all(count) ? points_in(each.id) : std::max(least, for_each_weight * weight(each));
      add_sample(each.id, std::min(share, points_in(each.id)), {each, landmark_part, how, columns});
    }
  }

  void add_sample(std::size_t id, double share, const draft& found) {
    const cluster& seen = others_[id];
    const std::vector<std::size_t>& marks = marks_.of(id);
    const auto any_point = [&] { return seen.points.begin + random_.below(seen.points.size()); };
    if (seen.is_leaf() && 1.5 * share >= points_in(id)) {
      for (std::size_t i = 0; i < (is_one_column(id) ? 1 : seen.points.size()); ++i) found.add(seen.points.begin + i);
    } else if (share < 1) {
      if (random_.fraction() < share) found.add(marks[random_.below(marks.size())]);
    } else if (!seen.is_leaf() && share > as_double(marks.size()) / 2) {
      const double weight = weight_of(seen.first_child, found.how);
      const double by_weight = share * weight / (weight + weight_of(seen.first_child + 1, found.how));
      const double first =
          std::min(points_in(seen.first_child), std::max(by_weight, share - points_in(seen.first_child + 1)));
      add_sample(seen.first_child, first, found);
      add_sample(seen.first_child + 1, share - first, found);
    } else {
      const std::size_t nearest =
          size_ > 0 ? add_nearest(id, static_cast<std::size_t>(block_tuning::nearest_share * share), found) : 0;
      const double of_marks = std::min(as_double(marks.size()), (share - as_double(nearest)) * found.landmark_part);
      for (std::size_t k = 0; as_double(k + nearest) < share && (k == 0 || !is_one_column(id)); ++k)
        found.add(as_double(k) < of_marks ? marks[k] : any_point());
    }
  }

  /// The near boundary: about `count` points of a leaf, or landmarks of a larger cluster, that are nearest to the box.
  std::size_t add_nearest(std::size_t id, std::size_t count, const draft& found) {
    if (count == 0 || !others_.can_split(id)) return 0;
    const cluster& seen = others_[id];
    const std::vector<std::size_t>& marks = marks_.of(id);
    const point_view points = seen.is_leaf() ? others_.points().part(seen.points) : marks_.places(id);
    std::array<double, 2 * greatest_dim> corners{};
    for (std::size_t d = 0; d < box_.dim; ++d) {
      corners[2 * d] = box_.axes[d].lower;
      corners[2 * d + 1] = box_.axes[d].upper;
    }
    count = std::min(count, points.count);
    double* const squares = room_for(squares_, whole_batches(points.count));
    const double farthest =
        microkernels().skeletons.rank_by_distance(points, box_.dim, {corners.data(), 2, 2}, size_, count, squares);
    for (std::size_t k = 0; k < points.count; ++k) {
      if (squares[k] <= farthest) found.add(seen.is_leaf() ? seen.points.begin + k : marks[k]);
    }
    return count;
  }

  const cluster_tree& others_;
  const landmarks& marks_;
  double whole_diameter_ = bulk_of(others_).diameter();
  double whole_extent_ = half_perimeter(bulk_of(others_));
  region box_;
  double size_ = 0;  ///< zero where distances between the two sides mean nothing
  bool has_users_rule_ = false;
  random_stream random_;
  std::vector<partner> partners_;
  buffer<double> squares_;
  std::size_t points_ = 0;
};

}  // namespace swallowtail::detail
