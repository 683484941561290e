#include <Eigen/QR>
#include <Eigen/SparseCore>
#include <swallowtail/solve.hpp>

#include "tests/support/eigen_arrays.hpp"

namespace test::solvers {

/// Against Cholesky's factorisation of the exact matrix.
template <class Scalar>
void check_factorization(const st::linear_operator<Scalar>& op, const dense& exact, const std::vector<double>& diagonal,
                         std::size_t most_iterations) {
  matrix whole = as_matrix(exact);
  whole.diagonal() += as_column(diagonal);
  const auto factor = st::factorize(op, diagonal, st::tolerance(1e-7),
                                    without_dense_factor(op.rows() * (std::is_same_v<Scalar, complex> ? 2 : 1)));
  const values b = random_values(op.rows());
  const column solution = as_column(factor.solve(b));
  INFO(op.report() << factor.report());
  CHECK(miss(b, whole * solution) < 2e-7 + 3 * factor.report().kernel_residual);
  CHECK(factor.report().kernel_residual < 1e-5);
  CHECK(factor.report().iterations <= most_iterations);

  const double expected = 2 * Eigen::LLT<matrix>(whole).matrixLLT().diagonal().real().array().log().sum();
  const double rough = factor.log_determinant(2);
  CHECK(std::abs(rough - expected) < 2);
  CHECK(factor.log_determinant(2) == rough);
  CHECK(std::abs(st::factorize(op, diagonal).log_determinant() - expected) < 1e-4 * static_cast<double>(op.rows()));
}

TEST_CASE("factorize: rough and smooth kernels, with much noise and little") {
  constexpr std::size_t count = 900;
  cloud points = cube(count, 2, 0, 1);
  xt::view(points, xt::range(0, 300)) *= 1e-3;
  xt::view(points, xt::range(300, 400)) = xt::view(points, xt::range(400, 500));
  const auto options = [&](const auto& kernel) {
    return st::plan<2>(kernel, points, points, st::tolerance(1e-11), st::engine::hmatrix);
  };
  const auto rough = options(st::exp(-r));
  const auto smooth = options(st::gaussian(0.4));
  for (const double noise : {5.0, 1e-4}) {
    std::vector<double> diagonal(count, noise);
    diagonal[7] *= 100;
    check_factorization(rough, dense(exact_decay, points, points), diagonal, 25);
    check_factorization(smooth, dense(of_distance([](double t) { return std::exp(-t * t / 0.32); }), points, points),
                        diagonal, 8);
  }
}

TEST_CASE("factorize: a Hermitian kernel, and a matrix kernel of derivatives") {
  const cloud points = cube(400, 1, 0, 30);
  const auto tight = st::tolerance(1e-11);
  check_factorization(
      st::plan<1>(st::exp(-r) * st::cis2pi(x - y), points, points, tight),
      dense([](const exact_point& a, const exact_point& b) { return std::exp(-distance(a, b)) * cis2pi(a[0] - b[0]); },
            points, points),
      std::vector(400, 0.1), 10);

  const auto k = (1 + r + r * r / 3) * st::exp(-r);
  const auto with_slope = st::stack(k, st::grad_y(k));
  const auto joint =
      st::stack(st::transpose(with_slope), st::transpose(st::stack(st::grad_x(k), st::grad_x(st::grad_y(k)))));
  const dense exact(800, 800, [&](std::size_t i, std::size_t j) {
    const double gap = points(i / 2, 0) - points(j / 2, 0);
    const double t = std::abs(gap);
    const std::array forms{3 + 3 * t + t * t, gap * (1 + t), -gap * (1 + t), 1 + t - t * t};
    return forms[2 * (i % 2) + j % 2] * std::exp(-t) / 3;
  });
  check_factorization(st::plan<1>(joint, points, points, tight), exact, std::vector(800, 0.01), 20);
}

TEST_CASE("factorize: many right-hand sides of any size, the inverse, and float") {
  const cloud points = cube(3000, 3, 0, 1);
  const auto op = st::plan<3>(st::exp(-r), points, points);
  const auto factor = st::factorize(op, 0.5, st::threads(2));
  const auto whole = op + 0.5 * st::identity(3000);
  cloud b = cube(3000, 10, -1, 1, 2);
  xt::col(b, 1) *= 1e-200;
  xt::col(b, 2) *= 0;
  xt::col(b, 9) *= 1e200;
  const cloud again = (whole * factor.inverse().adjoint())(b);
  for (std::ptrdiff_t c = 0; c < 10; ++c) {
    const column wanted = as_column(xt::eval(xt::col(b, c)));
    CHECK((as_column(xt::eval(xt::col(again, c))) - wanted).stableNorm() <= 1e-6 * wanted.stableNorm());
  }

  const auto in_float = converted<float>(points);
  const auto narrow = st::plan<3>(st::exp(-r), in_float, in_float, st::tolerance(1e-5));
  const values right = random_values(3000);
  CHECK(miss(right, as_column(whole(st::factorize(narrow, 0.5).solve(right)))) < 2e-3);
}

TEST_CASE("factorize: what is wrong with a matrix is said") {
  const cloud points = cube(2000, 2, 0, 1);
  const values b = random_values(2000);
  const auto op = st::plan<2>(st::exp(-r), points, points);
  check_throws<st::input_error>([&] { st::factorize(op, -0.1); }, {"not positive definite"});
  check_throws<st::input_error>([&] { st::factorize(st::plan<2>(st::exp(-r) * x[0_c], points, points), 100); },
                                {"not symmetric"});
  check_throws<st::input_error>([&] { st::factorize(2 * op, 1); }, {"same points"});
  check_throws<st::input_error>([&] { st::factorize(op, std::vector(3, 1.0)); }, {"3 numbers", "2000 rows"});
  check_throws<st::input_error>([&] { st::factorize(op, std::nan("")); }, {"diagonal", "nan"});
  check_throws<st::input_error>([&] { return st::factorize(op, 1).solve(std::vector(2000, HUGE_VAL)); },
                                {"b is not finite"});
  check_throws<st::input_error>([&] { return st::factorize(op, 1).solve(std::vector(5, 1.0)); }, {"b has shape (5)"});
  check_throws<st::memory_error>([&] { st::factorize(op, 1, st::memory_limit(1e5)); }, {"factorization"});
  check_throws<st::convergence_error>(
      [&] { return st::factorize(op, 1, st::max_iterations(2), without_dense_factor(2000)).solve(b); },
      {"in 2 iterations", "st::max_iterations"});
  // Its one negative eigenvalue shows in no small block.
  check_throws<st::input_error>(
      [&] {
        return st::factorize(st::plan<2>(st::exp(-300 * r) - 0.0015, points, points), 1, without_dense_factor(2000))
            .solve(b);
      },
      {"not positive definite", "eigenvalue"});
}

TEST_CASE("factorize: a plan that is too loose for its diagonal is made again") {
  const cloud points = cube(1000, 2, 0, 1);
  const values b = random_values(1000);
  const auto loose = st::plan<2>(st::gaussian(0.3), points, points, st::tolerance(1e-2), st::engine::hmatrix);
  const auto factor = st::factorize(loose, 1e-7, without_dense_factor(1000));
  const matrix whole = as_matrix(dense(of_distance([](double t) { return std::exp(-t * t / 0.18); }), points, points)) +
                       1e-7 * matrix::Identity(1000, 1000);
  CHECK(miss(b, whole * as_column(factor.solve(b))) < 2e-3);
  CHECK(factor.report().plan_tolerance < 1e-7);
}

TEST_CASE("solve: sparse matrices, blocks, a preconditioner and a guess") {
  const cloud points = cube(200, 2, 0, 1);
  Eigen::SparseMatrix<double> near(200, 200);
  Eigen::SparseMatrix<complex, Eigen::RowMajor> border(1, 200);
  for (int i = 0; i < 200; ++i) {
    near.insert(i, i) = 1 + i * i;
    near.insert(i, (i + 1) % 200) = 0.5;
    border.insert(0, i) = complex(1, i % 3);
  }
  const auto corrected = st::plan<2>(st::exp(-r), points, points, st::tolerance(1e-12)) + st::sparse(near);
  const auto op = st::blocks({{corrected, st::sparse(border).adjoint()}, {st::sparse(border), 0 * st::identity(1)}});
  matrix whole = matrix::Zero(201, 201);
  whole << as_matrix(dense(exact_decay, points, points)) + Eigen::MatrixXd(near), matrix(border).adjoint(),
      matrix(border), 0;
  const values b = random_values(201);
  CHECK(miss(op(b), whole * as_column(b)) < 1e-11);
  check_laws(op);
  STATIC_REQUIRE(std::is_same_v<decltype(st::blocks({{corrected, corrected}})), st::linear_operator<double>>);
  check_throws<st::input_error>([&] { st::blocks({{corrected, st::identity(3)}}); }, {"blocks[0][1] is 3 by 3"});

  const std::vector<double> right(200, 1.0);
  const column exact = whole.topLeftCorner(200, 200).householderQr().solve(as_column(right));
  std::vector<double> scales;
  for (int i = 0; i < 200; ++i) scales.push_back(1.0 / (2 + i * i));
  const auto jacobi = st::preconditioner(st::diagonal(scales));
  CHECK(miss(st::solve(corrected, right, jacobi, st::max_iterations(15)), exact) < 1e-5);
  xt::xtensor<double, 1> early;
  try {
    st::solve(corrected, right, jacobi, st::max_iterations(3));
  } catch (const st::convergence_error& failure) {
    early = failure.solution<double>();
    CHECK(std::abs(miss(corrected(early), as_column(right)) - failure.residual()) < 1e-9);
  }
  REQUIRE(early.size() == 200);
  const auto late = st::solve(corrected, right, jacobi, st::initial_guess(early), st::tolerance(1e-9));
  CHECK(miss(late, exact) < 1e-7);
  CHECK(miss(st::solve(corrected, right, st::initial_guess(late), st::max_iterations(1)), as_column(late)) == 0);
}

TEST_CASE("solve: GMRES agrees with QR, and says when it falls short") {
  const cloud points = cube(500, 2, 0, 1);
  const auto op = st::plan<2>(st::cis2pi(3 * r) * st::exp(x[0_c] - r), points, points, st::tolerance(1e-12)) +
                  4 * st::identity(500);
  const matrix whole = as_matrix(dense(
                           [](const exact_point& a, const exact_point& b) {
                             return cis2pi(3 * distance(a, b)) * std::exp(static_cast<double>(a[0]) - distance(a, b));
                           },
                           points, points)) +
                       4 * matrix::Identity(500, 500);
  const values b = random_values(500);
  std::vector<double> fractions;
  const auto solution =
      st::solve(op, b, st::tolerance(1e-10), st::progress([&](double fraction) { fractions.push_back(fraction); }));
  CHECK(miss(b, as_column(op(solution))) <= 1e-10);
  CHECK(miss(solution, whole.householderQr().solve(as_column(b))) < 1e-8);
  CHECK((std::ranges::is_sorted(fractions) && fractions.back() == 1));

  check_throws<st::convergence_error>([&] { st::solve(op, b, st::max_iterations(3)); }, {"in 3 iterations"});
  check_throws<st::convergence_error>(
      [&] {
        st::solve(st::diagonal(std::vector{1.0, 2.0, 0.0}), std::vector{1.0, 1.0, 1.0});
      },
      {"singular"});
  check_throws<st::input_error>([&] { st::solve(st::plan<2>(st::exp(-r), points, cube(3, 2, 0, 1)), b); },
                                {"500 by 3"});
  CHECK(std::abs(st::solve(st::diagonal(std::vector{4.0F}), std::vector{1.0F})(0) - 0.25F) < 1e-6);
}

TEST_CASE("solve: least squares and the Gram matrix of a Fourier plan agree with QR") {
  const cloud samples = cube(700, 2, 0, 1);
  const st::grid<2> modes{{-4, -7}, {1, 1}, {9, 14}};
  const auto op = st::plan<2>(2 * st::fourier(), samples, modes, st::tolerance(1e-10));
  const matrix exact = 2 * as_matrix(dense(exact_fourier(1), samples, listed(modes)));
  std::vector<double> weights(700);
  for (std::size_t i = 0; i < 700; ++i) weights[i] = static_cast<double>(i % 5);
  const values b = random_values(700);

  matrix stacked(700 + 126, 126);
  stacked << as_column(weights).cwiseSqrt().asDiagonal() * exact, std::sqrt(30.0) * matrix::Identity(126, 126);
  column right = column::Zero(700 + 126);
  right.head(700) = as_column(weights).cwiseSqrt().cwiseProduct(as_column(b));
  CHECK(miss(st::least_squares(op, b, st::weights(weights), st::ridge(30), st::tolerance(1e-9)),
             stacked.householderQr().solve(right)) < 1e-7);
  const auto listed_op = st::plan<2>(2 * st::fourier(), samples, listed(modes), st::tolerance(1e-10));
  CHECK(miss(st::least_squares(listed_op, b, st::tolerance(1e-9)), exact.householderQr().solve(as_column(b))) < 1e-7);

  const values f = random_values(126);
  const auto gram = st::gram(op, b);
  CHECK(gram.report().engine == (SWALLOWTAIL_WITH_FFTW ? "convolution" : "composition"));
  CHECK(miss(gram(f), exact.adjoint() * as_column(b).cwiseProduct(exact * as_column(f))) < 1e-9);
  CHECK(miss(st::gram(op.adjoint(), std::vector(126, 1.0))(b), exact * (exact.adjoint() * as_column(b))) < 1e-9);
  check_laws(gram);

  weights[3] = -1;
  check_throws<st::input_error>([&] { st::least_squares(op, b, st::weights(weights)); }, {"weights[3] is negative"});
  check_throws<st::input_error>([&] { st::least_squares(op, b, st::weights(std::vector(2, 1.0))); }, {"2 weights"});
}

}  // namespace test::solvers
