#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <memory>
#include <utility>

#include <swallowtail/core/kernel/finite.hpp>
#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/core/kernel/magnitude.hpp>
#include <swallowtail/geometry/sampling.hpp>
#include <swallowtail/language/operator/combinations.hpp>
#include <swallowtail/language/operator/overflow.hpp>

namespace swallowtail::detail {

/// The diagonal matrices on both sides of a method, gathered factor by factor.
class scalings {
 public:
  explicit scalings(point_sets points) : points_(std::move(points)) {}

  /// Multiplies one side's diagonal by a kernel's values there, with the other side at the point `fixed`.
  void multiply(side which, const kernel_matrix& kernel, std::size_t fixed) {
    constexpr std::size_t piece = 4096;
    buffer<std::complex<double>>& factors = on(which);
    factors.resize(points_[which].size(), 1.0);
    buffer<double> fixed_scratch;
    buffer<double> scratch;
    const point_view fixed_point = points_[other(which)].view({fixed, fixed + 1}, fixed_scratch);
    dense_block line;
    for (std::size_t first = 0; first < factors.size(); first += piece) {
      line.fill(kernel, which, points_[which].view({first, std::min(factors.size(), first + piece)}, scratch),
                fixed_point);
      for (std::size_t k = 0; k < line.rows(); ++k) {
        if (!is_finite(line.at(k, 0))) require_finite_line(kernel, points_, other(which), fixed);
        factors[first + k] = product(factors[first + k], line.at(k, 0));
      }
    }
  }

  /// Multiplies by K(x, y0) K(x0, y) / K(x0, y0), which is all of a kernel K that has rank one.
  void multiply_cross(const kernel_matrix& kernel, std::size_t target, std::size_t source) {
    multiply(side::target, kernel, source);
    multiply(side::source, kernel, target);
    const dense_block centre(kernel, side::target, points_.targets.subset(std::array{target}).view(),
                             points_.sources.subset(std::array{source}).view());
    if (centre.at(0, 0) == 0.0)
      throw tolerance_error("the kernel underflows in the middle of the points: use st::engine::direct");
    const std::complex<double> inverse = 1.0 / centre.at(0, 0);
    for (std::complex<double>& factor : source_) factor = product(factor, inverse);
  }

  /// Drops the factors of the points after some first ones.
  void keep_first(std::size_t targets, std::size_t sources) {
    target_.resize(std::min(targets, target_.size()));
    source_.resize(std::min(sources, source_.size()));
  }

  [[nodiscard]] double largest(side which) const {
    const auto& factors = which == side::target ? target_ : source_;
    double most = factors.empty() ? 1 : 0;
    for (const std::complex<double> factor : factors) most = std::max(most, std::abs(factor));
    return most;
  }

  [[nodiscard]] double rms(side which) const {
    root_mean_square size;
    for (const std::complex<double> factor : which == side::target ? target_ : source_) size.include(modulus(factor));
    return (which == side::target ? target_ : source_).empty() ? 1 : size.value();
  }

  /// The result is empty if all factors are one.
  template <class Scalar>
  [[nodiscard]] buffer<Scalar> factors(side which) const {
    return converted<Scalar>(which == side::target ? target_ : source_);
  }

  [[nodiscard]] double memory_bytes() const { return as_double(bytes_of(target_) + 2 * bytes_of(source_)); }

  template <class Scalar>
  [[nodiscard]] map_pointer<Scalar> around(map_pointer<Scalar> inner, std::size_t threads) const {
    // Large factors on one side may make up for small ones on the other. A power of two then moves between them.
    const double ratio = largest(side::target) / largest(side::source);
    const bool is_lopsided = std::isnormal(ratio) && !std::isnormal(static_cast<real_of<Scalar>>(ratio)) &&
                             !target_.empty() && !source_.empty();
    const double shift = is_lopsided ? std::ldexp(1.0, std::ilogb(ratio) / 2) : 1;
    buffer<Scalar> target = converted<Scalar>(target_, 1 / shift);
    buffer<Scalar> source = converted<Scalar>(source_, shift);
    if (target.empty() && source.empty()) return inner;
    return std::make_shared<const scaled_map<Scalar>>(std::move(target), inner, std::move(source), threads);
  }

 private:
  buffer<std::complex<double>>& on(side which) { return which == side::target ? target_ : source_; }

  /// Factors beyond the precision's range are a tolerance_error, so that the planner tries another way.
  template <class Scalar>
  static buffer<Scalar> converted(const buffer<std::complex<double>>& factors, double unit = 1) {
    if (unit == 1 && std::ranges::count(factors, 1.0) == std::ssize(factors)) return {};
    buffer<Scalar> result(factors.size());
    std::ranges::transform(factors, result.begin(), [&](auto factor) { return number_cast<Scalar>(factor * unit); });
    if (first_not_finite(result.data(), result.size(), 1) < result.size())
      throw tolerance_error(
          "a factor of the kernel that reads x or y alone overflows: move or scale the points, or use double");
    return result;
  }

  point_sets points_;
  buffer<std::complex<double>> target_;
  buffer<std::complex<double>> source_;
};

}  // namespace swallowtail::detail
