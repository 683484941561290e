#pragma once

#include <cstddef>

#include <swallowtail/language/plan/plan.hpp>

namespace swallowtail {

/// One sum over points that are not used again: plan(kernel, targets, sources, options...)(f), by the method that is
/// fastest for a plan and one application. It reads the points where they lie, and keeps nothing.
template <std::size_t TargetDim, std::size_t SourceDim = TargetDim, class Kernel, class Targets, class Sources,
          class Coefficients, class... Options>
auto apply(const Kernel& kernel, const Targets& targets, const Sources& sources, const Coefficients& f,
           const Options&... options) {
  static_assert(
      detail::NumberArray<const Coefficients>,
      "swallowtail: st::apply(kernel, targets, sources, f, options...) needs f to be an xtensor expression or "
      "a contiguous range of numbers");
  if constexpr (detail::NumberArray<const Coefficients> &&
                detail::check_arguments<TargetDim, SourceDim, Kernel, Targets, Sources>()) {
    using space = detail::space_of<TargetDim, SourceDim, Targets, Sources>;
    if constexpr (detail::check_request<space, Kernel, Options...>()) {
      const auto once = detail::as_guest("planning", [&] {
        detail::settings chosen = detail::settings_for<space>(kernel.root, options...);
        chosen.applications = 1;
        const detail::point_sets points =
            detail::borrow_sides<TargetDim, SourceDim>(targets, sources, chosen.memory_limit);
        // The loan of the points outlasts this plan, so it need not end as in `plan_operator`.
        return detail::finished<detail::scalar_for<space, Kernel>>(
            detail::plan_formula(detail::in_precision<typename space::real>{}, detail::source_of<space>(kernel.root),
                                 points, chosen),
            chosen);
      });
      return once(f);
    }
  }
}

}  // namespace swallowtail
