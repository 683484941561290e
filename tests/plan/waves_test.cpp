#include <boost/math/special_functions/bessel.hpp>

#include "tests/support/reference.hpp"

namespace test::waves {

double exact_j(double nu, const exact_point& a, const exact_point& b) {
  return boost::math::cyl_bessel_j(nu, static_cast<double>(a[0] * b[0]));
}

void check_is_fast(const st::report& report) {
  INFO(report);
  CHECK(report.engine == "hadamard");
  CHECK(report.direct_share < 0.15);
  CHECK(report.levels >= 5);
  CHECK(report.attempts == 1);
}

TEST_CASE("waves: Hankel transforms of any order, at any points") {
  for (const double nu : {0.0, 0.5, 7.0, 100.0}) {
    INFO("order " << nu);
    const cloud radii = cube(1500, 1, nu == 7 ? -1 : 0, 1);
    const cloud frequencies = cube(1500, 1, 0, 3000, 2);
    const subject op =
        st::plan<1>(st::bessel_j(nu, x * y), radii, frequencies, st::engine::butterfly, st::tolerance(1e-7));
    check_is_fast(op.report);
    check_on_lines(
        op, [nu](const exact_point& a, const exact_point& b) { return exact_j(nu, a, b); }, radii, frequencies, 1e-7,
        2);
    check_laws(op, 1e-11);
  }
}

TEST_CASE("waves: the bands of a Hankel transform share their transforms") {
  constexpr std::size_t count = 60000;
  const cloud radii = cube(count, 1, 0, 1);
  const cloud frequencies = cube(count, 1, 0, 2 * count, 2);
  const subject op = st::plan<1>(st::bessel_j(0, x * y), radii, frequencies, st::threads(1));
  check_is_fast(op.report);
  // With transforms for each band, the plan would hold 2,000 bytes for each frequency, and its workspace more.
  CHECK(op.report.memory_bytes < 1900 * count);
  check_on_lines(
      op, [](const exact_point& a, const exact_point& b) { return exact_j(0, a, b); }, radii, frequencies, 1e-6, 1);
}

TEST_CASE("waves: Hankel's function of a product") {
  const cloud radii = cube(2000, 1, 0.01, 1);
  const cloud frequencies = cube(2000, 1, 20, 4000, 2);
  const subject op = st::plan<1>(st::hankel1(1, x * y), radii, frequencies, st::engine::butterfly);
  check_is_fast(op.report);
  check_on_lines(
      op,
      [](const exact_point& a, const exact_point& b) {
        return complex(exact_j(1, a, b), boost::math::cyl_neumann(1, static_cast<double>(a[0] * b[0])));
      },
      radii, frequencies, 1e-6, 3);
}

TEST_CASE("waves: the Hankel transform of a Gaussian is one") {
  // The integral of r^3 exp(-r^2 / 2) J_2(k r) is k^2 exp(-k^2 / 2). The integrand is odd and flat at zero, so the
  // midpoint rule errs by the step's sixth power.
  constexpr std::size_t count = 20000;
  constexpr double step = 10.0 / count;
  const st::grid<1> radii{{step / 2}, {step}, {count}};
  const cloud frequencies = decades(count, 1, -2, 3, 1);
  std::vector<double> samples;
  for (const double t : listed(radii)) samples.push_back(step * t * t * t * std::exp(-t * t / 2));
  const auto op = st::plan<1>(st::bessel_j(2, x * y), frequencies, radii, st::tolerance(1e-8));
  CHECK(op.report().engine == "hadamard");
  const auto found = op(samples);
  double worst = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const double square = frequencies(i, 0) * frequencies(i, 0);
    worst = std::max(worst, std::abs(found(i) - square * std::exp(-square / 2)));
  }
  CHECK(worst < 2e-8);
}

TEST_CASE("waves: a partial Fourier transform") {
  constexpr double n = 8192;
  const st::grid<1> places{{0}, {1 / n}, {8192}};
  const st::grid<1> modes{{0}, {1}, {8192}};
  const auto cut_off = n / 2 * (1 + 0.8 * st::sin(2 * pi * x)) + 0.3;
  const auto is_below = [](const exact_point& a, const exact_point& b) {
    return b[0] < n / 2 * (1 + 0.8L * std::sin(2 * pi * a[0])) + 0.3L;
  };
  const subject op = st::plan<1>(st::where(y < cut_off, st::cis2pi(x * y), 0), places, modes, st::engine::butterfly,
                                 st::tolerance(1e-8));
  check_is_fast(op.report);
  check_on_lines(
      op, [&](const exact_point& a, const exact_point& b) { return is_below(a, b) ? cis2pi(a[0] * b[0]) : 0; },
      listed(places), listed(modes), 1e-8);
  check_laws(op);

  // The root is NaN where it is not chosen.
  const subject real = st::plan<1>(st::where(y < cut_off, st::cos(x * y) * st::sqrt(1 - y / 7400), 0.5), places, modes,
                                   st::engine::butterfly);
  INFO(real.report);
  CHECK(real.report.direct_share < 0.3);
  check_on_lines(
      real,
      [&](const exact_point& a, const exact_point& b) {
        return static_cast<double>(is_below(a, b) ? std::cos(a[0] * b[0]) * std::sqrt(1 - b[0] / 7400) : 0.5L);
      },
      listed(places), listed(modes), 1e-6);
}

}  // namespace test::waves
