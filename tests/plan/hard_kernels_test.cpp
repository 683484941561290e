#include <algorithm>
#include <atomic>
#include <cmath>

#include "tests/support/reference.hpp"

namespace test {
namespace {

TEST_CASE("a compact support is kept to its edge, and costs what it holds") {
  const cloud points = cube(2500, 2, 0, 1);
  const auto h = st::norm(x - y) / 0.1;
  const auto op = st::plan<2>(st::where(h < 1, 1 - 1.5 * h + 0.5 * h * h * h, 0), points, points, st::tolerance(1e-5),
                              st::engine::hmatrix);
  const dense exact(
      [](const exact_point& a, const exact_point& b) {
        const double t = distance(a, b) / 0.1;
        return t < 1 ? 1 - 1.5 * t + 0.5 * t * t * t : 0;
      },
      points, points);
  CHECK(entry_error(op, exact, 200) <= 1e-5);
  CHECK(op.report().proved);
  CHECK(op.report().direct_share < 0.25);
}

TEST_CASE("a bump that holds one entry is found") {
  const cloud points = cube(3000, 1, 0, 1);
  const double a = points(700, 0);
  const double b = points(900, 0);
  const auto op =
      st::plan<1>(1 / (1 + st::norm(x - y)) + 1 / (1 + 1e16 * (st::squared_norm(x - a) + st::squared_norm(y - b))),
                  points, points, st::engine::hmatrix);
  std::vector<double> unit(3000);
  unit[900] = 1;
  CHECK(std::abs(op(unit)(700) - (1 + 1 / (1 + std::abs(a - b)))) <= 2e-6);
  CHECK(op.report().direct_share < 0.2);
}

TEST_CASE("a periodic covariance over many periods has low rank") {
  const cloud days = cube(3000, 1, 0, 3650);
  const auto op = st::plan<1>(st::exp(-2 * st::pow(st::sin(pi * (x - y) / 0.4), 2)), days, days);
  const dense exact(
      [](const exact_point& a, const exact_point& b) {
        return std::exp(-2 * std::pow(std::sin(pi * static_cast<double>(a[0] - b[0]) / 0.4), 2));
      },
      days, days);
  check_promises(op, exact, 1e-6);
  CHECK(op.report().direct_share == 0);
  CHECK(op.report().memory_bytes < 4e6);
}

TEST_CASE("the sine and cosine of a wide phase are Fourier sums") {
  const cloud targets = cube(2500, 1, 0, 1);
  const cloud sources = cube(2400, 1, 0, 4000, 2);
  const auto op = st::plan<1>(st::cos(x * y) - 2 * st::sin(x * y), targets, sources);
  const dense exact(
      [](const exact_point& a, const exact_point& b) {
        return static_cast<double>(std::cos(a[0] * b[0]) - 2 * std::sin(a[0] * b[0]));
      },
      targets, sources);
  check_promises(op, exact, 1e-6);
  check_laws(op, 1e-10);
  CHECK(op.report().direct_share == 0);
}

TEST_CASE("a wide sinc is a wave outside a band round the diagonal") {
  const cloud targets = cube(5000, 1, 0, 9000);
  const cloud sources = cube(5000, 1, 0.3, 9000.3, 2);
  const auto sinc = [](const exact_point& a, const exact_point& b) {
    return cis2pi((a[0] - b[0]) / 2).imag() / (pi * static_cast<double>(a[0] - b[0]));
  };
  const dense exact(sinc, targets, sources);
  for (const subject& op : {subject(st::plan<1>(st::sinc(x - y), targets, sources)),
                            subject(st::plan<1>(st::sin(pi * (x - y)) / (pi * (x - y)), targets, sources))}) {
    check_promises(op, exact, 1e-6);
    CHECK(op.report.direct_share < 0.1);
  }
}

TEST_CASE("a slow sine stays in the amplitude of a pinned butterfly") {
  const cloud points = cube(600, 1, 0, 1);
  const dense exact(
      [](const exact_point& a, const exact_point& b) { return std::sin(3 * distance(a, b)) * cis2pi(6 * dot(a, b)); },
      points, points);
  check_promises(
      st::plan<1>(st::sin(3 * st::norm(x - y)) * st::cis2pi(6 * x * y), points, points, st::engine::butterfly), exact,
      1e-6);
}

TEST_CASE("far offsets leave a phase exactly") {
  const cloud frequencies = cube(1500, 1, 0, 72);
  const cloud dates = cube(1400, 1, 2458000, 2460000, 2);
  const dense exact(exact_fourier(1), frequencies, dates);
  check_promises(st::plan<1>(st::fourier(), frequencies, dates, st::tolerance(1e-8), st::engine::butterfly), exact,
                 1e-8);
  check_promises(st::plan<1>(st::fourier(), frequencies, dates, st::tolerance(1e-8)), exact, 1e-8);
}

TEST_CASE("a kernel that does not compress is given up early, and the report says so") {
  const cloud targets = cube(4000, 1, 0, 1);
  const cloud sources = cube(4000, 1, 0, 4e7, 2);
  std::atomic<std::size_t> calls = 0;
  const auto kernel = st::custom([&calls](auto a, auto b) {
    calls.fetch_add(1, std::memory_order_relaxed);
    return std::cos(a[0] * b[0]);
  });
  const auto op = st::plan<1>(kernel, targets, sources, st::threads(1));
  CHECK(op.report().engine == "direct");
  CHECK(op.report().direct_share == 1);
  CHECK(calls < 2 * 4000 * 4000);
}

TEST_CASE("the report says whether smoothness was proved, and measures its error") {
  const cloud points = cube(3000, 1, 0, 1);
  const auto proved = st::plan<1>(1 / (0.01 + st::norm(x - y)), points, points, st::engine::hmatrix).report();
  const auto by_hand = st::custom([](auto a, auto b) { return 1 / (0.01 + std::abs(a[0] - b[0])); });
  CHECK(proved.proved);
  CHECK(proved.estimated_error > 0);
  CHECK(proved.estimated_error < 1e-6);
  CHECK_FALSE(st::plan<1>(by_hand, points, points, st::engine::hmatrix).report().proved);
}

TEST_CASE("the number of applications decides whether a plan pays") {
  const cloud points = cube(5000, 2, 0, 1);
  const auto plan = [&](double count) {
    return st::plan<2>(st::exp(x[0_c] * y[1_c] - 10 * st::norm(x - 0.9 * y)), points, points, st::applications(count));
  };
  CHECK(plan(1).report().engine == "direct");
  CHECK(plan(1e4).report().engine == "hmatrix");
  check_throws<st::input_error>([&] { plan(0); }, {"applications"});
}

TEST_CASE("a direct sum of hours for lack of memory is an error") {
  const st::grid<1> line{{0}, {1e-6}, {6000000}};
  CHECK_THROWS_AS(st::plan<1>(1 / (1 + st::norm(x - y)), line, line, st::memory_limit(1.2e8), st::threads(1)),
                  st::memory_error);
}

TEST_CASE("a matrix of nearly rank one keeps the second promise for every f drawn") {
  const cloud targets = cube(1500, 2, 0, 1);
  const cloud sources = cube(1500, 2, 4, 5, 2);
  const dense exact([](const exact_point& a, const exact_point& b) { return 1 / distance(a, b); }, targets, sources);
  const subject op = st::plan<2>(1 / st::norm(x - y), targets, sources, st::tolerance(1e-4), st::engine::hmatrix);
  for (unsigned seed = 0; seed < 60; ++seed) {
    values f = random_values(1500, seed);
    for (complex& value : f) value = value.real();
    CHECK(relative_error(op.times(f), exact.times(f)) <= 1e-4);
  }
}

TEST_CASE("kernels of any size keep their relative accuracy") {
  const cloud points = cube(2000, 1, 0, 30);
  const auto usual = [](const exact_point& a, const exact_point& b) { return std::exp(-std::pow(distance(a, b), 2)); };
  const values f = random_values(2000);
  const values exact = dense(usual, points, points).times(f);
  for (const double power : {-600.0, -400.0, 400.0, 600.0}) {
    const subject op = st::plan<1>(st::exp(power - st::squared_norm(x - y)), points, points, st::engine::hmatrix);
    values u = op.times(f);
    for (complex& value : u) value *= std::exp(-power);
    CAPTURE(power);
    CHECK(relative_error(u, exact) <= 1e-6);
    CHECK(op.report.direct_share < 0.3);
  }
}

}  // namespace
}  // namespace test
