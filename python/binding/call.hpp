#pragma once

#include <nanobind/nanobind.h>

#include <chrono>
#include <concepts>
#include <cstddef>
#include <limits>
#include <optional>
#include <thread>

#include <swallowtail/support/guest.hpp>
#include <swallowtail/support/parallel.hpp>

/// How Python calls into the core: without the GIL, and so that it can be watched and cancelled.
namespace swallowtail::python {

namespace nb = nanobind;

/// Passes the progress of the call that this thread is in on to Python. Plans keep only `report`, which has no state,
/// so nothing in the core owns a Python object.
class listener {
 public:
  /// The callback may be None.
  explicit listener(nb::handle callback) : callback_(callback), outer_(current) {
    leave_if_closing();
    current = this;
    ++open_calls;
  }
  listener(const listener&) = delete;
  listener& operator=(const listener&) = delete;
  ~listener() {
    current = outer_;
    --open_calls;
  }

  static void report(double fraction) {
    if (current != nullptr) current->hear(fraction);
  }

  /// Cancels the calls of daemon threads, and waits for them. An interpreter that is ending kills a thread that asks
  /// for the GIL, which inside the core would abort the process.
  static void close() {
    last_thread = std::this_thread::get_id();
    while (open_calls > 0 && PyErr_CheckSignals() == 0) {
      const nb::gil_scoped_release released;
      std::this_thread::sleep_for(pause / 10);
    }
    if (PyErr_Occurred() != nullptr) throw nb::python_error();
  }

  /// A child of `fork` has none of the other threads.
  static void forget_other_threads() { open_calls = 0; }

 private:
  using clock = std::chrono::steady_clock;

  /// A busy Python thread makes each wait for the GIL last 5 ms, which is then a twentieth of the time.
  static constexpr std::chrono::milliseconds pause{100};
  static inline thread_local listener* current = nullptr;
  // The GIL guards these two.
  static inline long open_calls = 0;
  static inline std::optional<std::thread::id> last_thread;

  /// SystemExit ends a thread in silence.
  static void leave_if_closing() {
    if (!last_thread || *last_thread == std::this_thread::get_id()) return;
    PyErr_SetNone(PyExc_SystemExit);
    throw nb::python_error();
  }

  void hear(double fraction) {
    if (clock::now() < next_) return;
    const nb::gil_scoped_acquire gil;
    leave_if_closing();
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    if (!callback_.is_none()) callback_(fraction);
    next_ = clock::now() + pause;
  }

  nb::handle callback_;
  listener* outer_;
  clock::time_point next_ = clock::now() + pause;
};

/// For a scope, holds what was planned earlier to the default count of threads as it is now, which threadpoolctl may
/// have lowered. A count that the user has pinned stands.
class thread_limit {
 public:
  explicit thread_limit(bool is_pinned)
      : outer_(detail::exchange_thread_cap(is_pinned ? std::numeric_limits<std::size_t>::max()
                                                     : detail::default_threads())) {}
  thread_limit(const thread_limit&) = delete;
  thread_limit& operator=(const thread_limit&) = delete;
  ~thread_limit() { detail::exchange_thread_cap(outer_); }

 private:
  std::size_t outer_;
};

/// `doing` ends the message of a failed allocation.
template <std::invocable Work>
auto in_core(const char* doing, nb::handle progress, const Work& work) {
  listener watch(progress);  // not const: `report` changes it
  const nb::gil_scoped_release released;
  return detail::as_guest(doing, work);
}

}  // namespace swallowtail::python
