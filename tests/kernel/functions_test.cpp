#include <boost/math/special_functions/bessel.hpp>
#include <cmath>
#include <swallowtail/core/kernel/kernel_graph.hpp>

#include "tests/support/reference.hpp"

namespace test {
namespace {

namespace core = st::detail;

/// The formula's entries at t = x - y, from the direct engine, and its enclosures, against a function of t.
void check_entries(const subject& op, const core::formula_source& source, const cloud& ts,
                   const std::function<complex(long double)>& exact) {
  const values u = op.times({1});
  const core::kernel_graph graph(source);
  const core::kernel_pointer matrix = graph.matrix_of(graph.root());
  for (std::size_t i = 0; i < u.size(); ++i) {
    const double t = ts(i, 0);
    const complex value = exact(t);
    CAPTURE(t);
    CHECK(std::abs(u[i] - value) <= 2e-14 * std::max(std::abs(value), 0.1));
    for (const double width : {1e-6, 0.03, 0.8}) {
      core::region targets{1};
      targets.axes[0] = {t - width / 3, t + width};
      const core::block_bounds bounds = *matrix->enclose(targets, core::region::around({0}, 1), {});
      const double slack = 1e-14 * std::abs(value);
      CHECK((bounds.re.lower <= value.real() + slack && value.real() - slack <= bounds.re.upper));
      CHECK((bounds.im.lower <= value.imag() + slack && value.imag() - slack <= bounds.im.upper));
    }
  }
}

void check_function(const auto& formula, double lower, double upper, const std::function<complex(long double)>& exact) {
  INFO("on [" << lower << ", " << upper << "]");
  const cloud ts = cube(60, 1, lower, upper);
  check_entries(st::plan<1>(formula, ts, cloud{{0.0}}, st::engine::direct),
                core::source_of<core::space<double, 1, 1>>(formula.root), ts, exact);
}

constexpr auto t = x - y;

TEST_CASE("the elementary functions have the right values and enclosures", "[hot]") {
  const auto sum = st::tanh(t) + 2 * st::atan(t) + 3 * st::erf(t) + 5 * st::erfc(t - 1) + st::expm1(t / 4) + 20;
  check_function(sum, -6, 6, [](long double s) {
    return static_cast<double>(std::tanh(s) + 2 * std::atan(s) + 3 * std::erf(s) + 5 * std::erfc(s - 1) +
                               std::expm1(s / 4) + 20);
  });
  check_function(st::log1p(t) + st::lgamma(t) + st::pow(t, t / 8), 0.01, 21, [](long double s) {
    return static_cast<double>(std::log1p(s) + std::lgamma(s) + std::pow(s, s / 8));
  });
  check_function(st::atan2(t, 1 - t * t) + st::sinc(t), -5, 5, [](long double s) {
    const long double angle = std::numbers::pi_v<long double> * s;
    return static_cast<double>(std::atan2(s, 1 - s * s) + std::sin(angle) / angle);
  });
  check_function(st::conj(st::cis2pi(t)) + 3 * st::real(st::cis2pi(t)) + st::imag(st::cis2pi(t)), -1, 1,
                 [](long double s) { return std::conj(cis2pi(s)) + 3 * cis2pi(s).real() + cis2pi(s).imag(); });
}

TEST_CASE("choices take one branch, and ignore a NaN in the other", "[hot]") {
  check_function(
      st::where(t > 0, st::sqrt(t), st::max(t, -1)) + st::where(1 <= t, 2, st::min(t * t, 3)), -3, 3,
      [](long double s) {
        return static_cast<double>((s > 0 ? std::sqrt(s) : std::max(s, -1.0L)) + (1 <= s ? 2 : std::min(s * s, 3.0L)));
      });
}

TEST_CASE("Bessel functions and covariances have the right values and enclosures", "[hot]") {
  namespace bm = boost::math;
  for (const double nu : {0.0, 1.0, 2.5, 7.3}) {
    CAPTURE(nu);
    check_function(st::hankel1(nu, t), 0.2, 40, [&](long double s) {
      return complex(static_cast<double>(bm::cyl_bessel_j(nu, s)), static_cast<double>(bm::cyl_neumann(nu, s)));
    });
    check_function(st::bessel_j(nu, t) + st::bessel_y(nu, t) / 2 + st::bessel_k(nu, t) / 4, 0.2, 40,
                   [&](long double s) {
                     return static_cast<double>(bm::cyl_bessel_j(nu, s) + bm::cyl_neumann(nu, s) / 2 +
                                                bm::cyl_bessel_k(nu, s) / 4);
                   });
    check_function(st::matern(nu + 0.5, 2) + st::gaussian(3), -9, 9, [&](long double s) {
      const long double order = nu + 0.5;
      const long double z = std::sqrt(2 * order) * std::abs(s) / 2;
      return static_cast<double>(2 * std::pow(z / 2, order) * bm::cyl_bessel_k(order, z) / std::tgamma(order) +
                                 std::exp(-s * s / 18));
    });
  }
}

TEST_CASE("pairwise gives a kernel's values for pairs, with a length for each axis") {
  const cloud a = cube(300, 2, 0, 1);
  cloud b = cube(300, 2, 0, 1, 2);
  const std::array lengths{0.5, 2.0};
  const auto numbers = st::pairwise<2>(st::matern(0.5, lengths), a, b);
  const auto vectors = st::pairwise<2>(st::grad_x(st::gaussian(lengths)), a, b);
  for (std::size_t i = 0; i < 300; ++i) {
    const double distance = std::hypot((a(i, 0) - b(i, 0)) / 0.5, (a(i, 1) - b(i, 1)) / 2);
    CHECK(std::abs(numbers(i) - std::exp(-distance)) < 1e-14);
    CHECK(std::abs(vectors(i, 1) + (a(i, 1) - b(i, 1)) / 4 * std::exp(-distance * distance / 2)) < 1e-14);
  }
  b = cube(299, 2, 0, 1);
  CHECK_THROWS_AS(st::pairwise<2>(st::matern(0.5, lengths), a, b), st::input_error);
  CHECK_THROWS_AS(st::gaussian(std::array{1.0, 0.0}), st::input_error);
}

TEST_CASE("a function outside its domain is an input error") {
  const cloud points = cube(50, 1, 0, 3);
  const values f(50, 1);
  CHECK_THROWS_AS(st::plan<1>(st::log1p(t), points, points)(f), st::input_error);
  CHECK_THROWS_AS(st::plan<1>(st::bessel_k(1, t), points, points)(f), st::input_error);
  CHECK_THROWS_AS(st::plan<1>(st::max(st::sqrt(t), 0), points, points)(f), st::input_error);
  CHECK_THROWS_AS(st::bessel_j(101, t), st::input_error);
  CHECK_THROWS_AS(st::matern(0, 1), st::input_error);
  CHECK_THROWS_AS(st::gaussian(-1), st::input_error);
}

}  // namespace
}  // namespace test
