#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/blocks/interpolative_decomposition.hpp>
#include <swallowtail/core/method/skeleton_butterfly/row_sample.hpp>

namespace swallowtail::detail {

/// Chooses the columns from which some others follow on a cluster of targets. It takes ever more of the sampled rows,
/// until new ones bring little. The weights are complex if the kernel is, which halves the ranks of a wave.
class column_chooser {
 public:
  column_chooser(const butterfly_blocks& blocks, const row_sample& rows)
      : blocks_(blocks), kernel_(*blocks.problem().kernel), rows_(rows), selection_(0, kernel_.parts()) {}

  /// The candidates are positions in the tree. Returns whether the selection is sound, and worth its transfer.
  bool choose(std::span<const point_index> candidates) {
    count_ = candidates.size();
    const point_list columns = blocks_.tree(side::source).list(candidates);
    selection_.restart(count_);
    seen_.clear();
    // About half of the candidates are kept, so the first rows oversample the skeleton twice.
    std::size_t wanted = std::max(count_, least_rows);
    for (std::size_t first = 0; first < rows_.size();) {
      const index_range some{first, std::min(rows_.size(), first + wanted)};
      const double error =
          absorb(columns.view(), rows_.points().part(some), rows_.positions().subspan(some.begin, some.size()));
      if (!saves_enough()) return false;
      if (first > 0 && some.end >= rows_.required() && error <= skeleton_tuning::allowances_to_go_on)
        return follow_edges(columns.view());
      first = some.end;
      wanted = std::max(rank(), least_rows) * blocks_.problem().oversampling;
    }
    return rows_.is_whole();
  }

  [[nodiscard]] std::size_t rank() const { return selection_.pivots().size(); }
  [[nodiscard]] double cycles_spent() const { return cycles_; }

  /// Lists the skeleton, and then the other candidates.
  void append_order(std::vector<std::uint16_t>& order) const {
    std::vector<bool> is_kept(count_);
    for (const std::size_t pivot : selection_.pivots()) {
      order.push_back(static_cast<std::uint16_t>(pivot));
      is_kept[pivot] = true;
    }
    for (std::size_t i = 0; i < count_; ++i) {
      if (!is_kept[i]) order.push_back(static_cast<std::uint16_t>(i));
    }
  }

  /// The weights of the others, with a row for each of the skeleton. The imaginary parts follow, and then zeros.
  std::span<const double> matrix(std::span<const std::uint16_t> others, std::size_t length) {
    double* const first = room_for(scratch_, length);
    double* next = first;
    for (std::size_t part = 0; part < kernel_.parts(); ++part) {
      for (const std::size_t i : others) {
        for (std::size_t r = 0; r < rank(); ++r) *next++ = selection_.weight(i, r, part);
      }
    }
    std::fill(next, first + length, 0.0);
    return {first, length};
  }

 private:
  static constexpr std::size_t least_rows = 8;

  /// A row that has been absorbed.
  struct seen_row {
    std::size_t position;
    std::size_t zeros;  ///< among its entries
    bool is_negligible;
  };

  [[nodiscard]] bool saves_enough() const {
    return as_double(rank()) <= block_tuning::most_kept_share * as_double(count_);
  }

  /// Where the kernel is cut off inside the cluster, its errors peak at the cut as they do at the boundary. So this
  /// bisects between sampled rows that differ in their zeros. Returns false if there is no end to that.
  bool follow_edges(point_view columns) {
    constexpr std::ptrdiff_t near = 16;  // the points of a leaf are in no order
    if (std::ranges::all_of(seen_, [](const seen_row& row) { return row.zeros == 0; })) return true;
    const std::span live = rows_.live();
    std::erase_if(seen_, [&](const seen_row& row) { return !std::ranges::binary_search(live, row.position); });
    for (const std::size_t most = 4 * rows_.size(); seen_.size() < most && saves_enough();) {
      std::ranges::sort(seen_, {}, &seen_row::position);
      std::vector<std::size_t> more;
      for (std::size_t k = 1; k < seen_.size(); ++k) {
        if (seen_[k].zeros == seen_[k - 1].zeros || (seen_[k].is_negligible && seen_[k - 1].is_negligible)) continue;
        const auto low = std::ranges::lower_bound(live, seen_[k - 1].position);
        const auto high = std::ranges::lower_bound(live, seen_[k].position);
        if (high - low > near) {
          more.push_back(low[(high - low) / 2]);
        } else {
          more.insert(more.end(), low - std::min(near, low - live.begin()), high + std::min(near, live.end() - high));
        }
      }
      more = each_once(std::move(more));
      std::erase_if(more, [&](std::size_t i) { return std::ranges::binary_search(seen_, i, {}, &seen_row::position); });
      if (more.empty()) return true;
      absorb(columns, blocks_.tree(side::target).list(more).view(), more);
    }
    return false;
  }

  /// Returns the largest error that the rows had, over what is allowed.
  double absorb(point_view columns, point_view rows, std::span<const std::size_t> positions) {
    values_.fill(kernel_, side::source, columns, rows);
    if (!values_.is_finite()) name_infinity(blocks_.problem(), blocks_.tree(side::target), side::target, positions);
    const std::size_t stride = whole_batches(count_);
    const std::size_t parts = kernel_.parts();
    const double least = rounding_in(values_);
    double* const scaled = room_for(scratch_, parts * stride * rows.count);
    for (std::size_t k = 0; k < rows.count; ++k) {
      double* const row = scaled + k * parts * stride;
      const double factor = 1 / std::max(least, rows_.allowed(positions[k]));
      for (std::size_t part = 0; part < parts; ++part)
        microkernels().skeletons.scale(values_.data() + (part * rows.count + k) * stride, factor, stride,
                                       row + part * stride);
      const double* const last_part = row + (parts - 1) * stride;
      std::size_t zeros = 0;
      for (std::size_t j = 0; j < count_; ++j) zeros += row[j] == 0 && last_part[j] == 0 ? 1 : 0;
      seen_.push_back({positions[k], zeros, microkernels().skeletons.largest_magnitude(row, parts * stride) < 1});
    }
    const double error = selection_.absorb(scaled, rows.count);
    cycles_ += as_double(count_ * rows.count) * kernel_.cycles() +
               cost::elimination(as_double(count_ * parts * parts), as_double(rows.count), as_double(rank()));
    return error;
  }

  const butterfly_blocks& blocks_;
  const kernel_matrix& kernel_;
  const row_sample& rows_;
  interpolative_decomposition selection_;
  std::size_t count_ = 0;
  std::vector<seen_row> seen_;
  dense_block values_;
  buffer<double> scratch_;
  double cycles_ = 0;
};

}  // namespace swallowtail::detail
