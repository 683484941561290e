#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <string_view>
#include <utility>
#include <vector>

#include <swallowtail/core/certify/rounding.hpp>
#include <swallowtail/core/kernel/periodic_kernel.hpp>
#include <swallowtail/core/planner/solver.hpp>

namespace swallowtail::detail {

/// The same points in the cell round zero. The remainder is exact, so images that coincide still do.
inline point_set wrapped(const point_set& points, const periodic_cell& cell) {
  return point_set::generate(points.dim(), points.size(), [&](std::size_t d, std::size_t i) {
    const double period = cell.periods[d];
    const double given = points.at(d, i);
    const double value = std::abs(given) < period / 2  ? given
                         : given > 0 && given < period ? given - period
                                                       : std::remainder(given, period);
    return value == period / 2 ? -value : value;
  });
}

/// Turns a kernel of x - y into its sum over all images of the sources. That sum is the first form of the kernel that
/// direct sums can evaluate, so its plan is the one that is checked.
template <Precision Real>
struct periodic_reduction {
  static constexpr std::string_view name = "periodic";
  static constexpr engine_kind engine = engine_kind::automatic;

  using design_type = basic_design;

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    return reduction_estimate(given.awaits_images() && !given.channels, given);
  }

  static outcome<design_type> design(const problem& given, const context& within) {
    const kernel_pointer& kernel = given.kernel;
    if (kernel->depends_on() == dependence::points)
      throw input_error(
          "st::periodic needs a kernel whose formula shows that it depends on x - y alone: write it in x - y, without "
          "st::custom");
    const periodic_cell cell(given.options.periods);
    point_sets points{wrapped(given.points.targets, cell), {}};
    points.sources =
        given.points.targets == given.points.sources ? points.targets : wrapped(given.points.sources, cell);

    const magnitude of_one = magnitude_from_rows(*kernel, points);
    const double tolerance = reachable_tolerance(given.options.tolerance, 0, given.epsilon);
    const double size =
        std::max({of_one.rms, modulus(value_at(*kernel, cell.widths)) / 8, std::numeric_limits<double>::min()});
    auto lattice = std::make_shared<const periodic_kernel>(kernel, cell, lattice_share * tolerance, size);
    // The images may cancel, and errors must then be smaller beside the kernel itself.
    const double alone = sampled_magnitude(*kernel, points, 16).rms;
    const magnitude summed = sampled_magnitude(*lattice, points, 16);
    const double share = summed.rms < alone && summed.rms > 0 ? summed.rms / alone : 1;
    if (share < 0.2) lattice = std::make_shared<const periodic_kernel>(kernel, cell, tolerance * share / 4, size);

    problem inner = given.part(lattice, points);
    inner.lattice = lattice;
    inner.is_checked = true;
    const double caution = std::min(1.0, 4 * share);
    *inner.sampled_size = {caution * std::max(of_one.largest * share, summed.largest),
                           caution * std::max(of_one.rms * share, summed.rms / 4)};
    design_type result{{0, 0}};
    result.parts.push_back({search(std::move(inner), within)});
    return result;
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    const outcome<std::vector<built_plan>> inner = build_parts(given, chosen, within);
    if (!inner) return inner.why();
    const problem& summed = chosen.parts.front().found.given();
    const any_map map = amended(reduced_by(inner->front().map, "summed over periodic images"), [&](report& remarks) {
      remarks.estimated_error += lattice_share * given.options.tolerance;
    });
    return built_plan{remembering(map, summed.kernel, summed.points), inner->front().error};
  }

 private:
  /// The share of the tolerance for the sum over the far images. It is cheap to make accurate.
  static constexpr double lattice_share = 1.0 / 16;
};

}  // namespace swallowtail::detail
