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
#include <swallowtail/core/cost/price.hpp>
#include <swallowtail/core/kernel/periodic_kernel.hpp>
#include <swallowtail/core/method/fmm/order_estimate.hpp>
#include <swallowtail/support/memory.hpp>
#include <swallowtail/support/outcome.hpp>

namespace swallowtail::detail {

struct box_pair {
  std::uint32_t target;
  std::uint32_t source;

  [[nodiscard]] std::uint32_t on(side which) const { return which == side::target ? target : source; }
};

/// Of a target box from a source box, or from an image of that.
struct far_offset {
  lattice_vector offset{};
  double allowed_error = 0;  ///< for the error of a skeleton
  double error = 0;          ///< that interpolation alone is likely to make
};

/// The pairs of a level at one offset.
struct pair_list : far_offset {
  std::vector<box_pair> pairs{};
};

/// Pairs at the top, and the sum over their far images in the coordinates of each box.
struct image_list {
  kernel_pointer kernel;
  pair_list list;
};

struct level_lists {
  std::vector<pair_list> near;
  std::vector<pair_list> far;
};

/// The lists of a fast multipole method, by a dual traversal. A pair of boxes is far if the kernel is smooth on it, and
/// else both boxes are cut, for as long as either pays. So boxes meet only others of their own level, however the
/// points cluster. It stops with a refusal if the kernel is smooth on too few blocks.
class interactions {
 public:
  interactions(const smooth_problem& problem, const error_budget& budget, const periodic_kernel* lattice)
      : problem_(problem),
        budget_(budget),
        tree_(problem.points, lattice != nullptr ? top_of(lattice->cell()) : box_tree::cube_around(problem.points)),
        is_symmetric_(tree_.has_one_set() && problem.kernel->has_mirror()) {
    if (!tree_.can_split(0) || !std::isfinite(tree_.widths(0)[0])) {
      refused_ = refusal{cause::unprofitable, "the points lie too close together, or too far apart, for an octree"};
      return;
    }
    const std::size_t usual = fmm_tuning::usual_order(budget.tolerance);
    const std::size_t deepest =
        follow_densest(3 * std::pow(as_double(usual), as_double(tree_.dim() - 1)) + 30, lattice == nullptr);
    order_estimator estimator(*problem.kernel, tree_.dim(), budget_);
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

  [[nodiscard]] double nodes() const { return std::pow(as_double(order_), as_double(tree_.dim())); }

  /// A fit to the skeletons of 1 / r and exp(-r), which are far fewer than the nodes in two and three dimensions.
  [[nodiscard]] double expected_rank() const {
    const bool is_reduced = (tree_.dim() == 2 || tree_.dim() == 3) && nodes() <= fmm_tuning::most_nodes_to_reduce;
    return is_reduced ? std::min(nodes(), (tree_.dim() == 2 ? 2 : 1.5) * nodes() / as_double(order_)) : nodes();
  }

  /// Whether each direction has proxies of its own.
  [[nodiscard]] bool is_directional() const { return expected_rank() < nodes(); }

  /// In three dimensions it pays to leave out the corner of a tensor.
  [[nodiscard]] bool keeps_a_ball() const { return is_directional() && tree_.dim() == 3; }

  /// Whether the proxies of one direction serve the others, turned.
  [[nodiscard]] bool turns() const {
    const auto widths = std::span(tree_.top().widths).first(tree_.dim());
    return is_directional() && problem_.kernel->is_isotropic() && std::ranges::min(widths) == std::ranges::max(widths);
  }

  [[nodiscard]] price estimate() const {
    const double points = as_double(problem_.points.targets.size() + problem_.points.sources.size());
    const double cones = is_directional() ? 2 * as_double(tree_.dim()) : 0;
    const double exchanges = turns() ? cones / 2 : cones;
    const double copies = turns() && problem_.kernel->depends_on() == dependence::distance ? cones : 1;  // of a matrix
    const double used_terms = tree_.dim() == 3 ? 0.62 : 1;  // those in a ball
    const double components = as_double(problem_.kernel->layout().rows + problem_.kernel->layout().columns) / 2;
    price result{cycles_ + components * points * cost::chebyshev_point(nodes()), bytes(),
                 cost::sorting_plan(points * as_double(tree_.levels()))};
    double proxies = 0;  // of the fullest level
    for (std::size_t depth = 0; depth < levels_.size(); ++depth) {
      if (levels_[depth].far.empty()) continue;
      const double boxes = as_double(tree_.level(depth).size());
      result.cycles += as_double(levels_[depth].far.size()) / copies * expected_rank() * expected_rank() *
                           problem_.kernel->cycles() +
                       2 * components * exchanges * boxes * cost::m2l(used_terms * nodes(), expected_rank(), 1);
      result.bytes +=
          2 * (components * boxes + (turns() ? 1 : cones) * used_terms * expected_rank()) * nodes() * sizeof(double);
      proxies = std::max(proxies, 2 * components * boxes * std::max(cones, 1.0) * expected_rank());
      result.planning +=
          (turns() ? 2 : std::max(cones, 1.0)) * cost::m2l_plan(nodes(), expected_rank(), problem_.kernel->cycles());
    }
    // While the plan is made there are no vectors, but each thread holds a decomposition that may be growing.
    const double decompositions = is_directional() && proxies > 0 ? as_double(problem_.threads) : 0;
    result.bytes += std::max(proxies, decompositions * (3 * expected_rank() + 256) * nodes()) * sizeof(double);
    return result;
  }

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

  static top_grid top_of(const periodic_cell& cell) {
    top_grid top{{}, cell.widths, cell.boxes};
    for (std::size_t d = 0; d < cell.dim; ++d) top.lower[d] = -cell.periods[d] / 2;
    return top;
  }

  [[nodiscard]] double bytes() const {
    const double vectors = as_double(problem_.points.targets.size() + problem_.points.sources.size()) * sizeof(double);
    return as_double(tree_.memory_bytes()) + 2 * pairs_ * sizeof(box_pair) +
           vectors * as_double(problem_.threads + 1) / 2;
  }

  /// The order that the nearest far blocks need on any level. Where that is much more than a singularity would, the
  /// level's blocks are better cut. In four dimensions only a kernel that is smooth everywhere can pay, and any other
  /// gets zero.
  std::size_t choose_order(order_estimator& estimator, std::size_t usual, index_range depths) const {
    const std::size_t dim = tree_.dim();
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

  /// Returns the level at which the fullest boxes hold fewer than so many points. Their entries may be the
  /// largest.
  std::size_t follow_densest(double count, bool raises_largest) {
    const auto size = [](const tree_box& box) { return as_double(box.points[0].size() + box.points[1].size()) / 2; };
    index_range boxes{0, tree_.level(0).size()};
    for (std::size_t depth = 0;; ++depth) {
      const std::span candidates = std::span(tree_.level(depth)).subspan(boxes.begin, boxes.size());
      const auto id =
          static_cast<std::uint32_t>(&*std::ranges::max_element(candidates, {}, size) - tree_.level(depth).data());
      if (size(tree_.level(depth)[id]) < count || !tree_.can_split(depth)) {
        for (const tree_box& box :
             raises_largest ? candidates.first(std::min<std::size_t>(8, candidates.size())) : candidates.first(0))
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

  void list_images(const periodic_kernel& lattice, const error_budget& budget, offset_map& pending) {
    const std::vector<tree_box>& boxes = tree_.level(0);
    offset_map residues;
    for (std::uint32_t a = 0; a < boxes.size(); ++a) {
      for (std::uint32_t b = 0; b < boxes.size(); ++b) {
        lattice_vector offset{};
        std::ranges::transform(boxes[a].cell, boxes[b].cell, offset.begin(), std::minus<>());
        if (entries(0, {a, b}) > 0) residues[lattice.cell().residue(offset)].push_back({a, b});
      }
    }
    for (const auto& [residue, pairs] : residues) {
      for (const lattice_vector& offset : lattice.near_images(residue)) pending[offset] = pairs;
      images_.push_back({lattice.far_images(residue), {{{}, budget.allowed_in_skeleton(0) / 4}, pairs}});
    }
  }

  /// The cycles of an entry of a near block. A fit of a function of the distance has about 16 instructions.
  [[nodiscard]] double entry_cycles() const {
    const kernel_matrix& kernel = *problem_.kernel;
    const double fitted = cost::entry(16 * as_double(kernel.parts()), kernel.parts());
    return (kernel.depends_on() == dependence::distance && kernel.is_plain() ? std::min(fitted, kernel.cycles())
                                                                             : kernel.cycles()) *
           (is_symmetric_ ? cost::symmetric_share : 1);
  }

  /// Sorts the pairs of a level into its lists, and returns those of the next.
  offset_map settle(std::size_t depth, offset_map& pending, order_estimator& estimator) {
    const double far_cycles = cost::m2l(expected_rank(), expected_rank(), problem_.kernel->products());
    const double worth_far = far_cycles / entry_cycles();
    const double worth_cutting =
        tree_.can_split(depth) ? fmm_tuning::gain_to_cut * worth_far : std::numeric_limits<double>::infinity();

    std::vector<bool> may_be_cut(tree_.level(depth).size());
    for (const auto& [offset, pairs] : pending) {
      const offset_estimate& estimate = estimator(tree_.widths(depth), offset);
      for (const box_pair pair : pairs) {
        if (estimate.is_zero || estimate.holds_at(order_)) break;
        if (entries(depth, pair) > 2 * worth_cutting) may_be_cut[pair.target] = may_be_cut[pair.source] = true;
      }
    }
    std::vector<std::uint32_t> ids;
    for (std::uint32_t id = 0; id < may_be_cut.size(); ++id) {
      if (may_be_cut[id]) ids.push_back(id);
    }
    tree_.split(depth, ids, problem_.threads);

    offset_map next;
    level_lists& lists = levels_.emplace_back();
    for (auto& [offset, pairs] : pending) {
      const offset_estimate& estimate = estimator(tree_.widths(depth), offset);
      if (estimate.is_zero) continue;
      const bool is_smooth = estimate.holds_at(order_);
      pair_list near{{offset}};
      pair_list far{{offset, estimate.allowed_in_skeleton, is_smooth ? estimate.errors[order_] : 0}};
      std::vector<box_pair> to_cut;
      for (const box_pair pair : pairs) {
        const double count = entries(depth, pair);
        const double children = as_double(tree_.level(depth)[pair.target].children.size() *
                                          tree_.level(depth)[pair.source].children.size());
        if (is_smooth && count > worth_far) {
          far.pairs.push_back(pair);
          cycles_ += far_cycles;
        } else if (!is_smooth && count > worth_cutting * std::max(2.0, children)) {
          to_cut.push_back(pair);
        } else {
          if (!is_symmetric_ || offset >= lattice_vector{}) near.pairs.push_back(pair);
          near_entries_ += count;
          cycles_ += count * entry_cycles() + cycles_for::permuted_value;
        }
      }
      pairs = {};
      cut(depth, offset, to_cut, next);
      if (!near.pairs.empty()) lists.near.push_back(std::move(near));
      if (!far.pairs.empty()) lists.far.push_back(std::move(far));
    }
    return next;
  }

  void cut(std::size_t depth, const lattice_vector& offset, const std::vector<box_pair>& pairs, offset_map& next) {
    constexpr std::size_t octants = 1U << greatest_dim;
    std::array<std::vector<box_pair>*, octants * octants> lists{};
    for (const box_pair pair : pairs) {
      const std::vector<tree_box>& below = tree_.level(depth + 1);
      const index_range as = tree_.level(depth)[pair.target].children;
      const index_range bs = tree_.level(depth)[pair.source].children;
      for (auto a = static_cast<std::uint32_t>(as.begin); a < as.end; ++a) {
        for (auto b = static_cast<std::uint32_t>(bs.begin); b < bs.end; ++b) {
          if (entries(depth + 1, {a, b}) == 0) continue;
          std::vector<box_pair>*& list = lists[below[a].octant() * octants + below[b].octant()];
          if (list == nullptr) {
            lattice_vector finer{};
            for (std::size_t d = 0; d < greatest_dim; ++d)
              finer[d] = 2 * offset[d] + (below[a].cell[d] & 1) - (below[b].cell[d] & 1);
            list = &next[finer];
          }
          list->push_back({a, b});
        }
      }
      pairs_ += as_double(as.size() * bs.size());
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
  box_tree tree_;
  bool is_symmetric_;
  std::size_t order_ = 0;
  std::vector<level_lists> levels_;
  std::vector<image_list> images_;
  double cycles_ = 0;
  double pairs_ = 0;
  double near_entries_ = 0;
  std::optional<refusal> refused_;
};

}  // namespace swallowtail::detail
