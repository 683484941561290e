#include "tests/support/awkward_inputs.hpp"

namespace test {
namespace {

const auto speed = (3 + st::sin(2 * pi * x[0_c]) * st::sin(2 * pi * x[1_c])) / 4;
const auto radon = st::cis2pi(st::dot(x, y) + speed * st::norm(y));

complex exact_radon(const exact_point& a, const exact_point& k) {
  const double c = (3 + cis2pi(a[0]).imag() * cis2pi(a[1]).imag()) / 4;
  return cis2pi(dot(a, k) + c * std::sqrt(dot(k, k)));
}

void check_butterfly(const subject& op, const dense& exact, double tolerance, int steps = 2) {
  CAPTURE(op.report);
  CHECK(butterfly_steps(op.report) >= steps);
  CHECK(check_promises(op, exact, tolerance) >= tolerance / 3000);
}

}  // namespace

TEST_CASE("phase butterfly: both halves and the switch, in 1D") {
  const cloud targets = cube(2500, 1, 0, 1);
  const cloud sources = cube(2300, 1, 0, 1, 2);
  const dense exact(
      [](const auto& a, const auto& b) { return cis2pi(300 * std::sqrt(1 + (a[0] + b[0]) * (a[0] + b[0]))); }, targets,
      sources);
  const auto kernel = st::cis2pi(300 * st::sqrt(1 + (x + y) * (x + y)));
  for (const double tolerance : {1e-2, 1e-5, 1e-8}) {
    const subject op = st::plan<1>(kernel, targets, sources, st::engine::butterfly, st::tolerance(tolerance));
    CHECK(op.report.details.find("after the switch") != std::string::npos);
    check_butterfly(op, exact, tolerance);
    check_laws(op, 1e-11);
  }
  // Here only one half pays, and the switch reaches the other side's points.
  check_butterfly(st::plan<1>(kernel, targets, sources, st::engine::butterfly, st::tolerance(1e-11)), exact, 1e-11, 0);
  check_butterfly(st::plan<1>(kernel, targets, sources, st::basis::lagrange, st::tolerance(1e-7)), exact, 1e-7);
  const auto own = st::cis2pi(st::custom([](auto a, auto b) { return 300 * std::hypot(1.0, a[0] + b[0]); }));
  check_butterfly(st::plan<1>(own, targets, sources, st::engine::butterfly), exact, 1e-6);
}

TEST_CASE("phase butterfly: a conic phase on grids of odd sizes, declared or not") {
  const st::grid<2> places{{0, 0}, {1.0 / 75, 1.0 / 71}, {75, 71}};
  const st::grid<2> frequencies{{-9, -8}, {1, 1}, {19, 17}};
  const dense exact(exact_radon, listed(places), listed(frequencies));
  for (const double tolerance : {1e-2, 1e-6, 1e-10}) {
    check_butterfly(st::plan<2>(radon, places, frequencies, st::admissible::conic, st::tolerance(tolerance)), exact,
                    tolerance, 0);
    check_butterfly(st::plan<2>(radon, places, frequencies, st::engine::butterfly, st::tolerance(tolerance)), exact,
                    tolerance, 0);
  }
}

TEST_CASE("phase butterfly: deep trees in 2D and 3D, rough on either side") {
  const cloud places = curve(2000, 2, 1);
  const cloud frequencies = curve(2000, 2, 30, 2);
  const subject op = st::plan<2>(radon, places, frequencies, st::admissible::conic, st::tolerance(1e-4));
  check_butterfly(op, dense(exact_radon, places, frequencies), 1e-4);
  check_laws(op, 1e-11);

  const auto targets = converted<float>(curve(2000, 3, 20));
  const auto sources = converted<float>(curve(2000, 3, 1, 2));
  const dense exact(
      [](const auto& a, const auto& b) { return cis2pi(dot(a, b) + std::sqrt(dot(a, a)) * b[2] * b[2] / 4); }, targets,
      sources);
  const subject turned = st::plan<3>(st::cis2pi(st::dot(x, y) + st::norm(x) * (y[2_c] * y[2_c]) / 4), targets, sources,
                                     st::engine::butterfly);
  check_butterfly(turned, exact, 1e-3);
  check_laws(turned, 1e-5);
}

TEST_CASE("phase butterfly: amplitudes, and sums of such operators") {
  const cloud places = curve(2000, 2, 1);
  const cloud frequencies = curve(2000, 2, 12, 2);
  const auto amplitude = 1 / st::sqrt(1 + speed * st::norm(y));
  const dense exact(
      [](const auto& a, const auto& k) {
        const double c = (3 + cis2pi(a[0]).imag() * cis2pi(a[1]).imag()) / 4;
        return exact_radon(a, k) / std::sqrt(1 + c * static_cast<double>(std::sqrt(dot(k, k)))) +
               cis2pi(dot(a, k) - std::sqrt(dot(k, k)));
      },
      places, frequencies);
  const subject op = st::plan<2>(amplitude * radon + st::cis2pi(st::dot(x, y) - st::norm(y)), places, frequencies,
                                 st::admissible::conic, st::tolerance(1e-5));
  CHECK(op.report.details == "of hadamard, butterfly");
  check_promises(op, exact, 1e-5);
}

TEST_CASE("phase butterfly: a kernel that oscillates and is singular on the diagonal, at any frequency") {
  const cloud points = curve(3000, 2, 1);
  for (const double k : {0.1, 7.0, 3000.0}) {
    const auto r = st::norm(x - y);
    const auto kernel = st::zero_on_diagonal(st::cis2pi(k * r) / r);
    const subject op =
        k < 10 ? st::plan<2>(kernel, points, points, st::engine::hmatrix) : st::plan<2>(kernel, points, points);
    CHECK((k > 10 || op.report.levels >= 3));
    check_promises(
        op,
        dense([k](const auto& a, const auto& b) { return a == b ? 0 : cis2pi(k * distance(a, b)) / distance(a, b); },
              points, points),
        1e-6);
  }
}

TEST_CASE("phase butterfly: awkward inputs") {
  check_awkward_inputs({"butterfly",
                        [](const cloud& targets, const cloud& sources, double, const limits& given) {
                          return plan_within(st::cis2pi(2 * st::sqrt(1 + st::dot(x, y) * st::dot(x, y))), targets,
                                             sources, given, st::engine::butterfly);
                        },
                        [](double) -> exact_kernel {
                          return [](const auto& a, const auto& b) {
                            return cis2pi(2 * std::sqrt(1 + dot(a, b) * dot(a, b)));
                          };
                        }});
}

}  // namespace test
