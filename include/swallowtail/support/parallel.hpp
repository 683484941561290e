#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>

#include <swallowtail/support/config.hpp>
#include <swallowtail/support/function_ref.hpp>
#include <swallowtail/support/progress.hpp>
#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

/// OpenMP's present count for this thread. Unless OMP_NUM_THREADS is set, it is at most the CPU quota, rounded up.
SWALLOWTAIL_CORE std::size_t default_threads();

/// Sets the most threads that this thread's loops take, whatever they ask for. It returns the cap that held before.
SWALLOWTAIL_CORE std::size_t exchange_thread_cap(std::size_t cap);

using task_body = function_ref<void(std::size_t task, std::size_t worker)>;

/// Runs body(task, worker) for each task, with worker < threads. Worker 0 is the calling thread, and alone reports
/// progress. The first exception stops the loop and is thrown again here.
SWALLOWTAIL_CORE void parallel_for(std::size_t tasks, std::size_t threads, task_body body,
                                   const progress_span& progress = {});

/// Runs body(range) over pieces of [0, count), for loops that do little for each index.
template <std::invocable<index_range> Body>
void parallel_ranges(std::size_t count, std::size_t threads, const Body& body) {
  constexpr std::size_t piece = 16384;
  parallel_for(divide_up(count, piece), threads, [&](std::size_t task, std::size_t /*worker*/) {
    body(index_range{task * piece, std::min(count, (task + 1) * piece)});
  });
}

template <Precision Real>
void parallel_clear(Real* values, std::size_t count, std::size_t threads) {
  parallel_ranges(count, threads, [&](index_range range) { std::fill_n(values + range.begin, range.size(), Real{0}); });
}

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/support/parallel.ipp>
#endif
