#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numbers>
#include <vector>

#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/core/kernel/subdivision.hpp>
#include <swallowtail/support/parallel.hpp>

/// Where a kernel of x - y is sampled, so that the samples' Fourier series is the kernel on all pairs of points.
namespace swallowtail::detail {

/// The samples are at origin + m step, for `count` whole numbers m from `first` on. Beyond `range` they fade to zero.
struct sampled_axis {
  double origin = 0;
  double step = 1;
  std::int64_t first = 0;
  std::size_t count = 1;
  interval range{};
  double fade = 0;   ///< the scale of the error function, or zero for a sharp end
  double depth = 0;  ///< how many such scales lie between the weights 1 and 1/2

  /// The position of the sample that an FFT has at an index.
  [[nodiscard]] double place(std::size_t index) const {
    const auto period = static_cast<std::int64_t>(count);
    return origin +
           static_cast<double>(first + ((static_cast<std::int64_t>(index) - first) % period + period) % period) * step;
  }

  [[nodiscard]] double weight(double at) const {
    const double beyond = std::max(range.lower - at, at - range.upper);
    return beyond <= 0 ? 1 : fade == 0 ? 0 : std::erfc(beyond / fade - depth) / 2;
  }
};

inline region differences_of(const point_sets& points) {
  region box{points.targets.dim()};
  for (std::size_t d = 0; d < box.dim; ++d) {
    box.axes[d] = {points.targets.bounds(d).lower - points.sources.bounds(d).upper,
                   points.targets.bounds(d).upper - points.sources.bounds(d).lower};
  }
  return box;
}

/// Zeros, which are written a piece at a time, since the first touch of gigabytes takes seconds.
inline buffer<std::complex<double>> zero_samples(std::size_t count) {
  buffer<std::complex<double>> samples;
  samples.reserve(count);
  while (samples.size() < count) {
    progress_watch::checkpoint();
    samples.resize(std::min(count, samples.size() + 65536));
  }
  return samples;
}

/// The weighted samples in row-major order, each moved by `nudge`. On the axes in `exact_zeros`, a zero stays as it is.
inline buffer<std::complex<double>> sample_kernel(const kernel_matrix& kernel, const std::vector<sampled_axis>& axes,
                                                  std::size_t threads, const position& nudge = {},
                                                  const std::array<bool, greatest_dim>& exact_zeros = {}) {
  constexpr std::size_t piece = 512;
  std::size_t size = 1;
  for (const sampled_axis& axis : axes) size *= axis.count;
  const sampled_axis& last = axes.back();
  const std::size_t pieces = divide_up(last.count, piece);
  buffer<std::complex<double>> samples = zero_samples(size);
  const auto nudged = [&](std::size_t d, double at) { return at == 0 && exact_zeros[d] ? at : at + nudge[d]; };
  parallel_for(size / last.count * pieces, threads, [&](std::size_t task, std::size_t /*worker*/) {
    const std::size_t first = task % pieces * piece;
    const std::size_t count = std::min(piece, last.count - first);
    std::array<double, greatest_dim * piece> places;
    double weight = 1;
    for (std::size_t d = axes.size() - 1, rest = task / pieces; d-- > 0; rest /= axes[d].count) {
      const double at = axes[d].place(rest % axes[d].count);
      weight *= axes[d].weight(at);
      std::fill_n(&places[d * piece], count, nudged(d, at));
    }
    double* const along = &places[(axes.size() - 1) * piece];
    std::array<double, piece> weights;
    for (std::size_t i = 0; i < count; ++i) {
      const double at = last.place(first + i);
      weights[i] = weight * last.weight(at);
      along[i] = nudged(axes.size() - 1, at);
    }
    const dense_block values = values_at(kernel, {places.data(), piece, count});
    for (std::size_t i = 0; i < count; ++i)
      samples[task / pieces * last.count + first + i] = weights[i] == 0 ? 0 : weights[i] * values.at(i, 0);
  });
  return samples;
}

/// Finds the band of a kernel that is smooth on all differences.
class band_probe {
 public:
  band_probe(const kernel_matrix& kernel, const region& differences, double allowed, double tolerance)
      : kernel_(kernel), range_(differences), allowed_(allowed), depth_(std::sqrt(-std::log(tolerance / 50))) {}

