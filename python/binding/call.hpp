#pragma once

#include <nanobind/nanobind.h>

#include <chrono>
#include <utility>

#include <swallowtail/support/guest.hpp>

/// How Python calls into the core: without the GIL, and so that it can be watched and cancelled.
namespace swallowtail::python {

namespace nb = nanobind;

/// Passes the progress of the call that this thread is in on to Python. Plans keep only `report`, which has no state,
/// so nothing in the core owns a Python object.
class listener {
 public:
  /// The callback may be None.
  explicit listener(nb::handle callback) : callback_(callback), outer_(std::exchange(current, this)) {}
  listener(const listener&) = delete;
  listener& operator=(const listener&) = delete;
  ~listener() { current = outer_; }

  static void report(double fraction) {
    if (current != nullptr) current->hear(fraction);
  }

 private:
  using clock = std::chrono::steady_clock;

  /// A busy Python thread makes each wait for the GIL last 5 ms, which is then a twentieth of the time.
  static constexpr std::chrono::milliseconds pause{100};
  static inline thread_local listener* current = nullptr;

  void hear(double fraction) {
    if (clock::now() < next_) return;
    const nb::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    if (!callback_.is_none()) callback_(fraction);
    next_ = clock::now() + pause;
  }

  nb::handle callback_;
  listener* outer_;
  clock::time_point next_ = clock::now() + pause;
};

/// `doing` ends the message of a failed allocation.
template <std::invocable Work>
auto in_core(const char* doing, nb::handle progress, const Work& work) {
  listener watch(progress);  // not const: `report` changes it
  const nb::gil_scoped_release released;
  return detail::as_guest(doing, work);
}

}  // namespace swallowtail::python
