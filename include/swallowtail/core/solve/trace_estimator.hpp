#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <vector>

#include <swallowtail/core/solve/preconditioned_system.hpp>
#include <swallowtail/core/solve/sample_mean.hpp>

namespace swallowtail::detail {

/// How a matrix A depends on a parameter.
struct matrix_change {
  block_action derivative;                             ///< A'
  std::function<matrix_pointer(double step)> stepped;  ///< A + step A'
  double size;                                         ///< that of the parameter, which may be zero
  double memory_bytes = 0;
};

/// Estimates trace(inverse(A) A'), the derivative of log det A. With the whitened matrix M = W A transpose(W), it is
/// the derivative of the preconditioner's log determinant, plus trace(inverse(M) M'). The first is a finite difference
/// of two preconditioners with the same pattern. Only the second needs Hutchinson's probes, and it is small, since M
/// stays near the identity. Let R be A minus its low-rank part, and U the sparse factor. U R transpose(U) has a unit
/// diagonal for all parameters, so the derivative of z . U R transpose(U) z has mean zero, and serves as a control
/// variate.
class trace_estimator {
 public:
  explicit trace_estimator(const preconditioned_system& whole)
      : whole_(whole), usual_(*whole.vecchia()), system_(whole.within(solver_tuning::gradient_error / 20)) {
    // The first probes are reused for all parameters, and must leave room for a second preconditioner.
    columns_ = whole.columns_at_once(system_, whole.spare_bytes() / 2 + as_double(usual_.memory_bytes()));
    first_ = next_probes(columns_);
  }

  /// The estimate, times the parameter's size, is within `error`.
  double estimate(const matrix_change& change, double error) {
    const vector_block changed = change.derivative(first_.direction);
    const double rate = usual_.whiten(changed).norm() / first_.signs.norm();
    if (rate == 0) return 0;
    const double size = change.size > 0 ? change.size : 1 / rate;
    // Terms of the second order add about step rate^2 for each row.
    const double rows = as_double(whole_.rows());
    const double step = solver_tuning::step_share * error / (rows * rate * std::max(1.0, rate * size));
    require_memory("a second preconditioner",
                   as_double(usual_.memory_bytes() + usual_.rank() * whole_.rows() * sizeof(double)),
                   whole_.spare_bytes() - change.memory_bytes);
    const vecchia_preconditioner moved(*change.stepped(step), usual_);

    sample_mean samples;
    samples.add(differences(first_, changed, change, moved, step));
    while (!samples.is_within(error / size)) {
      const double needed = samples.count_for(error / size);
      if (!(needed < solver_tuning::most_probes)) {
        throw convergence_error(text("a derivative of the log determinant would take over ", solver_tuning::most_probes,
                                     " probes: raise the diagonal"),
                                std::sqrt(needed / samples.count()));
      }
      const double missing = needed > 0 ? std::ceil(needed - samples.count()) : as_double(columns_);
      const probes more = next_probes(std::min(columns_, static_cast<std::size_t>(missing)));
      samples.add(differences(more, change.derivative(more.direction), change, moved, step));
    }
    return (moved.log_determinant() - usual_.log_determinant()) / step + samples.mean();
  }

 private:
  /// Random signs z and u = inverse(M) z. Each of d = transpose(W) z, v = transpose(W) u and e = transpose(U) z is
  /// stored with its product with A.
  struct probes {
    vector_block signs, solved;
    vector_block direction, of_direction;
    vector_block weights, of_weights;
    vector_block sparse, of_sparse;
  };

  probes next_probes(std::size_t count) {
    probes made;
    made.signs = random_signs(whole_.rows(), count, random_);
    const double reduction = solver_tuning::gradient_error / std::sqrt(as_double(whole_.rows()));
    made.solved = system_.solve_whitened(usual_, made.signs, {reduction, whole_.options().max_iterations, {}}).solution;
    made.direction = usual_.transposed(made.signs);
    made.of_direction = system_.times(made.direction);
    made.weights = usual_.transposed(made.solved);
    made.of_weights = system_.times(made.weights);
    made.sparse = usual_.sparse_part_transposed(made.signs);
    made.of_sparse = usual_.rank() > 0 ? system_.times(made.sparse) : made.of_direction;
    return made;
  }

  /// u . M' z less the control variate, for each probe. `changed` is A' d.
  [[nodiscard]] Eigen::ArrayXd differences(const probes& from, const vector_block& changed, const matrix_change& change,
                                           const vecchia_preconditioner& moved, double step) const {
    const Eigen::ArrayXd of_whitened =
        column_products(moved.transposed(from.solved) - from.weights, from.of_direction) +
        column_products(moved.transposed(from.signs) - from.direction, from.of_weights) +
        step * column_products(from.weights, changed);
    const vector_block sparse = moved.sparse_part_transposed(from.signs);
    const vector_block shift = sparse - from.sparse;
    Eigen::ArrayXd control = 2 * column_products(shift, from.of_sparse);
    if (usual_.rank() == 0) return (of_whitened - control - step * column_products(from.sparse, changed)) / step;
    // A and its low-rank part are both large on these vectors, so their second-order terms matter too.
    control += column_products(shift, system_.times(shift)) +
               step * column_products(sparse, change.derivative(sparse)) -
               (moved.low_rank_squares(from.signs) - usual_.low_rank_squares(from.signs));
    return (of_whitened - control) / step;
  }

  const preconditioned_system& whole_;
  const vecchia_preconditioner& usual_;
  const definite_system& system_;
  std::size_t columns_ = 1;
  random_stream random_{29};
  probes first_;
};

}  // namespace swallowtail::detail
