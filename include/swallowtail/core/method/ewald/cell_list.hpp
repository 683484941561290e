#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/near_pass.hpp>
#include <swallowtail/core/maps/private_sums.hpp>
#include <swallowtail/core/maps/sorted_map.hpp>
#include <swallowtail/geometry/periodic_cell.hpp>
#include <swallowtail/language/formula/interval_arithmetic.hpp>

namespace swallowtail::detail {

/// Sums a kernel that is zero beyond a cutoff over all images, by a cell list. It computes in double.
class cell_list {
 public:
  struct workspace {
    buffer<double> weights;
    buffer<double> sums;
    buffer<double> private_sums;
  };

  /// The points lie in the cell round zero, and `places` are the same in its coordinates.
  cell_list(near_kernel kernel, double cutoff, const periodic_cell& cell, const point_sets& points,
            const point_sets& places, std::size_t threads)
      : kernel_(std::move(kernel)),
        cutoff_(cutoff),
        cell_(cell),
        dim_(cell.dim()),
        threads_(threads),
        sides_(points.targets == points.sources ? 1 : 2),
        is_mutual_(sides_.size() == 1 && kernel_.entries().has_mirror()) {
    choose_boxes(places);
    for (std::size_t s = 0; s < sides_.size(); ++s) {
      const side which = s == 0 ? side::target : side::source;
      sort(points[which], places[which], sides_[s]);
    }
  }

  /// About what the lists and one application's vectors take.
  static double bytes_for(const kernel_matrix& kernel, const point_sets& points, std::size_t threads) {
    const double count = as_double(points.targets.size() + points.sources.size());
    const double listed = points.targets.shares_list_with(points.sources) ? count / 2 : count;
    return (listed * as_double(points.targets.dim() + 1) +
            count * as_double(kernel.reals_for_a_point() * (threads + 1)) / 2) *
           sizeof(double);
  }

  [[nodiscard]] const buffer<point_index>& order(side which) const { return list(which).order; }
  [[nodiscard]] std::size_t size(side which) const { return order(which).size(); }
  [[nodiscard]] std::size_t components(side which) const { return kernel_.entries().layout().on(which); }
  [[nodiscard]] point_set points(side which) const { return in_given_order(view(which), dim_, dim_, order(which)); }
  [[nodiscard]] std::size_t threads() const { return threads_; }

  [[nodiscard]] std::size_t column_bytes() const {
    const std::size_t targets = size(side::target) * components(side::target);
    const std::size_t sources = size(side::source) * components(side::source);
    return (targets + sources + (is_mutual_ ? (threads_ - 1) * std::max(targets, sources) : 0)) * sizeof(double);
  }

  void apply(side output, planes<double> weights, planes<double> sums, workspace& scratch,
             const progress_span& progress) const {
    parallel_clear(sums.data, sums.stride * sums.components, threads_);
    const std::size_t boxes = list(output).starts.size() - 1;
    const auto take_share = [&](std::size_t share, planes<double> own, bool may_report) {
      // Short runs of boxes spread a dense cluster over the threads.
      constexpr std::size_t run = 4;
      near_pass<double> work(dim_, output, weights.read_only(), own);
      for (std::size_t first = share * run; first < boxes; first += threads_ * run) {
        for (std::size_t box = first; box < std::min(boxes, first + run); ++box) add_box(box, output, work);
        if (may_report) progress.report(as_double(first) / as_double(boxes));
      }
    };
    if (is_mutual_) return with_private_sums(sums, threads_, scratch.private_sums, take_share);
    parallel_for(threads_, threads_,
                 [&](std::size_t share, std::size_t worker) { take_share(share, sums, share == 0 && worker == 0); });
  }

  [[nodiscard]] report describe() const {
    report result;
    result.engine = "direct";
    result.memory_bytes = column_bytes() * kernel_.entries().parts_of_a_value();
    for (const side_list& each : sides_)
      result.memory_bytes += bytes_of(each.coordinates) + bytes_of(each.order) + bytes_of(each.starts);
    return result;
  }

