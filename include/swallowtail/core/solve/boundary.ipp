#pragma once

#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/boundary.hpp>
#include <swallowtail/core/solve/factorization.hpp>
#include <swallowtail/core/solve/gmres.hpp>
#include <swallowtail/core/solve/normal_equations.hpp>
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
