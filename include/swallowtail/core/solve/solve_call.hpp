#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace swallowtail::detail {

/// What one call of a solver takes beside its right-hand sides, and how it ended. The columns reach the solver in
/// order.
struct solve_call {
  std::vector<double> guess{};  ///< It is empty, or has the layout of the solution's reals.
  std::size_t columns_done = 0;
  std::string failure{};  ///< that of the column with the largest residual, if any fell short
  double residual = 0;
};

}  // namespace swallowtail::detail
