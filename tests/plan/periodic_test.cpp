#include "tests/support/reference.hpp"

namespace test {
namespace {

/// The sum of a function of the distance over so many images each way on each axis.
template <std::size_t Dim>
exact_kernel over_images(std::array<double, Dim> periods, int reach, double (*function)(double)) {
  return [=](const exact_point& a, const exact_point& b) {
    const int side = 2 * reach + 1;
    long double sum = 0;
    for (int image = 0; image < std::pow(side, Dim); ++image) {
      double square = 0;
      for (std::size_t d = 0, rest = static_cast<std::size_t>(image); d < Dim;
           ++d, rest /= static_cast<std::size_t>(side))
        square += std::pow(std::remainder(static_cast<double>(a[d] - b[d]), periods[d]) +
                               (static_cast<int>(rest) % side - reach) * periods[d],
                           2);
      sum += function(std::sqrt(square));
    }
    return static_cast<double>(sum);
  };
}

/// Checks that the potential at each ion is its charge times a constant.
template <std::size_t Dim>
void check_madelung(const auto& kernel, const cloud& ions, const values& charges, std::array<double, Dim> periods,
                    double expected, double tolerance) {
  const auto method = ions.shape(0) > 1000 ? st::method::fmm : st::method::direct;
  const subject op = st::plan<Dim>(kernel, ions, ions, st::periodic(periods), method, st::tolerance(tolerance));
  CAPTURE(op.report);
  values potentials = charges;
  for (complex& each : potentials) each *= expected;
  CHECK(relative_error(op.times(charges), potentials) < 20 * tolerance);
}

template <std::size_t Dim>
void check_rock_salt(const auto& kernel, std::array<std::size_t, Dim> count, double expected, double tolerance) {
  st::grid<Dim> grid{{}, {}, count};
  grid.step.fill(1);
  const cloud ions = listed(grid);
  values charges;
  for (std::size_t i = 0; i < ions.shape(0); ++i)
    charges.emplace_back(std::fmod(std::accumulate(&ions(i, 0), &ions(i, 0) + Dim, 0.0), 2) == 0 ? 1 : -1);
  std::array<double, Dim> periods{};
  std::ranges::copy(count, periods.begin());
  check_madelung<Dim>(kernel, ions, charges, periods, expected, tolerance);
}

}  // namespace

TEST_CASE("periodic: Madelung's constants") {
  const auto coulomb = st::zero_on_diagonal(1 / r);
  check_rock_salt<3>(coulomb, {2, 2, 2}, -1.7475645946331822, 1e-10);
  check_rock_salt<3>(coulomb, {2, 4, 2}, -1.7475645946331822, 1e-7);
  check_rock_salt<3>(coulomb, {20, 20, 20}, -1.7475645946331822, 1e-7);
  // Caesium chloride, in units of the distance between neighbours.
  check_madelung<3>(coulomb, cloud{{0, 0, 0}, {0.5, 0.5, 0.5}}, {1, -1}, {1, 1, 1},
                    -1.7626747730709883 / std::sqrt(0.75), 1e-9);
  // One charge in its neutralising background: Wigner's crystal.
  check_madelung<3>(coulomb, cloud{{0.3, -7, 2}}, {1}, {2, 2, 2}, -2.8372974794806 / 2, 1e-9);
  // The same in the plane is -log(2 pi eta(i)^2), with Dedekind's eta(i) = Gamma(1/4) / (2 pi^(3/4)).
  check_madelung<2>(st::zero_on_diagonal(-st::log(r)), cloud{{0.3, 0.1}}, {1}, {1, 1},
                    -std::log(std::pow(std::tgamma(0.25), 2) / (2 * std::sqrt(pi))), 1e-10);
}

TEST_CASE("periodic: the fast sum of 1 / r keeps both promises, though each entry has hundreds of blocks") {
  const cloud points = cube(9000, 3, 0, 1);
  const cloud some = xt::view(points, xt::range(0, 40));
  const auto plan = [&](const cloud& targets, auto... options) -> subject {
    return st::plan<3>(st::zero_on_diagonal(1 / r), targets, points, st::periodic(std::array{1, 1, 1}), options...);
  };
  const subject fast = plan(points, st::tolerance(1e-4), st::method::fmm);
  const values f = random_values(9000);
  values u = fast.times(f);
  u.resize(40);
  // Madelung's constants vouch for the direct sum.
  CHECK(relative_error(u, plan(some, st::engine::direct).times(f)) < 0.5e-4);
}

TEST_CASE("periodic: sums over images, for points that lie anywhere") {
  const std::array periods{1.0, 1.7};
  const cloud targets = cube(2500, 2, -3, 8);
  const cloud sources = cube(2000, 2, 0, 2, 2);
  const subject decay = st::plan<2>(st::exp(-8 * r), targets, sources, st::periodic(periods), st::tolerance(1e-8));
  CHECK(decay.report.direct_share < 0.3);
  check_on_lines(decay, over_images(periods, 3, [](double t) { return std::exp(-8 * t); }), targets, sources, 1e-8);
  check_laws(decay);

  const cloud few = cube(16, 3, 0, 1);
  const std::array box{1.0, 0.8, 1.3};
  const dense yukawa(over_images(box, 9, [](double t) { return t == 0 ? 0 : std::exp(-2.5 * t) / t; }), few, few);
  const auto kernel = st::zero_on_diagonal(st::exp(-2.5 * r) / r);
  check_promises(st::plan<3>(kernel, few, few, st::periodic(box), st::engine::direct), yukawa, 1e-6);
  check_promises(st::plan<3>(kernel, few, few, st::periodic(box), st::engine::hmatrix), yukawa, 1e-6);

  const cloud square = cube(60, 2, 0, 1);
  check_promises(st::plan<2>(st::max(2.6 - r, 0), square, square, st::periodic(periods)),
                 dense(over_images(periods, 4, [](double t) { return std::max(2.6 - t, 0.0); }), square, square), 1e-6);
}

TEST_CASE("periodic: sums that converge slowly, against closed forms") {
  const cloud line = cube(6000, 1, 0.001, 2.9);
  const subject op = st::plan<1>(st::zero_on_diagonal(1 / ((x - y) * (x - y))), line, line, st::periodic(std::array{3}),
                                 st::tolerance(1e-9));
  CHECK(op.report.direct_share < 0.1);
  check_on_lines(
      op, of_distance([](double t) { return t == 0 ? pi * pi / 27 : std::pow(pi / 3 / std::sin(pi * t / 3), 2); }),
      line, line, 1e-9);
  // The sum of 1 / r^3 over a square lattice is 4 zeta(3/2) beta(3/2).
  check_madelung<2>(st::zero_on_diagonal(1 / (r * r * r)), cloud{{0, 0}}, {1}, {1, 1}, 9.0336216831009503, 1e-9);
}

TEST_CASE("periodic: lattice vectors, and free axes") {
  const auto coulomb = st::zero_on_diagonal(1 / r);
  const cloud pair{{0, 0, 0}, {1, 0, 0}};
  const auto potential = [&](const auto& cell) {
    return st::plan<3>(coulomb, pair, pair, st::periodic(cell), st::tolerance(1e-10))(std::vector{1.0, -1.0})(0);
  };
  using vector = std::array<int, 3>;
  CHECK(std::abs(potential(std::array{vector{0, 1, 1}, vector{1, 0, 1}, vector{1, 1, 0}}) + 1.747564594633) < 1e-9);
  CHECK(std::abs(potential(std::array{vector{1, 1, 0}, vector{7, 5, 0}}) + 1.615542626713) < 1e-9);
  CHECK(std::abs(potential(std::array{2.0, HUGE_VAL, HUGE_VAL}) + 2 * std::numbers::ln2) < 1e-9);
  check_throws<st::input_error>([&] { potential(std::array{vector{1, 1, 0}, vector{2, 2, 0}}); }, {"lattice[1]"});
}

#if SWALLOWTAIL_WITH_FFTW
TEST_CASE("periodic: Ewald's method keeps the promises and the laws") {
  const std::array periods{1.0, 1.7};
  const cloud targets = cube(600, 2, -3, 8);
  const cloud sources = cube(500, 2, 0, 2, 2);
  const exact_kernel exact = over_images(periods, 3, [](double t) { return std::exp(-8 * t); });
  for (const cloud* others : {&targets, &sources}) {
    const subject op = st::plan<2>(st::exp(-8 * r), targets, *others, st::periodic(periods), st::method::ewald,
                                   st::tolerance(1e-8), st::threads(3));
    CHECK(op.report.method == "ewald");
    check_on_lines(op, exact, targets, *others, 1e-8, 2);
    check_laws(op);
  }
  check_laws(st::plan<2>(st::grad_x(st::log(r)), targets, sources, st::periodic(std::array{1.0, HUGE_VAL}),
                         st::method::ewald));
}
#endif

TEST_CASE("periodic: what cannot be summed is refused, with the reason") {
  const cloud points = cube(50, 2, 0, 1);
  const auto plan = [&](const auto& kernel, double period = 1) {
    st::plan<2>(kernel, points, points, st::periodic(std::array{1.0, period}));
  };
  check_throws<st::input_error>([&] { plan(1 / (r + 1)); }, {"diverges", "1 / r^2"});
  check_throws<st::input_error>([&] { plan(1 / (r * r + 1)); }, {"diverges"});
  check_throws<st::input_error>([&] { plan(st::exp(-r) + 1e-3); }, {"diverges"});
  check_throws<st::input_error>([&] { plan(st::exp(-r) * x[0_c]); }, {"x - y alone"});
  check_throws<st::input_error>([&] { plan(st::exp(-r), -2); }, {"periods[1]", "-2"});
  check_throws<st::input_error>([&] { plan(st::exp(-r) / r); }, {"zero_on_diagonal"});
}

}  // namespace test
