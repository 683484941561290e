#include "tests/support/reference.hpp"

namespace test::matrix_kernels {

using vector3 = std::array<double, 3>;

/// From entry(a, b, x - y, r, i, j), which is zero on the diagonal.
dense by_hand(
    const cloud& targets, const cloud& sources, std::size_t m, std::size_t n,
    const std::function<complex(std::size_t, std::size_t, const vector3&, double, std::size_t, std::size_t)>& entry) {
  return {m * targets.shape(0), n * sources.shape(0), [&](std::size_t row, std::size_t column) {
            vector3 gap{};
            for (std::size_t d = 0; d < targets.shape(1); ++d) gap[d] = targets(row / m, d) - sources(column / n, d);
            const double length = std::sqrt(gap[0] * gap[0] + gap[1] * gap[1] + gap[2] * gap[2]);
            return length == 0 ? 0 : entry(row % m, column % n, gap, length, row / m, column / n);
          }};
}

inline constexpr auto coulomb = st::zero_on_diagonal(1 / r);
inline constexpr auto double_layer = st::dot(st::grad_y(coulomb), st::y_data);
inline constexpr auto field = st::stack(coulomb, st::grad_x(coulomb));
inline constexpr auto stokeslet = st::zero_on_diagonal(st::eye<3> / r + st::outer(x - y, x - y) / (r * r * r));

/// By the FMM, by the H2-matrix and directly.
template <class Kernel, class Sources>
void check_smooth_engines(const Kernel& kernel, const cloud& targets, const Sources& sources, const dense& exact) {
  const subject fmm = st::plan<3>(kernel, targets, sources, st::method::fmm, st::tolerance(1e-3));
  const subject skeletons = st::plan<3>(kernel, targets, sources, st::admissible::distance(1.5), st::tolerance(1e-4));
  for (const subject& op : {fmm, skeletons}) {
    INFO(op.report);
    CHECK(op.report.engine == "hmatrix");
    CHECK(op.report.direct_share < 0.45);

    check_laws(op, 1e-11);
  }
  CHECK(skeletons.report.method == "h2_matrix");
  CHECK(skeletons.report.attempts == 1);
  check_promises(fmm, exact, 1e-3);
  check_promises(skeletons, exact, 1e-4);
  check_promises(st::plan<3>(kernel, targets, sources, st::engine::direct), exact, 1e-13);
}

/// A wire through space, on which a few points make a deep tree.
cloud wire(std::size_t count, unsigned seed) { return curve(count, 3, 1, seed); }

TEST_CASE("matrix kernels: a potential with its gradient", "[hot]") {
  const cloud points = wire(1200, 1);
  for (const cloud& targets : {points, wire(700, 2)}) {
    check_smooth_engines(field, targets, points,
                         by_hand(targets, points, 4, 1, [](auto a, auto, const vector3& gap, double t, auto, auto) {
                           return a == 0 ? 1 / t : -gap[a - 1] / (t * t * t);
                         }));
  }
}

TEST_CASE("matrix kernels: a Stokeslet") {
  const cloud points = wire(1000, 3);
  check_smooth_engines(stokeslet, points, points,
                       by_hand(points, points, 3, 3, [](auto a, auto b, const vector3& gap, double t, auto, auto) {
                         return (a == b ? 1 / t : 0) + gap[a] * gap[b] / (t * t * t);
                       }));
  CHECK(st::plan<3>(stokeslet, points, points, st::admissible::distance(1.5)).report().symmetric);
}

TEST_CASE("matrix kernels: a double layer") {
  const cloud points = wire(2500, 4);
  const cloud normals = sphere(2500, 1);
  check_smooth_engines(double_layer, points, st::with_data<3>(points, normals),
                       by_hand(points, points, 1, 1, [&](auto, auto, const vector3& gap, double t, auto, auto j) {
                         return (gap[0] * normals(j, 0) + gap[1] * normals(j, 1) + gap[2] * normals(j, 2)) /
                                (t * t * t);
                       }));
}

TEST_CASE("matrix kernels: a complex kernel in float with data on both sides") {
  const auto points = converted<float>(cube(1800, 2, 0, 1));
  const auto data = converted<float>(cube(1800, 2, -1, 1, 2));
  const auto wave = st::zero_on_diagonal(st::cis2pi(r) / r);
  const auto carriers = st::with_data<2>(points, data);
  const cloud exact_points = converted<double>(points);
  const dense exact =
      by_hand(exact_points, exact_points, 2, 1, [&](auto a, auto, const vector3& gap, double t, auto i, auto j) {
        return cis2pi(t) / t *
               (a == 0 ? complex(-1 / t, 2 * pi) * (gap[0] * data(i, 0) + gap[1] * data(i, 1)) / t
                       : complex(0, data(j, 1)));
      });
  const subject op =
      st::plan<2>(st::stack(st::dot(st::grad_x(wave), st::x_data), complex(0, 1) * wave * st::y_data[1_c]), carriers,
                  carriers, st::engine::hmatrix);
  CHECK(op.report.direct_share < 0.4);
  check_promises(op, exact, 1e-3);
  check_laws(op, 1e-5);
}

TEST_CASE("matrix kernels: the gradient of a Fourier kernel is one Fourier plan") {
  const cloud points = cube(900, 2, 0, 1);
  const st::grid<2> modes{{-16, -16}, {1, 1}, {32, 32}};
  const cloud listed_modes = listed(modes);
  const dense exact(3 * 900, 1024, [&](std::size_t row, std::size_t j) {
    const complex wave = cis2pi(points(row / 3, 0) * listed_modes(j, 0) + points(row / 3, 1) * listed_modes(j, 1));
    return row % 3 == 0 ? wave : complex(0, 2 * pi * listed_modes(j, row % 3 - 1)) * wave;
  });
  const auto kernel = st::stack(st::fourier(), st::grad_x(st::fourier()));
  const subject butterfly = st::plan<2>(kernel, points, modes, st::engine::butterfly);
  CHECK(butterfly.report.engine == "butterfly");
  check_promises(butterfly, exact, 1e-6);
#if SWALLOWTAIL_WITH_FFTW
  const subject op = st::plan<2>(kernel, points, modes, st::method::nufft, st::tolerance(1e-9));
  CHECK(op.report.engine == "gridding");
  CHECK(op.report.figures.nufft_type == 2);
  check_promises(op, exact, 1e-9);
  check_laws(op);

  const st::grid<2> lattice{{0, 0}, {0.7, 0.7}, {40, 40}};
  const subject rough = st::plan<2>(st::grad_x(st::sinc(r)), lattice, lattice, st::method::fft_convolution);
  INFO(rough.report);
  CHECK(rough.report.engine == "convolution");
  check_promises(rough,
                 by_hand(listed(lattice), listed(lattice), 2, 1,
                         [](auto a, auto, const vector3& gap, double t, auto, auto) {
                           return (std::cos(pi * t) - std::sin(pi * t) / (pi * t)) * gap[a] / (t * t);
                         }),
                 1e-6);
#endif
}

TEST_CASE("matrix kernels: a length scale for each point") {
  const cloud points = cube(3000, 2, 0, 1);
  std::vector<double> lengths(3000);
  for (std::size_t i = 0; i < lengths.size(); ++i)
    lengths[i] = 0.3 + 0.1 * points(i, 0) + (i == 777 ? 2 : i == 778 ? -0.25 : 0);
  const auto carriers = st::with_data<1>(points, lengths);
  const subject op = st::plan<2>(st::exp(-r / st::sqrt(st::x_data * st::x_data + st::y_data * st::y_data)), carriers,
                                 carriers, st::engine::hmatrix);
  const dense exact(3000, 3000, [&](std::size_t i, std::size_t j) {
    return std::exp(-std::hypot(points(i, 0) - points(j, 0), points(i, 1) - points(j, 1)) /
                    std::hypot(lengths[i], lengths[j]));
  });
  INFO(op.report);
  CHECK(op.report.direct_share < 0.3);
  CHECK_FALSE(op.report.proved);
  check_promises(op, exact, 1e-6);
  for (const std::size_t outlier : {777U, 778U}) {
    values unit(3000);
    unit[outlier] = 1;
    CHECK(relative_error(op.times(unit), exact.times(unit)) < 1e-6);
  }
}

/// Fibonacci's points on the unit sphere, which have equal areas.
cloud even_sphere(std::size_t count) {
  cloud points = cloud::from_shape({count, 3});
  for (std::size_t i = 0; i < count; ++i) {
    const double height = (2 * static_cast<double>(i) + 1) / static_cast<double>(count) - 1;
    const complex round = std::sqrt(1 - height * height) * cis2pi(static_cast<double>(i) * std::numbers::phi);
    std::ranges::copy(std::array{round.real(), round.imag(), height}, &points(i, 0));
  }
  return points;
}

TEST_CASE("matrix kernels: Gauss's solid angle, and Green's formula") {
  constexpr std::size_t count = 20000;
  const cloud surface = even_sphere(count);
  cloud places = sphere(4000, 1);
  for (std::size_t i = 0; i < 4000; ++i) xt::row(places, static_cast<std::ptrdiff_t>(i)) *= i % 2 == 0 ? 0.8 : 1.25;
  const auto layer = st::plan<3>(double_layer, places, st::with_data<3>(surface, surface), st::engine::hmatrix);
  const auto single = st::plan<3>(coulomb, places, surface, st::engine::hmatrix);

  // x y is harmonic, and its normal derivative is twice itself.
  std::vector<double> harmonic(count);
  for (std::size_t j = 0; j < count; ++j) harmonic[j] = surface(j, 0) * surface(j, 1) / count;
  const auto angles = layer(std::vector<double>(count, 1.0 / count));
  const auto represented = (2 * single - layer)(harmonic);
  double worst = 0;
  for (std::size_t i = 0; i < 4000; ++i) {
    const double inside = i % 2 == 0 ? 1 : 0;
    worst = std::max(
        {worst, std::abs(angles(i) + inside), std::abs(represented(i) - inside * places(i, 0) * places(i, 1))});
  }
  CHECK(worst < 1e-4);  // the quadrature's error
}

TEST_CASE("matrix kernels: a Stokes flow has no divergence") {
  constexpr double step = 1e-3;
  const cloud centres = sphere(600, 1.3, 2);
  cloud stencils = cloud::from_shape({6 * 600, 3});
  for (std::size_t k = 0; k < stencils.size(); ++k)
    stencils(k / 3, k % 3) = centres(k / 18, k % 3) + (k / 6 % 3 != k % 3 ? 0 : k / 3 % 2 == 0 ? step : -step);
  const subject op = st::plan<3>(stokeslet, stencils, sphere(4000, 1), st::engine::hmatrix, st::tolerance(1e-7));
  const values flow = op.times(random_values(3 * 4000));
  double divergence = 0;
  double shear = 0;
  for (std::size_t i = 0; i < 600; ++i) {
    const auto difference = [&](std::size_t d) { return flow[18 * i + 7 * d] - flow[18 * i + 7 * d + 3]; };
    divergence += std::norm(difference(0) + difference(1) + difference(2));
    shear += std::norm(difference(0));
  }
  CHECK(std::sqrt(divergence / shear) < 1e-4);
}

TEST_CASE("matrix kernels: periodic forces are the gradient of Ewald's potential") {
  constexpr double step = 1e-4;
  const auto periods = st::periodic(std::array{1.0, 1.0, 1.0});
  const cloud sources = cube(1500, 3, 0, 1);
  const cloud targets = cube(1500, 3, 0, 1, 2);
  const values charges = random_values(1500);
  const subject op = st::plan<3>(field, targets, sources, periods, st::engine::hmatrix, st::tolerance(1e-5));
  const values fast = op.times(charges);
  cloud stencil = cloud::from_shape({7, 3});
  for (std::size_t k = 0; k < 21; ++k)
    stencil(k / 3, k % 3) = targets(9, k % 3) + (k / 6 != k % 3 ? 0 : k / 3 % 2 == 0 ? step : -step);
  const values potential =
      subject(st::plan<3>(coulomb, stencil, sources, periods, st::engine::direct, st::tolerance(1e-9))).times(charges);
  values expected{potential[6]};
  for (std::size_t d = 0; d < 3; ++d) expected.push_back((potential[2 * d] - potential[2 * d + 1]) / (2 * step));
  CHECK(relative_error({&fast[36], &fast[40]}, expected) < 3e-5);
}

TEST_CASE("matrix kernels: smooth kernels in four dimensions have an H-matrix") {
  const cloud points = curve(3000, 4, 1);
  const subject op = st::plan<4>(st::exp(-r), points, points, st::engine::hmatrix);
  CHECK(op.report.direct_share < 0.2);
  check_promises(op, dense(exact_decay, points, points), 1e-6);
}

TEST_CASE("plan: data of the wrong size, or not finite, is named") {
  const cloud points = sphere(5, 1);
  cloud normals = points;
  normals(3, 1) = std::nan("");
  const auto plan_with = [&](const cloud& data) {
    return st::plan<3>(double_layer, points, st::with_data<3>(points, data));
  };
  check_throws<st::input_error>([&] { plan_with(sphere(4, 1)); },
                                {"the data of sources has 4 rows, but there are 5 points"});
  check_throws<st::input_error>([&] { plan_with(cube(5, 2, 0, 1)); }, {"the data of sources has shape (5, 2)"});
  check_throws<st::input_error>([&] { plan_with(normals); }, {"the data of sources[3] is not finite", "nan"});
  CHECK(st::plan<3>(field, points, cloud::from_shape({0, 3})).rows() == 20);
}

}  // namespace test::matrix_kernels
