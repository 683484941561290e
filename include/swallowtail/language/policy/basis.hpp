#pragma once

#include <complex>
#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include <swallowtail/language/policy/series.hpp>
#include <swallowtail/support/config.hpp>

namespace swallowtail {

/// It keeps values: g(t) is about the sum of weights(t)[r] * g(nodes()[r]).
template <class I>
concept NodalInterpolant = requires(const I& interpolant, double t) {
  { interpolant.weights(t) } -> std::convertible_to<std::vector<double>>;
};

/// It keeps coefficients. fit(c) turns the values at the nodes into those, in place, and sum(c, t) is their series at
/// t. Both are linear in c. If they are templates on the type of their numbers, they run on SIMD batches.
template <class I>
concept SeriesInterpolant =
    requires(const I& interpolant, std::span<double> values, std::span<const double> c, double t) {
      interpolant.fit(values);
      { interpolant.sum(c, t) } -> std::convertible_to<double>;
    };

/// Interpolation on [-1/2, 1/2], at distinct nodes in any order.
template <class I>
concept Interpolant = std::copy_constructible<I> && requires(const I& interpolant) {
  { interpolant.nodes() } -> std::convertible_to<std::vector<double>>;
} && (NodalInterpolant<I> || SeriesInterpolant<I>);

/// interpolant(order, band) has `order` nodes and serves exp(2 pi i nu t) for |nu| <= band / 2.
/// A band of zero stands for a smooth function that does not oscillate.
template <class B>
concept Basis = requires(const B& basis, std::size_t order, double band) {
  { basis.interpolant(order, band) } -> Interpolant;
} && std::copy_constructible<B>;

/// The kernels that a basis serves, which it may state as `static constexpr st::basis_scope scope`.
enum class basis_scope { any, oscillatory, fourier };

namespace detail {

template <class B>
constexpr basis_scope scope_of() {
  if constexpr (requires { B::scope; }) {
    return B::scope;
  } else {
    return basis_scope::any;
  }
}

/// What sums the series of an interpolant: the rule that one of the library's own names, or else the interpolant.
template <SeriesInterpolant I>
constexpr const auto& rule_of(const I& interpolant) {
  if constexpr (requires {
                  { interpolant.rule() } -> std::same_as<const series_rule&>;
                }) {
    return interpolant.rule();
  } else {
    return interpolant;
  }
}

template <SeriesInterpolant I>
using rule_type = std::remove_cvref_t<decltype(rule_of(std::declval<const I&>()))>;

/// Its address identifies a type.
template <class T>
inline constexpr char type_tag = 0;

/// The arithmetic of one type of rule, as the user's file has compiled it.
struct series_loops {
  const char* type = nullptr;
  void (*sum)(const void* rule, const series_block& block) = nullptr;  ///< Without it, the core sums a `series_rule`.
  void (*fit)(const void* rule, const value_lists& lists) = nullptr;   ///< Without it, the matrix of the fit is stored.
};

inline namespace SWALLOWTAIL_ISA {

template <class Rule, std::size_t Order = dynamic>
inline constexpr series_loops series_loops_of = [] {
  series_loops loops{&type_tag<Rule>};
  if constexpr (Order != dynamic || !std::same_as<Rule, series_rule>) {
    loops.sum = [](const void* rule, const series_block& block) {
      sum_series<Rule, Order>(*static_cast<const Rule*>(rule), block);
    };
  }
  if constexpr (FitsBatches<Rule>) {
    loops.fit = [](const void* rule, const value_lists& lists) {
      fit_series<Rule, Order>(*static_cast<const Rule*>(rule), lists);
    };
  }
  return loops;
}();

}  // namespace SWALLOWTAIL_ISA

/// Any interpolant behind one type. The planner reasons with `weights`, which one that keeps coefficients has too.
struct interpolant {
  std::vector<double> nodes;
  std::function<std::vector<double>(double)> weights{};

  std::function<void(std::span<double>)> fit{};
  std::shared_ptr<const void> rule{};
  series_loops loops{};
  std::vector<double> fit_matrix{};  ///< Coefficient k for a unit value at node r is at [r * order + k].

  [[nodiscard]] bool keeps_coefficients() const { return rule != nullptr; }
};

template <Interpolant I>
interpolant erased(I given) {
  const auto held = std::make_shared<const I>(std::move(given));
  interpolant result{held->nodes()};
  if constexpr (NodalInterpolant<I>)
    result.weights = [held](double t) -> std::vector<double> { return held->weights(t); };
  if constexpr (SeriesInterpolant<I>) {
    result.fit = [held](std::span<double> values) { held->fit(values); };
    result.rule = std::shared_ptr<const void>(held, &rule_of(*held));
    result.loops = series_loops_of<rule_type<I>>;
  }
  return result;
}

/// Any basis behind one type, with its answers checked.
class any_basis {
 public:
  template <Basis B>
  explicit any_basis(const B& basis)
      : make_([basis](std::size_t order, double band) { return erased(basis.interpolant(order, band)); }),
        scope_(scope_of<B>()) {
    if constexpr (requires { std::string(basis.name); }) name_ = basis.name;
  }

  using maker = std::function<detail::interpolant(std::size_t order, double band)>;

  any_basis(maker make, basis_scope scope, std::string name)
      : make_(std::move(make)), scope_(scope), name_(std::move(name)) {}

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] basis_scope scope() const { return scope_; }

  SWALLOWTAIL_CORE detail::interpolant operator()(std::size_t order, double band) const;

 private:
  maker make_;
  basis_scope scope_;
  std::string name_ = "user's";
};

}  // namespace detail

}  // namespace swallowtail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/language/policy/basis.ipp>
#endif
