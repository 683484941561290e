#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <set>
#include <string_view>
#include <utility>
#include <vector>

#include <swallowtail/core/certify/rounding.hpp>
#include <swallowtail/core/planner/solver.hpp>
#include <swallowtail/core/reduction/periodic/summed_kernel.hpp>
#include <swallowtail/language/formula/invariance.hpp>
#include <swallowtail/language/formula/small_distances.hpp>

namespace swallowtail::detail {

/// A formula with r^2 times a factor in the place of r^2, and with x - y as it is elsewhere.
inline node_id with_scaled_distance(graph& g, node_id root, double factor) {
  return g.substituted(root, [&](node_id id) {
    std::set<node_id> gaps;
    const bool is_square = collect_gaps(g, id, gaps) &&
                           std::ranges::all_of(gaps, [&](node_id gap) { return g[gap].form.affine; }) &&
                           shown_dependence(g, id) == dependence::distance;
    return is_square ? g.apply<op::times>(g.number(factor), id) : absent;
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
    point_sets points{cell.wrapped(given.points.targets), {}};
    points.sources = given.points.targets == given.points.sources ? points.targets : cell.wrapped(given.points.sources);

    const double tolerance = reachable_tolerance(given.options.tolerance, 0, given.epsilon);
    const auto stretched = [&](double c) {
      const node_id root = with_scaled_distance(given.formula->nodes(), kernel->root().value(), 1 / (c * c));
      return oblique_kernel::of(given.formula->matrix_of({root, kernel->layout()}), cell);
    };
    const auto summed_for = [&](double size) {
      return std::make_shared<const summed_kernel>(kernel, cell, lattice_share * tolerance, std::max(size, least_size),
                                                   stretched);
    };
    const magnitude of_one = magnitude_from_rows(*kernel, points);
    const double of_images = size_among_images(*kernel, cell);
    auto lattice = summed_for(std::max(of_one.rms, of_images));
    // If the images cancel, or are negligible at the points, the sum is small and needs a smaller absolute error.
    const double alone = sampled_magnitude(*kernel, points, 16).rms;
    const magnitude summed = sampled_magnitude(*lattice, points, 16);
    const double share = summed.rms < alone && summed.rms > 0 ? summed.rms / alone : 1;
    const double size = std::max(of_one.rms * share, summed.rms);
    const double guess = std::max(of_one.rms, of_images);
    if (size < 0.2 * guess) lattice = summed_for(std::max(size, std::numeric_limits<double>::epsilon() * guess));
    if (lattice->rounding() > 8 * tolerance * std::max({guess, summed.largest, of_one.largest})) {
      return refuse(cause::inaccurate, "a tolerance of ", tolerance,
                    " cannot be reached: the far periodic images cancel, and leave a rounding error of ",
                    rounded(lattice->rounding()), ". Loosen the tolerance");
    }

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
  /// For a sum smaller than this, the error allowances of its parts would underflow.
  static constexpr double least_size = 1e-270;

  /// A first guess at the size of the sum where the points do not show it: the largest value on a few rays, from one
  /// period out to a few million.
  static double size_among_images(const kernel_matrix& kernel, const periodic_cell& cell) {
    constexpr std::size_t steps = 512;
    const point_set places = point_set::generate(cell.dim(), 4 * steps, [&](std::size_t d, std::size_t i) {
      const double distance = cell.shortest() * std::exp2(as_double(i / 4) / 24);
      return (i % 2 == 0 ? distance : -distance) * (d == 0 ? 1 : i % 4 < 2 ? 0 : 0.6);
    });
    const position zero{};
    return magnitude_of(kernel, {zero.data(), 1, 1}, places.view()).largest / 8;
  }
};

}  // namespace swallowtail::detail
