#pragma once

#include <algorithm>
#include <cassert>
#include <cmath>
#include <complex>
#include <cstddef>
#include <functional>
#include <limits>
#include <span>
#include <vector>

#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/cancellation.hpp>
#include <swallowtail/support/errors.hpp>

namespace swallowtail::detail {

/// An interpolative decomposition that grows as it is shown columns: column = U column(pivots), to within 1 in every
/// entry. It is Gaussian elimination with complete pivoting on each new set of columns. If it has two parts, the
/// columns and U are complex, and the imaginary parts of a column follow its real ones.
class interpolative_decomposition {
 public:
  explicit interpolative_decomposition(std::size_t rows, std::size_t parts = 1) : parts_(parts) { restart(rows); }

  void restart(std::size_t rows) {
    rows_ = rows;
    stride_ = whole_batches(rows);
    pivots_.clear();
    weights_.clear();
  }

  /// Makes room for so many pivots, of which only those that are found touch memory.
  void reserve(std::size_t rank) { weights_.reserve(rank * length()); }

  [[nodiscard]] const std::vector<std::size_t>& pivots() const { return pivots_; }
  [[nodiscard]] double weight(std::size_t row, std::size_t pivot, std::size_t part = 0) const {
    return weights_[pivot * length() + part * stride_ + row];
  }

  /// Takes columns of whole batches, whose spare lanes repeat the last row, and destroys them.
  /// Returns the largest error that they had before, over what is allowed.
  double absorb(double* columns, std::size_t count) {
    const double allowed = allowance(columns, count);
    checkpoint();
    subtract_approximation(columns, count);
    checkpoint();
    live_.resize(count);
    for (std::size_t j = 0; j < count; ++j)
      live_[j] = {columns + j * length(), microkernels().skeletons.largest_magnitude(columns + j * length(), length())};
    residual_column worst = std::ranges::max(live_, {}, &residual_column::size);
    const double before = worst.size;
    if (!std::isfinite(before)) throw tolerance_error("the kernel's values span more than a double can hold");
    while (worst.size > allowed && pivots_.size() < rows_) {
      checkpoint();
      // Elimination hardly makes a small column grow.
      std::erase_if(live_, [&](const residual_column& each) { return each.size < allowed / 4; });
      if (is_large(live_.size())) {
        worst = eliminate_panel(allowed);
        continue;
      }
      const double* const direction = parts_ == 1 ? add_pivot(worst) : add_complex_pivot(worst);
      checkpoint();
      const skeleton_kernels& kernels = microkernels().skeletons;
      worst = (parts_ == 1 ? kernels.eliminate_residuals : kernels.eliminate_complex)(live_, direction, pivots_.back(),
                                                                                      stride_);
    }
    return before / allowed;
  }

 private:
  [[nodiscard]] std::size_t length() const { return parts_ * stride_; }

  /// Whether so many real columns and U outgrow an L2 cache of 1 MB, twice over. Products of matrices then beat updates
  /// of rank one, which pass through all of them for each pivot.
  [[nodiscard]] bool is_large(std::size_t columns) const {
    return parts_ == 1 && rows_ >= 512 && (columns + pivots_.size()) * stride_ * sizeof(double) > 2'000'000;
  }

  /// column -= U column(pivots), for the pivots from `first` on. A strip of U stays in the cache for all columns.
  void subtract_pivots(std::span<const residual_column> columns, std::size_t first) {
    constexpr std::size_t strip_entries = 50'000;
    const std::size_t rank = pivots_.size() - first;
    double* const at_pivots = room_for(at_pivots_, columns.size() * rank);
    for (std::size_t j = 0; j < columns.size(); ++j) {
      for (std::size_t r = 0; r < rank; ++r) at_pivots[j * rank + r] = columns[j].values[pivots_[first + r]];
    }
    const std::size_t strip = round_up(divide_up(strip_entries, rank), 3 * register_lanes());
    std::vector<vector_pair> pairs(columns.size());
    for (std::size_t top = 0; top < stride_; top += strip) {
      for (std::size_t j = 0; j < pairs.size(); ++j) pairs[j] = {at_pivots + j * rank, columns[j].values + top};
      microkernels().multipoles.add_products(&weights_[first * stride_ + top], stride_, std::min(strip, stride_ - top),
                                             rank, pairs, -1);
    }
  }

  /// Takes several pivots from a panel of the largest columns, and only then updates the others, as blocked LU does.
  /// Returns the largest column. The sizes were found by trial on the skeletons of the FMM for vector kernels.
  residual_column eliminate_panel(double allowed) {
    constexpr std::size_t panel_columns = 32;
    constexpr std::size_t most_pivots = 20;
    constexpr double most_decline = 30;
    progress_watch::checkpoint();
    std::ranges::stable_sort(live_, std::greater<>(), &residual_column::size);
    const std::span panel = std::span(live_).first(std::min(panel_columns, live_.size()));
    const std::span others = std::span(live_).subspan(panel.size());
    const std::size_t first = pivots_.size();
    residual_column worst = panel.front();
    const double least = std::max(allowed, worst.size / most_decline);
    while (worst.size > least && pivots_.size() < std::min(rows_, first + most_pivots)) {
      const double* const direction = add_pivot(worst, first);
      worst = microkernels().skeletons.eliminate_residuals(panel, direction, pivots_.back(), stride_);
    }
    earlier_.resize(first);
    for (std::size_t r = 0; r < first; ++r) earlier_[r].values = &weights_[r * stride_];
    subtract_pivots(earlier_, first);
    constexpr std::size_t group = 16;
    for (std::size_t j = 0; j < others.size(); j += group) {
      const std::span some = others.subspan(j, std::min(group, others.size() - j));
      subtract_pivots(some, first);
      for (residual_column& each : some) each.size = microkernels().skeletons.largest_magnitude(each.values, stride_);
    }
    return std::ranges::max(live_, {}, &residual_column::size);
  }

