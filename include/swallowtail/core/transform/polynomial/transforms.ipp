#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/magnitude.hpp>
#include <swallowtail/core/transform/polynomial/jacobi.hpp>
#include <swallowtail/core/transform/polynomial/transforms.hpp>
#include <swallowtail/geometry/sampling.hpp>
#include <swallowtail/language/operator/limited_map.hpp>

namespace swallowtail::detail {

inline void require_jacobi_arguments(const point_set& nodes, const jacobi_family& family, const settings& options) {
  constexpr double greatest_parameter = 1000;  // each unit of it is a step of every application
  if (family.count < 0 ||
      as_double(static_cast<std::size_t>(family.count)) > as_double(most_points) - 2 * greatest_parameter)
    throw input_error(text("count must be from 0 to about 2^32, but it is ", family.count));
  for (const auto& [name, value] : {std::pair("alpha", family.alpha), std::pair("beta", family.beta)}) {
    if (std::isnan(value) || value <= -1 || value > greatest_parameter)
      throw input_error(text(name, " must be above -1 and at most ", greatest_parameter, ", but it is ", value));
  }
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    if (std::abs(nodes.at(0, i)) > 1)
      throw input_error(
          text("nodes[", i, "] = ", nodes.at(0, i), " lies outside [-1, 1], by ", std::abs(nodes.at(0, i)) - 1));
  }
  if (options.engine == engine_kind::hmatrix || options.method == method::h2_matrix.name ||
      options.method == method::low_rank.name)
    throw input_error(
        "a polynomial transform ends in a Fourier sum: pin a method for that, or the direct one, or leave the option "
        "out");
}

/// Some exact rows, with which a plan is compared entry by entry.
class exact_polynomials {
 public:
  /// The special rows count only for themselves in the l2 error, and the random ones for all others.
  exact_polynomials(const point_set& nodes, const jacobi_recurrence& recurrence, std::vector<std::size_t> special,
                    double largest_number)
      : nodes_(nodes), recurrence_(recurrence), special_(special.size()), rows_(std::move(special)) {
    constexpr std::size_t random_rows = 11;
    random_stream random(37);
    for (const std::size_t i : stratified_indices(nodes.size(), random_rows, random)) rows_.push_back(i);
    buffer<double> values(recurrence.count());
    for (const std::size_t i : rows_) {
      recurrence.evaluate(nodes.at(0, i), values.data());
      const auto beyond =
          std::ranges::find_if_not(values, [&](double value) { return std::abs(value) <= largest_number; });
      if (beyond != values.end())
        throw input_error(text("the polynomial of degree ", beyond - values.begin(), " overflows at nodes[", i,
                               "] = ", nodes.at(0, i)));
    }
  }

  /// The larger of the worst entry's error, and of twice the l2 error, which varies with the coefficients.
  [[nodiscard]] double error_of(const linear_map<double>& plan) const {
    buffer<double> unit(plan.rows(), 0.0);
    buffer<double> found(plan.cols());
    buffer<double> exact(plan.cols());
    root_mean_square errors;
    root_mean_square sizes;
    for (std::size_t k = 0; k < rows_.size(); ++k) {
      unit[rows_[k]] = 1;
      plan.apply({side::source, unit.data(), found.data(), 1, {}});
      unit[rows_[k]] = 0;
      recurrence_.evaluate(nodes_.at(0, rows_[k]), exact.data());
      const double weight = k < special_ ? 1 : as_double(plan.rows()) / as_double(rows_.size() - special_);
      for (std::size_t j = 0; j < exact.size(); ++j) {
        if (!std::isfinite(found[j])) return std::numeric_limits<double>::infinity();
        errors.include(std::abs(found[j] - exact[j]), weight);
        sizes.include(std::abs(exact[j]), weight);
      }
    }
    return std::max(errors.largest() / sizes.largest(), 2 * errors.value() / sizes.value());
  }

 private:
  const point_set& nodes_;
  const jacobi_recurrence& recurrence_;
  std::size_t special_;
  std::vector<std::size_t> rows_;
};

