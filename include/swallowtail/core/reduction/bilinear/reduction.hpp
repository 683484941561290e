#pragma once

#include <cstddef>
#include <string_view>
#include <utility>
#include <vector>

#include <swallowtail/core/planner/scaled_design.hpp>
#include <swallowtail/core/reduction/bilinear/mapped_points.hpp>

namespace swallowtail::detail {

/// Splits cis2pi of a bilinear phase into scalings and a Fourier matrix on mapped points. About a pair of points
/// (x0, y0) the phase is phase(x, y0) + phase(x0, y) - phase(x0, y0) + (x - x0).M(y - y0), whatever a and b are.
template <Precision Real>
struct bilinear_reduction {
  static constexpr std::string_view name = "bilinear";
  static constexpr engine_kind engine = engine_kind::automatic;

  using design_type = scaled_design;

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    return reduction_estimate(given.bilinear.has_value(), given);
  }

  static outcome<design_type> design(const problem& given, const context& within) {
    const point_sets& points = given.points;
    coupling matrix = given.bilinear->matrix;
    origins from{std::vector<double>(points.targets.dim()), std::vector<double>(points.sources.dim())};
    scalings diagonals(points);
    const bool is_scaled = drop_flat_couplings(matrix, points) || !given.bilinear->is_pure;
    if (is_scaled) {
      const std::size_t target = central_index(points.targets);
      const std::size_t source = central_index(points.sources);
      diagonals.multiply_cross(*given.kernel, target, source);
      for (std::size_t d = 0; d < from.target.size(); ++d) from.target[d] = points.targets.at(d, target);
      for (std::size_t d = 0; d < from.source.size(); ++d) from.source[d] = points.sources.at(d, source);
    }
    design_type result(given, std::move(diagonals));
    if (is_scaled) result.remarks.emplace_back("phase of x or y alone taken out as scalings");
    const fourier_problem reduced = reduce_to_fourier(matrix, points, from);
    if (reduced.dim() == 0) return result;
    if (reduced.dim() != given.dim()) result.remarks.push_back(text("points mapped to ", reduced.dim(), "D"));
    problem inner = given.part(fourier_matrix(reduced.scale), reduced.points);
    inner.fourier_scale = reduced.scale;
    result.add_part(std::move(inner), within);
    return result;
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    return chosen.build<Real>(given, within);
  }
};

}  // namespace swallowtail::detail
