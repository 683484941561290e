#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

#include <swallowtail/core/method/nufft/window_errors.hpp>
#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/numerics/extended.hpp>

namespace swallowtail::detail {

/// The Kaiser-Bessel window phi over `width` cells. For |nu| <= 1 / (2 oversampling) and any position t,
///   exp(2 pi i nu t) is about the sum over cells l of phi(l - t) exp(2 pi i nu l) / transform(nu).
class window {
 public:
  /// `grade` is the oversampling's place in `window_oversamplings`.
  window(std::size_t width, std::size_t grade) : width_(width), grade_(grade) {}

  /// The narrowest window whose error is within `allowed`.
  static std::optional<window> narrowest(std::size_t grade, double allowed) {
    for (std::size_t width = 2; width <= widest_window; ++width) {
      if (const window candidate(width, grade); candidate.error() <= allowed) return candidate;
    }
    return std::nullopt;
  }

  static constexpr std::size_t twofold = std::ranges::find(window_oversamplings, 2.0) - window_oversamplings.begin();

  [[nodiscard]] std::size_t width() const { return width_; }
  [[nodiscard]] double oversampling() const { return window_oversamplings[grade_]; }
  [[nodiscard]] window_shape shape() const { return {row().beta, as_double(width_)}; }

  /// The largest frequency that it serves, in turns for each cell.
  [[nodiscard]] double edge() const { return 0.5 / oversampling(); }

  /// The largest error of one entry, rounding aside.
  [[nodiscard]] double error() const { return row().error; }

  /// The weights of `width` cells. The point lies `fraction` of a cell past the position at which the first cell enters
  /// its window.
  [[nodiscard]] std::vector<double> weights(double fraction) const {
    const double beta = row().beta;
    const double scale = beta / (as_double(width_) * std::sinh(beta));
    const extended rate = extended::product(beta, beta) / as_double(width_ * width_);
    std::vector<double> result(width_);
    for (std::size_t l = 0; l < width_; ++l) {
      // With z = 2 u / width - 1, (1 - z^2) / 4 is u (width - u) / width^2.
      const extended u = extended::difference(as_double(l + 1), fraction);
      result[l] = scale * bessel_i0(u * (as_double(width_) - u) * rate);
    }
    return result;
  }

  /// The distance of a point from the first cell when that fraction is zero.
  [[nodiscard]] double lead() const { return as_double(width_) / 2 - 1; }

  /// The Fourier transform, which is 1 at 0.
  [[nodiscard]] double transform(double nu) const {
    std::array<double, 8> inverse{1, 1, 1, 1, 1, 1, 1, 1};
    microkernels().placing.divide_by_transform(shape(), {.high = 1}, {&nu, 1}, inverse.data());
    return 1 / inverse[0];
  }

  bool operator==(const window&) const = default;

 private:
  [[nodiscard]] const window_fit& row() const { return window_fits[grade_][width_ - 2]; }

  /// I_0(2 sqrt(q)), whose series has no cancellation. It grows so fast that the low part of q counts, to first order.
  static double bessel_i0(const extended& q) {
    double sum = 1;
    double slope = 0;
    double term = 1;
    for (int k = 1; term > 1e-17 * sum; ++k) {
      slope += term / k;
      term = term * q.high() / (k * k);
      sum += term;
    }
    return sum + slope * q.low();
  }

  std::size_t width_;
  std::size_t grade_;
};

}  // namespace swallowtail::detail
