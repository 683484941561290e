#pragma once

#include <algorithm>
#include <atomic>
#include <cassert>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdlib>
#include <exception>
#include <fstream>
#include <limits>
#include <sstream>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#if defined(_OPENMP)
#include <omp.h>
#endif
#if __has_include(<pthread.h>)
#include <pthread.h>
#endif
#if __has_include(<sys/single_threaded.h>)
#include <sys/single_threaded.h>
#endif

#include <swallowtail/support/cancellation.hpp>
#include <swallowtail/support/control_group.hpp>
#include <swallowtail/support/guest.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// Whether Linux says that this process has run no exec since it was forked. See proc(5) for the fields.
inline bool is_child_of_fork() {
  constexpr unsigned forked_without_exec = 0x40;  // the kernel's PF_FORKNOEXEC
  std::string line;
  std::getline(std::ifstream("/proc/self/stat"), line, '\0');
  // The program's name, which may hold anything, ends at the last parenthesis. The flags are the seventh field after
  // it.
  std::istringstream fields(line.substr(line.rfind(')') + 1));
  for (int k = 0; k < 6; ++k) fields >> line;
  unsigned flags = 0;
  fields >> flags;
  return (flags & forked_without_exec) != 0;
}

/// A child of fork inherits OpenMP's pool without its threads, and would wait for them for ever. A library that is
/// loaded after the fork cannot know whether there was a pool.
inline std::atomic<bool> has_lost_pool = is_child_of_fork();

#if __has_include(<pthread.h>)
/// A process that has never had a second thread has no pool to lose.
inline bool may_have_pool() {
#if __has_include(<sys/single_threaded.h>)
  return __libc_single_threaded == 0;
#else
  return true;
#endif
}

inline std::atomic<bool> forks_with_pool = false;
inline const bool watches_fork = pthread_atfork([] { forks_with_pool = may_have_pool(); }, nullptr,
                                                [] { has_lost_pool = has_lost_pool || forks_with_pool; }) == 0;
#endif

/// Runs work(worker) on threads of its own, or on as many as the system grants.
template <std::invocable<std::size_t> Work>
void on_fresh_threads(std::size_t threads, const Work& work) {
  std::vector<std::thread> others;
  failure_of([&] {
    while (others.size() + 1 < threads) others.emplace_back(work, others.size() + 1);
  });
  work(0);
  for (std::thread& other : others) other.join();
}

SWALLOWTAIL_CORE std::size_t default_threads() {
#if defined(_OPENMP)
  static const double quota = std::getenv("OMP_NUM_THREADS") != nullptr ? std::numeric_limits<double>::infinity()
                                                                        : std::ceil(group_cpu_quota("/proc/self"));
  return static_cast<std::size_t>(std::min<double>(omp_get_max_threads(), quota));
#else
  return 1;
#endif
}

inline thread_local std::size_t thread_cap = std::numeric_limits<std::size_t>::max();

SWALLOWTAIL_CORE std::size_t exchange_thread_cap(std::size_t cap) { return std::exchange(thread_cap, cap); }

/// Each worker starts on a stretch of the tasks of its own, and then helps with the others'. So from loop to loop it
/// meets much the same data, which stay in its caches, and neighbouring tasks seldom share cache lines across cores.
class task_stretches {
 public:
  task_stretches(std::size_t tasks, std::size_t workers) : tasks_(tasks), cursors_(workers) {
    for (std::size_t k = 0; k < workers; ++k) cursors_[k].next = start_of(k);
  }

  void work(std::size_t worker, task_body body, const progress_span& progress) {
    const std::size_t workers = cursors_.size();
    try {
      for (std::size_t step = 0, done = 0; step < workers; ++step) {
        const std::size_t k = (worker + step) % workers;
        const std::size_t end = start_of(k + 1);
        for (std::size_t task = cursors_[k].next++; task < end && !failed_; task = cursors_[k].next++) {
          body(task, worker);
          progress_watch::checkpoint();
          if (worker == 0) progress.report(std::min(1.0, as_double(++done * workers) / as_double(tasks_)));
        }
      }
    } catch (...) {
      if (!failed_.exchange(true)) failure_ = std::current_exception();
    }
  }

  void rethrow() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  struct alignas(64) cursor {
    std::atomic<std::size_t> next;
  };

  [[nodiscard]] std::size_t start_of(std::size_t k) const { return k * tasks_ / cursors_.size(); }

  std::size_t tasks_;
  std::vector<cursor> cursors_;
  std::atomic<bool> failed_ = false;
  std::exception_ptr failure_;
};

SWALLOWTAIL_CORE void parallel_for(std::size_t tasks, [[maybe_unused]] std::size_t threads, task_body body,
                                   const progress_span& progress) {
  assert(threads > 0);
#if defined(_OPENMP)
  threads = std::min(threads, thread_cap);
  if (const std::size_t workers = std::min(tasks, threads); workers > 1) {
    task_stretches stretches(tasks, workers);
    // Each thread has an environment of its own, which in OpenMP's pool is the host's.
    const auto guarded = [&](std::size_t worker) {
      const default_arithmetic arithmetic;
      stretches.work(worker, body, progress);
    };
    if (has_lost_pool) {
      on_fresh_threads(workers, guarded);
    } else {
#pragma omp parallel num_threads(static_cast<int>(threads))
      guarded(static_cast<std::size_t>(omp_get_thread_num()));
    }
    stretches.rethrow();
    // The others may have taken all tasks before the calling thread got its turn.
    return progress.report(1);
  }
#endif
  for (std::size_t task = 0; task < tasks; ++task) {
    body(task, 0);
    progress_watch::checkpoint();
    progress.report(as_double(task + 1) / as_double(tasks));
  }
}

}  // namespace swallowtail::detail
