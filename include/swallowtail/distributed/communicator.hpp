#pragma once

#include <mpi.h>

#include <array>
#include <cstddef>
#include <exception>
#include <limits>
#include <new>
#include <numeric>
#include <span>
#include <string>
#include <vector>

#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/errors.hpp>

namespace swallowtail::detail {

/// How many items go to, or come from, each rank.
using rank_counts = std::vector<std::size_t>;

inline std::size_t total_of(const rank_counts& counts) { return std::reduce(counts.begin(), counts.end()); }

/// A private copy of the user's communicator, and the few collectives that the plans need.
class communicator {
 public:
  explicit communicator(MPI_Comm given) {
    int started = 0;
    MPI_Initialized(&started);
    if (started == 0) throw input_error("st::mpi::plan needs MPI_Init to have been called");
    if (given == MPI_COMM_NULL) throw input_error("st::mpi::plan was given MPI_COMM_NULL");
    MPI_Comm_dup(given, &comm_);
    MPI_Comm_rank(comm_, &rank_);
    MPI_Comm_size(comm_, &size_);
  }
  ~communicator() {
    int finished = 0;
    MPI_Finalized(&finished);
    if (finished == 0) MPI_Comm_free(&comm_);
  }
  communicator(const communicator&) = delete;
  communicator& operator=(const communicator&) = delete;

  [[nodiscard]] std::size_t rank() const { return static_cast<std::size_t>(rank_); }
  [[nodiscard]] std::size_t size() const { return static_cast<std::size_t>(size_); }

  void reduce(std::span<double> values, MPI_Op operation) const {
    MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, operation, comm_);
  }
  [[nodiscard]] double reduced(double value, MPI_Op operation) const {
    reduce({&value, 1}, operation);
    return value;
  }
  /// The least and the most that any rank has.
  [[nodiscard]] std::array<double, 2> range_of(double value) const {
    std::array ends{-value, value};
    reduce(ends, MPI_MAX);
    return {-ends[0], ends[1]};
  }

  /// A string or a vector, as one rank has it.
  template <class Container>
  void broadcast(Container& items, std::size_t root) const {
    unsigned long long count = items.size();
    MPI_Bcast(&count, 1, MPI_UNSIGNED_LONG_LONG, static_cast<int>(root), comm_);
    items.resize(count);
    MPI_Bcast(items.data(), static_cast<int>(count), datatype(sizeof(items[0])).handle, static_cast<int>(root), comm_);
  }

  /// What each rank sends here, given what this one sends to each.
  [[nodiscard]] rank_counts transposed(const rank_counts& sent) const {
    rank_counts received(size());
    MPI_Alltoall(sent.data(), sizeof(std::size_t), MPI_BYTE, received.data(), sizeof(std::size_t), MPI_BYTE, comm_);
    return received;
  }

  /// Items of `item_bytes` each, in the order of the ranks on both sides.
  void exchange(const void* out, const rank_counts& sent, void* in, const rank_counts& received,
                std::size_t item_bytes) const {
    const auto [out_counts, out_offsets] = in_ints(sent);
    const auto [in_counts, in_offsets] = in_ints(received);
    const datatype item(item_bytes);
    MPI_Alltoallv(out, out_counts.data(), out_offsets.data(), item.handle, in, in_counts.data(), in_offsets.data(),
                  item.handle, comm_);
  }

  /// Sends to the rank `step` ahead, and receives from the one as far behind.
  void shift(const void* out, std::size_t sent, void* in, std::size_t received, std::size_t item_bytes,
             std::size_t step) const {
    const datatype item(item_bytes);
    MPI_Sendrecv(out, static_cast<int>(sent), item.handle, static_cast<int>(ahead(step)), 0, in,
                 static_cast<int>(received), item.handle, static_cast<int>(ahead(size() - step)), 0, comm_,
                 MPI_STATUS_IGNORE);
  }
  [[nodiscard]] std::size_t ahead(std::size_t step) const { return (rank() + step) % size(); }

  /// Throws on every rank if any has failed: its own exception there, and one of the same kind elsewhere.
  void agree(const std::exception_ptr& failure) const {
    const auto first = static_cast<std::size_t>(reduced(failure ? rank_ : size_, MPI_MIN));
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
  struct datatype {
    explicit datatype(std::size_t bytes) {
      MPI_Type_contiguous(static_cast<int>(bytes), MPI_BYTE, &handle);
      MPI_Type_commit(&handle);
    }
    ~datatype() { MPI_Type_free(&handle); }
    datatype(const datatype&) = delete;
    datatype& operator=(const datatype&) = delete;

    MPI_Datatype handle{};
  };

  static std::array<std::vector<int>, 2> in_ints(const rank_counts& counts) {
    std::array result{std::vector<int>(counts.begin(), counts.end()), std::vector<int>(counts.size())};
    std::exclusive_scan(result[0].begin(), result[0].end(), result[1].begin(), 0);
    return result;
  }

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

  MPI_Comm comm_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace swallowtail::detail
