// The memory limit, held against a count of all allocations. Eigen and FFTW do not allocate through operator new, so
// this program replaces the C library's functions.
#include <atomic>
#include <cerrno>
#include <cstddef>
#include <cstdlib>
#include <new>
#include <optional>

#include <malloc.h>

#include <swallowtail/solve.hpp>

#include "tests/support/reference.hpp"

namespace {

std::atomic<std::ptrdiff_t> held_bytes;
std::atomic<std::ptrdiff_t> peak_bytes;

std::ptrdiff_t size_of(void* memory) { return static_cast<std::ptrdiff_t>(malloc_usable_size(memory)); }

void* counted(void* memory) {
  const std::ptrdiff_t held = held_bytes += size_of(memory);
  if (held > peak_bytes) peak_bytes = held;
  return memory;
}

}  // namespace

// NOLINTBEGIN: the names and the signatures are the C library's.
extern "C" {
void* __libc_malloc(std::size_t);
void* __libc_calloc(std::size_t, std::size_t);
void* __libc_realloc(void*, std::size_t);
void* __libc_memalign(std::size_t, std::size_t);
void __libc_free(void*);

void* malloc(std::size_t size) noexcept { return counted(__libc_malloc(size)); }
void* calloc(std::size_t count, std::size_t size) noexcept { return counted(__libc_calloc(count, size)); }
void* memalign(std::size_t alignment, std::size_t size) noexcept { return counted(__libc_memalign(alignment, size)); }
void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept { return memalign(alignment, size); }
int posix_memalign(void** memory, std::size_t alignment, std::size_t size) noexcept {
  *memory = memalign(alignment, size);
  return *memory == nullptr ? ENOMEM : 0;
}
void* realloc(void* memory, std::size_t size) noexcept {
  held_bytes -= size_of(memory);
  return counted(__libc_realloc(memory, size));
}
void free(void* memory) noexcept {
  held_bytes -= size_of(memory);
  __libc_free(memory);
}
}
// NOLINTEND

// The standard library would round the size up to the alignment. Those pages are never touched.
void* operator new(std::size_t size, std::align_val_t alignment) {
  static const bool uses_heap = mallopt(M_MMAP_MAX, 0) == 1;  // only there is the padding given back
  void* const memory = memalign(static_cast<std::size_t>(alignment), size);
  if (memory == nullptr || !uses_heap) throw std::bad_alloc();
  return memory;
}
void operator delete(void* memory, std::align_val_t /*alignment*/) noexcept { std::free(memory); }  // NOLINT
void operator delete(void* memory, std::size_t /*size*/, std::align_val_t /*alignment*/) noexcept {
  std::free(memory);  // NOLINT
}

namespace test {
namespace {

/// The most bytes that were held beyond those at its construction.
class meter {
 public:
  meter() { peak_bytes = start_; }

  /// Also starts the next peak.
  [[nodiscard]] double peak() const { return static_cast<double>(peak_bytes.exchange(held_bytes) - start_); }

