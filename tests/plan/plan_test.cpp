#include <span>
#include <thread>

#include "tests/support/reference.hpp"

namespace test {

TEST_CASE("plan: every kind of points gives the same operator") {
  const st::grid<2> grid{.first = {-3, 0.5}, .step = {0.25, -0.125}, .count = {21, 18}};
  const cloud list = listed(grid);
  const dense exact(exact_fourier(0.5), list, list);
  const auto check = [&](const auto& points) {
    check_promises(st::plan<2>(st::fourier(0.5), points, list, st::engine::butterfly), exact, 1e-6);
  };
  check(grid);
  check_promises(st::plan<2>(st::fourier(0.5), grid, grid, st::engine::direct), exact, 1e-12);

  std::vector<std::array<double, 2>> arrays;
  for (std::size_t i = 0; i < list.shape(0); ++i) arrays.push_back({list(i, 0), list(i, 1)});
  check(arrays);
  check(std::span(arrays));
  check(xt::xtensor<double, 2, xt::layout_type::column_major>(list));
  check(xt::xarray<double>(list));
  check(list * 1.0);
  cloud wide = cube(2 * list.shape(0), 5, 0, 1);
  auto strided = xt::view(wide, xt::range(0, wide.shape(0), 2), xt::range(1, 5, 2));
  strided = list;
  check(strided);
}

TEST_CASE("plan: in one dimension points are numbers, and a plan outlives its arguments") {
  const cloud points = cube(600, 1, 0, 20);
  const auto op = st::plan<1>(st::cis2pi(x * y), std::vector<double>(points.data(), points.data() + 600),
                              xt::xtensor<double, 1>(xt::col(points, 0)), st::engine::butterfly, st::order(16_c));
  CHECK(op.report().order == 16);
  check_promises(op, dense(exact_fourier(1), points, points), 1e-12);
}

TEST_CASE("plan: no engine reads the user's points once it is made") {
  const cloud original = cube(900, 2, 0, 3);
  const auto check = [&](const auto& kernel, const exact_kernel& exact, auto engine) {
    cloud points = original;
    auto single = converted<float>(original);
    const subject op = st::plan<2>(kernel, points, points, engine);
    const subject rough = st::plan<2>(kernel, single, converted<float>(original), engine);
    points.fill(std::nan(""));
    single.fill(std::nanf(""));
    check_promises(op, dense(exact, original, original), 1e-6);
    check_promises(rough, dense(exact, original, original), 1e-3);
  };
  check(st::fourier(), exact_fourier(1), st::engine::direct);
  check(st::fourier(), exact_fourier(1), st::engine::butterfly);
#if SWALLOWTAIL_WITH_FFTW
  check(st::fourier(), exact_fourier(1), st::engine::gridding);
#endif
  check(
      st::exp(-st::norm(x - y)), [](const auto& a, const auto& b) { return std::exp(-distance(a, b)); },
      st::engine::hmatrix);
}

TEST_CASE("plan: a Fourier plan is compared with direct sums only on request") {
  const cloud points = curve(3000, 2, 200);
  const auto plan = [&](auto... options) {
    return st::plan<2>(st::fourier(200.0), points, points, st::engine::butterfly, options...);
  };
  CHECK_FALSE(plan().report().measured_error);
  const st::report verified = plan(st::verify).report();
  CHECK(verified.measured_error.value() > 1e-10);
  CHECK(verified.measured_error.value() <= verified.estimated_error);
  CHECK(plan(st::verify, st::order(4)).report().measured_error.value() > 1e-3);
  CHECK(plan(st::basis::lagrange).report().measured_error);
}

TEST_CASE("plan: small problems are summed directly, large ones are not, and the report says why") {
  const auto report_for = [](std::size_t count) {
    const cloud points = curve(count, 2, 100);
    return st::plan<2>(st::fourier(100.0), points, points).report();
  };
  CHECK(report_for(10).engine == "direct");
  const st::report large = report_for(20000);
  CHECK(large.engine != "direct");
  CHECK(std::ranges::find(large.offers, "direct", &st::offer::method)->apply_cycles > 5 * large.estimated_cycles);
  std::ostringstream text;
  text << large;
  CHECK_FALSE(large.reason.empty());
  CHECK(text.str().find(large.reason) != std::string::npos);
  CHECK(large.memory_bytes > 20000 * sizeof(complex));
}

TEST_CASE("plan: bad arguments are named") {
  const cloud points = cube(10, 2, 0, 1);
  const auto plan = [&](auto... options) {
    st::plan<2>(st::fourier(), points, points, st::engine::butterfly, options...);
  };
  for (const double bad : {0.0, 1.0, -1e-3, std::nan("")})
    check_throws<st::input_error>([&] { plan(st::tolerance(bad)); }, {"tolerance", "(0, 1)"});
  check_throws<st::input_error>([&] { plan(st::order(41)); }, {"order", "41"});
  check_throws<st::input_error>([&] { plan(st::threads(0)); }, {"threads", "0"});
  check_throws<st::input_error>([&] { plan(st::memory_limit(-1)); }, {"memory limit", "-1"});
  const auto plan_on = [&](const auto& targets, double n = 1) {
    st::plan<2>(st::fourier(n), targets, points, st::engine::butterfly);
  };
  check_throws<st::input_error>([&] { plan_on(cube(10, 3, 0, 1)); }, {"targets", "(10, 3)", "(count, 2)"});
  check_throws<st::input_error>([&] { plan_on(points, 0); }, {"not finite"});
  check_throws<st::input_error>(
      [&] {
        plan_on(st::grid<2>{{0, 0}, {1, std::nan("")}, {2, 2}});
      },
      {"targets", "axis 1", "nan"});
  check_throws<st::input_error>(
      [&] {
        plan_on(st::grid<2>{{0, 0}, {1, 1}, {1UL << 40U, 1UL << 40U}});
      },
      {"targets", "1.2"});
  check_throws<st::tolerance_error>([&] { plan_on(points, 1e-12); }, {"phases", "origin"});
  const auto single = converted<float>(points);
  check_throws<st::tolerance_error>(
      [&] { st::plan<2>(st::fourier(), single, single, st::engine::butterfly, st::tolerance(1e-8)); }, {"double"});
}

TEST_CASE("plan: progress rises to one on the calling thread, and may cancel") {
  const cloud points = curve(5000, 2, 500);
  std::vector<double> seen;
  bool on_caller = true;
  bool cancel = false;
  const auto callback = [&, caller = std::this_thread::get_id()](double fraction) {
    on_caller = on_caller && std::this_thread::get_id() == caller;
    seen.push_back(fraction);
    if (cancel) throw std::range_error("cancelled");
  };
  const auto check_seen = [&] {
    REQUIRE(seen.size() > 1);
    CHECK(std::ranges::is_sorted(seen));
    CHECK(seen.front() >= 0);
    CHECK(seen.back() == 1);
    seen.clear();
  };
  const subject op =
      st::plan<2>(st::fourier(500.0), points, points, st::engine::butterfly, st::progress(callback), st::threads(2));
  check_seen();
  const values f = random_values(5000);
  const values u = op.times(f);
  check_seen();
  CHECK(on_caller);
  cancel = true;
  check_throws<std::range_error>([&] { return op.times(f); }, {"cancelled"});
  cancel = false;
  CHECK(op.times(f) == u);
}

}  // namespace test
