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
/// It is left out if, without it, so many iterations reduce a residual so far. On the sweep and on 32,436 temperatures
/// from ocean floats, it then saved less time than it took.
inline constexpr std::size_t trial_iterations = 11;
inline constexpr double trial_reduction = 1e-3;

/// The error of a log determinant covers so many standard deviations of its probes, whose variance is bounded from
/// above. The probes are limited so that a call ends within hours.
inline constexpr double deviations = 4;
inline constexpr double most_probes = 4096;
/// A factor with e times the neighbours takes e^2 times these cycles for each row, and leaves far less variance.
constexpr double factor_cycles(std::size_t rank) { return 2e4 + 150 * static_cast<double>(rank); }
inline constexpr std::size_t greatest_effort = 8;

/// The dense factor is taken if it costs less than so many applications, which a solve and a log determinant take on a
/// few thousand points. A fast plan takes about these cycles for each row. Both are rough figures from the sweep.
inline constexpr double expected_applications = 200;
inline constexpr double application_cycles = 2000;

/// The solvers make no plan tighter than this, at which rounding takes over.
inline constexpr double least_tolerance = 1e-14;
/// A plan's entries typically err by this share of its tolerance. It only guides the first plan, which is then
/// measured.
inline constexpr double typical_error_share = 0.1;
/// Conjugate gradients converge as on the exact matrix while the rows of the whitened matrix err by less than this.
inline constexpr double error_for_solves = 0.05;
/// A plan that has made the matrix indefinite is followed by one with this share of its error.
inline constexpr double share_if_indefinite = 1e-3;

/// The relative error of the variances of draws, and the error of a conditional mean over the conditional deviation.
inline constexpr double draw_error = 1e-3;
inline constexpr double prediction_error = 5e-3;
/// The new points of a conditional draw have at least this share of their prior variance as noise. Exact variances at
/// so many of them show how far local kriging overstates theirs.
inline constexpr double least_jitter = 1e-11;
inline constexpr std::size_t calibrating_points = 4;
/// A conditional variance below this share of the prior one is lost to rounding.
inline constexpr double least_variance_share = 1e-12;

/// Local kriging begins with so many neighbours in each subset. At most so many targets share a factorisation, which
/// has up to this multiple of the neighbours of one. All three are first guesses, which serve on the satellite
/// temperatures.
inline constexpr std::size_t first_neighbours = 64;
inline constexpr std::size_t targets_in_a_group = 512;
inline constexpr double shared_neighbours = 1.4;
/// So many draws check the variances, with this relative error of their own. The bound on a point's excess fails
/// beyond so many standard deviations, which is 3 times in a million.
inline constexpr std::size_t variance_probes = 64;
inline constexpr double probe_error = 0.1;
inline constexpr double probe_deviations = 4.5;
/// A variance by a solve takes about so many applications, and at least so many targets are taken to share a
/// factorisation. They only decide when to stop widening, and were not measured.
inline constexpr double applications_for_a_variance = 10;
inline constexpr double least_sharing = 4;

/// A derivative of the log likelihood, times its parameter, is within this times the root of the rows. The step of the
/// preconditioner's difference takes this share of that.
inline constexpr double gradient_error = 0.1;
inline constexpr double step_share = 0.03;
/// Where the values' quadratic form is over so many times the rows, the errors of the likelihood grow with it.
inline constexpr double greatest_misfit = 1e4;

}  // namespace swallowtail::detail::solver_tuning
