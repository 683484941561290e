#pragma once

#include <boost/hana/append.hpp>
#include <boost/hana/bool.hpp>
#include <boost/hana/chain.hpp>
#include <boost/hana/concat.hpp>
#include <boost/hana/filter.hpp>
#include <boost/hana/fold_left.hpp>
#include <boost/hana/length.hpp>
#include <boost/hana/transform.hpp>
#include <boost/hana/tuple.hpp>
#include <numbers>
#include <type_traits>

#include <swallowtail/kernel/lower.hpp>
#include <swallowtail/kernel/node.hpp>
#include <swallowtail/kernel/structure.hpp>

/// Takes a lowered formula apart, at compile time, into a sum of products with sorted factors.
namespace swallowtail::detail {

/// The product, or the sum, of no formulas.
struct absent {};

template <class E>
inline constexpr bool is_present = !std::is_same_v<std::remove_cvref_t<E>, absent>;

template <class Operation, class Sequence>
constexpr auto join_all(Operation operation, const Sequence& parts) {
  return hana::fold_left(parts, absent{}, [&](const auto& so_far, const auto& next) {
    if constexpr (!is_present<decltype(so_far)>) {
      return next;
    } else if constexpr (!is_present<decltype(next)>) {
      return so_far;
    } else {
      return make_node(operation, so_far, next);
    }
  });
}

template <class... Factors>
constexpr auto product_of(const Factors&... factors) {
  return join_all(op::times{}, hana::make_tuple(factors...));
}

/// Whether a phase of both x and y can be taken out of a formula as a factor, or out of one of its terms.
template <class E>
inline constexpr bool oscillates = false;

template <class Operation, class First, class... Rest>
inline constexpr bool oscillates<node<Operation, First, Rest...>> = [] {
  using self = node<Operation, First, Rest...>;
  if constexpr (applies<self, op::cis2pi, op::exp>) {
    return structure_of<First>.is_mixed() && is_complex_valued<self>;
  } else {
    return applies<self, op::times, op::divide, op::plus, op::minus, op::negate, op::mask_diagonal> &&
           (oscillates<First> || ... || oscillates<Rest>);
  }
}();

enum class role { constant, of_target, of_source, oscillatory, smooth };

template <class E>
constexpr role role_of() {
  constexpr structure form = structure_of<E>;
  if (form.is_constant()) return role::constant;
  if (!form.is_mixed()) return form.reads(side::target) ? role::of_target : role::of_source;
  return applies<E, op::cis2pi> ? role::oscillatory : role::smooth;
}

template <role... Roles, class Factors>
constexpr auto with_role(const Factors& factors) {
  return hana::filter(factors,
                      []<class E>(const E& /*factor*/) { return hana::bool_c<((role_of<E>() == Roles) || ...)>; });
}

/// Gives a tuple of terms, each a tuple of factors.
struct expansion {
  template <class E>
  static constexpr auto of(const E& e) {
    if constexpr (!structure_of<E>.is_mixed()) {
      return single(e);
    } else if constexpr (applies<E, op::negate>) {
      return negated(of(operand<0>(e)));
    } else if constexpr (applies<E, op::times>) {
      return multiplied(of(operand<0>(e)), of(operand<1>(e)));
    } else if constexpr (applies<E, op::divide>) {
      return multiplied(of(operand<0>(e)), inverted(operand<1>(e)));
    } else if constexpr (applies<E, op::plus, op::minus>) {
      return of_sum(e, operand<0>(e), operand<1>(e));
    } else if constexpr (applies<E, op::mask_diagonal> && oscillates<E>) {
      return hana::transform(of(operand<0>(e)), [&](const auto& factors) { return masked(e, factors); });
    } else if constexpr (applies<E, op::exp, op::cis2pi> && oscillates<E>) {
      return of_exponential(e, operand<0>(e));
    } else {
      return single(e);
    }
  }

 private:
  template <class... Factors>
  static constexpr auto single(const Factors&... factors) {
    return hana::tuple<hana::tuple<Factors...>>(hana::tuple<Factors...>(factors...));
  }

  static constexpr auto negated(const auto& terms) { return multiplied(terms, single(constant{-1.0})); }

  static constexpr auto multiplied(const auto& left, const auto& right) {
    return hana::chain(
        left, [&](const auto& a) { return hana::transform(right, [&](const auto& b) { return hana::concat(a, b); }); });
  }

  /// Smooth terms stay together, as one operator, unless they need different admissibility rules.
  template <class E, class A, class B>
  static constexpr auto of_sum(const E& e, const A& a, const B& b) {
    constexpr bool rules_differ = structure_of<A>.is_mixed() && structure_of<B>.is_mixed() &&
                                  structure_of<A>.of_products != structure_of<B>.of_products &&
                                  !structure_of<A>.bilinear && !structure_of<B>.bilinear;
    if constexpr (!oscillates<E> && !rules_differ) {
      return single(e);
    } else if constexpr (applies<E, op::plus>) {
      return hana::concat(of(a), of(b));
    } else {
      return hana::concat(of(a), negated(of(b)));
    }
  }

