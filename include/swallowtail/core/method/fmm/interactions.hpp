#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/blocks/smooth_problem.hpp>
#include <swallowtail/core/kernel/near_kernel.hpp>
#include <swallowtail/core/kernel/periodic_kernel.hpp>
#include <swallowtail/core/method/fmm/expansion_costs.hpp>
#include <swallowtail/core/method/fmm/leaf_size.hpp>
#include <swallowtail/core/method/fmm/order_estimate.hpp>
#include <swallowtail/core/method/fmm/pair_lists.hpp>
#include <swallowtail/core/method/fmm/symmetry.hpp>
#include <swallowtail/support/memory.hpp>
#include <swallowtail/support/outcome.hpp>

namespace swallowtail::detail {

/// The lists of a fast multipole method, by a dual traversal. A pair of boxes is far if the kernel is smooth on it, and
/// else both boxes are cut, for as long as either pays. So boxes meet only others of their own level, however the
/// points cluster. It stops with a refusal if the kernel is smooth on too few blocks.
class interactions {
 public:
  interactions(const smooth_problem& problem, const error_budget& budget, const periodic_kernel* lattice)
      : problem_(problem),
        budget_(budget),
        dim_(problem.points.targets.dim()),
        is_symmetric_(problem.points.targets == problem.points.sources && problem.kernel->has_mirror()),
        entry_cycles_(near_kernel::expected_cycles(*problem.kernel) * (is_symmetric_ ? cost::symmetric_share : 1)),
        order_(fmm_tuning::usual_order(budget.tolerance)),
        tree_(problem.points, lattice != nullptr ? top_of(lattice->cell(), problem.points) : choose_root()) {
    if (!tree_.can_split(0) || !std::isfinite(tree_.widths(0)[0])) {
      refused_ = refusal{cause::unprofitable, "the points lie too close together, or too far apart, for an octree"};
      return;
    }
    const std::size_t usual = fmm_tuning::usual_order(budget.tolerance);
    const std::size_t deepest =
        follow_densest(3 * std::pow(as_double(usual), as_double(dim_ - 1)) + 30, lattice == nullptr);
    order_estimator estimator(*problem.kernel, dim_, budget_);
    order_ = choose_order(estimator, usual, {lattice != nullptr ? 0U : 2U, std::max<std::size_t>(deepest, 2) + 1});
    if (order_ == 0) {
      refused_ = refusal{cause::past_limit, "in four dimensions it needs a kernel that is smooth where x = y too"};
      return;
    }
    offset_map pending;
    if (lattice == nullptr) {
      pending[{}].push_back({0, 0});
    } else {
      list_images(*lattice, budget, pending);
      if (refused_) return;
    }
    for (std::size_t depth = 0; !pending.empty(); ++depth) {
      if (pending.size() > fmm_tuning::most_offsets) {
        refused_ = refusal{cause::unprofitable,
                           "its formula does not show the kernel smooth between distant boxes: it "
                           "oscillates, has kinks away from x = y, or has terms that cancel"};
        return;
      }
      pending = settle(depth, pending, estimator);
    }
    // Threads need several boxes to share.
    for (std::size_t depth = 0; depth < std::min<std::size_t>(3, tree_.levels()) && problem.threads > 1; ++depth)
      split_heavy(depth);
    levels_.resize(tree_.levels());
    if (lattice == nullptr && dim_ < greatest_dim) refine_order(estimator);
    const auto widths = std::span(tree_.top().widths).first(dim_);
    if (costs().is_directional() && std::ranges::min(widths) == std::ranges::max(widths))
      turns_ = cube_symmetry_of(*problem.kernel, dim_);
  }

  /// If it is set, the lists are unfinished.
  [[nodiscard]] const std::optional<refusal>& refused() const { return refused_; }
  [[nodiscard]] double direct_share() const { return near_entries_ / problem_.points.entries(); }
  [[nodiscard]] const smooth_problem& problem() const { return problem_; }
  [[nodiscard]] const error_budget& budget() const { return budget_; }
  [[nodiscard]] const box_tree& tree() const { return tree_; }
  [[nodiscard]] std::size_t order() const { return order_; }
  [[nodiscard]] const std::vector<level_lists>& levels() const { return levels_; }

  /// The sums over all far images, between the boxes at the top.
  [[nodiscard]] const std::vector<image_list>& images() const { return images_; }

  /// Near pairs are then listed once for both directions.
  [[nodiscard]] bool is_symmetric() const { return is_symmetric_; }

