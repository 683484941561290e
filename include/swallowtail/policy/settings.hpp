#pragma once

#include <any>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/policy/option_summary.hpp>
#include <swallowtail/policy/planning_budget.hpp>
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
  double applications = 30;
  bool verifies = false;
  std::vector<double> periods;
  progress_callback progress;
  planning_budget budget;
  std::shared_ptr<std::any> shared_scratch;  ///< the blocks of one operator take turns, and so can share it
  progress_span building;                    ///< the stretch of the progress bar for the present attempt
  std::size_t scrutiny = 1;                  ///< grows each time that a plan fails its check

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

  void set(applications_option option) {
    if (!(option.count >= 1) || !std::isfinite(option.count))
      throw input_error(text("applications must be a count of 1 or more, but it is ", option.count));
    applications = option.count;
  }

  void set(verify_option /*option*/) { verifies = true; }
  template <std::size_t Dim>
  void set(const periodic_option<Dim>& option) {
    set_periods(option.periods);
  }

  void set_periods(std::span<const double> given) {
    for (const double period : given) {
      if (!(period > 0) || !std::isfinite(period))
        throw input_error(text("periods[", periods.size(), "] must be positive and finite, but it is ", period));
      periods.push_back(period);
    }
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

template <class Space, class... Options>
settings settings_of(const Options&... options) {
  settings result;
  result.tolerance = default_tolerance<typename Space::real>;
  (result.set_in<Space>(options), ...);
  result.engine = summary_of<Options...>.engine();
  return result;
}

}  // namespace swallowtail::detail
