#pragma once

#include <algorithm>
#include <cstddef>
#include <fstream>
#include <iomanip>
#include <limits>
#include <string_view>
#include <utility>

#if __has_include(<sys/resource.h>) && __has_include(<unistd.h>)
#include <sys/resource.h>
#include <unistd.h>
#endif

#include <swallowtail/support/control_group.hpp>
#include <swallowtail/support/memory.hpp>

namespace swallowtail::detail {

/// The bytes that this process may use.
inline double usable_memory() {
  static const double group_limit = group_memory_limit("/proc/self");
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

SWALLOWTAIL_CORE std::string memory_shortfall(std::string_view who, double needed, double allowed) {
  return text(who, " needs ", std::fixed, std::setprecision(0), needed, " bytes, but only ", std::max(0.0, allowed),
              " are allowed: raise st::memory_limit, loosen the tolerance or let the planner choose the engine");
}

SWALLOWTAIL_CORE void require_memory(std::string_view who, double needed, double allowed) {
  if (!(needed <= allowed)) throw memory_error(memory_shortfall(who, needed, allowed));
}

SWALLOWTAIL_CORE void throw_refused_memory(const char* doing) {
  throw memory_error(text("the system refused memory while ", doing, ": free some, or lower st::memory_limit"));
}

}  // namespace swallowtail::detail