  /// Cuts the range into boxes on which the formula shows no narrow feature, and places some tests in each. A kink
  /// where a difference is zero may be mild enough for a series, as that of a Matern kernel is. So each orthant is
  /// shown smooth by itself, and tests on the planes between them measure such kinks.
  bool shows_smooth() {
    constexpr std::size_t most_pieces = 4000;
    position nearest{};
    for (std::size_t d = 0; d < range_.dim; ++d)
      nearest[d] = std::clamp(0.0, range_.axes[d].lower, range_.axes[d].upper);
    tests_.push_back(nearest);
    std::vector<region> orthants{range_};
    for (std::size_t d = 0; d < range_.dim; ++d) {
      for (std::size_t k = orthants.size(); k-- > 0 && range_.axes[d].lower < 0 && range_.axes[d].upper > 0;) {
        orthants.push_back(orthants[k]);
        orthants[k].axes[d].upper = orthants.back().axes[d].lower = 0;
      }
    }
    std::size_t looks = 0;
    const auto is_shown = [&](const region& box) {
      const std::size_t count = 2 + 32 / ++looks;
      const block_bounds bounds = bounds_at(kernel_, box, {.in_angles = true});
      if (!is_smooth(bounds, allowed_)) return false;
      if (bounds.largest() <= allowed_) return true;
      for (std::size_t k = 0; k < count; ++k) tests_.push_back(random_point(box));
      for (std::size_t d = 0; d < box.dim; ++d) {
        if (box.axes[d].lower == 0) tests_.emplace_back(random_point(box))[d] = 0;
      }
      return true;
    };
    return std::ranges::all_of(orthants, [&](const region& orthant) {
      return holds_on_pieces({orthant}, most_pieces / orthants.size(), 1e-9 * range_.diameter(), is_shown);
    });
  }

  [[nodiscard]] const std::vector<position>& tests() const { return tests_; }

  /// The bandwidth on an axis in cycles per unit length, or infinity if the range would have more than so many samples.
  [[nodiscard]] double band_on(std::size_t axis, double most_samples) const {
    const double width = range_.axes[axis].width();
    const double passed = 0.53 - depth_ * depth_ / (std::numbers::pi * half_length);
    for (double samples = 16; samples < most_samples && width > 0; samples *= 1.19) {
      if (is_resolved(axis, width / samples)) return passed * samples / width;
    }
    return std::numeric_limits<double>::infinity();
  }

  /// The tapers at the ends widen both the range and the band. Their scale minimises the product of the two.
  [[nodiscard]] sampled_axis axis_for(std::size_t d, double band) const {
    const interval range = range_.axes[d];
    const double fade = std::sqrt(range.width() / (4 * std::numbers::pi * band));
    const double step = 0.5 / (band + depth_ / (std::numbers::pi * fade));
    const double margin = 2 * depth_ * fade;
    return {0,
            step,
            static_cast<std::int64_t>(std::floor((range.lower - margin) / step)),
            static_cast<std::size_t>((range.width() + 2 * margin) / step) + 2,
            range,
            fade,
            depth_};
  }

 private:
  static constexpr std::size_t half_length = 64;

  position random_point(const region& box) {
    position point{};
    for (std::size_t d = 0; d < box.dim; ++d) point[d] = box.axes[d].lower + random_.fraction() * box.axes[d].width();
    return point;
  }

  /// Whether samples at a step give the values between them, by a sinc series under a Gaussian.
  [[nodiscard]] bool is_resolved(std::size_t axis, double step) const {
    constexpr std::size_t most_tests = 48;
    const auto offset = [](std::size_t i) { return i == 0 ? 0 : as_double(i) - half_length - 0.5; };
    for (std::size_t t = 0; t < tests_.size(); t += 1 + tests_.size() / most_tests) {
      const dense_block values =
          values_at(kernel_, point_set::generate(range_.dim, 2 * half_length + 1, [&](std::size_t d, std::size_t i) {
                               return tests_[t][d] + (d == axis ? offset(i) * step : 0);
                             }).view());
      std::complex<double> miss = -values.at(0, 0);
      for (std::size_t i = 1; i < values.rows(); ++i) {
        const double angle = std::numbers::pi * offset(i);
        miss += values.at(i, 0) * (std::sin(angle) / angle * std::exp(-std::pow(depth_ * offset(i) / half_length, 2)));
      }
      if (!(modulus(miss) <= allowed_)) return false;
    }
    return true;
  }

  const kernel_matrix& kernel_;
  region range_;
  double allowed_;
  double depth_;
  random_stream random_{17};
  std::vector<position> tests_;
};

}  // namespace swallowtail::detail
