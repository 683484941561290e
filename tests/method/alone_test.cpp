#include "tests/support/method_alone.hpp"

namespace test::each_alone {

namespace method = st::method;

constexpr auto decay = st::exp(-r);
constexpr auto helmholtz = st::zero_on_diagonal(st::cis2pi(r) / r);
constexpr auto chirp = st::cis2pi(300 * st::sqrt(1 + st::squared_norm(x + y)));

const exact_kernel exact_bell = of_distance([](double t) { return std::exp(-t * t / 2); });

/// Both promises, forwards and adjoint, and the laws.
void check_right(const subject& op, const dense& exact, double tolerance, double rounding = 1e-11) {
  check_promises(op, exact, tolerance);
  check_laws(op, rounding);
}

TEST_CASE("alone: direct") {
  const cloud targets = cube(300, 2, 0, 1);
  const cloud sources = cube(500, 2, 0, 2, 2);
  check_right(alone<2>(method::direct, decay, targets, sources), dense(exact_decay, targets, sources), 1e-14);
  check_right(alone<2>(method::direct, st::fourier(), targets, sources), dense(exact_fourier(1), targets, sources),
              1e-14);
}

TEST_CASE("alone: low_rank") {
  const cloud targets = cube(1500, 2, 0, 1);
  const cloud sources = cube(1300, 2, 3, 4, 2);
  const dense exact(exact_decay, targets, sources);
  for (const double tolerance : {1e-3, 1e-6, 1e-9}) {
    const subject op = alone<2>(method::low_rank, decay, targets, sources, st::tolerance(tolerance));
    CHECK(op.report.direct_share == 0);
    check_right(op, exact, tolerance);
  }
  CHECK(refusal_of<2>(method::low_rank, decay, targets, targets) == cause::unsuited);
  CHECK(refusal_of<2>(method::low_rank, st::fourier(), targets, sources) == cause::unsuited);
  CHECK(refusal_of<2>(method::low_rank, decay, targets, sources, st::order(8)) == cause::past_limit);
}

TEST_CASE("alone: h2_matrix") {
  const cloud targets = cube(2500, 2, 0, 1);
  const cloud sources = cube(2300, 2, 0.2, 1.3, 2);
  const dense exact(exact_decay, targets, sources);
  for (const double tolerance : {1e-3, 1e-7}) {
    const subject op = alone<2>(method::h2_matrix, decay, targets, sources, st::tolerance(tolerance));
    CHECK(op.report.levels >= 5);
    CHECK(op.report.direct_share < 0.5);
    check_right(op, exact, tolerance);
  }
  CHECK(refusal_of<2>(method::h2_matrix, st::fourier(), targets, sources) == cause::unsuited);
  CHECK(refusal_of<2>(method::h2_matrix, x[0_c] * decay, targets, sources) == cause::awaits_reduction);
  CHECK(refusal_of<2>(method::h2_matrix, decay, targets, sources, st::memory_limit(1e5)) == cause::memory);
  const cloud wide = cube(100, 5, 0, 1);
  CHECK(refusal_of<5>(method::h2_matrix, decay, wide, wide) == cause::past_limit);
}

TEST_CASE("alone: fmm") {
  const cloud targets = cube(12000, 2, 0, 1);
  const cloud sources = cube(11000, 2, 0.2, 1.3, 2);
  for (const double tolerance : {1e-3, 1e-7}) {
    const subject op = alone<2>(method::fmm, decay, targets, sources, st::tolerance(tolerance));
    CHECK(op.report.levels >= 6);
    CHECK(op.report.direct_share < 0.25);
    check_on_lines(op, exact_decay, targets, sources, tolerance);
    check_laws(op, 1e-11);
  }
  CHECK(refusal_of<2>(method::fmm, st::laplace(), targets, sources) == cause::unsuited);
  CHECK(refusal_of<2>(method::fmm, x[0_c] * decay, targets, sources) == cause::awaits_reduction);
  CHECK(refusal_of<2>(method::fmm, decay, targets, sources, st::order(8)) == cause::past_limit);
  const cloud wide = cube(100, 5, 0, 1);
  CHECK(refusal_of<5>(method::fmm, decay, wide, wide) == cause::past_limit);
}

#if SWALLOWTAIL_WITH_FFTW
TEST_CASE("alone: fft_convolution") {
  const cloud targets = cube(1500, 2, 0, 20);
  const cloud sources = cube(1300, 2, 3, 30, 2);
  const dense exact(exact_bell, targets, sources);
  for (const double tolerance : {1e-3, 1e-8})
    check_right(alone<2>(method::fft_convolution, st::gaussian(1.0), targets, sources, st::tolerance(tolerance)), exact,
                tolerance);
  const cloud lattice = listed(st::grid<2>{{0, 1}, {0.25, 0.5}, {40, 33}});
  check_right(alone<2>(method::fft_convolution, decay, lattice, lattice, st::tolerance(1e-11)),
              dense(exact_decay, lattice, lattice), 1e-11);

  CHECK(refusal_of<2>(method::fft_convolution, st::laplace(), lattice, lattice) == cause::unsuited);
  CHECK(refusal_of<2>(method::fft_convolution, decay, lattice, lattice, st::order(8)) == cause::past_limit);
  const cloud wide = cube(100, 5, 0, 1);
  CHECK(refusal_of<5>(method::fft_convolution, decay, wide, wide) == cause::past_limit);
}

TEST_CASE("alone: nufft") {
  const cloud points = cube(700, 2, -0.5, 0.5);
  const cloud modes = listed(st::grid<2>{{-16, -9}, {1, 1}, {32, 19}});
  const cloud frequencies = cube(600, 2, -10, 30, 2);
  const auto check = [](const cloud& targets, const cloud& sources, int type) {
    const dense exact(exact_fourier(1), targets, sources);
    for (const double tolerance : {1e-3, 1e-10}) {
      const subject op = alone<2>(method::nufft, st::fourier(), targets, sources, st::tolerance(tolerance));
      CHECK(op.report.figures.nufft_type == type);
      check_right(op, exact, tolerance);
    }
  };
  check(modes, points, 1);
  check(points, modes, 2);
  check(points, frequencies, 3);

  CHECK(refusal_of<2>(method::nufft, decay, points, points) == cause::unsuited);
  CHECK(refusal_of<2>(method::nufft, st::fourier(), points, modes, st::basis::lagrange) == cause::past_limit);
  CHECK(refusal_of<2>(method::nufft, st::fourier(), points, modes, st::tolerance(1e-17)) == cause::inaccurate);
  const cloud wide = cube(100, 5, 0, 1);
  CHECK(refusal_of<5>(method::nufft, st::fourier(), wide, wide) == cause::past_limit);
}
#endif

TEST_CASE("alone: fourier_butterfly") {
  const cloud targets = curve(1500, 2, 64);
  const cloud sources = curve(1400, 2, 64, 2);
  const dense exact(exact_fourier(64), targets, sources);
  for (const double tolerance : {1e-3, 1e-10}) {
    const subject op =
        alone<2>(method::fourier_butterfly, st::fourier(64.0), targets, sources, st::tolerance(tolerance));
    CHECK(butterfly_steps(op.report) >= 3);
    check_right(op, exact, tolerance);
  }
  const auto single = converted<float>(targets);
  check_right(alone<2>(method::fourier_butterfly, st::fourier(64.0), single, single),
              dense(exact_fourier(64), single, single), 1e-3, 1e-5);

  CHECK(refusal_of<2>(method::fourier_butterfly, decay, targets, sources) == cause::unsuited);
  CHECK(refusal_of<2>(method::fourier_butterfly, st::fourier(64.0), targets, sources, st::basis::monomial,
                      st::tolerance(1e-12)) == cause::inaccurate);
  const cloud wide = cube(100, 5, 0, 1);
  CHECK(refusal_of<5>(method::fourier_butterfly, st::fourier(), wide, wide) == cause::past_limit);
}

TEST_CASE("alone: phase_butterfly") {
  const cloud targets = cube(2500, 1, 0, 1);
  const cloud sources = cube(2300, 1, 0, 1, 2);
  const dense exact(
      [](const auto& a, const auto& b) { return cis2pi(300 * std::sqrt(1 + (a[0] + b[0]) * (a[0] + b[0]))); }, targets,
      sources);
  for (const double tolerance : {1e-5, 1e-8}) {
    const subject op = alone<1>(method::phase_butterfly, chirp, targets, sources, st::tolerance(tolerance));
    CHECK(butterfly_steps(op.report) >= 2);
    CHECK(op.report.proved);
    check_right(op, exact, tolerance);
  }
  const cloud plane = curve(500, 2, 10);
  CHECK(refusal_of<2>(method::phase_butterfly, st::fourier(), plane, plane) == cause::unsuited);
  CHECK(refusal_of<2>(method::phase_butterfly, st::cis2pi(r), plane, plane) == cause::unsuited);
  const cloud wide = cube(100, 5, 0, 1);
  CHECK(refusal_of<5>(method::phase_butterfly, chirp, wide, wide) == cause::past_limit);
}

TEST_CASE("alone: ifgf") {
  const cloud targets = curve(9000, 2, 60);
  const cloud sources = curve(9500, 2, 70, 2);
  const exact_kernel exact = of_distance([](double t) { return t == 0 ? 0 : cis2pi(t) / t; });
  for (const auto& [tolerance, rounding] : {std::pair(1e-2, 1e-5), {1e-6, 1e-11}}) {
    const subject op = alone<2>(method::ifgf, helmholtz, targets, sources, st::tolerance(tolerance));
    CHECK(op.report.levels >= 8);
    CHECK(op.report.direct_share < 0.3);
    check_on_lines(op, exact, targets, sources, tolerance, 3);
    check_laws(op, rounding);
  }
  CHECK(refusal_of<2>(method::ifgf, decay, targets, sources) == cause::unsuited);
  CHECK(refusal_of<2>(method::ifgf, helmholtz, targets, sources, st::order(8)) == cause::past_limit);
  const cloud line = cube(500, 1, 0, 40);
  CHECK(refusal_of<1>(method::ifgf, helmholtz, line, line) == cause::past_limit);
}

}  // namespace test::each_alone
