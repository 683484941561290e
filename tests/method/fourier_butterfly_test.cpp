#include <set>

#include "tests/support/awkward_inputs.hpp"

#include <swallowtail/core/method/fourier_butterfly/band_errors.hpp>

namespace test {
namespace {

template <class Real, std::size_t Dim>
void sweep_butterfly(double n, std::size_t count, std::initializer_list<double> tolerances, auto... options) {
  const auto targets = converted<Real>(curve(count, Dim, n, 1));
  const auto sources = converted<Real>(curve(count - 7, Dim, n, 2));
  const dense exact(exact_fourier(n), targets, sources);
  for (const double tolerance : tolerances) {
    const subject op = st::plan<Dim>(st::fourier(n), targets, sources, st::method::fourier_butterfly,
                                     st::tolerance(tolerance), options...);
    CAPTURE(Dim, op.report);
    CHECK(op.report.attempts == 1);
    CHECK(butterfly_steps(op.report) >= 3);
    const double error = check_promises(op, exact, tolerance);
    CHECK(error >= tolerance / 300);
    CHECK(error <= op.report.estimated_error + 1e-15 * 2 * pi * n * Dim);
  }
}

cloud ellipse(double n, double width, double height) {
  cloud points = cloud::from_shape({static_cast<std::size_t>(16 * n), 2});
  for (std::size_t i = 0; i < points.shape(0); ++i) {
    const complex z = cis2pi(static_cast<double>(i) / (16 * n));
    points(i, 0) = n * (0.5 + width * z.real());
    points(i, 1) = n * (0.5 + height * z.imag());
  }
  return points;
}

/// Polynomial interpolation at equispaced nodes, which ignores the band.
struct equispaced_basis {
  struct polynomials {
    std::vector<double> points;

    [[nodiscard]] std::vector<double> nodes() const { return points; }
    [[nodiscard]] std::vector<double> weights(double t) const {
      std::vector<double> result(points.size(), 1.0);
      for (std::size_t r = 0; r < points.size(); ++r) {
        for (const double other : points) result[r] *= other == points[r] ? 1 : (t - other) / (points[r] - other);
      }
      return result;
    }
  };

