#pragma once

#include <cstddef>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include <swallowtail/support/errors.hpp>

namespace swallowtail {

/// What one method would cost by the planner's model, with the reductions that lead to it, or why it cannot serve.
/// The planner stops working on a method once it looks dearer than the best, so its figures may be on the low side.
struct offer {
  std::string method;
  double plan_cycles = 0;
  double apply_cycles = 0;
  std::size_t memory_bytes = 0;
  std::string refusal{};  ///< empty if the method has a price

  bool operator==(const offer&) const = default;
};

namespace detail {

/// Not for users: what the library's own tests and benchmarks read of a plan. Each method sets those that it has.
struct plan_figures {
  std::size_t steps = 0;             ///< between a butterfly's first level and its last
  bool has_switch = false;           ///< a butterfly interpolates first in y and then in x
  bool is_fitted = false;            ///< a fit in r stands in for the kernel
  bool is_in_float = false;          ///< the phase butterfly's tensors, or IFGF's fit
  int nufft_type = 0;                ///< 1, 2 or 3
  double oversampling = 0;           ///< of the NUFFT's fine grid
  double entries_for_a_target = 0;   ///< of an H2-matrix's near blocks and coupling matrices
  double packed_share = 0;           ///< of those entries, kept in 32 bits
  std::size_t constant_blocks = 0;   ///< of an H2-matrix
  std::size_t zero_blocks = 0;       ///< of an H2-matrix
  std::size_t separated_blocks = 0;  ///< of a Hadamard product
  std::size_t own_targets = 0;       ///< of this rank
  std::size_t received_sources = 0;  ///< sources and proxies, from other ranks
  std::size_t sent_bytes = 0;        ///< by this rank, in one application
  bool is_rebalanced = false;        ///< the ranks partitioned their points again, by work
};

}  // namespace detail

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
  std::string instruction_set{};  ///< of the microkernels: "sse2", "avx2", "avx512" or "neon"
  bool symmetric = false;         ///< the matrix that is applied is known to equal its transpose, but for rounding
  std::optional<double> measured_error{};  ///< what the comparison with direct sums found, if there was one
  std::string method{};                   ///< "fmm", "nufft", ...; of several parts, that of the one that takes longest
  std::vector<std::string> reductions{};  ///< what was done to the problem first, from the outside in
  std::vector<offer> offers{};            ///< one for each method
  bool generated = false;                 ///< a traversal runs that the user's file has generated for a constant order
  detail::plan_figures figures{};         ///< not for users
};

SWALLOWTAIL_CORE std::ostream& operator<<(std::ostream& stream, const report& plan);

}  // namespace swallowtail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/language/operator/report.ipp>
#endif
