#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/language/operator/outline.hpp>
#include <swallowtail/language/operator/report.hpp>
#include <swallowtail/support/progress.hpp>

namespace swallowtail::detail {

/// One application. The arrays are row-major, with a row for each point, and do not overlap.
template <class Scalar>
struct job {
  side output;  ///< side::target applies the matrix, side::source its adjoint
  const Scalar* in;
  Scalar* out;
  std::size_t columns;
  progress_span progress;

  [[nodiscard]] side input() const { return other(output); }
  [[nodiscard]] bool is_adjoint() const { return output == side::source; }
};

class kernel_matrix;
class stored_formula;

/// What the solvers need to know about the problem that a plan was made for.
struct plan_origin {
  /// Gives the points if both sides have the same ones. A method that holds them anyway rebuilds them from its copy.
  std::function<point_set()> points{};
  std::shared_ptr<const kernel_matrix> kernel{};
  /// For each side, the counts of its grid if the kernel is a plane wave on that.
  std::array<std::vector<std::size_t>, 2> fourier_grids{};
  /// Gives the points in coordinates in which the kernel is a function of distance, if the formula shows any.
  std::function<point_set()> in_metric{};
  /// The formula of that kernel, from which the solvers make further plans, and the tolerance of this one.
  std::shared_ptr<const stored_formula> formula{};
  double tolerance = 0;
};

/// What every method builds. It never changes once it is made, and many threads may apply it at once.
template <class Scalar>
class linear_map {
 public:
  linear_map(std::size_t rows, std::size_t cols) : rows_(rows), cols_(cols) {}
  linear_map(const linear_map&) = delete;
  linear_map& operator=(const linear_map&) = delete;
  virtual ~linear_map() = default;

  virtual void apply(const job<Scalar>& work) const = 0;
  [[nodiscard]] virtual report describe() const = 0;
  [[nodiscard]] virtual plan_origin origin() const { return {}; }

  /// A bound on the workspace of a call with so many right-hand sides. The report's memory includes that of one, and
  /// stands in for it where a map knows no better.
  [[nodiscard]] virtual double workspace_bytes(std::size_t columns) const {
    return as_double(columns) * as_double(describe().memory_bytes);
  }

  /// A method without blocks or boxes is one dense block.
  [[nodiscard]] virtual outline draw() const {
    return {{text(describe().engine, ", ", rows_, " by ", cols_), true, {{0, 0, 1, 1, patch_kind::dense}}}};
  }

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t cols() const { return cols_; }
  [[nodiscard]] std::size_t size(side which) const { return which == side::target ? rows_ : cols_; }

 protected:
  /// The bytes of so many inputs and outputs, and of so many vectors on the longer side.
  [[nodiscard]] double bytes_on_both_sides(std::size_t columns) const {
    return as_double(columns) * as_double((rows_ + cols_) * sizeof(Scalar));
  }
  [[nodiscard]] double bytes_on_longer_side(std::size_t columns) const {
    return as_double(columns) * as_double(std::max(rows_, cols_) * sizeof(Scalar));
  }

 private:
  std::size_t rows_;
  std::size_t cols_;
};

template <class Scalar>
using map_pointer = std::shared_ptr<const linear_map<Scalar>>;

/// A map round another one. Unless it says otherwise, it has the same sizes, report, picture and workspace.
template <class Scalar, class Inner = Scalar>
class wrapping_map : public linear_map<Scalar> {
 public:
  wrapping_map(map_pointer<Inner> inner, std::size_t rows, std::size_t cols)
      : linear_map<Scalar>(rows, cols), inner_(std::move(inner)) {}
  explicit wrapping_map(const map_pointer<Inner>& inner) : wrapping_map(inner, inner->rows(), inner->cols()) {}

  [[nodiscard]] report describe() const override { return inner_->describe(); }
  [[nodiscard]] outline draw() const override { return inner_->draw(); }
  [[nodiscard]] double workspace_bytes(std::size_t columns) const override { return inner_->workspace_bytes(columns); }

 protected:
  [[nodiscard]] const linear_map<Inner>& inner() const { return *inner_; }

  /// The inner report, with the bytes that this map holds and its additional workspace.
  [[nodiscard]] report report_with(std::size_t held_bytes) const {
    report result = inner_->describe();
    result.memory_bytes += held_bytes + static_cast<std::size_t>(workspace_bytes(1) - inner_->workspace_bytes(1));
    return result;
  }

 private:
  map_pointer<Inner> inner_;
};

}  // namespace swallowtail::detail
