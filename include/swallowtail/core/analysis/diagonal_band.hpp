#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/kernel/magnitude.hpp>
#include <swallowtail/geometry/region.hpp>
#include <swallowtail/language/formula/terms.hpp>

/// A kernel such as sin(x - y) / (x - y) is bounded, though its waves' amplitudes are not. On a line it is taken as
/// written in a narrow band round the diagonal, and as waves outside, where those are no larger than the kernel.
namespace swallowtail::detail {

/// Half the width of the band, in a halving of the points' extent.
inline std::optional<double> band_for(const kernel_graph& kernel, const constexpr_list<term>& terms,
                                      const point_sets& points) {
  constexpr std::size_t halvings = 48;
  const double extent = intervals::hull(points.targets.bounds(0), points.sources.bounds(0)).width();
  const auto gap = [&](std::size_t k) { return std::ldexp(extent, -static_cast<int>(k)); };
  const dense_block line(
      *kernel.matrix_of(kernel.root()), side::target,
      point_set::generate(1, halvings, [&](std::size_t /*axis*/, std::size_t k) { return gap(k); }).view(),
      point_set::generate(1, 1, [](std::size_t /*axis*/, std::size_t /*k*/) { return 0.0; }).view());
  if (!line.is_finite()) return std::nullopt;
  double peak = 0;
  for (std::size_t k = 0; k < halvings; ++k) peak = std::max(peak, modulus(line.at(k, 0)));

  std::vector<kernel_pointer> amplitudes;
  for (const term& each : terms) {
    if (each.is_scaled() || !each.has_smooth()) return std::nullopt;
    if (amplitudes.emplace_back(kernel.matrix_of(each.smooth))->depends_on() == dependence::points) return std::nullopt;
  }
  const auto is_tame = [&](const interval& differences) {
    return std::ranges::all_of(amplitudes, [&](const kernel_pointer& amplitude) {
      const auto bounds = amplitude->enclose({1, {differences}}, region::around({0}, 1), {});
      return bounds && bounds->largest() <= 2 * peak;
    });
  };
  std::size_t k = 0;
  while (k < halvings && is_tame({gap(k + 1), gap(k)}) && is_tame({-gap(k), -gap(k + 1)})) ++k;
  // A wider band would hold most of the work.
  return k >= 4 ? std::optional(gap(k)) : std::nullopt;
}

/// The kernel in the band plus its terms outside, or `absent` if they are not of that kind.
inline node_id split_at_band(kernel_graph& kernel, const constexpr_list<term>& terms, const point_sets& points) {
  if (points.targets.dim() != 1 || points.sources.dim() != 1) return absent;
  const std::optional<double> band = band_for(kernel, terms, points);
  if (!band) return absent;
  graph& g = kernel.nodes();
  const node_id difference = g.apply<op::minus>(g.coordinate(side::target, 0), g.coordinate(side::source, 0));
  const node_id inside = g.apply<op::below<false>>(g.apply<op::abs>(difference), g.number(*band));
  node_id sum = g.apply<op::where>(inside, kernel.root(), g.number(0));
  for (const term& each : terms)
    sum = g.apply<op::plus>(sum, g.join<op::times>(each.wave, g.apply<op::where>(inside, g.number(0), each.smooth)));
  return sum;
}

}  // namespace swallowtail::detail
