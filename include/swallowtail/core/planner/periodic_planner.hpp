#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <vector>

#include <swallowtail/core/kernel/periodic_kernel.hpp>
#include <swallowtail/core/planner/checked_plan.hpp>
#include <swallowtail/core/planner/offers.hpp>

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

/// Plans the sum of a kernel of x - y over all images of the sources.
template <class Scalar>
map_pointer<Scalar> plan_periodic(const kernel_pointer& kernel, const point_sets& given, const settings& options) {
  if (kernel->depends_on() == dependence::points)
    throw input_error(
        "st::periodic needs a kernel whose formula shows that it depends on x - y alone: write it in x - y, without "
        "st::custom");
  const periodic_cell cell(options.periods);
  point_sets points{wrapped(given.targets, cell), {}};
  points.sources = given.targets == given.sources ? points.targets : wrapped(given.sources, cell);

  // The images may cancel, and errors must then be smaller beside the kernel itself.
  known_sizes sizes = sizes_from_rows(*kernel, points);
  const double alone = sampled_magnitude(*kernel, points, 16).rms;
  const double tolerance = reachable_tolerance<real_of<Scalar>>(options.tolerance, 0);
  const double size =
      std::max({sizes.rms, modulus(value_at(*kernel, cell.widths)) / 8, std::numeric_limits<double>::min()});
  auto lattice = std::make_shared<const periodic_kernel>(kernel, cell, tolerance / 16, size);
  const magnitude summed = sampled_magnitude(*lattice, points, 16);
  const double share = summed.rms < alone && summed.rms > 0 ? summed.rms / alone : 1;
  if (share < 0.2) lattice = std::make_shared<const periodic_kernel>(kernel, cell, tolerance * share / 4, size);
  sizes = {std::max(sizes.largest * share, summed.largest), std::max(sizes.rms * share, summed.rms / 4)};

  const auto build = [&](const settings& tightened) {
    const smooth_problem problem{.kernel = kernel,
                                 .points = points,
                                 .rule = {block_rule_kind::distance},
                                 .tolerance = tightened.tolerance * std::min(1.0, 4 * share),
                                 .threads = options.threads,
                                 .memory_limit = options.memory_limit};
    std::vector<proposal<Scalar>> offers;
    if (const auto offer = propose_multipole<Scalar>(problem, sizes, lattice, tightened)) offers.push_back(*offer);
    if (offers.empty())
      throw tolerance_error("the kernel is smooth on too few blocks for a fast periodic sum: use st::engine::direct");
    if (options.leaves_engine_open()) offers.push_back(propose_direct<Scalar>(lattice, points, tightened));
    return cheapest(offers, tightened).build();
  };
  const map_pointer<Scalar> plan =
      checked_plan({lattice, points}, options,
                   options.engine == engine_kind::direct ? plan_builder<Scalar>() : plan_builder<Scalar>(build));
  return with_kernel(with_report(plan, [&](report& remarks) { remarks.estimated_error += tolerance / 16; }), lattice,
                     points);
}

}  // namespace swallowtail::detail
