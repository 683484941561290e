#include <Eigen/Dense>
#include <Eigen/IterativeLinearSolvers>
#include <swallowtail/eigen.hpp>
#include <unsupported/Eigen/IterativeSolvers>

#include "tests/support/reference.hpp"

namespace test {
namespace {

Eigen::MatrixXcd matrix_of(const dense& exact) {
  return Eigen::MatrixXcd::NullaryExpr(
      static_cast<long>(exact.rows()), static_cast<long>(exact.cols()),
      [&](long i, long j) { return exact.at(static_cast<std::size_t>(i), static_cast<std::size_t>(j)); });
}

dense dense_of(const Eigen::MatrixXcd& matrix) {
  return {static_cast<std::size_t>(matrix.rows()), static_cast<std::size_t>(matrix.cols()),
          [&](std::size_t i, std::size_t j) { return matrix(static_cast<long>(i), static_cast<long>(j)); }};
}

complex exact_decay_of(const exact_point& a, const exact_point& b) { return std::exp(-distance(a, b)); }

}  // namespace

TEST_CASE("algebra: expressions of real and complex operators equal those of their matrices") {
  const cloud few = cube(30, 1, 0, 3);
  const cloud many = cube(50, 1, 0, 4, 2);
  const values weights = random_values(50);
  const Eigen::MatrixXcd a = matrix_of(dense(exact_fourier(1), few, many));
  const Eigen::MatrixXcd b = matrix_of(
      dense([](const auto& p, const auto& q) { return static_cast<double>(std::exp(-dot(p, q))); }, few, many));
  const Eigen::MatrixXcd d = Eigen::Map<const Eigen::VectorXcd>(weights.data(), 50).asDiagonal();
  const complex c(2, -1);
  // The operands are gone by the time the expression is applied.
  const auto expression = [&] {
    const auto fourier = st::plan<1>(st::fourier(), few, many, st::engine::butterfly, st::tolerance(1e-12));
    const auto laplace = st::plan<1>(st::laplace(), few, many, st::engine::direct);
    return (c * laplace - fourier / 4).adjoint() * (-fourier + laplace * 2) * st::diagonal(weights).adjoint() +
           3.0 * st::identity(50);
  }();
  const dense exact =
      dense_of((c * b - a / 4).adjoint() * (2 * b - a) * d.adjoint() + 3 * Eigen::MatrixXcd::Identity(50, 50));
  check_promises(expression, exact, 1e-11);
  check_laws(expression);

  values in_place = random_values(50);
  expression.apply(in_place, in_place);
  CHECK(relative_error(in_place, exact.times(random_values(50))) < 1e-11);
}

TEST_CASE("algebra: types are promoted, and sizes are checked as the expression is formed") {
  const auto single = st::diagonal(std::vector<float>{1, 2, 3});
  STATIC_REQUIRE(std::is_same_v<decltype(2.0 * single * st::identity<float>(3)), st::linear_operator<float>>);
  STATIC_REQUIRE(std::is_same_v<decltype(single + st::identity(3)), st::linear_operator<double>>);
  CHECK(subject(single + st::identity(3)).times({1, 1, complex(0, 1)}) == values{2, 3, complex(0, 4)});
  check_throws<st::input_error>([&] { return single - st::identity(4); }, {"a - b", "3 by 3", "4 by 4"});
  check_throws<st::input_error>([&] { return single * st::identity(2); }, {"a * b", "2 by 2"});
  check_throws<st::input_error>([&] { return single / 0; }, {"factor", "inf"});
  check_throws<st::input_error>([] { st::diagonal(std::vector{1.0, std::nan("")}); }, {"diagonal[1]"});
}

TEST_CASE("eigen: the solvers agree with dense solves") {
  const cloud points = cube(400, 1, 0, 30);
  const auto kernel = st::plan<1>(st::exp(-st::norm(x - y)), points, points, st::engine::hmatrix, st::tolerance(1e-12));
  const Eigen::MatrixXcd dense_kernel = matrix_of(dense(exact_decay_of, points, points));
  const auto check = [&](auto solver, const auto& matrix, complex shift, const auto& right) {
    const Eigen::VectorXcd expected = (dense_kernel + shift * Eigen::MatrixXcd::Identity(400, 400))
                                          .partialPivLu()
                                          .solve(right.template cast<complex>());
    solver->setTolerance(1e-11);
    const Eigen::VectorXcd solution = solver->compute(matrix).solve(right).eval().template cast<complex>();
    CHECK(solver->info() == Eigen::Success);
    CHECK((solution - expected).norm() < 1e-8 * expected.norm());
  };
  using real_matrix = st::eigen_operator<double>;
  using complex_matrix = st::eigen_operator<complex>;
  using none = Eigen::IdentityPreconditioner;
  const Eigen::VectorXd right = Eigen::VectorXd::LinSpaced(400, -1, 2);
  const complex shift(1, 2);
  const complex_matrix shifted = st::as_eigen(kernel + shift * st::identity(400));
  check(std::make_unique<Eigen::ConjugateGradient<real_matrix, Eigen::Lower | Eigen::Upper, none>>(),
        st::as_eigen(kernel + st::identity(400)), 1, right);
  check(std::make_unique<Eigen::BiCGSTAB<complex_matrix, none>>(), shifted, shift, Eigen::VectorXcd(right * shift));
  check(std::make_unique<Eigen::GMRES<complex_matrix, none>>(), shifted, shift, Eigen::VectorXcd(right * shift));

  const Eigen::MatrixXcd block = Eigen::MatrixXcd::Random(400, 3);
  CHECK((st::as_eigen(kernel) * block - dense_kernel * block).norm() < 1e-9);
}

}  // namespace test
