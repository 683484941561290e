#include "tests/support/reference.hpp"

namespace test {

TEST_CASE("mapping: lengths, an image and a mask, in both precisions") {
  const std::array lengths{0.25, 3.0};
  const auto kernel =
      st::zero_on_diagonal(st::exp(-st::norm((x - y) / lengths)) + st::exp(-st::norm(x - y * std::array{1.0, -1.0})));
  const exact_kernel exact = [&](const exact_point& a, const exact_point& b) -> complex {
    const auto length = [](long double p, long double q) { return static_cast<double>(std::hypot(p, q)); };
    if (a == b) return 0;
    return std::exp(-length((a[0] - b[0]) / lengths[0], (a[1] - b[1]) / lengths[1])) +
           std::exp(-length(a[0] - b[0], a[1] + b[1]));
  };
  const auto narrow = converted<float>(cube(1500, 2, 0, 1));
  const cloud points = converted<double>(narrow);
  const dense whole(exact, points, points);
  const subject op = st::plan<2>(kernel, points, points, st::method::fmm, st::tolerance(1e-8), st::threads(2));
  check_promises(op, whole, 1e-8);
  check_laws(op);
  check_promises(st::plan<2>(kernel, narrow, narrow, st::method::fmm), whole, 1e-3);
}

TEST_CASE("mapping: a narrow band in data, under a guard") {
  const cloud targets = cube(900, 3, -1, 1, 1);
  const cloud sources = cube(800, 3, -6, 6, 2);
  const cloud times = cube(900, 1, -1, 3, 3);
  const cloud field = cube(800, 1, 0, 8, 4);
  const auto wave = st::cis2pi(st::dot(x, y) + st::x_data * st::y_data);
  const subject op = st::plan<3>(st::where(st::x_data > 0, wave, 2 * st::fourier()), st::with_data<1>(targets, times),
                                 st::with_data<1>(sources, field), st::method::nufft, st::threads(2));
  const dense whole(900, 800, [&](std::size_t i, std::size_t j) {
    long double turns = std::max(times(i, 0), 0.0) * field(j, 0);
    for (std::size_t d = 0; d < 3; ++d) turns += targets(i, d) * sources(j, d);
    return cis2pi(turns) * (times(i, 0) > 0 ? 1.0 : 2.0);
  });
  check_promises(op, whole, 1e-6);
  check_laws(op, 1e-9);
}

}  // namespace test
