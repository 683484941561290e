#pragma once

#include <cstddef>
#include <cstdint>

namespace swallowtail::detail {

/// A function of t as short polynomials on many cells, which the bits of a floating-point number locate. With
/// s = (t - origin) * scale, the cell is given by the sign of s, and by the exponent and the leading bits of |s| +
/// offset. So cells narrow in proportion towards the origin, where a kernel's singularity usually lies.
struct function_table {
  static constexpr std::size_t terms = 8;  ///< One cell is a cache line.

  /// Each cell has a polynomial in the distance of |s| from its start, the lowest degree first. The first cell, for
  /// arguments outside the table, and those that are not accurate hold NaN.
  const double* coefficients;
  double lower;
  double upper;
  double origin;
  double scale;
  double offset;            ///< This is a power of two, and so is the scale.
  unsigned dropped_bits;    ///< These trailing bits do not count for the cell.
  std::uint64_t positives;  ///< The cells for negative s follow this many.
};

}  // namespace swallowtail::detail
