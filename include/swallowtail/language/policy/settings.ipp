#pragma once

#include <cmath>
#include <cstddef>
#include <span>
#include <utility>

#include <swallowtail/language/policy/settings.hpp>
#include <swallowtail/support/errors.hpp>

namespace swallowtail::detail {

SWALLOWTAIL_CORE settings::settings() = default;
SWALLOWTAIL_CORE settings::settings(const settings& rhs) = default;
SWALLOWTAIL_CORE settings::settings(settings&& rhs) noexcept = default;
SWALLOWTAIL_CORE settings& settings::operator=(const settings& rhs) = default;
SWALLOWTAIL_CORE settings& settings::operator=(settings&& rhs) noexcept = default;
SWALLOWTAIL_CORE settings::~settings() = default;

SWALLOWTAIL_CORE void policies::overlay(const attached_settings& attached) {
  const policies& own = attached.values;
  if (own.order) {
    order = own.order;
    generated = own.generated;
  }
  if (own.engine != engine_kind::automatic || !own.method.empty()) {
    engine = own.engine;
    method = own.method;
  }
  if (own.basis) basis = own.basis;
  if (own.rule) rule = own.rule;
  if (attached.summary.butterfly_rule) {
    eta = own.eta;
    conic = own.conic;
  }
}

SWALLOWTAIL_CORE settings settings::for_factor(factor_kind which) const {
  if (!factors) return *this;
  settings result = *this;
  static_cast<policies&>(result) = (*factors)[which == factor_kind::wave ? 0 : 1];
  result.factors = nullptr;
  result.has_order_in_part = false;
  return result;
}

SWALLOWTAIL_CORE void settings::set(tolerance_option option) {
  if (!(option.value > 0) || option.value >= 1) {
    throw input_error(text("the tolerance must lie in (0, 1), but it is ", option.value));
  }
  tolerance = option.value;
}

SWALLOWTAIL_CORE void settings::set(order_option option) {
  if (std::cmp_less(option.value, least_order) || std::cmp_greater(option.value, greatest_pinned_order)) {
    throw input_error(text("the order must be from 2 to 40, but it is ", option.value));
  }
  order = static_cast<std::size_t>(option.value);
}

SWALLOWTAIL_CORE void settings::set(spline_option option) {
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

SWALLOWTAIL_CORE void settings::set(threads_option option) {
  constexpr long long most = 4096;
  if (option.value < 1 || option.value > most) {
    throw input_error(text("threads must be from 1 to ", most, ", but it is ", option.value));
  }
  threads = static_cast<std::size_t>(option.value);
}

SWALLOWTAIL_CORE void settings::set(memory_option option) {
  if (!(option.bytes >= 0))
    throw input_error(text("the memory limit must be a count of bytes, but it is ", option.bytes));
  memory_limit = option.bytes;
}

SWALLOWTAIL_CORE void settings::set(applications_option option) {
  if (!(option.count >= 1) || !std::isfinite(option.count))
    throw input_error(text("applications must be a count of 1 or more, but it is ", option.count));
  applications = option.count;
}

SWALLOWTAIL_CORE void settings::set(method_option option) { method = option.name; }

SWALLOWTAIL_CORE void settings::set_periods(std::span<const double> given) {
  for (const double period : given) {
    if (!(period > 0) || !std::isfinite(period))
      throw input_error(text("periods[", periods.size(), "] must be positive and finite, but it is ", period));
    periods.push_back(period);
  }
}

}  // namespace swallowtail::detail
