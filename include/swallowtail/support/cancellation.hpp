#pragma once

#include <algorithm>
#include <cstddef>
#include <ctime>
#include <limits>
#include <utility>

#include <swallowtail/support/progress.hpp>

namespace swallowtail::detail {

/// Keeps the user's progress callback running while a plan is made, since that callback is how a plan is cancelled.
/// Work that knows how far it has come reports through `span`. All other work only calls `checkpoint`.
class progress_watch {
 public:
  explicit progress_watch(const progress_callback& callback)
      : callback_(callback), outer_(std::exchange(current, callback ? this : nullptr)) {
    if (callback) relay_ = [this](double fraction) { report(fraction); };
  }
  progress_watch(const progress_watch&) = delete;
  progress_watch& operator=(const progress_watch&) = delete;
  ~progress_watch() { current = outer_; }

  [[nodiscard]] progress_span span() const { return progress_span(relay_); }

  /// That of the innermost watch on this thread, through which work with a watch of its own can still be cancelled.
  static progress_span active() { return current != nullptr ? current->span() : progress_span(); }

  /// Repeats the last report if it is old. It does nothing on any thread but the one that plans.
  static void checkpoint() {
    if (current != nullptr && seconds() >= current->due_) current->report(0);
  }

  /// For a loop that does little for each index.
  static void checkpoint(std::size_t index) {
    if (index % 65536 == 0) checkpoint();
  }

 private:
  /// A tenth of the half second within which a plan answers to being cancelled.
  static constexpr double pause = 0.05;
  static inline thread_local progress_watch* current = nullptr;

  /// Users' files parse this header, and <chrono> would slow them.
  static double seconds() {
    std::timespec now{};
    std::timespec_get(&now, TIME_UTC);
    return static_cast<double>(now.tv_sec) + 1e-9 * static_cast<double>(now.tv_nsec);
  }

  void report(double fraction) {
    reached_ = std::max(reached_, fraction);
    // The callback may use the library itself, and must not be called again from there.
    due_ = std::numeric_limits<double>::infinity();
    callback_(reached_);
    due_ = seconds() + pause;
  }

  const progress_callback& callback_;
  progress_watch* outer_;
  progress_callback relay_;
  double reached_ = 0;
  double due_ = seconds() + pause;
};

}  // namespace swallowtail::detail
