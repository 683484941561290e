#pragma once

/// Operators as matrices for Eigen's iterative solvers.

#include <cstddef>
#include <type_traits>
#include <utility>

#include <Eigen/Core>
#include <Eigen/IterativeLinearSolvers>

#include <swallowtail/language/operator/algebra.hpp>

namespace swallowtail {
template <class T>
class eigen_operator;
}  // namespace swallowtail

template <class T>
struct Eigen::internal::traits<swallowtail::eigen_operator<T>> : Eigen::internal::traits<Eigen::SparseMatrix<T>> {};

/// Every iterative solver of Eigen's takes its matrix through this class, which so can refuse one that spans MPI ranks.
template <class T>
class Eigen::internal::generic_matrix_wrapper<swallowtail::eigen_operator<T>, true> {
 public:
  using ActualMatrixType = swallowtail::eigen_operator<T>;
  template <int UpLo>
  struct ConstSelfAdjointViewReturnType {
    using Type = ActualMatrixType;
  };
  enum { MatrixFree = 1 };

  generic_matrix_wrapper() = default;
  explicit generic_matrix_wrapper(const ActualMatrixType& given) { grab(given); }

  [[nodiscard]] const ActualMatrixType& matrix() const { return *matrix_; }

  void grab(const ActualMatrixType& given) {
    swallowtail::detail::operator_access::hooks_of(given.op_).require_one_rank("a solver of Eigen's");
    matrix_ = &given;
  }

 private:
  const ActualMatrixType* matrix_ = nullptr;
};

namespace swallowtail {

/// A matrix-free matrix. A solver keeps a reference to it, and needs Eigen::IdentityPreconditioner, since its entries
/// cannot be read.
template <class T>
class eigen_operator : public Eigen::EigenBase<eigen_operator<T>> {
 public:
  using Scalar = T;
  using RealScalar = detail::real_of<T>;
  using StorageIndex = int;
  enum { ColsAtCompileTime = Eigen::Dynamic, MaxColsAtCompileTime = Eigen::Dynamic, IsRowMajor = 0 };

  explicit eigen_operator(linear_operator<T> op) : op_(std::move(op)) {}

  [[nodiscard]] Eigen::Index rows() const { return static_cast<Eigen::Index>(op_.rows()); }
  [[nodiscard]] Eigen::Index cols() const { return static_cast<Eigen::Index>(op_.cols()); }
  [[nodiscard]] eigen_operator adjoint() const { return eigen_operator(op_.adjoint()); }

  /// The product with a vector or a matrix, evaluated at once. It is complex if either is.
  template <class Right>
  auto operator*(const Eigen::MatrixBase<Right>& right) const {
    using value = detail::scalar_of<RealScalar, detail::is_complex<T> || detail::is_complex<typename Right::Scalar>>;
    using by_rows = Eigen::Matrix<value, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
    auto in = xt::xtensor<value, 2>::from_shape(
        {static_cast<std::size_t>(right.rows()), static_cast<std::size_t>(right.cols())});
    Eigen::Map<by_rows>(in.data(), right.rows(), right.cols()) = right.template cast<value>();
    const auto out = op_(in);
    return Eigen::Matrix<value, Eigen::Dynamic, Right::ColsAtCompileTime>(
        Eigen::Map<const by_rows>(out.data(), rows(), right.cols()));
  }

 private:
  friend class Eigen::internal::generic_matrix_wrapper<eigen_operator, true>;

  linear_operator<T> op_;
};

/// To solve a real operator with complex vectors, write st::as_eigen<std::complex<double>>(op).
template <class As = void, class T>
auto as_eigen(const linear_operator<T>& op) {
  using scalar = std::conditional_t<std::is_void_v<As>, T, As>;
  static_assert(std::is_same_v<scalar, detail::common_scalar<scalar, T>>,
                "swallowtail: st::as_eigen<Scalar>(op) needs a Scalar that holds the operator's entries");
  return eigen_operator<scalar>(
      detail::operator_access::make(detail::map_as<scalar>(op), detail::operator_access::hooks_of(op)));
}

}  // namespace swallowtail
