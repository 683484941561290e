#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <limits>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/krylov.hpp>
#include <swallowtail/core/solve/options.hpp>
#include <swallowtail/language/operator/overflow.hpp>

/// A solve ends only when its residual, computed afresh, is small enough.
namespace swallowtail::detail {

/// Solves approximately, with a residual as the right-hand side.
using corrector = std::function<krylov_run(const vector_block& residual, const krylov_goal& goal)>;

struct refined_solution {
  vector_block solution;
  std::size_t iterations = 0;
  double residual = 1;  ///< the worst of the columns', each over its right-hand side
};

/// Iterative refinement. `advice` says what to change if the residual stops falling.
inline refined_solution refine(const block_action& matrix, const vector_block& b, const corrector& correct,
                               const solver_settings& options, const progress_span& progress, const char* advice) {
  constexpr int most_stalls = 4;  // GMRES has its longest cycle by then
  const Eigen::ArrayXd sizes = b.colwise().norm().array().max(std::numeric_limits<double>::min());
  refined_solution result{vector_block::Zero(b.rows(), b.cols()), 0, b.isZero(0) ? 0.0 : 1.0};
  vector_block residual = b;
  double best = result.residual;
  for (int stalls = 0; !(result.residual <= options.tolerance);) {
    const bool is_stuck = stalls == most_stalls || !std::isfinite(result.residual);
    if (is_stuck || result.iterations >= options.max_iterations) {
      throw convergence_error(text("the solve reached a residual of ", rounded(best), " in ", result.iterations,
                                   " iterations, and not the tolerance of ", options.tolerance, ". ",
                                   is_stuck ? "It has stopped falling: " : "Raise st::max_iterations, or ", advice),
                              best);
    }
    // Columns have norms from 1 to 2, and the margin is for the drift of the method's own residual.
    const double reduction = std::min(0.5, 0.9 * options.tolerance * std::max(1.0, sizes.minCoeff()) / residual.norm());
    const krylov_run run = correct(residual, {reduction, options.max_iterations - result.iterations,
                                              progress.part(std::log(best) / std::log(options.tolerance), 1)});
    result.solution += run.solution;
    result.iterations += run.iterations;
    residual = b - matrix(result.solution);
    result.residual = residual.allFinite() ? (residual.colwise().norm().transpose().array() / sizes).maxCoeff()
                                           : std::numeric_limits<double>::infinity();
    stalls = result.residual < 0.99 * best ? 0 : stalls + 1;
    best = std::min(best, result.residual);
  }
  return result;
}

/// Divides each column by the power of two that leaves its norm between 1 and 2, and returns the exponents.
inline std::vector<int> normalise(vector_block& b) {
  std::vector<int> exponents;
  for (Eigen::Index c = 0; c < b.cols(); ++c) {
    const double size = b.col(c).stableNorm();
    exponents.push_back(size > 0 ? std::ilogb(size) : 0);
    for (double& value : b.col(c)) value = std::ldexp(value, -exponents.back());
  }
  return exponents;
}

/// A solver as an operator. The solver gets a few columns at a time, whose norms are 0 or from 1 to 2.
template <class Scalar>
class solver_map final : public linear_map<Scalar> {
 public:
  using solver = std::function<vector_block(const vector_block& b, const progress_span& progress)>;

  /// Each of the columns that are solved `together` takes `column_bytes`.
  solver_map(std::size_t rows, std::size_t cols, std::size_t together, double column_bytes, solver solve,
             report remarks)
      : linear_map<Scalar>(rows, cols),
        together_(is_complex<Scalar> ? 1 : together),
        column_bytes_(column_bytes),
        solve_(std::move(solve)),
        remarks_(std::move(remarks)) {}

  void apply(const job<Scalar>& work) const override {
    const std::size_t count = this->cols() * work.columns;
    if (const std::size_t bad = first_not_finite(work.in, count, 1); bad < count)
      throw input_error(text("b is not finite: its row ", bad / work.columns, " has ", work.in[bad]));
    constexpr std::size_t parts = parts_of<Scalar>;
    for (std::size_t first = 0; first < work.columns; first += together_) {
      const std::size_t width = std::min(together_, work.columns - first);
      const auto place = [&](std::size_t k) {
        return (k / width / parts * work.columns + first + k % width) * parts + k / width % parts;
      };
      vector_block b(signed_size(this->cols() * parts), signed_size(width));
      for (std::size_t k = 0; k < unsigned_size(b.size()); ++k) b.data()[k] = as_reals(work.in)[place(k)];
      const std::vector<int> exponents = normalise(b);
      const vector_block x = solve_(b, work.progress.part({first, first + width}, work.columns));
      for (std::size_t k = 0; k < unsigned_size(x.size()); ++k)
        as_reals(work.out)[place(k)] = static_cast<real_of<Scalar>>(std::ldexp(x.data()[k], exponents[k % width]));
    }
    if (first_not_finite(work.out, this->rows() * work.columns, 1) < this->rows() * work.columns)
      throw_overflow<real_of<Scalar>>("the solution");
  }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return as_double(std::min(columns, together_)) * column_bytes_;
  }

  [[nodiscard]] report describe() const override { return remarks_; }

 private:
  std::size_t together_;
  double column_bytes_;
  solver solve_;
  report remarks_;
};

}  // namespace swallowtail::detail
