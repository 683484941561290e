#pragma once

#include <array>
#include <cstddef>
#include <cstdio>
#include <exception>
#include <limits>
#include <numeric>
#include <span>
#include <vector>

#include <mpi.h>

#include <swallowtail/core/mpi/communicator.hpp>
#include <swallowtail/support/guest.hpp>

namespace swallowtail::detail {

/// Null if this thread may call MPI now, and else why it may not.
inline const char* obstacle_to_mpi() {
  int started = 0;
  int finished = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&finished);
  if (started == 0) return "st::mpi::plan needs MPI_Init to have been called";
  if (finished != 0) return "an MPI plan cannot be made or applied after MPI_Finalize";
  int level = MPI_THREAD_SINGLE;
  int is_main = 0;
  MPI_Query_thread(&level);
  MPI_Is_thread_main(&is_main);
  if (level >= MPI_THREAD_SERIALIZED || is_main != 0) return nullptr;
  return "MPI's thread level allows only the thread that started it to make or apply an MPI plan: call MPI_Init_thread "
         "with MPI_THREAD_SERIALIZED or more";
}

/// For hosts that set MPI_ERRORS_RETURN.
inline void require_success(const char* function, int code) {
  if (code == MPI_SUCCESS) return;
  std::array<char, MPI_MAX_ERROR_STRING> words{};
  int length = 0;
  MPI_Error_string(code, words.data(), &length);
  throw error(text(function, " failed: ", words.data()));
}

/// What a rank that has failed tells the others. It has a fixed size, since memory may be what that rank lacks. It is
/// thrown as it is on the others, and is no std::exception, so that only `together` catches it.
struct failure_notice {
  enum class kind { other, input, tolerance, memory };

  int rank;
  kind cause = kind::other;
  std::array<char, 1024> message{};

  static failure_notice of_current_exception(int rank) {
    const auto notice = [&](kind cause, const char* words) {
      failure_notice result{rank, cause};
      std::snprintf(result.message.data(), result.message.size(), "on rank %d: %s", rank, words);
      return result;
    };
    try {
      throw;
    } catch (const input_error& caught) {
      return notice(kind::input, caught.what());
    } catch (const tolerance_error& caught) {
      return notice(kind::tolerance, caught.what());
    } catch (const memory_error& caught) {
      return notice(kind::memory, caught.what());
    } catch (const std::exception& caught) {
      return notice(kind::other, caught.what());
    } catch (...) {
      return notice(kind::other, "an exception of unknown type");
    }
  }

  [[noreturn]] void raise() const {
    if (cause == kind::input) throw input_error(message.data());
    if (cause == kind::tolerance) throw tolerance_error(message.data());
    if (cause == kind::memory) throw memory_error(message.data());
    throw error(message.data());
  }
};

/// A private copy of the user's communicator, with its error handler. It is compiled in the user's file, so the core
/// needs no MPI.
///
/// No rank waits for one that has failed. Each collective begins with an agreement, a reduction that asks whether any
/// rank has. A rank that throws unwinds to `together`, and there joins the agreement at which the others have arrived.
/// So nothing may throw between an agreement and its collective.
class mpi_communicator final : public communicator {
 public:
  explicit mpi_communicator(MPI_Comm given) {
    require_usable();
    if (given == MPI_COMM_NULL) throw input_error("st::mpi::plan was given MPI_COMM_NULL");
    int is_inter = 0;
    require_success("MPI_Comm_test_inter", MPI_Comm_test_inter(given, &is_inter));
    if (is_inter != 0)
      throw input_error("st::mpi::plan was given an intercommunicator: join its groups with MPI_Intercomm_merge");
    require_success("MPI_Comm_dup", MPI_Comm_dup(given, &own_.handle));
    require_success("MPI_Comm_rank", MPI_Comm_rank(own_.handle, &rank_));
    require_success("MPI_Comm_size", MPI_Comm_size(own_.handle, &size_));
  }

  [[nodiscard]] MPI_Comm handle() const {
    require_usable();
    return own_.handle;
  }

  [[nodiscard]] std::size_t rank() const override { return static_cast<std::size_t>(rank_); }
  [[nodiscard]] std::size_t size() const override { return static_cast<std::size_t>(size_); }

  void together(const char* doing, function_ref<void()> work) const override {
    require_usable();
    // A nested call begins with an agreement, so that all ranks are always within the same calls.
    if (outermost != nullptr) agree();
    const call_scope scope(this);
    try {
      as_guest(doing, work);
      agree();
    } catch (const failure_notice& remote) {
      remote.raise();
    } catch (...) {
      first_failure(failure_notice::of_current_exception(rank_));
      throw;
    }
  }

  [[nodiscard]] std::size_t ranks_on_node() const override {
    agree();
    owned_communicator node;
    int count = 1;
    require_success("MPI_Comm_split_type",
                    MPI_Comm_split_type(handle(), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node.handle));
    require_success("MPI_Comm_size", MPI_Comm_size(node.handle, &count));
    return static_cast<std::size_t>(count);
  }

  void reduce(std::span<double> values, reduction operation) const override {
    MPI_Op way = operation == reduction::min ? MPI_MIN : operation == reduction::max ? MPI_MAX : MPI_SUM;
    const int count = as_int(values.size());
    agree();
    require_success("MPI_Allreduce", MPI_Allreduce(MPI_IN_PLACE, values.data(), count, MPI_DOUBLE, way, handle()));
  }

