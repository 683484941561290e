#include "tests/support/reference.hpp"

namespace test {
namespace {

const exact_kernel exact_log = of_distance([](double t) { return t == 0 ? 0 : std::log(t); });

/// Checks that the FMM has several levels, and that the promises hold.
void check_fmm(const subject& op, const exact_kernel& exact, const cloud& targets, const cloud& sources,
               double tolerance) {
  CAPTURE(op.report);
  CHECK(op.report.method == "fmm");
  CHECK(op.report.levels >= 2 * static_cast<int>(targets.shape(1)));
  CHECK(op.report.direct_share < 0.5);
  CHECK(op.report.proved);
  CHECK(op.report.estimated_error <= tolerance);
  check_on_lines(op, exact, targets, sources, tolerance);
}

template <std::size_t Dim>
subject plan_fmm(const auto& kernel, const cloud& targets, const cloud& sources, double tolerance) {
  return st::plan<Dim>(kernel, targets, sources, st::method::fmm, st::tolerance(tolerance), st::applications(1000));
}

}  // namespace

TEST_CASE("fmm: 1 / r in a volume, on a surface and in crowds") {
  for (const auto& [points, tolerance] : {std::pair(cube(12000, 3, 0, 1), 1e-3),
                                          {cube(20000, 3, -5, 9), 1e-6},
                                          {sphere(20000, 2), 1e-8},
                                          {cluster_with_strays(16000, 3, 1), 1e-4},
                                          {on_all_scales(30000, 3, 2), 1e-4}}) {
    const subject op = plan_fmm<3>(st::zero_on_diagonal(1 / r), points, points, tolerance);
    CAPTURE(op.report);
    CHECK(op.report.attempts == 1);
    CHECK(op.report.figures.is_fitted);
    check_fmm(op, exact_coulomb, points, points, tolerance);
  }
}

TEST_CASE("fmm: every tolerance in one and two dimensions") {
  const cloud square = cube(9000, 2, 0, 1);
  const cloud others = cube(7000, 2, 0.4, 1.9, 2);
  const cloud line = cube(9000, 1, 1e6, 1e6 + 3);
  for (const double tolerance : {1e-2, 1e-6, 1e-9, 1e-11}) {
    check_fmm(plan_fmm<2>(st::exp(-r), square, others, tolerance), exact_decay, square, others, tolerance);
    check_fmm(plan_fmm<2>(st::zero_on_diagonal(st::log(r)), square, square, tolerance), exact_log, square, square,
              tolerance);
    check_fmm(plan_fmm<1>(st::exp(-r), line, line, tolerance), exact_decay, line, line, tolerance);
  }
}

TEST_CASE("fmm: the laws, and fits with and without a logarithm", "[hot]") {
  const cloud square = cube(3000, 2, 0, 1);
  check_fmm(plan_fmm<2>(st::zero_on_diagonal(st::log(r)), square, square, 1e-7), exact_log, square, square, 1e-7);
  const cloud volume = cube(7000, 3, 0, 1);
  const subject coulomb = plan_fmm<3>(st::zero_on_diagonal(1 / r), volume, volume, 1e-3);
  check_fmm(coulomb, exact_coulomb, volume, volume, 1e-3);
  check_laws(coulomb);
}

TEST_CASE("fmm: kernels that are complex, not symmetric, costly or of short range") {
  const cloud targets = cube(9000, 2, 0, 1);
  const cloud sources = cube(8000, 2, -0.2, 0.99, 2);
  const subject cauchy = plan_fmm<2>(1 / (x[0_c] - y[0_c] + complex(0, 1) * (x[1_c] - y[1_c])), targets, sources, 1e-8);
  check_fmm(
      cauchy, [](const auto& a, const auto& b) { return 1.0 / complex(std::complex(a[0] - b[0], a[1] - b[1])); },
      targets, sources, 1e-8);
  check_laws(cauchy);

  const subject hankel = plan_fmm<2>(st::zero_on_diagonal(st::hankel1(0, 3 * r)), targets, targets, 1e-7);
  CHECK(hankel.report.figures.is_fitted);
  check_fmm(hankel, of_distance([](double t) {
              return t == 0 ? 0 : complex(std::cyl_bessel_j(0, 3 * t), std::cyl_neumann(0, 3 * t));
            }),
            targets, targets, 1e-7);
  check_laws(hankel);

  const subject narrow = plan_fmm<2>(st::exp(-60 * r), targets, sources, 1e-6);
  check_fmm(narrow, of_distance([](double t) { return std::exp(-60 * t); }), targets, sources, 1e-6);
}

TEST_CASE("fmm: points on the sides of the boxes, far from zero, and in float") {
  const cloud lattice = listed(st::grid<3>{{1e5, -3, 0}, {1, 1, 1}, {33, 33, 17}});
  check_fmm(plan_fmm<3>(st::zero_on_diagonal(1 / r), lattice, lattice, 1e-5), exact_coulomb, lattice, lattice, 1e-5);
  const auto single = converted<float>(cube(9000, 2, 0, 1));
  check_fmm(st::plan<2>(st::exp(-r), single, single, st::method::fmm, st::tolerance(1e-4)), exact_decay,
            converted<double>(single), converted<double>(single), 1e-4);
}

TEST_CASE("fmm: the planner takes it for one sum over a surface") {
  const cloud points = sphere(30000, 1);
  CHECK(st::plan<3>(st::zero_on_diagonal(1 / r), points, points, st::applications(1)).report().method == "fmm");
}

TEST_CASE("fmm: a narrow ring is not missed, however the method is chosen") {
  const cloud points = cube(9000, 2, 0, 1);
  const subject op = st::plan<2>(st::exp(-r) + 1e-2 * st::exp(-1e6 * (r - 0.004) * (r - 0.004)), points, points);
  check_on_lines(op,
                 of_distance([](double t) { return std::exp(-t) + 1e-2 * std::exp(-1e6 * (t - 0.004) * (t - 0.004)); }),
                 points, points, 1e-6);
}

TEST_CASE("fmm: the worst entry of kernels that are smooth everywhere, whose errors peak inside the boxes") {
  const cloud points = cube(16000, 3, 0, 1);
  for (const double length : {0.21, 0.3, 0.44}) {
    const subject op = plan_fmm<3>(st::gaussian(length), points, points, 1e-5);
    CHECK(op.report.method == "fmm");
    check_on_lines(op, of_distance([&](double t) { return std::exp(-t * t / (2 * length * length)); }), points, points,
                   1e-5);
  }
}

TEST_CASE("fmm: a Gaussian in four dimensions") {
  const cloud points = cube(30000, 4, 0, 1);
  const subject op = st::plan<4>(st::gaussian(0.5), points, points, st::method::fmm, st::tolerance(1e-3));
  CHECK(op.report.method == "fmm");
  CHECK(op.report.direct_share == 0);
  check_on_lines(op, of_distance([](double t) { return std::exp(-2 * t * t); }), points, points, 1e-3);
}

TEST_CASE("fmm: bad input is named, the limit holds, and a rule asks for the H2-matrix") {
  const cloud targets = cube(20000, 2, 0, 1);
  cloud sources = cube(20000, 2, 0, 1, 2);
  xt::view(sources, xt::range(0, 2)) += 1e-3;
  xt::row(sources, 777) = xt::row(targets, 4321);
  check_throws<st::input_error>([&] { plan_fmm<2>(1 / r, targets, sources, 1e-6); },
                                {"targets[4321]", "sources[777]", "zero_on_diagonal"});
  const auto plan = [&](auto option) { return st::plan<2>(st::exp(-r), targets, targets, st::method::fmm, option); };
  check_throws<st::memory_error>([&] { plan(st::memory_limit(6e5)); }, {"600000"});
  CHECK(st::plan<2>(st::exp(-r), targets, targets, st::engine::hmatrix, st::admissible::distance).report().method ==
        "h2_matrix");
  const st::report verified = plan(st::verify).report();
  CHECK(verified.measured_error.value() <= 1e-6);
  CHECK(verified.attempts == 1);

  values f = random_values(20000);
  const subject three = plan(st::threads(3));
  CHECK(relative_error(three.times(f), subject(plan(st::threads(1))).times(f)) < 1e-13);
  f[5] = std::nan("");
  CHECK(std::ranges::all_of(three.times(f), [](complex value) { return std::isnan(value.real()); }));
}

}  // namespace test
