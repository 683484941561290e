#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <functional>
#include <limits>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/finite.hpp>
#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/geometry/sampling.hpp>

namespace swallowtail::detail {

/// The size of a matrix's entries.
struct magnitude {
  double largest = 0;
  double rms = 0;
};

/// The root mean square of some numbers, whose squares may overflow or vanish.
class root_mean_square {
 public:
  void include(double magnitude, double weight = 1) {
    if (magnitude > largest_) {
      largest_ = magnitude;
      const double old_unit = std::exchange(unit_, std::max(unit_, magnitude));
      per_unit_ = 1 / unit_;
      sum_ *= (old_unit / unit_) * (old_unit / unit_);
    }
    sum_ += weight * (magnitude * per_unit_) * (magnitude * per_unit_);
    weights_ += weight;
  }

  [[nodiscard]] double value() const { return weights_ == 0 ? 0 : unit_ * std::sqrt(sum_ / weights_); }
  [[nodiscard]] double largest() const { return largest_; }

 private:
  double largest_ = 0;
  double unit_ = std::numeric_limits<double>::min();
  double per_unit_ = 1 / unit_;
  double sum_ = 0;
  double weights_ = 0;
};

inline double modulus(std::complex<double> value) {
  if (value.imag() == 0) return std::abs(value.real());
  const double square = value.real() * value.real() + value.imag() * value.imag();
  return square > 1e-290 && square < 1e290 ? std::sqrt(square) : std::abs(value);
}

/// Of the values at one pair of points.
inline double largest_value(const dense_block& block, std::size_t i, std::size_t j) {
  double largest = 0;
  for (std::size_t k = 0; k < block.value_count(); ++k) largest = std::max(largest, modulus(block.value(i, j, k)));
  return largest;
}

/// The sizes of the entries in some rows, whose columns come a piece at a time. Real and imaginary parts count as
/// entries of their own, and so do the values of a matrix kernel.
class size_sample {
 public:
  size_sample(const kernel_matrix& kernel, point_view targets)
      : kernel_(kernel), targets_(targets), rows_(targets.count) {}

  /// Returns whether all entries were finite. The others count as zero.
  bool include(point_view sources) {
    values_.fill(kernel_, side::source, sources, targets_);
    const bool is_finite = values_.is_finite();
    const std::size_t stride = whole_batches(sources.count);
    for (std::size_t j = 0; j < values_.real_columns(); ++j) {
      const std::span row(values_.data() + j * stride, stride);
      if (!is_finite)
        std::ranges::replace_if(
            row, [](double value) { return !std::isfinite(value); }, 0.0);
      const double largest = microkernels().skeletons.largest_magnitude(row.data(), stride);
      largest_ = std::max(largest_, largest);
      const double rate = 1 / std::max(largest, std::numeric_limits<double>::min());
      const double squares = std::transform_reduce(row.data(), row.data() + sources.count, 0.0, std::plus<>(),
                                                   [rate](double value) { return (rate * value) * (rate * value); });
      rows_[j % rows_.size()].include(std::sqrt(squares / as_double(sources.count)) / rate, as_double(sources.count));
    }
    return is_finite;
  }

  [[nodiscard]] magnitude of_all() const {
    root_mean_square all;
    for (const root_mean_square& row : rows_) all.include(row.value());
    return {largest_, all.value()};
  }

  /// With the lower quartile of the rows, which a few large ones do not inflate.
  [[nodiscard]] magnitude of_most_rows() {
    std::ranges::sort(rows_, {}, &root_mean_square::value);
    return {largest_, rows_[rows_.size() / 4].value()};
  }

