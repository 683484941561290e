#include "tests/support/reference.hpp"

namespace test {
namespace {

using pair_function = std::function<complex(double, double, double, double)>;

/// Compares a formula in two dimensions with a function of (x0, x1, y0, y1), on numbers and on batches.
void check_formula(const auto& formula, const pair_function& expected) {
  const cloud targets = cube(19, 2, 0.1, 1);
  const cloud sources = cube(11, 2, 1.2, 2, 2);
  const dense exact(
      19, 11, [&](auto i, auto j) { return expected(targets(i, 0), targets(i, 1), sources(j, 0), sources(j, 1)); });
  const complex one = formula(std::array{targets(5, 0), targets(5, 1)}, std::array{sources(3, 0), sources(3, 1)});
  CHECK(std::abs(one - exact.at(5, 3)) <= 1e-14 * exact.largest());
  CHECK(entry_error(st::plan<2>(formula, targets, sources, st::engine::direct, st::tolerance(1e-13)), exact, 19) <=
        1e-14);
}

template <std::size_t TargetDim, std::size_t SourceDim = TargetDim>
auto terms(const auto& formula) {
  return st::detail::terms_of(st::detail::lower<st::detail::space<double, TargetDim, SourceDim>>(formula.root));
}

template <std::size_t TargetDim, std::size_t SourceDim = TargetDim>
auto only_term(const auto& formula) {
  const auto all = terms<TargetDim, SourceDim>(formula);
  static_assert(decltype(boost::hana::length(all))::value == 1);
  return all[0_c];
}

}  // namespace

TEST_CASE("formulas: arithmetic and vectors") {
  const complex c(0.5, -2);
  check_formula((c * x[0_c] - y[1_c] / 3) / (2 + x[1_c] * y[0_c] * c) + -x[0_c] / y[0_c],
                [&](double a, double b, double p, double q) { return (c * a - q / 3) / (2.0 + b * p * c) - a / p; });
  check_formula(
      st::norm(x - y) * st::squared_norm(x + y) + st::dot(2 * x - 1, (y - std::array{1.0, 2.0}) / 4) * (x - y)[1_c],
      [](double a, double b, double p, double q) {
        return std::hypot(a - p, b - q) * std::norm(complex(a + p, b + q)) +
               ((2 * a - 1) * (p - 1) + (2 * b - 1) * (q - 2)) / 4 * (b - q);
      });
}

TEST_CASE("formulas: functions of real and complex arguments") {
  const auto all_of = [](const auto& t) {
    using std::abs, std::cos, std::exp, std::log, std::pow, std::sin, std::sqrt;
    return exp(t) + 2.0 * log(t) + 3.0 * sqrt(t) + 4.0 * sin(t) + 5.0 * cos(t) + abs(-t) + pow(t, 1.7) + pow(-t, -3) +
           pow(t, 2.5) + 1.0 / sqrt(t);
  };
  check_formula(all_of(x[0_c] * y[1_c]), [&](double a, double, double, double q) { return all_of(a * q); });
  const complex c(0.6, 0.8);
  check_formula(all_of(c * x[0_c] * y[1_c]) + st::cis2pi(c * x[1_c] * y[0_c]),
                [&](double a, double b, double p, double q) {
                  return all_of(c * a * q) + std::exp(complex(0, 2 * pi) * c * b * p);
                });
}

TEST_CASE("formulas: named kernels") {
  check_formula(st::fourier(-3.0) + st::laplace() + st::bessel_k_half(), [](double a, double b, double p, double q) {
    const double t = a * p + b * q;
    return cis2pi(-t / 3) + std::exp(-t) + std::cyl_bessel_k(0.5, t);
  });
}

TEST_CASE("formulas: the user's code is a node like any other") {
  const auto real = st::custom([](st::point<double, 2> a, st::point<double, 2> b) { return std::erf(a[0] * b[1]); });
  const auto with_state =
      st::custom([shift = std::vector{0.25}](auto a, auto b) { return complex(a[1], b[0] + shift[0]); });
  const auto vectorised = st::custom_simd([](auto a, auto b) { return a[0] / (b[0] + b[1]); });
  check_formula(st::exp(real) * with_state - vectorised, [](double a, double b, double p, double q) {
    return std::exp(std::erf(a * q)) * complex(b, p + 0.25) - a / (p + q);
  });
}

TEST_CASE("formulas: factors are sorted by their types") {
  using st::detail::is_present, st::detail::structure_of;
  using chirp = decltype(only_term<2>(st::exp(x[0_c]) * st::cis2pi(st::squared_norm(x - y)) / st::norm(y)));
  STATIC_REQUIRE(chirp::has_fourier_phase);
  STATIC_REQUIRE(!chirp::has_smooth);
  STATIC_REQUIRE(is_present<decltype(chirp::target_scale)>);
  STATIC_REQUIRE(is_present<decltype(chirp::source_scale)>);

  using damped = decltype(only_term<2, 1>(st::cis2pi(x[0_c] * y) * st::exp(-x[1_c] * y)));
  STATIC_REQUIRE(structure_of<decltype(damped::phase)>.target_axes == 1);
  STATIC_REQUIRE(structure_of<decltype(damped::smooth)>.target_axes == 2);
  STATIC_REQUIRE(structure_of<decltype(damped::smooth)>.of_products);

  using helmholtz = decltype(only_term<3>(st::zero_on_diagonal(st::cis2pi(st::norm(x - y)) / st::norm(x - y))));
  STATIC_REQUIRE(helmholtz::has_phase);
  STATIC_REQUIRE(!helmholtz::has_fourier_phase);
  STATIC_REQUIRE(!structure_of<decltype(helmholtz::smooth)>.of_products);

  const auto r = st::norm(x - y);
  STATIC_REQUIRE(!decltype(only_term<2>((1 + r) * st::exp(-r) + 1 / r))::has_phase);
  using expanded = decltype(terms<1>((st::fourier() + st::fourier(2)) * (st::laplace() - st::fourier(3))));
  STATIC_REQUIRE(decltype(boost::hana::length(std::declval<expanded>()))::value == 4);
}

}  // namespace test
