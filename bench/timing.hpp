#pragma once

#include <algorithm>
#include <atomic>
#include <functional>
#include <limits>
#include <numbers>
#include <thread>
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

/// The mean of the runs in a fifth of a second. Quick work runs once before, to wake its threads and fill the caches.
double warm_seconds_for(auto& work) {
  constexpr double spell = 0.2;
  const double first = seconds_for(std::ref(work));
  double total = 0;
  int runs = 0;
  for (; first < spell && total < spell; ++runs) total += seconds_for(std::ref(work));
  return runs == 0 ? first : total / runs;
}

/// The time of some work over that of a baseline. They take turns, so that a slow spell of the machine strikes both,
/// and their sums are compared, since the best of a few runs would favour the shorter.
double time_ratio(auto&& work, auto&& baseline, int least_turns, double patience = 4) {
  double of_work = 0;
  double of_baseline = 0;
  double spent = 0;
  for (int turn = 0; turn < least_turns || spent < patience; ++turn) {
    spent += seconds_for([&] {
      of_baseline += warm_seconds_for(baseline);
      of_work += warm_seconds_for(work);
    });
  }
  return of_work / of_baseline;
}

/// How long a cache line takes to go from one thread to another. The host of a virtual machine may move its cores
/// apart.
inline double handover_seconds() {
  constexpr long handovers = 20000;
  std::atomic<long> turn = 0;
  const auto play = [&](long first) {
    for (long own = first; own < handovers; own += 2) {
      for (int spins = 1; turn != own; ++spins) {
        if (spins % 4096 == 0) std::this_thread::yield();  // for a machine with one core
      }
      turn = own + 1;
    }
  };
  std::thread other(play, 1);
  const double seconds = seconds_for([&] { play(0); });
  other.join();
  return seconds / handovers;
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
