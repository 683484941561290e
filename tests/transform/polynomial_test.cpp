#include "tests/support/reference.hpp"

namespace test {
namespace {

/// By the recurrence in long double, as Szego writes it.
dense jacobi_matrix(const std::vector<double>& nodes, std::size_t count, long double a, long double b) {
  std::vector<double> table;
  for (const long double t : nodes) {
    long double previous = 1;
    long double current = (a + 1) + (a + b + 2) * (t - 1) / 2;
    for (std::size_t k = 2; k < count + 2; ++k) {
      table.push_back(static_cast<double>(previous));
      const auto n = static_cast<long double>(k);
      const long double s = 2 * n + a + b;
      const long double next =
          ((s - 1) * (s * (s - 2) * t + a * a - b * b) * current - 2 * (n + a - 1) * (n + b - 1) * s * previous) /
          (2 * n * (n + a + b) * (s - 2));
      previous = std::exchange(current, next);
    }
  }
  return {nodes.size(), count, [&](std::size_t i, std::size_t j) { return table[i * count + j]; }};
}

/// Uniform between two ends, which are among them.
std::vector<double> nodes_between(double lower, double upper, std::size_t count) {
  const cloud points = cube(count, 1, lower, upper);
  return {points.begin(), points.end()};
}

/// Ever closer to both ends.
std::vector<double> nodes_at_the_ends(std::size_t count) {
  std::vector<double> nodes = nodes_between(-17, 0, count);
  for (std::size_t i = 0; i < count; ++i) nodes[i] = (1 - std::pow(10.0, nodes[i])) * (i % 2 == 0 ? 1 : -1);
  return nodes;
}

void check_fast(const subject& op, const dense& exact, double tolerance) {
  CAPTURE(op.report);
  CHECK(op.report.method == "fourier_butterfly");
  CHECK(op.report.measured_error.value_or(1) <= tolerance);
  check_promises(op, exact, tolerance);
}

constexpr auto by_butterfly = st::method::fourier_butterfly;

}  // namespace

TEST_CASE("polynomials: Legendre's") {
  for (const std::vector<double>& nodes :
       {nodes_between(-1, 1, 200), nodes_between(0.2, 0.5, 200), nodes_at_the_ends(200)}) {
    const dense exact = jacobi_matrix(nodes, 2001, 0, 0);
    for (const double tolerance : {1e-4, 1e-10})
      check_fast(st::legendre(nodes, 2001, st::tolerance(tolerance), by_butterfly), exact, tolerance);
  }
  const std::vector<double> nodes = nodes_between(-1, 1, 300);
  check_laws(st::legendre(nodes, 1500, st::threads(2)));
  const std::vector<float> rounded(nodes.begin(), nodes.end());
  check_fast(st::legendre(rounded, 1500, by_butterfly), jacobi_matrix({rounded.begin(), rounded.end()}, 1500, 0, 0),
             1e-3);
}

TEST_CASE("polynomials: Jacobi's") {
  const std::array<std::array<double, 2>, 8> parameters{
      {{-0.5, -0.5}, {-0.5, 0.3}, {-0.9, -0.1}, {1, 1}, {0.6, -0.99}, {2, 0}, {3.5, 7.2}, {30, 30}}};
  for (const auto& [alpha, beta] : parameters) {
    for (const std::vector<double>& nodes :
         {nodes_between(-1, 1, 100), nodes_between(-0.6, 0.5, 100), nodes_at_the_ends(100)}) {
      CAPTURE(alpha, beta, nodes[0], nodes[1]);
      check_fast(st::jacobi(nodes, 700, alpha, beta, st::tolerance(1e-9), by_butterfly),
                 jacobi_matrix(nodes, 700, alpha, beta), 1e-9);
    }
  }
  check_laws(st::jacobi(nodes_at_the_ends(300), 600, 2.5, 1));
}

TEST_CASE("polynomials: few nodes or degrees, and bad input") {
  const std::vector<double> nodes = nodes_between(-1, 1, 40);
  for (const std::size_t count : {1U, 2U, 3U, 50U}) {
    const dense exact = jacobi_matrix(nodes, count, 1.7, -0.4);
    check_promises(st::jacobi(nodes, count, 1.7, -0.4, st::tolerance(1e-14)), exact, 1e-14);
    check_fast(st::jacobi(nodes, count, 1.7, -0.4, by_butterfly), exact, 1e-6);
  }
  CHECK(st::legendre(nodes, 0).cols() == 0);
  CHECK(st::legendre(std::vector<double>(), 4).rows() == 0);
  check_throws<st::input_error>([] { st::legendre(std::vector{0.0, 1.5}, 4); }, {"nodes[1]", "1.5"});
  check_throws<st::input_error>([&] { st::legendre(nodes, -1); }, {"count", "-1"});
  check_throws<st::input_error>([&] { st::jacobi(nodes, 4, 0, -1); }, {"beta", "-1"});
  check_throws<st::input_error>([&] { st::jacobi(nodes, 5000, 300, 0); }, {"overflows"});
  check_throws<st::memory_error>([&] { st::legendre(nodes, 100000, st::memory_limit(1e6)); }, {"polynomial"});
}

}  // namespace test
