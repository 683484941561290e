#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <fstream>
#include <iomanip>
#include <iterator>
#include <limits>
#include <sstream>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#if __has_include(<sys/resource.h>) && __has_include(<unistd.h>)
#include <sys/resource.h>
#include <unistd.h>
#endif

#include <swallowtail/support/memory.hpp>

namespace swallowtail::detail {

inline bool lists_memory(const std::string& controllers) {
  return ("," + controllers + ",").find(",memory,") != std::string::npos;
}

/// A path of mountinfo, which writes a space as \040.
inline std::string unescaped(std::string path) {
  for (std::size_t at = path.find('\\'); at != std::string::npos && at + 3 < path.size(); at = path.find('\\', at + 1))
    path.replace(at, 4, 1, static_cast<char>(std::strtol(path.substr(at + 1, 3).c_str(), nullptr, 8)));
  return path;
}

/// The least limit from a group up to the top of each mount of its hierarchy. See proc(5) for the fields.
[[gnu::cold]] inline double limit_above(const std::string& group, bool unified, const std::string& process) {
  double least = std::numeric_limits<double>::infinity();
  std::ifstream mounts(process + "/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    std::istringstream words(line);
    const std::vector<std::string> fields{std::istream_iterator<std::string>(words), {}};
    if (fields.size() < 10) continue;
    const std::string& type = fields[fields.size() - 3];
    if (unified ? type != "cgroup2" : type != "cgroup" || !lists_memory(fields.back())) continue;
    // A container may have its own group mounted as the top.
    const std::string root = fields[3] == "/" ? "" : unescaped(fields[3]);
    for (std::string path = group.starts_with(root) ? group.substr(root.size()) : "";; path.erase(path.rfind('/'))) {
      std::ifstream file(unescaped(fields[4]) + path + (unified ? "/memory.max" : "/memory.limit_in_bytes"));
      if (double bytes = 0; file >> bytes) least = std::min(least, bytes);
      if (path.find('/') == std::string::npos) break;
    }
  }
  return least;
}

SWALLOWTAIL_CORE double control_group_limit(const std::string& process) {
  double least = std::numeric_limits<double>::infinity();
  std::ifstream groups(process + "/cgroup");
  std::string hierarchy;
  std::string controllers;
  for (std::string group;
       std::getline(groups, hierarchy, ':') && std::getline(groups, controllers, ':') && std::getline(groups, group);) {
    const bool unified = hierarchy == "0";
    if (unified || lists_memory(controllers)) least = std::min(least, limit_above(group, unified, process));
  }
  return least;
}

/// The bytes that this process may use.
inline double usable_memory() {
  static const double group_limit = control_group_limit("/proc/self");
  double bytes = std::min(group_limit, static_cast<double>(std::numeric_limits<std::ptrdiff_t>::max()));
#if defined(_SC_PHYS_PAGES) && defined(RLIMIT_AS)
  const auto page = static_cast<double>(sysconf(_SC_PAGESIZE));
  bytes = std::min(bytes, static_cast<double>(sysconf(_SC_PHYS_PAGES)) * page);
  // Each limit comes with the field of statm that counts the pages in use against it.
  for (const auto& [resource, field] : {std::pair{RLIMIT_AS, 0}, std::pair{RLIMIT_DATA, 5}}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) continue;
    std::ifstream statm("/proc/self/statm");
    double pages = 0;
    for (int k = 0; k <= field; ++k) statm >> pages;
    bytes = std::min(bytes, std::max(0.0, static_cast<double>(limit.rlim_cur) - pages * page));
  }
#endif
  return bytes;
}

SWALLOWTAIL_CORE double default_memory_limit() { return 0.8 * usable_memory(); }

SWALLOWTAIL_CORE void require_memory(std::string_view who, double needed, double allowed) {
  if (needed <= allowed) return;
  throw memory_error(text(who, " needs ", std::fixed, std::setprecision(0), needed, " bytes, but only ", allowed,
                          " are allowed: raise st::memory_limit, loosen the tolerance or let the planner choose the "
                          "engine"));
}

SWALLOWTAIL_CORE void throw_refused_memory(const char* doing) {
  throw memory_error(text("the system refused memory while ", doing, ": free some, or lower st::memory_limit"));
}

}  // namespace swallowtail::detail
