#include <boost/math/special_functions/bessel.hpp>
#include <boost/math/special_functions/polygamma.hpp>
#include <map>
#include <swallowtail/core/kernel/graph_enclosure.hpp>

#include "tests/support/reference.hpp"

/// An enclosure claims that a formula's values lie in `block`, and that the formula is within `rough` of a function
/// whose values on Bernstein ellipses lie in `nearby`. These tests hold random formulas to what follows from that.
namespace test::enclosures {

namespace core = st::detail;
namespace op = core::op;
namespace bm = boost::math;
using real = long double;
using number = std::complex<real>;
using place = std::array<real, 4>;  // x0, x1, y0, y1

constexpr real long_pi = std::numbers::pi_v<real>;
constexpr real undefined = std::numeric_limits<real>::quiet_NaN();
constexpr auto ignored = bm::policies::ignore_error;
using quiet = bm::policies::policy<bm::policies::domain_error<ignored>, bm::policies::pole_error<ignored>,
                                   bm::policies::overflow_error<ignored>, bm::policies::evaluation_error<ignored>,
                                   bm::policies::rounding_error<ignored>>;

/// A formula in the library's graph, and the same one in the standard library and Boost.
struct twin {
  core::node_id id;
  std::function<number(const place&)> exact;
  std::string name;
};

/// The values of an operation. One that takes complex numbers has both, since a real root of -1 is NaN.
struct rule {
  std::function<number(real, real)> on_reals;
  std::function<number(number, number)> on_complex{};
};

real sinc_derivative(real t, real n) {
  const real s = long_pi * t;
  if (std::abs(s) < 1e-3L)
    return n == 1 ? long_pi * s * (s * s / 30 - 1.0L / 3)
                  : long_pi * long_pi * (s * s / 10 - 1.0L / 3 - std::pow(s, 4) / 168);
  const real slope = (std::cos(s) - std::sin(s) / s) / s;
  return n == 1 ? long_pi * slope : long_pi * long_pi * (-std::sin(s) - 2 * slope) / s;
}

/// Boost.Math has no Bessel functions of complex numbers. The values of the library's are compared with SciPy's.
std::function<number(number, number)> in_double(core::complex_value (*function)(double, core::complex_value)) {
  return [function](number z, number nu) {
    const complex at(z);
    const auto [re, im] = function(static_cast<double>(nu.real()), {at.real(), at.imag()});
    return number(re, im);
  };
}

const std::map<core::opcode, rule>& rules() {
  using core::code_of;
  using std::abs;
  const auto both = [](auto f) { return rule{f, f}; };
  const auto ordered = [](auto f) {
    return rule{[f](real a, real b) -> real { return std::isunordered(a, b) ? undefined : f(a, b); }};
  };
  static const auto j = [](real t, real nu) { return std::isfinite(t) ? bm::cyl_bessel_j(nu, t, quiet()) : undefined; };
  static const auto y = [](real t, real nu) {
    return t > 0 && std::isfinite(t) ? bm::cyl_neumann(nu, t, quiet()) : undefined;
  };
  static const auto k = [](real t, real nu) {
    return t > 0 ? bm::cyl_bessel_k(nu, std::min(t, 2e3L), quiet()) : undefined;
  };
  static const std::map<core::opcode, rule> all{
      {code_of<op::plus>, both([](auto a, auto b) { return a + b; })},
      {code_of<op::minus>, both([](auto a, auto b) { return a - b; })},
      {code_of<op::negate>, both([](auto a, auto) { return -a; })},
      {code_of<op::times>, both([](auto a, auto b) { return a * b; })},
      {code_of<op::divide>, both([](auto a, auto b) { return a / b; })},
      {code_of<op::square>, both([](auto a, auto) { return a * a; })},
      {code_of<op::inverse_sqrt>, {[](real a, real) { return 1 / std::sqrt(a); }}},
      {code_of<op::turns>, {[](real a, real) { return a / (2 * long_pi); }}},
      {code_of<op::fractional_product>, {[](real a, real b) { return std::remainder(a * b, 1.0L); }}},
      {code_of<op::real_part>, both([](auto a, auto) { return std::real(a); })},
      {code_of<op::imaginary_part>, both([](auto a, auto) { return std::imag(a); })},
      {code_of<op::conj>, both([](auto a, auto) { return std::conj(a); })},
      {code_of<op::abs>, both([](auto a, auto) { return abs(a); })},
      {code_of<op::sqrt>, both([](auto a, auto) { return std::sqrt(a); })},
      {code_of<op::power>, both([](auto a, auto b) { return b == 0.0L ? 1.0L : std::pow(a, std::real(b)); })},
      {code_of<op::exp>, both([](auto a, auto) { return std::exp(a); })},
      {code_of<op::log>, both([](auto a, auto) { return std::log(a); })},
      {code_of<op::sin>, both([](auto a, auto) { return std::sin(a); })},
      {code_of<op::cos>, both([](auto a, auto) { return std::cos(a); })},
      {code_of<op::cis2pi>, both([](auto a, auto) { return std::exp(number(0, 2 * long_pi) * a); })},
      {code_of<op::max>, ordered([](real a, real b) { return std::max(a, b); })},
      {code_of<op::min>, ordered([](real a, real b) { return std::min(a, b); })},
      {code_of<op::below<false>>, ordered(std::less())},
      {code_of<op::below<true>>, ordered(std::less_equal())},
      {code_of<op::general_power>, both([](auto a, auto b) { return std::pow(a, b); })},
      {code_of<op::tanh>, {[](real a, real) { return std::tanh(a); }}},
      {code_of<op::sinh>, {[](real a, real) { return std::sinh(a); }}},
      {code_of<op::cosh>, {[](real a, real) { return std::cosh(a); }}},
      {code_of<op::asinh>, {[](real a, real) { return std::asinh(a); }}},
      {code_of<op::tan>, {[](real a, real) { return std::tan(a); }}},
      {code_of<op::asin>, {[](real a, real) { return std::asin(a); }}},
      {code_of<op::acos>, {[](real a, real) { return std::acos(a); }}},
      {code_of<op::atan>, {[](real a, real) { return std::atan(a); }}},
      {code_of<op::atan2>, {[](real a, real b) { return std::atan2(a, b); }}},
      {code_of<op::erf>, {[](real a, real) { return std::erf(a); }}},
      {code_of<op::erfc>, {[](real a, real) { return std::erfc(a); }}},
      {code_of<op::expm1>, {[](real a, real) { return std::expm1(a); }}},
      {code_of<op::log1p>, {[](real a, real) { return std::log1p(a); }}},
      {code_of<op::lgamma>, {[](real a, real) { return std::lgamma(a); }}},
      {code_of<op::sinc>, {[](real a, real) { return a == 0 ? 1 : std::sin(long_pi * a) / (long_pi * a); }}},
      {code_of<op::polygamma>,
       {[](real a, real n) { return a > 0 ? bm::polygamma(static_cast<int>(n), a, quiet()) : undefined; }}},
      {code_of<op::sinc_derivative>, {sinc_derivative}},
      {code_of<op::bessel_j>, {j}},
      {code_of<op::bessel_y>, {y}},
      {code_of<op::hankel1>,
       {[](real t, real nu) { return number(j(t, nu), y(t, nu)); }, in_double(core::complex_hankel1)}},
      {code_of<op::bessel_envelope>, {[](real t, real nu) {
         const real second = abs(t) < core::envelope_start(static_cast<double>(nu)) ? 0 : y(abs(t), nu);
         const number whole = number(j(abs(t), nu), second) * std::polar(1.0L, -abs(t));
         return t >= 0 ? whole : std::conj(whole) * (j(t, nu) / j(-t, nu));
       }}},
      {code_of<op::bessel_k>, {k, in_double(core::complex_bessel_k)}},
      {code_of<op::matern>, {[](real t, real nu) {
         return t >= 0 && t < 1e-100L ? 1 : 2 * std::pow(t / 2, nu) * k(t, nu) / std::tgamma(nu);
       }}}};
  return all;
}

/// A random pair of boxes in the plane, a segment through them, and formulas whose features lie on that segment.
class trial {
 public:
  explicit trial(std::size_t seed) : random_(seed) {
    const double width = std::pow(10, uniform(-2.5, 0.5));
    for (std::size_t k = 0; k < 4; ++k) {
      const double lower = uniform(-1, 2);
      const double upper = lower + width * uniform(0.2, 1);
      boxes[k / 2].axes[k % 2] = {lower, upper};
      const std::size_t course = random_() % 3;
      start_[k] = course == 0 ? lower : course == 1 ? upper : uniform(lower, upper);
      end_[k] = course == 0 ? upper : course == 1 ? lower : start_[k];
    }
    inside_ = at(uniform(-1, 1));
  }

