#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include <swallowtail/language/operator/combinations.hpp>

namespace swallowtail::detail {

SWALLOWTAIL_CORE report combined_report(std::string engine, const std::vector<report>& parts) {
  report result;
  result.engine = std::move(engine);
  if (std::ranges::all_of(parts, [](const report& part) { return part.measured_error.has_value(); }))
    result.measured_error = 0;
  for (const report& part : parts) {
    result.order = std::max(result.order, part.order);
    result.levels = std::max(result.levels, part.levels);
    result.proved = result.proved && part.proved;
    result.generated = result.generated || part.generated;
    result.estimated_cycles += part.estimated_cycles;
    result.attempts = std::max(result.attempts, part.attempts);
    result.direct_share = std::max(result.direct_share, part.direct_share);
    if (!part.instruction_set.empty()) result.instruction_set = part.instruction_set;
    result.memory_bytes += part.memory_bytes;
    result.estimated_error += part.estimated_error;
    if (result.measured_error) *result.measured_error += part.measured_error.value_or(0);
    result.details += text(result.details.empty() ? "of " : ", ", part.engine);
    for (const std::string& reduction : part.reductions) {
      if (std::ranges::count(result.reductions, reduction) == 0) result.reductions.push_back(reduction);
    }
  }
  if (const auto longest = std::ranges::max_element(parts, {}, &report::estimated_cycles); longest != parts.end()) {
    result.method = longest->method;
    result.offers = longest->offers;
    result.figures = longest->figures;
  }
  return result;
}

}  // namespace swallowtail::detail
