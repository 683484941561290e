#pragma once

#include <cstddef>
#include <ostream>
#include <string>

#include <swallowtail/support/errors.hpp>

namespace swallowtail {

/// What st::factorize made, and how its latest solve went.
struct factorization_report {
  std::string method;
  std::size_t memory_bytes = 0;  ///< beside the plan's
  double neighbours = 0;         ///< the mean length of a row of the sparse factor
  std::size_t rank = 0;          ///< of the part of low rank
  std::size_t iterations = 0;
  double residual = 0;         ///< with the operator, over the norm of the right-hand side
  double kernel_residual = 0;  ///< what the plan's own error adds to that, from a few exact rows
  /// The tolerance of the last plan that the solve used. It is below the operator's if the kernel was planned again,
  /// and zero if the matrix was applied by its dense factor.
  double plan_tolerance = 0;
};

inline std::ostream& operator<<(std::ostream& stream, const factorization_report& factor) {
  stream << "method:          " << factor.method
         << "\nmemory:          " << detail::rounded(static_cast<double>(factor.memory_bytes) / 1e6) << " MB\n";
  if (factor.iterations == 0) return stream;
  return stream << "iterations:      " << factor.iterations << "\nresidual:        " << detail::rounded(factor.residual)
                << ", and " << detail::rounded(factor.kernel_residual) << " from the plan's error\n";
}

}  // namespace swallowtail
