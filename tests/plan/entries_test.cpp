#include <atomic>
#include <span>

#include <swallowtail/solve.hpp>

#include "tests/support/reference.hpp"

namespace test {
namespace {

using entry_table = std::function<complex(std::size_t, std::size_t)>;

double distance_between(const cloud& a, std::size_t i, const cloud& b, std::size_t j) {
  double square = 0;
  for (std::size_t d = 0; d < a.shape(1); ++d) {
    const double along = a.data()[i * a.shape(1) + d] - b.data()[j * a.shape(1) + d];
    square += along * along;
  }
  return std::sqrt(square);
}

/// A dense matrix that counts the entries that it is asked for, and those that it does not have.
class counted_matrix {
 public:
  counted_matrix(std::size_t rows, std::size_t cols, const entry_table& entry) : exact(rows, cols, entry) {}

  template <class Value>
  [[nodiscard]] auto entries() const {
    return st::entries(
        [this](std::span<const std::size_t> rows, std::span<const std::size_t> columns, std::span<Value> out) {
          asked += out.size();
          if (std::ranges::max(rows) >= exact.rows() || std::ranges::max(columns) >= exact.cols() ||
              out.size() != rows.size() * columns.size()) {
            ++invalid;
            return;
          }
          Value* next = out.data();
          for (const std::size_t i : rows) {
            for (const std::size_t j : columns) *next++ = st::detail::number_cast<Value>(exact.at(i, j));
          }
        });
  }

  /// Both promises hold, and applying asks for nothing.
  void check(const subject& op, double tolerance) const {
    CAPTURE(op.report);
    const std::size_t for_the_plan = asked;
    check_promises(op, exact, tolerance);
    CHECK(asked == for_the_plan);
    CHECK(invalid == 0);
  }

