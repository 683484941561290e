#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include <swallowtail/core/solve/refinement.hpp>
#include <swallowtail/core/solve/solve_call.hpp>
#include <swallowtail/language/operator/overflow.hpp>

namespace swallowtail::detail {

/// Solves for a few columns whose norms are 0 or from 1 to 2, from a guess that may be empty.
using block_solver =
    std::function<refined_solution(const vector_block& b, const vector_block& guess, const progress_span& progress)>;

/// A solver as an operator. Given a `solve_call`, it records a failure there and goes on to the other columns.
/// Otherwise it throws.
template <class Scalar>
class solver_map final : public linear_map<Scalar> {
 public:
  /// Each of the columns that are solved `together` takes `column_bytes`. The call may be null.
  solver_map(std::size_t rows, std::size_t cols, std::size_t together, double column_bytes, block_solver solve,
             report remarks, std::shared_ptr<solve_call> call)
      : linear_map<Scalar>(rows, cols),
        together_(is_complex<Scalar> ? 1 : together),
        column_bytes_(column_bytes),
        solve_(std::move(solve)),
        remarks_(std::move(remarks)),
        call_(std::move(call)) {}

  void apply(const job<Scalar>& work) const override {
    const std::size_t count = this->cols() * work.columns;
    if (const std::size_t bad = first_not_finite(work.in, count, 1); bad < count)
      throw input_error(text("b is not finite: its row ", bad / work.columns, " has ", work.in[bad]));
    for (std::size_t first = 0; first < work.columns; first += together_) {
      const index_range some{first, std::min(work.columns, first + together_)};
      vector_block b = block_from(as_reals(work.in), this->cols(), work.columns, some);
      const std::vector<int> exponents = normalise(b);
      vector_block guess = next_guess(some.size());
      scale_columns(guess, exponents, -1);
      refined_solution found = solve_(b, guess, work.progress.part(some, work.columns));
      if (!found.failure.empty()) fail(found);
      scale_columns(found.solution, exponents, 1);
      for (std::size_t k = 0; k < unsigned_size(found.solution.size()); ++k)
        as_reals(work.out)[place_of(k, work.columns, some)] = static_cast<real_of<Scalar>>(found.solution.data()[k]);
    }
    if (first_not_finite(work.out, this->rows() * work.columns, 1) < this->rows() * work.columns)
      throw_overflow<real_of<Scalar>>("the solution");
  }

  [[nodiscard]] double workspace_bytes(std::size_t columns) const override {
    return as_double(std::min(columns, together_)) * column_bytes_;
  }

  [[nodiscard]] report describe() const override { return remarks_; }

 private:
  static constexpr std::size_t parts = parts_of<Scalar>;

  /// The offset of entry k of the block of columns `some` among the reals of a row-major array with `columns` columns.
  static std::size_t place_of(std::size_t k, std::size_t columns, index_range some) {
    const std::size_t row = k / some.size();
    return (row / parts * columns + some.begin + k % some.size()) * parts + row % parts;
  }

  template <Precision Real>
  static vector_block block_from(const Real* reals, std::size_t rows, std::size_t columns, index_range some) {
    vector_block block(signed_size(rows * parts), signed_size(some.size()));
    for (std::size_t k = 0; k < unsigned_size(block.size()); ++k) block.data()[k] = reals[place_of(k, columns, some)];
    return block;
  }

  [[nodiscard]] vector_block next_guess(std::size_t count) const {
    if (!call_ || call_->guess.empty()) return {};
    const std::size_t first = call_->columns_done;
    call_->columns_done += count;
    return block_from(call_->guess.data(), this->rows(), call_->guess.size() / (this->rows() * parts),
                      {first, first + count});
  }

  void fail(const refined_solution& found) const {
    if (!call_) throw convergence_error(found.failure, found.residual);
    if (!call_->failure.empty() && call_->residual >= found.residual) return;
    call_->failure = found.failure;
    call_->residual = found.residual;
  }

  std::size_t together_;
  double column_bytes_;
  block_solver solve_;
  report remarks_;
  std::shared_ptr<solve_call> call_;
};

}  // namespace swallowtail::detail
