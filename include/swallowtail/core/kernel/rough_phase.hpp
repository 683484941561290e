#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/geometry/sampling.hpp>
#include <swallowtail/language/formula/interval_arithmetic.hpp>

/// What the planner asks about a real phase, in turns, before it chooses a method for its wave.
namespace swallowtail::detail {

struct turns_made {
  double mixed = 0;  ///< by what is left of a phase without its parts that read one side alone
  double on_each_side = 0;
  double in_any_way = 0;  ///< the most that is mixed or on one side
};

inline turns_made turns_of(const kernel_matrix& phase, const point_sets& points) {
  random_stream random(11);
  const dense_block turns(phase, side::target,
                          points.targets.subset(telling_indices(points.targets, 16, random)).view(),
                          points.sources.subset(telling_indices(points.sources, 16, random)).view());
  if (!turns.is_finite()) return {};
  interval mixed;
  interval down;
  interval across;
  for (std::size_t j = 0; j < turns.columns(); ++j) {
    for (std::size_t i = 0; i < turns.rows(); ++i) {
      mixed.include(turns.real(i, j) - turns.real(i, 0) - turns.real(0, j) + turns.real(0, 0));
      down.include(turns.real(i, 0));
      across.include(turns.real(0, j));
    }
  }
  return {mixed.width(), std::min(down.width(), across.width()),
          std::max({mixed.width(), down.width(), across.width()})};
}

/// Whether the phase has a kink at x = y, even if the two sets of points lie apart.
inline bool breaks_on_diagonal(const kernel_matrix& phase, const point_sets& points) {
  if (points.targets.dim() != points.sources.dim()) return false;
  // A tiny box where the sets overlap, or between them. It is off the middle, which may be special.
  region box{points.targets.dim()};
  for (std::size_t d = 0; d < box.dim; ++d) {
    const interval both = intervals::meet(points.targets.bounds(d), points.sources.bounds(d));
    box.axes[d].include(std::lerp(both.lower, both.upper, 0.37));
    box.axes[d].include(std::lerp(both.lower, both.upper, 0.3701));
  }
  const std::optional<block_bounds> bounds = phase.enclose(box, box, {});
  return bounds && bounds->remainder > 0;
}

/// Whether the boxes round the two sets touch.
inline bool sets_meet(const point_sets& points) {
  return region::around(points.targets).distance_to(region::around(points.sources)) == 0;
}

/// A kernel that is cis2pi(phase) times an amplitude, which is a polynomial in some parts.
struct carrier_wave {
  kernel_pointer phase;
  std::vector<kernel_pointer> parts;
  bool is_rough_on_diagonal = false;  ///< as a distance is
};

}  // namespace swallowtail::detail
