#pragma once

#include <swallowtail/core/planner/problem.hpp>
#include <swallowtail/language/plan/boundary.hpp>

namespace swallowtail::detail {

/// The plan for a problem that has no formula behind it, from all methods of one precision.
SWALLOWTAIL_CORE any_map plan_kernel(in_float precision, const problem& given);
SWALLOWTAIL_CORE any_map plan_kernel(in_double precision, const problem& given);

}  // namespace swallowtail::detail
