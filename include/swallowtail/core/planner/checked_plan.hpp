#pragma once

#include <algorithm>
#include <functional>
#include <limits>
#include <type_traits>
#include <utility>

#include <swallowtail/core/certify/magnitude.hpp>
#include <swallowtail/core/planner/proposal.hpp>

namespace swallowtail::detail {

/// A kernel on its points, with what the planner needs to know beside.
struct problem {
  kernel_pointer kernel;
  point_sets points;
  double largest_phase = 0;      ///< in radians
  bool has_error_bound = false;  ///< whether the fast engines' errors are bounded without knowing more of the kernel
  bool may_cancel = false;     ///< its terms share the tolerance by their sampled sizes, so the bound rests on samples
  bool may_be_scaled = false;  ///< factors of one side alone may raise the entries that an engine takes for small
};

/// What rounding leaves of a phase: about four units in its last place, from its products and sums.
inline double phase_rounding(double largest_phase) { return 1e-15 * largest_phase; }

/// Refuses a tolerance that rounding rules out, and returns the part of it that is left to the engines.
template <Precision Real>
double reachable_tolerance(double tolerance, double largest_phase) {
  constexpr double of_type = 16 * static_cast<double>(std::numeric_limits<Real>::epsilon());
  const double of_phase = phase_rounding(largest_phase);
  if (tolerance < of_phase && of_phase > of_type) {
    throw tolerance_error(text("a tolerance of ", tolerance, " cannot be reached: phases of up to ",
                               rounded(largest_phase), " radians are known only to about ", rounded(of_phase),
                               " in double. Loosen the tolerance. In a Fourier phase only the points' spread counts; "
                               "for any other, move them nearer to the origin"));
  }
  if (tolerance < of_type) {
    throw tolerance_error(text("a tolerance of ", tolerance, " cannot be reached: rounding allows ", rounded(of_type),
                               " at best. Loosen the tolerance",
                               std::is_same_v<Real, float> ? ", or use points in double" : ""));
  }
  return tolerance - of_phase / 2;
}

/// Where a matrix has nearly rank one, a random f may be nearly orthogonal to its row, and then the result is only what
/// the other ranks give. The error must be small beside that, down to a limit that one f in a thousand passes in plans
/// whose l2 error is a tenth of their tolerance, as most are. Rounding sets another.
template <Precision Real>
double with_margin_for_low_rank(const problem& given, double tolerance) {
  constexpr double least_share = 0.01;
  const double floor = std::max(std::is_same_v<Real, float> ? 3e-5 : 1e-11, 10 * phase_rounding(given.largest_phase));
  const double share = std::clamp(10 * share_beyond_rank_one(*given.kernel, given.points), least_share, 1.0);
  return std::max(tolerance * share, std::min(tolerance, floor));
}

template <class Scalar>
using plan_builder = std::function<map_pointer<Scalar>(const settings&)>;

/// The plan for a problem. Without a builder, or where no fast engine pays or succeeds, it is the direct sum.
template <class Scalar>
map_pointer<Scalar> checked_plan(const problem& given, const settings& options, const plan_builder<Scalar>& build);

/// A finished plan, as it goes back across the boundary.
template <class Scalar>
map_pointer<Scalar> stamped(map_pointer<Scalar> plan) {
  return with_report(std::move(plan),
                     [](report& remarks) { remarks.instruction_set = microkernels().instruction_set; });
}

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/core/planner/checked_plan.ipp>
#endif
