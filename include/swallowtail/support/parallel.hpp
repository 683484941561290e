#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <exception>

#if defined(_OPENMP)
#include <omp.h>
#endif

#include <swallowtail/support/progress.hpp>
#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

inline std::size_t default_threads() {
#if defined(_OPENMP)
  return static_cast<std::size_t>(omp_get_max_threads());
#else
  return 1;
#endif
}

/// A borrowed callable (task, worker), so that the loop below is compiled once.
class task_body {
 public:
  template <std::invocable<std::size_t, std::size_t> Body>
  task_body(const Body& body)  // stands in for the lambda itself
      : body_(&body), call_([](const void* erased, std::size_t task, std::size_t worker) {
          (*static_cast<const Body*>(erased))(task, worker);
        }) {}

  void operator()(std::size_t task, std::size_t worker) const { call_(body_, task, worker); }

 private:
  const void* body_;
  void (*call_)(const void*, std::size_t, std::size_t);
};

/// Runs body(task, worker) for each task, with worker < threads. Worker 0 is the calling thread, and alone reports
/// progress. The first exception stops the loop and is thrown again here.
inline void parallel_for(std::size_t tasks, std::size_t threads, task_body body, const progress_span& progress = {}) {
  std::atomic<std::size_t> next = 0;
  std::atomic<bool> failed = false;
  std::exception_ptr failure;
  const auto work = [&](std::size_t worker) {
    try {
      for (std::size_t task = next++; task < tasks && !failed; task = next++) {
        body(task, worker);
        if (worker == 0) progress.report(as_double(task + 1) / as_double(tasks));
      }
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
  };
  if (std::min(tasks, threads) <= 1) {
    work(0);
  } else {
#if defined(_OPENMP)
#pragma omp parallel num_threads(static_cast<int>(threads))
    work(static_cast<std::size_t>(omp_get_thread_num()));
#else
    work(0);
#endif
  }
  if (failure) std::rethrow_exception(failure);
}

/// Runs body(range) over pieces of [0, count), for loops that do little for each index.
template <std::invocable<index_range> Body>
void parallel_ranges(std::size_t count, std::size_t threads, const Body& body) {
  constexpr std::size_t piece = 16384;
  parallel_for(divide_up(count, piece), threads, [&](std::size_t task, std::size_t /*worker*/) {
    body(index_range{task * piece, std::min(count, (task + 1) * piece)});
  });
}

/// The index of the first value that is NaN or infinite, or else `count`.
template <class Scalar>
std::size_t first_not_finite(const Scalar* values, std::size_t count, std::size_t threads) {
  std::atomic<bool> finite = true;
  parallel_ranges(count, threads, [&](index_range range) {
    if (!std::all_of(values + range.begin, values + range.end, is_finite<Scalar>)) finite = false;
  });
  return finite ? count
                : static_cast<std::size_t>(std::find_if_not(values, values + count, is_finite<Scalar>) - values);
}

template <Precision Real>
void parallel_clear(Real* values, std::size_t count, std::size_t threads) {
  parallel_ranges(count, threads, [&](index_range range) { std::fill_n(values + range.begin, range.size(), Real{0}); });
}

}  // namespace swallowtail::detail
