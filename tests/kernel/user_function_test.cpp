#include "tests/support/reference.hpp"

namespace test {
namespace {

using real_function = std::function<double(double)>;

/// The largest error of a formula of x alone on [lower, upper], each relative to scale(t).
double worst_on_line(const auto& formula, const real_function& exact, const real_function& scale, double lower,
                     double upper) {
  cloud points = cube(3000, 1, lower, upper, 11);
  for (std::size_t k = 2; k < 200; ++k) points(k, 0) = lower + (upper - lower) * std::pow(0.8, k);
  const auto found = st::pairwise<1>(formula, points, points);
  double worst = 0;
  for (std::size_t k = 0; k < found.size(); ++k) {
    const double error = std::abs(found(k) - exact(points(k, 0))) / scale(points(k, 0));
    worst = error <= worst ? worst : error;
  }
  return worst;
}

double worst_of_fit(const real_function& f, const real_function& scale, double lower, double upper) {
  return worst_on_line(st::function(f)(x), f, scale, lower, upper);
}

}  // namespace

TEST_CASE("function: the fit is as accurate as the function, near poles, kinks and jumps too", "[hot]") {
  const real_function one = [](double /*t*/) { return 1.0; };
  const real_function decay = [](double t) { return std::exp(-t); };
  const real_function pole = [](double t) { return 1 / t; };
  CHECK(worst_of_fit(decay, decay, 0, 60) < 1e-11);
  CHECK(worst_of_fit(pole, pole, 1e-15, 10) < 1e-12);
  CHECK(worst_of_fit([](double t) { return std::sin(t); }, one, -3000, 2000) < 1e-11);
  CHECK(worst_of_fit([](double t) { return std::cos(t); }, one, 1e6, 1e6 + 20) < 1e-8);
  CHECK(worst_of_fit([](double t) { return std::sqrt(1 - t * t); }, one, -1, 1) < 1e-11);
  CHECK(worst_of_fit([](double t) { return std::abs(t - 0.3) + (t > 0.7 ? 1 : 0); }, one, -1, 1) < 1e-13);
  CHECK(worst_of_fit([](double t) { return t < 1e-9 ? 5 : 1; }, one, 0, 1) < 1e-13);
  CHECK(worst_of_fit([](double t) { return 1 + std::exp(-std::pow((t - 0.437) / 1e-3, 2)); }, one, 0, 1) < 1e-11);
  CHECK(worst_of_fit([](double t) { return t > 2 ? throw std::domain_error("past the table") : t * t; }, one, 0, 2) <
        1e-13);
  CHECK(worst_of_fit([](double t) { return std::exp(static_cast<float>(-t)); }, one, 0, 3) < 1e-6);
}

TEST_CASE("function: derivatives") {
  const real_function one = [](double /*t*/) { return 1.0; };
  const auto sine = st::function([](double t) { return std::sin(t); }, "sine");
  CHECK(worst_on_line(
            st::grad_x(sine(3 * x)), [](double t) { return 3 * std::cos(3 * t); }, one, -5, 5) < 1e-11);
  CHECK(worst_on_line(
            st::grad_x(st::grad_x(sine(x))), [](double t) { return -std::sin(t); }, one, -5, 5) < 1e-9);
  CHECK(sine(x * y)(std::array{2.0}, std::array{3.0}) == std::sin(6.0));
  CHECK(std::abs(st::grad_y(sine(x * y))(std::array{2.0}, std::array{3.0}) - 2 * std::cos(6.0)) < 1e-11);

  // The gradient of an even function of r has a limit where the points coincide.
  const cloud points = cube(1500, 2, 0, 1, 12);
  const auto bump = st::function([](double t) { return 1 / (1 + t * t); }, "bump");
  const dense exact(3000, 1500, [&](std::size_t i, std::size_t j) {
    const std::array gap{points(i / 2, 0) - points(j, 0), points(i / 2, 1) - points(j, 1)};
    return -2 * gap[i % 2] / std::pow(1 + gap[0] * gap[0] + gap[1] * gap[1], 2);
  });
  check_promises(st::plan<2>(st::grad_x(bump(r)), points, points, st::engine::hmatrix, st::tolerance(1e-8)), exact,
                 1e-8);
}

TEST_CASE("function: it is planned by reasoning, and not called again") {
  const cloud points = cube(3000, 2, 0, 1, 13);
  std::atomic<std::size_t> calls = 0;
  const auto k0 = st::function([&](double t) { return ++calls, std::cyl_bessel_k(0.0, t); }, "K0");
  const auto kernel = st::zero_on_diagonal(k0(3 * r));
  const exact_kernel exact = of_distance([](double t) { return t == 0 ? 0 : std::cyl_bessel_k(0.0, 3 * t); });
  for (const auto method : {st::method::fmm, st::method::h2_matrix}) {
    calls = 0;
    const subject op = st::plan<2>(kernel, points, points, method, st::tolerance(1e-8));
    check_on_lines(op, exact, points, points, 1e-8);
    CHECK(op.report.proved);
    CHECK(op.report.direct_share < 0.4);
    CHECK(calls < 20000);
  }
}

TEST_CASE("function: a narrow bump away from the diagonal is found") {
  const cloud points = cube(3000, 1, 0, 1, 14);
  const auto f = [](double t) { return 1 / (1 + t) + 1e-3 * std::exp(-std::pow((t - 0.61) / 2e-3, 2)); };
  const subject op = st::plan<1>(st::function(f)(r), points, points, st::method::h2_matrix);
  check_promises(op, dense(of_distance(f), points, points), 1e-6);
  CHECK(op.report.direct_share < 0.3);
}

TEST_CASE("function: complex values, and a place in a phase") {
  const cloud points = cube(1500, 1, 1, 2, 15);
  const auto f = [](double t) { return 1.0 / complex(t, 1); };
  const auto of_product = [&](const auto& a, const auto& b) { return f(static_cast<double>(dot(a, b))); };
  check_promises(st::plan<1>(st::function(f)(x * y), points, points, st::method::low_rank),
                 dense(of_product, points, points), 1e-6);
  const auto root = st::function([](double t) { return std::sqrt(t); });
  const subject op = st::plan<1>(st::cis2pi(500 * root(x * x + y * y)), points, points, st::method::phase_butterfly);
  check_promises(
      op, dense([](const auto& a, const auto& b) { return cis2pi(500 * std::hypot(a[0], b[0])); }, points, points),
      1e-6);
}

TEST_CASE("function: errors name the function and its argument") {
  const std::vector<double> targets{1, 2, 3};
  const std::vector<double> sources{0.25, 1.5};
  const auto plan = [&](const real_function& f) { st::plan<1>(st::function(f, "mine")(x - y), targets, sources); };
  check_throws<st::input_error>([&] { plan([](double t) { return std::sqrt(t); }); }, {"not finite", "mine(-0.5)"});
  std::mt19937 random(1);
  check_throws<st::input_error>([&] { plan([&](double t) { return t > 2 ? static_cast<double>(random()) : 1; }); },
                                {"mine cannot be fitted near the argument"});
  check_throws<std::runtime_error>([&] { plan([](double) -> double { throw std::runtime_error("my own"); }); },
                                   {"my own"});
}

}  // namespace test
