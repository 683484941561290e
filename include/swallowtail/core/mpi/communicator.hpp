#pragma once

#include <array>
#include <cstddef>
#include <exception>
#include <limits>
#include <numeric>
#include <span>
#include <string>
#include <vector>

#include <swallowtail/support/errors.hpp>
#include <swallowtail/support/scalar.hpp>

namespace swallowtail::detail {

/// How many items go to, or come from, each rank.
using rank_counts = std::vector<std::size_t>;

inline std::size_t total_of(const rank_counts& counts) { return std::reduce(counts.begin(), counts.end()); }

enum class reduction { min, max, sum };

/// The few collectives that the plans need.
class communicator {
 public:
  communicator() = default;
  communicator(const communicator&) = delete;
  communicator& operator=(const communicator&) = delete;
  virtual ~communicator() = default;

  [[nodiscard]] virtual std::size_t rank() const = 0;
  [[nodiscard]] virtual std::size_t size() const = 0;

  /// How many ranks share this one's memory, itself included.
  [[nodiscard]] virtual std::size_t ranks_on_node() const = 0;

  virtual void reduce(std::span<double> values, reduction operation) const = 0;
  virtual void broadcast_items(void* items, std::size_t count, std::size_t item_bytes, std::size_t root) const = 0;

  /// What each rank sends here, given what this one sends to each.
  [[nodiscard]] virtual rank_counts transposed(const rank_counts& sent) const = 0;

  /// Items of `item_bytes` each, in the order of the ranks on both sides.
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

  /// A string or a vector, as one rank has it.
  template <class Container>
  void broadcast(Container& items, std::size_t root) const {
    std::size_t count = items.size();
    broadcast_items(&count, 1, sizeof count, root);
    items.resize(count);
    broadcast_items(items.data(), count, sizeof(items[0]), root);
  }

  /// Throws on every rank if any has failed: its own exception there, and one of the same kind elsewhere.
  void agree(const std::exception_ptr& failure) const {
    const auto first = static_cast<std::size_t>(reduced(as_double(failure ? rank() : size()), reduction::min));
    if (first == size()) return;
    std::string message = rank() == first ? describe(failure) : "";
    broadcast(message, first);
    if (failure) std::rethrow_exception(failure);
    const std::string words = text("on rank ", first, ": ", message.substr(1));
    if (message[0] == 'i') throw input_error(words);
    if (message[0] == 't') throw tolerance_error(words);
    if (message[0] == 'm') throw memory_error(words);
    throw error(words);
  }

  /// Runs work that does not communicate, and then agrees on how it went.
  template <class Work>
  void together(const Work& work) const {
    agree(failure_of(work));
  }

  /// MPI counts in int.
  static void require_countable(std::size_t items) {
    if (items > static_cast<std::size_t>(std::numeric_limits<int>::max()))
      throw input_error(text("one rank would exchange ", items, " items, which MPI cannot count: use more ranks"));
  }

 private:
  /// A letter for the kind of an exception, then its message.
  static std::string describe(const std::exception_ptr& failure) {
    try {
      std::rethrow_exception(failure);
    } catch (const input_error& caught) {
      return text('i', caught.what());
    } catch (const tolerance_error& caught) {
      return text('t', caught.what());
    } catch (const memory_error& caught) {
      return text('m', caught.what());
    } catch (const std::exception& caught) {
      return text('e', caught.what());
    } catch (...) {
      return "ean exception of unknown type";
    }
  }
};

}  // namespace swallowtail::detail
