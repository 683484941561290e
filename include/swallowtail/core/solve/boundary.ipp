#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/boundary.hpp>
#include <swallowtail/core/solve/factorization.hpp>
#include <swallowtail/core/solve/toeplitz.hpp>
#include <swallowtail/language/operator/algebra_maps.hpp>
#include <swallowtail/language/operator/limited_map.hpp>

namespace swallowtail::detail {

inline report solver_report(const char* method, report of_matrix, const solver_settings& options) {
  of_matrix.details = text("on a plan by ", of_matrix.engine);
  of_matrix.engine = method;
  of_matrix.reason.clear();
  of_matrix.measured_error.reset();
  of_matrix.estimated_error = options.tolerance;
  return of_matrix;
}

SWALLOWTAIL_SOLVER factorized_map factorize_map(const any_map& plan, std::vector<double> diagonal,
                                                const solver_settings& options) {
  const auto factorize = [&]<class Scalar>(const map_pointer<Scalar>& map) -> factorized_map {
    const plan_origin origin = map->origin();
    if (map->rows() == 0) throw input_error("st::factorize needs at least one point, but the operator has no rows");
    if (!origin.kernel || map->rows() != map->cols()) {
      throw input_error(
          "st::factorize needs a plan of a positive definite kernel whose targets and sources are the same points, as "
          "st::plan made it: write sums and multiples in the formula, or use st::solve");
    }
    if (diagonal.size() != map->rows())
      throw input_error(
          text("the diagonal has ", diagonal.size(), " numbers, but the operator has ", map->rows(), " rows"));
    const auto system = std::make_shared<const preconditioned_system>(
        definite_system(map, {origin.kernel, origin.points(), std::move(diagonal), origin.in_metric}), options);
    report remarks = solver_report("conjugate gradients", map->describe(), options);
    remarks.memory_bytes += system->describe().memory_bytes;
    const auto solve = [system](const vector_block& b, const progress_span& progress) {
      return system->solve(b, progress);
    };
    const auto inverse = std::make_shared<const solver_map<Scalar>>(map->rows(), map->rows(), most_columns,
                                                                    system->column_bytes(), solve, remarks);
    return {system, std::make_shared<const limited_map<Scalar>>(inverse, system->spare_bytes(), options.threads)};
  };
  return std::visit(factorize, plan);
}

/// Each cycle is twice as long as the last, since a short one is cheap to store and a long one does not stall.
template <class T>
vector_block solve_by_gmres(const block_action& matrix, const vector_block& b, const solver_settings& options,
                            const progress_span& progress) {
  // The lengths of a cycle are customary ones, and were not measured.
  constexpr double least_length = 10;
  constexpr double first_length = 50;
  constexpr double greatest_length = 400;
  const double vector_bytes = as_double(unsigned_size(b.size()) * sizeof(double));
  const double other_bytes = solver_vector_bytes(unsigned_size(b.size()));
  require_memory("GMRES", other_bytes + least_length * vector_bytes, options.memory_limit);
  const double longest = std::min({greatest_length, (options.memory_limit - other_bytes) / vector_bytes,
                                   as_double(unsigned_size(b.size()) / parts_of<T>)});
  double length = first_length / 2;
  const auto cycle = [&](const vector_block& residual, krylov_goal goal) {
    length = std::min(2 * length, longest);
    goal.most_iterations = std::min(goal.most_iterations, static_cast<std::size_t>(length));
    return gmres_cycle<T>(matrix, residual, goal);
  };
  return refine(matrix, b, cycle, options, progress,
                "loosen the tolerance. If the operator is singular or nearly so, use st::least_squares with st::ridge")
      .solution;
}

SWALLOWTAIL_SOLVER any_map solver_by_gmres(const any_map& matrix, const solver_settings& options) {
  const auto solver_for = [&]<class Scalar>(const map_pointer<Scalar>& map) -> any_map {
    if (map->rows() != map->cols())
      throw input_error(text("st::solve needs a square operator, but this one is ", map->rows(), " by ", map->cols(),
                             ": use st::least_squares"));
    const auto solve = [action = action_of(map), options](const vector_block& b, const progress_span& progress) {
      return solve_by_gmres<scalar_of<double, is_complex<Scalar>>>(action, b, options, progress);
    };
    const auto inverse = std::make_shared<const solver_map<Scalar>>(map->rows(), map->rows(), 1, 0, solve,
                                                                    solver_report("GMRES", map->describe(), options));
    // The Krylov basis takes all that the limit leaves, so only one column and its solution may be copied.
    return std::make_shared<const limited_map<Scalar>>(inverse, as_double(2 * map->rows() * sizeof(Scalar)),
                                                       options.threads);
  };
  return std::visit(solver_for, matrix);
}

/// Conjugate gradients on the normal equations. A faster form of their matrix serves for as long as it makes the true
/// residual fall: it is only as near to the true one as the plan is to its kernel.
inline vector_block solve_normal_equations(const block_action& normal, block_action faster, vector_block right,
                                           const solver_settings& options, const progress_span& progress) {
  const auto with_ridge = [&](const block_action& matrix) -> block_action {
    return [&](const vector_block& x) -> vector_block { return matrix(x) + options.ridge * x; };
  };
  const std::vector<int> exponents = normalise(right);
  const block_action exact = with_ridge(normal);
  const auto refuse = [](const vector_block& /*direction*/) {
    throw convergence_error(
        "the normal equations are singular to working precision: add st::ridge(lambda), or loosen the tolerance", 1);
  };
  const auto correct = [&](const vector_block& residual, const krylov_goal& goal) {
    if (const block_action first = std::exchange(faster, nullptr)) {
      try {
        krylov_run run =
            conjugate_gradients(with_ridge(first), nullptr, residual,
                                {goal.reduction, divide_up(goal.most_iterations, 2), goal.progress}, refuse);
        if (!((residual - exact(run.solution)).norm() < residual.norm())) run.solution.setZero();
        return run;
      } catch (const convergence_error&) {  // its error has made it indefinite
      }
    }
    return conjugate_gradients(exact, nullptr, residual, goal, refuse);
  };
  vector_block x =
      refine(exact, right, correct, options, progress, "loosen the tolerance, or raise st::ridge(lambda)").solution;
  for (Eigen::Index c = 0; c < x.cols(); ++c) x.col(c) *= std::ldexp(1.0, exponents[unsigned_size(c)]);
  return x;
}

SWALLOWTAIL_SOLVER any_map least_squares_solver(const any_map& matrix, const solver_settings& options) {
  const auto solver_for = [&]<class Scalar>(const map_pointer<Scalar>& map) -> any_map {
    buffer<Scalar> weights;
    if (options.weights && options.weights->size() != map->rows())
      throw input_error(
          text("there are ", options.weights->size(), " weights, but the operator has ", map->rows(), " rows"));
    for (const double each : options.weights.value_or(std::vector<double>()))
      weights.push_back(static_cast<real_of<Scalar>>(each));
    const map_pointer<Scalar> back = std::make_shared<const scaled_map<Scalar>>(
        buffer<Scalar>(), std::make_shared<const adjoint_map<Scalar>>(map), std::move(weights), options.threads);
    const map_pointer<Scalar> normal = std::make_shared<const composed_map<Scalar>>(back, map);
    // The normal equations have vectors on the sources, and a few on the targets lead to them.
    const double vector_bytes = solver_vector_bytes((map->cols() + map->rows() / 3) * parts_of<Scalar>);
    require_memory("least squares", vector_bytes, options.memory_limit);
    settings rest = options;
    rest.memory_limit -= vector_bytes;
    const map_pointer<Scalar> faster = as_convolution(*map, *normal, true, rest);
    if (faster) rest.memory_limit -= as_double(faster->describe().memory_bytes);
    const auto solve = [=](const vector_block& b, const progress_span& progress) {
      return solve_normal_equations(action_of(normal), faster ? action_of(faster) : nullptr, action_of(back)(b),
                                    options, progress);
    };
    const auto fit = std::make_shared<const solver_map<Scalar>>(
        map->cols(), map->rows(), most_columns, vector_bytes + map->workspace_bytes(1), solve,
        solver_report("least squares", map->describe(), options));
    const double copy_bytes = as_double((map->rows() + map->cols()) * sizeof(Scalar));  // among those vectors
    return std::make_shared<const limited_map<Scalar>>(fit, rest.memory_limit + copy_bytes, options.threads);
  };
  return std::visit(solver_for, matrix);
}

SWALLOWTAIL_SOLVER any_map fastest_gram(const any_map& matrix, const any_map& product, bool is_hermitian,
                                        const solver_settings& options) {
  const auto fastest = [&]<class Scalar>(const map_pointer<Scalar>& given) -> any_map {
    const map_pointer<Scalar> faster =
        as_convolution(*std::get<map_pointer<Scalar>>(matrix), *given, is_hermitian, options);
    return faster ? within_limit(faster, options.memory_limit, options.threads) : given;
  };
  return std::visit(fastest, product);
}

}  // namespace swallowtail::detail
