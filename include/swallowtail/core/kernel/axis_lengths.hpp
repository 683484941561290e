#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <numeric>
#include <optional>
#include <vector>

#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/core/kernel/magnitude.hpp>
#include <swallowtail/geometry/region.hpp>
#include <swallowtail/geometry/sampling.hpp>
#include <swallowtail/language/formula/interval_arithmetic.hpp>

namespace swallowtail::detail {

/// Measures how far a kernel's two points must part along each axis for it to change by the same amount. These lengths
/// follow the units of the coordinates, so boxes and neighbourhoods that have their proportions do not depend on units.
class axis_lengths {
 public:
  /// The amount is that at which a box of those lengths holds about `count` of the sources. The result is nothing if
  /// the kernel does not show such lengths. It is evaluated only within the boxes of both sets.
  static std::optional<std::vector<double>> of(const kernel_matrix& kernel, const point_sets& points, double count) {
    const std::size_t dim = points.targets.dim();
    if (dim < 2 || dim > greatest_dim || dim != points.sources.dim() || !kernel.is_plain()) return std::nullopt;
    region shared{dim};
    for (std::size_t d = 0; d < dim; ++d) {
      shared.axes[d] = intervals::meet(points.targets.bounds(d), points.sources.bounds(d));
      if (shared.axes[d].width() < 0) return std::nullopt;
    }
    axis_lengths measured(shared);
    return measured.follow(kernel) ? measured.lengths_for(count / as_double(points.sources.size())) : std::nullopt;
  }

 private:
  /// Step k is 2^(k - steps - 1) of an axis's width, so the longest is a quarter.
  static constexpr std::size_t steps = 20;
  using profile = std::array<double, steps>;

  explicit axis_lengths(const region& box) : box_(box), profiles_(box.dim) {}

  /// A profile is the mean change from the value on the diagonal, or the reciprocal of a kernel that has a pole there.
  bool follow(const kernel_matrix& kernel) {
    constexpr std::size_t starts = 4;
    random_stream random(31);
    for (std::size_t k = 0; k < starts; ++k) {
      const point_set start = point_set::generate(box_.dim, 1, [&](std::size_t d, std::size_t /*i*/) {
        return box_.axes[d].centre() + box_.axes[d].width() * (random.fraction() - 0.5) / 2;
      });
      const std::complex<double> own = dense_block(kernel, side::target, start.view(), start.view()).at(0, 0);
      for (std::size_t axis = 0; axis < box_.dim; ++axis) {
        if (box_.axes[axis].width() == 0) continue;
        const point_set line = point_set::generate(box_.dim, 2 * steps, [&](std::size_t d, std::size_t i) {
          return start.at(d, 0) + (d != axis ? 0 : (i % 2 == 0 ? 1 : -1) * length_at(axis, as_double(i / 2)));
        });
        const dense_block values(kernel, side::target, line.view(), start.view());
        if (!values.is_finite()) return false;
        const bool has_pole = modulus(values.at(0, 0)) > 1.1 * modulus(values.at(4, 0));
        for (std::size_t i = 0; i < steps; ++i) {
          // The even part leaves out what a smooth trend adds, and what a dipole has.
          const std::complex<double> mean = (values.at(2 * i, 0) + values.at(2 * i + 1, 0)) / 2.0;
          const std::complex<double> base = is_finite(own) && own != 0.0 ? own : values.at(0, 0);
          if (i == 0 && modulus(mean) < modulus(values.at(0, 0)) / 2) return false;
          profiles_[axis][i] += has_pole ? 1 / modulus(mean) : modulus(mean - base);
          if (!has_pole) noise_ = std::max(noise_, 1e-10 * modulus(base));
        }
        (has_pole ? has_poles_ : has_limits_) = true;
      }
    }
    for (profile& each : profiles_)
      std::partial_sum(each.begin(), each.end(), each.begin(), [](double a, double b) { return std::max(a, b); });
    return has_poles_ != has_limits_;
  }

  [[nodiscard]] double length_at(std::size_t axis, double step) const {
    return box_.axes[axis].width() * std::exp2(step - as_double(steps) - 1);
  }

  /// The step at which an axis reaches a level, by the power law between its neighbours.
  [[nodiscard]] std::optional<double> step_to(std::size_t axis, double level) const {
    const profile& own = profiles_[axis];
    const auto k = static_cast<std::size_t>(std::ranges::lower_bound(own, level) - own.begin());
    if (k == steps) return std::nullopt;
    if (k == 0 || own[k - 1] == 0 || std::isinf(own[k])) return as_double(k);
    return as_double(k) - std::log(own[k] / level) / std::log(own[k] / own[k - 1]);
  }

  [[nodiscard]] std::optional<std::vector<double>> lengths_for(double share) const {
    double level = 0;
    for (const profile& each : profiles_) {
      for (const double value : each) level = std::isfinite(value) ? std::max(level, value / 2) : level;
    }
    const auto share_at = [&](double at) {
      double product = 1;
      for (std::size_t d = 0; d < box_.dim; ++d)
        product *= std::exp2(step_to(d, at).value_or(steps + 1) - as_double(steps) - 1);
      return product;
    };
    for (int k = 0; k < 4000 && level > noise_ && share_at(level) > share; ++k) level *= 0.8;
    if (!(level > noise_)) return std::nullopt;
    std::vector<double> lengths(box_.dim, 0.0);
    for (std::size_t d = 0; d < box_.dim; ++d) {
      if (const std::optional<double> step = step_to(d, level)) lengths[d] = length_at(d, *step);
    }
    // An axis along which the kernel changes less is not worth cutting, and any length from its width up says so.
    const double longest = std::ranges::max(lengths);
    if (!(longest > 0)) return std::nullopt;
    for (std::size_t d = 0; d < box_.dim; ++d) {
      if (lengths[d] > 0) continue;
      const profile& own = profiles_[d];
      const double octaves = std::log(level / own[steps - 1]) / std::log(own[steps - 1] / own[steps - 2]);
      constexpr double most_octaves = 8;
      lengths[d] = length_at(d, as_double(steps - 1) + (octaves < most_octaves ? octaves : most_octaves));
      if (lengths[d] <= longest && longest >= box_.axes[d].width()) lengths[d] = longest;
    }
    return lengths;
  }

  region box_;
  std::vector<profile> profiles_;
  double noise_ = 0;
  bool has_poles_ = false;
  bool has_limits_ = false;
};

}  // namespace swallowtail::detail