  [[nodiscard]] double entries(std::size_t depth, box_pair pair) const {
    return as_double(tree_.level(depth)[pair.target].on(side::target).size()) *
           as_double(tree_.level(depth)[pair.source].on(side::source).size());
  }

  [[nodiscard]] expansion_costs costs() const { return {*problem_.kernel, dim_, order_}; }
  [[nodiscard]] double near_cycles() const { return near_cycles_; }
  [[nodiscard]] double listed_pairs() const { return pairs_; }
  [[nodiscard]] double far_pairs() const { return far_pairs_; }

  /// Those of the tree, the lists and the sorted vectors.
  [[nodiscard]] double bytes() const {
    const matrix_layout& layout = problem_.kernel->layout();
    const double targets = as_double(problem_.points.targets.size() * layout.rows);
    const double sources = as_double(problem_.points.sources.size() * layout.columns);
    const double vectors = targets + sources + as_double(problem_.threads - 1) * std::max(targets, sources);
    return as_double(tree_.memory_bytes()) + pairs_ * sizeof(box_pair) +
           vectors * as_double(problem_.kernel->parts_of_a_value() * sizeof(double));
  }

  /// It is set if the proxies of one direction serve the others, turned.
  [[nodiscard]] const std::optional<kernel_symmetry>& turns() const { return turns_; }

  /// Whether a box has so much of all the work that its children should share it.
  [[nodiscard]] bool is_heavy(std::size_t depth, const tree_box& box) const {
    const std::size_t count = box.points[0].size() + box.points[1].size();
    return depth < 3 && problem_.threads > 1 && count > 4096 &&
           4 * problem_.threads * count > problem_.points.targets.size() + problem_.points.sources.size();
  }

  /// Hands over the tree, after which nothing but the problem may be asked for.
  box_tree take_tree() { return std::move(tree_); }

  /// Hands over the lists of a level, which it then no longer has.
  level_lists take(std::size_t depth) { return std::move(levels_[depth]); }

 private:
  using offset_map = std::map<lattice_vector, std::vector<box_pair>>;

  /// The boxes are about as wide as the shortest period. They tile the cell, and cover the points on its free axes.
  static top_grid top_of(const periodic_cell& cell, const point_sets& points) {
    top_grid top = box_tree::cube_around(points);
    for (std::size_t d = 0; d < cell.dim(); ++d) {
      const double upper = std::max(points.targets.bounds(d).upper, points.sources.bounds(d).upper);
      const double extent = cell.is_periodic(d) ? cell.period(d) : upper - top.lower[d];
      const double boxes = std::min(extent / cell.shortest(), 1e15);
      top.counts[d] = std::max(1LL, std::llround(cell.is_periodic(d) ? boxes : std::ceil(boxes)));
      top.widths[d] = cell.is_periodic(d) ? extent / static_cast<double>(top.counts[d]) : cell.shortest();
      if (cell.is_periodic(d)) top.lower[d] = -extent / 2;
    }
    return top;
  }

  /// A kernel that is smooth or zero where the leaves touch has no near field to balance, and keeps the smallest root.
  /// For others it refines the guess of the order.
  top_grid choose_root() {
    constexpr std::size_t least_points = 4096;
    const point_sets& points = problem_.points;
    top_grid top = box_tree::cube_around(points);
    if (dim_ == greatest_dim || std::min(points.targets.size(), points.sources.size()) < least_points ||
        top.widths[0] < 1e-100 || top.widths[0] > 1e100)
      return top;
    std::vector<double> occupancy = sampled_occupancy(points.targets, top);
    if (!is_symmetric_) {
      const std::vector<double> of_sources = sampled_occupancy(points.sources, top);
      occupancy.resize(std::min(occupancy.size(), of_sources.size()));
      for (std::size_t k = 0; k < occupancy.size(); ++k) occupancy[k] = std::sqrt(occupancy[k] * of_sources[k]);
    }
    const auto choose = [&] {
      return root_scale_for(occupancy, {entry_cycles_, pair_cycles(), costs().box_cycles(true)});
    };
    position widths = top.widths;
    for (const std::size_t level = choose().first; double& width : widths)
      width = std::ldexp(width, -static_cast<int>(level));
    order_estimator estimator(*problem_.kernel, dim_, budget_);
    if (estimator(widths, {}).holds_at(order_) || estimator(widths, {2}).is_zero) return top;
    order_ = estimator(widths, {2}).order_needed(order_ + 2).value_or(order_ + 2);
    const double scale = choose().second;
    for (double& width : top.widths) width *= scale;
    return top;
  }

