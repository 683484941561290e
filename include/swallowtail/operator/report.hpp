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

inline std::ostream& operator<<(std::ostream& stream, const report& plan) {
  stream << "engine:          " << plan.engine << '\n';
  if (!plan.reason.empty()) stream << "chosen because:  " << plan.reason << '\n';
  if (plan.order > 0) stream << "order:           " << plan.order << '\n';
  if (plan.levels > 0) stream << "levels:          " << plan.levels << '\n';
  if (!plan.details.empty()) stream << "details:         " << plan.details << '\n';
  if (!plan.instruction_set.empty()) stream << "instruction set: " << plan.instruction_set << '\n';
  if (!plan.proved) stream << "smoothness:      not proved\n";
  if (plan.attempts > 1) stream << "attempts:        " << plan.attempts << '\n';
  if (plan.direct_share > 0)
    stream << "summed directly: " << detail::rounded(100 * plan.direct_share) << "% of the entries\n";
  const double megabytes = static_cast<double>(plan.memory_bytes) / 1e6;
  stream << "memory:          "
         << (megabytes < 100 ? detail::rounded(megabytes) : detail::text(plan.memory_bytes / 1000000)) << " MB\n";
  if (plan.measured_error) stream << "measured error:  " << detail::rounded(*plan.measured_error) << '\n';
  return stream << "estimated error: " << detail::rounded(plan.estimated_error) << '\n';
}

}  // namespace swallowtail