  /// For t in [-1, 1].
  [[nodiscard]] place at(real t) const {
    place p{};
    for (std::size_t k = 0; k < 4; ++k) p[k] = std::lerp(start_[k], end_[k], (t + 1) / 2);
    return p;
  }

  twin applied(core::opcode code, std::size_t depth) {
    const core::operation_traits& traits = core::operations::traits[code];
    const auto operand = [&] {
      const twin any = formula(depth);
      return traits.takes_complex ? any : of<op::real_part>(any);
    };
    const twin first = operand();
    if (!traits.has_order) return of(code, first, traits.arity == 2 ? operand() : first);
    if (code == core::code_of<op::power>) return of(code, first, constant(one_of({-3, -1, -0.5, 0.3, 1.5, 3, 4})));
    const bool is_whole = code == core::code_of<op::polygamma> || code == core::code_of<op::sinc_derivative>;
    const bool takes_zero = code != core::code_of<op::matern>;
    return of(code, first, constant(is_whole ? one_of({1, 2}) : one_of({takes_zero ? 0 : 0.2, 0.5, 1, 2.5, 7})));
  }

  twin formula(std::size_t depth) {
    if (depth == 0) return leaf();
    switch (random_() % 6) {
      case 0:
      case 1:
        return applied(std::next(rules().begin(), static_cast<int>(random_() % rules().size()))->first, depth - 1);
      case 2:
        return applied(core::code_of<op::times>, depth - 1);
      case 3:
        return leaf();
      default: {
        // A small feature beside a large term is what a remainder bound is for.
        const twin weight = constant(std::pow(10, uniform(-7, 0.5)));
        const twin small = of<op::times>(weight, feature(depth - 1));
        return of<op::plus>(formula(depth - 1), small);
      }
    }
  }

