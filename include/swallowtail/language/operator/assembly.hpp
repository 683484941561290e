#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <initializer_list>
#include <memory>
#include <numeric>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/language/operator/algebra.hpp>
#include <swallowtail/language/operator/block_map.hpp>
#include <swallowtail/language/operator/sparse_map.hpp>

/// Operators from sparse matrices, and from blocks.
namespace swallowtail {
namespace detail {

/// An expression of Eigen's that gives a sparse matrix. Saying so needs none of Eigen's headers.
template <class Matrix>
concept SparseMatrix = Number<typename Matrix::Scalar> && requires(typename Matrix::PlainObject plain) {
  plain.makeCompressed();
  typename Matrix::PlainObject::InnerIterator;
};

/// The blocks of each row have one height, and those of each column one width.
template <class Scalar>
map_pointer<Scalar> joined_blocks(const std::vector<std::vector<map_pointer<Scalar>>>& grid) {
  if (grid.empty() || grid[0].empty()) throw input_error("st::blocks needs at least one block");
  std::vector<placed_map<Scalar>> placed;
  const auto indices = [](std::size_t first, std::size_t count) {
    if (first + count > most_points)
      throw input_error(text("st::blocks takes at most ", most_points, " rows and columns"));
    buffer<point_index> list(count);
    std::iota(list.begin(), list.end(), static_cast<point_index>(first));
    return list;
  };
  std::array<std::size_t, 2> corner{};
  for (std::size_t i = 0; i < grid.size(); ++i) {
    if (grid[i].size() != grid[0].size())
      throw input_error(
          text("row ", i, " of st::blocks has ", grid[i].size(), " blocks, but row 0 has ", grid[0].size()));
    corner[1] = 0;
    for (std::size_t j = 0; j < grid[i].size(); ++j) {
      const map_pointer<Scalar>& block = grid[i][j];
      if (block->rows() != grid[i][0]->rows() || block->cols() != grid[0][j]->cols()) {
        throw input_error(text("blocks[", i, "][", j, "] is ", block->rows(), " by ", block->cols(),
                               ", but its row and column need ", grid[i][0]->rows(), " by ", grid[0][j]->cols()));
      }
      placed.push_back({{indices(corner[0], block->rows()), indices(corner[1], block->cols())}, block});
      corner[1] += block->cols();
    }
    corner[0] += grid[i][0]->rows();
  }
  return with_report<Scalar>(std::make_shared<const block_map<Scalar>>(corner[0], corner[1], std::move(placed), 1),
                             [](report& remarks) { remarks.engine = "blocks"; });
}

/// An operator whose entries fit in `Scalar`.
template <class Scalar>
struct block_of {
  template <class Own>
    requires std::is_same_v<Scalar, common_scalar<Scalar, Own>>
  block_of(const linear_operator<Own>& op)  // NOLINT(google-explicit-constructor): the user's braces hold operators
      : map(map_as<Scalar>(op)), hooks(operator_access::hooks_of(op)) {}

  map_pointer<Scalar> map;
  operator_hooks hooks;
};

template <class Scalar, class Rows>
linear_operator<Scalar> blocks_from(const Rows& rows) {
  std::vector<std::vector<map_pointer<Scalar>>> grid;
  operator_hooks hooks;
  for (const auto& row : rows) {
    grid.emplace_back();
    for (const auto& each : row) {
      const block_of<Scalar> block(each);
      if (block.hooks.ranks > 1)
        throw input_error("st::blocks takes operators of one rank: over MPI, use PETSc's nested matrices");
      if (!hooks.progress) hooks.progress = block.hooks.progress;
      grid.back().push_back(block.map);
    }
  }
  return operator_access::make(joined_blocks(grid), hooks);
}

}  // namespace detail

/// The operator with a copy of an Eigen sparse matrix.
template <detail::SparseMatrix Matrix>
auto sparse(const Matrix& matrix) {
  using given = typename Matrix::Scalar;
  using scalar = detail::scalar_of<std::conditional_t<std::is_same_v<detail::real_of<given>, float>, float, double>,
                                   detail::is_complex<given>>;
  const typename Matrix::PlainObject& plain = matrix;  // An expression is evaluated into a temporary.
  const auto rows = static_cast<std::size_t>(plain.rows());
  const auto cols = static_cast<std::size_t>(plain.cols());
  if (rows > detail::most_points || cols > detail::most_points)
    throw input_error(detail::text("st::sparse takes at most ", detail::most_points, " rows and columns"));
  std::vector<detail::sparse_entry> entries;
  for (std::ptrdiff_t line = 0; line < plain.outerSize(); ++line) {
    for (typename Matrix::PlainObject::InnerIterator each(plain, line); each; ++each) {
      const auto value = detail::number_cast<std::complex<double>, given>(each.value());
      if (!detail::is_finite(value))
        throw input_error(
            detail::text("matrix(", each.row(), ", ", each.col(), ") is not finite: it is ", each.value()));
      entries.push_back(
          {{static_cast<detail::point_index>(each.row()), static_cast<detail::point_index>(each.col())}, value});
    }
  }
  return detail::operator_access::make<scalar>(
      std::make_shared<const detail::sparse_map<scalar>>(rows, cols, std::move(entries)));
}

/// Operators side by side, and rows of them one above the other: st::blocks({{a, b}, {c, d}}).
template <class Scalar>
linear_operator<Scalar> blocks(std::initializer_list<std::initializer_list<linear_operator<Scalar>>> rows) {
  return detail::blocks_from<Scalar>(rows);
}

/// The same for operators of several types. The result is complex, unless st::blocks<double> says otherwise.
template <class Scalar = std::complex<double>>
linear_operator<Scalar> blocks(
    std::initializer_list<std::initializer_list<std::type_identity_t<detail::block_of<Scalar>>>> rows) {
  return detail::blocks_from<Scalar>(rows);
}

}  // namespace swallowtail
