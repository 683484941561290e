#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>

#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/geometry/views.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// This serves loops whose threads would write to the same sums. It calls work(share, sums, may_report) on each thread
/// with sums of its own, and then adds those up. The shares are fixed, and so is the rounding.
template <std::invocable<std::size_t, planes<double>, bool> Work>
void with_private_sums(planes<double> sums, std::size_t threads, buffer<double>& scratch, const Work& work) {
  const std::size_t size = sums.stride * sums.components;
  double* const spare = room_for(scratch, (threads - 1) * size);
  parallel_for(threads, threads, [&](std::size_t share, std::size_t worker) {
    const planes<double> own{share == 0 ? sums.data : spare + (share - 1) * size, sums.stride, sums.components};
    if (share > 0) std::fill_n(own.data, size, 0.0);
    work(share, own, share == 0 && worker == 0);
  });
  parallel_ranges(size, threads, [&](index_range range) {
    for (std::size_t share = 1; share < threads; ++share)
      microkernels().in_double.add_multiple(sums.data + range.begin, spare + (share - 1) * size + range.begin,
                                            range.size(), 1);
  });
}

}  // namespace swallowtail::detail
