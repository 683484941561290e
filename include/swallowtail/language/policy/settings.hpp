#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include <swallowtail/language/formula/attachments.hpp>
#include <swallowtail/language/policy/option_summary.hpp>
#include <swallowtail/support/memory.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

struct attached_settings;
struct generated_traversals;

/// The options that a factor or a summand may have of its own.
struct policies {
  std::optional<std::size_t> order;
  const generated_traversals* generated = nullptr;  ///< The user's file has these for a constant order.
  engine_kind engine = engine_kind::automatic;
  std::string method;  ///< empty unless one is pinned
  std::optional<any_basis> basis;
  std::optional<double> eta;  ///< of the butterfly's rule
  bool conic = false;
  std::optional<block_rule> rule;

  /// Takes over those that are given.
  SWALLOWTAIL_CORE void overlay(const attached_settings& attached);
};

/// The options' values, checked, with the defaults filled in.
struct settings : policies {
  double tolerance = 0;
  std::size_t oversampling = 0;  ///< of pinned splines
  std::size_t threads = default_threads();
  double memory_limit = default_memory_limit();
  double applications = 30;
  bool verifies = false;
  std::vector<std::vector<double>> periods;  ///< the lattice vectors, which are linearly independent
  progress_callback progress;

  /// Those of each `with` in the formula, in the order in which it was written.
  std::vector<std::shared_ptr<const attached_settings>> attached;
  /// Those of the wave and of the smooth factor, where the two differ.
  std::shared_ptr<const std::array<policies, 2>> factors;
  bool has_order_in_part = false;

  // Inline, these would bring a dozen library classes into each user's file.
  SWALLOWTAIL_CORE settings();
  SWALLOWTAIL_CORE settings(const settings& rhs);
  SWALLOWTAIL_CORE settings(settings&& rhs) noexcept;
  SWALLOWTAIL_CORE settings& operator=(const settings& rhs);
  SWALLOWTAIL_CORE settings& operator=(settings&& rhs) noexcept;
  SWALLOWTAIL_CORE ~settings();

  [[nodiscard]] bool leaves_engine_open() const {
    return engine == engine_kind::automatic && method.empty() && !order && !basis && !rule && attached.empty();
  }

  [[nodiscard]] bool promises_tolerance() const { return !order && !has_order_in_part; }

  [[nodiscard]] SWALLOWTAIL_CORE settings for_factor(factor_kind which) const;

  SWALLOWTAIL_CORE void set(tolerance_option option);
  SWALLOWTAIL_CORE void set(order_option option);
  SWALLOWTAIL_CORE void set(spline_option option);
  SWALLOWTAIL_CORE void set(threads_option option);
  SWALLOWTAIL_CORE void set(memory_option option);
  SWALLOWTAIL_CORE void set(applications_option option);
  SWALLOWTAIL_CORE void set(method_option option);
  void set(verify_option /*option*/) { verifies = true; }
  template <std::size_t Dim>
  void set(const periodic_option<Dim>& option) {
    set_periods(option.periods);
  }

  template <std::size_t Dim, std::size_t Count>
  void set(const lattice_option<Dim, Count>& option) {
    set_lattice(option.vectors, Dim);
  }

  SWALLOWTAIL_CORE void set_periods(std::span<const double> given);
  /// One vector after another.
  SWALLOWTAIL_CORE void set_lattice(std::span<const double> given, std::size_t dim);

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

/// The options of one `with`.
struct attached_settings {
  policies values;
  option_summary summary;
};

template <Precision Real>
inline constexpr double default_tolerance = std::is_same_v<Real, float> ? 1e-3 : 1e-6;

template <class Space, class... Options>
settings settings_of(const Options&... options) {
  settings result;
  result.tolerance = default_tolerance<typename Space::real>;
  (result.set_in<Space>(options), ...);
  result.engine = summary_of<Options...>.engine();
  return result;
}

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/language/policy/settings.ipp>
#endif