  [[nodiscard]] panel picture() const {
    return {
        text("cell list, ", size(side::target), " by ", size(side::source)), true, {{0, 0, 1, 1, patch_kind::dense}}};
  }

 private:
  /// A box should hold so many points at least, since gathering a neighbour takes as long as several entries do.
  static constexpr double least_in_a_box = 16;

  struct side_list {
    buffer<double> coordinates;
    buffer<point_index> order;
    std::vector<point_index> starts;  ///< the first point of each box, followed by the end of the last
  };

  /// The boxes from one offset on the first axis to another, which hold consecutive points.
  struct box_row {
    std::int64_t first;
    std::int64_t last;
    std::array<std::int64_t, 2> across;
  };

  void add_box(std::size_t box, side output, near_pass<double>& work) const {
    const std::vector<point_index>& starts = list(output).starts;
    const index_range all{starts[box], starts[box + 1]};
    // The points of a crowded box are taken a piece at a time.
    for (std::size_t first = all.begin; first < all.end; first += near_pass<double>::capacity) {
      near_group group{view(output),
                       {first, std::min(all.end, first + near_pass<double>::capacity)},
                       view(other(output)),
                       /*own_gives=*/false,
                       /*own_takes=*/true};
      if (is_mutual_) work.add(kernel_, group, [&](const auto& visit) { visit(all, {}); });
      group.own_gives = is_mutual_;
      work.add(kernel_, group, [&](const auto& visit) { for_each_neighbour(box, list(other(output)), visit); });
    }
  }

  [[nodiscard]] const side_list& list(side which) const { return sides_[index_of(which) % sides_.size()]; }
  [[nodiscard]] point_view view(side which) const { return {list(which).coordinates.data(), size(which), size(which)}; }

  void choose_boxes(const point_sets& places) {
    position reach{};
    position extents{};
    double boxes = 1;
    for (std::size_t d = 0; d < dim_; ++d) {
      const interval all = intervals::hull(places.targets.bounds(d), places.sources.bounds(d));
      // The margin is for the rounding of the coordinates, and for points just outside the cell.
      reach[d] = cutoff_ * region::length(cell_.dual(d)) * (1 + 1e-6);
      lower_[d] = cell_.is_periodic(d) ? -cell_.period(d) / 2 : all.lower;
      extents[d] = cell_.is_periodic(d) ? cell_.period(d) : std::max(all.width(), 1e-3 * reach[d]);
      counts_[d] = static_cast<std::int64_t>(std::clamp(extents[d] / reach[d], 1.0, 1e9));
      boxes *= static_cast<double>(counts_[d]);
    }
    // Boxes as wide as the cutoff are halved on some axes where they would be full, and are joined where too empty.
    const double most_boxes = as_double(std::max(places.targets.size(), places.sources.size())) / least_in_a_box;
    const auto set_count = [&](std::size_t d, std::int64_t count) {
      boxes *= static_cast<double>(count) / static_cast<double>(counts_[d]);
      counts_[d] = count;
    };
    for (std::size_t d = 0; d < dim_ && 2 * boxes <= most_boxes; ++d)
      set_count(d, std::max<std::int64_t>(1, static_cast<std::int64_t>(2 * extents[d] / reach[d])));
    while (boxes > std::max(1.5, most_boxes)) {
      const auto d = static_cast<std::size_t>(std::ranges::max_element(counts_) - counts_.begin());
      set_count(d, counts_[d] - 1 - counts_[d] / 16);
    }
    lattice_vector offsets{};
    for (std::size_t d = 0; d < dim_; ++d) {
      widths_[d] = extents[d] / static_cast<double>(counts_[d]);
      offsets[d] = static_cast<std::int64_t>(std::ceil(reach[d] / widths_[d]));
      if (!cell_.is_periodic(d)) offsets[d] = std::min(offsets[d], counts_[d] - 1);
    }
    // By symmetry, a box then meets only the neighbours that come after it.
    for (std::int64_t c = is_mutual_ ? 0 : -offsets[2]; c <= offsets[2]; ++c) {
      for (std::int64_t b = is_mutual_ && c == 0 ? 0 : -offsets[1]; b <= offsets[1]; ++b)
        rows_.push_back({is_mutual_ && b == 0 && c == 0 ? 1 : -offsets[0], offsets[0], {b, c}});
    }
  }