/// In double. `epsilon` and `largest_number` are those of the user's scalars.
inline real_map jacobi_in_double(const point_set& nodes, const jacobi_family& family, settings options, double epsilon,
                                 double largest_number) {
  // Up to here the recurrence is over before the fast transform is planned, and its rows apply as fast.
  constexpr std::size_t few_lines = 32;
  constexpr double few_entries = 1e5;
  // The recurrence takes about a second for this many entries, which may stand in for a fast plan that falls short.
  constexpr double bearable_entries = 5e7;
  constexpr std::size_t most_attempts = 3;

  const progress_callback callback = std::exchange(options.progress, nullptr);
  const progress_watch watch(callback);
  // The plans of the factors have watches of their own, and keep this one's callback running.
  if (callback) options.progress = [progress = watch.span()](double /*fraction*/) { progress.report(0); };
  const auto count = static_cast<std::size_t>(family.count);
  const double tolerance = reachable_tolerance(options.tolerance, 0, epsilon) - epsilon;
  const double held = as_double(count * (jacobi_recurrence::bytes_for_a_degree + 2 * sizeof(double)) +
                                3 * nodes.size() * sizeof(double));
  require_memory("planning the polynomial transform", held, options.memory_limit);
  options.memory_limit -= held;
  const jacobi_recurrence recurrence(count, family.alpha, family.beta);
  const jacobi_builder builder(nodes, recurrence, {family.alpha, family.beta}, options);
  std::vector<std::size_t> special = extreme_indices(nodes);
  for (const std::size_t i : builder.hardest_rows()) special.push_back(i);
  const exact_polynomials exact(nodes, recurrence, each_once(std::move(special)), largest_number);

  const double entries = as_double(nodes.size()) * as_double(count);
  const bool is_pinned = !options.leaves_engine_open();
  const bool is_direct = is_pinned ? options.engine == engine_kind::direct || options.method == method::direct.name
                                   : std::min(nodes.size(), count) <= few_lines || entries <= few_entries;
  double error = std::numeric_limits<double>::infinity();
  double share = 1.0 / 4;
  for (std::size_t attempt = 0; !is_direct && attempt < most_attempts; ++attempt) {
    const real_map plan = jacobi_builder(builder).build(share * tolerance, watch.span().part(0, 0.9));
    const double before = std::exchange(error, exact.error_of(*plan));
    if (error <= tolerance) {
      return with_report(plan, [&](report& remarks) {
        remarks.attempts = static_cast<int>(attempt + 1);
        remarks.estimated_error = error + epsilon;
        remarks.measured_error = error;
      });
    }
    if (!(error < before / 2)) break;
    share *= tolerance / error / 4;
  }
  if (!is_direct && (is_pinned || entries > bearable_entries)) {
    throw tolerance_error(
        text("a tolerance of ", options.tolerance,
             " cannot be reached: checked against the recurrence, the transform reaches ", rounded(error),
             ". The angles of the nodes are rounded, which costs about 1e-15 times the count: loosen the tolerance"));
  }
  std::vector<extended> places(nodes.size());
  for (std::size_t i = 0; i < places.size(); ++i) places[i] = nodes.at(0, i);
  return recurrence_rows(recurrence, places, options);
}

template <Precision Real>
any_map plan_jacobi_in(const point_set& nodes, const jacobi_family& family, const settings& options) {
  require_jacobi_arguments(nodes, family, options);
  const auto count = static_cast<std::size_t>(family.count);
  if (nodes.size() == 0 || count == 0) return std::make_shared<const ones_map<Real>>(nodes.size(), count, "direct");
  const real_map plan =
      jacobi_in_double(nodes, family, options, std::numeric_limits<Real>::epsilon(), std::numeric_limits<Real>::max());
  if constexpr (std::is_same_v<Real, double>) {
    return within_limit(plan, options.memory_limit, options.threads);
  } else {
    return within_limit<Real>(std::make_shared<const converting_map<Real, double>>(plan), options.memory_limit,
                              options.threads);
  }
}

SWALLOWTAIL_CORE any_map plan_jacobi(in_float /*precision*/, const point_set& nodes, const jacobi_family& family,
                                     const settings& options) {
  return plan_jacobi_in<float>(nodes, family, options);
}

SWALLOWTAIL_CORE any_map plan_jacobi(in_double /*precision*/, const point_set& nodes, const jacobi_family& family,
                                     const settings& options) {
  return plan_jacobi_in<double>(nodes, family, options);
}

}  // namespace swallowtail::detail
