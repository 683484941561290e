#pragma once

#include <cstddef>
#include <optional>
#include <type_traits>

#include <swallowtail/policy/admissibility.hpp>
#include <swallowtail/policy/basis.hpp>
#include <swallowtail/policy/options.hpp>
#include <swallowtail/support/errors.hpp>
#include <swallowtail/support/memory.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// The options' values, checked, with the defaults filled in.
struct settings {
  double tolerance = 0;
  std::optional<std::size_t> order;
  std::size_t oversampling = 0;  ///< of pinned splines
  engine_kind engine = engine_kind::automatic;
  std::optional<any_basis> basis;
  std::optional<double> eta;  ///< of the butterfly's rule
  bool conic = false;
  std::optional<block_rule> rule;
  std::size_t threads = default_threads();
  double memory_limit = default_memory_limit();
  progress_callback progress;
  progress_span building;    ///< the stretch of the progress bar for the present attempt
  std::size_t scrutiny = 1;  ///< grows each time that a plan fails its check

  [[nodiscard]] bool leaves_engine_open() const {
    return engine == engine_kind::automatic && !order && !basis && !rule;
  }

  void set(tolerance_option option) {
    if (!(option.value > 0) || option.value >= 1) {
      throw input_error(text("the tolerance must lie in (0, 1), but it is ", option.value));
    }
    tolerance = option.value;
  }

  void set(order_option option) {
    if (std::cmp_less(option.value, least_order) || std::cmp_greater(option.value, greatest_order)) {
      throw input_error(text("the order must be from 2 to 24, but it is ", option.value));
    }
    order = static_cast<std::size_t>(option.value);
  }

  void set(spline_option option) {
    if (option.order < 2 || option.order > 32 || option.order % 2 != 0) {
      throw input_error(text("the spline's order must be even and from 2 to 32, but it is ", option.order));
    }
    if (option.oversampling < 0 || option.oversampling > 30) {
      throw input_error(
          text("the spline's oversampling, a number of levels, must be from 0 to 30, but it is ", option.oversampling));
    }
    order = static_cast<std::size_t>(option.order);
    oversampling = static_cast<std::size_t>(option.oversampling);
  }

  void set(threads_option option) {
    constexpr long long most = 4096;
    if (option.value < 1 || option.value > most) {
      throw input_error(text("threads must be from 1 to ", most, ", but it is ", option.value));
    }
    threads = static_cast<std::size_t>(option.value);
  }

  void set(memory_option option) {
    if (!(option.bytes >= 0))
      throw input_error(text("the memory limit must be a count of bytes, but it is ", option.bytes));
    memory_limit = option.bytes;
  }

  void set(const progress_option& option) { progress = option.callback; }

  template <engine_kind Kind>
  void set(engine_option<Kind> /*option*/) {
    engine = Kind;
  }

  void set(const Basis auto& option) { basis = any_basis(option); }

  template <ButterflyRule Rule>
  void set(const Rule& option) {
    if constexpr (requires { Rule::is_conic; }) conic = Rule::is_conic;
    eta = option.width_product();
    require_eta(eta);
  }

  template <block_rule_kind Kind>
  void set(const built_in_rule<Kind>& option) {
    require_eta(option.eta);
    rule = option.erased();
  }

  template <class Space, class Option>
  void set_in(const Option& option) {
    if constexpr (requires { set(option); }) {
      set(option);
    } else {
      const auto predicate = [option](const region& a, const region& b) -> bool {
        using real = typename Space::real;
        return option.admissible(box_of<real, Space::dim(side::target)>(a), box_of<real, Space::dim(side::source)>(b));
      };
      rule = block_rule{block_rule_kind::custom, std::nullopt, predicate};
    }
  }
};

template <Precision Real>
inline constexpr double default_tolerance = std::is_same_v<Real, float> ? 1e-3 : 1e-6;

