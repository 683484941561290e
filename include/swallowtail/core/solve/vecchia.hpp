#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <functional>
#include <limits>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/conditioning.hpp>
#include <swallowtail/core/solve/nystroem.hpp>
#include <swallowtail/core/solve/options.hpp>
#include <swallowtail/core/solve/split_preconditioner.hpp>

namespace swallowtail::detail {

/// Which part of low rank a preconditioner gets. By default a sample of the kernel decides.
struct low_rank_choice {
  std::optional<std::vector<std::size_t>> pivots{};
  /// If this accepts the preconditioner without a low-rank part, none is added.
  std::function<bool(const split_preconditioner&)> is_enough{};
};

/// The Vecchia preconditioner, as a matrix W for which W A transpose(W) is near the identity. A is split into a
/// low-rank part transpose(L) L and a remainder R, of which U is a sparse inverse Cholesky factor (Vecchia 1988). With
/// B = L transpose(U), W = (I + transpose(B) B)^(-1/2) U.
class vecchia_preconditioner final : public split_preconditioner {
 public:
  /// Throws an indefinite_error if the matrix proves not to be positive definite. `effort` multiplies the neighbours.
  vecchia_preconditioner(const definite_matrix& matrix, std::size_t effort, const solver_settings& options,
                         const low_rank_choice& choice, const progress_span& progress)
      : width_(matrix.width()), threads_(options.threads) {
    constexpr double bytes_for_a_point = 120;  // the tree, the order and the members
    require_memory("the factorization", bytes_for_a_point * as_double(matrix.points().size()), options.memory_limit);
    groups_ = conditioning(matrix.positions(), width_, effort).groups(threads_);
    most_members_ = width_ * std::ranges::max(groups_, {}, [](const point_group& each) {
                               return each.members.size();
                             }).members.size();
    starts_.push_back({0, 0});
    for (const point_group& each : groups_)
      starts_.push_back({starts_.back().row + each.own * width_,
                         starts_.back().entry + each.own * width_ * whole_batches(each.members.size() * width_)});
    // Each thread factorises one group at a time, in three square arrays. The first group is by far the largest.
    const auto group_bytes = [&](std::size_t g) {
      return 3 * sizeof(double) * std::pow(as_double(groups_[g].members.size() * width_), 2);
    };
    double later_group_bytes = 0;
    for (std::size_t g = 1; g < groups_.size(); ++g) later_group_bytes = std::max(later_group_bytes, group_bytes(g));
    const double bytes =
        as_double(starts_.back().entry * sizeof(double) + matrix.memory_bytes()) +
        bytes_for_a_point * as_double(matrix.points().size()) +
        std::max(solver_vector_bytes(matrix.size()), group_bytes(0) + as_double(threads_) * later_group_bytes);
    require_memory("the factorization", bytes, options.memory_limit);
    progress.report(0.2);
    // Beside Nystroem's factor there is first the sample that it comes from, and then its product with U.
    const auto low_rank_bytes = [&](std::size_t rank) {
      const double factor_bytes = as_double(rank * matrix.size() * sizeof(double));
      return factor_bytes + std::max(factor_bytes, nystroem_sample_bytes(rank));
    };
    std::size_t most_rank = std::min(solver_tuning::most_rank(matrix.size()), matrix.size() / 16) / 8 * 8;
    while (most_rank > 0 && bytes + low_rank_bytes(most_rank) > options.memory_limit) most_rank -= 8;
    std::vector<std::size_t> pivots;
    if (groups_.size() > 1 && most_rank > 0)
      pivots = choice.pivots ? *choice.pivots : nystroem_pivots(matrix, most_rank);
    // If pivoting stopped early, the low-rank part is nearly the whole kernel, and is always worth its cost.
    const bool is_in_doubt = choice.is_enough && most_rank > 0 && pivots.size() >= most_rank;
    if (is_in_doubt && !factor(matrix, progress.part(0.2, 0.3)) && choice.is_enough(*this)) return;
    pivots.resize(std::min(pivots.size(), most_rank));
    pivots_ = std::move(pivots);
    // R may be indefinite if the kernel is so without the diagonal. The low-rank part is then dropped.
    std::optional<std::size_t> failed = factor(matrix, progress.part(0.3, 0.9));
    if (failed && !pivots_.empty()) {
      pivots_.clear();
      failed = factor(matrix, progress.part(0.9, 1));
    }
    if (failed) throw indefinite_error(*failed);
  }

  /// The preconditioner of a nearby matrix, with the neighbours and pivots of `like`. It is then a smooth function of
  /// the matrix.
  vecchia_preconditioner(const definite_matrix& matrix, const vecchia_preconditioner& like)
      : width_(like.width_),
        threads_(like.threads_),
        groups_(like.groups_),
        most_members_(like.most_members_),
        starts_(like.starts_),
        pivots_(like.pivots_) {
    if (const std::optional<std::size_t> failed = factor(matrix, {})) throw indefinite_error(*failed);
  }

