#pragma once

#include <cmath>
#include <cstddef>

#include <swallowtail/core/cost/constants.hpp>
#include <swallowtail/core/microkernel/dispatch.hpp>

/// The cost model: the cycles of every method's steps, as counts of the basic steps in constants.hpp. A factor whose
/// comment names no measurement is a count of operations or an estimate.
namespace swallowtail::detail::cost {

/// Below this, a direct sum ends before a fast method is planned, which takes as long as some hundred empty calls.
inline constexpr double trivial = 300 * cycles_for::application;

/// Below this, threads take about as long to wake as they save.
inline constexpr double worth_threads = 100 * cycles_for::application;

/// A block of less than a millisecond runs better beside other blocks than split among threads.
inline constexpr double small_block = 2e6;

/// These are direct sums of about a minute and half an hour. A longer one does not replace a fast plan that has missed
/// its tolerance, or its memory limit, respectively.
inline constexpr double bearable = 1e11;
inline constexpr double unbearable = 5e12;

// Kernels, and the direct sum.

/// One entry of a kernel with some parts, which takes 4 more instructions for each: a store, a load, a broadcast and
/// the product with a coefficient.
inline double entry(double instructions, std::size_t parts) {
  return cycles_for::instruction * (instructions + 4 * as_double(parts)) / as_double(register_lanes());
}

/// An entry costs this share where symmetry lets one evaluation serve two. It was measured for 1 / r on 100,000 points
/// of a sphere.
inline constexpr double symmetric_share = 0.55;

inline double direct_sum(double rows, double columns, double entry_cycles) {
  return cycles_for::application + (rows + as_double(register_lanes()) / 2) * columns * entry_cycles +
         (rows + columns) * cycles_for::stream[1];
}

// The butterflies, whose tensors are complex.

template <Precision Real>
double tensor_batches(const tensor_layout& layout) {
  return 2 * as_double(layout.size) / as_double(register_lanes<Real>());
}

/// A step has up to four tensors at hand. The L1 and L2 caches are taken to hold 32 kB and 1 MB.
template <Precision Real>
double tensor_slowdown(const tensor_layout& layout) {
  const double bytes = as_double(2 * layout.size * sizeof(Real));
  return cycles_for::tensor_slowdown[bytes < 2e4 ? 0 : bytes < 2e5 ? 1 : 2];
}

/// A point to or from a tensor. Its weights on each axis take `terms` terms, and 8 more to find the piece; its phase
/// takes about 16 instructions.
template <Precision Real>
double point_step(const tensor_layout& layout, std::size_t terms) {
  const double weights = as_double(layout.dim * (terms * layout.row / register_lanes<Real>() + 8));
  return cycles_for::point_tensor * tensor_batches<Real>(layout) + cycles_for::table_term * weights +
         16 * cycles_for::instruction;
}

/// A tensor next to the points is cleared, and then read and written once for each axis.
template <Precision Real>
double end_step(const tensor_layout& layout) {
  return 2 * as_double(layout.dim + 1) * tensor_batches<Real>(layout) * tensor_slowdown<Real>(layout) +
         2 * cycles_for::step;
}

/// One tensor's share in one of the next stage. The phase and the sum count as 5 more entries of the matrix.
template <Precision Real>
double transfer_step(const tensor_layout& layout) {
  return cycles_for::mode_product * tensor_batches<Real>(layout) * as_double(layout.extent + 5) *
             tensor_slowdown<Real>(layout) +
         cycles_for::step;
}

/// A tensor is added to another.
template <Precision Real>
double tensor_sum(const tensor_layout& layout) {
  return 2 * cycles_for::instruction * tensor_batches<Real>(layout) + cycles_for::step / 2;
}

/// The phase of one place of the other side at all nodes of a box. It is evaluated there and rounded, or evaluated at
/// some samples on each axis and interpolated: along the last axis for each row of samples, and then between the rows.
template <Precision Real>
double box_phase(const tensor_layout& layout, std::size_t samples, double phase_cycles) {
  const double evaluated = phase_cycles + 4 * cycles_for::instruction / as_double(register_lanes());
  if (samples == 0) return as_double(layout.size) * evaluated;
  const double products = as_double(samples) * (1 + as_double(samples) / as_double(layout.extent));
  return std::pow(samples, layout.dim) * evaluated +
         cycles_for::mode_product * products * tensor_batches<Real>(layout) / 2;
}

/// The waves of those phases, by short polynomials, and their product with a tensor: 20 instructions.
template <Precision Real>
double box_wave(const tensor_layout& layout) {
  return 20 * cycles_for::instruction * tensor_batches<Real>(layout) / 2 + cycles_for::step / 4;
}

/// No point passes a butterfly for less: it is permuted, cleared or copied, and meets one tensor of some entries.
template <Precision Real>
double least_butterfly_point(std::size_t dim, double entries) {
  return 3 * cycles_for::permuted_value + 25 * cycles_for::table_term * as_double(dim) +
         2 * entries / as_double(register_lanes<Real>());
}

// The NUFFT and other FFTs.

/// Reading and writing one complex number of an array of so many bytes.
inline double stream(double bytes) { return cycles_for::stream[bytes < 1e6 ? 0 : bytes < 2e7 ? 1 : 2]; }

template <Precision Real>
double fft(double length) {
  return cycles_for::fft_butterfly * sizeof(Real) / sizeof(double) * length * std::log2(length);
}

/// A point to or from a grid. Each batch of its window on the last axis takes about 4 terms for each axis.
template <Precision Real>
double stencil_point(std::size_t dim, std::size_t width, bool spreads) {
  const double cells = as_double(cells_per_batch<Real>());
  // In three dimensions a point takes only the batches that it touches.
  const double batches =
      dim == 3 ? (as_double(width) + cells - 1) / cells : as_double(batches_for(width, cells_per_batch<Real>()));
  const double rows = std::pow(as_double(width), as_double(dim) - 1);
  return cycles_for::permuted_value + as_double(dim) * (cycles_for::stencil_axis + 4 * batches) +
         batches * rows * (spreads ? cycles_for::spread : cycles_for::gather);
}

/// A point to or from a grid of splines. Its rows are listed one by one, which takes a step on each axis.
inline double spline_point(std::size_t dim, double cells) {
  return as_double(dim) * (cycles_for::step + cycles_for::permuted_value) + cycles_for::gather * cells;
}

// Blocks.

/// One term of a block of a Hadamard product: a transform that costs `point_cycles` for each point, between two
/// weighings. Its grid, or its tensors, cost about twenty calls however few the points are.
inline double hadamard_term(double points, double point_cycles) {
  return 20 * cycles_for::application + points * (point_cycles + cycles_for::permuted_value);
}

/// A matrix of rank one.
inline double scalings(double points) { return points * 2 * cycles_for::stream[2]; }

// The FMM.

/// One M2L: a vector times some real matrices, batched with many other vectors that lie anywhere in memory.
inline double m2l(double rows, double columns, std::size_t products) {
  const double lanes = as_double(register_lanes());
  return as_double(products) *
         (cycles_for::translation * std::ceil(rows / lanes) * columns + 2 * cycles_for::permuted_value);
}

/// P2M or L2P for one point.
inline double chebyshev_point(double nodes) {
  return 2 * cycles_for::point_tensor * nodes / as_double(register_lanes()) + cycles_for::permuted_value;
}

/// Planning one level of M2L. Its skeleton takes about ten columns for each proxy point. Its check takes 5 blocks of 16
/// columns, or mostly one block if there is no skeleton.
inline double m2l_plan(double nodes, double rank, double entry_cycles) {
  if (rank >= nodes) return 100 * cycles_for::application + nodes * nodes * entry_cycles + 16 * m2l(nodes, nodes, 1);
  return 200 * cycles_for::application + 10 * rank * nodes * entry_cycles + (20 * rank + 250) * m2l(nodes, rank, 1);
}

// Plans. The checks of a plan apply it, and are counted apart.

/// The points are sorted and placed, after a design that looks up some dozens of windows.
inline double sorting_plan(double points) { return 300 * cycles_for::application + points * cycles_for::sorted_point; }

/// A butterfly sorts its points twice, level by level, and tabulates its basis in extended precision.
inline double tree_plan(double points) {
  return 6000 * cycles_for::application + 6 * points * cycles_for::sorted_point;
}

/// Examining one block takes a sample of 32 entries, and on each side some lines of 2 x 48 entries, each of which is
/// multiplied by 8 Chebyshev polynomials. The lists and the enclosure take as long as a dozen empty calls.
inline double examined_block(double entry_cycles, std::size_t lines) {
  return 12 * cycles_for::application + 32 * entry_cycles + as_double(lines) * 192 * (entry_cycles + 16);
}

/// An entry that is read from memory, in some real parts.
inline double stored_entry(std::size_t parts) { return as_double(parts) * cycles_for::stream[2] / 4; }

/// An H2-matrix stores the entries of a kernel that takes more cycles than this, since reading them is then ten times
/// faster. It stores a gigabyte at most.
inline constexpr double slow_kernel_cycles = 20;
inline constexpr double most_stored_bytes = 1e9;

/// Gaussian elimination on some columns of some rows, each of which is reduced by `rank` pivots and scanned.
inline double elimination(double rows, double columns, double rank) {
  return columns * (rank + 4) * (rows / as_double(register_lanes()) + 8) * 2 * cycles_for::instruction;
}

}  // namespace swallowtail::detail::cost
