#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <list>
#include <memory>
#include <mutex>
#include <utility>

namespace swallowtail::detail {

/// The values that were made last, for tables that cost more to make than a small plan does. Threads may share it.
template <class Key, class Value>
class recent_values {
 public:
  using pointer = std::shared_ptr<const Value>;

  explicit recent_values(std::size_t capacity) : capacity_(capacity) {}

  template <std::invocable Make>
  pointer find_or_make(const Key& key, const Make& make) {
    const std::lock_guard lock(mutex_);
    const auto found = std::ranges::find(kept_, key, &entry::first);
    if (found == kept_.end()) {
      kept_.emplace_front(key, make());
    } else {
      kept_.splice(kept_.begin(), kept_, found);
    }
    if (kept_.size() > capacity_) kept_.pop_back();
    return kept_.front().second;
  }

 private:
  using entry = std::pair<Key, pointer>;

  std::size_t capacity_;
  std::mutex mutex_;
  std::list<entry> kept_;
};

}  // namespace swallowtail::detail
