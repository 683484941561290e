#include "tests/support/reference.hpp"

namespace test {
namespace {

namespace math = st::detail::math;
using batch = xsimd::batch<double>;

double first_lane(const batch& value) { return st::detail::lanes_of(value)[0]; }

}  // namespace

TEST_CASE("elementary: cis2pi is accurate at any size") {
  const cloud turns = cube(2000, 1, -1, 1);
  for (const double scale : {1e-9, 1.0, 1e3, 1e12, 1e300}) {
    double worst = 0;
    for (const double each : turns.storage()) {
      const auto value = math::cis2pi(batch(each * scale));
      worst = std::max(worst, std::abs(complex(first_lane(value.re), first_lane(value.im)) - cis2pi(each * scale)));
    }
    CHECK(worst < 2e-15);
  }
}

TEST_CASE("elementary: the logarithm of a float is within a few ulps") {
  const cloud exponents = cube(20000, 1, -1, 1);
  double worst = 0;
  for (const double each : exponents.storage()) {
    const auto t = static_cast<float>(std::exp(87 * each * each * each));
    const double exact = std::log(static_cast<double>(t));
    const double found = st::detail::lanes_of(math::log_of_normal(xsimd::batch<float>(t)))[0];
    if (exact != 0) worst = std::max(worst, std::abs(found / exact - 1));
  }
  CHECK(worst < 4e-7);
}

TEST_CASE("elementary: roots and exponentials are within a few ulps, and keep their special values") {
  const cloud exponents = cube(20000, 1, -707.9, 709.78);
  double worst = 0;
  for (const double t : exponents.storage()) {
    const double value = std::exp(t);
    worst = std::max({worst, std::abs(first_lane(math::exp(batch(t))) / value - 1),
                      std::abs(first_lane(math::sqrt(batch(value))) / std::sqrt(value) - 1),
                      std::abs(first_lane(math::inverse_sqrt(batch(value))) * std::sqrt(value) - 1)});
  }
  CHECK(worst < 7e-16);
  constexpr double infinity = std::numeric_limits<double>::infinity();
  CHECK(first_lane(math::exp(batch(0.0))) == 1);
  CHECK(first_lane(math::exp(batch(-infinity))) == 0);
  CHECK(first_lane(math::exp(batch(-1e300))) == 0);
  CHECK(first_lane(math::exp(batch(infinity))) == infinity);
  CHECK(first_lane(math::exp(batch(709.79))) == infinity);
  CHECK(first_lane(math::exp(batch(710.0))) == infinity);
  CHECK(first_lane(math::exp(batch(1e300))) == infinity);
  CHECK(std::isnan(first_lane(math::exp(batch(std::nan(""))))));
  CHECK(first_lane(math::sqrt(batch(0.0))) == 0);
  CHECK(first_lane(math::sqrt(batch(infinity))) == infinity);
  CHECK(std::isnan(first_lane(math::sqrt(batch(-1.0)))));
  CHECK(first_lane(math::inverse_sqrt(batch(0.0))) == infinity);
  CHECK(first_lane(math::inverse_sqrt(batch(infinity))) == 0);
}

TEST_CASE("elementary: powers in quarters are within a few ulps") {
  const cloud exponents = cube(2000, 1, -300, 300);
  double worst = 0;
  for (const double power : {-1.75, -0.25, 0.25, 0.75, 1.25}) {
    for (const double t : exponents.storage()) {
      const double base = std::exp(t);
      worst = std::max(worst, std::abs(first_lane(math::pow(batch(base), power)) / std::pow(base, power) - 1));
    }
    CHECK(first_lane(math::pow(batch(0.0), power)) == std::pow(0.0, power));
    CHECK(std::isnan(first_lane(math::pow(batch(-1.0), power))));
  }
  CHECK(worst < 6e-15);
}

TEST_CASE("elementary: the rough root keeps its bound at every size") {
  const cloud exponents = cube(50000, 1, -707.9, 709.78);
  double worst = 0;
  for (const double t : exponents.storage())
    worst = std::max(worst, std::abs(first_lane(math::rough_inverse_sqrt(batch(std::exp(t)))) * std::exp(t / 2) - 1));
  CHECK(worst < 1.2e-8);

  double worst_in_float = 0;
  for (const double t : exponents.storage()) {
    const auto square = static_cast<float>(std::exp(t / 8.2));
    const float root = math::rough_inverse_sqrt(st::detail::batch<float>(square)).get(0);
    worst_in_float = std::max(worst_in_float, std::abs(root * std::sqrt(double{square}) - 1));
  }
  CHECK(worst_in_float < 4e-7);
}

TEST_CASE("elementary: a partial batch repeats its last value") {
  const std::array<double, 8> numbers{3, -1, 4, 1, 5, -9, 2, 6};
  for (std::size_t count = 1; count <= batch::size; ++count) {
    const batch some = st::detail::load_some(numbers.data(), count);
    for (std::size_t lane = 0; lane < batch::size; ++lane)
      CHECK(st::detail::lanes_of(some)[lane] == numbers.at(std::min(lane, count - 1)));
    CHECK(st::detail::lane_max(some) == *std::max_element(numbers.data(), numbers.data() + count));
  }
}

}  // namespace test
