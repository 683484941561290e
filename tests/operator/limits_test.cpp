#include <limits>

#include "tests/support/reference.hpp"

namespace test {
namespace {

using floats = xt::xtensor<float, 2>;

/// A direct sum whose limit has room for so many right-hand sides and their copies.
auto plan_with_room_for(double columns, const cloud& points) {
  const auto plan = [&](auto... options) {
    return st::plan<2>(st::exp(-r), points, points, st::engine::direct, options...);
  };
  const double column_bytes = 4.0 * sizeof(double) * static_cast<double>(points.shape(0));
  return plan(st::memory_limit(static_cast<double>(plan().report().memory_bytes) + (columns - 0.4) * column_bytes));
}

}  // namespace

TEST_CASE("right-hand sides that go in passes give the right values, however they lie") {
  const cloud points = cube(200, 2, 0, 1);
  const dense exact(exact_decay, points, points);
  const auto op = plan_with_room_for(GENERATE(1, 2, 3), points);
  const values f = random_values(200 * 5);
  const auto check = [&](const auto& u) {
    for (std::size_t c = 0; c < 5; ++c) {
      values in(200);
      values out(200);
      for (std::size_t i = 0; i < 200; ++i) std::tie(in[i], out[i]) = std::pair(f[i * 5 + c], u(i, c));
      CHECK(relative_error(out, exact.times(in)) < 1e-14);
    }
  };
  auto by_rows = xt::xtensor<complex, 2>::from_shape({200, 5});
  std::ranges::copy(f, by_rows.begin());
  xt::xtensor<complex, 2, xt::layout_type::column_major> by_columns = by_rows;
  check(op(by_rows));
  check(op(by_columns));
  op.apply(by_columns, by_columns);
  check(by_columns);
  op.apply(by_rows, by_rows);
  check(by_rows);
  check_throws<st::memory_error>(
      [&] { op.apply(xt::view(by_rows, xt::all(), xt::range(4, xt::placeholders::_, -1)), by_rows); }, {"overlaps"});
}

TEST_CASE("a limit without room for a copy takes only one contiguous right-hand side") {
  const cloud points = cube(200, 2, 0, 1);
  const auto op = plan_with_room_for(0.5, points);
  CHECK_NOTHROW(op(std::vector(200, 1.0)));
  check_throws<st::memory_error>([&] { op(points); }, {"copy", "st::memory_limit"});
}

TEST_CASE("overflow is an error that names the precision") {
  const floats points = converted<float>(cube(300, 2, 0, 1));
  const auto op = st::plan<2>(st::exp(-r), points, points);
  const auto overflows = [](const auto& work) { check_throws<st::input_error>(work, {"overflows float"}); };
  overflows([&] { st::plan<2>(1e50 * st::exp(-r), points, points); });
  overflows([&] { op(std::vector(300, 1e38F)); });
  overflows([&] { op.adjoint()(std::vector(300, std::complex(0.0F, 1e38F))); });
  overflows([&] { op(std::vector(300, 1e50)); });
  overflows([&] { (1e30 * op * (1e30 * op))(std::vector(300, 1.0F)); });
  overflows([&] { st::plan<2>(st::fourier(0.1), points, points, st::engine::butterfly)(std::vector(300, 1e38F)); });

  const cloud wide = converted<double>(points);
  const auto in_double = st::plan<2>(st::exp(-r), wide, wide);
  std::vector<float> u(300);
  overflows([&] { in_double.apply(std::vector(300, 1e50), u); });
  check_throws<st::input_error>([&] { in_double(std::vector(300, 1e308)); }, {"overflows double"});
}

TEST_CASE("an infinite coefficient spreads through its own column, and excuses no other") {
  const floats points = converted<float>(cube(300, 2, 0, 1));
  const auto op = st::plan<2>(st::exp(-r), points, points);
  floats f = points;
  f(7, 0) = std::numeric_limits<float>::infinity();
  const floats u = op(f);
  CHECK(!std::isfinite(u(0, 0)));
  CHECK(std::isfinite(u(0, 1)));
  xt::view(f, xt::all(), 1) = 1e38F;
  check_throws<st::input_error>([&] { op(f); }, {"overflows float"});
}

TEST_CASE("scalings beyond the range of float may make up for each other") {
  const floats points = converted<float>(cube(600, 1, 100, 101));
  const auto op = st::plan<1>(st::exp(x[0_c]) * st::exp(-y[0_c]) / (x[0_c] + y[0_c]), points, points,
                              st::engine::hmatrix, st::tolerance(1e-4));
  const auto exact = [](const exact_point& a, const exact_point& b) {
    return complex(static_cast<double>(std::exp(a[0] - b[0]) / (a[0] + b[0])));
  };
  check_promises(op, dense(exact, points, points), 1e-4);
}

}  // namespace test
