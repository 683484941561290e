#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/core/kernel/subdivision.hpp>
#include <swallowtail/core/method/fmm/box_tree.hpp>
#include <swallowtail/core/method/fmm/tuning.hpp>
#include <swallowtail/language/policy/basis.hpp>
#include <swallowtail/numerics/chebyshev.hpp>

namespace swallowtail::detail {

/// The tolerance, and what it is measured against.
struct error_budget {
  double tolerance;
  magnitude sizes;
  double cell_volume = std::numeric_limits<double>::infinity();
  std::size_t failures = 0;  ///< how many earlier designs failed their check
  double applications = 1;
  bool allows_float = false;  ///< the operator is in float, so a part that keeps its share in float computes in that
  std::optional<any_basis> basis{};  ///< for P2M and L2P, if the user has named one

  /// Entries cancel in the sum that this kernel is a part of, so a large one may err no more than a typical one.
  bool is_absolute = false;
  double relative = tolerance;  ///< the error of a near entry, relative to itself, that keeps the tolerance
  double local_share = 0;       ///< of the squared norm of a typical row, that comes from a few near entries
  /// By the width of a level's boxes, the share of all entries that its far blocks hold, times the number of levels.
  std::map<double, double> far_shares{};

  /// A level with few of the entries adds little to the mean square error, and so may err more. So may all levels where
  /// near entries make up the norm, since random weights cannot cancel those.
  ///
  /// In a periodic cell, an entry may be the sum of up to 6^d blocks of one level, whose errors add up in squares.
  [[nodiscard]] error_budget for_boxes(std::size_t dim, const position& widths) const {
    double images = 1 / cell_volume;
    for (std::size_t d = 0; d < dim; ++d) images *= 6 * widths[d];
    error_budget own = *this;
    own.tolerance /= std::sqrt(std::max(1.0, images));
    if (const auto level = far_shares.find(widths[0]); level != far_shares.end())
      own.sizes.rms *= std::max(1.0, (1 + fmm_tuning::local_gain * local_share) / std::sqrt(level->second));
    return own;
  }

  /// The size against which the mean square error of some entries is set.
  [[nodiscard]] double size_beside(double typical) const {
    return is_absolute ? sizes.rms : std::max(typical, sizes.rms);
  }

  [[nodiscard]] double worst() const { return fmm_tuning::worst_share * tolerance * sizes.largest; }
  [[nodiscard]] double plain() const { return fmm_tuning::plain_share * tolerance; }

  /// The error that a skeleton may leave in the worst entry of a block whose entries have some typical size.
  [[nodiscard]] double allowed_in_skeleton(double typical) const {
    return allowed_error(fmm_tuning::skeleton, typical);
  }

  [[nodiscard]] double allowed_error(fmm_tuning::error_shares shares, double typical) const {
    return tolerance * std::min(shares.of_largest * sizes.largest, shares.of_typical * size_beside(typical));
  }
};

/// What is known of all blocks between boxes of one size at one offset.
struct offset_estimate {
  bool is_zero = false;
  bool is_finite = false;
  double typical = 0;  ///< the largest value in the middle of the block
  double allowed_error = 0;
  double allowed_in_skeleton = 0;
  std::vector<double> errors{};  ///< the interpolation error at each order; empty unless the kernel is shown smooth

  [[nodiscard]] bool holds_at(std::size_t order) const {
    return order < errors.size() && errors[order] <= allowed_error;
  }

  [[nodiscard]] std::optional<std::size_t> order_needed(std::size_t most) const {
    for (std::size_t order = least_order; order <= most; ++order) {
      if (holds_at(order)) return order;
    }
    return std::nullopt;
  }
};

/// Estimates the interpolation error at each offset once. Offsets that a symmetry of the kernel maps to each other
/// share one estimate.
class order_estimator {
 public:
  order_estimator(const kernel_matrix& kernel, std::size_t dim, const error_budget& budget)
      : kernel_(kernel), dim_(dim), budget_(budget), transform_(chebyshev_points::zeros, nodes) {}

  const offset_estimate& operator()(const position& widths, const lattice_vector& offset) {
    key_type key{};
    for (std::size_t d = 0; d < dim_; ++d) key[d] = {widths[d], offset[d]};
    key_type mirrored = key;
    for (auto& [width, steps] : mirrored) steps = -steps;
    if (kernel_.has_mirror()) key = std::max(key, mirrored);
    if (kernel_.is_isotropic()) {
      for (auto& [width, steps] : key) steps = std::abs(steps);
      std::ranges::sort(key, std::greater<>());
    }
    const auto [place, is_new] = estimates_.try_emplace(key);
    if (is_new) place->second = estimate(key);
    return place->second;
  }

