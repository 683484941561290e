#include <swallowtail/study.hpp>

#include "examples/support/newton_basis.hpp"
#include "tests/support/reference.hpp"

namespace test {
namespace {

struct overflowing_basis {
  static constexpr const char* name = "huge, \"<odd>\"";
  struct too_large {
    std::vector<double> points;
    [[nodiscard]] std::vector<double> nodes() const { return points; }
    [[nodiscard]] std::vector<double> weights(double /*t*/) const { return std::vector(points.size(), 1e300); }
  };
  static too_large interpolant(std::size_t order, double band) {
    return {st::basis::lagrange.interpolant(order, band).nodes()};
  }
};

}  // namespace

TEST_CASE("study: its errors are those of the plans, and its conditions obey Kunis and Melzer 2012") {
  const cloud targets = cube(400, 1, 0, 128, 1);
  const cloud sources = cube(400, 1, 0, 128, 2);
  const auto kernel = st::fourier(128.0);
  const auto table =
      st::study<1>(kernel, targets, sources, st::bases(st::basis::lagrange, st::basis::monomial), st::orders(4, 16, 4));
  REQUIRE(table.rows.size() == 8);
  const dense exact(exact_fourier(128), targets, sources);
  for (const st::study_row& row : table.rows) {
    CAPTURE(row.basis, row.order);
    const auto plan = [&](auto basis) {
      return subject(st::plan<1>(kernel, targets, sources, basis, st::order(row.order)));
    };
    const subject op = row.basis == "lagrange" ? plan(st::basis::lagrange) : plan(st::basis::monomial);
    // Its reference is in double, and so has the rounding of the phases.
    CHECK(std::abs(std::log10((row.entry_error + 1e-13) / (entry_error(op, exact) + 1e-13))) < 1);
    CHECK(std::abs(std::log10((row.l2_error + 1e-13) / (l2_error(op, exact) + 1e-13))) < 1.5);
    CHECK(row.estimated_error == op.report.estimated_error);
    CHECK(row.memory_bytes == op.report.memory_bytes);
    CHECK(row.apply_seconds > 0);
    const double p = row.order;
    if (row.basis == "lagrange") CHECK(row.condition <= std::sqrt(2 * p) / 4 * std::pow(6, p + 1));
    if (row.basis == "monomial" && p < 13) CHECK(row.condition >= std::sqrt(p) * std::pow((p - 1) / (2 * pi), p - 1));
  }
  CHECK(table.rows[3].entry_error < 1e-12);
  CHECK(table.rows[7].entry_error > 1e-6);
}

TEST_CASE("study: Chebyshev polynomials at their zeros have the condition number sqrt(2)") {
  const auto points = converted<float>(cube(600, 2, 0, 1, 3));
  const auto table = st::study<2>(st::grad_x(st::gaussian(0.5)), points, points,
                                  st::bases(st::basis::chebyshev, example::newton_basis{}), st::orders(3, 5));
  for (std::size_t k = 0; k < 3; ++k) {
    CHECK(std::abs(table.rows[k].condition - std::sqrt(2)) < 1e-6);
    CHECK(std::abs(table.rows[k].entry_error - table.rows[k + 3].entry_error) < 1e-6);
  }
  CHECK(table.rows[2].entry_error < table.rows[0].entry_error / 10);
}

TEST_CASE("study: a basis that overflows gives a row, and its name is escaped") {
  const cloud points = cube(500, 1, 0, 30, 4);
  const auto study = [&](const auto& kernel) {
    return st::study<1>(kernel, points, points, st::bases(overflowing_basis{}), st::orders(4, 5));
  };
  for (const auto& table : {study(st::fourier()), study(st::exp(-r)), study(st::cis2pi(st::sqrt(r * r + 900))),
                            study(st::fourier() * st::laplace())}) {
    REQUIRE(table.rows.size() == 2);
    CHECK(table.rows[1].entry_error > 1e100);
    std::ostringstream csv;
    std::ostringstream svg;
    table.write_csv(csv);
    table.write_svg(svg);
    CHECK(csv.str().starts_with(
        "basis,order,entry_error,l2_error,estimated_error,condition,plan_seconds,apply_seconds,memory_bytes\n"
        "\"huge, \"\"<odd>\"\"\",4,"));
    CHECK(svg.str().find("&lt;odd&gt;") != std::string::npos);
    CHECK(svg.str().find("nan") == std::string::npos);
  }
  check_throws<st::input_error>([] { st::orders(2, 41); }, {"41"});
}

}  // namespace test
