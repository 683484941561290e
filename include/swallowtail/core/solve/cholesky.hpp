#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <span>
#include <vector>

#include <swallowtail/core/solve/definite_matrix.hpp>
#include <swallowtail/core/solve/split_preconditioner.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

using matrix_view = Eigen::Ref<dense_matrix>;
using const_matrix_view = Eigen::Ref<const dense_matrix>;

/// Subtracts a transpose(b) from `out`, where a and out are padded. The tiles of a are copied, and fit the L2 cache.
inline void subtract_outer_products(const const_matrix_view& a, const const_matrix_view& b, matrix_view out) {
  constexpr Eigen::Index tile_rows = 128;
  constexpr Eigen::Index tile_columns = 128;
  dense_matrix tile;
  for (Eigen::Index k = 0; k < a.cols(); k += tile_columns) {
    progress_watch::checkpoint();
    const Eigen::Index depth = std::min(tile_columns, a.cols() - k);
    const dense_matrix factors = -b.middleCols(k, depth).transpose();
    for (Eigen::Index i = 0; i < a.rows(); i += tile_rows) {
      const Eigen::Index height = std::min(tile_rows, a.rows() - i);
      tile = a.block(i, k, height, depth);
      add_dense_product(tile, factors, out.middleRows(i, height));
    }
  }
}

/// Recursions cut at a multiple of the widest batch, so that both parts of a padded matrix are padded.
constexpr Eigen::Index first_half(Eigen::Index size) { return (size + 15) / 16 * 8; }

/// Multiplies padded rows by the inverse of transpose(lower).
inline void divide_by_transposed(const const_matrix_view& lower, matrix_view rows) {
  const Eigen::Index half = first_half(lower.cols());
  const Eigen::Index rest = lower.cols() - half;
  if (rest <= 0) return lower.transpose().triangularView<Eigen::Upper>().solveInPlace<Eigen::OnTheRight>(rows);
  divide_by_transposed(lower.topLeftCorner(half, half), rows.leftCols(half));
  subtract_outer_products(rows.leftCols(half), lower.bottomLeftCorner(rest, half), rows.rightCols(rest));
  divide_by_transposed(lower.bottomRightCorner(rest, rest), rows.rightCols(rest));
}

/// The dense Cholesky factor L of a principal submatrix, as the preconditioner W = inverse(L). Eigen factorises the
/// diagonal blocks, and the products between them run in the microkernels, which are several times as fast.
class cholesky_factor final : public split_preconditioner {
 public:
  static double bytes_for(std::size_t rows) { return as_double(rows) * as_double(rows + 4 * strip) * sizeof(double); }

  /// The estimate assumes 20 floating-point operations per cycle with AVX-512, about the rate at 3,000 rows.
  static double cycles_for(const definite_matrix& matrix, std::size_t points) {
    const double rows = as_double(points * matrix.width());
    return rows * rows * rows / (7.5 * as_double(register_lanes())) +
           as_double(points) * as_double(points) / 2 * matrix.kernel()->cycles() + 4 * rows * rows;
  }

  /// Throws an indefinite_error if a pivot is not positive.
  cholesky_factor(const definite_matrix& matrix, std::span<const point_index> members, std::size_t threads)
      : rows_(signed_size(members.size() * matrix.width())),
        padded_rows_(signed_size(whole_batches(unsigned_size(rows_)))),
        threads_(threads),
        entries_(unsigned_size(padded_rows_ * padded_rows_)) {
    Eigen::Map<dense_matrix> whole(entries_.data(), padded_rows_, padded_rows_);
    whole.setIdentity();
    const point_list list = matrix.list_of(members);
    const std::size_t width = matrix.width();
    const std::size_t step = divide_up(strip / 4, width);
    parallel_for(divide_up(members.size(), step), threads, [&](std::size_t task, std::size_t /*worker*/) {
      const index_range some{task * step, std::min(members.size(), (task + 1) * step)};
      const Eigen::Index corner = signed_size(some.begin * width);
      whole.block(corner, corner, rows_ - corner, signed_size(some.size() * width)) =
          matrix.entries(list.view().part({some.begin, members.size()}), list.view().part(some));
    });
    for (std::size_t row = 0; row < unsigned_size(rows_); ++row)
      whole.diagonal()[signed_size(row)] += matrix.diagonal(members[row / width] * width + row % width);

    const Eigen::VectorXd variances = whole.diagonal();
    const Eigen::Index done = factorize(whole);
    for (Eigen::Index row = 0; row < rows_; ++row) {
      if (row >= done || !(whole(row, row) * whole(row, row) > least_pivot_share * variances[row]))
        throw indefinite_error(members[unsigned_size(row) / width]);
    }
  }

