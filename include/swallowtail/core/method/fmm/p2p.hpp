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

#include <swallowtail/core/maps/private_sums.hpp>
#include <swallowtail/core/method/fmm/interactions.hpp>
#include <swallowtail/core/method/fmm/near_kernel.hpp>

namespace swallowtail::detail {

/// The near field of the FMM, which is summed entry by entry. The neighbours of a box are gathered into one list, which
/// fills the SIMD batches however small the boxes are.
class p2p_operator {
 public:
  p2p_operator(const interactions& lists, const error_budget& budget)
      : is_symmetric_(lists.is_symmetric()), dim_(lists.tree().dim()), layout_(lists.problem().kernel->layout()) {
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
        pass<Real> work{tree, output, in, own};
        for (std::size_t first = share * run; first < groups_.size(); first += threads * run) {
          for (std::size_t g = first; g < std::min(groups_.size(), first + run); ++g) apply_group(groups_[g], work);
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
  /// A list has at most so many points. With one weight and one sum each they take 20 kB, and stay in the L1 cache.
  static constexpr std::size_t capacity = 512;
  /// Planes have room for a batch past their end, which also keeps them out of each other's way in the cache.
  static constexpr std::size_t pitch = capacity + 16;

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

  template <class Real>
  struct pass {
    const box_tree& tree;
    side output;
    planes<const double> in;
    planes<double> sums;
    buffer<Real> room{};
    buffer<Real> tiles{};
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

  /// Appends some points to a list. If they give, it mixes their weights into its channels.
  template <class Real>
  void read(const pass<Real>& work, const near_kernel& kernel, point_view points, index_range range, bool gives,
            near_points<Real>& list) const {
    const auto copy = microkernels_in<Real>().radial.read;
    for (std::size_t d = 0; d < dim_; ++d)
      copy(&list.axes.at(d, list.count), points.data + d * points.stride + range.begin, range.size(), 1 / kernel.unit(),
           false);
    const std::size_t reals = work.in.components / layout_.on(other(work.output));
    for (std::size_t plane = 0; const channel& mixed : kernel.channels(other(work.output))) {
      for (std::size_t r = 0; r < reals && gives; ++r) {
        Real* const to = &list.weights.at(plane++, list.count);
        if (mixed.empty()) std::fill_n(to, range.size(), Real{0});
        for (bool adds = false; const auto& [component, factor] : mixed)
          copy(to, &work.in.at(component * reals + r, range.begin), range.size(), factor, std::exchange(adds, true));
      }
    }
    list.count += range.size();
  }

  /// Adds the sums of a list, from some place in it on, to those of a range of points.
  template <class Real>
  void write(const pass<Real>& work, const near_kernel& kernel, planes<Real> sums, index_range range) const {
    const auto add = microkernels_in<Real>().radial.write;
    const std::size_t reals = work.sums.components / layout_.on(work.output);
    for (std::size_t plane = 0; const channel& mixed : kernel.channels(work.output)) {
      for (std::size_t r = 0; r < reals; ++r, ++plane) {
        for (const auto& [component, factor] : mixed)
          add(&work.sums.at(component * reals + r, range.begin), &sums.at(plane, 0), range.size(), factor);
      }
    }
  }

  /// Pads a list to whole batches, and clears its sums.
  template <class Real>
  static void close(const near_points<Real>& list) {
    const std::size_t spare = round_up(list.count, register_lanes<Real>()) - list.count;
    for (std::size_t d = 0; d < list.axes.components; ++d)
      std::fill_n(&list.axes.at(d, list.count), spare, list.axes.at(d, list.count - 1));
    for (std::size_t c = 0; c < list.weights.components; ++c)
      std::fill_n(&list.weights.at(c, list.count), spare, Real{0});
    for (std::size_t c = 0; c < list.sums.components; ++c)
      std::fill_n(&list.sums.at(c, 0), list.count + spare, Real{0});
  }

  template <class Real>
  void apply_group(const group& each, pass<Real>& work) const {
    const near_kernel& kernel = levels_[each.level];
    const std::size_t reals = work.sums.components / layout_.on(work.output);
    const std::size_t inputs = reals * kernel.channels(other(work.output)).size();
    const std::size_t outputs = reals * kernel.channels(work.output).size();
    Real* const room = room_for(work.room, 2 * (dim_ + inputs + outputs) * pitch);
    const auto list_at = [&](Real* start) {
      return near_points<Real>{0,
                               {start, pitch, dim_},
                               {start + dim_ * pitch, pitch, inputs},
                               {start + (dim_ + inputs) * pitch, pitch, outputs}};
    };
    near_points<Real> own = list_at(room);
    near_points<Real> others = list_at(room + (dim_ + inputs + outputs) * pitch);
    const std::size_t most = kernel.has_terms() && (inputs + outputs) * sizeof(Real) > 24 ? capacity / 2 : capacity;
    const bool own_gives = each.is_mutual || work.output == side::source;
    const bool own_takes = each.is_mutual || work.output == side::target;
    std::array<index_range, capacity> gathered;
    std::size_t ranges = 0;
    const auto flush = [&] {
      close(others);
      kernel.multiply<Real>({own_gives ? others : own, own_gives ? own : others, each.is_mutual}, work.output,
                            work.tiles);
      for (std::size_t k = 0, at = 0; own_gives && k < ranges; at += gathered[k++].size())
        write(work, kernel, others.sums.from(at), gathered[k]);
      ranges = others.count = 0;
    };

    read(work, kernel, work.tree.points(side::target), each.own, own_gives, own);
    close(own);
    for (const neighbour& other : neighbours_of(each)) {
      for (std::size_t first = other.points.begin; first < other.points.end;) {
        const std::size_t at = others.count;
        const index_range some = gathered[ranges++] = {first, std::min(other.points.end, first + most - at)};
        read(work, kernel, work.tree.points(side::source), some, own_takes, others);
        for (std::size_t d = 0; other.image > 0 && d < dim_; ++d) {
          const auto shift = static_cast<Real>(shifts_[other.image][d] / kernel.unit());
          for (std::size_t i = at; i < others.count; ++i) others.axes.at(d, i) += shift;
        }
        first = some.end;
        if (others.count == most) flush();
      }
    }
    if (ranges > 0) flush();
    if (own_takes) write(work, kernel, own.sums, each.own);
  }

  bool is_symmetric_;
  std::size_t dim_;
  matrix_layout layout_;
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
