#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>

#include <swallowtail/core/method/nufft/window.hpp>
#include <swallowtail/geometry/interval.hpp>
#include <swallowtail/numerics/extended.hpp>

namespace swallowtail::detail {

/// How points map to one axis of the fine grid, and the factor that this axis gives them.
struct placement {
  window shape{2, 0};
  double origin = 0;
  extended cells_per_unit = 0;
  std::size_t period = 0;  ///< in cells, or zero if the points need no wrapping
  extended turns_per_unit = 0;
  double turns_origin = 0;
  extended turns_per_offset = 0;   ///< from `origin`
  std::optional<window> undone{};  ///< the factor is divided by this window's transform
  double frequency_per_offset = 0;
  long long first_cell = 0;
  std::size_t last_start = 0;  ///< the last cell at which a window may start, from `first_cell`
  std::size_t cells = 0;

  [[nodiscard]] bool has_factor() const { return turns_per_unit != 0 || turns_per_offset != 0 || undone; }

  /// Sets the cells that points within some bounds reach. Those on the last axis are whole batches.
  template <class Real>
  void cover(const interval& bounds, bool is_last) {
    const auto start = [&](double coordinate, double side) {
      const double place = (extended::difference(coordinate, origin) * cells_per_unit).high();
      return (period > 0 ? side * as_double(period) / 2 : place) - shape.lead();
    };
    const double a = start(bounds.lower, -1);
    const double b = start(bounds.upper, 1);
    // The margins are for rounding.
    first_cell = static_cast<long long>(std::floor(std::min(a, b) - 1e-3));
    last_start = static_cast<std::size_t>(std::max(a, b) + 1e-3 - static_cast<double>(first_cell));
    const std::size_t batch_cells = cells_per_batch<Real>();
    cells = is_last ? (last_start / batch_cells + batches_for(shape.width(), batch_cells)) * batch_cells
                    : last_start + shape.width();
  }

  /// Adds this axis's part to the phases of the points' factors, in turns, and to their moduli.
  void add_factors(std::span<const double> coordinates, double* turns, double* sizes) const {
    const placing_kernels& kernels = microkernels().placing;
    if (turns_per_unit != 0)
      kernels.add_turns({turns_origin, turns_per_unit.high(), turns_per_unit.low()}, coordinates, turns);
    if (turns_per_offset != 0)
      kernels.add_turns({origin, turns_per_offset.high(), turns_per_offset.low()}, coordinates, turns);
    if (undone) kernels.divide_by_transform(undone->shape(), {origin, frequency_per_offset}, coordinates, sizes);
  }
};

}  // namespace swallowtail::detail
