#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/near_pass.hpp>
#include <swallowtail/core/maps/private_sums.hpp>
#include <swallowtail/core/method/fmm/interactions.hpp>

namespace swallowtail::detail {

/// The near field of the FMM, which is summed entry by entry.
class p2p_operator {
 public:
  p2p_operator(const interactions& lists, const error_budget& budget)
      : is_symmetric_(lists.is_symmetric()), dim_(lists.tree().dim()) {
    for (std::size_t depth = 0; depth < lists.levels().size(); ++depth) {
      if (!lists.levels()[depth].near.empty()) add_level(lists, depth, budget);
    }
    is_in_float_ = budget.allows_float && !levels_.empty() && lists.images().empty() &&
                   std::ranges::all_of(levels_, &near_kernel::holds_in_float) && has_float_gaps(lists.tree());
    if (is_in_float_) cycles_ /= 2;
  }

  [[nodiscard]] double entries() const { return entries_; }
  [[nodiscard]] double cycles() const { return cycles_; }
  [[nodiscard]] bool is_fitted() const {
    return std::ranges::all_of(levels_, [](const near_kernel& each) { return each.fit() != nullptr; });
  }
  [[nodiscard]] bool is_in_float() const { return is_in_float_; }
  [[nodiscard]] std::size_t memory_bytes() const { return bytes_of(groups_) + bytes_of(neighbours_); }

  /// Whether the formula shows that all entries are finite, so that they need not be looked at.
  [[nodiscard]] bool is_known_finite() const { return is_known_finite_; }

  /// Calls visit(targets, sources) for each block.
  template <std::invocable<index_range, index_range> Visit>
  void for_each_block(const Visit& visit) const {
    for (const group& each : groups_) {
      for (const neighbour& other : neighbours_of(each)) {
        visit(each.own, other.points);
        if (each.is_mutual) visit(other.points, each.own);
      }
    }
  }

  /// Sets the sums. Powers of a small distance may overflow a float where the entries do not, and then it starts again.
  void apply(const box_tree& tree, side output, planes<const double> in, planes<double> sums, std::size_t threads,
             buffer<double>& spare, const progress_span& progress) const {
    const auto apply_in = [&]<class Real>(std::type_identity<Real> /*precision*/, const progress_span& part) {
      constexpr std::size_t run = 4;
      parallel_clear(sums.data, sums.stride * sums.components, threads);
      with_private_sums(sums, threads, spare, [&](std::size_t share, planes<double> own, bool may_report) {
        near_pass<Real> work(dim_, output, in, own);
        for (std::size_t first = share * run; first < groups_.size(); first += threads * run) {
          for (std::size_t g = first; g < std::min(groups_.size(), first + run); ++g)
            apply_group(groups_[g], tree, output, work);
          if (may_report) part.report(as_double(first) / as_double(groups_.size()));
        }
      });
    };
    if (!is_in_float_) return apply_in(std::type_identity<double>{}, progress);
    apply_in(std::type_identity<float>{}, progress);
    if (!microkernels().in_double.all_finite(sums.data, sums.stride * sums.components))
      apply_in(std::type_identity<double>{}, progress.part(1, 1));
  }

 private:
  static constexpr std::size_t capacity = near_pass<double>::capacity;

  struct neighbour {
    index_range points;
    std::uint32_t image;  ///< its place in `shifts_`
  };

  struct group {
    index_range own;
    index_range neighbours;
    std::uint32_t level;
    bool is_mutual;  ///< by symmetry, its blocks serve their transposes too
  };

  /// Whether all coordinates are floats, whose differences then keep their relative accuracy in float. None may be so
  /// near zero that the square of a difference could underflow.
  [[nodiscard]] bool has_float_gaps(const box_tree& tree) const {
    const double least = 0x1p-38 * levels_.front().unit();
    for (const side which : {side::target, side::source}) {
      const point_view points = tree.points(which);
      std::size_t misfits = 0;
      for (const double value : std::span(points.data, dim_ * points.count))
        misfits += static_cast<float>(value) != value || (value != 0 && std::abs(value) < least) ? 1 : 0;
      if (misfits > 0 || tree.has_one_set()) return misfits == 0;
    }
    return true;
  }

  [[nodiscard]] std::span<const neighbour> neighbours_of(const group& each) const {
    return std::span(neighbours_).subspan(each.neighbours.begin, each.neighbours.size());
  }

