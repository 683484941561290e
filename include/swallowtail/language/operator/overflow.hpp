#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <concepts>
#include <cstddef>
#include <limits>
#include <numeric>
#include <string>
#include <type_traits>
#include <vector>

#include <swallowtail/support/errors.hpp>
#include <swallowtail/support/parallel.hpp>
#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

/// The index of the first value that is NaN or infinite, or else `count`.
template <class Scalar>
std::size_t first_not_finite(const Scalar* values, std::size_t count, std::size_t threads) {
  std::atomic<bool> finite = true;
  parallel_ranges(count, threads, [&](index_range range) {
    // Zero times a value is NaN unless that is finite. Sixteen sums are enough for the loop to keep up with memory.
    std::array<real_of<Scalar>, 16> sums{};
    const auto* reals = as_reals(values + range.begin);
    const auto* const end = as_reals(values + range.end);
    for (; end - reals >= std::ssize(sums); reals += sums.size()) {
#pragma GCC unroll 16
      for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += 0 * reals[k];
    }
    for (; reals < end; ++reals) sums[0] += 0 * *reals;
    if (std::accumulate(sums.begin(), sums.end(), 0.0) != 0) finite = false;
  });
  return finite ? count
                : static_cast<std::size_t>(std::find_if_not(values, values + count, is_finite<Scalar>) - values);
}

/// Which columns of a row-major array hold a NaN or an infinity.
template <class Scalar>
std::vector<bool> columns_not_finite(const Scalar* values, std::size_t rows, std::size_t columns, std::size_t threads) {
  std::vector<bool> result(columns);
  for (std::size_t k = first_not_finite(values, rows * columns, threads); k < rows * columns; ++k) {
    if (!is_finite(values[k])) result[k % columns] = true;
  }
  return result;
}

/// Throws the input_error which says that `what` is beyond the range of a precision.
template <std::floating_point Real>
[[noreturn]] void throw_overflow(const std::string& what) {
  constexpr bool is_float = std::is_same_v<Real, float>;
  throw input_error(text(what, " overflows ", is_float ? "float" : "double", ", which ends at ",
                         rounded(static_cast<double>(std::numeric_limits<Real>::max())),
                         ": scale the kernel or the data down", is_float ? ", or compute in double" : ""));
}

/// The same as number_cast, but a finite number must stay finite.
template <Number To, Number From>
To cast_in_range(const From& value, const char* what) {
  const To result = number_cast<To>(value);
  if constexpr (std::is_floating_point_v<real_of<From>> && sizeof(real_of<To>) < sizeof(real_of<From>)) {
    if (!is_finite(result) && is_finite(value)) throw_overflow<real_of<To>>(what);
  }
  return result;
}

}  // namespace swallowtail::detail