  /// M2L for a pair of boxes, with its share of the plan.
  [[nodiscard]] double pair_cycles() const {
    return costs().m2l_cycles() + fmm_tuning::listed_pair / budget_.applications;
  }

  /// The order that the nearest far blocks need on any level. Where that is much more than a singularity would, the
  /// level's blocks are better cut. In four dimensions only a kernel that is smooth everywhere can pay, and any other
  /// gets zero.
  std::size_t choose_order(order_estimator& estimator, std::size_t usual, index_range depths) const {
    const std::size_t dim = dim_;
    const auto affordable =
        std::min(greatest_order, static_cast<std::size_t>(std::pow(fmm_tuning::most_nodes, 1 / as_double(dim))));
    for (std::size_t depth = 0; dim == greatest_dim; ++depth) {
      if (const auto order = estimator(tree_.widths(depth), {}).order_needed(affordable)) return *order;
      if (depth == 2) return 0;
    }
    std::size_t order = 0;
    for (std::size_t depth = depths.begin; depth < depths.end; ++depth) {
      for (std::size_t k = 0; k < 2 * dim; ++k) {
        lattice_vector offset{};
        offset[k / 2] = k % 2 == 0 ? 2 : -2;
        order = std::max(
            order, estimator(tree_.widths(depth), offset).order_needed(std::min(affordable, usual + 2)).value_or(0));
      }
    }
    return std::min(affordable, (order > 0 ? std::max<std::size_t>(order, 3) : usual) + (budget_.failures + 1) / 2);
  }

  /// The lists show how many entries each level holds and which offsets occur, and so may do with a lower order.
  void refine_order(order_estimator& estimator) {
    const auto far_levels =
        static_cast<double>(std::ranges::count_if(levels_, [](const level_lists& each) { return !each.far.empty(); }));
    if (far_levels == 0) return;
    for (std::size_t depth = 0; depth < levels_.size(); ++depth) {
      budget_.far_shares[tree_.widths(depth)[0]] =
          far_levels * std::max(levels_[depth].far_entries, 1.0) / problem_.points.entries();
    }
    estimator.change_budget(budget_);
    std::size_t order = 3;
    for (std::size_t depth = 0; depth < levels_.size(); ++depth) {
      for (const pair_list& list : levels_[depth].far)
        order = std::max(order, estimator(tree_.widths(depth), list.offset).order_needed(order_).value_or(order_));
    }
    if (budget_.failures == 0) order_ = std::min(order_, order);
    for (std::size_t depth = 0; depth < levels_.size(); ++depth) {
      for (pair_list& list : levels_[depth].far) {
        const offset_estimate& estimate = estimator(tree_.widths(depth), list.offset);
        list.allowed_error = estimate.allowed_in_skeleton;
        list.error = estimate.errors[order_];
      }
    }
  }

  /// Returns the level at which the fullest boxes hold fewer than so many points. Their entries may be the
  /// largest.
  std::size_t follow_densest(double count, bool is_free_space) {
    const auto size = [](const tree_box& box) { return as_double(box.points[0].size() + box.points[1].size()) / 2; };
    index_range boxes{0, tree_.level(0).size()};
    for (std::size_t depth = 0;; ++depth) {
      const std::span candidates = std::span(tree_.level(depth)).subspan(boxes.begin, boxes.size());
      const auto id =
          static_cast<std::uint32_t>(&*std::ranges::max_element(candidates, {}, size) - tree_.level(depth).data());
      // No box has a larger share of the points, and its far blocks reach up to 6^d others. Four levels are usual.
      const double share = size(tree_.level(depth)[id]) /
                           as_double(std::min(problem_.points.targets.size(), problem_.points.sources.size()));
      if (is_free_space)
        budget_.far_shares[tree_.widths(depth)[0]] = 4 * std::min(1.0, share * std::pow(6.0, as_double(dim_) - 0.7));
      if (size(tree_.level(depth)[id]) < count || !tree_.can_split(depth)) {
        for (const tree_box& box : is_free_space && !budget_.is_absolute
                                       ? candidates.first(std::min<std::size_t>(8, candidates.size()))
                                       : candidates.first(0))
          raise_largest(box);
        return depth;
      }
      tree_.split(depth, {id}, 1);
      boxes = tree_.level(depth)[id].children;
    }
  }

