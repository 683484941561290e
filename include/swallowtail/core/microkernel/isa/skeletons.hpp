#pragma once

#include <cstddef>
#include <limits>
#include <span>

#include <swallowtail/core/microkernel/arguments.hpp>
#include <swallowtail/simd/batch.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// Returns the largest entries that are left, lane by lane.
SWALLOWTAIL_INLINE batch<double> eliminate_one(double* column, const double* direction, std::size_t pivot,
                                               std::size_t stride) {
  const batch<double> factor(-column[pivot]);
  batch<double> most(0.0);
  for (std::size_t i = 0; i < stride; i += lanes<double>) {
    const batch<double> value = multiply_add(factor, load(direction + i), load(column + i));
    store(column + i, value);
    most = max_magnitude(most, value);
  }
  return most;
}

inline void eliminate(double* columns, std::size_t count, const double* direction, std::size_t pivot,
                      std::size_t stride) {
  for (std::size_t j = 0; j < count; ++j) eliminate_one(columns + j * stride, direction, pivot, stride);
}

inline residual_column eliminate_residuals(std::span<residual_column> columns, const double* direction,
                                           std::size_t pivot, std::size_t stride) {
  residual_column worst{nullptr, 0};
  for (residual_column& each : columns) {
    each.size = lane_max(eliminate_one(each.values, direction, pivot, stride));
    if (each.size > worst.size) worst = each;
  }
  return worst;
}

inline residual_column eliminate_complex(std::span<residual_column> columns, const double* direction, std::size_t pivot,
                                         std::size_t stride) {
  residual_column worst{nullptr, 0};
  for (residual_column& each : columns) {
    double* const re = each.values;
    double* const im = re + stride;
    const batch<double> factor_re(-re[pivot]);
    const batch<double> factor_im(-im[pivot]);
    batch<double> most(0.0);
    for (std::size_t i = 0; i < stride; i += lanes<double>) {
      const batch<double> along_re = load(direction + i);
      const batch<double> along_im = load(direction + stride + i);
      const batch<double> left_re = multiply_add(factor_re, along_re, multiply_add(-factor_im, along_im, load(re + i)));
      const batch<double> left_im = multiply_add(factor_re, along_im, multiply_add(factor_im, along_re, load(im + i)));
      store(re + i, left_re);
      store(im + i, left_im);
      most = max_magnitude(max_magnitude(most, left_re), left_im);
    }
    each.size = lane_max(most);
    if (each.size > worst.size) worst = each;
  }
  return worst;
}

inline void raise_to_magnitudes(planes<const double> values, double* most) {
  for (std::size_t i = 0; i < values.stride; i += lanes<double>) {
    batch<double> largest = load(most + i);
    for (std::size_t c = 0; c < values.components; ++c) largest = max_magnitude(largest, load(&values.at(c, i)));
    store(most + i, largest);
  }
}

inline double narrow_gaps(point_view points, std::size_t dim, const double* place, double* gaps) {
  batch<double> widest(0.0);
  for (std::size_t k = 0; k < points.count; k += lanes<double>) {
    batch<double> gap(0.0);
    for (std::size_t d = 0; d < dim; ++d)
      gap += xsimd::abs(load_some(points.data + d * points.stride + k, points.count - k) - place[d]);
    gap = xsimd::min(gap, load(gaps + k));
    store(gaps + k, gap);
    widest = xsimd::max(widest, gap);
  }
  return lane_max(widest);
}

inline double rank_by_distance(point_view points, std::size_t dim, point_view corners, double unit, std::size_t count,
                               double* squares) {
  for (std::size_t k = 0; k < points.count; k += lanes<double>) {
    batch<double> square(0.0);
    for (std::size_t d = 0; d < dim; ++d) {
      const batch<double> place = load_some(points.data + d * points.stride + k, points.count - k);
      const batch<double> inside = xsimd::clip(place, batch<double>(corners.at(d, 0)), batch<double>(corners.at(d, 1)));
      const batch<double> gap = (place - inside) * (1 / unit);
      square = multiply_add(gap, gap, square);
    }
    store(squares + k, square);
  }
  // Each pass finds the next nearest, without a branch that could be mispredicted.
  constexpr double none = std::numeric_limits<double>::infinity();
  double last = -none;
  for (std::size_t pass = 0; pass < count; ++pass) {
    batch<double> next(none);
    for (std::size_t k = 0; k < points.count; k += lanes<double>)
      next = xsimd::min(next, xsimd::select(load(squares + k) > batch<double>(last), load(squares + k), next));
    last = -lane_max(-next);
  }
  return last;
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
