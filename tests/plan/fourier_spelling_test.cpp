#include "tests/support/reference.hpp"

namespace test {
namespace {

template <std::size_t TargetDim, std::size_t SourceDim = TargetDim>
void check_spelling(const auto& kernel, const exact_kernel& exact, const std::string& engine = "butterfly") {
  const cloud targets = curve(700, TargetDim, 6, 1);
  const cloud sources = curve(600, SourceDim, 5, 2);
  const subject op =
      st::plan<TargetDim, SourceDim>(kernel, targets, sources, st::engine::butterfly, st::tolerance(1e-8));
  CHECK(op.report.engine == engine);
  CHECK(op.report.levels >= 3);
  check_promises(op, dense(exact, targets, sources), 1e-8);
}

double real(long double value) { return static_cast<double>(value); }

}  // namespace

TEST_CASE("spelling: any bilinear phase is a Fourier kernel") {
  check_spelling<2>(st::cis2pi(x[0_c] * y[1_c] - 2 * (y[0_c] * x[1_c])),
                    [](const auto& a, const auto& b) { return cis2pi(a[0] * b[1] - 2 * a[1] * b[0]); });
  check_spelling<3, 2>(
      st::cis2pi((x[0_c] + 0.5 * x[2_c] + 1) * (y[0_c] - 3)) / st::cis2pi(x[1_c] * (y[0_c] + y[1_c])),
      [](const auto& a, const auto& b) { return cis2pi((a[0] + a[2] / 2 + 1) * (b[0] - 3) - a[1] * (b[0] + b[1])); });
  check_spelling<2>(st::cis2pi(st::squared_norm(x - y)),
                    [](const auto& a, const auto& b) { return cis2pi(dot(a, a) - 2 * dot(a, b) + dot(b, b)); });
  check_spelling<2>(st::exp(complex(0, -7) * st::dot(x, y)), exact_fourier(-2 * pi / 7));
}

TEST_CASE("spelling: factors and phases of one side are scalings") {
  check_spelling<2>(2.0 * st::cos(x[0_c]) * st::cis2pi(st::dot(x, y) + 0.25 * st::norm(y)) / (1 + y[1_c]),
                    [](const auto& a, const auto& b) {
                      return real(2 * std::cos(a[0]) / (1 + b[1])) * cis2pi(dot(a, b) + std::sqrt(dot(b, b)) / 4);
                    });
  const cloud points = cube(3000, 1, 0, 2);
  const subject separable = st::plan<1>(st::exp(x) * st::sin(y), points, points);
  CHECK(separable.report.engine == "separable");
  check_promises(
      separable,
      dense([](const auto& a, const auto& b) { return real(std::exp(a[0]) * std::sin(b[0])); }, points, points), 1e-13);
}

TEST_CASE("spelling: sums are sums of operators, even where their terms cancel") {
  check_spelling<1>(
      st::fourier(0.25) - st::fourier(0.250001) + 1e-3 * y,
      [](const auto& a, const auto& b) {
        return cis2pi(4 * a[0] * b[0]) - cis2pi(a[0] * b[0] / 0.250001) + real(1e-3 * b[0]);
      },
      "sum");
}

}  // namespace test
