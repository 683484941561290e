#pragma once

#include <cstddef>

/// The tuned numbers of the solvers. "By trial" means on kriging 105,569 satellite temperatures, and on the sweep over
/// covariances in the solvers' benchmark.
namespace swallowtail::detail::solver_tuning {

/// The number of vectors that a solve holds for each right-hand side: those of Eigen's method, of the iterative
/// refinement and of the preconditioner, and the copies between them. Counting allocations shows no more.
inline constexpr double vectors_for_a_column = 20;

/// The coarsest rows are one dense block, which takes about as long as 1,000 later rows.
inline constexpr std::size_t first_rows = 384;
/// The number of rows that share one small factorisation, and the number of neighbours of each of their points. Both
/// were found by trial.
inline constexpr std::size_t group_rows = 12;
inline constexpr std::size_t nearest = 10;

/// At this rank the products with the low-rank part take about as long as the plan's own. A small matrix gets twice the
/// rank, since its log determinant has a smaller absolute error and would take more probes.
constexpr std::size_t most_rank(std::size_t rows) { return rows < 50000 ? 384 : 192; }
/// The number of candidate rows for each pivot of the low-rank part. It was not measured.
inline constexpr std::size_t candidates_for_a_pivot = 5;
/// The low-rank part is kept if quadrupling its rank multiplies the residual variance by this or less. For a Matern
/// kernel in the plane the factor is 4^-nu.
inline constexpr double smooth_decay = 0.2;
/// It is also kept if, at this fraction of the candidates, the noise is over twice the variance conditional on the
/// nearest other candidate. The fraction was not measured.
inline constexpr double noisy_share = 0.1;
/// It is left out if, without it, `trial_iterations` reduce a residual by `trial_reduction`. On the sweep and on 32,436
/// temperatures from ocean floats, it then saved less time than it took.
inline constexpr std::size_t trial_iterations = 11;
inline constexpr double trial_reduction = 1e-3;

/// The error bound of a log determinant is this many standard deviations, from an upper bound on the probes' variance.
/// The number of probes is limited so that a call ends within hours.
inline constexpr double deviations = 4;
inline constexpr double most_probes = 4096;
/// A factor with e times the neighbours takes e^2 times these cycles for each row, and leaves far less variance.
constexpr double factor_cycles(std::size_t rank) { return 2e4 + 150 * static_cast<double>(rank); }
inline constexpr std::size_t greatest_effort = 8;

/// The dense factor is used if it costs less than `expected_applications`, which is what a solve and a log determinant
/// need on a few thousand points. A fast plan takes about `application_cycles` for each row. Both are rough figures
/// from the sweep.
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
/// In a conditional draw, the jitter at the new points is at least this fraction of their prior variance. Exact
/// variances at `calibrating_points` of them show how far local kriging overestimates.
inline constexpr double least_jitter = 1e-11;
inline constexpr std::size_t calibrating_points = 4;
/// A conditional variance below this share of the prior one is lost to rounding.
inline constexpr double least_variance_share = 1e-12;

/// Local kriging begins with `first_neighbours` in each subset. At most `targets_in_a_group` share a factorisation,
/// which has up to `shared_neighbours` times the neighbours of one target. All three are first guesses, which work on
/// the satellite temperatures.
inline constexpr std::size_t first_neighbours = 64;
inline constexpr std::size_t targets_in_a_group = 512;
inline constexpr double shared_neighbours = 1.4;
/// The number of draws that check the variances, and the relative error of the draws' own covariance. The bound on a
/// point's excess is `probe_deviations` standard deviations, and so fails 3 times in a million.
inline constexpr std::size_t variance_probes = 64;
inline constexpr double probe_error = 0.1;
inline constexpr double probe_deviations = 4.5;
/// The assumed number of applications for a variance by a solve, and the assumed least number of targets that share a
/// factorisation. They only decide when to stop adding neighbours, and were not measured.
inline constexpr double applications_for_a_variance = 10;
inline constexpr double least_sharing = 4;

/// A derivative of the log likelihood, times its parameter, is within gradient_error sqrt(rows). The finite difference
/// of the preconditioner takes the fraction `step_share` of that error.
inline constexpr double gradient_error = 0.1;
inline constexpr double step_share = 0.03;
/// If b . inverse(A) b, for the values b, is over this many times the rows, the likelihood's errors grow with it.
inline constexpr double greatest_misfit = 1e4;

}  // namespace swallowtail::detail::solver_tuning
