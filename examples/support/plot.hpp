#pragma once

#include <fstream>
#include <stdexcept>
#include <string>
#include <swallowtail/support/chart.hpp>
#include <vector>

namespace example {

using series = swallowtail::detail::chart_line;
using swallowtail::detail::chart;

inline void write_charts(const std::string& path, const std::vector<chart>& plots) {
  if (!(std::ofstream(path) << svg_of(plots) << std::flush)) throw std::runtime_error("cannot write " + path);
}

}  // namespace example
