#pragma once

#include <cfenv>
#include <concepts>
#include <new>

#include <swallowtail/support/memory.hpp>

namespace swallowtail::detail {

/// The default floating-point environment, for a scope: no traps, rounding to nearest and gradual underflow. Lanes and
/// enclosures pass through infinity and NaN on purpose. The host's modes and flags come back at the end.
class default_arithmetic {
 public:
  default_arithmetic() {
    std::fegetenv(&hosts_);
    std::fesetenv(FE_DFL_ENV);
  }
  default_arithmetic(const default_arithmetic&) = delete;
  default_arithmetic& operator=(const default_arithmetic&) = delete;
  ~default_arithmetic() { std::fesetenv(&hosts_); }

 private:
  std::fenv_t hosts_{};
};

/// It is not inlined, so that no arithmetic moves across a change of environment.
template <std::invocable Work>
[[gnu::noinline]] decltype(auto) call_apart(const Work& work) {
  return work();
}

/// Runs the work of a public function. `doing` ends the message of a failed allocation.
template <std::invocable Work>
decltype(auto) as_guest(const char* doing, const Work& work) {
  const default_arithmetic arithmetic;
  try {
    return call_apart(work);
  } catch (const std::bad_alloc&) {
    throw_refused_memory(doing);
  }
}

}  // namespace swallowtail::detail
