#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <type_traits>

#include <swallowtail/language/formula/expression.hpp>
#include <swallowtail/language/formula/operation.hpp>
#include <swallowtail/language/formula/special_bounds.hpp>
#include <swallowtail/simd/bessel.hpp>
#include <swallowtail/simd/special.hpp>
#include <swallowtail/support/errors.hpp>

/// The operations of the formula language. Each has its traits, its value on doubles, batches and complex numbers, its
/// enclosure on a block, and its rule of differentiation. The rule gets the value f and the operands as symbols, and
/// each operand has its own derivative d. Beside an operation stands the function that users call, and `operations` at
/// the end lists them all. `bench/costs` measures the counts of instructions.
namespace swallowtail {

namespace detail::op {
using intervals::enclosure, intervals::rectangle;

/// Applies an operation to symbols and numbers.
template <class Operation>
constexpr auto of(const auto& first, const auto&... others) {
  return first.template apply<Operation>(others...);
}

// The rules of differentiation use these before they are defined.
struct cos;
struct cosh;
struct where;
struct polygamma;
struct sinc_derivative;
}  // namespace detail::op

// These are the leaves of a graph, which compute nothing.
namespace detail::op {
struct target_coordinate {
  static constexpr operation_traits traits{.name = "x", .arity = 0};
};
struct source_coordinate {
  static constexpr operation_traits traits{.name = "y", .arity = 0};
};
/// One of the numbers that a point carries.
struct target_datum {
  static constexpr operation_traits traits{.name = "x_data", .arity = 0};
};
struct source_datum {
  static constexpr operation_traits traits{.name = "y_data", .arity = 0};
};
struct number {
  static constexpr operation_traits traits{.name = "number", .arity = 0};
};
/// A number that is not known at compile time.
struct parameter {
  static constexpr operation_traits traits{.name = "parameter", .arity = 0};
};
/// The user's function, which reads all coordinates.
struct call {
  static constexpr operation_traits traits{.name = "custom", .arity = 0};
};
}  // namespace detail::op

namespace detail::op {
/// Zero where x and y are one point, and else its operand. It reads all coordinates.
struct mask_diagonal {
  static constexpr operation_traits traits{.name = "zero_on_diagonal", .instructions = 3};
  static constexpr auto derivative(auto /*f*/, auto a) { return of<mask_diagonal>(a.d); }
};
}  // namespace detail::op
namespace detail::op {
/// Attaches the options with some number to a factor or a summand. `summand_finder` takes it out before any analysis.
struct with {
  static constexpr operation_traits traits{.name = "with", .arity = 2, .has_order = true};
  static auto value(const auto& a, double /*options*/) { return a; }
  static enclosure enclose(const enclosure& a, double /*options*/) { return a; }
  static constexpr auto derivative(auto /*f*/, auto a, auto options) { return of<with>(a.d, options); }
};

/// The user's function of one number, or a derivative of it, as a `function_code` says. Its fit has its values and its
/// enclosures.
struct function {
  static constexpr operation_traits traits{
      .name = "function", .arity = 2, .instructions = 60, .takes_complex = false, .has_order = true};
  static constexpr auto derivative(auto /*f*/, auto t, auto code) { return of<function>(t, code + 1) * t.d; }
};
}  // namespace detail::op

namespace detail::op {
/// Joins a value to a list of more, so that all values of a matrix kernel have one root.
struct bundle {
  static constexpr operation_traits traits{.name = "bundle", .arity = 2};
  static auto value(const auto& first, const auto& /*rest*/) { return first; }
  static enclosure enclose(const enclosure& a, const enclosure& b) {
    return {hull(a.block, b.block), hull(a.nearby, b.nearby), std::max(a.remainder, b.remainder)};
  }
};
}  // namespace detail::op

/// Pairs with x == y contribute nothing, whatever the kernel is there.
constexpr auto zero_on_diagonal(const Formula auto& kernel) {
  return detail::formula_of<detail::op::mask_diagonal>(kernel);
}

namespace detail::op {
struct plus {
  static constexpr operation_traits traits{.name = "+", .arity = 2, .instructions = 0.5, .acts = algebra::sum};
  static auto value(const auto& a, const auto& b) { return a + b; }
  static enclosure enclose(const enclosure& a, const enclosure& b) { return a + b; }
  static constexpr auto derivative(auto /*f*/, auto a, auto b) { return a.d + b.d; }
};
}  // namespace detail::op
template <class A, class B>
  requires detail::Operands<A, B>
constexpr auto operator+(const A& a, const B& b) {
  return detail::formula_of<detail::op::plus>(a, b);
}

namespace detail::op {
struct minus {
  static constexpr operation_traits traits{.name = "-", .arity = 2, .instructions = 1, .acts = algebra::sum};
  static auto value(const auto& a, const auto& b) { return a - b; }
  static enclosure enclose(const enclosure& a, const enclosure& b) { return a - b; }
  static constexpr auto derivative(auto /*f*/, auto a, auto b) { return a.d - b.d; }
};
}  // namespace detail::op
template <class A, class B>
  requires detail::Operands<A, B>
constexpr auto operator-(const A& a, const B& b) {
  return detail::formula_of<detail::op::minus>(a, b);
}

namespace detail::op {
struct negate {
  static constexpr operation_traits traits{.name = "-", .instructions = 1, .acts = algebra::sum};
  static auto value(const auto& a) { return -a; }
  static enclosure enclose(const enclosure& a) { return -a; }
  static constexpr auto derivative(auto /*f*/, auto a) { return -a.d; }
};
}  // namespace detail::op
constexpr auto operator-(const Formula auto& e) { return detail::formula_of<detail::op::negate>(e); }

namespace detail::op {
struct times {
  static constexpr operation_traits traits{.name = "*", .arity = 2, .instructions = 1, .acts = algebra::product};
  static auto value(const auto& a, const auto& b) { return a * b; }
  static enclosure enclose(const enclosure& a, const enclosure& b) { return a * b; }
  static constexpr auto derivative(auto /*f*/, auto a, auto b) { return a.d * b + a * b.d; }
};
}  // namespace detail::op
/// The product of two kernels is the Hadamard product of their matrices.
template <class A, class B>
  requires detail::Operands<A, B>
constexpr auto operator*(const A& a, const B& b) {
  return detail::formula_of<detail::op::times>(a, b);
}

namespace detail::op {
struct divide {
  static constexpr operation_traits traits{.name = "/", .arity = 2, .instructions = 24, .acts = algebra::quotient};
  static auto value(const auto& a, const auto& b) { return a / b; }
  static enclosure enclose(const enclosure& a, const enclosure& b) { return a * reciprocal(b); }
  static constexpr auto derivative(auto f, auto a, auto b) { return (a.d - f * b.d) / b; }
};
}  // namespace detail::op
template <class A, class B>
  requires detail::Operands<A, B>
constexpr auto operator/(const A& a, const B& b) {
  return detail::formula_of<detail::op::divide>(a, b);
}

// Norms, quotients and phases are rewritten in these operations.
namespace detail::op {
struct square {
  static constexpr operation_traits traits{.name = "square", .instructions = 1, .acts = algebra::product};
  static auto value(const auto& a) { return a * a; }
  static enclosure enclose(const enclosure& a) { return intervals::square(a); }
  static constexpr auto derivative(auto /*f*/, auto a) { return 2 * a * a.d; }
};
struct inverse_sqrt {
  static constexpr operation_traits traits{.name = "1 / sqrt", .instructions = 12, .takes_complex = false};
  static auto value(const auto& a) { return math::inverse_sqrt(a); }
  static enclosure enclose(const enclosure& a) { return reciprocal(intervals::sqrt(a)); }
  static constexpr auto derivative(auto f, auto a) { return -0.5 * (f * f * f) * a.d; }
};
/// Converts radians to turns. It is an operation of its own, so that a phase can be expanded with all the digits of pi.
struct turns {
  static constexpr operation_traits traits{
      .name = "turns", .instructions = 1, .acts = algebra::sum, .takes_complex = false};
  static auto value(const auto& radians) { return radians * math::turns_per_radian; }
  static enclosure enclose(const enclosure& a) { return a * intervals::constant(math::turns_per_radian); }
  static constexpr auto derivative(auto /*f*/, auto a) { return of<turns>(a.d); }
};
struct fractional_product {
  static constexpr operation_traits traits{.name = "fraction", .arity = 2, .instructions = 6, .takes_complex = false};
  static auto value(const auto& a, const auto& b) { return math::fractional_product(a, b); }
  static enclosure enclose(const enclosure& /*a*/, const enclosure& /*b*/) { return intervals::broken({{-1, 1}}); }
  static constexpr auto derivative(auto /*f*/, auto a, auto b) { return a.d * b + a * b.d; }
};
}  // namespace detail::op

namespace detail::op {
struct real_part {
  static constexpr operation_traits traits{.name = "real", .acts = algebra::sum, .result = result_kind::real};
  static auto value(const auto& z) { return real_part_of(z); }
  static enclosure enclose(const enclosure& a) { return intervals::real_part(a); }
  static constexpr auto derivative(auto /*f*/, auto a) { return of<real_part>(a.d); }
};
}  // namespace detail::op
constexpr auto real(const Formula auto& z) { return detail::formula_of<detail::op::real_part>(z); }

namespace detail::op {
struct imaginary_part {
  static constexpr operation_traits traits{.name = "imag", .acts = algebra::sum, .result = result_kind::real};
  static auto value(const auto& z) { return imaginary_part_of(z); }
  static enclosure enclose(const enclosure& a) { return intervals::imaginary_part(a); }
  static constexpr auto derivative(auto /*f*/, auto a) { return of<imaginary_part>(a.d); }
};
}  // namespace detail::op
constexpr auto imag(const Formula auto& z) { return detail::formula_of<detail::op::imaginary_part>(z); }

namespace detail::op {
struct conj {
  static constexpr operation_traits traits{.name = "conj", .instructions = 1, .acts = algebra::sum};
  static auto value(const auto& z) { return conjugate_of(z); }
  static enclosure enclose(const enclosure& a) { return intervals::conjugate(a); }
  static constexpr auto derivative(auto /*f*/, auto a) { return of<conj>(a.d); }
};
}  // namespace detail::op
constexpr auto conj(const Formula auto& z) { return detail::formula_of<detail::op::conj>(z); }

namespace detail::op {
struct abs {
  static constexpr operation_traits traits{
      .name = "abs", .instructions = 1, .result = result_kind::real, .symmetry = parity::even};
  static auto value(const auto& a) { return math::abs(a); }
  static enclosure enclose(const enclosure& a) { return intervals::abs(a); }
  static constexpr auto derivative(auto f, auto a) {
    return a.is_complex() ? of<real_part>(of<conj>(a) * a.d) / f : of<where>(a < 0, -a.d, a.d);
  }
};
}  // namespace detail::op
constexpr auto abs(const Formula auto& e) { return detail::formula_of<detail::op::abs>(e); }

namespace detail::op {
struct sqrt {
  static constexpr operation_traits traits{.name = "sqrt", .instructions = 12};
  static auto value(const auto& a) { return math::sqrt(a); }
  static enclosure enclose(const enclosure& a) { return intervals::sqrt(a); }
  static constexpr auto derivative(auto f, auto a) { return 0.5 * a.d / f; }
};
}  // namespace detail::op
constexpr auto sqrt(const Formula auto& e) { return detail::formula_of<detail::op::sqrt>(e); }

namespace detail::op {
struct power {
  static constexpr operation_traits traits{.name = "pow", .arity = 2, .instructions = 30, .has_order = true};
  static auto value(const auto& base, double exponent) { return math::pow(base, exponent); }
  static enclosure enclose(const enclosure& base, double exponent) {
    return analytic(base, [&](const rectangle& z) { return intervals::pow(z, exponent); });
  }
  static constexpr auto derivative(auto /*f*/, auto a, auto p) {
    return of<where>(0 < p * p, p * of<power>(a, p - 1), 0) * a.d;
  }
};
}  // namespace detail::op
template <class Exponent>
  requires std::is_arithmetic_v<Exponent>
constexpr auto pow(const Formula auto& base, Exponent exponent) {
  return detail::formula_of<detail::op::power>(base, exponent);
}

namespace detail::op {
struct exp {
  static constexpr operation_traits traits{.name = "exp", .instructions = 22};
  static auto value(const auto& a) { return math::exp(a); }
  static enclosure enclose(const enclosure& a) { return intervals::exp(a); }
  static constexpr auto derivative(auto f, auto a) { return f * a.d; }
};
}  // namespace detail::op
constexpr auto exp(const Formula auto& e) { return detail::formula_of<detail::op::exp>(e); }

namespace detail::op {
struct log {
  static constexpr operation_traits traits{.name = "log", .instructions = 170};
  static auto value(const auto& a) { return math::log(a); }
  static enclosure enclose(const enclosure& a) { return intervals::log(a); }
  static constexpr auto derivative(auto /*f*/, auto a) { return a.d / a; }
};
}  // namespace detail::op
constexpr auto log(const Formula auto& e) { return detail::formula_of<detail::op::log>(e); }

namespace detail::op {
struct sin {
  static constexpr operation_traits traits{.name = "sin", .instructions = 100, .symmetry = parity::odd};
  static auto value(const auto& a) { return math::sin(a); }
  static enclosure enclose(const enclosure& a) {
    return wave(a, [](const rectangle& z) { return sine(z, 0); });
  }
  static constexpr auto derivative(auto /*f*/, auto a) { return of<cos>(a) * a.d; }
};
}  // namespace detail::op
constexpr auto sin(const Formula auto& e) { return detail::formula_of<detail::op::sin>(e); }

namespace detail::op {
struct cos {
  static constexpr operation_traits traits{.name = "cos", .instructions = 100, .symmetry = parity::even};
  static auto value(const auto& a) { return math::cos(a); }
  static enclosure enclose(const enclosure& a) {
    return wave(a, [](const rectangle& z) { return sine(z, 0.5); });
  }
  static constexpr auto derivative(auto /*f*/, auto a) { return -of<sin>(a) * a.d; }
};
}  // namespace detail::op
constexpr auto cos(const Formula auto& e) { return detail::formula_of<detail::op::cos>(e); }

namespace detail::op {
struct cis2pi {
  static constexpr operation_traits traits{.name = "cis2pi", .instructions = 24, .result = result_kind::complex};
  static auto value(const auto& turns) { return math::cis2pi(turns); }
  static enclosure enclose(const enclosure& a) {
    return wave(a * intervals::constant(two_pi), [](const rectangle& z) { return intervals::exp(times_i(z)); });
  }
  static constexpr auto derivative(auto f, auto a) { return two_pi * (f.unit_i() * f) * a.d; }
};
}  // namespace detail::op
/// exp(2 pi i turns)
constexpr auto cis2pi(const Formula auto& turns) { return detail::formula_of<detail::op::cis2pi>(turns); }

// Choices.

namespace detail::op {
struct max {
  static constexpr operation_traits traits{.name = "max", .arity = 2, .instructions = 4, .takes_complex = false};
  static auto value(const auto& a, const auto& b) { return math::unless_nan(a, math::select(a > b, a, b)); }
  static enclosure enclose(const enclosure& a, const enclosure& b) { return maximum(a, b); }
  static constexpr auto derivative(auto /*f*/, auto a, auto b) { return of<where>(b < a, a.d, b.d); }
};
}  // namespace detail::op
template <class A, class B>
  requires detail::Operands<A, B>
constexpr auto max(const A& a, const B& b) {
  return detail::formula_of<detail::op::max>(a, b);
}

namespace detail::op {
struct min {
  static constexpr operation_traits traits{.name = "min", .arity = 2, .instructions = 4, .takes_complex = false};
  static auto value(const auto& a, const auto& b) { return math::unless_nan(a, math::select(a < b, a, b)); }
  static enclosure enclose(const enclosure& a, const enclosure& b) { return -maximum(-a, -b); }
  static constexpr auto derivative(auto /*f*/, auto a, auto b) { return of<where>(a < b, a.d, b.d); }
};
}  // namespace detail::op
template <class A, class B>
  requires detail::Operands<A, B>
constexpr auto min(const A& a, const B& b) {
  return detail::formula_of<detail::op::min>(a, b);
}

namespace detail::op {
/// One where it holds, and else zero.
template <bool OrEqual>
struct below {
  static constexpr operation_traits traits{
      .name = OrEqual ? "<=" : "<", .arity = 2, .instructions = 6, .takes_complex = false};
  template <class T>
  static T value(const T& a, const T& b) {
    return math::unless_nan(a, math::unless_nan(b, math::select(OrEqual ? a <= b : a < b, T(1.0), T(0.0))));
  }
  static enclosure enclose(const enclosure& a, const enclosure& b) { return comparison(a, b, OrEqual); }
  static constexpr auto derivative(auto f, auto /*a*/, auto /*b*/) { return 0 * f; }
};
}  // namespace detail::op
template <class A, class B>
  requires detail::Operands<A, B>
constexpr auto operator<(const A& a, const B& b) {
  return detail::formula_of<detail::op::below<false>>(a, b);
}
template <class A, class B>
  requires detail::Operands<A, B>
constexpr auto operator<=(const A& a, const B& b) {
  return detail::formula_of<detail::op::below<true>>(a, b);
}
template <class A, class B>
  requires detail::Operands<A, B>
constexpr auto operator>(const A& a, const B& b) {
  return detail::formula_of<detail::op::below<false>>(b, a);
}
template <class A, class B>
  requires detail::Operands<A, B>
constexpr auto operator>=(const A& a, const B& b) {
  return detail::formula_of<detail::op::below<true>>(b, a);
}

namespace detail::op {
struct where {
  static constexpr operation_traits traits{.name = "where", .arity = 3, .instructions = 4};
  static auto value(const auto& condition, const auto& p, const auto& q) {
    const auto holds = real_part_of(condition);
    const auto chosen = math::select(holds == decltype(holds)(0.0), q, p);
    if constexpr (is_split_complex<std::remove_cvref_t<decltype(condition)>>) {
      return math::unless_nan(
          holds, split_complex<std::remove_const_t<decltype(holds)>>{real_part_of(chosen), imaginary_part_of(chosen)});
    } else {
      return math::unless_nan(holds, chosen);
    }
  }
  static enclosure enclose(const enclosure& condition, const enclosure& p, const enclosure& q) {
    if (!condition.block.is_finite()) return intervals::broken(intervals::anywhere);
    return either(condition.block.re.least_magnitude() > 0, p, intervals::is_zero(condition.block.re), q,
                  hull(p.block, q.block));
  }
  static constexpr auto derivative(auto /*f*/, auto condition, auto p, auto q) {
    return of<where>(condition, p.d, q.d);
  }
};
}  // namespace detail::op
/// p where a comparison holds, and else q. The branch that is not taken may be NaN.
template <class Condition, class P, class Q>
  requires detail::Operands<Condition, P, Q>
constexpr auto where(const Condition& condition, const P& p, const Q& q) {
  return detail::formula_of<detail::op::where>(condition, p, q);
}

// The following functions take only real numbers, except for the power.

namespace detail::op {
struct general_power {
  static constexpr operation_traits traits{.name = "pow", .arity = 2, .instructions = 320};
  static auto value(const auto& base, const auto& exponent) { return math::general_pow(base, exponent); }
  static enclosure enclose(const enclosure& base, const enclosure& exponent) {
    return intervals::exp(exponent * intervals::log(base));
  }
  static constexpr auto derivative(auto f, auto a, auto b) {
    const auto by_base = b * of<general_power>(a, b - 1) * a.d;
    return b.d.is_zero() ? by_base : by_base + of<where>(0 < of<abs>(a), f * of<log>(a), 0) * b.d;
  }
};
}  // namespace detail::op
template <class Base, class Exponent>
  requires detail::Operands<Base, Exponent> && (!std::is_arithmetic_v<Exponent>)
constexpr auto pow(const Base& base, const Exponent& exponent) {
  return detail::formula_of<detail::op::general_power>(base, exponent);
}

namespace detail::op {
struct tanh {
  static constexpr operation_traits traits{
      .name = "tanh", .instructions = 170, .takes_complex = false, .symmetry = parity::odd};
  static auto value(const auto& a) { return math::tanh(a); }
  static enclosure enclose(const enclosure& a) {
    return with_slope(a, intervals::monotone(a.block.re, value<double>), intervals::tanh_slope);
  }
  static constexpr auto derivative(auto f, auto a) { return (1 - f * f) * a.d; }
};
}  // namespace detail::op
constexpr auto tanh(const Formula auto& e) { return detail::formula_of<detail::op::tanh>(e); }

namespace detail::op {
struct sinh {
  static constexpr operation_traits traits{
      .name = "sinh", .instructions = 220, .takes_complex = false, .symmetry = parity::odd};
  static auto value(const auto& a) { return math::sinh(a); }
  static enclosure enclose(const enclosure& a) {
    return with_slope(a, intervals::monotone(a.block.re, value<double>), intervals::cosh_bound);
  }
  static constexpr auto derivative(auto /*f*/, auto a) { return of<cosh>(a) * a.d; }
};
}  // namespace detail::op
constexpr auto sinh(const Formula auto& e) { return detail::formula_of<detail::op::sinh>(e); }

namespace detail::op {
struct cosh {
  static constexpr operation_traits traits{
      .name = "cosh", .instructions = 60, .takes_complex = false, .symmetry = parity::even};
  static auto value(const auto& a) { return math::cosh(a); }
  static enclosure enclose(const enclosure& a) {
    return with_slope(a, intervals::monotone(intervals::magnitudes(a.block.re), value<double>), intervals::cosh_bound);
  }
  static constexpr auto derivative(auto /*f*/, auto a) { return of<sinh>(a) * a.d; }
};
}  // namespace detail::op
constexpr auto cosh(const Formula auto& e) { return detail::formula_of<detail::op::cosh>(e); }

namespace detail::op {
struct asinh {
  static constexpr operation_traits traits{
      .name = "asinh", .instructions = 220, .takes_complex = false, .symmetry = parity::odd};
  static auto value(const auto& a) { return math::asinh(a); }
  static enclosure enclose(const enclosure& a) {
    return with_slope(a, intervals::monotone(a.block.re, value<double>), intervals::asinh_slope);
  }
  static constexpr auto derivative(auto /*f*/, auto a) { return of<inverse_sqrt>(1 + a * a) * a.d; }
};
}  // namespace detail::op
constexpr auto asinh(const Formula auto& e) { return detail::formula_of<detail::op::asinh>(e); }

namespace detail::op {
struct tan {
  static constexpr operation_traits traits{
      .name = "tan", .instructions = 220, .takes_complex = false, .symmetry = parity::odd};
  static auto value(const auto& a) { return math::tan(a); }
  static enclosure enclose(const enclosure& a) {
    return with_slope(a, intervals::tan_range(a.block.re), intervals::tan_slope);
  }
  static constexpr auto derivative(auto f, auto a) { return (1 + f * f) * a.d; }
};
}  // namespace detail::op
constexpr auto tan(const Formula auto& e) { return detail::formula_of<detail::op::tan>(e); }

namespace detail::op {
struct asin {
  static constexpr operation_traits traits{
      .name = "asin", .instructions = 120, .takes_complex = false, .symmetry = parity::odd};
  static auto value(const auto& a) { return math::asin(a); }
  static enclosure enclose(const enclosure& a) {
    return with_slope(a, intervals::monotone(a.block.re, value<double>), intervals::asin_slope);
  }
  static constexpr auto derivative(auto /*f*/, auto a) { return of<inverse_sqrt>((1 - a) * (1 + a)) * a.d; }
};
}  // namespace detail::op
constexpr auto asin(const Formula auto& e) { return detail::formula_of<detail::op::asin>(e); }

namespace detail::op {
struct acos {
  static constexpr operation_traits traits{.name = "acos", .instructions = 140, .takes_complex = false};
  static auto value(const auto& a) { return math::acos(a); }
  static enclosure enclose(const enclosure& a) {
    return with_slope(a, intervals::monotone(a.block.re, value<double>), intervals::asin_slope);
  }
  static constexpr auto derivative(auto f, auto a) { return -asin::derivative(f, a); }
};
}  // namespace detail::op
constexpr auto acos(const Formula auto& e) { return detail::formula_of<detail::op::acos>(e); }

namespace detail::op {
struct atan {
  static constexpr operation_traits traits{
      .name = "atan", .instructions = 120, .takes_complex = false, .symmetry = parity::odd};
  static auto value(const auto& a) { return math::atan(a); }
  static enclosure enclose(const enclosure& a) {
    return with_slope(a, intervals::monotone(a.block.re, value<double>), intervals::atan_slope);
  }
  static constexpr auto derivative(auto /*f*/, auto a) { return a.d / (1 + a * a); }
};
}  // namespace detail::op
constexpr auto atan(const Formula auto& e) { return detail::formula_of<detail::op::atan>(e); }

namespace detail::op {
struct atan2 {
  static constexpr operation_traits traits{.name = "atan2", .arity = 2, .instructions = 160, .takes_complex = false};
  static auto value(const auto& a, const auto& b) { return math::atan2(a, b); }
  static enclosure enclose(const enclosure& a, const enclosure& b) {
    const enclosure z = b + times_i(a);
    if (z.block.meets_cut())
      return intervals::broken({z.block.is_finite() ? intervals::within(std::numbers::pi) : intervals::everything});
    const enclosure logarithm = intervals::log(z);
    return logarithm.remainder > 0 && z.remainder == 0 ? intervals::broken({logarithm.block.im})
                                                       : intervals::imaginary_part(logarithm);
  }
  static constexpr auto derivative(auto /*f*/, auto a, auto b) { return (b * a.d - a * b.d) / (a * a + b * b); }
};
}  // namespace detail::op
/// The angle of the point (b, a).
template <class A, class B>
  requires detail::Operands<A, B>
constexpr auto atan2(const A& a, const B& b) {
  return detail::formula_of<detail::op::atan2>(a, b);
}

namespace detail::op {
struct erf {
  static constexpr operation_traits traits{
      .name = "erf", .instructions = 200, .takes_complex = false, .symmetry = parity::odd};
  static auto value(const auto& a) { return math::erf(a); }
  static enclosure enclose(const enclosure& a) {
    return with_slope(a, intervals::monotone(a.block.re, value<double>), intervals::erf_slope);
  }
  static constexpr auto derivative(auto /*f*/, auto a) {
    return 2 * std::numbers::inv_sqrtpi * of<exp>(-(a * a)) * a.d;
  }
};
}  // namespace detail::op
constexpr auto erf(const Formula auto& e) { return detail::formula_of<detail::op::erf>(e); }

namespace detail::op {
struct erfc {
  static constexpr operation_traits traits{.name = "erfc", .instructions = 200, .takes_complex = false};
  static auto value(const auto& a) { return math::erfc(a); }
  static enclosure enclose(const enclosure& a) {
    return with_slope(a, intervals::monotone(a.block.re, value<double>), intervals::erf_slope);
  }
  static constexpr auto derivative(auto f, auto a) { return -erf::derivative(f, a); }
};
}  // namespace detail::op
constexpr auto erfc(const Formula auto& e) { return detail::formula_of<detail::op::erfc>(e); }

namespace detail::op {
struct expm1 {
  static constexpr operation_traits traits{.name = "expm1", .instructions = 200, .takes_complex = false};
  static auto value(const auto& a) { return math::expm1(a); }
  static enclosure enclose(const enclosure& a) {
    return with_slope(a, intervals::monotone(a.block.re, value<double>),
                      [](const rectangle& z) { return std::exp(z.re.upper); });
  }
  static constexpr auto derivative(auto /*f*/, auto a) { return of<exp>(a) * a.d; }
};
}  // namespace detail::op
constexpr auto expm1(const Formula auto& e) { return detail::formula_of<detail::op::expm1>(e); }

namespace detail::op {
struct log1p {
  static constexpr operation_traits traits{.name = "log1p", .instructions = 160, .takes_complex = false};
  static auto value(const auto& a) { return math::log1p(a); }
  static enclosure enclose(const enclosure& a) {
    return with_slope(a, intervals::monotone(a.block.re, value<double>),
                      [](const rectangle& z) { return 1 / std::max(0.0, 1 + z.re.lower); });
  }
  static constexpr auto derivative(auto /*f*/, auto a) { return a.d / (1 + a); }
};
}  // namespace detail::op
constexpr auto log1p(const Formula auto& e) { return detail::formula_of<detail::op::log1p>(e); }

namespace detail::op {
struct lgamma {
  static constexpr operation_traits traits{.name = "lgamma", .instructions = 400, .takes_complex = false};
  static auto value(const auto& a) { return math::lgamma(a); }
  static enclosure enclose(const enclosure& a) {
    return with_slope(a, intervals::lgamma_range(a.block.re, value<double>), intervals::lgamma_slope);
  }
  static constexpr auto derivative(auto /*f*/, auto a) { return of<polygamma>(a, 0) * a.d; }
};
}  // namespace detail::op
/// log |Gamma(e)|
constexpr auto lgamma(const Formula auto& e) { return detail::formula_of<detail::op::lgamma>(e); }

namespace detail::op {
struct sinc {
  static constexpr operation_traits traits{
      .name = "sinc", .instructions = 55, .takes_complex = false, .symmetry = parity::even};
  static auto value(const auto& a) { return math::sinc(a); }
  static enclosure enclose(const enclosure& a) { return intervals::sinc(a, value<double>); }
  static constexpr auto derivative(auto /*f*/, auto a) { return of<sinc_derivative>(a, 1) * a.d; }
};
}  // namespace detail::op
/// sin(pi t) / (pi t)
constexpr auto sinc(const Formula auto& t) { return detail::formula_of<detail::op::sinc>(t); }

// These occur only in derivatives.

namespace detail::op {
/// The derivative of lgamma of order n + 1.
struct polygamma {
  static constexpr operation_traits traits{
      .name = "polygamma", .arity = 2, .instructions = 1500, .takes_complex = false, .has_order = true};
  static auto value(const auto& t, double n) { return math::polygamma(n, t); }
  static enclosure enclose(const enclosure& t, double n) { return intervals::polygamma(n, t); }
  static constexpr auto derivative(auto /*f*/, auto t, auto n) { return of<polygamma>(t, n + 1) * t.d; }
};
struct sinc_derivative {
  static constexpr operation_traits traits{
      .name = "sinc_derivative", .arity = 2, .instructions = 150, .takes_complex = false, .has_order = true};
  static auto value(const auto& t, double n) { return math::sinc_derivative(n, t); }
  static enclosure enclose(const enclosure& t, double n) {
    return intervals::sinc(
        t, [n](double at) { return value(at, n); }, n);
  }
  static constexpr auto derivative(auto /*f*/, auto t, auto n) { return of<sinc_derivative>(t, n + 1) * t.d; }
};
}  // namespace detail::op

// Bessel functions, of an order from -100 to 100. The core writes a negative order in terms of positive ones as it
// reads a formula, so enclosures never meet one.

namespace detail {
constexpr double checked_order(const char* function, double nu) {
  if (nu >= -greatest_bessel_order && nu <= greatest_bessel_order) return nu;
  throw input_error(text("the order nu of st::", function, " must be from -100 to 100, but it is ", nu));
}

constexpr operation_traits bessel_traits(const char* name, double instructions, result_kind result = result_kind::real,
                                         bool takes_complex = false) {
  return {.name = name,
          .arity = 2,
          .instructions = instructions,
          .result = result,
          .takes_complex = takes_complex,
          .has_order = true};
}
}  // namespace detail

namespace detail::op {
/// C'(nu) = nu C(nu) / t - C(nu + 1) for J, Y, H and K, by DLMF 10.6.2 and 10.29.2.
template <class Cylinder>
constexpr auto cylinder_slope(const auto& f, const auto& t, const auto& nu) {
  const auto next = of<Cylinder>(t, nu + 1);
  return of<where>(0 < nu * nu, nu * f / t - next, -next);
}

struct bessel_j {
  static constexpr operation_traits traits = bessel_traits("bessel_j", 280);
  static auto value(const auto& t, double nu) { return math::bessel_j(nu, t); }
  static enclosure enclose(const enclosure& t, double nu) { return bessel_wave(bessel_kind::j, nu, t); }
  static constexpr auto derivative(auto f, auto t, auto nu) {
    // This form is finite at t = 0.
    const auto by_neighbours = 0.5 * (of<bessel_j>(t, nu - 1) - of<bessel_j>(t, nu + 1));
    return of<where>(nu * nu < 1, cylinder_slope<bessel_j>(f, t, nu), by_neighbours) * t.d;
  }
};
}  // namespace detail::op
constexpr auto bessel_j(double nu, const Formula auto& t) {
  return detail::formula_of<detail::op::bessel_j>(t, detail::checked_order("bessel_j", nu));
}

namespace detail::op {
struct bessel_y {
  static constexpr operation_traits traits = bessel_traits("bessel_y", 280);
  static auto value(const auto& t, double nu) { return math::bessel_y(nu, t); }
  static enclosure enclose(const enclosure& t, double nu) { return bessel_wave(bessel_kind::y, nu, t); }
  static constexpr auto derivative(auto f, auto t, auto nu) { return cylinder_slope<bessel_y>(f, t, nu) * t.d; }
};
}  // namespace detail::op
constexpr auto bessel_y(double nu, const Formula auto& t) {
  return detail::formula_of<detail::op::bessel_y>(t, detail::checked_order("bessel_y", nu));
}

namespace detail::op {
struct hankel1 {
  static constexpr operation_traits traits = bessel_traits("hankel1", 450, result_kind::complex, true);
  static auto value(const auto& t, double nu) { return math::hankel1(nu, t); }
  static enclosure enclose(const enclosure& t, double nu) {
    if (!t.block.is_real()) return complex_hankel(nu, t);
    return bessel_j::enclose(t, nu) + times_i(bessel_y::enclose(t, nu));
  }
  static constexpr auto derivative(auto f, auto t, auto nu) { return cylinder_slope<hankel1>(f, t, nu) * t.d; }
};
}  // namespace detail::op
/// J + i Y. The argument may be complex.
constexpr auto hankel1(double nu, const Formula auto& t) {
  return detail::formula_of<detail::op::hankel1>(t, detail::checked_order("hankel1", nu));
}

namespace detail::op {
/// J of a wide argument t is rewritten as the real part of this times exp(i t). Derivatives are taken before that.
struct bessel_envelope {
  static constexpr operation_traits traits = bessel_traits("bessel_envelope", 400, result_kind::complex);
  static auto value(const auto& t, double nu) { return math::bessel_envelope(nu, t); }
  static enclosure enclose(const enclosure& t, double nu) {
    if (t.block.re.lower < 0 && nu != std::floor(nu)) return intervals::broken(intervals::anywhere);
    if (t.block.largest() < envelope_start(nu)) return bessel_j::enclose(t, nu) * cis2pi::enclose(turns::enclose(-t));
    if (t.block.least() >= envelope_start(nu)) return hankel_envelope(nu, t, [nu](double at) { return value(at, nu); });
    return intervals::broken(t.block.is_finite() ? rectangle{intervals::within(1), intervals::within(1)}
                                                 : intervals::anywhere);
  }
};

struct bessel_k {
  static constexpr operation_traits traits = bessel_traits("bessel_k", 220, result_kind::as_operands, true);
  static auto value(const auto& t, double nu) { return math::bessel_k(nu, t); }
  static enclosure enclose(const enclosure& t, double nu) {
    return t.block.is_real() ? bessel_decay(bessel_kind::k, nu, t) : complex_decay(nu, t);
  }
  static constexpr auto derivative(auto f, auto t, auto nu) { return cylinder_slope<bessel_k>(f, t, nu) * t.d; }
};
}  // namespace detail::op
/// The argument may be complex.
constexpr auto bessel_k(double nu, const Formula auto& t) {
  return detail::formula_of<detail::op::bessel_k>(t, detail::checked_order("bessel_k", nu));
}

namespace detail::op {
/// 2^(1 - nu) / Gamma(nu) t^nu K_nu(t), which users reach through st::matern. The usual orders have closed forms.
struct matern {
  static constexpr operation_traits traits = bessel_traits("matern", 220);
  static constexpr bool is_elementary(double nu) { return nu == 0.5 || nu == 1.5 || nu == 2.5; }
  template <class T>
  static T value(const T& t, double nu) {
    if (!is_elementary(nu)) return math::matern(nu, t);
    return math::exp(T(-t)) * (1.0 + t * ((nu > 1 ? 1.0 : 0.0) + t * (nu > 2 ? 1.0 / 3 : 0.0)));
  }
  static enclosure enclose(const enclosure& t, double nu) { return bessel_decay(bessel_kind::matern, nu, t); }
  static constexpr auto derivative(auto /*f*/, auto t, auto nu) {
    // (t^nu K_nu)' = -t^nu K_(nu - 1), by DLMF 10.29.4. The choice keeps the next derivative finite at t = 0.
    const auto smooth = of<where>(t.is_positive(), t * of<matern>(t, nu - 1), t) / (2 * (nu - 1));
    const auto scale = of<exp>((1 - 2 * nu) * std::numbers::ln2 + of<lgamma>(1 - nu) - of<lgamma>(nu));
    const auto rough = scale * of<power>(t, 2 * nu - 1) * of<matern>(t, 1 - nu);
    return -of<where>(1 < nu, smooth, of<where>(nu < 1, rough, t * of<bessel_k>(t, 0))) * t.d;
  }
};
}  // namespace detail::op

namespace detail {

using operations =
    operation_list<op::target_coordinate, op::source_coordinate, op::target_datum, op::source_datum, op::number,
                   op::parameter, op::call, op::mask_diagonal, op::bundle, op::with, op::function, op::plus, op::minus,
                   op::negate, op::times, op::divide, op::square, op::inverse_sqrt, op::turns, op::fractional_product,
                   op::real_part, op::imaginary_part, op::conj, op::abs, op::sqrt, op::power, op::exp, op::log, op::sin,
                   op::cos, op::cis2pi, op::max, op::min, op::below<false>, op::below<true>, op::where,
                   op::general_power, op::tanh, op::atan, op::atan2, op::erf, op::erfc, op::expm1, op::log1p,
                   op::lgamma, op::sinc, op::polygamma, op::sinc_derivative, op::bessel_j, op::bessel_y, op::hankel1,
                   op::bessel_envelope, op::bessel_k, op::matern, op::sinh, op::cosh, op::asinh, op::tan, op::asin,
                   op::acos>;

template <class Operation>
inline constexpr opcode code_of = operations::find<Operation>();

}  // namespace detail

}  // namespace swallowtail