  core::graph nodes{{2, 2}};
  std::array<core::region, 2> boxes{core::region{2}, core::region{2}};

 private:
  double uniform(double lower, double upper) {
    return std::lerp(lower, upper, core::as_double(random_() >> 11U) * 0x1p-53);
  }
  double one_of(std::initializer_list<double> some) { return some.begin()[random_() % some.size()]; }

  twin constant(double re, double im = 0) {
    return {nodes.number({re, im}, im != 0), [=](const place&) { return number(re, im); }, core::text(complex(re, im))};
  }

  twin coordinate(std::size_t k) {
    return {nodes.coordinate(k < 2 ? core::side::target : core::side::source, k % 2),
            [k](const place& p) { return p[k]; }, core::text("p", k)};
  }

  twin of(core::opcode code, const twin& a, const twin& b) {
    const core::operation_traits& traits = core::operations::traits[code];
    const bool is_binary = traits.arity == 2;
    const bool is_complex = nodes[a.id].form.is_complex || nodes[b.id].form.is_complex;
    return {nodes.apply(code, {a.id, is_binary ? b.id : core::absent, core::absent}),
            [=, &rule = rules().at(code)](const place& p) {
              const number first = a.exact(p);
              const number second = is_binary ? b.exact(p) : 0;
              return is_complex ? rule.on_complex(first, second) : rule.on_reals(first.real(), second.real());
            },
            core::text(traits.name, "(", a.name, is_binary ? ", " + b.name : "", ")")};
  }
  template <class Operation>
  twin of(const twin& a, const twin& b) {
    return of(core::code_of<Operation>, a, b);
  }
  template <class Operation>
  twin of(const twin& a) {
    return of<Operation>(a, a);
  }

