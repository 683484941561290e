#include "tests/support/reference.hpp"

namespace test {
namespace {

template <class Array>
values flat(const Array& array) {
  return {array.begin(), array.end()};
}

}  // namespace

TEST_CASE("operators: the result's type and shape follow the kernel and the coefficients") {
  const cloud targets = cube(7, 1, 0, 1);
  const cloud sources = cube(5, 1, 0, 1, 2);
  const auto real = st::plan<1>(st::laplace(), targets, sources, st::engine::direct);
  const auto single =
      st::plan<1>(st::fourier(), converted<float>(targets), converted<float>(sources), st::engine::direct);
  const std::vector<double> f(5, 1.0);
  STATIC_REQUIRE(std::is_same_v<decltype(real(f)), xt::xtensor<double, 1>>);
  STATIC_REQUIRE(std::is_same_v<decltype(real(values())), xt::xtensor<complex, 1>>);
  STATIC_REQUIRE(std::is_same_v<decltype(real(cloud())), cloud>);
  STATIC_REQUIRE(std::is_same_v<decltype(single(f)), xt::xtensor<std::complex<float>, 1>>);
  CHECK(real(cube(5, 3, 0, 1)).shape() == cloud::shape_type{7, 3});
  CHECK(real(cube(5, 0, 0, 1)).shape() == cloud::shape_type{7, 0});
  CHECK((real(xt::xarray<double>(xt::ones<double>({5}))) == real(f)));
  CHECK((real(std::vector<int>(5, 1)) == real(f)));
  CHECK(real.adjoint().rows() == 5);
  CHECK((real.adjoint().adjoint()(f) == real(f)));
  check_throws<st::input_error>([&] { return real.adjoint()(f); }, {"f has shape (5)", "(7)"});
  check_throws<st::input_error>([&] { real.apply(f, std::vector<double>(6)); }, {"u has shape (6)", "(7)"});
  check_throws<st::input_error>([&] { return real(xt::xarray<double>(xt::ones<double>({5, 1, 1}))); }, {"(5, 1, 1)"});
}

TEST_CASE("operators: strided views go in and come out, and the result may overwrite the input") {
  const cloud points = cube(300, 1, 0, 9);
  const auto op = st::plan<1>(st::fourier(), points, points, st::engine::butterfly, st::tolerance(1e-10));
  const dense exact(exact_fourier(1), points, points);
  auto table = xt::xtensor<complex, 2>::from_shape({300, 3});
  std::ranges::copy(random_values(900), table.data());
  const values untouched = flat(xt::col(table, 1));
  const values expected = exact.times(flat(xt::col(table, 0)));

  const xt::xtensor<complex, 2, xt::layout_type::column_major> by_columns = table;
  CHECK(relative_error(flat(xt::col(op(by_columns), 0)), expected) < 1e-10);
  op.apply(xt::col(table, 0), xt::col(table, 2));
  CHECK(relative_error(flat(xt::col(table, 2)), expected) < 1e-10);
  CHECK(flat(xt::col(table, 1)) == untouched);

  values in_place = flat(xt::col(table, 0));
  op.apply(in_place, in_place);
  CHECK(relative_error(in_place, expected) < 1e-10);
}

}  // namespace test
