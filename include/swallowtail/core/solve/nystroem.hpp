#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include <swallowtail/core/solve/definite_matrix.hpp>
#include <swallowtail/core/solve/tuning.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// The pivoted Cholesky factorisation of a sample of the kernel, which stops where more pivots would not help.
struct pivoted_cholesky {
  std::vector<std::size_t> pivots;

  /// Each row of the sample stands for `multiplicity` rows of the matrix.
  pivoted_cholesky(const dense_matrix& sample, double noise, double multiplicity, std::size_t most_rank) {
    dense_matrix factor(sample.rows(), signed_size(most_rank));
    const Eigen::ArrayXd given = sample.diagonal();
    if (!(given.maxCoeff() > 0) || !(noise > 0)) return;
    // Vecchia's approximation is poor where neighbours differ by less than the noise, however small the variance is
    // there. So pivots are preferred at such points.
    Eigen::ArrayXd unexplained(given.size());
    for (Eigen::Index j = 0; j < given.size(); ++j) {
      Eigen::ArrayXd explained = sample.col(j).array().square() / given.max(1e-8 * given.maxCoeff());
      explained[j] = 0;
      unexplained[j] = std::max(0.0, given[j] - explained.maxCoeff());
    }
    const Eigen::ArrayXd urgency = (noise / (noise + unexplained)).square() / (unexplained + noise / multiplicity);

    Eigen::ArrayXd left = given;
    std::vector<double> variances{left.mean()};
    for (Eigen::Index rank = 0, pivot = 0; unsigned_size(rank) < most_rank; ++rank) {
      // Below the first bound, rounding would spoil the factor. Below the second, the remaining eigenvalues are far
      // below the noise.
      const double least =
          std::max(1e-8 * given.maxCoeff(),
                   noise * static_cast<double>(rank + 1) / (16 * multiplicity * static_cast<double>(given.size())));
      if (!((left > least).select(left * urgency, 0).maxCoeff(&pivot) > 0)) return;
      factor.col(rank) = (sample.col(pivot) - factor.leftCols(rank) * factor.row(pivot).head(rank).transpose()) /
                         std::sqrt(left[pivot]);
      left -= factor.col(rank).array().square();
      pivots.push_back(unsigned_size(pivot));
      variances.push_back(left.mean());
    }
    const bool is_noisy = (2 * unexplained < noise).cast<double>().mean() > solver_tuning::noisy_share;
    if (!is_noisy && !(variances.back() < solver_tuning::smooth_decay * variances[most_rank / 4])) pivots.clear();
  }
};

/// The kernel is sampled on a square block, which is held twice while it is filled.
inline double nystroem_sample_bytes(std::size_t most_rank) {
  return 2 * sizeof(double) * std::pow(as_double(solver_tuning::candidates_for_a_pivot * most_rank), 2);
}

/// The rows of the matrix on which Nystroem's approximation interpolates. There are none if it would not help.
inline std::vector<std::size_t> nystroem_pivots(const definite_matrix& matrix, std::size_t most_rank) {
  const std::size_t width = matrix.width();
  random_stream random(22);
  const std::vector<std::size_t> chosen =
      telling_indices(matrix.points(), solver_tuning::candidates_for_a_pivot * most_rank / width, random);
  const point_set sample = matrix.points().subset(chosen);
  double noise = 0;
  for (const std::size_t row : stratified_indices(matrix.size(), 64, random)) noise += matrix.diagonal(row) / 64;
  std::vector<std::size_t> pivots =
      pivoted_cholesky(matrix.entries(sample.view(), sample.view()), noise,
                       as_double(matrix.points().size()) / as_double(sample.size()), most_rank)
          .pivots;
  for (std::size_t& each : pivots) each = chosen[each / width] * width + each % width;
  return pivots;
}

/// Nystroem's approximation transpose(L) L of a kernel. It captures the large eigenvalues that Vecchia's factor misses
/// when noise weakens the screening effect. L is padded and has a column for each row of the matrix, or no rows at all.
inline dense_matrix nystroem_factor(const definite_matrix& matrix, const std::vector<std::size_t>& pivots,
                                    std::size_t threads) {
  const std::size_t width = matrix.width();
  const std::size_t rank = pivots.size();
  if (rank == 0) return {};
  std::vector<std::size_t> points;
  std::vector<Eigen::Index> rows;  // the pivots' rows in the submatrix on `points`
  for (const std::size_t pivot : pivots) {
    rows.push_back(signed_size(points.size() * width + pivot % width));
    points.push_back(pivot / width);
  }
  const point_set centres = matrix.points().subset(points);
  const Eigen::LLT<dense_matrix> cholesky(dense_matrix(matrix.entries(centres.view(), centres.view())(rows, rows)));
  if (cholesky.info() != Eigen::Success) return {};
  const dense_matrix inverse = cholesky.matrixL().solve(dense_matrix::Identity(signed_size(rank), signed_size(rank)));
  dense_matrix spread = padded_zeros(rank, rank * width);
  for (std::size_t r = 0; r < rank; ++r) spread.col(rows[r]).head(signed_size(rank)) = inverse.col(signed_size(r));

  dense_matrix result = padded_zeros(rank, matrix.size());
  parallel_ranges(matrix.points().size(), threads, [&](index_range share) {
    for_each_piece(matrix.points(), share, [&](index_range range, point_view columns) {
      add_dense_product(spread, matrix.entries(centres.view(), columns),
                        result.middleCols(signed_size(range.begin * width), signed_size(range.size() * width)));
    });
  });
  return result;
}

}  // namespace swallowtail::detail
