#pragma once

#include <cstddef>
#include <memory>
#include <utility>

#include <swallowtail/core/solve/calls.hpp>

namespace swallowtail {

/// What st::interpolate makes. Its values have the type and the rank of those that it was fitted to.
template <std::size_t Dim, class Scalar, std::ptrdiff_t Rank>
class kernel_spline {
 public:
  /// Users call st::interpolate.
  kernel_spline(std::shared_ptr<const detail::fitted_spline> fitted, detail::array_shape shape)
      : fitted_(std::move(fitted)), shape_(std::move(shape)) {}

  /// The values at some points, of shape (count) or (count, k).
  template <detail::PointsOf<Dim> Points>
  [[nodiscard]] auto operator()(const Points& points) const {
    return at<false>(points);
  }

  /// The gradients, of shape (count, Dim) or (count, Dim, k).
  template <detail::PointsOf<Dim> Points>
  [[nodiscard]] auto gradient(const Points& points) const {
    return at<true>(points);
  }

  /// How the solve for its coefficients went.
  [[nodiscard]] factorization_report report() const { return fitted_->describe(); }

 private:
  template <bool IsGradient, class Points>
  [[nodiscard]] auto at(const Points& points) const {
    return detail::as_guest("evaluating a spline", [&] {
      const detail::point_set places = detail::borrow_points<Dim>("points", points, detail::default_memory_limit());
      detail::array_shape shape = shape_;
      shape[0] = places.size();
      if (IsGradient) shape.insert(shape.begin() + 1, Dim);
      return detail::array_from < Scalar,
             (IsGradient && Rank > 0) ? Rank + 1 : Rank > (shape, fitted_->at(places, IsGradient));
    });
  }

  std::shared_ptr<const detail::fitted_spline> fitted_;
  detail::array_shape shape_;
};

}  // namespace swallowtail