  twin leaf() {
    const auto gap = [&](std::size_t axis) { return of<op::minus>(coordinate(axis), coordinate(axis + 2)); };
    const std::size_t kind = random_() % 4;
    const twin plain = kind == 0   ? coordinate(random_() % 4)
                       : kind == 1 ? gap(0)
                       : kind == 2 ? of<op::times>(coordinate(1), coordinate(3))
                                   : of<op::sqrt>(of<op::plus>(of<op::square>(gap(0)), of<op::square>(gap(1))));
    const double size = std::pow(10, uniform(-1, 1.7));
    return of<op::times>(constant(size, random_() % 8 == 0 ? uniform(-3, 3) : 0), plain);
  }

  /// A kink, a jump, a root, a bump, a front, a near pole or a choice, at a point of the segment.
  twin feature(std::size_t depth) {
    twin inner = of<op::real_part>(formula(depth));
    const auto middle = static_cast<double>(inner.exact(inside_).real());
    const auto change = static_cast<double>(std::abs(inner.exact(at(1)) - inner.exact(at(-1))));
    const bool varies = change > 1e-6 * std::abs(middle) + 1e-100 && change < 1e100;
    if (!std::isfinite(middle) || !varies) return inner;
    const twin t = of<op::minus>(inner, constant(middle));
    const twin steep = of<op::times>(t, constant(std::pow(10, uniform(0, 2.7)) / change));
    twin is_before = of<op::below<false>>(t, constant(0));
    switch (random_() % 8) {
      case 0:
        return of<op::abs>(t);
      case 1:
        return is_before;
      case 2:
        return of<op::sqrt>(of<op::abs>(t));
      case 3:
        return of<op::exp>(of<op::negate>(of<op::square>(steep)));
      case 4:
        return of(random_() % 2 == 0 ? core::code_of<op::tanh> : core::code_of<op::erf>, steep, steep);
      case 5:
        return of<op::divide>(constant(1), of<op::plus>(constant(1), of<op::square>(steep)));
      case 6:
        return of<op::max>(t, constant(0));
      default:
        const twin p = formula(depth);
        const twin q = formula(depth);
        return {nodes.apply<op::where>(is_before.id, p.id, q.id),
                [=](const place& s) { return is_before.exact(s) == 0.0L ? q.exact(s) : p.exact(s); },
                core::text("where(", is_before.name, ", ", p.name, ", ", q.name, ")")};
    }
  }

