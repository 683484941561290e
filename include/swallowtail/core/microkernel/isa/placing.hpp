#pragma once

#include <cstddef>
#include <numbers>
#include <span>

#include <swallowtail/core/microkernel/arguments.hpp>
#include <swallowtail/simd/double_double.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

SWALLOWTAIL_INLINE math::double_double mapped(const exact_map& map, std::span<const double> coordinates,
                                              std::size_t i) {
  const batch<double> x = load_some(coordinates.data() + i, coordinates.size() - i);
  const math::double_double gap = math::double_double::sum(x, batch<double>(-map.origin));
  const math::double_double leading = math::double_double::product(gap.high(), batch<double>(map.high));
  return {leading.high(), leading.low() + (gap.high() * map.low + gap.low() * map.high)};
}

inline void place_on_axis(const axis_placing& given, std::span<const double> coordinates, placed_points sums,
                          double* fractions) {
  using vector = batch<double>;
  const axis_placing axis = given;
  const double per_period = axis.period > 0 ? 1 / axis.period : 0;
  const double per_span = 1 / axis.span;
  const double per_tile = 1 / axis.tile;
  const double per_block = 1 / axis.block;
  for (std::size_t i = 0; i < coordinates.size(); i += lanes<double>) {
    const math::double_double cells = mapped(axis.to_cells, coordinates, i);
    const vector reduced = cells.high() - xsimd::nearbyint(cells.high() * per_period) * axis.period;
    // The bounds act only on phases that are too large for a double to resolve.
    const vector position = xsimd::clip(reduced - axis.shift + cells.low(), vector(0.0), vector(axis.last_cell));
    const vector first = xsimd::floor(position * per_span) * axis.span;
    const vector fraction = ((reduced - (first + axis.shift)) + cells.low()) * per_span - 0.5;
    store(fractions + i, xsimd::clip(fraction, vector(-0.75), vector(0.75)));
    const vector tile = xsimd::floor(first * per_tile);
    const vector block = xsimd::floor((first - tile * axis.tile) * per_block);
    store(sums.keys + i, load(sums.keys + i) + tile * axis.tile_key + block * axis.block_key);
    store(sums.offsets + i, multiply_add(first, vector(axis.stride), load(sums.offsets + i)));
  }
}

inline void add_exact_turns(const exact_map& map, std::span<const double> coordinates, double* turns) {
  for (std::size_t i = 0; i < coordinates.size(); i += lanes<double>) {
    const math::double_double phase = mapped(map, coordinates, i);
    store(turns + i, load(turns + i) + (math::centred_fraction(phase.high()) + math::centred_fraction(phase.low())));
  }
}

/// The transform is sinh(root) / root over sinh(beta) / beta, with root^2 = beta^2 - (pi width nu)^2.
inline void divide_by_transform(window_shape window, const exact_map& map, std::span<const double> coordinates,
                                double* sizes) {
  using vector = batch<double>;
  const vector beta(window.beta);
  const vector at_zero = (1.0 - math::exp(-2.0 * beta)) / beta;
  for (std::size_t i = 0; i < coordinates.size(); i += lanes<double>) {
    const vector angle = mapped(map, coordinates, i).high() * (std::numbers::pi * window.width);
    const vector root = math::sqrt(xsimd::max(beta * beta - angle * angle, vector(1e-6)));
    // The exponent is beta - root, written without cancellation.
    const vector growth = math::exp(angle * angle / (root + beta));
    store(sizes + i, load(sizes + i) * growth * root * at_zero / (1.0 - math::exp(-2.0 * root)));
  }
}

}  // namespace
