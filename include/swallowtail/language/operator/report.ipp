#pragma once

#include <ostream>

#include <swallowtail/language/operator/report.hpp>
#include <swallowtail/support/errors.hpp>

namespace swallowtail {

SWALLOWTAIL_CORE std::ostream& operator<<(std::ostream& stream, const report& plan) {
  stream << "engine:          " << plan.engine << '\n';
  if (!plan.method.empty()) stream << "method:          " << plan.method << '\n';
  for (const std::string& reduction : plan.reductions) stream << "reduction:       " << reduction << '\n';
  if (!plan.reason.empty()) stream << "chosen because:  " << plan.reason << '\n';
  if (plan.order > 0) stream << "order:           " << plan.order << '\n';
  if (plan.levels > 0) stream << "levels:          " << plan.levels << '\n';
  if (!plan.details.empty()) stream << "details:         " << plan.details << '\n';
  if (!plan.instruction_set.empty()) stream << "instruction set: " << plan.instruction_set << '\n';
  if (plan.generated) stream << "traversal:       generated\n";
  if (!plan.proved) stream << "smoothness:      not proved\n";
  if (plan.attempts > 1) stream << "attempts:        " << plan.attempts << '\n';
  if (plan.direct_share > 0)
    stream << "summed directly: " << detail::rounded(100 * plan.direct_share) << "% of the entries\n";
  const double megabytes = static_cast<double>(plan.memory_bytes) / 1e6;
  stream << "memory:          "
         << (megabytes < 100 ? detail::rounded(megabytes) : detail::text(plan.memory_bytes / 1000000)) << " MB\n";
  if (plan.measured_error) stream << "measured error:  " << detail::rounded(*plan.measured_error) << '\n';
  return stream << "estimated error: " << detail::rounded(plan.estimated_error) << '\n';
}

}  // namespace swallowtail
