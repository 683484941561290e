#pragma once

#include <memory>
#include <vector>

#include <swallowtail/core/solve/factorized.hpp>
#include <swallowtail/core/solve/options.hpp>
#include <swallowtail/language/plan/boundary.hpp>

/// The functions through which a user's file reaches the solvers. The CMake target swallowtail::solve has them
/// compiled.
#if defined(SWALLOWTAIL_COMPILED_SOLVERS)
#define SWALLOWTAIL_SOLVER
#else
#define SWALLOWTAIL_SOLVER inline
#endif

namespace swallowtail::detail {

/// The diagonal has one number for each row.
SWALLOWTAIL_SOLVER std::shared_ptr<const factorized> factorize_map(const any_map& plan, std::vector<double> diagonal,
                                                                   const solver_settings& options);

SWALLOWTAIL_SOLVER std::shared_ptr<const fitted_spline> fit_spline(const formula_source& source,
                                                                   const point_set& points, const real_table& values,
                                                                   const solver_settings& options);

/// These return maps from right-hand sides to solutions, which serve one call and have no adjoints.
SWALLOWTAIL_SOLVER any_map solver_by_gmres(const any_map& matrix, const solver_settings& options,
                                           const std::shared_ptr<solve_call>& call);
SWALLOWTAIL_SOLVER any_map least_squares_solver(const any_map& matrix, const solver_settings& options,
                                                const std::shared_ptr<solve_call>& call);

/// `product` is adjoint(matrix) diag(w) matrix. It is returned as one convolution if it is Toeplitz, and else as it is.
SWALLOWTAIL_SOLVER any_map fastest_gram(const any_map& matrix, const any_map& product, bool is_hermitian,
                                        const solver_settings& options);

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED_SOLVERS)
#include <swallowtail/core/solve/boundary.ipp>
#endif