  /// Only a pass over very many rows takes long enough to be worth reading the clock.
  void checkpoint() const {
    if (rows_ > 65536) progress_watch::checkpoint();
  }

  /// 1, or the rounding in U column(pivots) if that is more: pivots that chase it would never end.
  [[nodiscard]] double allowance(const double* columns, std::size_t count) const {
    double rounding = 0;
    for (std::size_t j = 0; j < parts_ * count; ++j)
      rounding = std::max(rounding, 2 * std::numeric_limits<double>::epsilon() * std::abs(columns[j * stride_]));
    if (rounding * as_double(rows_ * rows_) < 1) return 1;
    std::vector<double> growth(stride_, 0.0);
    for (std::size_t r = 0; r < pivots_.size(); ++r) {
      for (std::size_t i = 0; i < stride_; ++i) growth[i] += std::abs(weight(i, r));
    }
    return std::max(1.0, rounding * std::ranges::max(growth));
  }

  void subtract_approximation(double* columns, std::size_t count) {
    const std::size_t rank = pivots_.size();
    if (rank == 0) return;
    if (is_large(0)) {
      live_.resize(count);
      for (std::size_t j = 0; j < count; ++j) live_[j].values = columns + j * stride_;
      return subtract_pivots(live_, 0);
    }
    const std::size_t reals = parts_ * count;
    double* const at_pivots = room_for(at_pivots_, reals * rank);
    for (std::size_t j = 0; j < reals; ++j) {
      for (std::size_t r = 0; r < rank; ++r) at_pivots[j * rank + r] = columns[j * stride_ + pivots_[r]];
    }
    for (std::size_t part = 0; part < parts_; ++part) {
      microkernels().tiles.add_product(&weights_[part * stride_], length(), rows_, rank, {at_pivots, rank, reals},
                                       {columns, stride_, reals}, -1, part == 1);
    }
  }

  /// Makes the residual's largest row a pivot, and returns its new column of U. It updates the columns from `first` on.
  const double* add_pivot(const residual_column& worst, std::size_t first = 0) {
    const double* row = std::find_if(worst.values, worst.values + rows_ - 1,
                                     [&](double value) { return std::abs(value) == worst.size; });
    const auto pivot = static_cast<std::size_t>(row - worst.values);
    assert(std::ranges::find(pivots_, pivot) == pivots_.end());
    weights_.resize(weights_.size() + stride_);
    double* direction = &weights_[pivots_.size() * stride_];
    microkernels().skeletons.scale(worst.values, 1 / *row, stride_, direction);
    // The spare lanes must repeat the last row to the bit, or their rounding could grow until it looked like a pivot.
    std::fill(direction + pivot, direction + (pivot + 1 == rows_ ? stride_ : pivot + 1), 1.0);
    microkernels().skeletons.eliminate(&weights_[first * stride_], pivots_.size() - first, direction, pivot, stride_);
    pivots_.push_back(pivot);
    return direction;
  }

  const double* add_complex_pivot(const residual_column& worst) {
    const double* const re = worst.values;
    const double* const im = re + stride_;
    std::size_t pivot = 0;
    while (pivot + 1 < rows_ && std::abs(re[pivot]) != worst.size && std::abs(im[pivot]) != worst.size) ++pivot;
    const std::complex<double> inverse = 1.0 / std::complex(re[pivot], im[pivot]);
    weights_.resize(weights_.size() + length());
    double* const direction = &weights_[pivots_.size() * length()];
    for (std::size_t i = 0; i < stride_; ++i) {
      const bool is_pivot = std::min(i, rows_ - 1) == pivot;
      direction[i] = is_pivot ? 1 : re[i] * inverse.real() - im[i] * inverse.imag();
      direction[stride_ + i] = is_pivot ? 0 : re[i] * inverse.imag() + im[i] * inverse.real();
    }
    earlier_.resize(pivots_.size());
    for (std::size_t r = 0; r < earlier_.size(); ++r) earlier_[r].values = &weights_[r * length()];
    microkernels().skeletons.eliminate_complex(earlier_, direction, pivot, stride_);
    pivots_.push_back(pivot);
    return direction;
  }

  std::size_t parts_;
  std::size_t rows_ = 0;
  std::size_t stride_ = 0;
  std::vector<std::size_t> pivots_;
  buffer<double> weights_;
  std::vector<residual_column> live_;
  std::vector<residual_column> earlier_;
  buffer<double> at_pivots_;
};

}  // namespace swallowtail::detail
