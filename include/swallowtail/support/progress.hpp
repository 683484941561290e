#pragma once

#include <cstddef>
#include <functional>

#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

using progress_callback = std::function<void(double)>;

/// A stretch of the user's progress bar. A default one reports to nobody.
class progress_span {
 public:
  progress_span() = default;
  explicit progress_span(const progress_callback& callback) : callback_(callback ? &callback : nullptr) {}

  [[nodiscard]] progress_span part(double from, double to) const {
    progress_span result = *this;
    result.from_ = at(from);
    result.to_ = at(to);
    return result;
  }

  /// The part for some of `count` equal steps.
  [[nodiscard]] progress_span part(index_range steps, std::size_t count) const {
    return part(as_double(steps.begin) / as_double(count), as_double(steps.end) / as_double(count));
  }

  void report(double fraction) const {
    if (callback_ != nullptr) (*callback_)(at(fraction));
  }

 private:
  [[nodiscard]] double at(double fraction) const { return fraction >= 1 ? to_ : from_ + fraction * (to_ - from_); }

  const progress_callback* callback_ = nullptr;
  double from_ = 0;
  double to_ = 1;
};

}  // namespace swallowtail::detail
