#pragma once

#include <cstddef>
#include <type_traits>

#include <swallowtail/language/policy/admissibility.hpp>
#include <swallowtail/language/policy/basis.hpp>
#include <swallowtail/language/policy/options.hpp>

namespace swallowtail::detail {

/// What is known of the options at compile time, from their types.
struct option_summary {
  int unknown = 0;
  int tolerances = 0;
  int orders = 0;
  int splines = 0;
  int engines = 0;
  int methods = 0;
  int bases = 0;
  int rules = 0;
  int threads = 0;
  int memory_limits = 0;
  int callbacks = 0;
  int applications = 0;
  int verifications = 0;
  int lattices = 0;
  std::size_t periods = 0;
  std::size_t generated_order = 0;  ///< This is set if the order is a constant.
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
  constexpr void count(std::type_identity<method_option> /*option*/) { ++methods; }
  constexpr void count(std::type_identity<tolerance_option> /*option*/) { ++tolerances; }
  constexpr void count(std::type_identity<order_option> /*option*/) { ++orders; }
  template <std::size_t Nodes>
  constexpr void count(std::type_identity<constant_order<Nodes>> /*option*/) {
    ++orders;
    generated_order = Nodes;
  }
  constexpr void count(std::type_identity<threads_option> /*option*/) { ++threads; }
  constexpr void count(std::type_identity<memory_option> /*option*/) { ++memory_limits; }
  constexpr void count(std::type_identity<progress_option> /*option*/) { ++callbacks; }
  constexpr void count(std::type_identity<applications_option> /*option*/) { ++applications; }
  constexpr void count(std::type_identity<verify_option> /*option*/) { ++verifications; }
  template <std::size_t Dim>
  constexpr void count(std::type_identity<periodic_option<Dim>> /*option*/) {
    ++lattices;
    periods = Dim;
  }
  template <std::size_t Dim, std::size_t Count>
  constexpr void count(std::type_identity<lattice_option<Dim, Count>> /*option*/) {
    count(std::type_identity<periodic_option<Dim>>{});
  }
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
  constexpr bool repeated = given.tolerances > 1 || given.orders > 1 || given.engines > 1 || given.methods > 1 ||
                            given.rules > 1 || given.threads > 1 || given.memory_limits > 1 || given.callbacks > 1 ||
                            given.applications > 1 || given.verifications > 1 || given.lattices > 1;
  constexpr bool order_and_tolerance = given.orders + given.splines > 0 && given.tolerances > 0;
  static_assert(given.unknown == 0,
                "swallowtail: an argument is not an option: write st::tolerance(eps), st::order(p), st::threads(n), "
                "st::applications(n), st::verify, st::periodic(periods), st::memory_limit(bytes), st::progress(f), an "
                "engine, a method, a basis (st::Basis) or a "
                "rule (st::Admissibility)");
  static_assert(given.bases <= 1, "swallowtail: two bases were given: pass one basis");
  static_assert(!repeated, "swallowtail: an option was given twice: pass each option at most once");
  static_assert(!order_and_tolerance,
                "swallowtail: both an order and a tolerance were given: pass st::tolerance(eps) or st::order(p)");
  constexpr bool engine_and_method = given.engines > 0 && given.methods > 0;
  static_assert(!engine_and_method, "swallowtail: both an engine and a method were given: pass one of them");
  return given.unknown == 0 && given.bases <= 1 && !repeated && !order_and_tolerance && !engine_and_method;
}

}  // namespace swallowtail::detail