  dense exact;
  mutable std::atomic<std::size_t> asked = 0;
  mutable std::atomic<std::size_t> invalid = 0;
};

/// Plans with one method, and checks that it compresses at its first attempt.
template <std::size_t Dim, class Value = double>
st::report check_compressed(st::detail::method_option method, const cloud& targets, const cloud& sources,
                            const entry_table& entry, double tolerance) {
  const counted_matrix matrix(targets.shape(0), sources.shape(0), entry);
  const subject op =
      st::plan<Dim>(matrix.entries<Value>(), targets, sources, method, st::tolerance(tolerance), st::threads(2));
  matrix.check(op, tolerance);
  check_laws(op);
  CAPTURE(op.report);
  CHECK(op.report.method == method.name);
  CHECK(op.report.attempts == 1);
  CHECK(op.report.levels >= 3);
  CHECK(!op.report.proved);
  CHECK(op.report.measured_error.has_value());
  CHECK(op.report.figures.entries_for_a_target < 0.75 * static_cast<double>(op.cols));
  return op.report;
}

/// Numbers of all sizes from 10^-decades to 1.
std::vector<double> wild_weights(std::size_t count, double decades, unsigned seed) {
  const cloud exponents = cube(count, 1, -decades, 0, seed);
  std::vector<double> weights;
  for (const double each : exponents) weights.push_back(std::pow(10.0, each));
  return weights;
}

/// Smooth entries on a line, waves with a curved phase there, and the method that each is for.
struct line_kernel {
  st::detail::method_option method;
  complex (*of)(double, double);
};
constexpr std::array line_kernels{
    line_kernel{st::method::h2_matrix, [](double a, double b) { return complex(1 / (std::abs(a - b) + 1e-3), a * b); }},
    line_kernel{st::method::skeleton_butterfly,
                [](double a, double b) { return cis2pi(300 * (a * b + std::sin(3 * a) * b * b / 5)); }}};

}  // namespace

TEST_CASE("entries: smooth matrices and waves on a line", "[hot]") {
  const cloud targets = cube(1100, 1, 0, 1);
  const cloud sources = cube(900, 1, 0, 1, 2);
  for (const line_kernel& kernel : line_kernels) {
    const entry_table entry = [&](std::size_t i, std::size_t j) { return kernel.of(targets(i, 0), sources(j, 0)); };
    for (const double tolerance : {1e-3, 1e-6, 1e-10})
      check_compressed<1, complex>(kernel.method, targets, sources, entry, tolerance);
    check_compressed<1>(
        kernel.method, targets, sources, [&](std::size_t i, std::size_t j) { return entry(i, j).real(); }, 1e-5);
  }
}

TEST_CASE("entries: the traps of cross approximation") {
  constexpr std::size_t count = 1200;
  const cloud points = cube(count, 1, 0, 1);
  const std::vector<double> left = wild_weights(count, 12, 3);
  const std::vector<double> right = wild_weights(count, 12, 4);
  const std::array<entry_table, 5> factors{
      [&](std::size_t i, std::size_t j) { return left[i] * right[j]; },
      [](std::size_t i, std::size_t j) { return (i == 77 ? 1e9 : 1) * (j == 901 ? 1e7 : 1); },
      [](std::size_t i, std::size_t /*j*/) { return i % 50 == 7 ? 1 : 0; },
      [](std::size_t /*i*/, std::size_t j) { return j % 50 == 7 ? 1 : 0; },
      [&](std::size_t i, std::size_t j) { return (points(i, 0) < 0.3) == (points(j, 0) < 0.6) ? 0 : 1; }};
  for (const line_kernel& kernel : line_kernels) {
    for (std::size_t k = 0; k < factors.size(); ++k) {
      CAPTURE(kernel.method.name, k);
      check_compressed<1, complex>(
          kernel.method, points, points,
          [&](std::size_t i, std::size_t j) { return factors.at(k)(i, j) * kernel.of(points(i, 0), points(j, 0)); },
          1e-6);
    }
  }
}

TEST_CASE("entries: blocks are cut at the edge of a support") {
  const cloud points = cube(1500, 1, 0, 1);
  const auto within = [&](std::size_t i, std::size_t j) {
    return distance_between(points, i, points, j) < 0.3 ? 1 / (1 + distance_between(points, i, points, j)) : 0;
  };
  const counted_matrix matrix(1500, 1500, within);
  const subject op = st::plan<1>(matrix.entries<double>(), points, points, st::method::h2_matrix);
  matrix.check(op, 1e-6);
  CHECK(op.report.figures.entries_for_a_target < 600);  // the support holds 765
  const auto partial_wave = [&](std::size_t i, std::size_t j) {
    return points(j, 0) < 0.2 + points(i, 0) / 2 ? line_kernels[1].of(points(i, 0), points(j, 0)) : 0;
  };
  const counted_matrix waves(1500, 1500, partial_wave);
  const subject butterfly = st::plan<1>(waves.entries<complex>(), points, points, st::method::skeleton_butterfly);
  waves.check(butterfly, 1e-6);
  CHECK(butterfly.report.direct_share < 0.5);
}

TEST_CASE("entries: coincident points have entries of their own") {
  cloud points = cube(1500, 1, 0, 1);
  for (std::size_t j = 0; j < 500; ++j) points(3 * j, 0) = 0.625;
  const std::vector<double> widths = wild_weights(1500, 1, 6);
  const auto entry = [&](std::size_t i, std::size_t j) {
    return 1 / (1 + std::pow(distance_between(points, i, points, j) / widths[j], 2));
  };
  check_compressed<1>(st::method::h2_matrix, points, points, entry, 1e-6);
}

TEST_CASE("entries: the double layer on the flat faces of a cube") {
  constexpr std::size_t count = 3000;
  cloud points = cube(count, 3, 0, 1);
  for (std::size_t i = 0; i < count; ++i) points(i, i % 3) = static_cast<double>(i % 2);
  const auto layer = [&](std::size_t i, std::size_t j) -> complex {
    const double height = (points.data()[3 * i + j % 3] - points.data()[3 * j + j % 3]) * (j % 2 == 0 ? -1 : 1);
    return i == j ? 0 : height / std::pow(distance_between(points, i, points, j), 3);
  };
  check_compressed<3>(st::method::h2_matrix, points, points, layer, 1e-4);
}

TEST_CASE("entries: a matrix that is symmetric but for a few near entries") {
  const cloud points = listed(st::grid<1>{{0}, {1}, {1500}});
  const auto entry = [](std::size_t i, std::size_t j) {
    return 1 / (1 + std::abs(static_cast<double>(i) - static_cast<double>(j))) + (j == i + 1 && i % 97 == 0 ? 1 : 0);
  };
  CHECK(!check_compressed<1>(st::method::h2_matrix, points, points, entry, 1e-8).symmetric);
}

TEST_CASE("entries: waves in the plane, and waves that are singular on the diagonal") {
  const cloud square = cube(2500, 2, 0, 1);
  const auto curved = [&](std::size_t i, std::size_t j) {
    const double* const a = square.data() + 2 * i;
    const double* const b = square.data() + 2 * j;
    return cis2pi(10 * (a[0] * b[0] + a[1] * b[1] + std::hypot(1 + a[0], b[1] * a[1])));
  };
  check_compressed<2, complex>(st::method::skeleton_butterfly, square, square, curved, 1e-3);
  const cloud arc = curve(2000, 2, 1);
  const auto helmholtz = [&](std::size_t i, std::size_t j) {
    return i == j ? 1 : cis2pi(100 * distance_between(arc, i, arc, j)) / std::sqrt(distance_between(arc, i, arc, j));
  };
  check_compressed<2, complex>(st::method::skeleton_butterfly, arc, arc, helmholtz, 1e-6);
}

TEST_CASE("entries: the planner tells smooth, oscillatory and random matrices apart") {
  constexpr std::size_t count = 8000;
  const st::grid<1> indices{{0}, {1}, {count}};
  std::atomic<std::size_t> asked = 0;
  const auto planned = [&](double (*entry)(double, double), std::size_t size) {
    asked = 0;
    const st::grid<1> some{{0}, {1}, {size}};
    const auto counting = [&asked, entry](std::span<const std::size_t> rows, std::span<const std::size_t> columns,
                                          std::span<double> out) {
      asked += out.size();
      double* next = out.data();
      for (const std::size_t i : rows) {
        for (const std::size_t j : columns) *next++ = entry(static_cast<double>(i), static_cast<double>(j));
      }
    };
    return st::plan<1>(st::entries(counting), some, some).report();
  };
  CHECK(planned([](double i, double j) { return 1 / (i + j + 1); }, count).engine == "hmatrix");
  CHECK(asked < count * count / 10);
  CHECK(planned([](double i, double j) { return std::cos(i * j / count * (1 + j / count / 4)); }, count).method ==
        "skeleton_butterfly");
  CHECK(asked < count * count / 2);
  CHECK(planned([](double i, double j) { return std::sin(1e3 * std::sin(i * i + 3.1 * i * j)); }, 2000).method ==
        "direct");
  CHECK(asked < 2000 * 2200);

  const auto wave = [](auto a, auto b) { return std::polar(1.0, 3 * a[0] * std::hypot(b[0], 100.0) / count); };
  const subject custom = st::plan<1>(st::custom(wave), indices, indices);
  CHECK(custom.report.method == "skeleton_butterfly");
  check_on_lines(
      custom,
      [&](const exact_point& a, const exact_point& b) {
        return wave(std::array{static_cast<double>(a[0])}, std::array{static_cast<double>(b[0])});
      },
      listed(indices), listed(indices), 1e-6, 2);
}

TEST_CASE("entries: a factor like any other") {
  const cloud targets = cube(1500, 1, 0, 1);
  const cloud sources = cube(1300, 1, 0, 1, 2);
  const std::vector<double> weights = wild_weights(1300, 1, 5);
  const auto table = [&](std::size_t i, std::size_t j) {
    return weights.at(j) / (2 + targets.at(i, 0) * sources.at(j, 0));
  };
  const auto given = st::entries(table);
  const auto check = [&](const subject& op, const std::function<complex(double, double, double)>& of) {
    CAPTURE(op.report);
    check_promises(
        op,
        {1500, 1300,
         [&](std::size_t i, std::size_t j) { return of(table(i, j), targets.data()[i], sources.data()[j]); }},
        1e-6);
    return op.report;
  };
  const st::report product =
      check(st::plan<1>(given * st::fourier(0.002), targets, sources, st::method::fourier_butterfly),
            [](double t, double a, double b) { return t * cis2pi(500.0L * a * b); });
  CHECK(product.figures.separated_blocks > 0);
  const st::report sum =
      check(st::plan<1>(st::cos(x) * given + st::fourier(0.002), targets, sources, st::admissible::distance),
            [](double t, double a, double b) { return std::cos(a) * t + cis2pi(500.0L * a * b); });
  CHECK(sum.direct_share < 1);
  const st::report in_parts =
      check(st::plan<1>(given.with(st::method::h2_matrix) + st::fourier(0.002).with(st::method::fourier_butterfly),
                        targets, sources),
            [](double t, double a, double b) { return t + cis2pi(500.0L * a * b); });
  CHECK(in_parts.direct_share < 1);
  // A table of travel times is a phase that has no values between the points.
  const auto times = st::entries(
      [&](std::size_t i, std::size_t j) { return 200 * std::hypot(1, targets.at(i, 0) + sources.at(j, 0)); });
  check(st::plan<1>(st::cis2pi(times) * st::exp(-x * y), targets, sources, st::method::skeleton_butterfly),
        [](double /*t*/, double a, double b) { return cis2pi(200 * std::hypot(1, a + b)) * std::exp(-a * b); });
  check(st::plan<1>(given * st::exp(-st::y_data[0_c] * r), targets, st::with_data<1>(sources, sources),
                    st::method::h2_matrix),
        [](double t, double a, double b) { return t * std::exp(-b * std::abs(a - b)); });
}

TEST_CASE("entries: solvers take them") {
  const cloud points = cube(1500, 2, 0, 1);
  const auto entry = [&](std::size_t i, std::size_t j) {
    return std::exp(-5 * distance_between(points, i, points, j));
  };
  const auto op = st::plan<2>(st::entries(entry), points, points, st::method::h2_matrix, st::tolerance(1e-9));
  const dense exact(1500, 1500, [&](std::size_t i, std::size_t j) { return entry(i, j) + (i == j ? 0.5 : 0); });
  const values right = random_values(1500);
  const auto solution = st::factorize(op, 0.5, st::tolerance(1e-8)).solve(right);
  CHECK(relative_error(exact.times({solution.begin(), solution.end()}), right) < 1e-6);
}

TEST_CASE("entries: float, coincident points and bad input") {
  const xt::xtensor<float, 2> places = converted<float>(cube(1000, 1, 0, 1));
  for (const line_kernel& kernel : line_kernels) {
    const counted_matrix matrix(1000, 1000,
                                [&](std::size_t i, std::size_t j) { return kernel.of(places(i, 0), places(j, 0)); });
    matrix.check(st::plan<1>(matrix.entries<std::complex<float>>(), places, places, kernel.method), 1e-3);
    // The points say nothing, and the result is right all the same.
    const std::vector<double> one_place(300, 0.5);
    const counted_matrix corner(300, 300, [&](std::size_t i, std::size_t j) { return matrix.exact.at(i, j); });
    corner.check(st::plan<1>(corner.entries<complex>(), one_place, one_place, kernel.method), 1e-6);
  }
  const cloud points = cube(700, 1, 0, 1);
  const auto with_nan = st::entries([](std::size_t i, std::size_t j) { return i == 5 && j == 5 ? std::nan("") : 1.0; });
  for (const auto method : {st::method::direct, st::method::h2_matrix})
    check_throws<st::input_error>([&] { st::plan<1>(with_nan, points, points, method); },
                                  {"not finite", "targets[5]", "sources[5]"});
  check_throws<st::input_error>([&] { st::plan<1>(with_nan, points, points, st::periodic(std::array{1})); },
                                {"st::entries"});
  const auto ones = st::entries([](std::size_t /*i*/, std::size_t /*j*/) { return 1; });
  for (const auto method : {st::method::fmm, st::method::nufft, st::method::phase_butterfly, st::method::ifgf})
    check_throws<st::input_error>([&] { st::plan<1>(ones, points, points, method); }, {std::string(method.name)});
}

}  // namespace test
