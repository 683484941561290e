#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <limits>
#include <string>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/krylov.hpp>
#include <swallowtail/core/solve/options.hpp>

/// A solve ends only when its residual, computed afresh, is small enough.
namespace swallowtail::detail {

/// Solves approximately, with a residual as the right-hand side.
using corrector = std::function<krylov_run(const vector_block& residual, const krylov_goal& goal)>;

struct refined_solution {
  vector_block solution;
  std::size_t iterations = 0;
  double residual = 1;    ///< the largest relative residual of a column
  std::string failure{};  ///< It is empty if the tolerance was reached.
};

/// Iterative refinement from a guess, which may be empty. If the iterations run out, the result is the last iterate. If
/// the residual stalls, it is the iterate with the least residual. `advice` tells the user what to change.
inline refined_solution refine(const block_action& matrix, const vector_block& b, const vector_block& guess,
                               const corrector& correct, const solver_settings& options, const progress_span& progress,
                               const char* advice) {
  constexpr int most_stalls = 4;  // GMRES has its longest cycle by then
  const Eigen::ArrayXd sizes = b.colwise().norm().array().max(std::numeric_limits<double>::min());
  vector_block residual = b;
  refined_solution last{vector_block::Zero(b.rows(), b.cols()), 0, b.isZero(0) ? 0.0 : 1.0};
  const auto step_by = [&](const vector_block& correction) {
    last.solution += correction;
    residual = b - matrix(last.solution);
    last.residual = residual.allFinite() ? (residual.colwise().norm().transpose().array() / sizes).maxCoeff()
                                         : std::numeric_limits<double>::infinity();
  };
  // A right-hand side of zero has the solution zero, whatever the guess.
  if (guess.size() > 0) step_by(guess * (b.colwise().norm().array() > 0).cast<double>().matrix().asDiagonal());
  refined_solution best = last;
  for (int stalls = 0; !(last.residual <= options.tolerance);) {
    const bool is_stuck = stalls == most_stalls || !std::isfinite(last.residual);
    if (is_stuck || last.iterations >= options.max_iterations) {
      if (is_stuck) last = {std::move(best.solution), last.iterations, best.residual};
      last.failure = text("the solve reached a residual of ", rounded(last.residual), " in ", last.iterations,
                          " iterations, and not the tolerance of ", options.tolerance, ". ",
                          is_stuck ? "It has stopped falling: " : "Raise st::max_iterations, or ", advice);
      break;
    }
    // Columns have norms from 1 to 2, and the margin is for the drift of the method's own residual.
    const double reduction = std::min(0.5, 0.9 * options.tolerance * std::max(1.0, sizes.minCoeff()) / residual.norm());
    const double done = std::max(0.0, std::log(best.residual) / std::log(options.tolerance));
    const krylov_run run =
        correct(residual, {reduction, options.max_iterations - last.iterations, progress.part(done, 1)});
    last.iterations += run.iterations;
    step_by(run.solution);
    stalls = last.residual < 0.99 * best.residual ? 0 : stalls + 1;
    if (last.residual < best.residual) best = last;
  }
  return last;
}

/// Multiplies each column by 2^(sign exponent).
inline void scale_columns(vector_block& x, const std::vector<int>& exponents, int sign) {
  for (Eigen::Index c = 0; c < x.cols(); ++c) {
    for (double& value : x.col(c)) value = std::ldexp(value, sign * exponents[unsigned_size(c)]);
  }
}

/// Divides each column by the power of two that leaves its norm between 1 and 2, and returns the exponents.
inline std::vector<int> normalise(vector_block& b) {
  std::vector<int> exponents;
  for (Eigen::Index c = 0; c < b.cols(); ++c) {
    const double size = b.col(c).stableNorm();
    exponents.push_back(size > 0 ? std::ilogb(size) : 0);
  }
  scale_columns(b, exponents, -1);
  return exponents;
}

}  // namespace swallowtail::detail