  [[nodiscard]] std::size_t rank() const { return unsigned_size(whitened_.rows()); }
  [[nodiscard]] const std::vector<std::size_t>& pivots() const { return pivots_; }
  [[nodiscard]] double neighbours() const { return as_double(entries_.size()) / as_double(starts_.back().row); }
  [[nodiscard]] double log_determinant() const override { return log_determinant_; }
  /// U R transpose(U) has a unit diagonal, so only the modes of the low-rank part contribute to
  /// trace(W A transpose(W) - I). That is the trace of a quadratic form in `rank` variables, which this evaluates on
  /// each column.
  [[nodiscard]] Eigen::ArrayXd excess_trace(const block_action& matrix, const dense_matrix& columns) const {
    dense_matrix some = dense_matrix::Zero(whitened_.cols(), columns.cols());
    add_inner_products(whitened_, dense_matrix(modes_ * columns), 1, some);
    const vector_block directions = sparse_transposed(some);
    return (columns.cwiseAbs2().transpose() * squares_.matrix()).array() -
           column_products(directions, matrix(directions));
  }

  [[nodiscard]] std::size_t memory_bytes() const override {
    std::size_t bytes =
        bytes_of(entries_) + bytes_of(groups_) + bytes_of(starts_) + unsigned_size(whitened_.size()) * sizeof(double);
    for (const point_group& each : groups_) bytes += bytes_of(each.members);
    return bytes;
  }

  [[nodiscard]] vector_block whiten(const vector_block& in) const override { return with_low_rank(sparse(in)); }
  [[nodiscard]] vector_block transposed(const vector_block& in) const override {
    return sparse_transposed(with_low_rank(in));
  }

  /// Applies transpose(U).
  [[nodiscard]] vector_block sparse_part_transposed(const vector_block& in) const { return sparse_transposed(in); }
  /// The squared norm of B times each column.
  [[nodiscard]] Eigen::ArrayXd low_rank_squares(const vector_block& in) const {
    return low_rank_product(in).colwise().squaredNorm().transpose();
  }

 private:
  struct start {
    std::size_t row;
    std::size_t entry;
  };

  /// The transpose of a group's rows of U, padded.
  [[nodiscard]] Eigen::Map<const dense_matrix> block_of(std::size_t g) const {
    return {&entries_[starts_[g].entry], signed_size(whole_batches(groups_[g].members.size() * width_)),
            signed_size(groups_[g].own * width_)};
  }

  /// Calls visit(place in the group, row of the matrix).
  template <std::invocable<Eigen::Index, Eigen::Index> Visit>
  void for_members(std::size_t g, const Visit& visit) const {
    for (Eigen::Index place = 0; const point_index point : groups_[g].members) {
      for (std::size_t a = 0; a < width_; ++a) visit(place++, signed_size(point * width_ + a));
    }
  }

  /// Returns a point near which the matrix is not definite, if there is one.
  std::optional<std::size_t> factor(const definite_matrix& matrix, const progress_span& progress) {
    entries_.resize(starts_.back().entry);
    whitened_ = dense_matrix();
    const dense_matrix low_rank = nystroem_factor(matrix, pivots_, threads_);
    whitened_ = dense_matrix::Zero(low_rank.rows(), signed_size(matrix.size()));
    std::vector<double> logarithms(groups_.size());
    parallel_for(
        groups_.size(), threads_,
        [&](std::size_t g, std::size_t /*worker*/) { logarithms[g] = factor_group(matrix, low_rank, g); }, progress);
    log_determinant_ = std::accumulate(logarithms.begin(), logarithms.end(), 0.0);
    if (std::isfinite(log_determinant_)) {
      if (rank() > 0) prepare_root();
      return std::nullopt;
    }
    return groups_[static_cast<std::size_t>(std::ranges::find_if_not(logarithms, is_finite<double>) -
                                            logarithms.begin())]
        .members.back();
  }

  /// Returns the log determinant of the group's covariance given its neighbours, or NaN.
  double factor_group(const definite_matrix& matrix, const dense_matrix& low_rank, std::size_t g) {
    dense_matrix local = matrix.submatrix(groups_[g].members);
    const Eigen::ArrayXd variances = local.diagonal();
    dense_matrix gathered(low_rank.rows(), local.cols());
    if (rank() > 0) {
      for_members(g, [&](Eigen::Index place, Eigen::Index row) { gathered.col(place) = low_rank.col(row); });
      add_inner_products(gathered, gathered, -1, local);
    }
    const Eigen::LLT<Eigen::Ref<dense_matrix>> cholesky(local);
    if (cholesky.info() != Eigen::Success || !(local.diagonal().array().square() > least_pivot_share * variances).all())
      return std::numeric_limits<double>::quiet_NaN();

    const Eigen::Index own = block_of(g).cols();
    dense_matrix rows = dense_matrix::Zero(local.rows(), own);
    rows.bottomRows(own).setIdentity();
    cholesky.matrixU().solveInPlace(rows);
    Eigen::Map<dense_matrix>(&entries_[starts_[g].entry], block_of(g).rows(), own).setZero().topRows(rows.rows()) =
        rows;
    if (rank() > 0) add_dense_product(gathered, rows, whitened_.middleCols(signed_size(starts_[g].row), own));
    return 2 * local.diagonal().tail(own).array().log().sum();
  }

