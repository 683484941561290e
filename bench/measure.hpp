#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <limits>

#include "workload.hpp"

namespace bench {

double seconds_for(const auto& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// The best of three runs, or of as many as fit in a third of a second.
double best_seconds_for(const auto& work) {
  double best = std::numeric_limits<double>::infinity();
  double total = 0;
  for (int run = 0; run < 3 || total < 0.3; ++run) {
    const double seconds = seconds_for(work);
    best = std::min(best, seconds);
    total += seconds;
  }
  return best;
}

/// The seconds for each element of xsimd::sincos over a cached array of doubles in [-pi, pi].
double tick_seconds();

/// Plain data, since it comes back from another process.
struct measurement {
  std::array<char, 32> engine{};
  double rows = 0;
  double cols = 0;
  double plan_seconds = 0;
  double apply_seconds = 0;
  double megabytes = 0;  ///< the process's peak after the plan and the forward products
  double error = 0;      ///< relative l2, on sampled rows
  double adjoint_seconds = 0;
  double eight_columns_seconds = 0;
  double two_threads_seconds = 0;
};

struct request {
  double share = 1;
  bool scaling = false;  ///< also time the adjoint, eight right-hand sides and two threads
  bool verbose = false;
};

/// Runs in a process of its own, so that the peak memory is this row's.
measurement measure(const workload& row, const request& wanted);

}  // namespace bench
