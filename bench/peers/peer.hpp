#pragma once

#include <filesystem>
#include <fstream>
#include <iostream>
#include <random>
#include <vector>

#include "bench/timing.hpp"

namespace bench {

inline std::vector<double> read_doubles(const std::string& path) {
  std::vector<double> values(std::filesystem::file_size(path) / sizeof(double));
  std::ifstream(path, std::ios::binary)
      .read(reinterpret_cast<char*>(values.data()), static_cast<std::streamsize>(values.size() * sizeof(double)));
  return values;
}

inline std::vector<double> random_doubles(std::size_t count) {
  std::mt19937_64 random(1);  // every run times the same data
  std::vector<double> values(count);
  for (double& value : values) value = std::uniform_real_distribution<double>(-1, 1)(random);
  return values;
}

/// The line that compare.py reads. The memory leaves out the pages of code.
inline void print_result(double plan_seconds, double apply_seconds, double error) {
  const double megabytes = status_megabytes("VmHWM") - status_megabytes("RssFile");
  std::cout << plan_seconds << ' ' << apply_seconds << ' ' << error << ' ' << megabytes << '\n';
}

}  // namespace bench
