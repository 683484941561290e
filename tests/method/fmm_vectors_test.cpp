#include "tests/support/reference.hpp"

namespace test::fmm_vectors {

TEST_CASE("fmm: a potential and its gradient have a fit, and cost far less than four potentials") {
  const cloud points = sphere(12000, 1);
  const auto potential = st::zero_on_diagonal(1 / r);
  const auto plan = [&](const auto& kernel) {
    return st::plan<3>(kernel, points, points, st::method::fmm, st::tolerance(1e-4), st::applications(1)).report();
  };
  const st::report scalar = plan(potential);
  const st::report field = plan(st::stack(potential, st::grad_x(potential)));
  CHECK(field.figures.is_fitted);
  CHECK(field.estimated_cycles < 3.5 * scalar.estimated_cycles);
}

TEST_CASE("fmm: the near field is in float for an operator in float, unless its points are not", "[hot]") {
  // The points are far from zero, beside their distances.
  const auto single = converted<float>(cube(9000, 3, 100, 101));
  const cloud same = converted<double>(single);
  const auto potential = st::zero_on_diagonal(1 / r);
  const subject in_float = st::plan<3>(potential, single, single, st::method::fmm);
  CHECK(in_float.report.figures.is_in_float);
  CHECK(in_float.report.attempts == 1);
  check_on_lines(in_float, exact_coulomb, same, same, 1e-3);
  const st::grid<3, float> lattice{{0, 0, 0}, {0.1F, 0.1F, 0.1F}, {20, 20, 20}};
  CHECK(!st::plan<3>(potential, lattice, lattice, st::method::fmm).report().figures.is_in_float);
}

TEST_CASE("fmm: loose tolerances pass at the first attempt") {
  const cloud points = cube(40000, 3, 0, 1);
  for (const double tolerance : {2e-2, 5e-3, 1e-3, 1e-6}) {
    const subject op = st::plan<3>(st::zero_on_diagonal(1 / r), points, points, st::method::fmm,
                                   st::tolerance(tolerance), st::applications(1));
    CAPTURE(op.report);
    CHECK(op.report.attempts == 1);
    check_on_lines(op, exact_coulomb, points, points, tolerance, 2);
  }
}

}  // namespace test::fmm_vectors
