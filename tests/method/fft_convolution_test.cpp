#include "tests/support/reference.hpp"

#if SWALLOWTAIL_WITH_FFTW

namespace test {
namespace {

void check_convolution(const subject& op, bool on_lattice, const exact_kernel& exact, const cloud& targets,
                       const cloud& sources, double tolerance) {
  CAPTURE(op.report);
  CHECK(op.report.engine == "convolution");
  CHECK((op.report.order == 0) == on_lattice);  // only scattered points need a window
  CHECK(op.report.direct_share == 0);
  check_on_lines(op, exact, targets, sources, tolerance);
}

double exact_sinc(double t) { return t == 0 ? 1 : cis2pi(t / 2).imag() / (pi * t); }

}  // namespace

TEST_CASE("fft_convolution: band-limited kernels at scattered points") {
  const cloud targets = cube(20000, 1, 1e4, 1.3e4);
  const cloud sources = cube(15000, 1, 0.9e4, 1.2e4, 2);
  for (const double tolerance : {1e-3, 1e-6, 1e-9}) {
    check_convolution(
        st::plan<1>(st::sinc(x - y), targets, sources, st::method::fft_convolution, st::tolerance(tolerance)),
        /*on_lattice=*/false, of_distance(exact_sinc), targets, sources, tolerance);
  }
  const cloud square = cube(20000, 2, 0, 1);
  const subject packet = st::plan<2>(st::gaussian(0.1) * st::cos(90 * (x[0_c] - y[0_c]) + 40 * (x[1_c] - y[1_c]) + 1),
                                     square, square, st::method::fft_convolution);
  check_convolution(
      packet, /*on_lattice=*/false,
      [](const auto& a, const auto& b) {
        return std::exp(-50 * std::pow(distance(a, b), 2)) *
               std::cos(static_cast<double>(90 * (a[0] - b[0]) + 40 * (a[1] - b[1]) + 1));
      },
      square, square, 1e-6);
  check_laws(packet, 1e-10);
}

TEST_CASE("fft_convolution: any kernel on a lattice") {
  const st::grid<3> grid{{0, 0.5, -1}, {0.1, 0.1, 0.3}, {30, 24, 20}};
  const cloud list = listed(grid);
  check_convolution(
      st::plan<3>(st::zero_on_diagonal(1 / r), grid, grid, st::method::fft_convolution, st::tolerance(1e-11)),
      /*on_lattice=*/true, exact_coulomb, list, list, 1e-11);

  // With gaps and repeats, in any order, and half a step from the other side.
  cloud sources = listed(st::grid<2>{{-3, 0}, {0.25, 0.5}, {140, 90}});
  for (long i = 5; i < 3000; ++i) xt::row(sources, 3 * i) = xt::row(sources, 12599 - i);
  const cloud targets = listed(st::grid<2>{{0.125, 2}, {0.25, 0.5}, {100, 111}});
  const subject op = st::plan<2>(st::cis2pi(r) * (x[0_c] - y[0_c]) / r, targets, sources, st::method::fft_convolution,
                                 st::tolerance(1e-10));
  check_convolution(
      op, /*on_lattice=*/true,
      [](const auto& a, const auto& b) {
        return cis2pi(distance(a, b)) * static_cast<double>(a[0] - b[0]) / distance(a, b);
      },
      targets, sources, 1e-10);
  check_laws(op, 1e-11);
}

TEST_CASE("fft_convolution: a jump at a distance of the lattice is decided by the points as they are rounded") {
  const cloud points = listed(st::grid<1>{{0}, {0.1}, {6000}});
  const subject op = st::plan<1>(st::where(r < 0.3, 1, 0), points, points);
  check_on_lines(
      op,
      [](const auto& a, const auto& b) {
        return std::abs(static_cast<double>(a[0]) - static_cast<double>(b[0])) < 0.3 ? 1.0 : 0.0;
      },
      points, points, 1e-6);
}

}  // namespace test

#endif