  void broadcast_items(void* items, std::size_t count, std::size_t item_bytes, std::size_t root) const override {
    const datatype item(item_bytes);
    const int length = as_int(count);
    agree();
    require_success("MPI_Bcast", MPI_Bcast(items, length, item.handle, static_cast<int>(root), handle()));
  }

  [[nodiscard]] rank_counts transposed(const rank_counts& sent) const override {
    rank_counts received(size());
    agree();
    require_success("MPI_Alltoall", MPI_Alltoall(sent.data(), sizeof(std::size_t), MPI_BYTE, received.data(),
                                                 sizeof(std::size_t), MPI_BYTE, handle()));
    return received;
  }

  void exchange(const void* out, const rank_counts& sent, void* in, const rank_counts& received,
                std::size_t item_bytes) const override {
    const auto [out_counts, out_offsets] = in_ints(sent);
    const auto [in_counts, in_offsets] = in_ints(received);
    const datatype item(item_bytes);
    agree();
    require_success("MPI_Alltoallv", MPI_Alltoallv(out, out_counts.data(), out_offsets.data(), item.handle, in,
                                                   in_counts.data(), in_offsets.data(), item.handle, handle()));
  }

  void shift(const void* out, std::size_t sent, void* in, std::size_t received, std::size_t item_bytes,
             std::size_t step) const override {
    const datatype item(item_bytes);
    const std::array counts{as_int(sent), as_int(received)};
    agree();
    require_success("MPI_Sendrecv", MPI_Sendrecv(out, counts[0], item.handle, ahead(step), 0, in, counts[1],
                                                 item.handle, ahead(size() - step), 0, handle(), MPI_STATUS_IGNORE));
  }

 private:
  /// The communicator of this thread's outermost call of `together`. In a sum or a product of operators, a rank that
  /// has failed cannot know whose collective comes next, so they all agree on this one.
  static inline thread_local const mpi_communicator* outermost = nullptr;

  struct call_scope {
    explicit call_scope(const mpi_communicator* comm) {
      if (outermost == nullptr) outermost = comm;
    }
    ~call_scope() { outermost = before; }
    call_scope(const call_scope&) = delete;
    call_scope& operator=(const call_scope&) = delete;

    const mpi_communicator* before = outermost;
  };

  /// One agreement. Each rank gives its own notice, whose rank is the size if it has not failed, and gets the first.
  failure_notice first_failure(failure_notice notice) const {  // NOLINT(modernize-use-nodiscard)
    int relation = MPI_UNEQUAL;
    if (outermost != nullptr)
      require_success("MPI_Comm_compare", MPI_Comm_compare(handle(), outermost->handle(), &relation));
    MPI_Comm shared = relation == MPI_CONGRUENT ? outermost->handle() : handle();
    int first = size_;
    require_success("MPI_Allreduce", MPI_Allreduce(&notice.rank, &first, 1, MPI_INT, MPI_MIN, shared));
    if (first < size_) require_success("MPI_Bcast", MPI_Bcast(&notice, sizeof notice, MPI_BYTE, first, shared));
    return notice;
  }

  void agree() const {
    if (const failure_notice first = first_failure({size_}); first.rank < size_) throw failure_notice(first);
  }

  /// A communicator that can no longer be freed is left to MPI_Finalize.
  struct owned_communicator {
    owned_communicator() = default;
    ~owned_communicator() {
      if (handle != MPI_COMM_NULL && obstacle_to_mpi() == nullptr) MPI_Comm_free(&handle);
    }
    owned_communicator(const owned_communicator&) = delete;
    owned_communicator& operator=(const owned_communicator&) = delete;

    MPI_Comm handle = MPI_COMM_NULL;
  };

  struct datatype {
    explicit datatype(std::size_t bytes) {
      require_usable();
      require_success("MPI_Type_contiguous", MPI_Type_contiguous(as_int(bytes), MPI_BYTE, &handle));
      require_success("MPI_Type_commit", MPI_Type_commit(&handle));
    }
    ~datatype() { MPI_Type_free(&handle); }
    datatype(const datatype&) = delete;
    datatype& operator=(const datatype&) = delete;

    MPI_Datatype handle{};
  };

  static void require_usable() {
    if (const char* const obstacle = obstacle_to_mpi()) throw input_error(obstacle);
  }

  static int as_int(std::size_t count) {
    if (count > static_cast<std::size_t>(std::numeric_limits<int>::max()))
      throw input_error(text("one rank would exchange ", count, " items, which MPI cannot count: use more ranks"));
    return static_cast<int>(count);
  }

  [[nodiscard]] int ahead(std::size_t step) const { return static_cast<int>((rank() + step) % size()); }

  static std::array<std::vector<int>, 2> in_ints(const rank_counts& counts) {
    as_int(total_of(counts));
    std::array result{std::vector<int>(counts.begin(), counts.end()), std::vector<int>(counts.size())};
    std::exclusive_scan(result[0].begin(), result[0].end(), result[1].begin(), 0);
    return result;
  }

  owned_communicator own_;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace swallowtail::detail
