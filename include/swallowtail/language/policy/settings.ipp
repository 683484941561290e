#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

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
  for (std::size_t d = 0; d < given.size(); ++d) {
    if (!(given[d] > 0))
      throw input_error(text("periods[", d, "] must be positive, or infinite for a free axis, but it is ", given[d]));
    if (std::isfinite(given[d])) periods.emplace_back(given.size())[d] = given[d];
  }
}

SWALLOWTAIL_CORE void settings::set_lattice(std::span<const double> given, std::size_t dim) {
  if (given.empty() || given.size() > dim * dim) {
    throw input_error(text("the lattice must have from one vector to one for each of its ", dim, " axes, but it has ",
                           given.size() / std::max<std::size_t>(dim, 1), " vectors"));
  }
  const auto length = [](const std::vector<double>& vector) {
    return std::accumulate(vector.begin(), vector.end(), 0.0, [](double a, double b) { return std::hypot(a, b); });
  };
  std::vector<std::vector<double>> normals;  // by Gram and Schmidt
  for (std::size_t k = 0; k * dim < given.size(); ++k) {
    std::vector<double> rest = periods.emplace_back(&given[k * dim], &given[k * dim] + dim);
    for (std::size_t d = 0; d < dim; ++d) {
      if (!std::isfinite(rest[d]))
        throw input_error(text("lattice[", k, "][", d, "] must be finite, but it is ", rest[d]));
    }
    for (const std::vector<double>& normal : normals) {
      const double share = std::inner_product(rest.begin(), rest.end(), normal.begin(), 0.0);
      for (std::size_t d = 0; d < dim; ++d) rest[d] -= share * normal[d];
    }
    const double height = length(rest);
    if (!(height > 1e-10 * length(periods.back())))
      throw input_error(text("lattice[", k, "] must be nonzero, and linearly independent of the vectors before it"));
    for (double& entry : rest) entry /= height;
    normals.push_back(std::move(rest));
  }
}

}  // namespace swallowtail::detail
