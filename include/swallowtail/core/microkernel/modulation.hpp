#pragma once

#include <cstddef>

#include <swallowtail/core/microkernel/tensor_layout.hpp>
#include <swallowtail/geometry/views.hpp>

/// The arguments of the microkernels that multiply a box's tensors by waves.
namespace swallowtail::detail {

/// The phase is sampled at this many points on each axis of a box. With more, interpolating a typical phase would cost
/// as much as evaluating it.
inline constexpr std::size_t least_phase_samples = 4;
inline constexpr std::size_t most_phase_samples = 12;

template <class Real>
struct phase_grid;

/// Interpolates a phase, in turns, from its samples to one plane of nodes, and drops the whole turns.
template <class Real>
using phase_interpolator = void (*)(const phase_grid<Real>& grid, const tensor_layout& layout, std::size_t plane,
                                    const Real* samples, Real* out);

/// The points of a box at which a phase is evaluated: the nodes, or in two and three dimensions a coarser grid with its
/// last axis fastest.
template <class Real>
struct phase_grid {
  std::size_t samples;   ///< This counts one axis. Zero stands for the nodes themselves.
  std::size_t count;     ///< This counts all the points.
  const Real* to_nodes;  ///< the weight of sample s at node r is at [s * row + r]
  /// For each node of the lower half, and the middle one, this holds the weights of the differences of mirrored
  /// samples, of their sums, and of the middle sample if there is one.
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
  const double* shifts;  ///< It may be null.
  bool conjugate;
};

/// tensors = the sum over j of wave j times operand j, for each complex component, or the transpose of that. The
/// operands (`others`) are tensors or numbers. With numbers, the result is added.
template <class Real>
struct modulation {
  bool to_tensors;
  Real* tensors;
  planes<Real> other;
  std::size_t tensor_step = 0;  ///< Operands lie this far apart. Zero means that they are numbers.
};

template <class Real>
using modulator = void (*)(const box_phases<Real>& phases, const modulation<Real>& product);

}  // namespace swallowtail::detail
