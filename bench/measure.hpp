#pragma once

#include <array>
#include <string>

#include "timing.hpp"
#include "workload.hpp"

namespace bench {

/// Plain data, since it comes back from another process.
struct measurement {
  std::array<char, 32> method{};
  double rows = 0;
  double cols = 0;
  double targets = 0;
  double plan_seconds = 0;
  double apply_seconds = 0;
  double once_seconds = 0;       ///< a plan for one application, and that application
  double program_megabytes = 0;  ///< the pages of its code, and its data before it has any points
  double megabytes = 0;          ///< the process's peak after the plan and the forward products
  double error = 0;              ///< relative l2, on sampled rows
  double adjoint_ratio = 0;      ///< these two are times over that of one forward product on one thread
  double eight_columns_ratio = 0;
  thread_gain two_threads{};
};

struct request {
  double share = 1;
  bool once = false;
  bool scaling = false;  ///< also time the adjoint, eight right-hand sides and two threads
  bool verbose = false;
  std::string points_folder{};  ///< where to leave the points for the peers
};

/// Runs in a process of its own, so that the peak memory is this row's.
measurement measure(const workload& row, const request& wanted);

}  // namespace bench
