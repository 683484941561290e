#include <set>

#include "tests/support/reference.hpp"

namespace test {
namespace {

cloud frequencies_of(const st::hyperbolic_cross& cross) { return converted<double>(cross.frequencies()); }

[[maybe_unused]] dense exact_cross(const st::hyperbolic_cross& cross, const cloud& nodes) {
  return {exact_fourier(1), nodes, frequencies_of(cross)};
}

/// The least j for which a test holds.
int least_level(const std::function<bool(double)>& holds_for_size) {
  int level = 0;
  while (!holds_for_size(std::exp2(level))) ++level;
  return level;
}

}  // namespace

TEST_CASE("cross: its sizes are those of formula (2.5), and its points are distinct and belong to it") {
  CHECK(st::hyperbolic_cross(2, 7).size() == 576);
  CHECK(st::hyperbolic_cross(3, 6).size() == 688);
  CHECK(st::hyperbolic_cross(10, 6).size() == 33028);
  for (const auto& [dim, refinement] : {std::pair(1, 0), {1, 5}, {2, 7}, {4, 0}, {5, 4}, {20, 3}}) {
    const st::hyperbolic_cross cross(dim, refinement);
    const auto choose = [](int n, int k) {
      return std::round(std::tgamma(n + 1) / std::tgamma(k + 1) / std::tgamma(n - k + 1));
    };
    double size = 0;
    for (int j = 0; j <= std::min(refinement, dim - 1); ++j)
      size += std::exp2(refinement - j) * choose(refinement, j) * choose(dim - 1, j);
    CHECK(static_cast<double>(cross.size()) == size);
    const auto check = [&, most = refinement](const cloud& points, const auto& has) {
      std::set<std::vector<double>> distinct;
      int deepest = 0;
      for (std::size_t i = 0; i < cross.size(); ++i) {
        int levels = 0;
        for (const double value : *distinct.emplace(&points(i, 0), &points(i, 0) + cross.dim()).first)
          levels += least_level([&](double n) { return has(value, n); });
        deepest = std::max(deepest, levels);
      }
      CHECK(distinct.size() == cross.size());
      CHECK(deepest == most);
    };
    check(frequencies_of(cross), [](double k, double n) { return -n / 2 < k && k <= n / 2; });
    check(cross.nodes(), [](double node, double n) { return node * n == std::floor(node * n); });
  }
}

TEST_CASE("cross: one that is too large is refused at once, with its size") {
  check_throws<st::input_error>([] { st::hyperbolic_cross(1, 33); }, {"8589934592", "too large"});
  check_throws<st::input_error>([] { st::hyperbolic_cross(20, 200); }, {"e+8", "too large"});
  check_throws<st::input_error>([] { st::hyperbolic_cross(1UL << 62U, 1UL << 62U); }, {"too large"});
  check_throws<st::input_error>([] { st::hyperbolic_cross(0, 3); }, {"dimension", "0"});
  check_throws<st::input_error>([] { st::hyperbolic_cross(2, -1); }, {"refinement", "-1"});
}

#if SWALLOWTAIL_WITH_FFTW

TEST_CASE("hcfft: the transform, its inverse and their adjoints, up to dimension 10", "[hot]") {
  for (const auto& [dim, refinement] : {std::pair(1, 0), {1, 9}, {2, 8}, {3, 7}, {6, 4}, {10, 3}}) {
    CAPTURE(dim, refinement);
    const st::hyperbolic_cross cross(dim, refinement);
    const auto op = st::hcfft(cross, st::threads(3));
    check_promises(op, exact_cross(cross, cross.nodes()), 1e-13);
    check_laws(op);
    check_laws(op.inverse());
    const values f = random_values(cross.size());
    const auto back = op.inverse(op(f));
    CHECK(relative_error({back.begin(), back.end()}, f) < 1e-12);
  }
  const st::hyperbolic_cross cross(3, 6);
  check_promises(st::hcfft<float>(cross), exact_cross(cross, cross.nodes()), 1e-5);
  check_throws<st::memory_error>([&] { st::hcfft(cross, st::memory_limit(999)); }, {"688", "999"});
}

TEST_CASE("hcfft: both transforms of a cross are compared with direct sums only on request") {
  const st::hyperbolic_cross cross(3, 7);
  CHECK_FALSE(st::hcfft(cross).report().measured_error);
  CHECK(st::hcfft(cross, st::verify).report().measured_error.value() < 1e-13);
  const cloud nodes = cube(4000, 3, 0, 1);
  CHECK_FALSE(st::nhcfft<3>(cross, nodes, st::spline()).report().measured_error);
  CHECK(st::nhcfft<3>(cross, nodes, st::spline(), st::verify).report().measured_error.value() < 1e-6);
}

TEST_CASE("nhcfft: splines obey Theorem 4.1, and their error keeps falling with the order", "[hot]") {
  const auto check = [&]<std::size_t Dim>(int refinement, int oversampling, int last_order) {
    const st::hyperbolic_cross cross(Dim, refinement);
    const cloud nodes = cube(60, Dim, 0, 1);
    const dense exact = exact_cross(cross, nodes);
    double before = 1e9;
    for (int m = last_order % 4 + 4; m <= last_order; m += 4) {
      const subject op = st::nhcfft<Dim>(cross, nodes, st::spline(m, oversampling));
      const double error = entry_error(op, exact, 12);
      const double r = refinement + oversampling;
      CAPTURE(Dim, m);
      CHECK(op.report.engine == "spline");
      CHECK(error <= std::pow(2 * r + 2, Dim - 1) * std::pow(4 / pi, Dim) * std::exp2((refinement - r + Dim - 1) * m));
      CHECK(error < before / 20);
      before = error;
    }
    return before;
  };
  CHECK(check.operator()<1>(6, 2, 16) < 1e-12);
  CHECK(check.operator()<2>(6, 3, 16) < 1e-12);
  CHECK(check.operator()<2>(6, 2, 16) < 1e-7);
  CHECK(check.operator()<3>(4, 4, 8) < 1e-5);
  CHECK(check.operator()<4>(2, 5, 4) < 3e-2);
}

TEST_CASE("nhcfft: both promises, by splines and by boxes") {
  const auto sweep = [&]<std::size_t Dim>(int refinement, const std::string& engine, auto option) {
    const st::hyperbolic_cross cross(Dim, refinement);
    const cloud nodes = cube(engine == "spline" ? 50 : 400, Dim, -3, 5);
    const dense exact = exact_cross(cross, nodes);
    for (const double tolerance : {1e-3, 1e-7, 1e-11}) {
      const subject op = st::nhcfft<Dim>(cross, nodes, st::tolerance(tolerance), option);
      CHECK(op.report.engine == engine);
      CHECK(op.report.order > 0);  // a spline's, or the width of some box's window
      CHECK(op.report.direct_share < 1);
      check_promises(op, exact, tolerance);
      if (tolerance == 1e-3) check_laws(op);
    }
  };
  sweep.operator()<1>(8, "spline", st::spline());
  sweep.operator()<2>(6, "spline", st::spline());
  sweep.operator()<1>(10, "boxes", st::engine::gridding);
  sweep.operator()<2>(9, "boxes", st::engine::gridding);
  sweep.operator()<3>(8, "boxes", st::engine::gridding);
  sweep.operator()<4>(7, "boxes", st::engine::gridding);
}

TEST_CASE("nhcfft: bad arguments are named") {
  const st::hyperbolic_cross cross(2, 4);
  cloud nodes = cube(9, 2, 0, 1);
  check_throws<st::input_error>([&] { st::nhcfft<2>(cross, nodes, st::spline(5, 2)); }, {"even", "5"});
  check_throws<st::memory_error>([&] { st::nhcfft<2>(cross, nodes, st::spline(4, 30), st::memory_limit(1e9)); },
                                 {"spline"});
  check_throws<st::input_error>([&] { st::nhcfft<2>(st::hyperbolic_cross(3, 2), nodes, st::spline()); },
                                {"dimension 3"});
  CHECK(st::nhcfft<2>(cross, cube(0, 2, 0, 1), st::spline()).rows() == 0);
  nodes(4, 1) = std::nan("");
  check_throws<st::input_error>([&] { st::nhcfft<2>(cross, nodes, st::spline()); }, {"nodes[4]", "nan"});
}

#endif

}  // namespace test