  std::mt19937_64 random_;
  place start_{};
  place end_{};
  place inside_{};
};

constexpr std::size_t degree = 96;
constexpr std::size_t samples = 3 * degree;

real node(std::size_t i) { return std::cos(long_pi * (i + 0.5L) / samples); }

/// A lower bound on the distance of some samples from all polynomials of the degree. Their de la Vallee Poussin mean
/// keeps those polynomials and has a norm below 2, so it misses the samples by at most three times that distance.
double distance_from_polynomials(const values& f) {
  static const std::vector<double> cosines = [] {
    std::vector<double> table(4 * samples);
    for (std::size_t m = 0; m < table.size(); ++m) table[m] = std::cos(pi * core::as_double(m) / (2 * samples));
    return table;
  }();
  values rest = f;
  for (std::size_t k = 0; k < 2 * degree; ++k) {
    complex sum = 0;
    for (std::size_t i = 0; i < samples; ++i) sum += cosines[k * (2 * i + 1) % (4 * samples)] * f[i];
    sum *= std::min(1.0, 2 - core::as_double(k) / degree) * (k == 0 ? 1 : 2) / samples;
    for (std::size_t i = 0; i < samples; ++i) rest[i] -= cosines[k * (2 * i + 1) % (4 * samples)] * sum;
  }
  return std::abs(std::ranges::max(rest, {}, [](complex z) { return std::norm(z); })) / 3;
}

/// Bisection towards the sharpest bend among the samples ends at a jump, if there is one there.
double largest_jump(const std::function<number(real)>& f, const values& sampled) {
  std::size_t best = 1;
  const auto third_difference = [&](std::size_t i) {
    return std::abs(sampled[i + 2] - 3.0 * (sampled[i + 1] - sampled[i]) - sampled[i - 1]);
  };
  for (std::size_t i = 2; i + 2 < samples; ++i) best = third_difference(i) > third_difference(best) ? i : best;
  std::array ends{node(best), node(best + 1)};
  for (int step = 0; step < 45; ++step) {
    const real middle = (ends[0] + ends[1]) / 2;
    const auto bend = [&](real end) { return std::abs(f(end) - 2.0L * f((end + middle) / 2) + f(middle)); };
    ends[bend(ends[0]) > bend(ends[1]) ? 1 : 0] = middle;
  }
  return static_cast<double>(std::abs(f(ends[0]) - f(ends[1])));
}

struct tally {
  std::size_t smooth = 0;  ///< The bound was a small part of the variation, and rested on the ellipses alone.
  std::size_t rough = 0;   ///< The formula needed its remainder bound.
};

void check_claims(const trial& given, const twin& formula, tally& seen) {
  const core::graph_enclosure enclose(given.nodes, formula.id, {});
  const core::intervals::enclosure claim = enclose.of_root(given.boxes[0], given.boxes[1], {});
  const double rough = enclose(given.boxes[0], given.boxes[1], {}).remainder;
  if (!claim.block.is_finite()) {
    CHECK(std::isinf(rough));
    return;
  }
  CAPTURE(formula.name, rough);

  const auto f = [&](real t) { return formula.exact(given.at(t)); };
  const double rounding = 1e-13 * claim.block.largest() + 1e-18;  // The reference rounds its arguments too.
  const auto lies_in = [&](complex z, const core::intervals::rectangle& box, double slack) {
    return box.re.lower - slack <= z.real() && z.real() <= box.re.upper + slack && box.im.lower - slack <= z.imag() &&
           z.imag() <= box.im.upper + slack;
  };
  values sampled;
  for (std::size_t i = 0; i < samples; ++i) sampled.emplace_back(f(node(i)));
  CHECK(std::ranges::all_of(sampled, [&](complex z) { return lies_in(z, claim.block, rounding); }));
  CHECK(std::ranges::all_of(sampled, [&](complex z) { return lies_in(z, claim.nearby, rough + rounding); }));

  // Bernstein's bound on the truncated series (Trefethen, Approximation Theory and Approximation Practice,
  // Theorem 8.2).
  const double height = 2 * core::intervals::ellipse_height;
  const double rho = height + std::hypot(1, height);
  const double truncation = 2 * claim.nearby.radius() * std::pow(rho, -core::as_double(degree)) / (rho - 1);
  const double distance = distance_from_polynomials(sampled);
  CHECK(distance <= rough + truncation + rounding);
  // A continuous function misses one side of a jump by half its height, so here the bound has no slack.
  if (rough > 0) CHECK(largest_jump(f, sampled) / 2 <= rough + truncation + rounding);
  seen.smooth += rough == 0 && truncation < 1e-6 * claim.block.radius() ? 1 : 0;
  seen.rough += distance > truncation + rounding ? 1 : 0;
}

TEST_CASE("every function keeps the claims of its enclosure") {
  // Only the leaves, the mask, the bundle and the choice have no rule here.
  REQUIRE(rules().size() == core::operations::traits.size() - core::code_of<op::plus> - 1);
  for (const auto& each : rules()) {
    tally seen;
    for (std::size_t seed = 0; seed < 40; ++seed) {
      CAPTURE(+each.first, seed);
      trial given(1000 * seed + each.first);
      check_claims(given, given.applied(each.first, seed % 3 == 0 ? 0 : 1), seen);
    }
    CAPTURE(core::operations::traits[each.first].name);
    CHECK(seen.smooth + seen.rough > 0);
  }
}

TEST_CASE("random compositions keep the claims of their enclosures") {
  tally seen;
  for (std::size_t seed = 0; seed < 1000; ++seed) {
    CAPTURE(seed);
    trial given(seed);
    check_claims(given, given.formula(2 + seed % 2), seen);
  }
  CHECK(seen.smooth > 150);
  CHECK(seen.rough > 150);
}

}  // namespace test::enclosures
