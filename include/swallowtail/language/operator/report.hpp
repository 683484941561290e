#pragma once

#include <cstddef>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include <swallowtail/support/errors.hpp>

namespace swallowtail {

/// What one method would cost by the planner's model, with the reductions that lead to it, or why it cannot serve.
struct offer {
  std::string method;
  double plan_cycles = 0;
  double apply_cycles = 0;
  std::size_t memory_bytes = 0;
  std::string refusal{};  ///< empty if the method has a price

  bool operator==(const offer&) const = default;
};

/// What the planner made.
struct report {
  std::string engine;             ///< the method's family: "butterfly", "hmatrix", "gridding", "direct", ...
  int order = 0;                  ///< nodes per axis, or the width of a window; 0 where nothing is interpolated
  int levels = 0;                 ///< the depth of the binary trees
  std::size_t memory_bytes = 0;   ///< the plan and the workspace of one call with one right-hand side
  double estimated_error = 0;     ///< a bound on the worst entry, or what the plan's check measured
  std::string details;            ///< the method's other choices, as text
  std::string reason;             ///< why this method, as text
  int attempts = 1;               ///< how many plans were built until one passed
  double direct_share = 0;        ///< the share of all entries that are summed one by one
  bool proved = true;             ///< it was shown from the formula that the kernel is smooth on every compressed block
  double estimated_cycles = 0;    ///< of one application on one thread, by the planner's cost model
  std::string instruction_set{};  ///< of the hot loops: "sse2", "avx2", "avx512" or "neon"
  bool symmetric = false;         ///< the matrix that is applied is known to equal its transpose, but for rounding
  std::optional<double> measured_error{};  ///< what the comparison with direct sums found, if there was one
  std::string method{};                   ///< "fmm", "nufft", ...; of several parts, that of the one that takes longest
  std::vector<std::string> reductions{};  ///< what was done to the problem first, from the outside in
  std::vector<offer> offers{};            ///< one for each method
};

SWALLOWTAIL_CORE std::ostream& operator<<(std::ostream& stream, const report& plan);

}  // namespace swallowtail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/language/operator/report.ipp>
#endif
