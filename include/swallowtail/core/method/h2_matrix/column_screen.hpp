#pragma once

#include <cstddef>
#include <numeric>
#include <vector>

#include <swallowtail/core/blocks/far_field.hpp>
#include <swallowtail/core/blocks/interpolative_decomposition.hpp>

namespace swallowtail::detail {

/// Finds the few columns that a skeleton of rows does not yet interpolate well enough. With the columns in the lanes
/// and the pivots first, that is one small product for the other rows alone, and far cheaper than to absorb them all.
class column_screen {
 public:
  static constexpr std::size_t most_columns = 64;

  /// The columns are positions in `others`, which is not on side `row_side`.
  column_screen(const kernel_matrix& kernel, side row_side, const cluster_tree& others)
      : kernel_(kernel), row_side_(row_side), others_(others), columns_(others.planes(), most_columns) {}

  /// Begins with a selection of these rows that has no pivots yet.
  void restart(const point_list& rows) {
    rows_ = rows.view();
    sorted_ = rows;
    rank_ = 0;
  }

  /// Keeps the columns whose error is more than allowed, or not finite. Returns whether any error calls for a finer
  /// sample.
  bool keep_missed(const interpolative_decomposition& selection, far_columns& columns) {
    const std::size_t rank = selection.pivots().size();
    if (rank != rank_) follow(selection);
    const std::size_t rows = rows_.count;
    const std::size_t count = columns.size();
    const std::size_t stride = whole_batches(count);
    columns_.gather(others_.points(), columns, &far_column::position);
    values_.fill(kernel_, other(row_side_), columns_.view(), sorted_.view());
    errors_.assign(stride, 0.0);
    for (std::size_t part = 0; part < kernel_.parts(); ++part) {
      const double* const kept = values_.data() + part * rows * stride;
      const planes<double> rest{values_.data() + (part * rows + rank) * stride, stride, rows - rank};
      if (rank > 0)
        microkernels().tiles.add_product(kept, stride, count, rank, {weights_.data(), rank, rest.components}, rest, -1,
                                         false);
      if (!microkernels().in_double.all_finite(rest.data, stride * rest.components)) return true;
      microkernels().skeletons.raise_to_magnitudes(rest.read_only(), errors_.data());
    }
    bool too_coarse = false;
    std::size_t missed = 0;
    for (std::size_t j = 0; j < count; ++j) {
      too_coarse = too_coarse || errors_[j] > columns[j].refine_above;
      if (errors_[j] > columns[j].allowed) columns[missed++] = columns[j];
    }
    columns.resize(missed);
    return too_coarse;
  }

 private:
  void follow(const interpolative_decomposition& selection) {
    rank_ = selection.pivots().size();
    order_.resize(rows_.count);
    std::iota(order_.begin(), order_.end(), std::size_t{0});
    for (const std::size_t pivot : selection.pivots()) order_[pivot] = rows_.count;
    std::erase(order_, rows_.count);
    double* weights = room_for(weights_, order_.size() * rank_);
    for (const std::size_t row : order_) {
      for (std::size_t r = 0; r < rank_; ++r) *weights++ = selection.weight(row, r);
    }
    order_.insert(order_.begin(), selection.pivots().begin(), selection.pivots().end());
    sorted_.gather(rows_, order_);
  }

  const kernel_matrix& kernel_;
  side row_side_;
  const cluster_tree& others_;
  point_view rows_{};
  std::size_t rank_ = 0;
  std::vector<std::size_t> order_;  ///< the pivots, then the other rows
  point_list sorted_{0, 0};
  point_list columns_;
  buffer<double> weights_;
  dense_block values_;
  std::vector<double> errors_;
};

}  // namespace swallowtail::detail
