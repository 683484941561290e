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
#include <swallowtail/core/method/fmm/box_tree.hpp>
#include <swallowtail/core/method/fmm/tuning.hpp>
#include <swallowtail/core/microkernel/chebyshev_tensor.hpp>

namespace swallowtail::detail {

/// The tolerance, and what it is measured against.
struct error_budget {
  double tolerance;
  magnitude sizes;
  double cell_volume = std::numeric_limits<double>::infinity();
  std::size_t failures = 0;  ///< of earlier designs, each of which raises the order by one

  /// In a periodic cell, an entry may be the sum of up to 6^d blocks of one level, whose errors add up in squares.
  [[nodiscard]] error_budget for_boxes(std::size_t dim, const position& widths) const {
    double images = 1 / cell_volume;
    for (std::size_t d = 0; d < dim; ++d) images *= 6 * widths[d];
    error_budget own = *this;
    own.tolerance /= std::sqrt(std::max(1.0, images));
    return own;
  }

  [[nodiscard]] double worst() const { return fmm_tuning::worst_share * tolerance * sizes.largest; }
  [[nodiscard]] double plain() const { return fmm_tuning::plain_share * tolerance; }

  /// For the worst entry of a block with entries of some typical size.

  [[nodiscard]] double skeleton_aim(double typical) const { return aim(fmm_tuning::skeleton, typical); }

  [[nodiscard]] double aim(fmm_tuning::aims shares, double typical) const {
    return tolerance * std::min(shares.of_largest * sizes.largest, shares.of_typical * std::max(typical, sizes.rms));
  }
};

/// What is known of all blocks between boxes of one size at one offset.
struct offset_verdict {
  bool is_zero = false;
  bool is_finite = false;
  double aim = 0;
  double skeleton_aim = 0;
  std::vector<double> errors{};  ///< of interpolation at each order, if the formula shows the kernel to be smooth

  [[nodiscard]] bool holds_at(std::size_t order) const { return order < errors.size() && errors[order] <= aim; }

  [[nodiscard]] std::optional<std::size_t> order_needed(std::size_t most) const {
    for (std::size_t order = least_order; order <= most; ++order) {
      if (holds_at(order)) return order;
    }
    return std::nullopt;
  }
};

/// Judges each offset once, or for an isotropic kernel each class of offsets that reflections and turns give.
class offset_judge {
 public:
  offset_judge(const kernel_matrix& kernel, std::size_t dim, const error_budget& budget)
      : kernel_(kernel), dim_(dim), budget_(budget), line_(1, nodes), nodes_(chebyshev_zeros(nodes)) {}

  const offset_verdict& operator()(const position& widths, const lattice_vector& offset) {
    key_type key{};
    for (std::size_t d = 0; d < dim_; ++d) key[d] = {widths[d], offset[d]};
    key_type mirrored = key;
    for (auto& [width, steps] : mirrored) steps = -steps;
    if (kernel_.has_mirror()) key = std::max(key, mirrored);
    if (kernel_.is_isotropic()) {
      for (auto& [width, steps] : key) steps = std::abs(steps);
      std::ranges::sort(key, std::greater<>());
    }
    const auto [place, is_new] = verdicts_.try_emplace(key);
    if (is_new) place->second = judge(key);
    return place->second;
  }

 private:
  using key_type = std::array<std::pair<double, std::int64_t>, greatest_dim>;
  static constexpr std::size_t nodes = 32;

  offset_verdict judge(const key_type& key) {
    position widths{};
    position centre{};
    for (std::size_t d = 0; d < dim_; ++d) {
      widths[d] = key[d].first;
      centre[d] = key[d].first * static_cast<double>(key[d].second);
    }
    const block_bounds bounds =
        kernel_.enclose(box_around(dim_, centre, widths), box_around(dim_, {}, widths), {}).value();
    const error_budget budget = budget_.for_boxes(dim_, widths);
    offset_verdict verdict{bounds.largest() <= budget.plain() * budget.sizes.rms, std::isfinite(bounds.largest())};
    if (verdict.is_zero || !verdict.is_finite) return verdict;
    const double typical = largest_value(values_at(kernel_, {centre.data(), 1, 1}), 0, 0);
    verdict.aim = budget.aim(fmm_tuning::interpolation[dim_ - 1], typical) / std::pow(2.0, budget_.failures);
    verdict.skeleton_aim = budget.skeleton_aim(typical);
    const double allowed = fmm_tuning::rough_share * verdict.skeleton_aim;
    if (!(bounds.rough <= allowed) && !is_smooth_by_halves(widths, centre, allowed)) return verdict;
    verdict.errors.resize(greatest_order + 1);
    for (std::size_t d = 0; d < dim_; ++d) add_errors(d, widths, centre, verdict.errors);
    return verdict;
  }

  /// Intervals can be too wide on a large block, and still show all blocks between its children to be smooth.
  [[nodiscard]] bool is_smooth_by_halves(position widths, const position& centre, double allowed) const {
    for (double& width : widths) width /= 2;
    for (std::size_t k = 0; as_double(k) < std::pow(3.0, as_double(dim_)); ++k) {
      position moved = centre;
      for (std::size_t d = 0, rest = k; d < dim_; ++d, rest /= 3)
        moved[d] += (as_double(rest % 3) - 1) * std::copysign(widths[d], centre[d]);
      if (!(kernel_.enclose(box_around(dim_, moved, widths), box_around(dim_, {}, widths), {}).value().rough <=
            allowed))
        return false;
    }
    return true;
  }

  /// From the Chebyshev series on nine lines along an axis: at both ends and in the middle of the differences that the
  /// block has on it, and nearest to zero, in the middle and farthest on the others.
  void add_errors(std::size_t axis, const position& widths, const position& centre, std::vector<double>& errors) {
    constexpr std::size_t lines = 9;
    const point_set along = point_set::generate(dim_, lines * nodes, [&](std::size_t d, std::size_t i) {
      if (d == axis) return centre[d] + widths[d] * (nodes_[i % nodes] + (as_double(i / nodes % 3) - 1) / 2);
      const std::array across{std::clamp(0.0, centre[d] - widths[d], centre[d] + widths[d]), centre[d],
                              centre[d] + std::copysign(widths[d], centre[d])};
      return across[i / nodes / 3];
    });
    dense_block values = values_at(kernel_, along.view());
    std::vector<double> worst(errors.size());
    for (std::size_t line = 0; line < lines * kernel_.parts(); ++line) {
      const double* const on_line = values.data() + line * nodes;
      std::array<double, nodes> series{};
      line_.add_fit(false, on_line, series.data(), scratch_);
      const double noise =
          8 * std::numeric_limits<double>::epsilon() * microkernels().skeletons.largest_magnitude(on_line, nodes);
      double tail = 0;
      for (std::size_t order = nodes; order-- > 0;) {
        tail += std::abs(series[order]) < noise ? 0 : std::abs(series[order]);
        if (order < worst.size() && !(tail <= worst[order])) worst[order] = tail;
      }
    }
    std::ranges::transform(errors, worst, errors.begin(), std::plus<>());
  }

  const kernel_matrix& kernel_;
  std::size_t dim_;
  error_budget budget_;
  chebyshev_tensor line_;
  std::vector<double> nodes_;
  buffer<double> scratch_;
  std::map<key_type, offset_verdict> verdicts_;
};

}  // namespace swallowtail::detail
