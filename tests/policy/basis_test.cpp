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

}  // namespace

TEST_CASE("bases: the laws of the concept") {
  check_basis_laws(st::basis::lagrange);
  check_basis_laws(st::basis::monomial);
  check_basis_laws(st::basis::equivalent_sources);
  check_basis_laws(st::basis::bandlimited);
  const cloud points = cube(50, 1, 0, 9);
  check_throws<st::input_error>([&] { st::plan<1>(st::fourier(), points, points, lopsided_basis{}); },
                                {"symmetric", "0.25"});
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
