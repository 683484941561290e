#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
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

/// From a sample that is the same for every kernel on these points, and that holds the extreme ones.
/// An entry that is not finite is an input_error.
inline magnitude sampled_magnitude(const kernel_matrix& kernel, const point_sets& points, std::size_t count = 48) {
  random_stream random(1);
  const std::vector<std::size_t> rows = telling_indices(points.targets, count, random);
  const std::vector<std::size_t> columns = telling_indices(points.sources, count, random);
  const dense_block block(kernel, side::target, points.targets.subset(rows).view(),
                          points.sources.subset(columns).view());
  const bool all_finite = block.is_finite();
  root_mean_square sizes;
  for (std::size_t j = 0; j < columns.size(); ++j) {
    for (std::size_t i = 0; i < rows.size(); ++i) {
      if (!all_finite && !is_finite(block.at(i, j))) throw_not_finite(points, rows[i], columns[j], block.at(i, j));
      for (std::size_t k = 0; k < block.value_count(); ++k) sizes.include(modulus(block.value(i, j, k)));
    }
  }
  return {sizes.largest(), sizes.value()};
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