 private:
  std::ptrdiff_t start_ = held_bytes;
};

/// The limit does not count small tables and the scratch of a thread, which do not grow with the problem, nor the spare
/// capacity of lists, which is never touched.
constexpr double with_uncounted(double limit) { return 1.02 * limit + 4e5; }

template <class Scalar>
xt::xtensor<Scalar, 2> ones(std::size_t rows, std::size_t columns) {
  return xt::xtensor<Scalar, 2>({rows, columns}, Scalar(1));
}

/// plan(options...) is held to limits of a few times the memory that it reports without one. Planning may need more
/// than the plan, so the tighter limit may be refused.
void check_limits(const auto& plan) {
  const auto [rows, cols, needed] = [&] {
    const auto free = plan(st::threads(1));
    return std::tuple(free.rows(), free.cols(), static_cast<double>(free.report().memory_bytes));
  }();
  using scalar = typename decltype(plan())::value_type;
  auto f = ones<scalar>(cols, 9);
  auto u = ones<scalar>(rows, 9);
  xt::xtensor<complex, 2, xt::layout_type::column_major> strided_f = ones<complex>(cols, 3);
  xt::xtensor<complex, 2, xt::layout_type::column_major> strided_u = ones<complex>(rows, 3);
  for (const double times : {2.0, 4.0}) {
    const double limit = times * needed;
    CAPTURE(times, needed);
    const meter memory;
    std::optional<st::linear_operator<scalar>> op;
    try {
      op = plan(st::threads(1), st::memory_limit(limit));
    } catch (const st::memory_error&) {
      CHECK(times == 2);
    }
    // The manual exempts the few vectors of a plan's comparison with direct sums.
    const double planning = memory.peak() - 2 * sizeof(complex) * static_cast<double>(rows + cols);
    CHECK(planning <= with_uncounted(limit));
    if (!op) continue;
    op->apply(f, u);
    op->apply(strided_f, strided_u);
    op->adjoint().apply(strided_u, strided_f);
    const double applying = memory.peak();
    CHECK(applying <= with_uncounted(limit));
  }
}

template <std::size_t Dim>
void check_limits(const auto& kernel, const auto& targets, const auto& sources, auto... pinned) {
  check_limits([&](auto... options) {
    return st::plan<Dim>(kernel, targets, sources, st::tolerance(1e-3), pinned..., options...);
  });
}

}  // namespace

TEST_CASE("every method keeps the memory limit") {
  const cloud many = cube(30000, 2, 0, 1);
  const cloud fewer = cube(10000, 2, 0, 1, 2);
  const st::grid<2> grid{{0, 0}, {0.005, 0.005}, {200, 200}};
  const auto decay = st::exp(-3 * r);
  SECTION("direct") { check_limits<2>(decay, many, cube(50, 2, 0, 1), st::method::direct); }
  SECTION("low_rank") { check_limits<2>(decay, many, cube(20000, 2, 5, 6), st::method::low_rank); }
  SECTION("h2_matrix") { check_limits<2>(decay, many, fewer, st::method::h2_matrix); }
  SECTION("fmm") { check_limits<2>(decay, many, fewer, st::method::fmm); }
  SECTION("fft_convolution on a lattice") { check_limits<2>(decay, grid, grid, st::method::fft_convolution); }
  SECTION("fft_convolution") { check_limits<2>(st::exp(-400 * r * r), many, fewer, st::method::fft_convolution); }
  SECTION("nufft") { check_limits<2>(st::fourier(0.005), many, fewer, st::method::nufft); }
  SECTION("fourier_butterfly") { check_limits<2>(st::fourier(0.03), many, fewer, st::method::fourier_butterfly); }
  SECTION("phase_butterfly") {
    check_limits<2>(st::cis2pi(10 * r), many, cube(20000, 2, 2, 3), st::method::phase_butterfly);
  }
  SECTION("skeleton_butterfly") {
    check_limits<1>(st::cis2pi(2000 * st::sin(x * y)), cube(10000, 1, 0, 1), cube(8000, 1, 0, 1, 2),
                    st::method::skeleton_butterfly);
  }
  SECTION("ifgf") {
    const cloud circle = curve(12000, 2, 1);
    check_limits<2>(st::cis2pi(20 * r), circle, circle, st::method::ifgf);
  }
}

TEST_CASE("every reduction keeps the memory limit") {
  const cloud many = cube(30000, 2, 0, 1);
  const cloud fewer = cube(10000, 2, 0, 1, 2);
  const auto decay = st::exp(-3 * r);
  SECTION("scaling") { check_limits<2>(st::exp(x[0_c]) * decay * st::cos(y[1_c]), many, fewer, st::method::fmm); }
  SECTION("sum") { check_limits<2>(decay + st::fourier(0.005), many, fewer, st::engine::gridding); }
  SECTION("channels") { check_limits<2>(st::grad_x(st::fourier(0.005)), many, fewer); }
  SECTION("periodic") {
    check_limits<2>(st::exp(-30 * r), many, fewer, st::periodic(std::array{1.0, 1.0}), st::method::fmm);
  }
  SECTION("bilinear") { check_limits<2>(st::cos(300 * (x[0_c] * y[1_c] + x[1_c] * y[0_c])), many, fewer); }
  SECTION("hadamard") {
    check_limits<2>(st::fourier(0.005) / (3 + x[0_c] + y[0_c]), many, fewer, st::engine::gridding);
  }
}

TEST_CASE("the hyperbolic cross keeps the memory limit") {
  const st::hyperbolic_cross cross(2, 11);
  const cloud nodes = cube(10000, 2, 0, 1);
  SECTION("on its grid") {
    check_limits([&](auto... options) { return st::hcfft(cross, options...); });
  }
  SECTION("on any nodes") {
    check_limits([&](auto... options) { return st::nhcfft<2>(cross, nodes, st::tolerance(1e-3), options...); });
  }
}

TEST_CASE("every solver keeps the memory limit") {
  constexpr std::size_t count = 10000;
  const cloud points = cube(count, 2, 0, 1);
  const auto op = st::plan<2>(st::exp(-10 * r), points, points, st::threads(1));
  const cloud b = cube(count, 8, -1, 1, 2);
  op(std::vector(count, 1.0));  // the plan's workspace for one column counts against its own limit
  const auto check = [&](double limit, const auto& work) {
    CAPTURE(limit);
    const meter memory;
    work(st::memory_limit(limit), st::tolerance(1e-3), st::threads(1));
    const double result_bytes = 2 * sizeof(double) * count * 8;
    CHECK(memory.peak() - result_bytes <= with_uncounted(limit));
  };
  SECTION("GMRES") {
    check(3e6, [&](auto... options) { st::solve(op + 100 * st::identity(count), b, options...); });
  }
  SECTION("least squares") {
    check(5e6, [&](auto... options) { st::least_squares(op, b, st::ridge(1e4), options...); });
  }
  SECTION("factorize") {
    check(GENERATE(1.2e7, 4e7), [&](auto... options) {
      const auto factor = st::factorize(op, 0.1, options...);
      static_cast<void>(factor.solve(b));
      static_cast<void>(factor.log_determinant(10));
    });
  }
  SECTION("statistics") {
    const cloud others = cube(200, 2, 0, 1, 3);
    const std::vector data(count, 1.0);
    check(4e7, [&](auto... options) {
      const auto factor = st::factorize(op, 0.1, options...);
      static_cast<void>(factor.variances(others));
      static_cast<void>(factor.simulate(data, others, 8, 1));
      static_cast<void>(factor.log_likelihood_gradient(data));
    });
  }
}

}  // namespace test