 private:
  const kernel_matrix& kernel_;
  point_view targets_;
  std::vector<root_mean_square> rows_;
  double largest_ = 0;
  dense_block values_;
};

/// Of the finite entries of one block.
inline magnitude magnitude_of(const kernel_matrix& kernel, point_view targets, point_view sources) {
  size_sample sample(kernel, targets);
  sample.include(sources);
  return sample.of_all();
}

/// From a random block that is the same for every kernel on these points. The extreme points are searched for the
/// largest entry, but count for the mean only as the few that they are. An entry that is not finite is an input_error.
inline magnitude sampled_magnitude(const kernel_matrix& kernel, const point_sets& points, std::size_t count = 48) {
  using indices = std::vector<std::size_t>;
  const auto of_block = [&](const indices& rows, const indices& columns) {
    const point_sets some{points.targets.subset(rows), points.sources.subset(columns)};
    size_sample sample(kernel, some.targets.view());
    if (sample.include(some.sources.view())) return sample.of_all();
    const dense_block block(kernel, side::target, some.targets.view(), some.sources.view());
    const std::size_t bad = best_point(rows.size() * columns.size(), [&](std::size_t k) {
      return is_finite(block.at(k % rows.size(), k / rows.size())) ? 1.0 : 0.0;
    });
    const std::size_t i = bad % rows.size();
    const std::size_t j = bad / rows.size();
    throw_not_finite(kernel, points, rows[i], columns[j], block.at(i, j));
  };
  random_stream random(1);
  const indices rows = stratified_indices(points.targets.size(), count, random);
  const indices columns = stratified_indices(points.sources.size(), count, random);
  const indices outer_rows = extreme_indices(points.targets);
  const indices outer_columns = extreme_indices(points.sources);
  const double at_extremes = std::max({of_block(outer_rows, outer_columns).largest,
                                       of_block(outer_rows, columns).largest, of_block(rows, outer_columns).largest});
  const magnitude inside = of_block(rows, columns);
  const double of_one_entry = at_extremes / std::sqrt(points.entries() * as_double(kernel.parts()));
  return {std::max(inside.largest, at_extremes), std::max(inside.rms, of_one_entry)};
}

/// Sizes that the matrix is likely to have at least, against which errors can be set. They come from a few whole rows,
/// since the entries that count may be few. An entry that is not finite is an input_error.
inline magnitude magnitude_from_rows(const kernel_matrix& kernel, const point_sets& points) {
  constexpr std::size_t row_count = 9;
  random_stream random(13);
  const std::vector<std::size_t> rows = stratified_indices(points.targets.size(), row_count, random);
  const point_set targets = points.targets.subset(rows);
  const double largest = sampled_magnitude(kernel, points).largest;
  size_sample sample(kernel, targets.view());
  for_each_piece(points.sources, {0, points.sources.size()}, [&](index_range /*range*/, point_view sources) {
    if (sample.include(sources)) return;
    for (const std::size_t row : rows) require_finite_line(kernel, points, side::target, row);
  });
  const magnitude of_rows = sample.of_most_rows();
  return {std::max(largest, of_rows.largest), of_rows.rms};
}

/// How far a kernel is from rank one: the size of what its best such approximation leaves of a sample, beside its own.
inline double share_beyond_rank_one(const kernel_matrix& kernel, const point_sets& points) {
  constexpr std::size_t count = 24;
  random_stream random(9);
  const dense_block block(kernel, side::target,
                          points.targets.subset(stratified_indices(points.targets.size(), count, random)).view(),
                          points.sources.subset(stratified_indices(points.sources.size(), count, random)).view());
  // One step of cross approximation, at the largest entry, is within a small factor of the best.
  const auto entry = [&](std::size_t k) { return block.at(k % block.rows(), k / block.rows()); };
  const std::size_t pivot =
      best_point(block.rows() * block.columns(), [&](std::size_t k) { return -modulus(entry(k)); });
  if (entry(pivot) == 0.0 || !block.is_finite()) return 1;
  root_mean_square whole;
  root_mean_square rest;
  for (std::size_t j = 0; j < block.columns(); ++j) {
    const std::complex<double> factor = block.at(pivot % block.rows(), j) / entry(pivot);
    for (std::size_t i = 0; i < block.rows(); ++i) {
      whole.include(modulus(block.at(i, j)));
      rest.include(modulus(block.at(i, j) - factor * block.at(i, pivot / block.rows())));
    }
  }
  return rest.value() / whole.value();
}

}  // namespace swallowtail::detail
