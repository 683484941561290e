#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/dense.hpp>

/// Eigen's Krylov methods, on functions in place of matrices.
namespace swallowtail::detail {
template <class T>
class krylov_matrix;
}  // namespace swallowtail::detail

template <class T>
struct Eigen::internal::traits<swallowtail::detail::krylov_matrix<T>>
    : Eigen::internal::traits<Eigen::SparseMatrix<T>> {};

namespace swallowtail::detail {

/// Eigen sees a block of vectors as one long vector. Its columns then share one Krylov polynomial, and each application
/// of the operator.
template <class T>
class krylov_matrix : public Eigen::EigenBase<krylov_matrix<T>> {
 public:
  using Scalar = T;
  using RealScalar = double;
  using StorageIndex = int;
  using vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;
  enum { ColsAtCompileTime = Eigen::Dynamic, MaxColsAtCompileTime = Eigen::Dynamic, IsRowMajor = 0 };

  krylov_matrix() = default;
  krylov_matrix(block_action action, const vector_block& like)
      : action_(std::move(action)), rows_(like.rows()), columns_(like.cols()) {}

  [[nodiscard]] Eigen::Index rows() const { return rows_ * columns_ / signed_size(parts_of<T>); }
  [[nodiscard]] Eigen::Index cols() const { return rows(); }

  [[nodiscard]] vector flat(const vector_block& block) const {
    return Eigen::Map<const vector>(reinterpret_cast<const T*>(block.data()), rows());
  }
  [[nodiscard]] vector_block shaped(const vector& all) const {
    return Eigen::Map<const vector_block>(as_reals(all.data()), rows_, columns_);
  }

  /// Eigen's methods begin by multiplying the zero vector.
  vector operator*(const vector& in) const { return in.isZero(0) ? in : flat(action_(shaped(in))); }

  // These three let it serve as Eigen's preconditioner too.
  [[nodiscard]] vector solve(const vector& in) const { return *this * in; }
  krylov_matrix& compute(const krylov_matrix& /*matrix*/) { return *this; }
  [[nodiscard]] Eigen::ComputationInfo info() const { return Eigen::Success; }

 private:
  block_action action_;
  Eigen::Index rows_ = 0;
  Eigen::Index columns_ = 0;
};

/// What one run of a method is to do.
struct krylov_goal {
  double reduction;  ///< of the residual's norm
  std::size_t most_iterations;
  progress_span progress;
};

struct krylov_run {
  vector_block solution;
  std::size_t iterations = 0;
  /// Conjugate gradients record r.z and p.Ap at each iteration, from which the Lanczos matrix follows.
  std::vector<double> residual_products{};
  std::vector<double> curvatures{};
  bool has_converged = false;
};

/// It is called with a direction whose curvature is not positive, and must throw.
using curvature_handler = std::function<void(const vector_block& direction)>;

inline krylov_run conjugate_gradients(const block_action& matrix, const block_action& preconditioner,
                                      const vector_block& b, const krylov_goal& goal,
                                      const curvature_handler& on_indefinite) {
  krylov_run run;
  const double first = b.norm();
  double done = 0;
  const krylov_matrix<double> system(
      [&](const vector_block& p) {
        vector_block product = matrix(p);
        run.curvatures.push_back(p.cwiseProduct(product).sum());
        if (!(run.curvatures.back() > 0)) on_indefinite(p);
        return product;
      },
      b);
  const auto precondition = [&](const vector_block& r) {
    done = std::clamp(std::log(r.norm() / first) / std::log(goal.reduction), done, 1.0);
    goal.progress.report(done);
    vector_block z = preconditioner ? preconditioner(r) : r;
    run.residual_products.push_back(r.cwiseProduct(z).sum());
    return z;
  };
  Eigen::ConjugateGradient<krylov_matrix<double>, Eigen::Lower | Eigen::Upper, krylov_matrix<double>> solver;
  solver.preconditioner() = {precondition, b};
  solver.compute(system);
  solver.setTolerance(goal.reduction).setMaxIterations(signed_size(goal.most_iterations));
  run.solution = system.shaped(solver.solve(system.flat(b)));
  run.iterations = run.curvatures.size();
  run.has_converged = solver.info() == Eigen::Success;
  return run;
}

/// Runs one cycle of GMRES, without a restart.
template <class T>
krylov_run gmres_cycle(const block_action& matrix, const vector_block& b, const krylov_goal& goal) {
  krylov_run run;
  const krylov_matrix<T> system(
      [&](const vector_block& v) {
        goal.progress.report(0);  // the method keeps its residual to itself, but the user may want to cancel
        return matrix(v);
      },
      b);
  Eigen::GMRES<krylov_matrix<T>, Eigen::IdentityPreconditioner> solver(system);
  solver.set_restart(signed_size(goal.most_iterations));
  solver.setTolerance(goal.reduction).setMaxIterations(signed_size(goal.most_iterations));
  run.solution = system.shaped(solver.solve(system.flat(b)));
  run.iterations = std::max<std::size_t>(1, unsigned_size(solver.iterations()));
  return run;
}

}  // namespace