  [[nodiscard]] vector_block whiten(const vector_block& in) const override {
    return lower().triangularView<Eigen::Lower>().solve(dense_matrix(in));
  }
  [[nodiscard]] vector_block transposed(const vector_block& in) const override {
    return lower().transpose().triangularView<Eigen::Upper>().solve(dense_matrix(in));
  }
  [[nodiscard]] double log_determinant() const override { return 2 * lower().diagonal().array().log().sum(); }
  [[nodiscard]] std::size_t memory_bytes() const override { return bytes_of(entries_); }

  /// The product with the matrix itself.
  [[nodiscard]] vector_block times(const vector_block& in) const {
    const dense_matrix half = lower().transpose().triangularView<Eigen::Upper>() * dense_matrix(in);
    return dense_matrix(lower().triangularView<Eigen::Lower>() * half);
  }

  /// Whitens each row of a matrix, which for many vectors is faster than `whiten`. The result is padded.
  [[nodiscard]] dense_matrix whitened_rows(const dense_matrix& given) const {
    dense_matrix rows = padded_zeros(unsigned_size(given.rows()), unsigned_size(rows_));
    rows.topRows(given.rows()) = given;
    divide_by_transposed(lower(), rows);
    return rows;
  }

  /// Calls visit(first, block) with the columns of the inverse in strips, each from its diagonal block down.
  template <std::invocable<std::size_t, const dense_matrix&> Visit>
  void for_strips_of_inverse(std::size_t width, const Visit& visit) const {
    const Eigen::Index size = padded_rows_;
    const Eigen::Index step = signed_size(strip * width);
    const std::size_t strips = divide_up(unsigned_size(rows_), unsigned_size(step));
    // The inverse is Y transpose(Y), where Y is the upper triangular inverse of transpose(L).
    buffer<double> storage(entries_.size());
    Eigen::Map<dense_matrix> upper(storage.data(), size, size);
    upper.setIdentity();
    const Eigen::Map<const dense_matrix> whole(entries_.data(), size, size);
    parallel_for(strips, threads_, [&](std::size_t task, std::size_t /*worker*/) {
      const Eigen::Index first = signed_size(task) * step;
      divide_by_transposed(whole.bottomRightCorner(size - first, size - first),
                           upper.block(first, first, std::min(step, size - first), size - first));
    });
    parallel_for(strips, threads_, [&](std::size_t task, std::size_t /*worker*/) {
      const Eigen::Index first = signed_size(task) * step;
      const Eigen::Index count = std::min(step, rows_ - first);
      dense_matrix block = dense_matrix::Zero(size - first, count);
      for (Eigen::Index top = first; top < size; top += step) {
        const Eigen::Index height = std::min(step, size - top);
        subtract_outer_products(upper.block(top, top, height, size - top), upper.block(first, top, count, size - top),
                                block.middleRows(top - first, height));
      }
      visit(unsigned_size(first), dense_matrix(-block.topRows(rows_ - first)));
    });
  }

 private:
  /// So many rows or columns are one task.
  static constexpr std::size_t strip = 128;

  [[nodiscard]] Eigen::Map<const dense_matrix, 0, Eigen::OuterStride<>> lower() const {
    return {entries_.data(), rows_, rows_, Eigen::OuterStride<>(padded_rows_)};
  }

  /// Returns the count of leading rows that are factorised.
  [[nodiscard]] Eigen::Index factorize(matrix_view a) const {
    constexpr Eigen::Index smallest = 16;
    if (a.rows() <= smallest) return Eigen::LLT<matrix_view>(a).info() == Eigen::Success ? a.rows() : 0;
    const Eigen::Index half = first_half(a.rows());
    const Eigen::Index rest = a.rows() - half;
    if (const Eigen::Index done = factorize(a.topLeftCorner(half, half)); done < half) return done;
    const auto for_strips = [&](const auto& work) {
      parallel_for(divide_up(unsigned_size(rest), strip), threads_, [&](std::size_t task, std::size_t /*worker*/) {
        const Eigen::Index first = half + signed_size(task * strip);
        work(first, std::min(signed_size(strip), a.rows() - first));
      });
    };
    for_strips([&](Eigen::Index first, Eigen::Index count) {
      divide_by_transposed(a.topLeftCorner(half, half), a.block(first, 0, count, half));
    });
    for_strips([&](Eigen::Index first, Eigen::Index count) {
      subtract_outer_products(a.block(first, 0, a.rows() - first, half), a.block(first, 0, count, half),
                              a.block(first, first, a.rows() - first, count));
    });
    return half + factorize(a.bottomRightCorner(rest, rest));
  }

  Eigen::Index rows_;
  Eigen::Index padded_rows_;
  std::size_t threads_;
  buffer<double> entries_;
};

}  // namespace swallowtail::detail
