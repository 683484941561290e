#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string_view>

#include <swallowtail/core/kernel/subdivision.hpp>
#include <swallowtail/core/reduction/split/split_design.hpp>
#include <swallowtail/language/plan/fit.hpp>

namespace swallowtail::detail {

/// Separates the points near a singularity of the phase from the rest, on which a butterfly then runs. The block that
/// holds the singularity is cut again by its own search, so blocks shrink geometrically towards it until a direct sum
/// is cheaper.
template <Precision Real>
struct corner_reduction {
  static constexpr std::string_view name = "corner";
  static constexpr engine_kind engine = engine_kind::automatic;

  using design_type = split_design;

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    if (!given.phase || given.has_policies() || given.dim() > greatest_smooth_dim || given.has_kink_in_phase() ||
        given.kernel->form().calls_user || given.direct_cycles() < cost::small_block)
      return reduction_estimate(false, given);
    // As in one butterfly, each point evaluates the kernel at the nodes of a box. Those of the side that is not cut do
    // so in both blocks.
    const double nodes = std::pow(2 - std::log10(given.options.tolerance), as_double(given.dim()));
    return price{1.5 * given.point_count() * nodes * given.kernel->cycles(), 0};
  }

  static outcome<design_type> design(const problem& given, const context& within) {
    const std::array whole{region::around(given.points.targets), region::around(given.points.sources)};
    if (is_analytic(*given.phase->on_points, whole)) return refusal{cause::not_asked, "the phase is smooth"};
    // Cutting the side with more points first makes the sides take turns.
    const side larger = given.points.targets.size() >= given.points.sources.size() ? side::target : side::source;
    for (const side which : {larger, other(larger)}) {
      std::optional<layers> best;
      for (std::size_t axis = 0; axis < given.points[which].dim(); ++axis) {
        const std::optional<layers> found = layers_on(given, whole, which, axis);
        if (found && (!best || (*found)[1].size() < (*best)[1].size())) best = found;
      }
      if (!best) continue;
      design_type result(given, "points cut towards a rough place of the phase");
      for (const buffer<point_index>& own : *best) {
        if (own.empty()) continue;
        std::array<buffer<point_index>, 2> block;
        block[index_of(which)] = own;
        block[index_of(other(which))] = all_indices(given.points[other(which)]);
        result.add_part(given, block, given.on(design_type::points_of(given, block)), within);
      }
      return result;
    }
    return refusal{cause::not_asked, "the phase is rough all along each axis"};
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    return chosen.build<Real>(given, within);
  }

 private:
  /// The points below a singularity on some axis, near it, and above it.
  using layers = std::array<buffer<point_index>, 3>;

  /// Returns nothing unless the phase is smooth outside a thin layer across the axis.
  static std::optional<layers> layers_on(const problem& given, const std::array<region, 2>& whole, side which,
                                         std::size_t axis) {
    constexpr double slices = 16;
    constexpr double margin = 2;  // This leaves a gap of about a quarter of the butterfly's width.
    const point_set& points = given.points[which];
    const interval range = points.bounds(axis);
    const double width = range.width() / slices;
    interval rough;
    for (int k = 0; k < slices && width > 0 && rough.width() <= slices / 4 * width; ++k) {
      std::array boxes = whole;
      interval& slice = boxes[index_of(which)].axes[axis];
      slice = {range.lower + k * width, range.lower + (k + 1) * width};
      if (!is_analytic(*given.phase->on_points, boxes)) rough = intervals::hull(rough, slice);
    }
    if (rough.width() <= 0 || rough.width() > slices / 4 * width) return std::nullopt;
    layers result;
    for (std::size_t i = 0; i < points.size(); ++i) {
      const double place = points.at(axis, i);
      const std::size_t layer = place < rough.lower - margin * width    ? 0
                                : place <= rough.upper + margin * width ? 1
                                                                        : 2;
      result[layer].push_back(static_cast<point_index>(i));
    }
    if (result[1].size() == points.size()) return std::nullopt;
    return result;
  }

  static bool is_analytic(const kernel_matrix& phase, const std::array<region, 2>& boxes) {
    constexpr std::size_t most_pieces = 400;
    return subdivision(most_pieces).holds_on_halves(boxes, 3, [&](const std::array<region, 2>& piece) {
      return may_be_smooth(phase, piece[0], piece[1], 0);
    });
  }
};

}  // namespace swallowtail::detail