  void raise_largest(const tree_box& box) {
    const auto some = [&](side which) {
      return tree_.points(which).part({box.on(which).begin, std::min(box.on(which).end, box.on(which).begin + 256)});
    };
    if (box.points[0].size() == 0 || box.points[1].size() == 0) return;
    const double largest = magnitude_of(*problem_.kernel, some(side::target), some(side::source)).largest;
    budget_.sizes.largest = std::max(budget_.sizes.largest, largest);
  }

  /// Pairs at the top whose offsets differ by whole periods share their images.
  void list_images(const periodic_kernel& lattice, const error_budget& budget, offset_map& pending) {
    const std::vector<tree_box>& boxes = tree_.level(0);
    const top_grid& top = tree_.top();
    offset_map residues;
    for (std::uint32_t a = 0; a < boxes.size(); ++a) {
      for (std::uint32_t b = 0; b < boxes.size(); ++b) {
        lattice_vector offset{};
        for (std::size_t d = 0; d < tree_.dim(); ++d) {
          const std::int64_t count = top.counts[d];
          offset[d] = boxes[a].cell[d] - boxes[b].cell[d];
          if (lattice.cell().is_periodic(d)) offset[d] = (offset[d] + count + count / 2) % count - count / 2;
        }
        if (entries(0, {a, b}) > 0) residues[offset].push_back({a, b});
      }
      if (std::max(residues.size(), boxes.size()) <= fmm_tuning::most_offsets) continue;
      refused_ = refusal{cause::past_limit, "the points reach over too many of the shortest periods"};
      return;
    }
    for (const auto& [residue, pairs] : residues) {
      region differences{tree_.dim()};
      for (std::size_t d = 0; d < tree_.dim(); ++d) {
        const auto steps = static_cast<double>(residue[d]);
        differences.axes[d] = {(steps - 1) * top.widths[d], (steps + 1) * top.widths[d]};
      }
      // The differences span two boxes, on which a series needs some more terms.
      const periodic_kernel::image_split images = lattice.split(differences, std::min(greatest_order, order_ + 5));
      for (const lattice_vector& steps : images.near) {
        lattice_vector offset = residue;
        for (std::size_t d = 0; d < tree_.dim(); ++d) offset[d] += steps[d] * top.counts[d];
        pending[offset] = pairs;
      }
      if (images.far) images_.push_back({images.far, {{{}, budget.allowed_in_skeleton(0) / 4}, pairs, 1}});
    }
  }

  /// Sorts the pairs of a level into its lists, and returns those of the next.
  offset_map settle(std::size_t depth, offset_map& pending, order_estimator& estimator) {
    const double worth_far = (costs().m2l_cycles() - fmm_tuning::gathered_box) / entry_cycles_;
    const double worth_cutting = tree_.can_split(depth) ? fmm_tuning::gain_to_cut * pair_cycles() / entry_cycles_
                                                        : std::numeric_limits<double>::infinity();
    // These are read for every pair, so they are kept apart from the boxes, where they fit in the cache.
    std::array<std::vector<float>, 2> counts;
    for (const tree_box& box : tree_.level(depth)) {
      for (std::size_t s = 0; s < 2; ++s) counts[s].push_back(static_cast<float>(box.points[s].size()));
    }
    const auto entries_of = [&](box_pair pair) { return double{counts[0][pair.target]} * counts[1][pair.source]; };

    std::vector<bool> may_be_cut(tree_.level(depth).size());
    for (const auto& [offset, pairs] : pending) {
      const offset_estimate& estimate = estimator(tree_.widths(depth), offset);
      if (estimate.is_zero || estimate.holds_at(order_)) continue;
      for (const box_pair pair : pairs) {
        if (entries_of(pair) > 2 * worth_cutting) may_be_cut[pair.target] = may_be_cut[pair.source] = true;
      }
    }
    std::vector<std::uint32_t> ids;
    for (std::uint32_t id = 0; id < may_be_cut.size(); ++id) {
      if (may_be_cut[id]) ids.push_back(id);
    }
    tree_.split(depth, ids, problem_.threads);

    offset_map next;
    level_lists& lists = levels_.emplace_back();
    std::vector<std::uint8_t> is_far(2 * counts[0].size());
    for (auto& [offset, pairs] : pending) {
      const offset_estimate& estimate = estimator(tree_.widths(depth), offset);
      if (estimate.is_zero) continue;
      const bool is_smooth = estimate.holds_at(order_);
      pair_list near{{offset}};
      pair_list far{{offset, estimate.allowed_in_skeleton, is_smooth ? estimate.errors[order_] : 0}};
      std::vector<box_pair> to_cut;
      const auto children = [&](box_pair pair) {
        return as_double(tree_.level(depth)[pair.target].children.size() *
                         tree_.level(depth)[pair.source].children.size());
      };
      std::size_t far_count = 0;
      for (const box_pair pair : pairs) {
        const double count = entries_of(pair);
        if (is_smooth && count > worth_far) {
          pairs[far_count++] = pair;
          far.entries += count;
          is_far[2 * std::size_t{pair.target}] = is_far[2 * std::size_t{pair.source} + 1] = 1;
        } else if (!is_smooth && count > worth_cutting * std::max(2.0, children(pair))) {
          to_cut.push_back(pair);
        } else {
          if (!is_symmetric_ || offset >= lattice_vector{}) near.pairs.push_back(pair);
          near_entries_ += count;
          near_cycles_ += count * entry_cycles_ + fmm_tuning::gathered_box;
        }
      }
      far.pairs = std::move(pairs);
      far.pairs.resize(far_count);
      if (2 * far_count < far.pairs.capacity()) far.pairs.shrink_to_fit();
      lists.far_entries += far.entries;
      far_pairs_ += as_double(far_count);
      cut(depth, offset, to_cut, next);
      if (!near.pairs.empty()) lists.near.push_back(std::move(near));
      if (!far.pairs.empty()) lists.far.push_back(std::move(far));
    }
    lists.far_boxes = static_cast<double>(std::ranges::count(is_far, 1)) / 2;
    return next;
  }

