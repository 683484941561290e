#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <memory>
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

/// What solvers ask of a plan beside its products.
struct plan_origin {
  /// Of a plan on one set of points. An engine that holds them anyway gives them back.
  std::function<point_set()> points{};
  std::shared_ptr<const kernel_matrix> kernel{};
  /// For each side, the counts of its grid if the kernel is a plane wave on that.
  std::array<std::vector<std::size_t>, 2> fourier_grids{};
};

/// What every engine implements. It never changes once it is made, and many threads may apply it at once.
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

  /// An engine without blocks or boxes is one dense block.
  [[nodiscard]] virtual outline draw() const {
    return {{text(describe().engine, ", ", rows_, " by ", cols_), true, {{0, 0, 1, 1, patch_kind::dense}}}};
  }

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t cols() const { return cols_; }
  [[nodiscard]] std::size_t size(side which) const { return which == side::target ? rows_ : cols_; }

 private:
  std::size_t rows_;
  std::size_t cols_;
};

template <class Scalar>
using map_pointer = std::shared_ptr<const linear_map<Scalar>>;

}  // namespace swallowtail::detail
