#pragma once

#include <algorithm>
#include <array>
#include <fstream>
#include <functional>
#include <limits>
#include <numbers>
#include <string>
#include <vector>
#include <xsimd/xsimd.hpp>

#include "examples/support/console.hpp"

namespace bench {

double seconds_for(const auto& work) {
  example::stopwatch clock;
  work();
  return clock.lap();
}

/// One of the sizes in /proc/self/status, or zero.
inline double status_megabytes(const std::string& name) {
  std::ifstream status("/proc/self/status");
  double kilobytes = 0;
  for (std::string word; status >> word;) {
    if (word == name + ":") status >> kilobytes;
  }
  return kilobytes * 1024 / 1e6;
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

/// What two threads gain just now on arithmetic that shares nothing. The host of a virtual machine may put both on one
/// core for a while, or give half of one core to someone else.
inline double gain_of_second_core() {
  const auto seconds_on = [](int threads) {
    return seconds_for([threads] {
#pragma omp parallel for num_threads(threads)
      for (int task = 0; task < 2; ++task) {
        std::array<xsimd::batch<double>, 12> chains;
        for (std::size_t k = 0; k < chains.size(); ++k) chains[k] = static_cast<double>(k);
        for (int step = 0; step < 1000000; ++step) {
#pragma GCC unroll 12
          for (xsimd::batch<double>& each : chains) each = each * 0.5 + 1.0;
        }
        asm volatile("" : : "r"(chains.data()) : "memory");  // keeps the work
      }
    });
  };
  seconds_on(2);
  const double on_two = seconds_on(2);
  return seconds_on(1) / on_two;
}

struct thread_gain {
  double gain = 0;
  double free_share = 0;  ///< of the turns
};

/// Like `time_ratio`, over the turns before and after which the machine had two cores to give, if there were any.
thread_gain gain_of_two_threads(auto&& on_two, auto&& on_one, int turns) {
  constexpr double two_cores = 1.8;                // one core with two threads gains up to 1.3
  std::array<std::array<double, 2>, 2> seconds{};  // [was free][on two]
  int free_turns = 0;
  int turn = 0;
  for (; free_turns < turns && turn < 5 * turns; ++turn) {
    const double of_one = warm_seconds_for(on_one);
    const double before = gain_of_second_core();
    const double of_two = warm_seconds_for(on_two);
    const int was_free = std::min(before, gain_of_second_core()) >= two_cores ? 1 : 0;
    seconds.at(was_free)[0] += of_one;
    seconds.at(was_free)[1] += of_two;
    free_turns += was_free;
  }
  const auto [of_one, of_two] = seconds.at(free_turns > 0 ? 1 : 0);
  return {of_one / of_two, static_cast<double>(free_turns) / turn};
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
      0.05);
  return seconds / count / repeats;
}

}  // namespace bench