/// What the options' types say.
struct option_summary {
  int unknown = 0;
  int tolerances = 0;
  int orders = 0;
  int splines = 0;
  int engines = 0;
  int bases = 0;
  int rules = 0;
  int threads = 0;
  int memory_limits = 0;
  int callbacks = 0;
  engine_kind pinned = engine_kind::automatic;
  basis_scope scope = basis_scope::any;
  bool butterfly_rule = false;

  template <class Option>
  constexpr void add() {
    if constexpr (Basis<Option>) {
      ++bases;
      scope = scope_of<Option>();
    } else if constexpr (Admissibility<Option>) {
      ++rules;
      butterfly_rule = ButterflyRule<Option>;
    } else {
      count(std::type_identity<Option>{});
    }
  }

  /// The engine that is pinned, or that a rule or a basis implies for an oscillatory factor.
  [[nodiscard]] constexpr engine_kind engine() const {
    if (pinned != engine_kind::automatic) return pinned;
    return needs_butterfly() ? engine_kind::butterfly : engine_kind::automatic;
  }
  [[nodiscard]] constexpr bool needs_butterfly() const { return butterfly_rule || scope != basis_scope::any; }
  [[nodiscard]] constexpr bool has_block_rule() const { return rules > 0 && !butterfly_rule; }

  /// Only what decides which engines are compiled, so that plans that differ in the rest share their code.
  [[nodiscard]] constexpr option_summary essentials() const {
    option_summary result = *this;
    result.tolerances = result.threads = result.memory_limits = result.callbacks = 0;
    return result;
  }

 private:
  template <class Option>
  constexpr void count(std::type_identity<Option> /*option*/) {
    ++unknown;
  }
  template <engine_kind Kind>
  constexpr void count(std::type_identity<engine_option<Kind>> /*option*/) {
    ++engines;
    pinned = Kind;
  }
  constexpr void count(std::type_identity<spline_option> /*option*/) {
    ++splines;
    count(std::type_identity<engine_option<engine_kind::spline>>{});
  }
  constexpr void count(std::type_identity<tolerance_option> /*option*/) { ++tolerances; }
  constexpr void count(std::type_identity<order_option> /*option*/) { ++orders; }
  constexpr void count(std::type_identity<threads_option> /*option*/) { ++threads; }
  constexpr void count(std::type_identity<memory_option> /*option*/) { ++memory_limits; }
  constexpr void count(std::type_identity<progress_option> /*option*/) { ++callbacks; }
};

template <class... Options>
inline constexpr option_summary summary_of = [] {
  option_summary summary;
  (summary.add<Options>(), ...);
  return summary;
}();

/// Whether the options make sense together. If they do not, a static_assert says why.
template <class... Options>
constexpr bool check_options() {
  constexpr option_summary given = summary_of<Options...>;
  constexpr bool repeated = given.tolerances > 1 || given.orders > 1 || given.engines > 1 || given.rules > 1 ||
                            given.threads > 1 || given.memory_limits > 1 || given.callbacks > 1;
  constexpr bool order_and_tolerance = given.orders + given.splines > 0 && given.tolerances > 0;
  static_assert(
      given.unknown == 0,
      "swallowtail: an argument is not an option: write st::tolerance(eps), st::order(p), st::threads(n), "
      "st::memory_limit(bytes), st::progress(f), an engine, a basis (st::Basis) or a rule (st::Admissibility)");
  static_assert(given.bases <= 1, "swallowtail: two bases were given: pass one basis");
  static_assert(!repeated, "swallowtail: an option was given twice: pass each option at most once");
  static_assert(!order_and_tolerance,
                "swallowtail: both an order and a tolerance were given: pass st::tolerance(eps) or st::order(p)");
  return given.unknown == 0 && given.bases <= 1 && !repeated && !order_and_tolerance;
}

template <class Space, class... Options>
settings settings_of(const Options&... options) {
  settings result;
  result.tolerance = default_tolerance<typename Space::real>;
  (result.set_in<Space>(options), ...);
  result.engine = summary_of<Options...>.engine();
  return result;
}

}  // namespace swallowtail::detail
