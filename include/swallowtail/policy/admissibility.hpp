#pragma once

#include <cmath>
#include <concepts>
#include <optional>

#include <swallowtail/support/errors.hpp>

namespace swallowtail {

/// A rule for the butterfly: boxes A and B pair up when, on each axis,
/// width(A) width(B) <= width_product() / (the phase's mixed derivative). No value leaves it to the planner.
template <class R>
concept ButterflyRule = std::copy_constructible<R> && requires(const R& rule) {
  { rule.width_product() } -> std::convertible_to<std::optional<double>>;
};

template <class R>
concept Admissibility = ButterflyRule<R>;

namespace detail {

inline void require_eta(std::optional<double> eta) {
  if (eta && (!std::isfinite(*eta) || *eta <= 0)) {
    throw input_error(text("the admissibility rule's eta must be positive and finite, but it is ", *eta));
  }
}

/// A rule that serves as it is, as `rule()`, or as `rule(eta)`.
template <class Rule>
struct with_eta {
  std::optional<double> eta;

  constexpr Rule operator()(std::optional<double> value = std::nullopt) const {
    Rule rule{};
    rule.eta = value;
    return rule;
  }
};

struct product_rule : with_eta<product_rule> {
  [[nodiscard]] std::optional<double> width_product() const { return eta; }
};

}  // namespace detail

namespace admissible {
/// Butterfly: width(A) width(B) <= eta / (the phase's mixed derivative).
inline constexpr detail::product_rule product{};
}  // namespace admissible
}  // namespace swallowtail
