#include "tests/support/reference.hpp"

namespace test {
namespace {

complex damped_wave(const exact_point& a, const exact_point& b) {
  return cis2pi(dot(a, b)) * static_cast<double>(std::exp(-dot(a, b)));
}

}  // namespace

TEST_CASE("with: each factor of a Hadamard product keeps its own order") {
  const cloud targets = cube(1500, 1, 0.01, 30, 1);
  const cloud sources = cube(1500, 1, 0.01, 30, 2);
  const dense exact(damped_wave, targets, sources);
  const auto error_at = [&](int of_wave, int of_decay) {
    const auto kernel =
        st::fourier().with(st::basis::lagrange, st::order(of_wave)) * st::laplace().with(st::order(of_decay));
    const subject op = st::plan<1>(kernel, targets, sources);
    CHECK(op.report.method == "fourier_butterfly");
    CHECK(op.report.order == of_decay);
    return entry_error(op, exact);
  };
  // Lemma A.1 of Kunis and Melzer 2017 bounds the smooth factor's error, and their Figure 5.1 has these pairs of
  // orders.
  for (const int q : {2, 6, 10, 14}) CHECK(error_at(q / 2 + 8, q) <= 2 * std::pow(4, -q));
  CHECK(error_at(3, 14) > 1e-5);
  CHECK(error_at(15, 2) > 1e-4);
}

TEST_CASE("with: a factor without an order keeps the tolerance") {
  const cloud targets = cube(1500, 1, 0.01, 30, 3);
  const cloud sources = cube(1500, 1, 0.01, 30, 4);
  const dense exact(damped_wave, targets, sources);
  const auto decay = st::laplace().with(st::basis::chebyshev, st::admissible::origin(0.5));
  const subject op =
      st::plan<1>(st::fourier().with(st::method::fourier_butterfly) * decay, targets, sources, st::tolerance(1e-8));
  check_promises(op, exact, 1e-8);
  check_laws(op);
  CHECK(op.report.method == "fourier_butterfly");
  CHECK(op.report.measured_error.has_value());

  // A cosine is a pair of waves.
  const auto real = st::cos(2 * pi * x * y).with(st::engine::butterfly) * decay;
  const subject of_cosine = st::plan<1>(real, targets, sources);
  CHECK(of_cosine.report.method == "fourier_butterfly");
  check_promises(of_cosine,
                 dense([](const auto& a, const auto& b) { return damped_wave(a, b).real(); }, targets, sources), 1e-6);
}

TEST_CASE("with: summands are planned apart, and their options come before the plan's") {
  const cloud points = cube(2000, 2, 0, 1, 5);
  const auto near = st::exp(-r);
  const auto far = 1 / (9 + r * r);
  const dense exact(of_distance([](double t) { return 2 * std::exp(-t) - 1 / (9 + t * t); }), points, points);
  const auto plan = [&](const auto& kernel, const auto&... options) {
    return subject(st::plan<2>(kernel, points, points, options...));
  };
  const subject pinned = plan(2 * near.with(st::method::fmm) - far.with(st::method::low_rank), st::method::direct);
  check_promises(pinned, exact, 1e-6);
  CHECK(pinned.report.direct_share < 0.7);

  const auto rough = 2 * near.with(st::order(3)) - far;
  CHECK(entry_error(plan(rough, st::order(9)), exact) > 1e-5);
  CHECK(entry_error(plan(rough.with(st::order(9))), exact) > 1e-5);
  CHECK(entry_error(plan(2 * near.with(st::order(9)) - far, st::tolerance(1e-9)), exact) < 1e-7);
  CHECK(plan(near.with(st::order(5)).with(st::basis::chebyshev), st::order(9)).report.order == 5);
  CHECK(near.with(st::order(3))(std::array{0.0}, std::array{2.0}) == near(std::array{0.0}, std::array{2.0}));
}

TEST_CASE("with: a matrix kernel is planned as one") {
  const cloud points = cube(1200, 2, 0, 1, 6);
  const auto op = st::plan<2>(st::grad_x(st::gaussian(0.3).with(st::method::h2_matrix)), points, points);
  CHECK(op.report().method == "h2_matrix");
  const dense exact(2400, 1200, [&](std::size_t i, std::size_t j) {
    const std::array gap{points(i / 2, 0) - points(j, 0), points(i / 2, 1) - points(j, 1)};
    return -gap[i % 2] / 0.09 * std::exp(-(gap[0] * gap[0] + gap[1] * gap[1]) / 0.18);
  });
  check_promises(op, exact, 1e-6);
}

TEST_CASE("with: a method that cannot take its part is an error with its refusal") {
  const cloud points = cube(500, 1, 0.1, 20, 7);
  const auto refuses = [&](const auto& kernel, const char* words) {
    check_throws<st::input_error>([&] { st::plan<1>(kernel, points, points); }, {words});
  };
  const auto decay = [](auto method) { return st::laplace().with(method); };
  refuses(decay(st::method::fmm), "x - y");
  refuses(decay(st::method::fmm) + st::exp(-r), "x - y");
  refuses(st::fourier() * decay(st::method::fmm), "smooth factor");
  refuses(st::fourier().with(st::method::ifgf) * st::laplace(), "ifgf");
}

}  // namespace test
