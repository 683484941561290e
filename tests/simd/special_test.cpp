#include "tests/support/catch.hpp"

#include <array>
#include <boost/math/special_functions/sin_pi.hpp>
#include <cmath>
#include <limits>
#include <numbers>

#include <swallowtail/simd/special.hpp>

#include "tests/simd/accuracy.hpp"

// Each tolerance is the largest error measured under SSE2, AVX2 and AVX-512 on a hundred times as many arguments,
// rounded up.
namespace test::special {
namespace {

constexpr double least = std::numeric_limits<double>::denorm_min();
constexpr double greatest = std::numeric_limits<double>::max();
constexpr std::array corners{0.0,       -0.0, infinity, -infinity, undefined, least,      -least,    greatest,
                             -greatest, 1.0,  -1.0,     2.0,       -2.0,      3.0,        -3.0,      0.5,
                             -0.5,      2.5,  8.0,      0x1p53,    -0x1p53,   0x1p53 - 1, 1 - 0x1p53};

numbers whole_line() {
  return arguments(2000)
      .around(0, -323, 308)
      .around(0, -18, 3)
      .between(-3, 3)
      .between(-30, 30)
      .with(corners)
      .shuffled();
}

/// Zeros must keep their signs too.
double signed_error(double value, wide expected) {
  return value == 0 && std::signbit(value) != std::signbit(expected) ? infinity : error(value, expected);
}

void check_function(const numbers& t, const auto& function, wide (*reference)(wide), double tolerance) {
  check_each(
      t, function, [&](double value, std::size_t i) { return signed_error(value, reference(t[i])); }, tolerance);
}

void add_corner_pairs(numbers& a, numbers& b) {
  // A batch to each pair, so that no lane owes its value to a fallback that another one caused.
  a.resize(a.size() / batch::size * batch::size);
  b.resize(a.size());
  for (const double first : corners) {
    for (const double second : corners) {
      a.insert(a.end(), batch::size, first);
      b.insert(b.end(), batch::size, second);
    }
  }
}

}  // namespace

TEST_CASE("special: tan, asin, acos, sinh, cosh and asinh are accurate everywhere") {
  if (!has_references()) return;
  const numbers t = arguments(500).with(whole_line()).between(700, 711).around(-1, -16, 0).around(1, -16, 0).shuffled();
  check_function(
      t, [](const auto& u) { return math::sinh(u); }, [](wide u) { return std::sinh(u); }, 6e-16);
  check_function(
      t, [](const auto& u) { return math::cosh(u); }, [](wide u) { return std::cosh(u); }, 6e-16);
  check_function(
      t, [](const auto& u) { return math::asinh(u); }, [](wide u) { return std::asinh(u); }, 6e-16);
  check_function(
      t, [](const auto& u) { return math::tan(u); }, [](wide u) { return std::tan(u); }, 1e-15);
  check_function(
      t, [](const auto& u) { return math::asin(u); }, [](wide u) { return std::asin(u); }, 6e-16);
  check_function(
      t, [](const auto& u) { return math::acos(u); }, [](wide u) { return std::acos(u); }, 6e-16);
}

TEST_CASE("special: tanh, atan, expm1, log1p, erf and erfc are accurate everywhere") {
  if (!has_references()) return;
  const numbers t =
      arguments(500).with(whole_line()).between(700, 711).between(-750, -30).around(-1, -16, 0).shuffled();
  check_function(
      t, [](const auto& u) { return math::tanh(u); }, [](wide u) { return std::tanh(u); }, 4e-16);
  check_function(
      t, [](const auto& u) { return math::atan(u); }, [](wide u) { return std::atan(u); }, 4e-16);
  check_function(
      t, [](const auto& u) { return math::expm1(u); }, [](wide u) { return std::expm1(u); }, 3e-16);
  check_function(
      t, [](const auto& u) { return math::log1p(u); }, [](wide u) { return std::log1p(u); }, 2e-16);
  check_function(
      t, [](const auto& u) { return math::erf(u); }, [](wide u) { return std::erf(u); }, 4e-16);
  check_each(
      t, [](const auto& u) { return math::erfc(u); },
      [&](double value, std::size_t i) { return error(value, std::erfc(wide{t[i]}), flushed); }, 8e-16);
  CHECK(detail::lanes_of(math::erfc(batch(0.0)))[0] == 1);
}

TEST_CASE("special: lgamma is accurate at its zeros 1 and 2, and at its poles") {
  if (!has_references()) return;
  const numbers t = arguments(500).with(whole_line()).around(1, -16, 0).around(2, -16, 0).around(-7, -15, 0).shuffled();
  const auto error_of = [&](double value, std::size_t i) {
    return error(value, std::lgamma(wide{t[i]}), t[i] < -2 ? 1 + std::lgamma(wide{-t[i]}) : least_normal);
  };
  check_each(
      t, [](const auto& u) { return math::lgamma(u); }, error_of, 8e-16);
}

TEST_CASE("special: sinc is accurate at its zeros") {
  if (!has_references()) return;
  const numbers t = arguments(500).with(whole_line()).around(3, -16, 0).around(1e9, -7, 1).shuffled();
  const auto error_of = [&](double value, std::size_t i) {
    const wide u = t[i];
    if (!std::isfinite(u) || u == 0) return error(value, u == 0 ? 1 : 1 / u);
    return error(value, boost::math::sin_pi(std::remainder(u, wide{2})) / (std::numbers::pi_v<wide> * u));
  };
  check_each(
      t, [](const auto& u) { return math::sinc(u); }, error_of, 4e-16);
  CHECK(math::sinc(0.0) == 1);
}

TEST_CASE("special: atan2 agrees with the standard's") {
  if (!has_references()) return;
  numbers a = whole_line();
  numbers b(a.rbegin(), a.rend());
  add_corner_pairs(a, b);
  check_pairs(
      a, b, [](const auto& u, const auto& v) { return math::atan2(u, v); },
      [&](double value, std::size_t i) { return signed_error(value, std::atan2(wide{a[i]}, wide{b[i]})); }, 4e-16);
}

TEST_CASE("special: general_pow agrees with the standard's, up to overflow and down to subnormals") {
  if (!has_references()) return;
  numbers a = arguments(2000).with(whole_line()).around(1, -15, 0).between(0.7, 1.42).shuffled();
  numbers b = arguments(a.size()).between(-750, 715).shuffled();
  for (std::size_t i = 0; i < a.size(); ++i) {
    b[i] /= std::log(std::abs(a[i]));
    if (i % 2 == 0) b[i] = std::round(b[i]);
  }
  add_corner_pairs(a, b);
  check_pairs(
      a, b, [](const auto& u, const auto& v) { return math::general_pow(u, v); },
      [&](double value, std::size_t i) { return signed_error(value, std::pow(wide{a[i]}, wide{b[i]})); }, 4e-16);
}

}  // namespace test::special
