#include "tests/support/reference.hpp"

namespace test {
namespace {

using exact_complex = std::complex<long double>;

/// Half of them near the circle, and some at awkward places.
values nodes_in_disk(std::size_t count) {
  const cloud square = cube(count, 2, 0, 1);
  values z{0, 1, -1, -0.5, {0, 1}, 1e-300, {-0.999, -0.0}, std::nextafter(1.0, 2.0), {0.6, 0.8}};
  for (std::size_t i = z.size(); i < count; ++i)
    z.push_back((i % 2 == 0 ? square(i, 0) : 1 - std::pow(10, -6 * square(i, 0))) * cis2pi(square(i, 1)));
  return z;
}

dense exact_powers(const values& z, const std::vector<double>& exponents) {
  std::vector<exact_complex> logarithms;
  for (const complex node : z) logarithms.push_back(std::log(exact_complex(node.real(), node.imag() + 0.0)));
  return {z.size(), exponents.size(), [&](std::size_t i, std::size_t j) -> complex {
            if (z[i] == 0.0) return exponents[j] == 0 ? 1 : 0;
            return std::exp(static_cast<double>(exponents[j] * logarithms[i].real())) *
                   cis2pi(exponents[j] * logarithms[i].imag() / (2 * std::numbers::pi_v<long double>));
          }};
}

std::vector<double> counting(std::size_t count) {
  std::vector<double> result(count);
  std::iota(result.begin(), result.end(), 0);
  return result;
}

}  // namespace

TEST_CASE("powers: polynomials, against Horner's rule") {
  const values z = nodes_in_disk(1500);
  const std::vector<double> exponents = counting(3000);
  const dense exact = exact_powers(z, exponents);
  const values f = random_values(3000);
  values horner;
  for (const complex node : z) {
    exact_complex sum = 0;
    for (auto coefficient = f.rbegin(); coefficient != f.rend(); ++coefficient)
      sum = sum * exact_complex(node) + exact_complex(*coefficient);
    horner.emplace_back(sum);
  }
  for (const double tolerance : {1e-3, 1e-7, 3e-11}) {
    const auto check = [&](const subject& op, const std::string& inner) {
      CAPTURE(op.report);
      CHECK(op.report.method == inner);
      CHECK(relative_error(op.times(f), horner) <= tolerance);
      check_promises(op, exact, tolerance);
    };
    check(st::powers(z, exponents, st::engine::butterfly, st::tolerance(tolerance)), "fourier_butterfly");
#if SWALLOWTAIL_WITH_FFTW
    check(st::powers(z, st::grid<1>{{0}, {1}, {3000}}, st::engine::gridding, st::tolerance(tolerance)), "nufft");
#endif
  }
}

TEST_CASE("powers: real exponents on the principal branch, and float") {
  const values z = nodes_in_disk(1500);
  const cloud spread = cube(1500, 1, 0, 1, 2);
  std::vector<double> exponents;
  for (const double value : spread.storage()) exponents.push_back(2000 * value * value * value);
  check_promises(st::powers(z, exponents, st::engine::butterfly, st::tolerance(1e-9)), exact_powers(z, exponents),
                 1e-9);
  const std::vector<std::complex<float>> single(z.begin(), z.end());
  check_promises(st::powers(single, exponents, st::engine::butterfly, st::tolerance(1e-4)),
                 exact_powers({single.begin(), single.end()}, exponents), 1e-4);
}

TEST_CASE("powers: the error falls at least like 4^-q") {
  const values z = nodes_in_disk(3000);
  const std::vector<double> exponents = counting(2000);
  const dense exact = exact_powers(z, exponents);
  for (int q = 4; q <= 10; q += 2) {
    const subject op = st::powers(z, exponents, st::order(q));
    CAPTURE(q, op.report);
    CHECK(op.report.order == q);
    CHECK(entry_error(op, exact) <= 12 * std::pow(4.0, -q));
  }
}

TEST_CASE("powers: bad nodes and exponents are named") {
  const auto plan = [](const values& z, const std::vector<double>& exponents) {
    return [=] { st::powers(z, exponents, st::engine::butterfly); };
  };
  check_throws<st::input_error>(plan({0.5, {0.8, 0.61}}, {1}), {"z[1]", "(0.8,0.61)", "outside"});
  check_throws<st::input_error>(plan({1 + 1e-12}, {1}), {"z[0]", "outside"});
  check_throws<st::input_error>(plan({{0, std::nan("")}}, {1}), {"z[0]", "nan"});
  check_throws<st::input_error>(plan({0.5}, {1, 2, -3}), {"exponents[2]", "-3"});
  CHECK(subject(st::powers(values(3), std::vector<double>(), st::engine::butterfly)).times({}) == values(3));
}

TEST_CASE("complex exponential: two contours, and a range that overflows") {
  const cloud along = cube(2000, 2, -1, 1);
  values z;
  values w;
  for (std::size_t i = 0; i < 2000; ++i) {
    z.emplace_back(0.1 * std::sin(3 * along(i, 0)), 4 * along(i, 0));
    w.emplace_back(60 * along(i, 1), 0.3 * std::cos(2 * along(i, 1)));
  }
  const dense exact(2000, 2000, [&](auto i, auto j) { return std::exp(z[i] * w[j]); });
  for (const double tolerance : {1e-3, 1e-7, 1e-11}) {
    const subject op = st::complex_exponential(z, w, st::engine::butterfly, st::tolerance(tolerance));
    CHECK(op.report.method == "fourier_butterfly");
    check_promises(op, exact, tolerance);
  }
  z[700] = 20;
  check_throws<st::input_error>([&] { st::complex_exponential(z, w, st::engine::butterfly); },
                                {"overflows", "z[700]", "w[1]"});
}

}  // namespace test
