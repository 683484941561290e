#include "tests/support/awkward_inputs.hpp"

namespace test {

TEST_CASE("direct: awkward inputs") { check_awkward_inputs(fourier_case("direct", st::engine::direct)); }

TEST_CASE("direct: sizes that leave parts of batches and tiles, in five dimensions", "[hot]") {
  for (const auto& [rows, cols] : {std::pair(7U, 9U), {65U, 33U}, {257U, 1025U}, {2U, 5000U}}) {
    const cloud targets = cube(rows, 5, -1, 1);
    const cloud sources = cube(cols, 5, -1, 1, 2);
    const auto op = st::plan<5>(st::exp(-st::squared_norm(x - y)), targets, sources, st::engine::direct);
    const auto gaussian = [](const auto& a, const auto& b) { return std::exp(-std::pow(distance(a, b), 2)); };
    check_promises(op, dense(gaussian, targets, sources), 1e-14);
    check_laws(op);
  }
}

TEST_CASE("direct: a few rows or columns of a complex kernel against many", "[hot]") {
  for (const auto& [rows, cols] : {std::pair(1U, 1300U), {3U, 257U}, {5U, 2100U}, {700U, 1U}, {9U, 300U}}) {
    const cloud targets = cube(rows, 1, -1, 1);
    const cloud sources = cube(cols, 1, 0, 3, 2);
    const auto op = st::plan<1>(st::cis2pi(x * y) / (2 + x + y), targets, sources, st::engine::direct);
    const auto exact = [](const auto& a, const auto& b) {
      return cis2pi(a[0] * b[0]) / static_cast<double>(2 + a[0] + b[0]);
    };
    check_promises(op, dense(exact, targets, sources), 1e-14);
    check_laws(op);
  }
}

TEST_CASE("direct: zero_on_diagonal leaves out every coincident pair", "[hot]") {
  cloud points = cube(90, 3, 0, 1);
  xt::row(points, 50) = xt::row(points, 7);
  const auto op = st::plan<3>(st::zero_on_diagonal(1.0 / st::norm(x - y)), points, points, st::engine::direct);
  const auto coulomb = [](const auto& a, const auto& b) { return a == b ? 0 : 1 / distance(a, b); };
  check_promises(op, dense(coulomb, points, points), 1e-14);
  check_throws<st::input_error>([&] { st::plan<3>(1.0 / st::norm(x - y), points, points, st::engine::direct); },
                                {"inf", "targets[0]", "sources[0]", "zero_on_diagonal"});
}

TEST_CASE("direct: one bad entry is found and named") {
  const cloud targets = cube(700, 1, 0, 1);
  cloud sources = cube(700, 1, 2, 3, 2);
  sources(301, 0) = targets(522, 0);
  check_throws<st::input_error>([&] { st::plan<1>(st::log(st::abs(x - y)), targets, sources, st::engine::direct); },
                                {"targets[522]", "sources[301]"});
}

TEST_CASE("direct: an exception from the user's kernel reaches the caller, and the operator lives on") {
  const auto broken = std::make_shared<std::atomic<bool>>(false);
  const auto kernel = st::custom([broken](auto a, auto b) {
    if (*broken && a[0] > 0.9) throw std::logic_error("the user's own");
    return a[0] * b[0];
  });
  const cloud points = cube(900, 1, 0, 1);
  const subject op = st::plan<1>(kernel, points, points, st::engine::direct, st::threads(3));
  *broken = true;
  check_throws<std::logic_error>([&] { return op.times(random_values(900)); }, {"the user's own"});
  *broken = false;
  check_promises(op, dense([](const auto& a, const auto& b) { return static_cast<double>(dot(a, b)); }, points, points),
                 1e-14);
}

}  // namespace test