  /// A counting sort by box, with the first axis fastest.
  void sort(const point_set& points, const point_set& places, side_list& sorted) const {
    const std::size_t count = points.size();
    buffer<point_index> homes(count, 0);
    const point_view in_cell = places.view();
    for (std::size_t d = dim_; d-- > 0;) {
      const double rate = 1 / widths_[d];
      const auto last = static_cast<double>(counts_[d] - 1);
      for (std::size_t i = 0; i < count; ++i)
        homes[i] = homes[i] * static_cast<point_index>(counts_[d]) +
                   static_cast<point_index>(std::clamp((in_cell.at(d, i) - lower_[d]) * rate, 0.0, last));
      progress_watch::checkpoint();
    }
    sorted.starts.resize(static_cast<std::size_t>(counts_[0] * counts_[1] * counts_[2]) + 1);
    for (const point_index home : homes) ++sorted.starts[home + 1];
    std::partial_sum(sorted.starts.begin(), sorted.starts.end(), sorted.starts.begin());
    std::vector<point_index> cursors = sorted.starts;
    sorted.order.resize(count);
    for (point_index i = 0; i < count; ++i) sorted.order[cursors[homes[i]]++] = i;
    sorted.coordinates.resize(dim_ * count);
    const point_view given = points.view();
    for (std::size_t d = 0; d < dim_; ++d) {
      for (std::size_t i = 0; i < count; ++i) sorted.coordinates[d * count + i] = given.at(d, sorted.order[i]);
      progress_watch::checkpoint();
    }
  }

  /// Calls visit(points, translation) on the runs of points in the boxes round one.
  template <class Visit>
  void for_each_neighbour(std::size_t box, const side_list& others, const Visit& visit) const {
    const auto id = static_cast<std::int64_t>(box);
    const lattice_vector home{id % counts_[0], id / counts_[0] % counts_[1], id / counts_[0] / counts_[1]};
    lattice_vector steps{};
    // It returns the index within the cell, and notes the periods that lead there.
    const auto wrapped = [&](std::size_t d, std::int64_t index) {
      steps[d] = index >= 0 && index < counts_[d] ? 0 : (index + (index < 0 ? 1 - counts_[d] : 0)) / counts_[d];
      return index - steps[d] * counts_[d];
    };
    for (const box_row& row : rows_) {
      const std::int64_t line = wrapped(1, home[1] + row.across[0]) + counts_[1] * wrapped(2, home[2] + row.across[1]);
      if ((steps[1] != 0 && !cell_.is_periodic(1)) || (steps[2] != 0 && !cell_.is_periodic(2))) continue;
      const point_index* const starts = &others.starts[static_cast<std::size_t>(line * counts_[0])];
      for (std::int64_t index = home[0] + row.first; index <= home[0] + row.last;) {
        const std::int64_t first = wrapped(0, index);
        const std::int64_t length = std::min(counts_[0] - first, home[0] + row.last + 1 - index);
        index += length;
        if ((steps[0] != 0 && !cell_.is_periodic(0)) || starts[first] == starts[first + length]) continue;
        visit(index_range{starts[first], starts[first + length]},
              steps == lattice_vector{} ? position{} : cell_.translation(steps));
      }
    }
  }

  near_kernel kernel_;
  double cutoff_;
  periodic_cell cell_;
  std::size_t dim_;
  std::size_t threads_;
  std::vector<side_list> sides_;
  bool is_mutual_;  ///< by symmetry, each block serves its transpose too
  position lower_{};
  position widths_{};
  lattice_vector counts_{1, 1, 1, 1};
  std::vector<box_row> rows_;
};

}  // namespace swallowtail::detail