  static polynomials interpolant(std::size_t order, double /*band*/) {
    polynomials result;
    for (std::size_t r = 0; r < order; ++r)
      result.points.push_back(static_cast<double>(r) / static_cast<double>(order - 1) - 0.5);
    return result;
  }
};

struct half_a_turn {
  static double width_product() { return 0.5; }
};

}  // namespace

TEST_CASE("fourier_butterfly: both promises in double, 1D") {
  sweep_butterfly<double, 1>(150, 1500, {1e-2, 1e-4, 1e-6, 1e-9, 1e-12});
}
TEST_CASE("fourier_butterfly: both promises in double, 2D", "[hot]") {
  sweep_butterfly<double, 2>(64, 1500, {1e-2, 1e-4, 1e-6, 1e-9, 1e-12});
}
TEST_CASE("fourier_butterfly: both promises in double, 3D") {
  sweep_butterfly<double, 3>(24, 1500, {1e-2, 1e-6, 1e-9, 1e-12});
}
TEST_CASE("fourier_butterfly: both promises in double, 4D") {
  sweep_butterfly<double, 4>(12, 1400, {1e-2});
  sweep_butterfly<double, 4>(4, 1400, {1e-6, 1e-12}, st::admissible::product(0.8));
}

TEST_CASE("fourier_butterfly: both promises in float", "[hot]") {
  sweep_butterfly<float, 1>(500, 1500, {1e-2, 1e-3, 1e-4});
  sweep_butterfly<float, 2>(128, 1500, {1e-2, 1e-3, 1e-4});
  sweep_butterfly<float, 3>(32, 1500, {1e-2, 1e-4});
  sweep_butterfly<float, 4>(4, 1400, {1e-2, 1e-4}, st::admissible::product(0.5));
}

TEST_CASE("fourier_butterfly: dense sets, axes of unequal depth and a negative sign") {
  cloud targets = cube(1500, 2, -1, 1);
  xt::col(targets, 1) *= 0.05;
  const cloud sources = cube(1400, 2, -30, 10, 2);
  const subject op =
      st::plan<2>(st::fourier(-1.0), targets, sources, st::method::fourier_butterfly, st::tolerance(1e-8));
  CHECK(butterfly_steps(op.report) >= 3);
  check_promises(op, dense(exact_fourier(-1), targets, sources), 1e-8);
}

TEST_CASE("fourier_butterfly: trees deeper than one sort key, on clusters far apart") {
  cloud targets = cube(1200, 3, 0, 1);
  cloud sources = cube(1200, 3, 0, 4, 2);
  xt::view(targets, xt::range(0, 600), xt::all()) += 3e4;
  const subject op = st::plan<3>(st::fourier(), targets, sources, st::method::fourier_butterfly, st::tolerance(1e-6));
  CHECK(op.report.levels > 40);
  check_promises(op, dense(exact_fourier(1), targets, sources), 1e-6);
}

// Plans with the default basis are not checked, so this sweep stands in for that.
TEST_CASE("fourier_butterfly: the tabulated error holds at every tolerance and precision") {
  std::set<int> orders;
  const auto sweep = [&]<class Real, std::size_t Dim>(Real tightest, std::integral_constant<std::size_t, Dim>, double n,
                                                      std::size_t count) {
    const auto targets = converted<Real>(curve(count, Dim, n));
    const auto sources = converted<Real>(curve(count, Dim, n, 2));
    const dense exact(exact_fourier(n), targets, sources);
    for (const double tolerance : tolerances_down_to(tightest)) {
      const subject op =
          st::plan<Dim>(st::fourier(n), targets, sources, st::method::fourier_butterfly, st::tolerance(tolerance));
      CAPTURE(op.report, tolerance);
      CHECK(op.report.estimated_error <= tolerance);
      CHECK(entry_error(op, exact, 1) <= op.report.estimated_error);
      orders.insert(op.report.order);
    }
  };
  sweep(1e-12, std::integral_constant<std::size_t, 1>{}, 120, 500);
  sweep(1e-11, std::integral_constant<std::size_t, 1>{}, 900, 300);
  sweep(1e-12, std::integral_constant<std::size_t, 2>{}, 40, 300);
  sweep(1e-10, std::integral_constant<std::size_t, 3>{}, 8, 100);
  sweep(1e-4F, std::integral_constant<std::size_t, 1>{}, 900, 300);
  sweep(1e-4F, std::integral_constant<std::size_t, 2>{}, 64, 300);
  sweep(1e-4F, std::integral_constant<std::size_t, 3>{}, 16, 100);
  CHECK(orders.size() >= 4);
}

TEST_CASE("fourier_butterfly: every band of the table, and between its entries, is served within its error") {
  for (std::size_t order = 4; const auto& bands : st::detail::widest_bands[0]) {
    for (std::size_t half = 0; half + 1 < 2 * bands.size() && bands[(half + 1) / 2] > 0; ++half) {
      const std::size_t wider = half / 2;
      const std::size_t narrower = (half + 1) / 2;
      const double band = std::sqrt(bands[wider] * bands[narrower]);
      const auto basis = st::basis::bandlimited.interpolant(order, band);
      double worst = 0;
      for (int i = 0; i <= 31; ++i) {
        const std::vector<double> weights = basis.weights(i / 62.0);
        for (int k = 0; k <= 23; ++k) {
          const long double nu = band * k / 46;
          complex sum = 0;
          for (std::size_t r = 0; r < order; ++r) sum += weights[r] * cis2pi(nu * basis.nodes()[r]);
          worst = std::max(worst, std::abs(sum - cis2pi(nu * (i / 62.0))));
        }
      }
      CAPTURE(order, half);
      CHECK(worst <= std::sqrt(st::detail::band_error_at(wider) * st::detail::band_error_at(narrower)));
    }
    order += 4;
  }
}

TEST_CASE("fourier_butterfly: awkward inputs") {
  check_awkward_inputs(fourier_case("butterfly", st::engine::butterfly));
}

TEST_CASE("fourier_butterfly: the errors of Ying's Table 1") {
  constexpr double n = 1024;
  const cloud targets = ellipse(n, 0.48, 0.30);
  const cloud sources = ellipse(n, 0.30, 0.48);
  constexpr std::size_t stride = 81;
  const values f = random_values(sources.shape(0));
  const values exact =
      dense(exact_fourier(n), cloud(xt::view(targets, xt::range(0, 16384, stride), xt::all())), sources).times(f);
  for (const auto& [order, published] : {std::pair(5, 2.29e-3), {7, 8.11e-6}, {9, 1.53e-8}}) {
    const subject op = st::plan<2>(st::fourier(n), targets, sources, st::basis::equivalent_sources, st::order(order),
                                   st::admissible::product(1.0));
    const values u = op.times(f);
    values sampled;
    for (std::size_t i = 0; i < u.size(); i += stride) sampled.push_back(u[i]);
    CAPTURE(order, op.report);
    CHECK(butterfly_steps(op.report) >= 8);
    CHECK(relative_error(sampled, exact) <= 2 * published);
    CHECK(relative_error(sampled, exact) >= published / 2);
  }
}

TEST_CASE("fourier_butterfly: stored inverses turn unstable while lagrange reaches rounding level") {
  constexpr double n = 256;
  const cloud targets = cube(2048, 1, 0, n);
  const cloud sources = cube(2048, 1, 0, n, 2);
  const dense exact(exact_fourier(n), targets, sources);
  const auto error = [&](auto basis, int order) {
    const subject op = st::plan<1>(st::fourier(n), targets, sources, basis, st::order(order));
    CHECK(op.report.order == order);
    CHECK(butterfly_steps(op.report) >= 4);
    return entry_error(op, exact);
  };
  CHECK(error(st::basis::monomial, 9) < 1e-7);
  CHECK(error(st::basis::monomial, 12) > 100 * error(st::basis::monomial, 9));
  CHECK(error(st::basis::monomial, 16) > 1e-2);
  CHECK(error(st::basis::equivalent_sources, 16) > 1e-2);
  // Its system is singular at this order, and the report gives that away.
  CHECK(st::plan<1>(st::fourier(n), targets, sources, st::basis::equivalent_sources, st::order(2))
            .report()
            .estimated_error > 1);
  CHECK(error(st::basis::lagrange, 12) < 1e-11);
  for (const int order : {16, 19, 24}) {
    CHECK(error(st::basis::lagrange, order) < 1e-13);
    CHECK(error(st::basis::bandlimited, order) < 1e-13);
  }
}

TEST_CASE("fourier_butterfly: every order, in two and three dimensions") {
  const cloud targets = curve(400, 3, 6, 1);
  const cloud sources = curve(400, 3, 6, 2);
  const dense exact(exact_fourier(6), targets, sources);
  const cloud flat_targets = curve(400, 2, 16, 1);
  const dense flat_exact(exact_fourier(16), flat_targets, flat_targets);
  CHECK(l2_error(st::plan<2>(st::fourier(16.0), flat_targets, flat_targets, st::basis::lagrange, st::order(2),
                             st::admissible::product(0.05)),
                 flat_exact) <= 0.02);
  for (int order = 3; order <= 24; ++order) {
    // Chebyshev interpolation of a wave that makes a quarter turn across a box. Each step adds its own error.
    const double chebyshev = 2 * std::pow(pi / 8, order) / std::tgamma(order + 1);
    const auto check = [&](const subject& op, const dense& matrix) {
      CAPTURE(op.report);
      CHECK(op.report.order == order);
      // Larger tensors outweigh these few points, and pass through one level alone.
      if (order <= 16) CHECK(butterfly_steps(op.report) >= 1);
      const double error = l2_error(op, matrix);
      CHECK(error <= (6 + 2 * order) * chebyshev + 1e-13);
      CHECK(error >= chebyshev);
    };
    check(st::plan<3>(st::fourier(6.0), targets, sources, st::basis::lagrange, st::order(order)), exact);
    check(st::plan<2>(st::fourier(16.0), flat_targets, flat_targets, st::basis::lagrange, st::order(order)),
          flat_exact);
  }
}

TEST_CASE("fourier_butterfly: each basis meets a tolerance, or says what it can reach") {
  const cloud targets = curve(1500, 2, 32, 1);
  const cloud sources = curve(1500, 2, 32, 2);
  const dense exact(exact_fourier(32), targets, sources);
  const auto plan = [&](double tolerance, auto... options) {
    return subject(st::plan<2>(st::fourier(32.0), targets, sources, st::tolerance(tolerance), options...));
  };
  check_promises(plan(1e-10, st::basis::lagrange), exact, 1e-10);
  check_promises(plan(1e-5, st::basis::monomial), exact, 1e-5);
  check_promises(plan(1e-5, st::basis::equivalent_sources), exact, 1e-5);
  check_promises(plan(1e-7, st::admissible::product(2.0)), exact, 1e-7);
  check_promises(plan(1e-7, st::admissible::product), exact, 1e-7);
  check_throws<st::tolerance_error>([&] { plan(1e-12, st::basis::monomial); }, {"monomial", "reaches only"});
  check_throws<st::tolerance_error>([&] { plan(1e-9, st::admissible::product(30.0)); }, {"lower eta"});
  check_throws<st::input_error>([&] { plan(1e-9, st::admissible::product(-1.0)); }, {"eta", "-1"});

  static_assert(st::Basis<equispaced_basis> && st::Admissibility<half_a_turn>);
  const subject own = plan(1e-6, equispaced_basis{}, half_a_turn{});
  // The rule sets the depth. Equispaced nodes need a higher order than those for the band.
  const subject built_in = plan(1e-6, st::admissible::product(0.5));
  CHECK(own.report.levels == built_in.report.levels);
  CHECK(own.report.levels > plan(1e-6, st::admissible::product(2.0)).report.levels);
  CHECK(own.report.order > built_in.report.order);
  CHECK(butterfly_steps(own.report) >= 4);
  check_promises(own, exact, 1e-6);
}

TEST_CASE("fourier_butterfly: a memory limit makes it start later") {
  const cloud points = curve(6000, 2, 2000);
  const auto plan = [&](double bytes) {
    return subject(st::plan<2>(st::fourier(2000.0), points, points, st::engine::butterfly, st::memory_limit(bytes),
                               st::threads(2)));
  };
  const subject free = plan(1e9);
  const subject tight = plan(static_cast<double>(free.report.memory_bytes) * 0.7);
  CHECK(static_cast<double>(tight.report.memory_bytes) <= static_cast<double>(free.report.memory_bytes) * 0.7);
  CHECK(relative_error(tight.times(random_values(6000)), free.times(random_values(6000))) < 2e-6);
}

}  // namespace test
