#pragma once

#include <complex>
#include <type_traits>
#include <variant>

#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/language/formula/source.hpp>
#include <swallowtail/language/operator/linear_operator.hpp>
#include <swallowtail/language/policy/settings.hpp>

/// The functions through which a user's file reaches the planner. Nothing behind them depends on a formula's type.
namespace swallowtail::detail {

using any_map = std::variant<map_pointer<float>, map_pointer<double>, map_pointer<std::complex<float>>,
                             map_pointer<std::complex<double>>>;

/// Each precision has an overload of its own, so that a program links or compiles only the methods that it can reach.
struct in_float {};
struct in_double {};

template <Precision Real>
using in_precision = std::conditional_t<std::is_same_v<Real, float>, in_float, in_double>;

/// The map is complex if the formula is.
SWALLOWTAIL_CORE any_map plan_formula(in_float precision, const formula_source& source, const point_sets& points,
                                      const settings& options);
SWALLOWTAIL_CORE any_map plan_formula(in_double precision, const formula_source& source, const point_sets& points,
                                      const settings& options);

/// Returns the same plan as an operator, and stops borrowing the points.
template <class Scalar>
linear_operator<Scalar> plan_operator(const formula_source& source, const point_sets& points, const settings& options);

/// The operator for a plan that is finished.
template <class Scalar>
linear_operator<Scalar> finished(const any_map& plan, const settings& options) {
  progress_span(options.progress).report(1);
  return operator_access::make(std::get<map_pointer<Scalar>>(plan), {options.progress});
}

}  // namespace swallowtail::detail
