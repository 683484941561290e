#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include <swallowtail/core/analysis/phase_factors.hpp>
#include <swallowtail/core/planner/scaled_design.hpp>
#include <swallowtail/core/reduction/bilinear/mapped_points.hpp>
#include <swallowtail/geometry/on_lattice.hpp>

namespace swallowtail::detail {

/// Splits cis2pi of a bilinear phase into scalings and a Fourier matrix on mapped points. About a pair of points
/// (x0, y0) the phase is phase(x, y0) + phase(x0, y) - phase(x0, y0) + (x - x0).M(y - y0), whatever a and b are.
/// Any sum of products is such a phase, in its factors.
template <Precision Real>
struct bilinear_reduction {
  static constexpr std::string_view name = "bilinear";
  static constexpr engine_kind engine = engine_kind::automatic;

  struct design_type : scaled_design {
    using scaled_design::scaled_design;
    bool rounds_points = false;
  };

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    // Where the options speak of a butterfly, they mean the one for the phase as it is written.
    const settings& options = given.options;
    const bool may_map = !given.has_policies() && (options.engine != engine_kind::butterfly || !options.method.empty());
    return reduction_estimate(given.bilinear || (may_map && terms_of_phase(given)), given);
  }

  static outcome<design_type> design(const problem& given, const context& within) {
    std::optional<factored_phase> factored;
    const std::optional<separated_sum> sum = given.has_policies() ? std::nullopt : terms_of_phase(given);
    if (sum && (!given.bilinear || mixes_axes(given.formula->nodes(), *sum))) factored = phase_factors::of(given, *sum);
    if (!factored && !given.bilinear) return refusal{cause::not_asked, "the factors of the phase make no points"};
    std::optional<reduced_phase> reduced;
    if (given.bilinear) reduced = reduce(*given.bilinear, given.points);
    bool is_factored = false;
    if (factored) {
      reduced_phase rival = reduce(factored->form, factored->points);
      is_factored = !reduced || cells_of(rival.matrix) < cells_of(reduced->matrix);
      if (is_factored) reduced = std::move(rival);
    }

    scalings diagonals(given.points);
    if (const auto centres = reduced->centres) diagonals.multiply_cross(*given.kernel, (*centres)[0], (*centres)[1]);
    design_type result(given, std::move(diagonals));
    result.rounds_points = is_factored;
    if (reduced->centres) result.remarks.emplace_back("phase of x or y alone taken out as scalings");
    const fourier_problem& matrix = reduced->matrix;
    if (matrix.dim() == 0) return result;
    if (is_factored || matrix.dim() != given.dim()) {
      result.remarks.push_back(
          text("points mapped to ", matrix.dim(), "D", is_factored ? " by the factors of the phase" : ""));
    }
    problem inner = given.part(fourier_matrix(matrix.scale), matrix.points);
    inner.fourier_scale = matrix.scale;
    result.add_part(std::move(inner), within);
    return result;
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    outcome<built_plan> plan = chosen.template build<Real>(given, within);
    const bool rounding_counts =
        chosen.rounds_points && phase_rounding(given.largest_phase) > given.options.tolerance / 64;
    if (plan && rounding_counts && plan->error == assurance::tabulated) plan->error = assurance::needs_columns;
    return plan;
  }

 private:
  struct reduced_phase {
    fourier_problem matrix;
    std::optional<std::array<std::size_t, 2>> centres;  ///< the target and the source from which it is measured
  };

  static reduced_phase reduce(bilinear_phase phase, const point_sets& points) {
    origins from{std::vector<double>(points.targets.dim()), std::vector<double>(points.sources.dim())};
    std::optional<std::array<std::size_t, 2>> centres;
    if (drop_flat_couplings(phase.matrix, points) || !phase.is_pure) {
      centres = {central_index(points.targets), central_index(points.sources)};
      for (std::size_t d = 0; d < from.target.size(); ++d) from.target[d] = points.targets.at(d, (*centres)[0]);
      for (std::size_t d = 0; d < from.source.size(); ++d) from.source[d] = points.sources.at(d, (*centres)[1]);
    }
    return {reduce_to_fourier(phase.matrix, points, from), centres};
  }

  /// The cells of a grid that resolves the waves, with a window's margin. A lattice needs half as many on each axis.
  static double cells_of(const fourier_problem& matrix) {
    constexpr double margin = 8;
    double cells = 1;
    for (std::size_t d = 0; d < matrix.dim(); ++d) cells *= matrix.bandwidth(d) + margin;
    const bool has_lattice = is_on_lattice(matrix.points.targets) || is_on_lattice(matrix.points.sources);
    return has_lattice ? std::ldexp(cells, -static_cast<int>(matrix.dim())) : cells;
  }
};

}  // namespace swallowtail::detail
