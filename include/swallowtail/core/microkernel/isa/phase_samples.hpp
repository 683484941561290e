#pragma once

#include <array>
#include <cstddef>

#include <swallowtail/core/microkernel/isa/register_tile.hpp>
#include <swallowtail/core/microkernel/modulation.hpp>
#include <swallowtail/simd/elementary.hpp>
#include <swallowtail/support/dispatch.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// Interpolates along the first of three axes to the plane, then along the last to whole rows, and then between those,
/// which stay in registers.
template <class Real, std::size_t Samples>
void interpolate_turns(const phase_grid<Real>& grid, const tensor_layout& layout, std::size_t plane,
                       const Real* samples, Real* out) {
  using vector = batch<Real>;
  constexpr std::size_t pairs = Samples / 2;
  const std::size_t row = layout.row;
  const std::size_t half = layout.rows / 2;
  const Real* const to_nodes = grid.to_nodes;
  constexpr std::size_t batches = divide_up(Samples * Samples, lanes<Real>);
  alignas(vector) std::array<Real, batches * lanes<Real>> in_plane;
  if (layout.dim == 3) {
    for (std::size_t i = 0; i < batches * lanes<Real>; i += lanes<Real>) {
      vector sum = to_nodes[plane] * load(samples + i);
      SWALLOWTAIL_UNROLL
      for (std::size_t s = 1; s < Samples; ++s)
        sum = multiply_add(vector(to_nodes[s * row + plane]), load(samples + s * Samples * Samples + i), sum);
      store(&in_plane[i], sum);
    }
    samples = in_plane.data();
  }
  for (std::size_t left = 0; left < row; left += lanes<Real>) {
    const auto lines = outer_sum<Real, Samples, 1>(
        Samples, [&](std::size_t s, std::size_t r) { return samples[r * Samples + s]; },
        [&](std::size_t s, std::size_t /*v*/) { return load(to_nodes + s * row + left); });
    std::array<vector, Samples> folded;
    SWALLOWTAIL_UNROLL
    for (std::size_t s = 0; s < pairs; ++s) {
      folded[s] = lines[s][0] - lines[Samples - 1 - s][0];
      folded[pairs + s] = lines[s][0] + lines[Samples - 1 - s][0];
    }
    if constexpr (Samples % 2 == 1) folded.back() = lines[pairs][0];
    // Mirror nodes lie half an extent apart. They share the even part, and the odd part but for its sign.
    const Real* weights = grid.to_mirror_nodes;
#pragma GCC unroll 1
    for (std::size_t r = 0; r < half; ++r, weights += Samples) {
      vector odd = weights[0] * folded[0];
      vector even = weights[pairs] * folded[pairs];
      SWALLOWTAIL_UNROLL
      for (std::size_t s = 1; s < Samples - pairs; ++s) {
        if (s < pairs) odd = multiply_add(vector(weights[s]), folded[s], odd);
        even = multiply_add(vector(weights[pairs + s]), folded[pairs + s], even);
      }
      store(out + r * row + left, math::centred_fraction(even + odd));
      store(out + (half + r) * row + left, math::centred_fraction(even - odd));
    }
    if (layout.rows % 2 == 0) continue;
    vector middle = weights[pairs] * folded[pairs];
    for (std::size_t s = pairs + 1; s < Samples; ++s) middle = multiply_add(vector(weights[s]), folded[s], middle);
    store(out + 2 * half * row + left, math::centred_fraction(middle));
  }
}

template <class Real>
phase_interpolator<Real> phase_interpolator_for(std::size_t samples) {
  return specialised<least_phase_samples, most_phase_samples>(
      samples, [](auto count) { return &interpolate_turns<Real, decltype(count)::value>; });
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
