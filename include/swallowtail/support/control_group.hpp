#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <fstream>
#include <iterator>
#include <limits>
#include <sstream>
#include <string>
#include <vector>

/// The limits that Linux's control groups, of version 1 or 2, set on a process. `process` is a folder like /proc/self.
namespace swallowtail::detail {

inline bool lists_controller(const std::string& list, const std::string& controller) {
  return ("," + list + ",").find("," + controller + ",") != std::string::npos;
}

/// A path of mountinfo, which writes a space as \040.
inline std::string unescaped(std::string path) {
  for (std::size_t at = path.find('\\'); at != std::string::npos && at + 3 < path.size(); at = path.find('\\', at + 1))
    path.replace(at, 4, 1, static_cast<char>(std::strtol(path.substr(at + 1, 3).c_str(), nullptr, 8)));
  return path;
}

/// The folders of the groups in which a controller may limit a process: its own and their ancestors, in each mount.
/// See proc(5) for the fields.
[[gnu::cold]] inline std::vector<std::string> group_folders(const std::string& process, const std::string& controller) {
  std::vector<std::string> folders;
  std::ifstream groups(process + "/cgroup");
  std::string hierarchy;
  std::string controllers;
  for (std::string group;
       std::getline(groups, hierarchy, ':') && std::getline(groups, controllers, ':') && std::getline(groups, group);) {
    const bool unified = hierarchy == "0";
    if (!unified && !lists_controller(controllers, controller)) continue;
    std::ifstream mounts(process + "/mountinfo");
    for (std::string line; std::getline(mounts, line);) {
      std::istringstream words(line);
      const std::vector<std::string> fields{std::istream_iterator<std::string>(words), {}};
      if (fields.size() < 10) continue;
      const std::string& type = fields[fields.size() - 3];
      if (unified ? type != "cgroup2" : type != "cgroup" || !lists_controller(fields.back(), controller)) continue;
      // A container may have its own group mounted as the top.
      const std::string root = fields[3] == "/" ? "" : unescaped(fields[3]);
      for (std::string path = group.starts_with(root) ? group.substr(root.size()) : "";; path.erase(path.rfind('/'))) {
        folders.push_back(unescaped(fields[4]) + path);
        if (path.find('/') == std::string::npos) break;
      }
    }
  }
  return folders;
}

/// The least memory limit in bytes, or infinity.
inline double group_memory_limit(const std::string& process) {
  double least = std::numeric_limits<double>::infinity();
  for (const std::string& folder : group_folders(process, "memory")) {
    double bytes = 0;
    if (std::ifstream(folder + "/memory.max") >> bytes || std::ifstream(folder + "/memory.limit_in_bytes") >> bytes)
      least = std::min(least, bytes);
  }
  return least;
}

/// The least CPU quota, as a count of processors, or infinity. A group without one holds "max" or -1.
inline double group_cpu_quota(const std::string& process) {
  double least = std::numeric_limits<double>::infinity();
  for (const std::string& folder : group_folders(process, "cpu")) {
    double quota = 0;
    double period = 0;
    if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
      std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
      std::ifstream(folder + "/cpu.cfs_period_us") >> period;
    }
    if (quota > 0 && period > 0) least = std::min(least, quota / period);
  }
  return least;
}

}  // namespace swallowtail::detail
