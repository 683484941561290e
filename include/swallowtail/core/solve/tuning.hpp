#pragma once

#include <cstddef>

/// The tuned numbers of the solvers. "By trial" means on kriging 105,569 satellite temperatures, and on the sweep over
/// covariances in the solvers' benchmark.
namespace swallowtail::detail::solver_tuning {

/// The vectors that a solve holds for each right-hand side: those of Eigen's method, of the refinement round it, of the
/// preconditioner, and the copies between them. It bounds what counting allocations shows.
inline constexpr double vectors_for_a_column = 20;

/// The coarsest rows are one dense block, which takes about as long as 1,000 later rows.
inline constexpr std::size_t first_rows = 384;
/// So many rows share one small factorisation, and each of their points brings so many neighbours. Both were found by
/// trial.
inline constexpr std::size_t group_rows = 12;
inline constexpr std::size_t nearest = 10;

/// At this rank the products with the low-rank part take about as long as the plan's own. A small matrix gets twice the
/// rank, since its log determinant has a smaller absolute error and would take more probes.
constexpr std::size_t most_rank(std::size_t rows) { return rows < 50000 ? 384 : 192; }
/// The pivots of the low-rank part are chosen among so many rows for each. The number was not measured.
inline constexpr std::size_t candidates_for_a_pivot = 5;
/// The low-rank part is kept if four times the rank leaves this share of the variance or less. A Matern kernel in the
/// plane leaves 4^-nu.
inline constexpr double smooth_decay = 0.2;
/// It is also kept if, at this share of the candidates, the noise is twice the variance that the nearest other
/// candidate leaves unexplained. The share was not measured.
inline constexpr double noisy_share = 0.1;

/// The error of a log determinant covers so many standard deviations of its probes, whose variance is bounded from
/// above. The probes are limited so that a call ends within hours.
inline constexpr double deviations = 4;
inline constexpr double most_probes = 4096;
/// A factor with e times the neighbours takes e^2 times these cycles for each row, and leaves far less variance.
constexpr double factor_cycles(std::size_t rank) { return 2e4 + 150 * static_cast<double>(rank); }
inline constexpr std::size_t greatest_effort = 8;

}  // namespace swallowtail::detail::solver_tuning
