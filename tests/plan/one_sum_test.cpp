#include "tests/support/reference.hpp"

namespace test::one_sum {

TEST_CASE("st::apply is the product with the matrix") {
  const cloud targets = cube(900, 2, 0, 1, 1);
  const cloud sources = cube(800, 2, 0, 1, 2);
  const values f = random_values(800);
  const values exact = dense(exact_decay, targets, sources).times(f);
  const auto fast = st::apply<2>(st::exp(-r), targets, sources, f, st::method::fmm, st::tolerance(1e-8));
  CHECK(relative_error({fast.begin(), fast.end()}, exact) < 1e-8);
  const auto direct = st::apply<2>(st::exp(-r), targets, sources, f, st::method::direct);
  CHECK(relative_error({direct.begin(), direct.end()}, exact) < 1e-13);
  CHECK_THROWS_AS(st::apply<2>(st::exp(-r), targets, sources, random_values(799)), st::input_error);
}

TEST_CASE("a Jacobian has a row for each component, and its trace is the divergence") {
  const st::point<double, 2> target{2, 3};
  const st::point<double, 2> source{5, 7};
  const auto field = st::stack(x[0_c] * x[1_c] * y[0_c], x[1_c] * y[1_c]);
  CHECK(st::grad_x(field)(target, source) == std::array<double, 4>{15, 10, 0, 7});
  CHECK(st::grad_y(field)(target, source) == std::array<double, 4>{6, 0, 0, 3});
  CHECK(st::trace(st::grad_x(field))(target, source) == 22);
}

}  // namespace test::one_sum
