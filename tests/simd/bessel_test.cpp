#include "tests/support/catch.hpp"

#include <algorithm>
#include <array>
#include <boost/math/special_functions/bessel.hpp>
#include <cmath>
#include <stdexcept>
#include <thread>
#include <vector>

#include <swallowtail/simd/bessel.hpp>

#include "tests/simd/accuracy.hpp"

// Each tolerance is the largest error measured under SSE2, AVX2 and AVX-512 on a hundred times as many arguments,
// rounded up.
namespace test::special {
namespace {

using detail::bessel_kind;

constexpr std::array orders{0.0, 1e-3, 0.5, 1.0, 2.5, 7.3, 8.0, 30.0, 64.0, 99.5, 100.0};

/// From subnormals to the greatest double, with the seams between the methods.
numbers bessel_arguments(double nu) {
  const double far = std::max(32.0, std::ceil(4 * nu));
  numbers seams;
  for (const double seam : {0x1p-64, 1.0, 8.0, 9.0, 32.0, 33.0, 64.0, 128.0, 129.0, far, 512.0, 1024.0, 0x1p50}) {
    seams.insert(seams.end(), {std::nextafter(seam, 0.0), seam, std::nextafter(seam, infinity)});
  }
  return arguments(60)
      .decades(-323, -19)
      .decades(-20, -2)
      .decades(-2, 1)
      .between(0, far / 2)
      .between(0, 2 * far)
      .between(600, 1030)
      .decades(3, 16)
      .decades(15, 308)
      .with(seams)
      .shuffled();
}

/// Boost's throws where even a long double overflows.
wide or_pole(const auto& function, double pole) {
  try {
    return function();
  } catch (const std::overflow_error&) {
    return pole;
  }
}

wide exact_k(wide nu, wide t) {
  return t > 2000 ? 0 : or_pole([&] { return boost::math::cyl_bessel_k(nu, t); }, infinity);
}

wide exact_matern(wide nu, wide t) {
  const wide k = exact_k(nu, t);
  if (k == 0) return 0;
  // K passes 1e1000 only for nu > 3 and t < 1e-8, where the series ends at its second term.
  if (!(std::log10(k) < 1000)) return 1 - t * t / (4 * (nu - 1));
  return std::exp2(1 - nu) / std::tgamma(nu) * std::pow(t, nu) * k;
}

}  // namespace

TEST_CASE("special: J, Y and the Hankel function are accurate at every order and size") {
  if (!has_references()) return;
  for (const double nu : orders) {
    CAPTURE(nu);
    const numbers t = bessel_arguments(nu);
    std::vector<wide> j;
    std::vector<wide> y;
    double modulus_error = 0;
    for (const wide u : t) {
      j.push_back(boost::math::cyl_bessel_j(wide{nu}, u));
      y.push_back(or_pole([&] { return boost::math::cyl_neumann(wide{nu}, u); }, -infinity));
      const double modulus = detail::bessel_modulus(nu, static_cast<double>(u));
      modulus_error = std::max(modulus_error, error(modulus, std::hypot(j.back(), y.back())));
    }
    CHECK(modulus_error < 2e-16);
    const auto floor = [&](std::size_t i) { return t[i] > nu ? std::hypot(j[i], y[i]) : flushed; };
    const auto j_error = [&](double value, std::size_t i) { return error(value, j[i], floor(i)); };
    const auto y_error = [&](double value, std::size_t i) { return error(value, y[i], floor(i)); };
    // Far out, the phase lags by up to nu / 8 radians, and has the rounding of that.
    const double tolerance = nu <= 30 ? 2e-15 : 3.5e-15;
    check_each(
        t, [&](const auto& u) { return math::bessel_j(nu, u); }, j_error, tolerance);
    check_each(
        t, [&](const auto& u) { return math::bessel_y(nu, u); }, y_error, tolerance);
    check_each(
        t, [&](const auto& u) { return math::hankel1(nu, u).re; }, j_error, tolerance);
    check_each(
        t, [&](const auto& u) { return math::hankel1(nu, u).im; }, y_error, tolerance);
  }
}

TEST_CASE("special: K and the Matern function are accurate at every order and size") {
  if (!has_references()) return;
  for (const double nu : orders) {
    CAPTURE(nu);
    const numbers t = bessel_arguments(nu);
    check_each(
        t, [&](const auto& u) { return math::bessel_k(nu, u); },
        [&](double value, std::size_t i) { return error(value, exact_k(nu, t[i]), flushed); }, 6e-16);
    if (nu == 0) continue;
    check_each(
        t, [&](const auto& u) { return math::matern(nu, u); },
        [&](double value, std::size_t i) { return error(value, exact_matern(nu, t[i]), flushed); }, 5e-16);
  }
}

TEST_CASE("special: Bessel functions at the ends of their domains and outside") {
  const numbers t{0.0, -0.0, infinity, undefined, -infinity, -1.5, -50.0, -1e-30};
  const auto check_ends = [&](const auto& function, const numbers& expected) {
    check_each(
        t, function, [&](double value, std::size_t i) { return error(value, expected[i]); }, 0);
  };
  const auto on_half_line = [&](double at_zero, double at_infinity) {
    numbers expected{at_zero, at_zero, at_infinity};
    expected.resize(t.size(), undefined);
    return expected;
  };
  for (const double nu : {0.0, 1.0, 2.5, 100.0}) {
    CAPTURE(nu);
    numbers j = on_half_line(nu == 0 ? 1 : 0, 0);
    check_ends([&](const auto& u) { return math::hankel1(nu, u).re; }, j);
    for (std::size_t i = 4; i < t.size(); ++i) j[i] = std::pow(-1, nu) * math::bessel_j(nu, -t[i]);
    check_ends([&](const auto& u) { return math::bessel_j(nu, u); }, j);
    check_ends([&](const auto& u) { return math::bessel_y(nu, u); }, on_half_line(-infinity, 0));
    check_ends([&](const auto& u) { return math::bessel_k(nu, u); }, on_half_line(infinity, 0));
    if (nu > 0) check_ends([&](const auto& u) { return math::matern(nu, u); }, on_half_line(1, 0));
  }
  for (const double u : {0.0, 1.0, 50.0, 2000.0, infinity}) {
    CHECK(std::isnan(math::matern(0, u)));
    CHECK(std::isnan(detail::bessel_modulus(-1.0, u)));
    for (const double nu : {-200.0, 200.0, infinity, undefined}) {
      CHECK(std::isnan(math::bessel_j(nu, u)));
      CHECK(std::isnan(math::bessel_k(nu, u)));
      CHECK(std::isnan(detail::bessel_modulus(nu, u)));
    }
  }
}

TEST_CASE("special: threads share Bessel tables while more orders pass than are kept") {
  std::array<double, 4> worst{};
  std::vector<std::thread> threads;
  for (double& mine : worst) {
    threads.emplace_back([&mine] {
      for (int step = 1; step <= 600; ++step) {
        for (const double nu : {1.5, step / 100.0}) {
          const double t = step / 50.0;
          mine = std::max(mine, error(math::matern(nu, t), detail::bessel_value(bessel_kind::matern, nu, t)));
        }
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  for (const double each : worst) CHECK(each < (sizeof(wide) > sizeof(double) ? 5e-16 : 1e-14));
}

}  // namespace test::special