  template <class E>
  static constexpr auto inverted(const E& e) {
    if constexpr (oscillates<E> && decltype(hana::length(of(e)))::value == 1) {
      return hana::transform(of(e), [](const auto& factors) {
        return hana::transform(factors, [](const auto& factor) { return inverted_factor(factor); });
      });
    } else {
      return single(reciprocal(e));
    }
  }

  template <class E>
  static constexpr auto inverted_factor(const E& factor) {
    if constexpr (applies<E, op::cis2pi, op::exp>) {
      return make_node(factor.operation, make_node(op::negate{}, operand<0>(factor)));
    } else {
      return reciprocal(factor);
    }
  }

  /// A complex exponent is a phase and a growth.
  template <class E, class Z>
  static constexpr auto of_exponential(const E& e, const Z& z) {
    const auto scaled = [&](double factor, auto part) { return product_of(constant{factor}, make_node(part, z)); };
    if constexpr (!is_complex_valued<Z>) {
      return single(e);
    } else if constexpr (applies<E, op::exp>) {
      return single(make_node(op::cis2pi{}, scaled(math::turns_per_radian, op::imaginary_part{})),
                    make_node(op::exp{}, make_node(op::real_part{}, z)));
    } else {
      return single(make_node(op::cis2pi{}, make_node(op::real_part{}, z)),
                    make_node(op::exp{}, scaled(-two_pi, op::imaginary_part{})));
    }
  }

  /// The mask goes on the smooth factors, which may be singular on the diagonal.
  static constexpr auto masked(const auto& mask, const auto& factors) {
    const auto smooth = join_all(op::times{}, hana::append(with_role<role::smooth>(factors), constant{1.0}));
    return hana::append(with_role<role::constant, role::of_target, role::of_source, role::oscillatory>(factors),
                        hana::unpack(mask.operands, [&](const auto& /*kernel*/, const auto&... coordinates) {
                          return make_node(op::mask_diagonal{}, smooth, coordinates...);
                        }));
  }
};

/// target_scale(x) cis2pi(phase(x, y)) smooth(x, y) source_scale(y). Any part may be `absent`.
/// Where the smooth part is exp(growth) and a constant, with a bilinear growth, it may turn out to be two scalings.
template <class TargetScale, class SourceScale, class Phase, class Smooth, class Growth>
struct term {
  static constexpr bool has_phase = is_present<Phase>;
  static constexpr bool has_smooth = is_present<Smooth>;
  static constexpr bool has_fourier_phase = has_phase && structure_of<Phase>.bilinear;

  TargetScale target_scale;
  SourceScale source_scale;
  Phase phase;
  Smooth smooth;
  Growth growth;

  [[nodiscard]] constexpr auto wave() const {
    if constexpr (has_phase) {
      return make_node(op::cis2pi{}, phase);
    } else {
      return absent{};
    }
  }
  [[nodiscard]] constexpr auto core() const { return product_of(wave(), smooth); }
  [[nodiscard]] constexpr auto whole() const { return product_of(target_scale, core(), source_scale); }
};
template <class... Parts>
term(Parts...) -> term<Parts...>;

template <class E>
inline constexpr bool is_bilinear_exponential = false;
template <class Exponent>
inline constexpr bool is_bilinear_exponential<node<op::exp, Exponent>> = structure_of<Exponent>.bilinear;

template <class Factors>
constexpr auto sum_of_exponents(const Factors& factors) {
  return join_all(op::plus{}, hana::transform(factors, [](const auto& factor) { return operand<0>(factor); }));
}

template <class... Smooth>
constexpr auto growth_of(const hana::tuple<Smooth...>& factors) {
  if constexpr ((is_bilinear_exponential<Smooth> && ...)) {
    return sum_of_exponents(factors);
  } else {
    return absent{};
  }
}

/// Constants join the smooth part where there is one, which saves a pass over the results.
template <class Factors>
constexpr auto sorted_term(const Factors& factors) {
  const auto all = [](const auto& some) { return join_all(op::times{}, some); };
  const auto smooth = with_role<role::smooth>(factors);
  const auto phase = sum_of_exponents(with_role<role::oscillatory>(factors));
  const auto of_source = all(with_role<role::of_source>(factors));
  if constexpr (is_present<decltype(all(smooth))>) {
    return term{all(with_role<role::of_target>(factors)), of_source, phase,
                all(with_role<role::constant, role::smooth>(factors)), growth_of(smooth)};
  } else {
    return term{all(with_role<role::constant, role::of_target>(factors)), of_source, phase, absent{}, absent{}};
  }
}

template <class E>
constexpr auto terms_of(const E& kernel) {
  return hana::transform(expansion::of(kernel), [](const auto& factors) { return sorted_term(factors); });
}

}  // namespace swallowtail::detail
