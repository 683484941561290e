#pragma once

#include <array>
#include <cstddef>
#include <numeric>
#include <span>
#include <vector>

#include <swallowtail/support/function_ref.hpp>
#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

/// How many items go to, or come from, each rank.
using rank_counts = std::vector<std::size_t>;

inline std::size_t total_of(const rank_counts& counts) { return std::reduce(counts.begin(), counts.end()); }

enum class reduction { min, max, sum };

/// The few collectives that the plans need. Code that calls them may throw anywhere, provided that it runs within
/// `together`.
class communicator {
 public:
  communicator() = default;
  communicator(const communicator&) = delete;
  communicator& operator=(const communicator&) = delete;
  virtual ~communicator() = default;

  [[nodiscard]] virtual std::size_t rank() const = 0;
  [[nodiscard]] virtual std::size_t size() const = 0;

  /// Runs work on all ranks. If it throws on any, this throws on all: that rank's own exception there, and one of the
  /// same kind on the others. `doing` ends the message of a failed allocation.
  virtual void together(const char* doing, function_ref<void()> work) const = 0;

  /// How many ranks share this one's memory, itself included.
  [[nodiscard]] virtual std::size_t ranks_on_node() const = 0;

  virtual void reduce(std::span<double> values, reduction operation) const = 0;
  virtual void broadcast_items(void* items, std::size_t count, std::size_t item_bytes, std::size_t root) const = 0;

  /// What each rank sends here, given what this one sends to each.
  [[nodiscard]] virtual rank_counts transposed(const rank_counts& sent) const = 0;

  /// An all-to-all of items with `item_bytes` each, in the order of the ranks on both sides.
  virtual void exchange(const void* out, const rank_counts& sent, void* in, const rank_counts& received,
                        std::size_t item_bytes) const = 0;

  /// Sends to the rank `step` ahead, and receives from the one as far behind.
  virtual void shift(const void* out, std::size_t sent, void* in, std::size_t received, std::size_t item_bytes,
                     std::size_t step) const = 0;

  [[nodiscard]] double reduced(double value, reduction operation) const {
    reduce({&value, 1}, operation);
    return value;
  }
  /// The least and the most that any rank has.
  [[nodiscard]] std::array<double, 2> range_of(double value) const {
    std::array ends{-value, value};
    reduce(ends, reduction::max);
    return {-ends[0], ends[1]};
  }

  /// Gives all ranks the numbers that one has.
  void broadcast(std::vector<double>& numbers, std::size_t root) const {
    std::size_t count = numbers.size();
    broadcast_items(&count, 1, sizeof count, root);
    numbers.resize(count);
    broadcast_items(numbers.data(), count, sizeof(double), root);
  }
};

}  // namespace swallowtail::detail
