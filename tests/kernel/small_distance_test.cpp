#include <boost/multiprecision/cpp_bin_float.hpp>
#include <swallowtail/core/kernel/kernel_graph.hpp>

#include "tests/support/reference.hpp"

namespace test::small_distances {

namespace core = st::detail;
using wide = boost::multiprecision::number<boost::multiprecision::cpp_bin_float<130>, boost::multiprecision::et_off>;
using pair = std::array<wide, 4>;  // x0, x1, y0, y1
using reference = std::function<wide(const pair&)>;
using variables = std::vector<std::size_t>;

wide gap(const pair& p) { return hypot(p[0] - p[2], p[1] - p[3]); }

/// The sum of z^k / (k! (nu + 1)_k), for |z| <= 1. Boost's Bessel functions take minutes at this precision.
wide hypergeometric(const wide& nu, const wide& z) {
  wide sum = 1;
  wide term = 1;
  for (int k = 1; k < 4 || abs(term) > 1e-125; ++k) sum += term *= z / (k * (nu + k));
  return sum;
}

/// Boost's erf is as slow.
wide erf(const wide& s) {
  wide sum = s;
  wide power = s;
  for (int k = 1; abs(power) > 1e-125 * s; ++k) sum += (power *= -s * s / k) / (2 * k + 1);
  return 2 * std::numbers::inv_sqrtpi * sum;
}

/// Bessel functions of the second kind from those of the first. A whole order is approached to within 1e-40.
struct cylinder {
  explicit cylinder(double order) : nu(wide(order) + 1e-40), above(tgamma(nu)), below(tgamma(-nu)) {}

  /// (t / 2)^nu times K(t) for the sign 1, or times -pi / 2 Y(t) for the sign -1 and the order zero.
  [[nodiscard]] wide scaled_second_kind(const wide& t, int sign) const {
    const wide z = t * t / 4;
    return (above * hypergeometric(-nu, sign * z) + below * exp(nu * log(z)) * hypergeometric(nu, sign * z)) / 2;
  }

