#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <functional>
#include <limits>
#include <memory>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/certify/direct_comparison.hpp>
#include <swallowtail/core/kernel/axis_lengths.hpp>
#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/core/solve/dense.hpp>
#include <swallowtail/geometry/point_list.hpp>
#include <swallowtail/geometry/sampling.hpp>

namespace swallowtail::detail {

/// A kernel on one set of points plus a diagonal, entry by entry and exactly. Each point has a few real rows.
class definite_matrix {
 public:
  /// The diagonal has a number for each row of the operator.
  definite_matrix(kernel_pointer kernel, const point_set& points, std::vector<double> diagonal,
                  std::function<point_set()> in_metric = {})
      : kernel_(std::move(kernel)),
        points_(points.listed()),
        diagonal_(std::move(diagonal)),
        in_metric_(std::move(in_metric)) {}

  [[nodiscard]] const point_set& points() const { return points_; }
  [[nodiscard]] std::size_t parts() const { return kernel_->parts_of_a_value(); }
  [[nodiscard]] std::size_t width() const { return kernel_->reals_for_a_point(); }
  [[nodiscard]] std::size_t size() const { return width() * points_.size(); }
  [[nodiscard]] double diagonal(std::size_t row) const { return diagonal_[parts() == 1 ? row : row / 2]; }
  [[nodiscard]] const std::vector<double>& diagonal() const { return diagonal_; }
  [[nodiscard]] const kernel_pointer& kernel() const { return kernel_; }
  [[nodiscard]] std::size_t memory_bytes() const { return points_.memory_bytes() + bytes_of(diagonal_); }

  /// The points in coordinates in which the nearest are the most correlated. These come from the formula's change of
  /// variables, or else from scaling each axis by the kernel's length scale. Axes beyond a tree's limit are dropped.
  [[nodiscard]] point_set positions() const {
    constexpr double neighbours = 30;
    const point_set given = in_metric_ ? in_metric_() : points_;
    std::vector<double> lengths(given.dim(), 1.0);
    if (!in_metric_ && !kernel_->is_isotropic()) {
      if (const auto own = axis_lengths::of(*kernel_, {points_, points_}, neighbours)) lengths = *own;
    }
    return point_set::generate(std::min(given.dim(), greatest_dim), given.size(),
                               [&](std::size_t d, std::size_t i) { return given.at(d, i) / lengths[d]; });
  }

  /// The kernel's entries between some points, without the diagonal.
  [[nodiscard]] dense_matrix entries(point_view rows, point_view columns) const {
    dense_block values(*kernel_, side::target, rows, columns);
    const Eigen::Index step = signed_size(width());
    dense_matrix result = dense_matrix::Zero(step * signed_size(rows.count), step * signed_size(columns.count));
    const std::size_t stride = whole_batches(rows.count);
    const auto put = [&](std::size_t a, std::size_t b, std::size_t plane, double sign) {
      for (std::size_t j = 0; j < columns.count; ++j) {
        const double* const from = values.data() + (plane * columns.count + j) * stride;
        double* const to = &result(signed_size(a), signed_size(j * width() + b));
        for (std::size_t i = 0; i < rows.count; ++i) to[signed_size(i) * step] = sign * from[i];
      }
    };
    for (const entry_place& place : kernel_->layout().places) {
      const std::size_t a = place.component[0] * parts();
      const std::size_t b = place.component[1] * parts();
      put(a, b, place.value * parts(), place.sign);
      if (!kernel_->is_complex()) continue;
      put(a + 1, b + 1, 2 * place.value, place.sign);
      put(a + 1, b, 2 * place.value + 1, place.sign);
      put(a, b + 1, 2 * place.value + 1, -place.sign);
    }
    return result;
  }

  [[nodiscard]] point_list list_of(std::span<const point_index> members) const {
    point_list list(points_.planes(), members.size());
    list.gather(points_.view(), members);
    return list;
  }

  [[nodiscard]] std::vector<point_index> all_points() const {
    std::vector<point_index> all(points_.size());
    std::iota(all.begin(), all.end(), point_index{0});
    return all;
  }

  /// The kernel's entries between a few points that are spread over the list.
  [[nodiscard]] dense_matrix sample(std::size_t count) const {
    random_stream random(24);
    const point_set some = points_.subset(telling_indices(points_, count, random));
    return entries(some.view(), some.view());
  }

  /// The principal submatrix on some points, with the diagonal.
  [[nodiscard]] dense_matrix submatrix(std::span<const point_index> members) const {
    const point_list list = list_of(members);
    dense_matrix result = entries(list.view(), list.view());
    for (std::size_t k = 0; k < members.size(); ++k) {
      for (std::size_t a = 0; a < width(); ++a)
        result.diagonal()[signed_size(k * width() + a)] += diagonal(members[k] * width() + a);
    }
    return result;
  }

  /// Estimates the norm of the error in each column of a plan's product, from a few exact rows.
  [[nodiscard]] Eigen::ArrayXd sampled_error(const vector_block& in, const vector_block& product) const {
    constexpr std::size_t samples = 24;
    random_stream random(21);
    const std::vector<std::size_t> chosen = stratified_indices(points_.size(), samples, random);
    const point_set rows = points_.subset(chosen);
    Eigen::ArrayXd norms(in.cols());
    for (Eigen::Index c = 0; c < in.cols(); ++c) {
      const Eigen::VectorXd column = in.col(c);
      const auto* const pairs = reinterpret_cast<const std::complex<double>*>(column.data());
      error_sample sample;
      const auto compare = [&](const double* sums) {
        for (std::size_t k = 0; k < chosen.size() * width(); ++k) {
          const std::size_t row = chosen[k / width()] * width() + k % width();
          sample.include(product(signed_size(row), c), sums[k] + diagonal(row) * column[signed_size(row)]);
        }
      };
      compare(parts() == 2 ? as_reals(direct_sums(kernel_, side::target, rows, points_, pairs, 1, 1).data())
                           : direct_sums(kernel_, side::target, rows, points_, column.data(), 1, 1).data());
      norms[c] = sample.errors.value() * std::sqrt(as_double(size()));
    }
    return norms;
  }

 private:
  kernel_pointer kernel_;
  point_set points_;
  std::vector<double> diagonal_;
  std::function<point_set()> in_metric_;
};

using matrix_pointer = std::shared_ptr<const definite_matrix>;

/// A Cholesky pivot whose square is below this fraction of its diagonal entry is only rounding error.
inline constexpr double least_pivot_share = 16 * std::numeric_limits<double>::epsilon();

/// Cholesky's factorisation of a matrix has failed at a point.
class indefinite_error : public input_error {
 public:
  explicit indefinite_error(std::size_t point)
      : input_error(text("the matrix is not positive definite, to working precision: Cholesky's factorisation fails on "
                         "the points round points[",
                         point, "]. If the kernel is a covariance, raise the diagonal; if it is not, use st::solve")),
        point_(point) {}

  [[nodiscard]] std::size_t point() const { return point_; }

 private:
  std::size_t point_;
};

}  // namespace swallowtail::detail
