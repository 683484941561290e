#pragma once

#include <string>
#include <utility>

#include <swallowtail/core/solve/definite_matrix.hpp>

namespace swallowtail::detail {

/// A plan plus a diagonal, together with the exact matrix that it approximates.
class definite_system {
 public:
  template <class Scalar>
  definite_system(const map_pointer<Scalar>& plan, definite_matrix exact)
      : plan_(action_of(plan)),
        plan_cycles_(plan->describe().estimated_cycles),
        column_bytes_(plan->workspace_bytes(1) + solver_vector_bytes(exact.size())),
        exact_(std::move(exact)) {}

  [[nodiscard]] const definite_matrix& exact() const { return exact_; }
  [[nodiscard]] double cycles() const { return plan_cycles_; }
  /// What one more column adds to the memory of a solve.
  [[nodiscard]] double column_bytes() const { return column_bytes_; }

  [[nodiscard]] vector_block times(const vector_block& in) const {
    vector_block out(in.rows(), in.cols());
    if (exact_.parts() == 1) {
      out = plan_(in);
    } else {  // the parts of a complex number are neighbours only in a block of one column
      for (Eigen::Index c = 0; c < in.cols(); ++c) out.col(c) = plan_(in.col(c));
    }
    for (Eigen::Index c = 0; c < in.cols(); ++c) {
      for (Eigen::Index i = 0; i < in.rows(); ++i) out(i, c) += exact_.diagonal(unsigned_size(i)) * in(i, c);
    }
    return out;
  }

  [[noreturn]] static void refuse_plan(const std::string& symptom, double residual) {
    throw convergence_error(text("the operator's own tolerance is too loose for so small a diagonal: ", symptom,
                                 ". Plan the kernel with a tighter st::tolerance, or raise the diagonal"),
                            residual);
  }

  /// Says whether the kernel or the plan's error is to blame for a direction of negative curvature.
  [[noreturn]] void explain_curvature(const vector_block& direction) const {
    const vector_block product = times(direction);
    const double curvature = direction.cwiseProduct(product).sum() / direction.squaredNorm();
    const double error = exact_.sampled_error(direction, product).matrix().norm() / direction.norm();
    if (!(curvature < -4 * error))
      refuse_plan(text("its error of about ", rounded(error), " makes the matrix indefinite"), 1);
    throw input_error(text("the matrix is not positive definite: it has an eigenvalue of ", rounded(curvature),
                           " or less. Raise the diagonal, or use st::solve"));
  }

 private:
  block_action plan_;
  double plan_cycles_;
  double column_bytes_;
  definite_matrix exact_;
};

}  // namespace swallowtail::detail
