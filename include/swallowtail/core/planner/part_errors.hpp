#pragma once

#include <concepts>

#include <swallowtail/core/certify/self_check.hpp>
#include <swallowtail/core/planner/problem.hpp>
#include <swallowtail/support/errors.hpp>

namespace swallowtail::detail {

/// Runs work on parts whose points are not the user's. An entry that is not finite is named by the user's own points if
/// a search finds one, and else by the part's, which `whose` describes.
template <std::invocable Work>
auto with_users_points_in_errors(const problem& given, const char* whose, const Work& work) -> decltype(work()) {
  try {
    return work();
  } catch (const input_error& fault) {
    look_for_infinities(given.kernel, given.points, given.options.threads);
    throw input_error(text(fault.what(), " (these are ", whose, ")"));
  }
}

}  // namespace swallowtail::detail
