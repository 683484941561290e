#pragma once

#include <cmath>
#include <complex>
#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/numerics/chebyshev.hpp>

namespace swallowtail::detail {

/// Fejer's first rule: the weights of Chebyshev's zeros for the mean over their interval.
inline std::vector<double> fejer_weights(std::size_t count) {
  std::vector<double> weights;
  for (const double node : chebyshev_zeros(count)) {
    double sum = 1;
    for (std::size_t k = 2; k < count; k += 2)
      sum -= 2 * std::cos(as_double(k) * std::acos(2 * node)) / as_double(k * k - 1);
    weights.push_back(sum / as_double(count));
  }
  return weights;
}

/// The integral of a kernel of x - y outside a box round zero, shell by shell. That of 1 / r in three dimensions, and
/// of log r in two, is taken as minus their integral inside: Ewald's neutralising background. That of their gradients
/// is zero, as for any odd kernel that falls as fast.
class far_integral {
 public:
  far_integral(const kernel_matrix& kernel, std::size_t dim, const position& half_widths, std::size_t order)
      : kernel_(kernel),
        dim_(dim),
        half_widths_(half_widths),
        nodes_(chebyshev_zeros(order)),
        weights_(fejer_weights(order)) {
    const double far = 0x1p60 * half_widths[0];
    const std::complex<double> there = value_at(kernel, {far});
    const std::complex<double> farther = value_at(kernel, {0x1p60 * far});
    if (dim == 3 && modulus(farther * 0x1p60 - there) < 1e-12 * modulus(there)) strength_ = there * far;
    if (dim == 2 && modulus(there - farther) > 1e-3 * modulus(there) &&
        modulus(value_at(kernel, {0x1p30 * far}) * 2.0 - there - farther) < 1e-12 * modulus(farther)) {
      strength_ = (farther - there) / std::log(0x1p60);
      offset_ = there - strength_ * std::log(far);
    }
  }

  /// To within an error, or an input_error if it does not converge absolutely. The rest is extrapolated only beyond
  /// `extent`, up to which the kernel may have features.
  [[nodiscard]] std::complex<double> value(double allowed, double extent) const {
    constexpr int most_shells = 64;
    if (dim_ > 1 && kernel_.mirror_sign(0) < 0 &&
        over_shell(0x1p31).of_modulus <= 2.001 * over_shell(0x1p30).of_modulus)
      return 0;
    std::complex<double> sum = -inside();
    shell_sums before;
    double ratio = 1;
    int first = 0;
    for (; std::ldexp(half_widths_[0], first) < extent; ++first) sum += over_shell(std::ldexp(1.0, first)).of_value;
    for (int k = 0; k < most_shells; ++k) {
      const shell_sums shell = over_shell(std::ldexp(1.0, first + k));
      if (!std::isfinite(shell.of_modulus)) break;
      if (shell.of_modulus <= shell.noise) {
        if (k == 0 || shell.noise <= allowed) return sum;
        break;
      }
      sum += shell.of_value;
      const double earlier = std::exchange(ratio, k == 0 ? 1 : shell.of_modulus / before.of_modulus);
      // What is left is a geometric series, as far as the last shells can tell.
      const double doubt = shell.of_modulus * std::abs(ratio - earlier) / (1 - ratio) +
                           modulus(shell.of_value - ratio * before.of_value);
      if (k > 2 && ratio < 0.997 && doubt <= allowed * (1 - ratio) / 8)
        return sum + shell.of_value * ratio / (1 - ratio);
      before = shell;
    }
    throw input_error(text("the periodic sum diverges: st::periodic needs a kernel that falls faster than 1 / r^", dim_,
                           dim_ == 3   ? ", or 1 / r plus such a kernel"
                           : dim_ == 2 ? ", or log r plus such a kernel"
                                       : "",
                           ", but this one is ", rounded(modulus(value_at(kernel_, {1e3 * half_widths_[0]}))),
                           " at x - y = ", rounded(1e3 * half_widths_[0]), " and ",
                           rounded(modulus(value_at(kernel_, {1e4 * half_widths_[0]}))), " at ten times that"));
  }

 private:
  struct shell_sums {
    std::complex<double> of_value = 0;
    double of_modulus = 0;
    double noise = 0;  ///< of the part that is taken out
  };

  [[nodiscard]] std::complex<double> coulomb_part(double r) const {
    return strength_ == 0.0 ? 0 : dim_ == 3 ? strength_ / r : strength_ * std::log(r) + offset_;
  }

  /// Calls visit(value, r, weight) on the sides of the box at some scale. The weights are those of the volume that the
  /// sides sweep as the scale grows, over its relative growth.
  template <class Visit>
  void over_sides(double scale, const Visit& visit) const {
    const std::size_t order = nodes_.size();
    const std::size_t on_a_side = dim_ == 1 ? 1 : dim_ == 2 ? order : order * order;
    std::vector<double> weights(2 * dim_ * on_a_side, 0.5);
    const point_set points = point_set::generate(dim_, weights.size(), [&](std::size_t d, std::size_t i) {
      const std::size_t normal = i / on_a_side / 2;
      const std::size_t node = (d < normal ? d : d - 1) == 0 ? i % order : i / order % order;
      weights[i] *= 2 * scale * half_widths_[d] * (d == normal ? 1 : weights_[node]);
      return scale * half_widths_[d] * (d != normal ? 2 * nodes_[node] : i / on_a_side % 2 == 0 ? -1 : 1);
    });
    const dense_block values = values_at(kernel_, points.view());
    for (std::size_t i = 0; i < weights.size(); ++i) {
      position point{};
      for (std::size_t d = 0; d < dim_; ++d) point[d] = points.at(d, i);
      visit(values.at(i, 0), region::length(point), weights[i]);
    }
  }

  [[nodiscard]] shell_sums over_shell(double inner) const {
    shell_sums sums;
    for (std::size_t k = 0; k < nodes_.size(); ++k) {
      const double scale = nodes_[k] + 1.5;
      over_sides(inner * scale, [&, along = weights_[k] / scale](std::complex<double> value, double r, double weight) {
        const std::complex<double> taken = coulomb_part(r);
        sums.of_value += along * weight * (value - taken);
        sums.of_modulus += along * weight * modulus(value - taken);
        sums.noise += along * weight * 1e-14 * (modulus(taken) + (dim_ == 2 ? 100 * modulus(strength_) : 0));
      });
    }
    return sums;
  }

  /// By Gauss's theorem.
  [[nodiscard]] std::complex<double> inside() const {
    std::complex<double> sum = 0;
    over_sides(1, [&](std::complex<double> /*value*/, double r, double weight) {
      sum += weight * (coulomb_part(r) / 2.0 - (dim_ == 2 ? strength_ / 4.0 : 0));
    });
    return sum;
  }

  const kernel_matrix& kernel_;
  std::size_t dim_;
  position half_widths_;
  std::vector<double> nodes_;
  std::vector<double> weights_;
  std::complex<double> strength_ = 0;
  std::complex<double> offset_ = 0;
};

}  // namespace swallowtail::detail