  void cut(std::size_t depth, const lattice_vector& offset, const std::vector<box_pair>& pairs, offset_map& next) {
    constexpr std::size_t octants = 1U << greatest_dim;
    std::array<std::vector<box_pair>*, octants * octants> lists{};
    // The octant of each child that has points on a side, and its number.
    using child_list = std::array<std::pair<std::size_t, std::uint32_t>, octants>;
    const auto list_children = [&](box_pair pair, side which, child_list& found) {
      const index_range children = tree_.level(depth)[pair.on(which)].children;
      std::size_t count = 0;
      for (auto id = static_cast<std::uint32_t>(children.begin); id < children.end; ++id) {
        const tree_box& child = tree_.level(depth + 1)[id];
        if (child.on(which).size() > 0) found[count++] = {child.octant(), id};
      }
      return std::span(found).first(count);
    };
    std::array<child_list, 2> found;
    for (const box_pair pair : pairs) {
      const std::span sources = list_children(pair, side::source, found[1]);
      for (const auto& [first, a] : list_children(pair, side::target, found[0])) {
        for (const auto& [second, b] : sources) {
          std::vector<box_pair>*& list = lists[first * octants + second];
          if (list == nullptr) {
            lattice_vector finer{};
            for (std::size_t d = 0; d < greatest_dim; ++d)
              finer[d] = 2 * offset[d] + static_cast<std::int64_t>(first >> d & 1U) -
                         static_cast<std::int64_t>(second >> d & 1U);
            list = &next[finer];
          }
          list->push_back({a, b});
        }
        pairs_ += as_double(sources.size());
      }
    }
    require_memory("planning the boxes", bytes(), problem_.memory_limit);
  }

  void split_heavy(std::size_t depth) {
    std::vector<std::uint32_t> ids;
    for (std::uint32_t id = 0; id < tree_.level(depth).size() && tree_.can_split(depth); ++id) {
      if (is_heavy(depth, tree_.level(depth)[id])) ids.push_back(id);
    }
    tree_.split(depth, ids, problem_.threads);
  }

  smooth_problem problem_;
  error_budget budget_;
  std::size_t dim_;
  bool is_symmetric_;
  double entry_cycles_;  ///< of a near block
  std::size_t order_;    ///< a guess, until the tree is there
  box_tree tree_;
  std::optional<kernel_symmetry> turns_;
  std::vector<level_lists> levels_;
  std::vector<image_list> images_;
  double near_cycles_ = 0;
  double pairs_ = 0;
  double far_pairs_ = 0;
  double near_entries_ = 0;
  std::optional<refusal> refused_;
};

}  // namespace swallowtail::detail
