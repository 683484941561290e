#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <vector>

#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/language/operator/overflow.hpp>

namespace swallowtail::detail {

/// In a dense product, zero times NaN is NaN. A method that skips zeros calls this after its work.
template <class Scalar>
void spread_nans(const linear_map<Scalar>& map, const job<Scalar>& work, std::size_t threads) {
  const std::vector<bool> spoilt = columns_not_finite(work.in, map.size(work.input()), work.columns, threads);
  for (std::size_t c = 0; c < work.columns; ++c) {
    for (std::size_t i = 0; spoilt[c] && i < map.size(work.output); ++i)
      std::fill_n(as_reals(work.out + i * work.columns + c), parts_of<Scalar>,
                  std::numeric_limits<real_of<Scalar>>::quiet_NaN());
  }
}

}  // namespace swallowtail::detail
