#include "examples/support/newton_basis.hpp"
#include "tests/support/reference.hpp"

extern "C" void zgesvd_(const char*, const char*, const int*, const int*, std::complex<double>*, const int*, double*,
                        std::complex<double>*, const int*, std::complex<double>*, const int*, std::complex<double>*,
                        const int*, double*, int*, std::size_t, std::size_t);

namespace test {
namespace {

double condition_number(std::size_t order, const std::function<complex(std::size_t, std::size_t)>& entry) {
  values matrix(order * order);
  for (std::size_t k = 0; k < matrix.size(); ++k) matrix[k] = entry(k % order, k / order);
  const int n = static_cast<int>(order);
  const int length = 10 * n;
  values work(10 * order);
  std::vector<double> singular(order);
  std::vector<double> real_work(5 * order);
  int info = 0;
  zgesvd_("N", "N", &n, &n, matrix.data(), &n, singular.data(), nullptr, &n, nullptr, &n, work.data(), &length,
          real_work.data(), &info, 1, 1);
  REQUIRE(info == 0);
  return singular.front() / singular.back();
}

/// What makes a basis one: it interpolates, and its weights reproduce the band.
void check_basis_laws(const st::Basis auto& basis) {
  const auto interpolant = basis.interpolant(8, 1.0);
  const std::vector<double>& nodes = interpolant.nodes();
  REQUIRE(nodes.size() == 8);
  for (std::size_t r = 0; r < 8; ++r) {
    CHECK(nodes[r] == -nodes[7 - r]);
    for (std::size_t s = 0; s < 8; ++s) CHECK(std::abs(interpolant.weights(nodes[r])[s] - (r == s ? 1 : 0)) < 1e-8);
  }
  for (const double t : {-0.5, -0.21, 0.4}) {
    complex sum = 0;
    for (std::size_t r = 0; r < 8; ++r) sum += interpolant.weights(t)[r] * cis2pi(0.37 * nodes[r]);
    CHECK(std::abs(sum - cis2pi(0.37 * t)) < 1e-6);
  }
}

struct lopsided_basis {
  struct constant {
    std::size_t order;
    [[nodiscard]] std::vector<double> nodes() const { return std::vector<double>(order, 0.25); }
    [[nodiscard]] std::vector<double> weights(double /*t*/) const { return std::vector<double>(order, 1.0); }
  };
  static constant interpolant(std::size_t order, double /*band*/) { return {order}; }
};

/// Lagrange polynomials at shuffled Chebyshev-Radau points, which include one end and not the other.
struct radau_basis {
  struct polynomials {
    std::vector<double> points;
    [[nodiscard]] std::vector<double> nodes() const { return points; }
    [[nodiscard]] std::vector<double> weights(double t) const {
      std::vector<double> result(points.size(), 1.0);
      for (std::size_t a = 0; a < points.size(); ++a) {
        for (std::size_t b = 0; b < points.size(); ++b)
          result[a] *= a == b ? 1 : (t - points[b]) / (points[a] - points[b]);
      }
      return result;
    }
  };
  static polynomials interpolant(std::size_t order, double /*band*/) {
    std::vector<double> points;
    for (std::size_t k = 0; k < order; ++k)
      points.push_back(std::cos(2 * pi * static_cast<double>(k) / static_cast<double>(2 * order - 1)) / 2);
    std::shuffle(points.begin(), points.end(), std::mt19937(static_cast<unsigned>(order)));
    return {points};
  }
};

/// The same arithmetic as the Newton basis, on doubles alone.
struct scalar_newton_basis {
  struct divided_differences {
    example::newton_basis::on_interval inner;
    [[nodiscard]] std::vector<double> nodes() const { return inner.nodes(); }
    void fit(std::span<double> c) const { inner.fit(c); }
    [[nodiscard]] double sum(std::span<const double> c, double t) const { return inner.sum(c, t); }
  };
  static divided_differences interpolant(std::size_t order, double band) {
    return {example::newton_basis::interpolant(order, band)};
  }
};

/// Every basis of polynomials gives the same interpolant but for its nodes, so all reach the same errors.
template <std::size_t Dim>
void check_in_every_method(const st::Basis auto& basis, int order, double error) {
  CAPTURE(Dim, order);
  const cloud targets = curve(Dim == 1 ? 400 : 700, Dim, 1, 1);
  const cloud sources = curve(Dim == 1 ? 400 : 700, Dim, 1, 2);
  const auto check = [&](const auto& kernel, const exact_kernel& exact, const auto&... options) {
    const subject op = st::plan<Dim>(kernel, targets, sources, basis, st::order(order), options...);
    CAPTURE(op.report.method);
    CHECK(op.report.direct_share < 0.9);
    CHECK(entry_error(op, dense(exact, targets, sources)) <= error);
    check_laws(op, error);
  };
  check(st::fourier(1.0 / 32), exact_fourier(1.0 / 32));
  check(st::cis2pi(40 * st::sqrt(r * r + 4)),
        of_distance([](double t) { return cis2pi(40 * std::sqrt(t * t + 4.0L)); }), st::admissible::product(0.5));
  check(st::exp(-r), exact_decay);
}

}  // namespace

TEST_CASE("bases: coefficients, and nodes in any order and without symmetry, serve every method", "[hot]") {
  check_in_every_method<1>(radau_basis{}, 40, 1e-11);
  check_in_every_method<2>(radau_basis{}, 11, 1e-6);
  check_in_every_method<1>(st::basis::chebyshev, 33, 1e-11);
  check_in_every_method<2>(st::basis::chebyshev, 11, 1e-6);
  check_in_every_method<1>(example::newton_basis{}, 27, 1e-11);
  check_in_every_method<2>(example::newton_basis{}, 10, 1e-5);
  check_in_every_method<1>(scalar_newton_basis{}, 13, 1e-8);
}

TEST_CASE("bases: with a tolerance, the FMM and the H2-matrix choose their orders for a named basis") {
  const auto check = [](auto dim, const auto& basis, double tolerance) {
    const cloud points = cube(dim == 2U ? 3000 : 9000, dim, 0, 1, 4);
    const subject op =
        st::plan<dim>(st::zero_on_diagonal(1 / r), points, points, basis, st::method::fmm, st::tolerance(tolerance));
    check_on_lines(op, exact_coulomb, points, points, tolerance, 3);
    CHECK(op.report.attempts == 1);
    CHECK(op.report.direct_share < 0.5);
  };
  const std::integral_constant<std::size_t, 2> plane;
  check(plane, st::basis::monomial, 1e-7);
  check(plane, radau_basis{}, 1e-10);
  check(std::integral_constant<std::size_t, 3>{}, example::newton_basis{}, 1e-4);

  const cloud line = cube(3000, 1, 1e-3, 1, 5);
  const subject op = st::plan<1>(1 / (x + y), line, line, st::basis::chebyshev, st::tolerance(1e-9));
  check_promises(
      op, dense([](const auto& a, const auto& b) { return static_cast<double>(1 / (a[0] + b[0])); }, line, line), 1e-9);
  CHECK(op.report.figures.entries_for_a_target < 10);
}

TEST_CASE("bases: the H-matrix's estimated error counts the rounding of its basis") {
  const cloud points = cube(3000, 1, 0, 1, 3);
  const dense exact(exact_decay, points, points);
  const subject unstable = st::plan<1>(st::exp(-r), points, points, st::basis::monomial, st::order(24));
  const double error = entry_error(unstable, exact);
  CHECK(error > 1e-12);
  CHECK(unstable.report.estimated_error >= error);
  CHECK(unstable.report.estimated_error <= 300 * error);
  CHECK(st::plan<1>(st::exp(-r), points, points, st::basis::chebyshev, st::order(24)).report().estimated_error < 1e-13);
}

TEST_CASE("bases: the laws of the concept") {
  check_basis_laws(st::basis::lagrange);
  check_basis_laws(st::basis::monomial);
  check_basis_laws(st::basis::equivalent_sources);
  check_basis_laws(st::basis::bandlimited);
  const cloud points = cube(50, 1, 0, 9);
  check_throws<st::input_error>([&] { st::plan<1>(st::fourier(), points, points, lopsided_basis{}); },
                                {"distinct", "0.25"});
}

TEST_CASE("bases: the monomials' condition number obeys Theorem 2.7 of Kunis and Melzer 2012") {
  // Past order 13, the least singular value is lost in rounding.
  for (std::size_t order = 3; order <= 13; ++order) {
    const auto basis = st::basis::monomial.interpolant(order, 1.0);
    const double condition =
        condition_number(order, [&](auto r, auto s) { return basis.function(s, basis.nodes()[r]); });
    const auto p = static_cast<double>(order);
    CAPTURE(order);
    CHECK(condition >= std::sqrt(p) * std::pow((p - 1) / (2 * pi), p - 1));
    if (order % 2 == 1) CHECK(condition >= std::pow(2 * (p - 1) / pi, p - 1) / std::sqrt(p));
  }
}

TEST_CASE("bases: the Lagrange matrix's condition number obeys Theorem 2.8") {
  for (std::size_t order = 3; order <= 20; ++order) {
    const auto basis = st::basis::lagrange.interpolant(order, 1.0);
    const auto p = static_cast<double>(order);
    for (const double shift : {-0.5, 0.5}) {
      CAPTURE(order, shift);
      CHECK(condition_number(order, [&](auto r, auto s) { return basis.weights((basis.nodes()[r] + shift) / 2)[s]; }) <=
            std::sqrt(2 * p) / 4 * std::pow(6, p + 1));
    }
  }
}

}  // namespace test
