#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numeric>
#include <vector>

#include <swallowtail/kernel/block_product.hpp>
#include <swallowtail/support/buffer.hpp>

namespace swallowtail::detail {

/// An interpolative decomposition that grows as it is shown columns: column = U column(pivots), to within 1 in every
/// entry. It is Gaussian elimination with complete pivoting on each new set of columns.
class row_selection {
 public:
  explicit row_selection(std::size_t rows) : rows_(rows), stride_(round_up(rows, lanes<double>)) {
    constexpr std::size_t usual_rank = 64;
    pivots_.reserve(std::min(rows, usual_rank));
    weights_.reserve(pivots_.capacity() * stride_);
  }

  [[nodiscard]] const std::vector<std::size_t>& pivots() const { return pivots_; }
  [[nodiscard]] double weight(std::size_t row, std::size_t pivot) const { return weights_[pivot * stride_ + row]; }

  [[nodiscard]] std::vector<std::size_t> other_rows() const {
    std::vector<std::size_t> rows(rows_);
    std::iota(rows.begin(), rows.end(), std::size_t{0});
    for (const std::size_t pivot : pivots_) rows[pivot] = rows_;
    std::erase(rows, rows_);
    return rows;
  }

  /// Takes columns of whole batches, whose spare lanes repeat the last row, and destroys them.
  /// Returns the largest error that they had before, over what is allowed.
  double absorb(double* columns, std::size_t count) {
    const double allowed = allowance(columns, count);
    subtract_approximation(columns, count);
    std::vector<residual> live(count);
    for (std::size_t j = 0; j < count; ++j) live[j] = {columns + j * stride_, largest(columns + j * stride_)};
    const double before = std::ranges::max(live, {}, &residual::size).size;
    for (;;) {
      // Elimination hardly makes a small column grow.
      std::erase_if(live, [&](const residual& each) { return each.size < allowed / 4; });
      const auto worst = std::ranges::max_element(live, {}, &residual::size);
      if (worst == live.end() || worst->size <= allowed || pivots_.size() == rows_) return before / allowed;
      const double* direction = add_pivot(*worst);
      for (residual& each : live) each.size = lane_max(eliminate(each.values, direction, each.values[pivots_.back()]));
    }
  }

 private:
  struct residual {
    double* values;
    double size;
  };

  /// 1, or the rounding in U column(pivots) if that is more: pivots that chase it would never end.
  [[nodiscard]] double allowance(const double* columns, std::size_t count) const {
    double rounding = 0;
    for (std::size_t j = 0; j < count; ++j)
      rounding = std::max(rounding, 2 * std::numeric_limits<double>::epsilon() * std::abs(columns[j * stride_]));
    if (rounding * as_double(rows_ * rows_) < 1) return 1;
    batch<double> growth(0.0);
    for (std::size_t i = 0; i < stride_; i += lanes<double>) {
      batch<double> sum(0.0);
      for (std::size_t r = 0; r < pivots_.size(); ++r) sum += xsimd::abs(load(&weights_[r * stride_ + i]));
      growth = xsimd::max(growth, sum);
    }
    return std::max(1.0, rounding * lane_max(growth));
  }

  void subtract_approximation(double* columns, std::size_t count) const {
    const std::size_t rank = pivots_.size();
    if (rank == 0) return;
    std::vector<double> at_pivots(count * rank);
    for (std::size_t j = 0; j < count; ++j) {
      for (std::size_t r = 0; r < rank; ++r) at_pivots[j * rank + r] = columns[j * stride_ + pivots_[r]];
    }
    add_real_tile(weights_.data(), stride_, rows_, rank, {at_pivots.data(), rank, count}, {columns, stride_, count},
                  -1);
  }

  /// Makes the residual's largest row a pivot, and returns its new column of U.
  const double* add_pivot(const residual& worst) {
    const double* row = std::find_if(worst.values, worst.values + rows_ - 1,
                                     [&](double value) { return std::abs(value) == worst.size; });
    const auto pivot = static_cast<std::size_t>(row - worst.values);
    weights_.resize(weights_.size() + stride_);
    double* direction = &weights_[pivots_.size() * stride_];
    const double inverse = 1 / *row;
    for (std::size_t i = 0; i < stride_; i += lanes<double>) store(direction + i, load(worst.values + i) * inverse);
    direction[pivot] = 1;
    for (double* column = weights_.data(); column < direction; column += stride_)
      eliminate(column, direction, column[pivot]);
    pivots_.push_back(pivot);
    return direction;
  }

  /// column -= factor direction. Returns the largest entries that are left, lane by lane.
  SWALLOWTAIL_INLINE batch<double> eliminate(double* column, const double* direction, double factor) const {
    batch<double> most(0.0);
    for (std::size_t i = 0, end = stride_; i < end; i += lanes<double>) {
      const batch<double> value = multiply_add(batch<double>(-factor), load(direction + i), load(column + i));
      store(column + i, value);
      most = xsimd::max(most, xsimd::abs(value));
    }
    return most;
  }

  double largest(double* column) const { return lane_max(eliminate(column, column, 0)); }

  std::size_t rows_;
  std::size_t stride_;
  std::vector<std::size_t> pivots_;
  buffer<double> weights_;
};

}  // namespace swallowtail::detail