  void choose_kernel(const interactions& lists, std::size_t depth, const error_budget& budget) {
    const kernel_pointer& exact = lists.problem().kernel;
    const position widths = lists.tree().widths(depth);
    position reach{};
    double farthest = 0;
    for (const pair_list& list : lists.levels()[depth].near) {
      position corner{};
      for (std::size_t d = 0; d < dim_; ++d) {
        corner[d] = (1 + 1e-3 + std::abs(static_cast<double>(list.offset[d]))) * widths[d];
        reach[d] = std::max(reach[d], 2 * corner[d]);
      }
      farthest = std::max(farthest, region::length(corner));
    }
    const near_kernel& added =
        levels_.emplace_back(exact, dim_,
                             near_kernel::accuracy{farthest, budget.for_boxes(dim_, widths).plain(), budget.sizes.rms,
                                                   budget.tolerance / budget.relative});
    if (added.fit() != nullptr ? added.is_singular()
                               : !std::isfinite(bounds_at(*exact, box_around(dim_, {}, reach)).largest()))
      is_known_finite_ = false;
  }

  void add_level(const interactions& lists, std::size_t depth, const error_budget& budget) {
    choose_kernel(lists, depth, budget);
    const double entry_cycles = levels_.back().cycles();
    const box_tree& tree = lists.tree();
    const std::vector<tree_box>& boxes = tree.level(depth);
    // Each box lists the neighbours that it only takes from, and those that it also gives to by symmetry.
    std::vector<std::array<std::vector<neighbour>, 2>> found(boxes.size());
    for (const pair_list& list : lists.levels()[depth].near) {
      const bool is_mutual = is_symmetric_ && list.offset != lattice_vector{};
      for (const box_pair pair : list.pairs) {
        position shift{};
        for (std::size_t d = 0; d < dim_; ++d) {
          const std::int64_t cells = boxes[pair.target].cell[d] - boxes[pair.source].cell[d] - list.offset[d];
          // Only a periodic cell has images, and it lies round zero.
          const std::int64_t periods = cells / (tree.top().counts[d] << depth);
          if (periods != 0) shift[d] = static_cast<double>(periods) * -2 * tree.top().lower[d];
        }
        const auto image = static_cast<std::uint32_t>(std::ranges::find(shifts_, shift) - shifts_.begin());
        if (image == shifts_.size()) shifts_.push_back(shift);
        found[pair.target][is_mutual ? 1 : 0].push_back({boxes[pair.source].on(side::source), image});
        entries_ += lists.entries(depth, pair) * (is_mutual ? 2 : 1);
        cycles_ += lists.entries(depth, pair) * entry_cycles;
      }
    }
    for (std::size_t k = 0; k < 2 * boxes.size(); ++k) {
      const std::vector<neighbour> list = joined(std::move(found[k / 2][k % 2]));
      const index_range own = boxes[k / 2].on(side::target);
      for (std::size_t first = own.begin; first < own.end && !list.empty(); first += capacity) {
        groups_.push_back({{first, std::min(own.end, first + capacity)},
                           {neighbours_.size(), neighbours_.size() + list.size()},
                           static_cast<std::uint32_t>(levels_.size() - 1),
                           k % 2 == 1});
      }
      neighbours_.insert(neighbours_.end(), list.begin(), list.end());
    }
  }

  /// The points of siblings are consecutive, so their ranges are joined and copied as one.
  static std::vector<neighbour> joined(std::vector<neighbour> list) {
    std::ranges::sort(list, {}, [](const neighbour& each) { return std::pair(each.image, each.points.begin); });
    std::size_t count = 0;
    for (const neighbour each : list) {
      if (count > 0 && list[count - 1].image == each.image && list[count - 1].points.end == each.points.begin) {
        list[count - 1].points.end = each.points.end;
      } else {
        list[count++] = each;
      }
    }
    list.resize(count);
    return list;
  }

  template <class Real>
  void apply_group(const group& each, const box_tree& tree, side output, near_pass<Real>& work) const {
    work.add(levels_[each.level],
             {tree.points(side::target), each.own, tree.points(side::source), each.is_mutual || output == side::source,
              each.is_mutual || output == side::target},
             [&](const auto& visit) {
               for (const neighbour& other : neighbours_of(each)) visit(other.points, shifts_[other.image]);
             });
  }

  bool is_symmetric_;
  std::size_t dim_;
  bool is_in_float_ = false;
  std::vector<near_kernel> levels_;
  std::vector<position> shifts_{position{}};
  std::vector<neighbour> neighbours_;
  std::vector<group> groups_;
  double entries_ = 0;
  double cycles_ = 0;
  bool is_known_finite_ = true;
};

}  // namespace swallowtail::detail
