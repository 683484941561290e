#pragma once

#include <Eigen/Cholesky>

#include "tests/support/reference.hpp"

/// The references of the solvers' tests, in Eigen's types.
namespace test::solvers {

using matrix = Eigen::MatrixXcd;
using column = Eigen::VectorXcd;

inline matrix as_matrix(const dense& entries) {
  matrix result(entries.rows(), entries.cols());
  for (std::size_t k = 0; k < entries.rows() * entries.cols(); ++k)
    result.data()[k] = entries.at(k % entries.rows(), k / entries.rows());
  return result;
}

column as_column(const auto& list) {
  column result(list.size());
  std::copy_n(list.data(), list.size(), result.data());
  return result;
}

double miss(const auto& found, const column& exact) { return (as_column(found) - exact).norm() / exact.norm(); }

/// This limit has no room for a dense factor, and so pins the iterative methods.
inline auto without_dense_factor(std::size_t rows) {
  return st::memory_limit(8.0 * static_cast<double>(rows * (rows + 512)));
}

}  // namespace test::solvers
