#include <set>

#include <swallowtail/core/method/nufft/window.hpp>

#include "tests/support/awkward_inputs.hpp"

#if SWALLOWTAIL_WITH_FFTW

namespace test {
namespace {

template <std::size_t Dim>
subject plan_nufft(double n, const auto& targets, const auto& sources, double tolerance) {
  return st::plan<Dim>(st::fourier(n), targets, sources, st::method::nufft, st::tolerance(tolerance));
}

void check_nufft(const subject& op, int type, const dense& exact, double tolerance) {
  CAPTURE(op.report);
  CHECK(op.report.engine == "gridding");
  CHECK(op.report.attempts == 1);
  CHECK(op.report.direct_share == 0);
  CHECK(op.report.figures.nufft_type == type);
  CHECK(check_promises(op, exact, tolerance) >= tolerance / 300);
}

/// All three types. The first and last frequencies, which the checks try singly, are the corners of the band.
template <class Real, std::size_t Dim>
void sweep_nufft(const st::grid<Dim, Real>& modes, double band, std::initializer_list<double> tolerances) {
  const auto points = converted<Real>(cube(500, Dim, -0.5, 0.5));
  const auto frequencies = converted<Real>(cube(450, Dim, -band / 4, 3 * band / 4, 2));
  const cloud list = listed(modes);
  const dense to_points(exact_fourier(1), converted<double>(points), list);
  const dense to_grid(exact_fourier(-1), list, converted<double>(points));
  const dense scattered(exact_fourier(1), points, frequencies);
  for (const double tolerance : tolerances) {
    check_nufft(plan_nufft<Dim>(1, points, modes, tolerance), 2, to_points, tolerance);
    check_nufft(plan_nufft<Dim>(-1, modes, points, tolerance), 1, to_grid, tolerance);
    check_nufft(plan_nufft<Dim>(1, points, frequencies, tolerance), 3, scattered, tolerance);
  }
}

constexpr std::initializer_list<double> nufft_tolerances{1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12};

}  // namespace

TEST_CASE("nufft: both promises in 1D", "[hot]") {
  sweep_nufft<double, 1>({{-100}, {1}, {201}}, 150, nufft_tolerances);
  sweep_nufft<float, 1>({{-300}, {1}, {600}}, 900, {1e-2, 1e-3, 1e-4});
}

TEST_CASE("nufft: both promises in 2D") {
  sweep_nufft<double, 2>({{-16, -7.5}, {1, 0.75}, {32, 19}}, 40, nufft_tolerances);
  sweep_nufft<float, 2>({{-16, 0}, {1, 1}, {32, 19}}, 40, {1e-2, 1e-4});
}

TEST_CASE("nufft: both promises in 3D", "[hot]") {
  sweep_nufft<double, 3>({{-4, 5, -6}, {1, -1, 1}, {9, 10, 12}}, 12, nufft_tolerances);
  sweep_nufft<float, 3>({{-4, -5, -6}, {1, 1, 1}, {9, 10, 12}}, 12, {1e-2, 1e-4});
}

// Plans are not checked, so these sweeps stand in for that. The count of applications moves the oversampling.
TEST_CASE("nufft: the tabulated error holds at every tolerance, oversampling and precision") {
  std::set<double> oversamplings;
  std::set<int> widths;
  const auto sweep = [&]<class Real, std::size_t Dim>(Real tightest, std::array<std::size_t, Dim> modes,
                                                      std::size_t count) {
    st::grid<Dim, Real> grid{{}, {}, modes};
    grid.step.fill(1);
    for (std::size_t d = 0; d < Dim; ++d) grid.first[d] = -static_cast<Real>(modes[d]) / 2;
    const auto points = converted<Real>(cube(count, Dim, -0.5, 0.5));
    const cloud corners = xt::view(listed(grid), xt::keep(0, -1));
    const dense exact(exact_fourier(1), converted<double>(points), corners);
    for (const double tolerance : tolerances_down_to(tightest)) {
      const subject op = st::plan<Dim>(st::fourier(), points, grid, st::engine::gridding, st::tolerance(tolerance));
      CAPTURE(op.report, tolerance);
      CHECK(op.report.estimated_error <= tolerance);
      CHECK_FALSE(op.report.measured_error);
      values units(2 * op.cols);
      units.front() = units.back() = 1;
      const values columns = op.times(units, false, 2);
      double worst = 0;
      for (std::size_t k = 0; k < columns.size(); ++k)
        worst = std::max(worst, std::abs(columns[k] - exact.at(k / 2, k % 2)));
      CHECK(worst <= op.report.estimated_error);
      oversamplings.insert(op.report.figures.oversampling);
      widths.insert(op.report.order);
    }
  };
  for (const std::size_t count : {200U, 3000U, 30000U}) {
    sweep(1e-12, std::array<std::size_t, 1>{250}, count);
    sweep(1e-12, std::array<std::size_t, 2>{40, 58}, count / 3);
    sweep(1e-12, std::array<std::size_t, 3>{12, 14, 22}, count / 10);
    sweep(1e-4F, std::array<std::size_t, 1>{250}, count);
    sweep(1e-4F, std::array<std::size_t, 2>{40, 58}, count / 3);
    sweep(1e-4F, std::array<std::size_t, 3>{12, 14, 22}, count / 10);
  }
  CHECK(oversamplings.size() >= 10);
  CHECK(widths.size() >= 13);
}

TEST_CASE("nufft: every window is as good as its row of the table says") {
  using st::detail::window;
  for (std::size_t grade = 0; grade < st::detail::window_oversamplings.size(); ++grade) {
    for (std::size_t width = 2; width <= st::detail::widest_window; ++width) {
      const window shape(width, grade);
      double worst = 0;
      for (int k = 0; k <= 29; ++k) {
        const std::vector<double> weights = shape.weights(k / 29.0);
        for (int j = 0; j <= 61; ++j) {
          const double nu = shape.edge() * std::sqrt(j / 61.0);
          complex sum = 0;
          for (std::size_t l = 0; l < width; ++l)
            sum += weights[l] * cis2pi(nu * (static_cast<long double>(l) - shape.lead() - k / 29.0L));
          worst = std::max(worst, std::abs(sum / shape.transform(nu) - 1.0));
        }
      }
      CAPTURE(grade, width);
      CHECK(worst <= shape.error() + 2e-15 / shape.transform(shape.edge()));
      CHECK(worst >= 0.8 * shape.error());
    }
  }
}

TEST_CASE("nufft: the bound holds for scattered points on both sides, at every tolerance") {
  const auto sweep = [&]<class Real, std::size_t Dim>(Real tightest, std::integral_constant<std::size_t, Dim>,
                                                      double band) {
    const auto points = converted<Real>(cube(160, Dim, -0.5, 0.5));
    const auto frequencies = converted<Real>(cube(150, Dim, -band / 4, 3 * band / 4, 2));
    const dense exact(exact_fourier(1), points, frequencies);
    for (const double tolerance : tolerances_down_to(tightest)) {
      const subject op = plan_nufft<Dim>(1, points, frequencies, tolerance);
      CAPTURE(op.report, tolerance);
      CHECK(op.report.estimated_error <= tolerance);
      CHECK(entry_error(op, exact, 2) <= op.report.estimated_error);
    }
  };
  for (const double band : {3.0, 17.0}) {
    sweep(1e-12, std::integral_constant<std::size_t, 1>{}, 12 * band);
    sweep(1e-12, std::integral_constant<std::size_t, 2>{}, 3 * band);
    sweep(1e-12, std::integral_constant<std::size_t, 3>{}, band / 2);
    sweep(1e-4F, std::integral_constant<std::size_t, 2>{}, 3 * band);
    sweep(1e-4F, std::integral_constant<std::size_t, 3>{}, band / 2);
  }
}

TEST_CASE("nufft: many points give the same bits on any number of threads, and in a crowd") {
  cloud points = cube(70000, 3, -0.5, 0.5);
  xt::view(points, xt::range(2, 30000)) *= 1e-3;
  const st::grid<3> modes{{-30, -30, -30}, {1, 1, 1}, {60, 60, 60}};
  const auto plan = [&](int threads) -> subject {
    return st::plan<3>(st::fourier(), modes, points, st::engine::gridding, st::tolerance(1e-3), st::threads(threads),
                       st::verify);
  };
  const subject one = plan(1);
  CHECK(one.report.attempts == 1);
  CHECK(one.report.measured_error.value() <= one.report.estimated_error);
  const values f = random_values(70000);
  CHECK(one.times(f) == plan(3).times(f));
}

TEST_CASE("nufft: lines too long for the caches") {
  const st::grid<1> modes{{-20000}, {1}, {45001}};
  const cloud points = cube(60, 1, -0.5, 0.5);
  const subject op = plan_nufft<1>(1, points, modes, 1e-8);
  check_nufft(op, 2, dense(exact_fourier(1), points, listed(modes)), 1e-8);
  check_laws(op, 1e-10);
  const cloud frequencies = cube(300, 1, 0, 50000, 2);
  check_nufft(plan_nufft<1>(1, points, frequencies, 1e-8), 3, dense(exact_fourier(1), points, frequencies), 1e-8);
}

TEST_CASE("nufft: grids of any size, offset and step, and points many periods away") {
  const cloud points = cube(700, 2, -40, 300);
  for (const st::grid<2>& modes : {st::grid<2>{{3.3, -7}, {0.37, 2}, {33, 1}},
                                   {{0, 0}, {1, 1}, {2, 3}},
                                   {{50, 9}, {-1, 1e-3}, {17, 40}},
                                   {{1, 2}, {0, 1}, {3, 20}}}) {
    check_promises(plan_nufft<2>(1, points, modes, 1e-8), dense(exact_fourier(1), points, listed(modes)), 1e-8);
  }
  const st::grid<2> samples{{0.1, 0}, {0.03, 0.07}, {20, 15}};
  const st::grid<2> modes{{-9, -4}, {1, 1}, {18, 21}};
  check_promises(plan_nufft<2>(1, samples, modes, 1e-8), dense(exact_fourier(1), listed(samples), listed(modes)), 1e-8);
}

TEST_CASE("nufft: an array that lies on a grid counts as one, in any order and with gaps") {
  const cloud points = cube(400, 2, 0, 1);
  cloud modes = listed(st::grid<2>{{-1.2, 0.3}, {0.1, 1.1}, {25, 20}});
  check_nufft(plan_nufft<2>(1, points, modes, 1e-9), 2, dense(exact_fourier(1), points, modes), 1e-9);
  for (long i = 5; i < 100; ++i) xt::row(modes, 3 * i) = xt::row(modes, 499 - i);
  check_nufft(plan_nufft<2>(1, modes, points, 1e-9), 1, dense(exact_fourier(1), modes, points), 1e-9);
  modes(77, 1) += 1e-7;
  check_nufft(plan_nufft<2>(1, points, modes, 1e-9), 3, dense(exact_fourier(1), points, modes), 1e-9);
}

TEST_CASE("nufft: awkward inputs") { check_awkward_inputs(fourier_case("gridding", st::engine::gridding)); }

TEST_CASE("nufft: the planner takes it for dense sets, and the butterfly where its grid does not fit") {
  const auto plan = [](const cloud& points, double n, double bytes, auto... engine) {
    return st::plan<2>(st::fourier(n), points, points, st::memory_limit(bytes), engine...).report();
  };
  CHECK(plan(cube(20000, 2, 0, 128), 128, 1e9).engine == "gridding");
  const cloud sparse = curve(30000, 2, 8192);
  check_throws<st::memory_error>([&] { plan(sparse, 8192, 1e8, st::engine::gridding); }, {"gridding", "100000000"});
  const st::report chosen = plan(sparse, 8192, 1e8);
  CHECK(chosen.engine == "butterfly");
  CHECK_FALSE(std::ranges::find(chosen.offers, "nufft", &st::offer::method)->refusal.empty());
}

}  // namespace test

#endif
