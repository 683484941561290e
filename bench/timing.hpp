#pragma once

#include <algorithm>
#include <functional>
#include <limits>
#include <numbers>
#include <vector>
#include <xsimd/xsimd.hpp>

#include "examples/support/console.hpp"

namespace bench {

double seconds_for(const auto& work) {
  example::stopwatch clock;
  work();
  return clock.lap();
}

/// The best of three runs, or of as many as fit in `patience` seconds.
double best_seconds_for(const auto& work, double patience = 1) {
  double best = std::numeric_limits<double>::infinity();
  double total = 0;
  for (int run = 0; run < 3 || total < patience; ++run) {
    const double seconds = seconds_for(work);
    best = std::min(best, seconds);
    total += seconds;
  }
  return best;
}

/// The time of some work over that of a baseline. They take turns, so that a slow spell of the machine strikes both,
/// and their sums are compared, since the best of a few runs would favour the shorter.
double time_ratio(auto&& work, auto&& baseline, int least_turns, double patience = 3) {
  double of_work = 0;
  double of_baseline = 0;
  for (int turn = 0; turn < least_turns || of_work + of_baseline < patience; ++turn) {
    of_baseline += seconds_for(std::ref(baseline));
    of_work += seconds_for(std::ref(work));
  }
  return of_work / of_baseline;
}

/// The seconds for each element of xsimd::sincos over a cached array of doubles in [-pi, pi].
inline double tick_seconds() {
  using batch = xsimd::batch<double>;
  constexpr std::size_t count = 1024;
  constexpr int repeats = 1000;
  std::vector<double> angles(count);
  std::vector<double> sums(count);
  for (std::size_t i = 0; i < count; ++i) angles[i] = std::numbers::pi * (2 * static_cast<double>(i) / count - 1);
  const double seconds = best_seconds_for(
      [&] {
        for (int repeat = 0; repeat < repeats; ++repeat) {
          for (std::size_t i = 0; i < count; i += batch::size) {
            const auto [sine, cosine] = xsimd::sincos(batch::load_unaligned(&angles[i]));
            (sine + cosine).store_unaligned(&sums[i]);
          }
          asm volatile("" : : "r"(angles.data()), "r"(sums.data()) : "memory");  // keeps every repeat
        }
      },
      0.3);
  return seconds / count / repeats;
}

}  // namespace bench
