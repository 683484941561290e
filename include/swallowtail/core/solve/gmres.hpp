#pragma once

#include <algorithm>
#include <cstddef>

#include <swallowtail/core/solve/refinement.hpp>

namespace swallowtail::detail {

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

}  // namespace swallowtail::detail
