#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <functional>
#include <optional>
#include <utility>

#include <swallowtail/geometry/box.hpp>
#include <swallowtail/geometry/region.hpp>
#include <swallowtail/support/errors.hpp>

namespace swallowtail {

/// A rule for the butterfly: boxes A and B pair up when, on each axis,
/// width(A) width(B) <= width_product() / (the phase's mixed derivative). No value leaves it to the planner.
template <class R>
concept ButterflyRule = std::copy_constructible<R> && requires(const R& rule) {
  { rule.width_product() } -> std::convertible_to<std::optional<double>>;
};

/// A rule for the H-matrix: admissible(a, b) says that the kernel is smooth on these boxes of targets and of sources.
template <class R, class Real, std::size_t TargetDim, std::size_t SourceDim = TargetDim>
concept BlockRule =
    std::copy_constructible<R> && requires(const R& rule, box<Real, TargetDim> a, box<Real, SourceDim> b) {
      { rule.admissible(a, b) } -> std::convertible_to<bool>;
    };

namespace detail {

template <class R, class Real, std::size_t TargetDim>
concept BlockRuleFrom =
    BlockRule<R, Real, TargetDim, 3> || BlockRule<R, Real, TargetDim, 2> || BlockRule<R, Real, TargetDim, 1>;

template <class R, class Real>
concept BlockRuleIn = BlockRuleFrom<R, Real, 3> || BlockRuleFrom<R, Real, 2> || BlockRuleFrom<R, Real, 1>;

/// Generic rules are recognised by the member's name, so that their bodies see only the plan's own boxes.
struct has_admissible {
  int admissible;
};
template <class R>
struct with_admissible_twice : R, has_admissible {};

template <class R>
concept NamesAdmissible =
    std::is_class_v<R> && !std::is_final_v<R> && !requires { &with_admissible_twice<R>::admissible; };

}  // namespace detail

/// A rule of either kind.
template <class R>
concept Admissibility =
    ButterflyRule<R> || detail::NamesAdmissible<R> || detail::BlockRuleIn<R, double> || detail::BlockRuleIn<R, float>;

namespace detail {

inline void require_eta(std::optional<double> eta) {
  if (eta && (!std::isfinite(*eta) || *eta <= 0)) {
    throw input_error(text("the admissibility rule's eta must be positive and finite, but it is ", *eta));
  }
}

enum class block_rule_kind { origin, distance, custom };

/// Any rule for the H-matrix behind one type.
struct block_rule {
  block_rule_kind kind;
  std::optional<double> eta{};
  std::function<bool(const region&, const region&)> predicate{};

  [[nodiscard]] bool admissible(const region& a, const region& b) const {
    if (kind == block_rule_kind::custom) return predicate(a, b);
    const double ratio = eta.value_or(1);
    if (kind == block_rule_kind::distance) return std::max(a.diameter(), b.diameter()) <= ratio * a.distance_to(b);
    for (const region* box : {&a, &b}) {
      for (std::size_t d = 0; d < box->dim; ++d) {
        if (box->axes[d].width() > ratio * box->distance_to_zero(d)) return false;
      }
    }
    return true;
  }

  [[nodiscard]] const char* name() const {
    return kind == block_rule_kind::origin ? "origin" : kind == block_rule_kind::distance ? "distance" : "user's";
  }
};

template <class Real, std::size_t Dim>
box<Real, Dim> box_of(const region& from) {
  box<Real, Dim> result{};
  for (std::size_t d = 0; d < Dim; ++d) {
    result.lower[d] = static_cast<Real>(from.axes[d].lower);
    result.upper[d] = static_cast<Real>(from.axes[d].upper);
  }
  return result;
}

template <class Real, std::size_t Dim>
region region_of(const box<Real, Dim>& from) {
  region result{Dim};
  for (std::size_t d = 0; d < Dim; ++d) result.axes.at(d) = {from.lower[d], from.upper[d]};
  return result;
}

/// A rule that can be written as `rule`, `rule()` or `rule(eta)`.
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

struct conic_rule : with_eta<conic_rule> {
  static constexpr bool is_conic = true;
  [[nodiscard]] std::optional<double> width_product() const { return eta; }
};

template <block_rule_kind Kind>
struct built_in_rule : with_eta<built_in_rule<Kind>> {
  [[nodiscard]] block_rule erased() const { return {Kind, this->eta}; }

  template <class Real, std::size_t TargetDim, std::size_t SourceDim>
  [[nodiscard]] bool admissible(const box<Real, TargetDim>& a, const box<Real, SourceDim>& b) const {
    return erased().admissible(region_of(a), region_of(b));
  }
};

template <class Predicate>
struct custom_rule {
  Predicate predicate;

  template <class A, class B>
    requires std::predicate<const Predicate&, const A&, const B&>
  [[nodiscard]] bool admissible(const A& a, const B& b) const {
    return predicate(a, b);
  }
};

}  // namespace detail

namespace admissible {
/// Butterfly: width(A) width(B) <= eta / (the phase's mixed derivative).
inline constexpr detail::product_rule product{};
/// The same for a phase that is homogeneous of degree one in y, and so not smooth at y = 0.
inline constexpr detail::conic_rule conic{};
/// H-matrix: diam <= eta dist(box, 0) on each axis.
inline constexpr detail::built_in_rule<detail::block_rule_kind::origin> origin{};
/// H-matrix: max diam <= eta dist(A, B).
inline constexpr detail::built_in_rule<detail::block_rule_kind::distance> distance{};

/// H-matrix: predicate(a, b) on two st::box<Real, Dim>.
template <std::copy_constructible Predicate>
constexpr detail::custom_rule<Predicate> custom(Predicate predicate) {
  return {std::move(predicate)};
}
}  // namespace admissible
}  // namespace swallowtail
