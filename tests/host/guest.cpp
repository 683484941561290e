// The library inside a host program that has ways of its own. Each test is a process, since they change its state.
#include <fftw3.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cfenv>
#include <filesystem>
#include <fstream>
#include <limits>
#include <optional>
#include <thread>

#include <swallowtail/support/control_group.hpp>

#include "tests/support/reference.hpp"

namespace test {
namespace {

struct fourier_sum {
  cloud targets = cube(1500, 1, 0, 1);
  cloud sources = cube(1400, 1, 0, 3000, 2);
  values f = random_values(1400);
  values exact = dense(exact_fourier(1), targets, sources).times(f);

  [[nodiscard]] subject plan() const {
    return st::plan<1>(st::fourier(), targets, sources, st::engine::gridding, st::threads(2));
  }
  [[nodiscard]] double error(const subject& op) const { return relative_error(op.times(f), exact); }
};

/// FFTW's description of a plan of the host's.
std::string hosts_plan(int length) {
  std::vector<complex> data(static_cast<std::size_t>(length));
  auto* const array = reinterpret_cast<fftw_complex*>(data.data());
  fftw_plan plan = fftw_plan_dft_1d(length, array, array, FFTW_FORWARD, FFTW_ESTIMATE);
  const std::unique_ptr<char, void (*)(void*)> description(fftw_sprint_plan(plan), std::free);
  fftw_destroy_plan(plan);
  return description.get();
}

TEST_CASE("guest: the host plans FFTs on another thread") {
  const fourier_sum sum;
  std::atomic<bool> done = false;
  std::thread host([&] {
    for (int length = 0; !done; ++length) hosts_plan(100 + length % 3000);
  });
  double worst = 0;
  for (int k = 0; k < 40; ++k) worst = std::max(worst, sum.error(sum.plan()));
  done = true;
  host.join();
  CHECK(worst <= 1e-6);
}

TEST_CASE("guest: our FFTs do not take the host's threads, and the host keeps them") {
  const fourier_sum sum;
  const subject earlier = sum.plan();
  fftw_plan_with_nthreads(4);
  static std::atomic<int> loops = 0;
  fftw_threads_set_callback(
      [](void* (*work)(char*), char* jobs, std::size_t size, int count, void* /*data*/) {
        ++loops;
        for (std::size_t k = 0; k < static_cast<std::size_t>(count); ++k) work(jobs + k * size);
      },
      nullptr);
  CHECK(sum.error(earlier) <= 1e-6);
  CHECK(sum.error(sum.plan()) <= 1e-6);
  CHECK(loops == 0);
  CHECK(hosts_plan(1 << 16).find("thr") != std::string::npos);
}

TEST_CASE("guest: operators outlive fftw_cleanup") {
  const fourier_sum sum;
  const subject op = sum.plan();
  std::optional<subject> unused = sum.plan();
  const auto sparse = st::hcfft(st::hyperbolic_cross(2, 7));
  const values coefficients = random_values(sparse.cols());
  const values before = subject(sparse).times(coefficients);
  fftw_cleanup();
  unused.reset();
  CHECK(sum.error(op) <= 1e-6);
  fftw_cleanup_threads();
  CHECK(subject(sparse).times(coefficients) == before);
  fftw_init_threads();
  CHECK(sum.error(op) <= 1e-6);
  fftw_cleanup();
}

bool holds_in_a_child(const std::function<bool()>& claim) {
  const pid_t child = fork();
  if (child == 0) {
    alarm(60);
    _exit(claim() ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  return status == 0;
}

TEST_CASE("guest: a child of fork applies its parent's plan, and makes its own") {
  const fourier_sum sum;
  const subject op = st::plan<1>(st::fourier(), sum.targets, sum.sources, st::engine::direct, st::threads(2));
  REQUIRE(sum.error(op) <= 1e-6);
  CHECK(holds_in_a_child([&] { return sum.error(op) <= 1e-6 && sum.error(sum.plan()) <= 1e-6; }));
}

TEST_CASE("guest: a child that starts the first threads can fork in turn") {
  const fourier_sum sum;
  const auto is_right = [&] {
    return sum.error(st::plan<1>(st::fourier(), sum.targets, sum.sources, st::engine::direct, st::threads(2))) <= 1e-6;
  };
  CHECK(holds_in_a_child(
      [&] { return is_right() && holds_in_a_child([&] { return is_right() && holds_in_a_child(is_right); }); }));
}

#if defined(__GLIBC__)
TEST_CASE("guest: traps and rounding modes do not reach us, and are left as they were") {
  const cloud points = cube(2000, 2, 0, 1);
  const values f = random_values(2000);
  const auto product = [&](auto engine) {
    return subject(st::plan<2>(st::zero_on_diagonal(1 / st::norm(x - y)), points, points, engine, st::threads(2)))
        .times(f);
  };
  // The threads of OpenMP's pool inherit these when they start.
  constexpr int traps = FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW;
  std::feclearexcept(FE_ALL_EXCEPT);
  feenableexcept(traps);
  std::fesetround(FE_UPWARD);
  const values direct = product(st::engine::direct);
  const values fast = product(st::engine::hmatrix);
  CHECK(fedisableexcept(traps) == traps);
  CHECK(std::fegetround() == FE_UPWARD);
  CHECK(std::fetestexcept(traps) == 0);
  std::fesetround(FE_TONEAREST);
  CHECK(direct == product(st::engine::direct));
  CHECK(relative_error(fast, direct) <= 1e-6);
}
#endif

#if defined(__linux__) && !defined(__SANITIZE_ADDRESS__)
TEST_CASE("guest: limits count what is in use, and a failed allocation is a memory_error") {
  const auto [resource, field] = GENERATE(std::pair{RLIMIT_AS, 0}, std::pair{RLIMIT_DATA, 5});
  const st::grid<1> line{{0}, {1}, {30000000}};
  std::vector<char> ballast;
  ballast.reserve(std::size_t{1} << 30U);
  std::ifstream statm("/proc/self/statm");
  rlim_t pages = 0;
  for (int k = 0; k <= field; ++k) statm >> pages;
  rlimit given{};
  getrlimit(resource, &given);
  const rlimit tight{pages * static_cast<rlim_t>(sysconf(_SC_PAGESIZE)) + 100000000, given.rlim_max};
  REQUIRE(setrlimit(resource, &tight) == 0);
  CHECK(st::detail::default_memory_limit() <= 1e8);
  CHECK(st::detail::default_memory_limit() > 5e7);
  CHECK_THROWS_AS(st::plan<1>(1 / (1 + st::norm(x - y)), line, line, st::memory_limit(1e12), st::threads(1)),
                  st::memory_error);
  setrlimit(resource, &given);
}

TEST_CASE("guest: the scratch of planning stays within the memory limit") {
  const auto peak_bytes = [] {
    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    return 1024.0 * static_cast<double>(usage.ru_maxrss);
  };
  const cloud points = cube(20000, 3, 0, 1);
  const double before = peak_bytes();
  constexpr double limit = 3e7;
  CHECK_THROWS_AS(st::plan<3>(st::zero_on_diagonal(1 / st::norm(x - y)), points, points, st::tolerance(1e-10),
                              st::engine::hmatrix, st::threads(2), st::memory_limit(limit)),
                  st::memory_error);
  CHECK(peak_bytes() - before <= 1.5 * limit);  // the rest is for code, stacks and the allocator
}
#endif

TEST_CASE("guest: control groups with colons, joint controllers and mounts of their own") {
  const auto folder = std::filesystem::temp_directory_path() / ("swallowtail-groups-" + std::to_string(getpid()));
  const auto write = [&](const std::string& name, const std::string& content) {
    std::filesystem::create_directories((folder / name).parent_path());
    std::ofstream(folder / name) << content;
  };
  write("mountinfo", "30 1 0:1 / " + folder.string() + "/v2 rw shared:4 - cgroup2 cgroup2 rw\n31 1 0:2 /box " +
                         folder.string() + "/cpu\\040memory rw - cgroup cgroup rw,cpu,memory\n");
  write("v2/a:b/memory.max", "3000\n");
  write("v2/a:b/c/memory.max", "max\n");
  write("cpu memory/job:1/memory.limit_in_bytes", "2000\n");
  write("v2/a:b/cpu.max", "150000 100000\n");
  write("v2/a:b/c/cpu.max", "max 100000\n");
  write("v2/a:b/c/d/cpu.max", "10000 20000\n");
  write("cpu memory/cpu.cfs_quota_us", "-1\n");
  write("cpu memory/cpu.cfs_period_us", "100000\n");
  write("cpu memory/job:1/cpu.cfs_quota_us", "150000\n");
  write("cpu memory/job:1/cpu.cfs_period_us", "50000\n");
  const auto limits_in = [&](const std::string& groups) {
    write("cgroup", groups);
    return std::pair(st::detail::group_memory_limit(folder), st::detail::group_cpu_quota(folder));
  };
  constexpr double none = std::numeric_limits<double>::infinity();
  CHECK(limits_in("0::/a:b/c\n") == std::pair(3000.0, 1.5));
  CHECK(limits_in("0::/a:b/c/d\n") == std::pair(3000.0, 0.5));
  CHECK(limits_in("5:pids:/other\n4:cpu,memory:/box/job:1\n") == std::pair(2000.0, 3.0));
  CHECK(limits_in("4:cpu,memory:/box\n3:cpuset:/box/job:1\n0::/\n") == std::pair(none, none));
  std::filesystem::remove_all(folder);
}

}  // namespace
}  // namespace test
