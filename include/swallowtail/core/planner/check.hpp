#pragma once

#include <algorithm>
#include <limits>
#include <optional>
#include <variant>

#include <swallowtail/core/certify/rounding.hpp>
#include <swallowtail/core/certify/self_check.hpp>
#include <swallowtail/core/planner/built_plan.hpp>
#include <swallowtail/core/planner/context.hpp>

/// How the planner keeps the promise of a tolerance: what it aims at, and how it checks a plan.
namespace swallowtail::detail {

inline constexpr const char* small_problem = "the problem is small";

/// Whether the direct sum is taken without a search: it is pinned, or it ends before a plan would be made.
inline bool is_summed_at_once(const problem& given) {
  return !given.awaits_images() && (given.options.engine == engine_kind::direct ||
                                    (given.options.leaves_engine_open() && given.direct_cycles() < cost::trivial));
}

/// The tolerance that the solvers get. An entry that is not finite may be found here, as an input_error.
inline double solver_tolerance(const problem& given) {
  const settings& options = given.options;
  const double reachable = !options.promises_tolerance()
                               ? options.tolerance
                               : reachable_tolerance(options.tolerance, given.largest_phase, given.epsilon);
  const double largest = sampled_magnitude(*given.kernel, given.points, 8).largest;
  if (given.epsilon > std::numeric_limits<double>::epsilon() && largest > std::numeric_limits<float>::max())
    throw_overflow<float>(text("the kernel has an entry of ", rounded(largest), ", which"));
  if (is_summed_at_once(given)) return reachable;
  return with_margin_for_low_rank(*given.kernel, given.points, reachable, given.largest_phase, given.epsilon);
}

/// The error that a comparison with direct sums finds, if the plan needs one. Each attempt faces the same samples, so
/// that none passes by luck.
inline std::optional<double> measured_error(const built_plan& plan, const problem& given,
                                            const progress_span& progress) {
  const settings& options = given.options;
  const bool needs_check =
      plan.error == assurance::needs_lines || (plan.error == assurance::needs_columns && options.promises_tolerance());
  if (!needs_check && !options.verifies) return std::nullopt;
  progress.report(0);
  // With an order there is no promise, and the check only informs the report.
  const bool columns_suffice =
      !options.verifies && (plan.error == assurance::needs_columns || !options.promises_tolerance());
  const auto compare = [&]<class Scalar>(const map_pointer<Scalar>& map) {
    self_check<Scalar> check(given.kernel, given.points, options.threads);
    if (columns_suffice) return check.error_on_columns(*map, progress);
    // Single entries take more right-hand sides, which are cheap unless a transform has to run for each.
    return check.error_on_lines(*map, /*by_entries=*/given.largest_phase == 0, plan.skips_zeros, plan.separates_data,
                                progress);
  };
  return std::visit(compare, plan.map);
}

/// The plan with its measured error in its report, or a refusal if that is more than the promise.
inline outcome<built_plan> checked(built_plan plan, const problem& given, double promise, const context& within,
                                   const progress_span& progress) {
  if (plan.error == assurance::exact) {
    if (!given.is_fourier_sum()) look_for_infinities(given.kernel, given.points, given.options.threads);
    return plan;
  }
  const std::optional<double> error = measured_error(plan, given, progress);
  if (!error) return plan;
  within.spend(2 * report_of(plan.map).estimated_cycles);
  if (!(*error <= promise) && given.options.promises_tolerance()) {
    return refusal{cause::missed,
                   text("a tolerance of ", promise,
                        " cannot be reached: checked against direct sums, the plan reaches ", rounded(*error),
                        ". Is the kernel as smooth as its admissibility rule assumes? Loosen the tolerance, change the "
                        "rule or use st::engine::direct"),
                   std::max(1e-2, promise / *error / 4)};
  }
  plan.map = amended(plan.map, [&](report& remarks) {
    remarks.measured_error = error;
    if (given.options.promises_tolerance()) remarks.estimated_error = std::max(remarks.estimated_error, *error);
  });
  return plan;
}

}  // namespace swallowtail::detail
