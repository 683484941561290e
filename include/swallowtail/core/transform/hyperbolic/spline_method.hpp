#pragma once

#include <bit>
#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>

#include <swallowtail/core/planner/solver.hpp>
#include <swallowtail/core/transform/hyperbolic/spline_scheme.hpp>

namespace swallowtail::detail {

/// The NHCFFT of Doehler, Kunis and Potts 2009. The problem's sources are the frequencies of a cross.
template <Precision Real>
struct spline_method {
  static constexpr std::string_view name = "spline";
  static constexpr engine_kind engine = engine_kind::spline;

  struct design_type : basic_design {
    spline_design splines;
  };

  static outcome<price> estimate(const problem& given, const context& within) {
    const outcome<design_type> found = design(given, within);
    if (!found) return found.why();
    return found->cost;
  }

  /// Takes the order and the oversampling that are pinned, or else the cheapest that meet the tolerance.
  static outcome<design_type> design(const problem& given, const context& /*within*/) {
    const settings& options = given.options;
    const std::size_t dim = given.dim();
    // The frequencies on an axis run up to 2^(refinement - 1).
    const auto refinement =
        static_cast<std::size_t>(std::bit_width(static_cast<std::size_t>(given.points.sources.bounds(0).upper)));
    const auto priced = [&](const spline_design& splines) {
      const double cycles =
          splines.cycles(as_double(given.points.targets.size()), as_double(given.points.sources.size()));
      const double bytes =
          spline_scheme<Real>::memory_bytes(splines, given.points, options.threads) + 100 * splines.grids();
      return design_type{{{cycles, bytes}}, splines};
    };
    if (options.order) return priced({dim, *options.order, options.oversampling, refinement + options.oversampling});
    std::optional<design_type> best;
    for (std::size_t oversampling = dim; oversampling <= dim + 5; ++oversampling) {
      spline_design splines{dim, 2, oversampling, refinement + oversampling};
      while (splines.order <= greatest_spline_order && splines.error() > options.tolerance) splines.order += 2;
      if (splines.order > greatest_spline_order) continue;
      if (design_type tried = priced(splines); !best || tried.cost.beats(best->cost, options.memory_limit))
        best = tried;
    }
    if (best) return *best;
    return refuse(cause::inaccurate, "splines cannot reach a tolerance of ", options.tolerance,
                  " here: loosen it, or leave st::spline out");
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& /*within*/) {
    return built_plan{std::make_shared<const spline_scheme<Real>>(given.points, chosen.splines, given.options.threads),
                      assurance::tabulated};
  }
};

}  // namespace swallowtail::detail
