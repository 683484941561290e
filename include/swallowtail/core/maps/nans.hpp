#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <limits>
#include <vector>

#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// The index of the first value that is NaN or infinite, or else `count`.
template <class Scalar>
std::size_t first_not_finite(const Scalar* values, std::size_t count, std::size_t threads) {
  std::atomic<bool> finite = true;
  parallel_ranges(count, threads, [&](index_range range) {
    if (!microkernels_in<real_of<Scalar>>().all_finite(as_reals(values + range.begin), range.size() * parts_of<Scalar>))
      finite = false;
  });
  return finite ? count
                : static_cast<std::size_t>(std::find_if_not(values, values + count, is_finite<Scalar>) - values);
}

/// In a dense product, zero times NaN is NaN. An engine that skips zeros calls this after its work.
template <class Scalar>
void spread_nans(const linear_map<Scalar>& map, const job<Scalar>& work, std::size_t threads) {
  const std::size_t count = map.size(work.input()) * work.columns;
  std::vector<bool> spoilt(work.columns);
  for (std::size_t k = first_not_finite(work.in, count, threads); k < count; ++k) {
    if (!is_finite(work.in[k])) spoilt[k % work.columns] = true;
  }
  for (std::size_t c = 0; c < work.columns; ++c) {
    for (std::size_t i = 0; spoilt[c] && i < map.size(work.output); ++i)
      std::fill_n(as_reals(work.out + i * work.columns + c), parts_of<Scalar>,
                  std::numeric_limits<real_of<Scalar>>::quiet_NaN());
  }
}

}  // namespace swallowtail::detail
