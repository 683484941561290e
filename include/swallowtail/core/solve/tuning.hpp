#pragma once

#include <cstddef>

/// The tuned numbers of st::factorize. "By trial" means on row S1 and the sweep of the solvers' benchmark.
namespace swallowtail::detail::solver_tuning {

/// The vectors that a solve holds for each right-hand side: those of Eigen's method, of the refinement round it, of the
/// preconditioner, and the copies between them. It bounds what counting allocations shows.
inline constexpr double vectors_for_a_column = 20;

/// The coarsest rows are one dense block, which takes about as long as 1,000 later rows.
inline constexpr std::size_t first_rows = 384;
/// So many rows share one small factorisation, and each of their points brings so many neighbours. By trial.
inline constexpr std::size_t group_rows = 12;
inline constexpr std::size_t nearest = 10;

/// The part of low rank. At this rank its products take about as long as the plan's own. A small matrix gets twice as
/// much: its log determinant is wanted to fewer units, and so would take more probes.
constexpr std::size_t most_rank(std::size_t rows) { return rows < 50000 ? 384 : 192; }
/// Its pivots are chosen among so many rows for each.
inline constexpr std::size_t candidates_for_a_pivot = 5;
/// It is kept if four times the rank leaves this share of the variance or less: a Matern kernel in the plane leaves
/// 4^-nu.
inline constexpr double smooth_decay = 0.2;
/// It is kept too if, at this share of the candidates, the noise is twice what the nearest other leaves unexplained.
inline constexpr double noisy_share = 0.1;

/// The log determinant's error holds this many standard deviations of its probes, whose variance is bounded from above.
inline constexpr double deviations = 4;
inline constexpr double most_probes = 4096;
/// A factor with e times the neighbours takes e^2 times these cycles for each row, and leaves far less variance.
constexpr double factor_cycles(std::size_t rank) { return 2e4 + 150 * static_cast<double>(rank); }
inline constexpr std::size_t greatest_effort = 8;

}  // namespace swallowtail::detail::solver_tuning
