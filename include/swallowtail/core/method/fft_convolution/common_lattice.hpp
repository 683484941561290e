#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <optional>
#include <vector>

#include <swallowtail/geometry/lattice.hpp>
#include <swallowtail/geometry/region.hpp>

namespace swallowtail::detail {

/// The lattices of both sides, which have the same steps.
struct common_lattice {
  std::array<std::vector<grid_axis>, 2> sides;
  position slack{};  ///< by how much a difference of two points may be off that of their nodes
  /// For each axis, whether the points on one node all have the same coordinate, so that their differences are zero.
  std::array<bool, greatest_dim> exact_zeros{};
};

/// Measures how far the points lie off their nodes on one axis. Rounding alone may have put them there, but so may a
/// step that is huge because of one outlier.
inline void measure_slack(const point_sets& points, std::size_t d, common_lattice& lattice) {
  const grid_axis& x = lattice.sides[0][d];
  const grid_axis& y = lattice.sides[1][d];
  const double shift = std::round((y.first - x.first) / x.step);
  // The coordinate that each node of the targets has been seen with.
  std::vector<double> seen(x.count, std::numeric_limits<double>::quiet_NaN());
  lattice.exact_zeros[d] = true;
  for (const side which : {side::target, side::source}) {
    const point_set& own = points[which];
    const double first = lattice.sides[index_of(which)][d].first;
    double farthest = 0;
    for (std::size_t i = 0; i < (own.is_grid() ? own.grid()[d].count : own.size()); ++i) {
      const double value = own.is_grid() ? own.grid()[d].at(i) : own.at(d, i);
      const extended offset = extended::difference(value, first);
      const double steps = whole_near(offset.high() / x.step);
      farthest = std::max(farthest, std::abs((offset - extended::product(steps, x.step)).high()));
      const double node = which == side::target ? steps : steps + shift;
      if (node < 0 || node >= as_double(x.count)) continue;
      double& known = seen[static_cast<std::size_t>(node)];
      if (std::isnan(known)) known = value;
      if (known != value) lattice.exact_zeros[d] = false;
    }
    lattice.slack[d] += farthest;
  }
}

inline std::optional<common_lattice> lattice_of_both(const point_sets& points) {
  // Between two samples that are this share of a step apart, a kernel that the lattice resolves hides nothing.
  constexpr double most_slack = 0x1p-12;
  const std::size_t dim = points.targets.dim();
  common_lattice result;
  std::vector<double> rounding;
  for (std::size_t d = 0; d < dim; ++d) {
    rounding.push_back(
        0x1p-50 * std::max(points.targets.bounds(d).largest_magnitude(), points.sources.bounds(d).largest_magnitude()));
  }
  for (const side which : {side::target, side::source}) {
    const auto lattice = lattice_of(points[which], rounding);
    if (!lattice) return std::nullopt;
    result.sides[index_of(which)] = *lattice;
  }
  for (std::size_t d = 0; d < dim; ++d) {
    const grid_axis& x = result.sides[0][d];
    const grid_axis& y = result.sides[1][d];
    if (x.step == 0 || std::abs(x.step - y.step) * as_double(y.count) > rounding[d]) return std::nullopt;
    // Nodes that nearly coincide must do so exactly, or not at all, since the kernel may be singular there.
    const bool is_exact = std::ranges::all_of(std::array{x.first, y.first, x.step},
                                              [](double value) { return static_cast<float>(value) == value; });
    const double steps = (x.first - y.first) / x.step;
    if (x.first != y.first && std::abs(steps - std::round(steps)) < 2 * most_slack && !is_exact) return std::nullopt;
    measure_slack(points, d, result);
    if (result.slack[d] > most_slack * std::abs(x.step)) return std::nullopt;
  }
  return result;
}

}  // namespace swallowtail::detail
