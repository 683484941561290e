#pragma once

#include <cstddef>
#include <optional>
#include <ostream>
#include <string>

#include <swallowtail/support/errors.hpp>

namespace swallowtail {

/// What the planner made.
struct report {
  std::string engine;             ///< "butterfly", "hmatrix", "gridding", "direct", ...
  int order = 0;                  ///< nodes per axis, or the width of a window; 0 where nothing is interpolated
  int levels = 0;                 ///< the depth of the binary trees
  std::size_t memory_bytes = 0;   ///< the plan and the workspace of one call with one right-hand side
  double estimated_error = 0;     ///< a bound on the worst entry, or what the plan's check measured
  std::string details;            ///< the engine's other choices, as text
  std::string reason;             ///< why this engine, as text
  int attempts = 1;               ///< how many plans were built until one passed
  double direct_share = 0;        ///< the share of all entries that are summed one by one
  bool proved = true;             ///< it was shown from the formula that the kernel is smooth on every compressed block
  double estimated_cycles = 0;    ///< of one application on one thread, by the planner's cost model
  std::string instruction_set{};  ///< of the hot loops: "sse2", "avx2", "avx512" or "neon"
  bool symmetric = false;         ///< the matrix that is applied is known to equal its transpose, but for rounding
  std::optional<double> measured_error{};  ///< what the comparison with direct sums found, if there was one
};

SWALLOWTAIL_CORE std::ostream& operator<<(std::ostream& stream, const report& plan);

}  // namespace swallowtail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/language/operator/report.ipp>
#endif
