#include "tests/support/awkward_inputs.hpp"

namespace test {
namespace {

exact_kernel of_product(const std::function<complex(double)>& function) {
  return [function](const exact_point& a, const exact_point& b) { return function(static_cast<double>(dot(a, b))); };
}
const exact_kernel exact_laplace = of_product([](double t) { return std::exp(-t); });

/// Checks both promises at each tolerance, and that no direct sum passes for the H-matrix.
template <std::size_t Dim, class Real>
void sweep_h2(const auto& kernel, const exact_kernel& exact, const xt::xtensor<Real, 2>& targets,
              const xt::xtensor<Real, 2>& sources, std::initializer_list<double> tolerances, auto... options) {
  const dense matrix(exact, targets, sources);
  for (const double tolerance : tolerances) {
    const subject op =
        st::plan<Dim>(kernel, targets, sources, st::method::h2_matrix, st::tolerance(tolerance), options...);
    CAPTURE(Dim, op.report);
    CHECK(op.report.levels >= 3);
    CHECK(op.report.attempts == 1);
    CHECK(op.report.direct_share < 0.85);
    CHECK(op.report.figures.entries_for_a_target < 0.85 * static_cast<double>(op.cols));
    CHECK(check_promises(op, matrix, tolerance) >= tolerance * 1e-5);
  }
}

struct well_apart {
  template <std::size_t Dim>
  [[nodiscard]] bool admissible(const st::box<double, Dim>& a, const st::box<double, Dim>& b) const {
    const double gap = std::max(a.lower[0] - b.upper[0], b.lower[0] - a.upper[0]);
    return std::max(a.upper[0] - a.lower[0], b.upper[0] - b.lower[0]) <= gap;
  }
};

/// Without a rule, a kernel of x - y may get the FMM.
constexpr auto general = st::admissible::distance;

constexpr std::initializer_list<double> all_tolerances{1e-3, 1e-6, 1e-9, 1e-12};

}  // namespace

TEST_CASE("h2_matrix: the origin rule in 1D") {
  const cloud counting = listed(st::grid<1>{{0}, {1}, {2000}});
  sweep_h2<1>(st::laplace(), exact_laplace, cube(2000, 1, 0, 20), counting, all_tolerances);
  sweep_h2<1>(st::laplace(), exact_laplace, decades(3000, 1, -15, 15, 1), decades(3000, 1, -15, 15, 2), all_tolerances);
  sweep_h2<1>(st::laplace(), exact_laplace, cube(2000, 1, 10, 30), cube(2000, 1, 20, 60, 2), {1e-6});
  sweep_h2<1>(st::laplace(), exact_laplace, cube(2000, 1, -3, 3), cube(2000, 1, -2, 5, 2), {1e-6});
  const exact_kernel bessel = of_product([](double t) { return std::sqrt(pi / (2 * t)) * std::exp(-t); });
  sweep_h2<1>(st::bessel_k_half(), bessel, decades(2000, 1, -6, 1, 1), cube(2000, 1, 1e-3, 50, 2), all_tolerances);
}

TEST_CASE("h2_matrix: the origin rule in 2D and 3D") {
  sweep_h2<2>(st::laplace(), exact_laplace, cube(2500, 2, 0, 4), cube(2500, 2, 0, 4, 2), all_tolerances);
  sweep_h2<3>(st::laplace(), exact_laplace, curve(2500, 3, 1), curve(2500, 3, 1.5, 2), all_tolerances);
  const cloud targets = cube(2500, 3, 0, 1);
  const cloud sources = cube(2500, 3, 0, 1.5, 2);
  sweep_h2<3>(st::laplace(), exact_laplace, targets, sources, {1e-3, 1e-6, 1e-10});
  // Here skeletons lose too much to rounding, and interpolation takes over.
  check_promises(st::plan<3>(st::laplace(), targets, sources, st::method::h2_matrix, st::tolerance(1e-12)),
                 dense(exact_laplace, targets, sources), 1e-12);
  const exact_kernel root = of_product([](double t) { return 1 / std::sqrt(t); });
  sweep_h2<2>(1 / st::sqrt(st::dot(x, y)), root, decades(2500, 2, -1, 0, 1), decades(2500, 2, -1, 0, 2), {1e-3, 1e-8});
}

TEST_CASE("h2_matrix: the distance rule in 1D and 2D") {
  const exact_kernel logarithm = of_distance([](double t) { return t == 0 ? 0 : std::log(t); });
  const cloud line = cube(2000, 1, 0, 1);
  sweep_h2<1>(st::zero_on_diagonal(st::log(r)), logarithm, line, line, all_tolerances, general);
  const exact_kernel cauchy = [](const auto& a, const auto& b) { return static_cast<double>(1 / (a[0] - b[0])); };
  sweep_h2<1>(1 / (x - y), cauchy, cube(2000, 1, 0.01, 0.9), cube(2000, 1, 0, 1, 2), all_tolerances, general);
  sweep_h2<2>(st::exp(-r), exact_decay, cube(3000, 2, 0, 1), cube(2800, 2, 0, 1, 2), all_tolerances, general);
  const exact_kernel gaussian = of_distance([](double t) { return std::exp(-t * t / 0.002); });
  const cloud square = cube(3000, 2, 0, 1);
  sweep_h2<2>(st::exp(-st::squared_norm(x - y) / 0.002), gaussian, square, square, {1e-4, 1e-9}, general);
}

TEST_CASE("h2_matrix: the distance rule in 3D") {
  const cloud surface = sphere(4500, 1);
  sweep_h2<3>(st::zero_on_diagonal(1 / r), exact_coulomb, surface, surface, {1e-3, 1e-6}, general);
  const cloud wire = curve(3000, 3, 1);
  sweep_h2<3>(st::zero_on_diagonal(1 / r), exact_coulomb, wire, wire, all_tolerances, general);
  cloud rod = cube(3000, 3, 0, 1);
  xt::col(rod, 0) *= 12;
  const exact_kernel matern = of_distance([](double t) { return (1 + t) * std::exp(-t); });
  sweep_h2<3>((1 + r) * st::exp(-r), matern, rod, rod, all_tolerances, general);
}

TEST_CASE("h2_matrix: the worst entry of many columns, where far fields are covered by samples") {
  const auto check = [](const subject& op, const exact_kernel& exact, const cloud& points) {
    CAPTURE(op.report);
    CHECK(op.report.levels >= 6);
    check_on_lines(op, exact, points, points, 1e-6, 400);
  };
  const cloud square = cube(4000, 2, 0, 1, 3);
  check(st::plan<2>(st::exp(-r), square, square, general), exact_decay, square);
  const cloud lattice = listed(st::grid<2>{{0, 0}, {1, 1}, {63, 65}});
  check(st::plan<2>(st::zero_on_diagonal(1 / r), lattice, lattice, general), exact_coulomb, lattice);
  // These are smooth on every block but do not flatten with distance, and the last reads one axis without saying so.
  using function = double (*)(double, double, double, double);
  for (const function each :
       {function([](double a, double b, double c, double d) { return std::cos(20 * (a * c + b * d)); }),
        function([](double a, double, double c, double) { return 1 / (1.2 + std::cos(3 * (a + c))); })}) {
    const auto kernel = st::custom([each](auto a, auto b) { return each(a[0], a[1], b[0], b[1]); });
    const auto exact = [each](const exact_point& a, const exact_point& b) {
      return each(static_cast<double>(a[0]), static_cast<double>(a[1]), static_cast<double>(b[0]),
                  static_cast<double>(b[1]));
    };
    check(st::plan<2>(kernel, square, square, general), exact, square);
  }
}

TEST_CASE("h2_matrix: the worst entry, where a few lone points span the far field") {
  const auto check = [](const cloud& points, double tolerance) {
    const auto plan = [&](auto dim) -> subject {
      return st::plan<dim()>(st::exp(-r / (1.0 / 9)), points, points, general, st::tolerance(tolerance));
    };
    const subject op = points.shape(1) == 2 ? plan(2_c) : plan(3_c);

    CAPTURE(op.report);
    CHECK(op.report.levels >= 6);
    CHECK(op.report.figures.entries_for_a_target < 0.85 * static_cast<double>(op.cols));
    check_on_lines(op, of_distance([](double t) { return std::exp(-9 * t); }), points, points, tolerance, 100);
  };
  check(cluster_with_strays(5000, 2, 3), 1e-9);
  check(cluster_with_strays(5000, 3, 3), 1e-6);
  check(on_all_scales(5000, 2, 3), 1e-9);
  check(on_all_scales(5000, 3, 1), 1e-6);
}

TEST_CASE("h2_matrix: packed entries keep the promises and the laws, and give way to a limit or a tight tolerance",
          "[hot]") {
  const cloud square = cube(2500, 2, 0, 1);
  const auto plan = [&](const auto& kernel, auto... options) -> subject {
    return st::plan<2>(kernel, square, square, general, st::threads(2), options...);
  };
  const auto is_packed = [](const subject& op) { return op.report.figures.packed_share > 0; };
  const dense exact(exact_decay, square, square);
  const subject packed = plan(st::exp(-r));
  CHECK(packed.report.levels >= 5);
  CHECK(packed.report.figures.packed_share >= 0.9);
  check_promises(packed, exact, 1e-6);
  check_laws(packed, 1e-11);

  const subject limited = plan(st::exp(-r), st::memory_limit(packed.report.memory_bytes));
  CHECK(!is_packed(limited));
  CHECK(relative_error(limited.times(random_values(2500)), packed.times(random_values(2500))) <= 1e-8);
  CHECK(!is_packed(plan(st::exp(-r), st::tolerance(1e-9))));

  // Beside the peak of this kernel, 32 bits are too few for some rows.
  const subject peaked = plan(st::zero_on_diagonal(1 / st::squared_norm(x - y)));
  CHECK(peaked.report.figures.packed_share > 0.005);
  CHECK(peaked.report.figures.packed_share < 0.995);
  check_promises(peaked, dense(of_distance([](double t) { return t == 0 ? 0 : 1 / (t * t); }), square, square), 1e-6);

  const subject wave = plan(st::cis2pi(r) * st::exp(-r));
  CHECK(is_packed(wave));
  check_promises(wave, dense(of_distance([](double t) { return cis2pi(t) * std::exp(-t); }), square, square), 1e-6);
  check_laws(wave, 1e-11);
}

TEST_CASE("h2_matrix: float, complex kernels and scalings") {
  const auto single = converted<float>(cube(2500, 2, 0, 1));
  sweep_h2<2>(st::exp(-r), exact_decay, single, single, {1e-2, 1e-4}, general);
  sweep_h2<1>(st::laplace(), exact_laplace, converted<float>(cube(2000, 1, 0, 20)),
              converted<float>(cube(2000, 1, 0, 99, 2)), {1e-4});
  const complex k(-1, 6);
  const cloud square = cube(2500, 2, 0, 1);
  sweep_h2<2>(st::exp(k * r), of_distance([k](double t) { return std::exp(k * t); }), square, square, {1e-4, 1e-8},
              general);
  const exact_kernel weighted = [k](const auto& a, const auto& b) {
    return std::exp(static_cast<double>(9 * a[0])) * k / (k + static_cast<double>(a[0] * b[0]));
  };
  sweep_h2<1>(st::exp(9 * x) * k / (k + x * y), weighted, decades(2000, 1, -9, 0, 1), decades(2000, 1, -9, 9, 2),
              {1e-7});
}

TEST_CASE("h2_matrix: points that cluster strongly and repeat") {
  cloud points = decades(3000, 2, -9, 0, 1);
  for (std::size_t i = 0; i < 900; ++i)
    xt::row(points, static_cast<long>(i)) = xt::row(points, static_cast<long>(1000 + i % 3));
  sweep_h2<2>(st::zero_on_diagonal(1 / r), exact_coulomb, points, points, {1e-6}, general);
  sweep_h2<2>(st::zero_on_diagonal(1 / r), exact_coulomb, points, cube(2000, 2, 0, 1, 2), {1e-6}, general);
}

TEST_CASE("h2_matrix: the user's kernels, rules and bases", "[hot]") {
  const cloud targets = cube(1500, 1, 0.001, 5);
  const cloud sources = cube(1500, 1, 0.002, 6, 2);
  const exact_kernel exact = of_product([](double t) { return std::erfc(std::sqrt(t)); });
  const auto own = st::custom([](auto a, auto b) { return std::erfc(std::sqrt(a[0] * b[0])); });
  sweep_h2<1>(own, exact, targets, sources, {1e-8}, st::admissible::origin);
  sweep_h2<1>(own, exact, targets, sources, {1e-8});
  const auto away_from_zero = [](const st::box<double, 1>& a, const st::box<double, 1>& b) {
    return a.upper[0] <= 2 * a.lower[0] && b.upper[0] <= 2 * b.lower[0];
  };
  sweep_h2<1>(own, exact, targets, sources, {1e-8}, st::admissible::custom(away_from_zero));

  const auto vectorised = st::custom_simd([](auto a, auto b) { return 1.0 / (1e-4 + (a[0] - b[0]) * (a[0] - b[0])); });
  const exact_kernel lorentzian = of_distance([](double t) { return 1 / (1e-4 + t * t); });
  STATIC_REQUIRE(st::Admissibility<well_apart>);
  sweep_h2<1>(vectorised, lorentzian, targets, sources, {1e-8}, well_apart{}, st::basis::monomial);
  sweep_h2<2>(st::exp(-r), exact_decay, cube(4000, 2, 0, 1), cube(4000, 2, 0, 1, 2), {1e-3}, st::basis::lagrange,
              st::admissible::distance(2.0));
}

TEST_CASE("h2_matrix: the Laplace kernel obeys the bound of Lemma A.1, until monomials turn around") {
  const cloud targets = cube(2000, 1, 0, 20);
  const cloud sources = cube(2000, 1, 0, 2000, 2);
  const dense exact(exact_laplace, targets, sources);
  const auto error = [&](auto basis, int order) {
    return entry_error(st::plan<1>(st::laplace(), targets, sources, basis, st::order(order)), exact, 40);
  };
  for (int q = 2; q <= 20; q += 2) {
    CAPTURE(q);
    CHECK(error(st::basis::lagrange, q) <= std::pow(2.0, 1 - 2 * q));
    CHECK(error(st::basis::lagrange, q) >= std::pow(10.0, -q - 1));
  }
  CHECK(error(st::basis::monomial, 24) > 1000 * error(st::basis::lagrange, 24));
}

TEST_CASE("h2_matrix: blocks that are zero or one are skipped") {
  const auto report =
      st::plan<1>(st::laplace(), decades(9000, 1, -8, 2, 1), decades(9000, 1, -8, 2, 2), st::method::h2_matrix)
          .report();
  CHECK(report.figures.zero_blocks > 10);
  CHECK(report.figures.constant_blocks > 100);
}

TEST_CASE("h2_matrix: a kernel that breaks its rule is refined until it is right") {
  const auto check = [](double (*function)(double, double)) {
    const cloud targets = cube(2000, 1, 0, 1);
    const cloud sources = cube(2000, 1, 0, 1, 2);
    const auto kernel = st::custom([function](auto a, auto b) { return function(a[0], b[0]); });
    const dense exact(2000, 2000, [&](auto i, auto j) { return function(targets(i, 0), sources(j, 0)); });
    for (const subject& op : {subject(st::plan<1>(kernel, targets, sources, st::admissible::distance)),
                              subject(st::plan<1>(kernel, targets, sources, st::admissible::origin))}) {
      CAPTURE(op.report);
      CHECK(op.report.figures.entries_for_a_target < 1500);
      CHECK(entry_error(op, exact, 200) <= 1e-6);
      CHECK(l2_error(op, exact) <= 1e-6);
    }
  };
  SECTION("a kink") {
    check([](double a, double b) { return std::abs(std::abs(a - b) - 0.4); });
  }
  SECTION("a ridge") {
    check([](double a, double b) { return 1 / (1 + a + b) + std::exp(-std::pow((a + b - 0.7) / 0.003, 2)); });
  }
  SECTION("an oscillation") {
    check([](double a, double b) { return std::cos(300 * a * b); });
  }
  SECTION("zero in one half") {
    check([](double a, double b) { return a > 0.6 && b < 0.2 ? std::exp(a * b) : 0; });
  }
}

TEST_CASE("h2_matrix: a narrow bump is never missed in silence") {
  const cloud points = cube(3000, 1, 0, 1);
  const auto bump = st::exp(-r) + st::exp(-((x - 0.83) * (x - 0.83) + (y - 0.19) * (y - 0.19)) / 4e-6);
  const dense exact(3000, 3000, [&](auto i, auto j) {
    return std::exp(-std::abs(points(i, 0) - points(j, 0))) +
           std::exp(-std::norm(complex(points(i, 0) - 0.83, points(j, 0) - 0.19)) / 4e-6);
  });
  check_promises(st::plan<1>(bump, points, points), exact, 1e-6);
  try {
    check_promises(st::plan<1>(bump, points, points, st::engine::hmatrix), exact, 1e-6);
  } catch (const st::tolerance_error& refusal) {
    CHECK(std::string(refusal.what()).find("smooth") != std::string::npos);
  }
}

TEST_CASE("h2_matrix: an entry that is not finite is named") {
  const cloud targets = cube(3000, 2, 0, 1);
  cloud sources = cube(3000, 2, 0.001, 0.999, 2);
  xt::row(sources, 1234) = xt::row(targets, 2345);
  check_throws<st::input_error>([&] { st::plan<2>(1 / r, targets, sources, st::engine::hmatrix); },
                                {"targets[2345]", "sources[1234]", "zero_on_diagonal"});
  check_throws<st::input_error>([&] { st::plan<1>(st::bessel_k_half(), cube(900, 1, 0, 1), cube(900, 1, 1, 2)); },
                                {"targets[0] = (0)"});
}

TEST_CASE("h2_matrix: awkward inputs with the distance rule") {
  check_awkward_inputs({"hmatrix",
                        [](const cloud& targets, const cloud& sources, double unit, const limits& given) {
                          return plan_within(st::exp(-r / unit), targets, sources, given, general);
                        },
                        [](double unit) { return of_distance([unit](double t) { return std::exp(-t / unit); }); },
                        false});
}

TEST_CASE("h2_matrix: awkward inputs with the origin rule") {
  check_awkward_inputs({"hmatrix",
                        [](const cloud& targets, const cloud& sources, double, const limits& given) {
                          return plan_within(st::laplace(), targets, sources, given, st::engine::hmatrix);
                        },
                        [](double) { return exact_laplace; }});
}

}  // namespace test
