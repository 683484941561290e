#pragma once

#include <cstddef>
#include <iosfwd>
#include <span>
#include <string>
#include <vector>

#include <swallowtail/language/plan/boundary.hpp>

namespace swallowtail {

/// What one basis does at one order. A basis that breaks down has infinite errors.
struct study_row {
  std::string basis;
  int order = 0;
  double entry_error = 0;      ///< The worst entry of a few whole columns, over the largest entry.
  double l2_error = 0;         ///< The relative error for random coefficients, on up to 512 targets.
  double estimated_error = 0;  ///< What the plan reports.
  /// The spectral condition number of the basis's functions at its nodes. For a basis that keeps values, that matrix is
  /// the identity, and this belongs to the one that takes them to the nodes of half the interval.
  double condition = 0;
  double plan_seconds = 0;
  double apply_seconds = 0;
  std::size_t memory_bytes = 0;
};

struct study_table {
  std::vector<study_row> rows;  ///< They come basis by basis.

  SWALLOWTAIL_CORE void write_csv(std::ostream& stream) const;

  /// Plots error, condition and time against order, and error against time.
  SWALLOWTAIL_CORE void write_svg(std::ostream& stream) const;
};

SWALLOWTAIL_CORE std::ostream& operator<<(std::ostream& stream, const study_table& table);

namespace detail {

/// Plans a kernel with each basis at each order, and measures it against direct sums in double.
SWALLOWTAIL_CORE study_table run_study(bool in_single_precision, const formula_source& source, const point_sets& points,
                                       const settings& options, std::span<const any_basis> bases,
                                       std::span<const long long> orders);

}  // namespace detail

}  // namespace swallowtail
