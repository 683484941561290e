#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/radial_fit.hpp>
#include <swallowtail/core/kernel/tiles.hpp>
#include <swallowtail/core/maps/private_sums.hpp>
#include <swallowtail/core/method/fmm/interactions.hpp>

namespace swallowtail::detail {

/// The near field of the FMM, which is summed entry by entry. The neighbours of a box are gathered into one list, which
/// fills the SIMD batches however small the boxes are.
class p2p_operator {
 public:
  p2p_operator(const interactions& lists, const error_budget& budget)
      : is_symmetric_(lists.is_symmetric()), dim_(lists.tree().dim()) {
    for (std::size_t depth = 0; depth < lists.levels().size(); ++depth) {
      if (!lists.levels()[depth].near.empty()) add_level(lists, depth, budget);
    }
  }

  [[nodiscard]] double entries() const { return entries_; }
  [[nodiscard]] double cycles() const { return cycles_; }
  [[nodiscard]] bool is_fitted() const {
    return std::ranges::all_of(levels_, [](const level_kernel& each) { return each.fit != nullptr; });
  }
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

  void apply(const box_tree& tree, side output, planes<const double> in, planes<double> sums, std::size_t threads,
             buffer<double>& spare, const progress_span& progress) const {
    constexpr std::size_t run = 4;
    with_private_sums(sums, threads, spare, [&](std::size_t share, planes<double> own, bool may_report) {
      pass work{tree, output, in, own, buffer<double>((dim_ + 2 * (in.components + sums.components)) * capacity)};
      for (std::size_t first = share * run; first < groups_.size(); first += threads * run) {
        for (std::size_t g = first; g < std::min(groups_.size(), first + run); ++g) apply_group(groups_[g], work);
        if (may_report) progress.report(as_double(first) / as_double(groups_.size()));
      }
    });
  }

 private:
  /// A list has at most so many points. With their weights and sums they take 20 kB, and stay in the L1 cache.
  static constexpr std::size_t capacity = 512;

  struct level_kernel {
    kernel_pointer kernel;
    const radial_fit* fit;
  };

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

  struct pass {
    const box_tree& tree;
    side output;
    planes<const double> in;
    planes<double> sums;
    buffer<double> room;
  };

  /// Points with their weights and sums, both padded with zeros.
  struct point_batch {
    point_view points;
    planes<double> weights;
    planes<double> sums;
  };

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
    const auto fit = radial_fit::of(*exact, dim_, farthest, budget.for_boxes(dim_, widths).plain(), budget.sizes.rms);
    levels_.push_back({fit ? fit : exact, fit.get()});
    if (fit ? !fit->is_finite_at_zero() : !std::isfinite(bounds_at(*exact, box_around(dim_, {}, reach)).largest()))
      is_known_finite_ = false;
  }

  void add_level(const interactions& lists, std::size_t depth, const error_budget& budget) {
    choose_kernel(lists, depth, budget);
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
        cycles_ += lists.entries(depth, pair) * levels_.back().kernel->cycles();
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

  void apply_group(const group& each, pass& work) const {
    auto next_planes = [next = &work.room[dim_ * capacity]](std::size_t components) mutable {
      return planes<double>{std::exchange(next, next + components * capacity), capacity, components};
    };
    const bool own_gives = each.is_mutual || work.output == side::source;
    const bool own_takes = each.is_mutual || work.output == side::target;
    const point_batch own{work.tree.points(side::target).part(each.own), next_planes(work.in.components),
                          next_planes(work.sums.components)};
    point_batch others{
        {work.room.data(), capacity, 0}, next_planes(work.in.components), next_planes(work.sums.components)};
    const auto read = [&](const point_batch& batch, index_range range, std::size_t at, bool gives) {
      for (std::size_t c = 0; c < batch.weights.components; ++c) {
        if (gives) std::copy_n(&work.in.at(c, range.begin), range.size(), &batch.weights.at(c, at));
        std::fill(&batch.weights.at(c, at + range.size() - 1) + 1,
                  &batch.weights.at(c, whole_batches(at + range.size()) - 1) + 1, 0.0);
      }
    };
    const auto clear = [&](const point_batch& batch) {
      for (std::size_t c = 0; c < batch.sums.components; ++c)
        std::fill_n(&batch.sums.at(c, 0), whole_batches(batch.points.count), 0.0);
    };
    const auto write = [&](const point_batch& batch, index_range range, std::size_t at) {
      for (std::size_t c = 0; c < batch.sums.components; ++c)
        microkernels().in_double.add_multiple(&work.sums.at(c, range.begin), &batch.sums.at(c, at), range.size(), 1);
    };
    std::array<index_range, capacity> gathered;
    std::size_t ranges = 0;
    const auto flush = [&] {
      if (own_gives) clear(others);
      multiply(each, own_gives ? others : own, own_gives ? own : others, work.output);
      for (std::size_t k = 0, at = 0; own_gives && k < ranges; at += gathered[k++].size())
        write(others, gathered[k], at);
      ranges = others.points.count = 0;
    };

    read(own, each.own, 0, own_gives);
    clear(own);
    const point_view sources = work.tree.points(side::source);
    for (const neighbour& other : neighbours_of(each)) {
      for (std::size_t first = other.points.begin; first < other.points.end;) {
        const std::size_t at = others.points.count;
        const index_range some = gathered[ranges++] = {first, std::min(other.points.end, first + capacity - at)};
        for (std::size_t d = 0; d < dim_; ++d) {
          double* const to = &work.room[d * capacity + at];
          std::copy_n(sources.data + d * sources.stride + first, some.size(), to);
          for (std::size_t i = 0; other.image > 0 && i < some.size(); ++i) to[i] += shifts_[other.image][d];
        }
        read(others, some, at, own_takes);
        others.points.count += some.size();
        first = some.end;
        if (others.points.count == capacity) flush();
      }
    }
    if (ranges > 0) flush();
    if (own_takes) write(own, each.own, 0);
  }

  void multiply(const group& each, const point_batch& rows, const point_batch& columns, side output) const {
    const level_kernel& level = levels_[each.level];
    if (level.fit != nullptr && rows.sums.components == 1) {
      return level.fit->add_product(
          rows.points, columns.points,
          {columns.weights.data, rows.sums.data, each.is_mutual ? rows.weights.data : nullptr, columns.sums.data});
    }
    for_each_tile({*level.kernel, output, output}, rows.points, columns.points,
                  std::array{index_range{0, columns.points.count}}, [&](const filled_tile& tile) {
                    if (!each.is_mutual) return tile.add_product(columns.weights.read_only(), rows.sums);
                    tile.add_with_mirror(columns.weights.read_only(), rows.sums, rows.weights.read_only(),
                                         columns.sums);
                  });
  }

  bool is_symmetric_;
  std::size_t dim_;
  std::vector<level_kernel> levels_;
  std::vector<position> shifts_{position{}};
  std::vector<neighbour> neighbours_;
  std::vector<group> groups_;
  double entries_ = 0;
  double cycles_ = 0;
  bool is_known_finite_ = true;
};

}  // namespace swallowtail::detail
