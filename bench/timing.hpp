#pragma once

#include <algorithm>
#include <limits>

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

}  // namespace bench
