#include "tests/support/awkward_inputs.hpp"

#include <thread>

namespace test {
namespace {

constexpr double tolerance = limits{}.tolerance;

cloud square(std::size_t count, unsigned seed) { return cube(count, 2, 0, 1, seed); }

/// change(coordinate, point, axis) for each coordinate.
cloud changed(cloud points, const std::function<double(double, std::size_t, std::size_t)>& change) {
  for (std::size_t k = 0; k < points.size(); ++k) points.data()[k] = change(points.data()[k], k / 2, k % 2);
  return points;
}

cloud stretched(const cloud& points, double factor, double shift = 0) {
  return changed(points, [=](double value, auto, auto) { return value * factor + shift; });
}

void check_right(const engine_case& engine, const cloud& targets, const cloud& sources, double unit = 1) {
  check_promises(engine.plan(targets, sources, unit, {}), dense(engine.exact(unit), targets, sources), tolerance);
}

void check_right_or_refused(const engine_case& engine, const cloud& targets, const cloud& sources) {
  try {
    check_right(engine, targets, sources);
  } catch (const st::tolerance_error& refusal) {
    CHECK(std::string(refusal.what()).find("tolerance") != std::string::npos);
  } catch (const st::memory_error& refusal) {
    CHECK(std::string(refusal.what()).find("bytes") != std::string::npos);
  }
}

void check_counts(const engine_case& engine) {
  const subject no_sources = engine.plan(square(5, 1), square(0, 2), 1, {});
  CHECK(no_sources.times({}) == values(5));
  CHECK(no_sources.times(random_values(5), true).empty());
  const subject no_targets = engine.plan(square(0, 1), square(5, 2), 1, {});
  CHECK(no_targets.times(random_values(5)).empty());
  CHECK(no_targets.times({}, true) == values(5));
  for (const auto& [rows, cols] : {std::pair(1U, 1U), {1U, 300U}, {300U, 1U}, {3U, 20000U}, {20000U, 3U}}) {
    CAPTURE(rows, cols);
    check_right(engine, stretched(square(rows, 1), 0.9, 0.07), stretched(square(cols, 2), 0.8, 0.11));
  }
}

void check_degenerate_sets(const engine_case& engine) {
  const cloud spread = square(500, 1);
  const cloud alike = stretched(square(400, 2), 0, 0.3);
  const cloud one_ulp =
      changed(alike, [](double value, auto i, auto d) { return (i >> d) % 2 ? std::nextafter(value, 1) : value; });
  const cloud flat = changed(square(400, 2), [](double value, auto, auto d) { return d == 1 ? 0.25 : value; });
  const cloud on_edges = changed(square(600, 3), [](double value, auto, auto) { return std::round(32 * value) / 32; });
  const cloud on_nodes = changed(square(600, 4), [](double value, auto i, auto) {
    const double order = 4.0 * static_cast<double>(1 + i % 6);
    return i < 2 ? value : (1 + std::cos(pi * (std::floor(value * order) + 0.5) / order)) / 2;
  });
  int index = 0;
  for (const cloud& points : {alike, one_ulp, flat, on_edges, on_nodes}) {
    CAPTURE(index++);
    check_right(engine, points, spread);
    check_right(engine, spread, points);
    check_right(engine, points, points);
  }
}

void check_scales(const engine_case& engine) {
  const cloud targets = square(500, 1);
  const cloud sources = square(400, 2);
  for (const double unit : {1e-100, 1e100}) {
    CAPTURE(unit);
    check_right(engine, stretched(targets, unit), stretched(sources, engine.reciprocal_units ? 1 / unit : unit), unit);
  }
  check_right(engine, stretched(targets, 1, 100), stretched(sources, 1, engine.reciprocal_units ? 0 : 100));
  check_right_or_refused(engine, stretched(targets, 1, 1e9), stretched(sources, 1, 1e9));

  // Few points in a very wide band: the memory follows the points, or the plan is refused.
  const cloud few_targets = stretched(square(60, 1), 100);
  const cloud few_sources = stretched(square(50, 2), 100);
  try {
    const subject wide = engine.plan(few_targets, few_sources, 1, {.bytes = 2e7});
    CHECK(wide.report.memory_bytes < 2e7);
    check_promises(wide, dense(engine.exact(1), few_targets, few_sources), tolerance);
  } catch (const st::memory_error&) {
    CHECK(engine.name == "gridding");
  }
}

void check_threads(const engine_case& engine) {
  const cloud targets = square(900, 1);
  const cloud sources = square(800, 2);
  const values f = random_values(800);
  const subject op = engine.plan(targets, sources, 1, {});
  const values expected = op.times(f);
  CHECK(op.report.engine == engine.name);
  CHECK(relative_error(engine.plan(targets, sources, 1, {.threads = 1}).times(f), expected) <= tolerance);
  CHECK(relative_error(engine.plan(targets, sources, 1, {.threads = 5}).times(f), expected) <= tolerance);
  check_laws(op, 1e-10);

  std::vector<values> results(8);
  {
    std::vector<std::jthread> callers;
    for (std::size_t k = 0; k < 3; ++k) callers.emplace_back([&, k] { results[k] = op.times(f); });
    for (std::size_t k = 3; k < 6; ++k) {
      callers.emplace_back([&, k] { results[k] = engine.plan(targets, sources, 1, {}).times(f); });
    }
  }
#pragma omp parallel for num_threads(2)
  for (std::size_t k = 6; k < 8; ++k) results[k] = op.times(f);
  for (const values& result : results) CHECK(relative_error(result, expected) <= 1e-12);
}

void check_order_of_points(const engine_case& engine) {
  const cloud targets = square(700, 1);
  const cloud sources = square(600, 2);
  const auto backwards = [](const cloud& points) {
    return changed(points, [&](double, auto i, auto d) { return points(points.shape(0) - 1 - i, d); });
  };
  const values f = random_values(600);
  const values u = engine.plan(targets, sources, 1, {}).times(f);
  const values reversed = engine.plan(backwards(targets), backwards(sources), 1, {}).times({f.rbegin(), f.rend()});
  CHECK(relative_error({reversed.rbegin(), reversed.rend()}, u) <= 2 * tolerance);
}

void check_refusals(const engine_case& engine) {
  const cloud targets = square(3000, 1);
  cloud sources = square(3000, 2);
  check_throws<st::tolerance_error>([&] { engine.plan(targets, sources, 1, {.tolerance = 1e-17}); },
                                    {"1e-17", "Loosen"});
  check_throws<st::memory_error>([&] { engine.plan(targets, sources, 1, {.bytes = 100000}); }, {"needs", "100000"});

  const subject op = engine.plan(targets, sources, 1, {});
  values f = random_values(3000);
  const values before = op.times(f);
  f[17] = std::nan("");
  const values spoilt = op.times(f);
  CHECK(std::ranges::all_of(spoilt, [](complex value) { return std::isnan(value.real()); }));
  CHECK(relative_error(op.times(random_values(3000)), before) <= 1e-12);

  sources(41, 1) = std::nan("");
  check_throws<st::input_error>([&] { engine.plan(targets, sources, 1, {}); }, {"sources[41]", "nan"});
  sources(41, 1) = -std::numeric_limits<double>::infinity();
  check_throws<st::input_error>([&] { engine.plan(sources, targets, 1, {}); }, {"targets[41]", "-inf"});
}

void check_huge_product(const engine_case& engine) {
  constexpr std::size_t count = 66000;
  const cloud targets = square(count, 1);
  const cloud sources = square(count, 2);
  const values f = random_values(count);
  const values u = engine.plan(targets, sources, 1, {.tolerance = 1e-4}).times(f);
  const cloud last = xt::view(targets, xt::range(count - 10, count), xt::all());
  CHECK(relative_error({u.end() - 10, u.end()}, dense(engine.exact(1), last, sources).times(f)) <= 1e-4);
}

}  // namespace

void check_awkward_inputs(const engine_case& engine) {
  SECTION("no points, one point and very unequal counts") { check_counts(engine); }
  SECTION("points alike, one ulp apart, flat, on edges and on nodes") { check_degenerate_sets(engine); }
  SECTION("extreme units, far from the origin, and a wide band") { check_scales(engine); }
  SECTION("many threads") { check_threads(engine); }
  SECTION("the order of the points") { check_order_of_points(engine); }
  SECTION("NaN, an unreachable tolerance and a memory limit") { check_refusals(engine); }
  if (engine.name == "direct") return;
  SECTION("sizes whose product passes 2^32") { check_huge_product(engine); }
}

}  // namespace test
