#include "tests/support/awkward_inputs.hpp"

namespace test {
namespace {

void check_hadamard(const subject& op, const std::string& inner, const dense& exact, double tolerance) {
  CAPTURE(op.report);
  CHECK(op.report.engine == "hadamard");
  CHECK(op.report.attempts == 1);
  CHECK(op.report.direct_share < 0.5);
  CHECK(op.report.method == inner);
  check_promises(op, exact, tolerance);
}

double product_of(const exact_point& a, const exact_point& b) { return static_cast<double>(dot(a, b)); }

}  // namespace

TEST_CASE("hadamard: factors that read the same coordinates") {
  const cloud targets = cube(2000, 1, 1e-3, 1);
  const cloud sources = cube(2000, 1, 0.01, 30, 2);
  const auto kernel = st::fourier(0.05) * st::bessel_k_half();
  const dense exact(
      [](const auto& a, const auto& b) {
        return cis2pi(20 * dot(a, b)) * std::sqrt(pi / 2 / product_of(a, b)) * std::exp(-product_of(a, b));
      },
      targets, sources);
  for (const double tolerance : {1e-3, 1e-6, 1e-10}) {
    check_hadamard(st::plan<1>(kernel, targets, sources, st::engine::butterfly, st::tolerance(tolerance)),
                   "fourier_butterfly", exact, tolerance);
#if SWALLOWTAIL_WITH_FFTW
    check_hadamard(st::plan<1>(kernel, targets, sources, st::engine::gridding, st::tolerance(tolerance)), "nufft",
                   exact, tolerance);
#endif
  }
}

TEST_CASE("hadamard: many factors, a sum of products, and float") {
  const auto targets = converted<float>(curve(1500, 2, 1));
  const auto sources = converted<float>(curve(1500, 2, 1, 2));
  const auto kernel = st::fourier(0.1) * st::exp(-st::squared_norm(x - y)) * st::cis2pi(3 * x[0_c] * y[1_c]) /
                          (2 + st::dot(x, y)) * y[0_c] +
                      st::fourier(-0.2) * st::laplace();
  const dense exact(
      [](const auto& a, const auto& b) {
        return cis2pi(10 * dot(a, b) + 3 * a[0] * b[1]) * std::exp(-std::pow(distance(a, b), 2)) /
                   (2 + product_of(a, b)) * static_cast<double>(b[0]) +
               cis2pi(-5 * dot(a, b)) * std::exp(-product_of(a, b));
      },
      targets, sources);
  const subject op = st::plan<2>(kernel, targets, sources, st::engine::butterfly, st::tolerance(1e-4));
  CHECK(op.report.engine == "sum");
  CHECK(op.report.method == "fourier_butterfly");
  CHECK(op.report.figures.separated_blocks > 0);
  CHECK(op.report.direct_share == 0);
  check_promises(op, exact, 1e-4);
}

TEST_CASE("hadamard: a smooth factor that is singular on the diagonal") {
  const cloud points = cube(2500, 1, 0, 1);
  const dense exact([](const auto& a, const auto& b) { return a == b ? 0 : cis2pi(100 * dot(a, b)) / distance(a, b); },
                    points, points);
  const subject op =
      st::plan<1>(st::zero_on_diagonal(st::fourier(0.01) / st::abs(x - y)), points, points, st::engine::butterfly);
  check_hadamard(op, "fourier_butterfly", exact, 1e-6);
  check_laws(op);
}

TEST_CASE("hadamard: awkward inputs") {
  check_awkward_inputs(
      {"hadamard",
       [](const cloud& targets, const cloud& sources, double unit, const limits& given) {
         return plan_within(st::fourier(0.1) / (1 + st::squared_norm(x / unit - y * unit) / 50), targets, sources,
                            given, st::engine::butterfly);
       },
       [](double unit) -> exact_kernel {
         return [unit](const auto& a, const auto& b) {
           return exact_fourier(0.1)(a, b) /
                  static_cast<double>(
                      1 + std::norm(std::complex(a[0] / unit - b[0] * unit, a[1] / unit - b[1] * unit)) / 50);
         };
       }});
}

}  // namespace test
