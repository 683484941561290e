#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <limits>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>

#include <swallowtail/core/certify/magnitude.hpp>
#include <swallowtail/core/planner/checked_plan.hpp>
#include <swallowtail/core/planner/self_check.hpp>

namespace swallowtail::detail {

/// Looks for entries that are not finite: in the whole matrix where that is quick, and else in some rows and columns.
inline void look_for_infinities(const problem& given, const settings& options) {
  constexpr double quick = 1e9;
  const point_sets& points = given.points;
  if (direct_sum_cycles(*given.kernel, points) < quick) {
    const buffer<std::complex<double>> ones(points.sources.size() * given.kernel->layout().columns, 1.0);
    buffer<std::complex<double>> sums(points.targets.size() * given.kernel->layout().rows);
    direct_sum_map<std::complex<double>>(given.kernel, points, options.threads)
        .apply({side::target, ones.data(), sums.data(), 1, {}});
    return;
  }
  random_stream random(3);
  for (const side which : {side::target, side::source}) {
    for (const std::size_t index : telling_indices(points[which], 8, random)) {
      require_finite_line(*given.kernel, points, which, index);
    }
  }
}

template <class Scalar>
map_pointer<Scalar> plan_direct(const problem& given, const settings& options, std::string reason) {
  const proposal<Scalar> offer = propose_direct<Scalar>(given.kernel, given.points, options);
  require_memory("the direct engine", offer.bytes, options.memory_limit);
  if (!given.has_error_bound) look_for_infinities(given, options);
  return with_reason(offer.build(), std::move(reason));
}

/// The limits are one direct sum until an engine knows that it pays, and five in all, which leaves the model a factor
/// of two within the promise. A quarter and half of a second are always allowed.
inline planning_budget budget_for(double direct_cycles, double applications) {
  constexpr double quarter_second = 5e8;
  return {std::max(quarter_second, direct_cycles * std::min(1.0, applications / 2)),
          std::max(2 * quarter_second, direct_cycles * std::min(5.0, applications))};
}

/// A bound is trusted where it comes from the library's own tables, or where the engine has measured its operators
/// itself. A basis that the user names may be unstable.
inline bool needs_check(const problem& given, const settings& options, const report& built) {
  if (options.verifies) return true;
  if (!given.has_error_bound)
    return (given.may_cancel && built.engine == "sum") || given.may_be_scaled || !built.measured_error;
  return !options.order && (given.may_cancel || options.basis);
}

/// Builds the plan, checks it, and builds it again with a tighter tolerance for as long as that may help.
template <class Scalar>
map_pointer<Scalar> plan_until_right(const problem& given, const settings& options, double engine_tolerance,
                                     const plan_builder<Scalar>& build) {
  constexpr int attempts = 3;
  const double direct_cycles = direct_sum_cycles(*given.kernel, given.points);
  settings tightened = options;
  tightened.tolerance = engine_tolerance;
  if (options.leaves_engine_open()) tightened.budget = budget_for(direct_cycles, options.applications);
  progress_span progress(options.progress);
  double best = std::numeric_limits<double>::infinity();
  for (int attempt = 1; attempt <= attempts; ++attempt, progress = progress.part(0.9, 1)) {
    tightened.building = progress.part(0, 0.6);
    tightened.building.report(0);
    map_pointer<Scalar> plan = build(tightened);
    const report built = plan->describe();
    if (built.engine == "direct") return plan_direct<Scalar>(given, options, built.reason);
    if (options.leaves_engine_open() && built.estimated_cycles > direct_cycles)
      throw does_not_pay(text("the ", built.engine, " plan would take ",
                              rounded(built.estimated_cycles / direct_cycles), " times as long to apply"));
    const auto finish = [&](std::optional<double> measured) {
      return with_report(plan, [&](report& remarks) {
        remarks.attempts += attempt - 1;
        remarks.measured_error = measured;
        const bool has_own = built.engine == "butterfly" || built.measured_error;
        if (!given.has_error_bound && !options.order && (!has_own || measured > built.estimated_error))
          remarks.estimated_error = measured.value_or(0);
        if (remarks.reason.empty())
          remarks.reason =
              options.leaves_engine_open()
                  ? text("direct would take about ", rounded(direct_cycles / std::max(built.estimated_cycles, 1.0)),
                         " times as long to apply")
                  : "the options ask for it";
      });
    };
    if (!needs_check(given, options, built)) return finish(built.measured_error);

    // Each attempt faces the same samples, so that none passes by luck.
    self_check<Scalar> check(given.kernel, given.points, options);
    const progress_span checking = progress.part(0.6, 0.9);
    checking.report(0);
    // Single entries take more columns, which are cheap where no transform has to run for each.
    const double error = (given.has_error_bound || options.order) && !options.verifies
                             ? check.spot_error(*plan, checking)
                             : check.thorough_error(*plan, given.largest_phase == 0, checking);
    if (options.order || error <= options.tolerance) return finish(error);
    best = std::min(best, error);
    tightened.scrutiny *= 4;
    tightened.tolerance *= std::max(1e-2, options.tolerance / error / 4);
    tightened.budget = tightened.budget.shared_by(2);
  }
  throw tolerance_error(text("a tolerance of ", options.tolerance,
                             " cannot be reached: checked against direct sums, the plan reaches ", rounded(best),
                             ". Is the kernel as smooth as its admissibility rule assumes? Loosen the "
                             "tolerance, change the rule or use st::engine::direct"));
}

template <class Scalar>
map_pointer<Scalar> checked_plan(const problem& given, const settings& options, const plan_builder<Scalar>& build) {
  const double tolerance =
      options.order ? options.tolerance : reachable_tolerance<real_of<Scalar>>(options.tolerance, given.largest_phase);
  sampled_magnitude(*given.kernel, given.points, 8);
  const bool automatic = options.leaves_engine_open();
  const double direct_cycles = direct_sum_cycles(*given.kernel, given.points);
  if (!build) return plan_direct<Scalar>(given, options, "the options ask for it");
  if (automatic && direct_cycles < cost::trivial) return plan_direct<Scalar>(given, options, "the problem is small");
  try {
    return plan_until_right(given, options, with_margin_for_low_rank<real_of<Scalar>>(given, tolerance), build);
  } catch (const does_not_pay& cause) {
    return plan_direct<Scalar>(given, options, cause.what());
  } catch (const tolerance_error& failure) {
    if (!automatic || direct_cycles > cost::bearable) throw;
    return plan_direct<Scalar>(given, options, text("the fast engine gave up: ", failure.what()));
  } catch (const memory_error& failure) {
    if (!automatic) throw;
    if (direct_cycles > cost::unbearable) {
      constexpr double cycles_in_an_hour = 1e13;
      throw memory_error(text(failure.what(), ". The direct sum would fit, but would take about ",
                              rounded(direct_cycles / cycles_in_an_hour),
                              " hours of one core for each application: write st::engine::direct to have it"));
    }
    return plan_direct<Scalar>(given, options, "no fast engine fits in the memory limit");
  }
}

}  // namespace swallowtail::detail