  wide nu;
  wide above;
  wide below;
};

/// Nested central differences. With 130 digits, a step far below the distance leaves more than those of a double.
wide differenced(const reference& f, pair p, std::span<const std::size_t> by, const wide& step) {
  if (by.empty()) return f(p);
  p[by[0]] += step;
  const wide ahead = differenced(f, p, by.subspan(1), step);
  p[by[0]] -= 2 * step;
  return (ahead - differenced(f, p, by.subspan(1), step)) / (2 * step);
}

/// The derivative is written at run time, as Python does it.
template <class Root>
core::kernel_pointer derivative(const st::formula<Root>& kernel, const variables& by) {
  core::graph nodes({2, 2});
  core::vector_algebra algebra(nodes);
  core::node_id root = core::flattener<core::space<double, 2, 2>>(algebra).write(boost::hana::basic_type<Root>{})[0];
  for (const std::size_t k : by) root = algebra.gradient(root, k < 2 ? core::side::target : core::side::source)[k % 2];
  core::formula_source source{nodes.nodes(), root, nodes.dims()};
  core::for_each_slot(kernel.root, [&](const auto& value) { source.slots.push_back({.number = value}); });
  const core::kernel_graph with_numbers(source);
  return with_numbers.matrix_of(with_numbers.root());
}

double entry_at(const core::kernel_matrix& kernel, const std::array<double, 4>& p) {
  return core::dense_block(kernel, core::side::target, {p.data(), 1, 1}, {&p[2], 1, 1}).real(0, 0);
}

/// The largest error over distances from the length down to zero, as a share of the largest value.
double error_of(const core::kernel_matrix& kernel, const reference& f, const variables& by, double length) {
  double largest = 0;
  double error = 0;
  double exact = 0;
  std::vector distances{0.9};
  while (distances.back() > 1e-3) distances.push_back(distances.back() * 0.6);
  distances.insert(distances.end(), {1e-6, 1e-11, 1e-17, 1e-25, 1e-40, 1e-120, 1e-160, 1e-300, 0.0});
  for (const double t : distances) {
    // The derivative is continuous, so the reference stays at 1e-17 below that.
    if (t >= 1e-17)
      exact = static_cast<double>(differenced(f, {-0.6 * t * length, 0.8 * t * length, 0, 0}, by, t * length * 1e-9));
    const double missed = std::abs(entry_at(kernel, {-0.6 * t * length, 0.8 * t * length, 0, 0}) - exact);
    largest = std::max(largest, std::abs(exact));
    error = missed <= error || std::isnan(error) ? error : missed;
  }
  return error / largest;
}

void check(const char* name, const auto& kernel, std::size_t orders, const reference& f, double length = 1) {
  for (const variables& by : std::vector<variables>{{3}, {2, 0}, {0, 1}, {0, 2, 1}, {0, 2, 0, 3}}) {
    if (by.size() > orders) continue;
    CAPTURE(name, by);
    CHECK(error_of(*derivative(kernel, by), f, by, length) < 1e-12);
  }
}

/// For a function that takes both formulas and wide numbers.
void check_radial(const char* name, std::size_t orders, const auto& f, double length = 1) {
  check(
      name, f(st::norm(x - y) / length), orders, [&](const pair& p) { return f(gap(p) / length); }, length);
}

constexpr auto r = st::norm(x - y);
constexpr auto matern_3_2 = [](const auto& s) { return (1 + s) * exp(-s); };
constexpr auto matern_5_2 = [](const auto& s) { return (1 + s + s * s / 3) * exp(-s); };

TEST_CASE("derivatives of a function of r are right at all small distances") {
  for (const double length : {1e-7, 0.09, 3e5}) check_radial("Matern 5/2", 4, matern_5_2, length);
  check_radial("Matern 3/2", 2, matern_3_2);
  check_radial("cosine", 4, [](const auto& s) { return cos(5 * s); });
  check_radial("Gaussian", 4, [](const auto& s) { return exp(-s * s); });
  check_radial(
      "rational", 4, [](const auto& s) { return 1 / (1 + s) + 1 / (1 - s / 2) * 2 + pow(s, 3) * 0.75; }, 0.5);
  check_radial("Ewald", 4, [](const auto& s) { return erf(s) / s; });
  check_radial("quotient", 4, [](const auto& s) { return s / tanh(s); });
  check_radial("power", 3, [](const auto& s) { return exp(-pow(s, 3.9)); });
  check_radial("thin plate", 3, [](const auto& s) { return pow(s, 4) * log(s); });
  check_radial("logarithm", 2, [](const auto& s) { return log(1 + s) - s; });
  const auto wendland = [](const auto& s) { return pow(1 - s, 6) * (35 * s * s + 18 * s + 3); };
  check("Wendland", st::pow(st::max(1 - 2 * r, 0), 6) * (140 * r * r + 36 * r + 3), 4,
        [&](const pair& p) { return gap(p) < 0.5 ? wendland(2 * gap(p)) : wide(0); });
  check("guarded", st::where(r < 1e-100, 1, st::sin(r) / r), 1, [](const pair& p) { return sin(gap(p)) / gap(p); });
  const complex k(0.5, 2);
  check("complex", st::real((1 + k * r) * st::exp(-k * r)), 2, [](const pair& p) {
    const wide s = gap(p);
    return exp(-s / 2) * ((1 + s / 2) * cos(2 * s) + 2 * s * sin(2 * s));
  });
}

TEST_CASE("derivatives of Bessel functions of r are right at all small distances") {
  for (const auto& each : {std::pair{1.5, 2U}, {2.0, 3U}, {2.5, 4U}, {3.3, 4U}}) {
    const double nu = each.first;
    const cylinder order(nu);
    check("matern", st::matern(nu, std::sqrt(2 * nu)), each.second,
          [&](const pair& p) { return 2 / std::tgamma(nu) * order.scaled_second_kind(gap(p), 1); });
  }
  const cylinder zero(0);
  const cylinder two(2);
  check("K", r * r * st::bessel_k(2, r), 2, [&](const pair& p) { return 4 * two.scaled_second_kind(gap(p), 1); });
  check("K + log", st::bessel_k(0, r) + st::log(r), 1,
        [&](const pair& p) { return zero.scaled_second_kind(gap(p), 1) + log(gap(p)); });
  check("Y - log", -pi / 2 * st::bessel_y(0, r) + st::log(r), 1,
        [&](const pair& p) { return zero.scaled_second_kind(gap(p), -1) + log(gap(p)); });
  check("J", st::bessel_j(1.5, 2 * r) / st::pow(r, 1.5), 4,
        [](const pair& p) { return hypergeometric(1.5, -pow(gap(p), 2)) / std::tgamma(2.5); });
}

TEST_CASE("derivatives are right at small distances in other norms, and beside other factors") {
  const auto d = x - y;
  const auto turned = st::norm(st::stack(3 * d[0_c] + d[1_c], d[1_c] / 2 - d[0_c]));
  const auto exact_turned = [](const pair& p) {
    return hypot(3 * (p[0] - p[2]) + p[1] - p[3], (p[1] - p[3]) / 2 - p[0] + p[2]);
  };
  check("anisotropic", matern_5_2(turned), 4, [&](const pair& p) { return matern_5_2(exact_turned(p)); });
  check("two norms", matern_3_2(turned) * (1 + 0.7 * r) * st::exp(-0.7 * r) + matern_5_2(st::norm(d / 3)), 2,
        [&](const pair& p) { return matern_3_2(exact_turned(p)) * matern_3_2(0.7 * gap(p)) + matern_5_2(gap(p) / 3); });
  check("norm times axis", (1 + st::abs(d[1_c])) * matern_3_2(0.7 * r) * st::exp(-st::abs(d[1_c])), 2,
        [](const pair& p) { return matern_3_2(0.7 * gap(p)) * matern_3_2(abs(p[1] - p[3])); });
  check("weighted", st::exp(x[0_c] + 2 * y[1_c]) * (1 + r + r * r / 3) * st::cos(d[0_c]) * st::exp(-r), 3,
        [](const pair& p) { return exp(p[0] + 2 * p[3]) * cos(p[0] - p[2]) * matern_5_2(gap(p)); });
  check("varying length", matern_5_2(r / (2 + x[0_c] + y[1_c])), 3,
        [](const pair& p) { return matern_5_2(gap(p) / (2 + p[0] + p[3])); });
  const auto t = st::abs(d[0_c]);
  check("one dimension", st::erf(t) / t * matern_5_2(st::abs(d[1_c])), 4, [](const pair& p) {
    const wide s = abs(p[0] - p[2]);
    return erf(s) / s * matern_5_2(wide(abs(p[1] - p[3])));
  });
}

TEST_CASE("derivatives that do not exist at r = 0 are not finite there") {
  constexpr std::array<double, 4> diagonal{0.3, 0.4, 0.3, 0.4};
  CHECK(!std::isfinite(entry_at(*derivative(st::exp(-r), {0}), diagonal)));
  CHECK(!std::isfinite(entry_at(*derivative(matern_3_2(r), {0, 0, 2}), diagonal)));
  CHECK(!std::isfinite(entry_at(*derivative(st::matern(1, 1), {0, 2}), diagonal)));
  CHECK(!std::isfinite(entry_at(*derivative(st::exp(-r) / r, {0}), diagonal)));
  CHECK(entry_at(*derivative(st::zero_on_diagonal(matern_5_2(r)) * x[0_c], {0, 2}), diagonal) == 0);
  // The series of the second term ends long before the first has stopped cancelling.
  const auto two_scales = matern_3_2(r) + 1e-18 * matern_3_2(1e9 * r);
  CHECK(std::isnan(entry_at(*derivative(two_scales, {0, 2}), {1e-8, 0, 0, 0})));
}

TEST_CASE("a compiled Hessian is right where targets lie a rounding error from sources", "[hot]") {
  const double c = std::sqrt(5.0) / 0.2;
  const auto hessian = st::grad_x(st::grad_y(matern_5_2(c * r))[0_c]);
  const cloud sources = cube(60, 2, 0, 1);
  const cloud targets = (sources + 0.3) - 0.3;
  const dense exact(60, 60, [&](auto i, auto j) {
    const double along = c * (targets(i, 0) - sources(j, 0));
    const double s = std::hypot(along, c * (targets(i, 1) - sources(j, 1)));
    return complex(c * c / 3 * std::exp(-s) * (1 + s - along * along));
  });
  for (std::size_t i = 0; i < 60; ++i) {
    const auto one = hessian(std::array{targets(i, 0), targets(i, 1)}, std::array{sources(i, 0), sources(i, 1)});
    CHECK(std::abs(one[0] - exact.at(i, i)) <= 1e-13 * exact.largest());
  }
  CHECK(entry_error(st::plan<2>(hessian[0_c], targets, sources, st::tolerance(1e-12)), exact, 60) <= 1e-12);
}

}  // namespace test::small_distances
