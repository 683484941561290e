#include <boost/math/special_functions/hankel.hpp>

#include "tests/support/reference.hpp"

namespace test::cones {

inline constexpr auto helmholtz = st::zero_on_diagonal(st::cis2pi(r) / r);
inline const exact_kernel exact_helmholtz = of_distance([](double t) { return t == 0 ? 0 : cis2pi(t) / t; });

complex exact_hankel(int order, double t) { return t == 0 ? 0 : boost::math::cyl_hankel_1(order, 2 * pi * t); }

void check_is_deep(const st::report& report) {
  INFO(report);
  CHECK(report.engine == "butterfly");
  CHECK(report.method == "ifgf");
  CHECK(report.levels >= 8);
  CHECK(report.direct_share < 0.3);
  CHECK(report.attempts == 1);
  CHECK(report.proved);
}

bool is_fitted(const st::report& report) { return report.figures.is_fitted; }
bool is_fitted_in_float(const st::report& report) { return report.figures.is_in_float; }

TEST_CASE("ifgf: Helmholtz's kernel in space", "[hot]") {
  const cloud points = curve(16000, 3, 12);
  for (const double tolerance : {1e-2, 1e-5}) {
    const subject op = st::plan<3>(helmholtz, points, points, st::method::ifgf, st::tolerance(tolerance));
    check_is_deep(op.report);
    CHECK(is_fitted(op.report));
    CHECK(is_fitted_in_float(op.report) == (tolerance > 1e-3));
    check_on_lines(op, exact_helmholtz, points, points, tolerance, 3);
    if (tolerance > 1e-3) check_laws(op, 1e-5);
  }
}

TEST_CASE("ifgf: Hankel's function between two curves") {
  // Higher orders need more points before a box's nodes are fewer than the targets that it serves.
  for (const auto& [tolerance, count] : {std::pair(1e-3, 1500U), {1e-10, 7000U}}) {
    const cloud targets = curve(count, 2, 60);
    const cloud sources = curve(count + 1000, 2, 50, 2);
    const subject op = st::plan<2>(st::zero_on_diagonal(st::hankel1(0, 2 * pi * r)), targets, sources, st::method::ifgf,
                                   st::tolerance(tolerance));
    check_is_deep(op.report);
    if (tolerance > 1e-5) CHECK(is_fitted(op.report));
    check_on_lines(op, of_distance([](double t) { return exact_hankel(0, t); }), targets, sources, tolerance, 2);
    if (tolerance < 1e-5) check_laws(op, 1e-11);
  }
}

TEST_CASE("ifgf: sets that lie apart, near or far") {
  const cloud sources = curve(9000, 2, 400);
  for (const double shift : {450.0, 1e5}) {
    CAPTURE(shift);
    const cloud targets = curve(8000, 2, 400, 2) + shift;
    const auto check = [&](const subject& op, const auto& exact) {
      INFO(op.report);
      CHECK(op.report.method == "ifgf");
      CHECK(op.report.direct_share < 0.01);
      check_on_lines(op, of_distance(exact), targets, sources, 1e-6, 2);
    };
    check(st::plan<2>(st::hankel1(0, 2 * pi * r), targets, sources, st::method::ifgf),
          [](double t) { return exact_hankel(0, t); });
    check(st::plan<2>(st::cis2pi(r) / r, targets, sources, st::method::ifgf), [](double t) { return cis2pi(t) / t; });
    check(st::plan<2>(st::cos(2 * pi * r) / r, targets, sources, st::method::ifgf),
          [](double t) { return complex(cis2pi(t).real() / t); });
  }
}

TEST_CASE("ifgf: a wave is fitted in r only where it has that form", "[hot]") {
  const cloud points = curve(2500, 2, 40);
  const auto check = [&](const auto& kernel, const auto& exact) {
    const subject op = st::plan<2>(st::zero_on_diagonal(kernel), points, points, st::method::ifgf, st::tolerance(1e-4));
    check_is_deep(op.report);
    check_on_lines(op, of_distance([&](double t) { return t == 0 ? 0 : exact(t); }), points, points, 1e-4, 2);
    return is_fitted(op.report);
  };
  CHECK(check(st::cis2pi(0.2 - r) * (complex(0, 1) + 1 / r) / st::sqrt(r),
              [](double t) { return cis2pi(0.2 - t) * complex(1 / t, 1) / std::sqrt(t); }));
  CHECK_FALSE(check(st::cis2pi(r + r * r / 200) / r, [](double t) { return cis2pi(t + t * t / 200) / t; }));
}

TEST_CASE("ifgf: a fit in float keeps the phase of a long way, and values beyond float's range", "[hot]") {
  // Two groups of points, a million wavelengths apart and far from zero.
  const cloud sources = curve(6000, 2, 40) + 1e5;
  cloud targets = curve(5000, 2, 40, 2) + 1e5;
  for (std::size_t i = 0; i < targets.shape(0); i += 2) targets(i, 0) += 1e6;
  const auto op = st::plan<2>(st::cis2pi(r) * 1e-60, targets, sources, st::method::ifgf, st::tolerance(1e-2));
  CHECK(is_fitted_in_float(op.report()));
  check_on_lines(op, of_distance([](double t) { return cis2pi(t) * 1e-60; }), targets, sources, 1e-2, 3);

  const xt::xtensor<complex, 1> f = xt::cos(xt::arange<double>(6000));
  const xt::xtensor<complex, 1> u = op(f);
  const xt::xtensor<complex, 1> back = op.adjoint()(u);
  for (const double scale : {0x1p-400, 0x1p400}) {
    CHECK((op(xt::eval(scale * f)) == scale * u));
    CHECK((op.adjoint()(xt::eval(scale * u)) == scale * back));
  }
}

TEST_CASE("ifgf: a fit does not hide a narrow ring that lies within a leaf's neighbours") {
  // On an even line every point has others on the ring, which is too narrow for any sample to meet.
  cloud points = xt::zeros<double>({8193, 2});
  for (std::size_t i = 0; i < points.shape(0); ++i) points(i, 0) = static_cast<double>(i) / 64;
  const auto ring = st::exp(-(r - 0.75) * (r - 0.75) * 1e12);
  const subject op = st::plan<2>(st::cis2pi(r) * (1 + ring), points, points, st::method::ifgf, st::tolerance(1e-2));
  check_is_deep(op.report);
  CHECK(is_fitted(op.report));
  check_on_lines(op, of_distance([](double t) { return cis2pi(t) * (t == 0.75 ? 2.0 : 1.0); }), points, points, 1e-2,
                 8);
}

TEST_CASE("ifgf: normal derivatives on either side") {
  const cloud points = curve(2500, 2, 40);
  const auto normal = [](const exact_point& at) { return std::array{std::cos(at[0]), std::sin(at[0])}; };
  cloud normals = points;
  for (std::size_t i = 0; i < points.shape(0); ++i) {
    for (std::size_t d = 0; d < 2; ++d) normals(i, d) = static_cast<double>(normal({points(i, 0)})[d]);
  }
  const auto exact_at_first = [&](const exact_point& a, const exact_point& b) {
    const double t = distance(a, b);
    const auto along = static_cast<double>(normal(a)[0] * (a[0] - b[0]) + normal(a)[1] * (a[1] - b[1]));
    return t == 0 ? 0 : -2 * pi * exact_hankel(1, t) * along / t;
  };
  const auto green = st::zero_on_diagonal(st::hankel1(0, 2 * pi * r));
  const auto carriers = st::with_data<2>(points, normals);

  const subject at_targets = st::plan<2>(st::dot(st::grad_x(green), st::x_data), carriers, points, st::method::ifgf);
  check_is_deep(at_targets.report);
  check_on_lines(at_targets, exact_at_first, points, points, 1e-6, 2);
  check_laws(at_targets, 1e-11);
  const subject at_sources = st::plan<2>(st::dot(st::grad_y(green), st::y_data), points, carriers, st::method::ifgf);
  check_is_deep(at_sources.report);
  check_on_lines(
      at_sources, [&](const auto& a, const auto& b) { return exact_at_first(b, a); }, points, points, 1e-6, 2);
}

TEST_CASE("ifgf: a phase and an amplitude that vary in space, in float") {
  const auto single = converted<float>(curve(5000, 2, 20));
  const cloud points = converted<double>(single);
  const auto kernel =
      st::cis2pi(r * (1 + 0.1 * st::cos((x[0_c] + y[1_c]) / 20))) / (1 + r + st::cos(x[1_c] * y[0_c] / 900));
  const subject op = st::plan<2>(kernel, single, single, st::method::ifgf);
  check_is_deep(op.report);
  check_on_lines(
      op,
      [](const exact_point& a, const exact_point& b) {
        const double t = distance(a, b);
        return cis2pi(t * (1 + 0.1L * std::cos((a[0] + b[1]) / 20))) /
               static_cast<double>(1 + t + std::cos(a[1] * b[0] / 900));
      },
      points, points, 1e-3, 3);
}

TEST_CASE("ifgf: a large plan is checked on a few columns, and still finds one infinite entry") {
  cloud targets = curve(40000, 2, 100);
  cloud sources = curve(41000, 2, 90, 2);
  sources(0, 1) = -1;  // both curves start at the origin
  const auto plan = [&](const auto& kernel) {
    return st::plan<2>(kernel, targets, sources, st::method::ifgf, st::tolerance(1e-3));
  };
  const subject op = plan(helmholtz);
  check_is_deep(op.report);
  const double error = check_on_lines(op, exact_helmholtz, targets, sources, 1e-3, 2);
  CHECK(op.report.measured_error.value_or(0) > error / 10);

  std::copy_n(&targets(123, 0), 2, &sources(4567, 0));
  check_throws<st::input_error>([&] { plan(st::cis2pi(r) / r); }, {"targets[123]", "sources[4567]"});

  targets(123, 0) = std::round(targets(123, 0));
  sources(4567, 0) = targets(123, 0) + 0x1p-20;
  check_throws<st::input_error>([&] { plan(st::cis2pi(r) / (r - 0x1p-20)); }, {"targets[123]", "sources[4567]"});
}

TEST_CASE("ifgf: it is the butterfly engine's method for such waves, and the planner's for many wavelengths") {
  const auto report_for = [](double size, auto option) {
    const cloud points = curve(12000, 2, size);
    return st::plan<2>(st::zero_on_diagonal(st::hankel1(0, 2 * pi * r)), points, points, st::tolerance(1e-3), option)
        .report();
  };
  CHECK(report_for(100, st::engine::butterfly).method == "ifgf");
  CHECK(report_for(1000, st::applications(1)).method == "ifgf");
  CHECK(report_for(1, st::applications(100)).engine == "hmatrix");
}

TEST_CASE("an H-matrix cuts a wave into blocks of low rank, and still finds a narrow ring in its amplitude") {
  const cloud points = curve(5000, 2, 60);
  for (const double height : {0.0, 1.0}) {
    const auto ring = st::exp(-(r - 25) * (r - 25) / 1e-3);
    const subject op = st::plan<2>(st::cis2pi(r) * ((1 + height * ring) / (1 + r)), points, points, st::engine::hmatrix,
                                   st::admissible::distance);
    INFO(op.report);
    CHECK(op.report.attempts == 1);
    CHECK(op.report.direct_share < 0.3);
    const auto exact = [=](double t) {
      return cis2pi(t) * (1 + height * std::exp(-(t - 25) * (t - 25) / 1e-3)) / (1 + t);
    };
    check_on_lines(op, of_distance(exact), points, points, 1e-6, 8);
  }
}

}  // namespace test::cones
