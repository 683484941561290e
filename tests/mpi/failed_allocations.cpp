// Runs under mpirun. Fails each large allocation in turn on one rank. If the others wait for it, the test times out.

#include <atomic>
#include <cstdlib>
#include <new>

#include "tests/mpi/world.hpp"

namespace {

std::atomic<std::size_t> least_bytes = 0;
/// The allocation of `least_bytes` or more that finds this at 1 fails.
std::atomic<long> countdown = 0;

void* allocate(std::size_t bytes, std::size_t alignment) {
  if (bytes >= least_bytes && countdown > 0 && --countdown == 0) throw std::bad_alloc();
  void* const memory = std::aligned_alloc(alignment, (bytes / alignment + 1) * alignment);
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}

}  // namespace

// NOLINTBEGIN(*-no-malloc, *-owning-memory)
void* operator new(std::size_t bytes) { return allocate(bytes, alignof(std::max_align_t)); }
void* operator new(std::size_t bytes, std::align_val_t to) { return allocate(bytes, static_cast<std::size_t>(to)); }
// A sort that is refused its spare memory does without, so these never fail.
void* operator new(std::size_t bytes, const std::nothrow_t& /*tag*/) noexcept { return std::malloc(bytes + 1); }
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*bytes*/) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::align_val_t /*to*/) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*bytes*/, std::align_val_t /*to*/) noexcept {
  std::free(memory);
}
// NOLINTEND(*-no-malloc, *-owning-memory)

namespace test {
namespace {

/// Runs attempt(arm) until no allocation of so many bytes is left to fail on the last rank. They count from the call of
/// arm(). Each failure must be a memory_error on every rank.
void fail_each_allocation(std::size_t bytes, const auto& attempt) {
  const bool is_last = ranks().rank == ranks().size - 1;
  least_bytes = bytes;
  for (long turn = 1;; ++turn) {
    bool has_thrown = false;
    try {
      attempt([&] { countdown = is_last ? turn : 0; });
    } catch (const st::memory_error&) {
      has_thrown = true;
    }
    int has_failed = countdown.exchange(0) == 0 ? 1 : 0;
    MPI_Bcast(&has_failed, 1, MPI_INT, ranks().size - 1, MPI_COMM_WORLD);
    CAPTURE(ranks().rank, turn);
    CHECK(has_thrown == (has_failed == 1));
    if (has_failed == 1) continue;
    CHECK(turn > 1);  // at least one allocation has failed
    return;
  }
}

constexpr std::size_t points_on_a_rank = 256;

/// An array with one number for each point is large, and so is anything larger.
void check_plan_and_products(const std::string& engine, const auto& kernel, auto... options) {
  const cloud points = curve(points_on_a_rank, 1, 1, static_cast<unsigned>(ranks().rank) + 1);
  const auto plan = [&] {
    return st::mpi::plan<1>(MPI_COMM_WORLD, kernel, points, points, st::tolerance(1e-3), st::threads(1), options...);
  };
  REQUIRE(plan().report().engine == engine);
  constexpr std::size_t large = points_on_a_rank * sizeof(float);
  fail_each_allocation(large, [&](const auto& arm) {
    arm();
    plan();
  });

  // Integers are copied before they are multiplied. Each attempt has fresh operators, which have no workspace yet.
  const std::vector<int> f(points_on_a_rank, 1);
  const auto check_products = [&](const auto& make) {
    const auto expected = make()(f);
    fail_each_allocation(large, [&](const auto& arm) {
      const auto op = make();
      arm();
      try {
        op(f);
      } catch (const st::memory_error&) {
        CHECK(std::ranges::equal(op(f), expected));
        throw;
      }
    });
  };
  check_products(plan);
  check_products([&] { return st::identity(points_on_a_rank) + plan().adjoint() * plan() + plan(); });
}

}  // namespace

TEST_CASE("mpi: a failed allocation stops the distributed butterfly on all ranks") {
  check_plan_and_products("butterfly", (1 + y[0_c]) * st::fourier(0.02));
}

TEST_CASE("mpi: a failed allocation stops essential trees on all ranks") {
  check_plan_and_products("essential trees", st::exp(-r));
}

TEST_CASE("mpi: a failed allocation stops the ring on all ranks") {
  check_plan_and_products("ring", st::exp(-r), st::engine::direct);
}

}  // namespace test