  /// (I + transpose(B) B)^(-1/2) = I + transpose(B) C B, where C is a function of the small matrix B transpose(B).
  void prepare_root() {
    constexpr Eigen::Index strip = 256;
    dense_matrix products = padded_zeros(rank(), rank());
    for (Eigen::Index first = 0; first < whitened_.cols(); first += strip) {
      const auto some = whitened_.middleCols(first, std::min(strip, whitened_.cols() - first));
      add_dense_product(some, dense_matrix(some.transpose()), products);
    }
    const Eigen::SelfAdjointEigenSolver<dense_matrix> modes(products);
    squares_ = modes.eigenvalues().array().max(0);
    const Eigen::ArrayXd roots = (1 + squares_).sqrt();
    modes_ = modes.eigenvectors() * roots.inverse().matrix().asDiagonal();
    log_determinant_ += 2 * roots.log().sum();
    root_ = padded_zeros(rank(), rank());
    add_dense_product(
        modes.eigenvectors(),
        dense_matrix((-1 / (roots * (1 + roots))).matrix().asDiagonal() * modes.eigenvectors().transpose()), root_);
  }

  [[nodiscard]] dense_matrix low_rank_product(const dense_matrix& columns) const {
    dense_matrix modes = padded_zeros(rank(), unsigned_size(columns.cols()));
    constexpr Eigen::Index strip = 256;  // stays in the L2 cache
    for (Eigen::Index first = 0; first < columns.rows() && rank() > 0; first += strip) {
      const Eigen::Index count = std::min(strip, columns.rows() - first);
      add_dense_product(whitened_.middleCols(first, count), columns.middleRows(first, count), modes);
    }
    return modes;
  }

  [[nodiscard]] dense_matrix with_low_rank(dense_matrix columns) const {
    if (rank() == 0) return columns;
    const dense_matrix modes = low_rank_product(columns);
    dense_matrix scaled = padded_zeros(rank(), unsigned_size(columns.cols()));
    add_dense_product(root_, modes, scaled);
    parallel_ranges(unsigned_size(columns.rows()), threads_, [&](index_range range) {
      add_inner_products(whitened_.middleCols(signed_size(range.begin), signed_size(range.size())), scaled, 1,
                         columns.middleRows(signed_size(range.begin), signed_size(range.size())));
    });
    return columns;
  }

  [[nodiscard]] dense_matrix sparse(const vector_block& in) const {
    constexpr std::size_t task = 256;
    dense_matrix out = dense_matrix::Zero(in.rows(), in.cols());
    parallel_for(divide_up(groups_.size(), task), threads_, [&](std::size_t t, std::size_t /*worker*/) {
      dense_matrix gathered = padded_zeros(most_members_, unsigned_size(in.cols()));
      for (std::size_t g = t * task; g < std::min(groups_.size(), (t + 1) * task); ++g) {
        for (Eigen::Index c = 0; c < in.cols(); ++c)
          for_members(g, [&](Eigen::Index place, Eigen::Index row) { gathered(place, c) = in(row, c); });
        add_inner_products(block_of(g), gathered, 1, out.middleRows(signed_size(starts_[g].row), block_of(g).cols()));
      }
    });
    return out;
  }

  [[nodiscard]] vector_block sparse_transposed(const dense_matrix& in) const {
    vector_block out = vector_block::Zero(in.rows(), in.cols());
    dense_matrix sums = padded_zeros(most_members_, unsigned_size(in.cols()));
    for (std::size_t g = 0; g < groups_.size(); ++g) {
      sums.topRows(block_of(g).rows()).setZero();
      add_dense_product(block_of(g), in.middleRows(signed_size(starts_[g].row), block_of(g).cols()), sums);
      for (Eigen::Index c = 0; c < in.cols(); ++c)
        for_members(g, [&](Eigen::Index place, Eigen::Index row) { out(row, c) += sums(place, c); });
    }
    return out;
  }

  std::size_t width_;
  std::size_t threads_;
  std::vector<point_group> groups_;
  std::size_t most_members_ = 0;
  std::vector<start> starts_;
  std::vector<std::size_t> pivots_;
  buffer<double> entries_;
  dense_matrix whitened_;   ///< B
  dense_matrix root_;       ///< C
  Eigen::ArrayXd squares_;  ///< the squares of B's singular values
  dense_matrix modes_;      ///< B's left singular vectors, each divided by sqrt(1 + its square)
  double log_determinant_ = 0;
};

}  // namespace swallowtail::detail
