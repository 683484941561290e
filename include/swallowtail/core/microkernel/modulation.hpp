#pragma once

#include <cstddef>

#include <swallowtail/core/microkernel/tensor_layout.hpp>
#include <swallowtail/geometry/views.hpp>

/// What the kernels are handed that multiply a box's tensors by waves.
namespace swallowtail::detail {

/// On each axis of a box. More would cost as much to interpolate as the usual phase does to evaluate.
inline constexpr std::size_t least_phase_samples = 4;
inline constexpr std::size_t most_phase_samples = 12;

template <class Real>
struct phase_grid;

/// From the turns on such a grid to their fractions on one plane of nodes.
template <class Real>
using phase_interpolator = void (*)(const phase_grid<Real>& grid, const tensor_layout& layout, std::size_t plane,
                                    const Real* samples, Real* out);

/// Where a phase is evaluated on a box: at the nodes, or in two and three dimensions on a coarser grid with its last
/// axis fastest.
template <class Real>
struct phase_grid {
  std::size_t samples;   ///< on each axis, or zero for the nodes
  std::size_t count;     ///< of the places
  const Real* to_nodes;  ///< the weight of sample s at node r is at [s * row + r]
  /// For each node of the lower half, the weights of the differences of mirror samples, of their sums, and of any
  /// middle sample.
  const Real* to_mirror_nodes;
  phase_interpolator<Real> interpolate;
};

/// Some waves on a box: wave j is cis2pi(turns(j) - left_out - shifts[j]), or its conjugate. Turns are whole batches.
template <class Real>
struct box_phases {
  const tensor_layout& layout;
  phase_grid<Real> grid;
  planes<const double> turns;
  const double* left_out;
  const double* shifts;  ///< or none
  bool conjugate;
};

/// tensors = the sum over j of wave j * other j, for each complex component; or the transpose of that. The others are
/// tensors too, or numbers. With numbers, the result is added.
template <class Real>
struct modulation {
  bool to_tensors;
  Real* tensors;
  planes<Real> other;
  std::size_t tensor_step = 0;  ///< from one other to the next, or zero for numbers
};

template <class Real>
using modulator = void (*)(const box_phases<Real>& phases, const modulation<Real>& product);

}  // namespace swallowtail::detail
