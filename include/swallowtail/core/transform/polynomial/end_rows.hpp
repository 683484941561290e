#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <numbers>
#include <utility>
#include <vector>

#include <swallowtail/core/transform/polynomial/factors.hpp>
#include <swallowtail/language/operator/algebra_maps.hpp>

namespace swallowtail::detail {

/// A map in which some rows are those of another.
class replaced_rows final : public wrapping_map<double> {
 public:
  /// The rows of `most` that are replaced must be zero.
  replaced_rows(const real_map& most, std::vector<std::size_t> rows, real_map others)
      : wrapping_map<double>(most), rows_(std::move(rows)), others_(std::move(others)) {}

  void apply(const job<double>& work) const override {
    inner().apply(work);
    auto scratch = scratch_.acquire();
    const std::size_t width = work.columns;
    double* const own = room_for(*scratch, (rows_.size() + cols()) * width);
    if (!work.is_adjoint()) {
      others_->apply({side::target, work.in, own, width, {}});
      for (std::size_t k = 0; k < rows_.size(); ++k) std::copy_n(own + k * width, width, work.out + rows_[k] * width);
      return;
    }
    double* const sums = own + rows_.size() * width;
    for (std::size_t k = 0; k < rows_.size(); ++k) std::copy_n(work.in + rows_[k] * width, width, own + k * width);
    others_->apply({side::source, own, sums, width, {}});
    for (std::size_t k = 0; k < cols() * width; ++k) work.out[k] += sums[k];
  }

  [[nodiscard]] report describe() const override {
    const report of_others = others_->describe();
    report result = report_with(bytes_of(rows_) + of_others.memory_bytes);
    result.estimated_cycles += of_others.estimated_cycles;
    return result;
  }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return inner().workspace_bytes(columns) + others_->workspace_bytes(columns) +
           as_double((rows_.size() + cols()) * columns * sizeof(double));
  }

 private:
  std::vector<std::size_t> rows_;
  real_map others_;
  workspace_pool<buffer<double>> scratch_;
};

/// The polynomials at nodes that lie between one end of the interval and their first oscillation, at these distances
/// from that end. No polynomial turns there, so a few Chebyshev points interpolate them all.
inline real_map rows_near_end(const jacobi_recurrence& recurrence, double end, double parameter,
                              std::vector<double> distances, settings options) {
  // There P_n is like the Bessel function J_parameter(t) / t^parameter for t up to parameter + 2, whose series in t^2
  // is at rounding by this degree.
  const auto points = static_cast<std::size_t>(12 + std::max(parameter, 0.0));
  const double reach = std::ranges::max(distances);
  const bool interpolates = distances.size() > points;
  std::vector<double> exact = interpolates ? std::vector<double>(reach > 0 ? points : 1) : distances;
  for (std::size_t k = 1; interpolates && k < exact.size(); ++k)
    exact[k] = reach * std::pow(std::sin(std::numbers::pi / 2 * as_double(k) / as_double(points - 1)), 2);
  std::vector<extended> places;
  for (const double distance : exact) places.push_back(extended::difference(1, distance) * end);
  real_map rows = recurrence_rows(recurrence, places, options);
  if (!interpolates) return rows;

  const auto lagrange = [distances, exact](std::size_t i, std::size_t k) {
    double value = 1;
    for (std::size_t m = 0; m < exact.size(); ++m)
      value *= m == k ? 1 : (distances[i] - exact[m]) / (exact[k] - exact[m]);
    return value;
  };
  options.memory_limit -= as_double(rows->describe().memory_bytes);
  return std::make_shared<const composed_map<double>>(stored_entries(lagrange, distances.size(), exact.size(), options),
                                                      rows);
}

}  // namespace swallowtail::detail