  /// Sets the allowed errors of all estimates by another budget.
  void change_budget(const error_budget& budget) {
    budget_ = budget;
    for (auto& [key, each] : estimates_) {
      position widths{};
      for (std::size_t d = 0; d < dim_; ++d) widths[d] = key[d].first;
      allow(each, budget_.for_boxes(dim_, widths));
    }
  }

 private:
  using key_type = std::array<std::pair<double, std::int64_t>, greatest_dim>;
  static constexpr std::size_t nodes = 32;

  void allow(offset_estimate& blocks, const error_budget& budget) const {
    const double caution = std::pow(2.0, budget.failures);
    blocks.allowed_error = budget.allowed_error(fmm_tuning::interpolation[dim_ - 1], blocks.typical) / caution;
    blocks.allowed_in_skeleton = budget.allowed_in_skeleton(blocks.typical) / caution;
  }

  offset_estimate estimate(const key_type& key) {
    position widths{};
    position centre{};
    for (std::size_t d = 0; d < dim_; ++d) {
      widths[d] = key[d].first;
      centre[d] = key[d].first * static_cast<double>(key[d].second);
    }
    region differences{dim_};
    for (std::size_t d = 0; d < dim_; ++d) differences.axes[d] = {centre[d] - widths[d], centre[d] + widths[d]};
    const block_bounds bounds = bounds_at(kernel_, differences);
    const error_budget budget = budget_.for_boxes(dim_, widths);
    offset_estimate result{bounds.largest() <= budget.plain() * budget.sizes.rms, std::isfinite(bounds.largest())};
    if (result.is_zero || !result.is_finite) return result;
    result.typical = largest_value(values_at(kernel_, {centre.data(), 1, 1}), 0, 0);
    allow(result, budget);
    const auto is_shown = [&](const std::array<region, 1>& box) {
      return is_smooth(bounds_at(kernel_, box[0]), result.allowed_in_skeleton);
    };
    if (!is_smooth(bounds, result.allowed_in_skeleton) &&
        !subdivision().holds_on_halves(std::array{differences}, 1, is_shown))
      return result;
    result.errors.resize(greatest_order + 1);
    for (std::size_t d = 0; d < dim_; ++d) add_errors(d, widths, centre, result.errors);
    return result;
  }

  /// Adds the errors of interpolation along one axis, from the Chebyshev tails on nine lines. Along the axis, the lines
  /// lie at both ends and in the middle of the block's differences. Across it, they lie nearest to zero, in the middle
  /// and farthest from zero.
  void add_errors(std::size_t axis, const position& widths, const position& centre, std::vector<double>& errors) {
    constexpr std::size_t lines = 9;
    const point_set along = point_set::generate(dim_, lines * nodes, [&](std::size_t d, std::size_t i) {
      if (d == axis)
        return centre[d] + widths[d] * (transform_.nodes()[i % nodes] + (as_double(i / nodes % 3) - 1) / 2);
      const std::array across{std::clamp(0.0, centre[d] - widths[d], centre[d] + widths[d]), centre[d],
                              centre[d] + std::copysign(widths[d], centre[d])};
      return across[i / nodes / 3];
    });
    dense_block values = values_at(kernel_, along.view());
    std::vector<double> worst(errors.size());
    for (std::size_t line = 0; line < lines * kernel_.parts(); ++line) {
      const double* const on_line = values.data() + line * nodes;
      std::array<double, nodes> series{};
      transform_.coefficients(on_line, series);
      sum_tails(series, chebyshev_noise(microkernels().skeletons.largest_magnitude(on_line, nodes)));
      for (std::size_t order = 0; order < worst.size(); ++order) {
        if (!(series[order] <= worst[order])) worst[order] = series[order];
      }
    }
    // At the lowest orders the error fills the block, so its mean is nearer to its peak than the budget assumes.
    for (std::size_t order = 1; order < errors.size(); ++order)
      errors[order] += worst[order] * (dim_ == 3 ? std::max(1.0, 25 / as_double(order * order)) : 1);
  }

  const kernel_matrix& kernel_;
  std::size_t dim_;
  error_budget budget_;
  chebyshev_transform transform_;
  std::map<key_type, offset_estimate> estimates_;
};

}  // namespace swallowtail::detail
