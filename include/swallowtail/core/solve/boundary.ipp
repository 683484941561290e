#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/boundary.hpp>
#include <swallowtail/core/solve/factorization.hpp>
#include <swallowtail/core/solve/spline.hpp>
#include <swallowtail/core/solve/toeplitz.hpp>
#include <swallowtail/language/operator/algebra_maps.hpp>
#include <swallowtail/language/operator/limited_map.hpp>

namespace swallowtail::detail {

SWALLOWTAIL_SOLVER std::shared_ptr<const factorized> factorize_map(const any_map& plan, std::vector<double> diagonal,
                                                                   const solver_settings& options) {
  return std::make_shared<const factorized_plan>(plan, std::move(diagonal), options);
}

SWALLOWTAIL_SOLVER std::shared_ptr<const fitted_spline> fit_spline(const formula_source& source,
                                                                   const point_set& points, const real_table& values,
                                                                   const solver_settings& options) {
  return std::make_shared<const polynomial_spline>(source, points, values, options);
}

/// The user's preconditioner for a system with so many unknowns, or null.
template <class Scalar>
block_action preconditioner_for(std::size_t unknowns, const solver_settings& options) {
  const auto as_action = [&]<class Own>(const map_pointer<Own>& map) -> block_action {
    if (map->rows() != unknowns || map->cols() != unknowns) {
      throw input_error(text("the preconditioner is ", map->rows(), " by ", map->cols(), ", but the system has ",
                             unknowns, " unknowns"));
    }
    if constexpr (is_complex<Own> && !is_complex<Scalar>) {
      throw input_error(
          "the preconditioner is complex, but the operator is real: multiply the operator by a complex 1");
    } else {
      return action_of(promoted<scalar_of<real_of<Own>, is_complex<Scalar>>>(map));
    }
  };
  return options.preconditioner ? std::visit(as_action, *options.preconditioner) : nullptr;
}

/// Each cycle is twice as long as the last, since a short one is cheap to store and a long one does not stall.
/// The preconditioner stands on the right, so that the method minimises the true residual.
template <class T>
refined_solution solve_by_gmres(const block_action& matrix, const block_action& preconditioner, const vector_block& b,
                                const vector_block& guess, const solver_settings& options,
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
    if (!preconditioner) return gmres_cycle<T>(matrix, residual, goal);
    krylov_run run = gmres_cycle<T>([&](const vector_block& v) { return matrix(preconditioner(v)); }, residual, goal);
    if (run.solution.allFinite()) run.solution = preconditioner(run.solution);
    return run;
  };
  return refine(matrix, b, guess, cycle, options, progress,
                "loosen the tolerance. If the operator is singular or nearly so, use st::least_squares with st::ridge");
}

SWALLOWTAIL_SOLVER any_map solver_by_gmres(const any_map& matrix, const solver_settings& options,
                                           const std::shared_ptr<solve_call>& call) {
  const auto solver_for = [&]<class Scalar>(const map_pointer<Scalar>& map) -> any_map {
    if (map->rows() != map->cols())
      throw input_error(text("st::solve needs a square operator, but this one is ", map->rows(), " by ", map->cols(),
                             ": use st::least_squares"));
    const auto solve = [action = action_of(map), preconditioner = preconditioner_for<Scalar>(map->cols(), options),
                        options](const vector_block& b, const vector_block& guess, const progress_span& progress) {
      return solve_by_gmres<scalar_of<double, is_complex<Scalar>>>(action, preconditioner, b, guess, options, progress);
    };
    const auto inverse = std::make_shared<const solver_map<Scalar>>(
        map->rows(), map->rows(), 1, 0, solve, solver_report("GMRES", map->describe(), options), call);
    // The Krylov basis takes all that the limit leaves, so only one column and its solution may be copied.
    return std::make_shared<const limited_map<Scalar>>(inverse, as_double(2 * map->rows() * sizeof(Scalar)),
                                                       options.threads);
  };
  return std::visit(solver_for, matrix);
}

/// Conjugate gradients on the normal equations. The first run uses `faster`, which approximates their matrix only to
/// the plan's tolerance. Its result is kept if it reduces the true misfit.
inline refined_solution solve_normal_equations(const block_action& normal, block_action faster,
                                               const block_action& preconditioner, vector_block right,
                                               vector_block guess, const solver_settings& options,
                                               const progress_span& progress) {
  const auto with_ridge = [&](const block_action& matrix) -> block_action {
    return [&](const vector_block& x) -> vector_block { return matrix(x) + options.ridge * x; };
  };
  const std::vector<int> exponents = normalise(right);
  scale_columns(guess, exponents, -1);
  const block_action exact = with_ridge(normal);
  const auto refuse = [](const vector_block& /*direction*/) {
    throw convergence_error(
        "the normal equations are singular to working precision: add st::ridge(lambda), or loosen the tolerance", 1);
  };
  const auto correct = [&](const vector_block& residual, const krylov_goal& goal) {
    if (const block_action first = std::exchange(faster, nullptr)) {
      try {
        // The exact matrix keeps half of the iterations, unless that would restart the run within 100 of them.
        const std::size_t most = std::max(std::min<std::size_t>(goal.most_iterations, 100), goal.most_iterations / 2);
        krylov_run run = conjugate_gradients(with_ridge(first), preconditioner, residual,
                                             {goal.reduction, most, goal.progress}, refuse);
        if (!(column_products(run.solution, 2 * residual - exact(run.solution)).sum() > 0)) run.solution.setZero();
        return run;
      } catch (const convergence_error&) {  // The error of the faster matrix has made it indefinite.
      }
    }
    return conjugate_gradients(exact, preconditioner, residual, goal, refuse);
  };
  refined_solution found =
      refine(exact, right, guess, correct, options, progress, "loosen the tolerance, or raise st::ridge(lambda)");
  scale_columns(found.solution, exponents, 1);
  return found;
}

SWALLOWTAIL_SOLVER any_map least_squares_solver(const any_map& matrix, const solver_settings& options,
                                                const std::shared_ptr<solve_call>& call) {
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
    // Most vectors have the length of the solution. The few of the residual's length count as a third as many.
    const double vector_bytes = solver_vector_bytes((map->cols() + map->rows() / 3) * parts_of<Scalar>);
    require_memory("least squares", vector_bytes, options.memory_limit);
    settings rest = options;
    rest.memory_limit -= vector_bytes;
    const map_pointer<Scalar> faster = as_convolution(*map, *normal, true, rest);
    if (faster) rest.memory_limit -= as_double(faster->describe().memory_bytes);
    const block_action preconditioner = preconditioner_for<Scalar>(map->cols(), options);
    const auto solve = [=](const vector_block& b, const vector_block& guess, const progress_span& progress) {
      return solve_normal_equations(action_of(normal), faster ? action_of(faster) : nullptr, preconditioner,
                                    action_of(back)(b), guess, options, progress);
    };
    const auto fit = std::make_shared<const solver_map<Scalar>>(
        map->cols(), map->rows(), most_columns, vector_bytes + map->workspace_bytes(1), solve,
        solver_report("least squares", map->describe(), options), call);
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
