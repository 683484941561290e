#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <span>

#include <swallowtail/core/microkernel/fine_grid.hpp>
#include <swallowtail/core/microkernel/tensor_layout.hpp>
#include <swallowtail/geometry/views.hpp>

/// The arguments of the microkernels, as plain data.
namespace swallowtail::detail {

/// Several functions on [-1/2, 1/2] as piecewise polynomials. For each piece and each power, the highest first, the
/// table has a row with one coefficient for each function, padded to whole batches.
template <class Real>
struct polynomial_table {
  const Real* coefficients = nullptr;
  std::size_t pieces = 0;
  std::size_t terms = 0;
};

/// A mode product along one axis of a complex tensor: out (+)= diag(phase) M in, or M diag(phase) in if `phase_first`.
/// A complex tensor is its real part followed by its imaginary part.
template <class Real>
struct mode_term {
  const Real* in;
  Real* out;
  const Real* matrix;  ///< M(r, s) at [s * row + r]
  const Real* phase_re;
  const Real* phase_im;
  bool phase_first;
  bool accumulate;
};

/// Interpolation from the nodes of a box to those of its lower and its upper half, on a complex tensor.
template <class Real>
struct halves_term {
  const Real* whole;
  std::array<Real*, 2> halves;
  /// Entry [s * row + r] belongs to node r of the lower half. The weights of the sums of mirrored nodes come first,
  /// then that of the middle node of an odd extent, and then those of the differences.
  const Real* matrix;
};

/// A complex number for each node of an axis, and its conjugate. There is room for the widest registers.
template <class Real>
struct phase_row {
  using row = std::array<Real, round_up(greatest_pinned_order, 64 / sizeof(Real))>;
  alignas(64) row re;
  alignas(64) row im;
  alignas(64) row minus_im;
};

/// One call interpolates or anterpolates at most this many points.
inline constexpr std::size_t chunk_points = 32;

/// One pass of a butterfly or of the NUFFT takes at most this many right-hand sides.
inline constexpr std::size_t most_columns = 8;

/// A few points in a box's own coordinates, each with `components` real values.
template <class Real>
struct point_chunk {
  const Real* coordinates;  ///< axis d of point j at [d * stride + j]
  std::size_t stride;
  std::size_t count;
  Real* values;  ///< component c of point j at [c * value_stride + j]
  std::size_t value_stride;
  std::size_t components;
  /// If given, function r of axis d at point j is at [(d * chunk_points + j) * row + r], and no table is evaluated.
  const Real* functions = nullptr;
};

/// A few points with complex values, which are multiplied by a phase. The geometry is padded to whole batches.
template <class Real>
struct phased_chunk {
  point_view local;
  const double* turns;
  bool conjugate;
  planes<Real> values;
};

/// The map (x - origin) (high + low), which is evaluated in double-double arithmetic.
struct exact_map {
  double origin = 0;
  double high = 0;
  double low = 0;
};

/// Maps a coordinate to the start of its window on one axis of the NUFFT's fine grid. All sizes but the period are
/// powers of two.
struct axis_placing {
  exact_map to_cells;
  double period;     ///< It is measured in cells, and is zero if the axis does not wrap.
  double shift;      ///< This is subtracted after the reduction by the period.
  double last_cell;  ///< No window starts beyond this cell.
  double span;       ///< Windows start at multiples of this.
  double stride;     ///< Neighbouring cells on the axis lie this far apart in the grid.
  double tile;       ///< Each tile before the window adds `tile_key` to its sorting key.
  double tile_key;
  double block;  ///< Each block before it in its tile adds `block_key`.
  double block_key;
};

/// The sorting keys and grid offsets of some points, to which each axis adds. They are whole numbers, in whole batches.
struct placed_points {
  double* keys;
  double* offsets;
};

/// The parameters of a Kaiser-Bessel window.
struct window_shape {
  double beta;
  double width;
};

inline constexpr std::size_t stencil_points = 16;

/// A window on each axis of a fine grid. Problems in fewer dimensions have their tables last.
template <class Real>
struct stencil_view {
  std::size_t dim;
  std::size_t width;
  grid_layout layout;
  std::array<polynomial_table<Real>, greatest_nufft_dim> tables;
};

/// The length of a row of the tables, for a window that takes some batches of complex numbers on the last axis.
constexpr std::size_t window_row_length(std::size_t batches, std::size_t lanes) {
  return round_up(batches * lanes / 2, lanes);
}

/// A few points that are spread to several grids, or interpolated from them.
template <class Real>
struct stencil_chunk {
  std::size_t count;
  const std::size_t* offsets;                               ///< These locate each point's first cell.
  std::array<const Real*, greatest_nufft_dim> coordinates;  ///< The tables are evaluated at these.
  std::complex<Real>* values;                               ///< grid c's value for point j at [c * stencil_points + j]
  std::complex<Real>* grids;
  std::size_t columns;
};

/// A box, as the map from coordinates to [-1, 1]: ((x - centre) - centre_low) * rate on each axis.
struct unit_map {
  std::size_t dim;
  std::array<double, greatest_dim> centre;
  std::array<double, greatest_dim> centre_low;
  std::array<double, greatest_dim> rate;
};

/// Chebyshev polynomials at a few points, in rows of `stride` numbers whose spare lanes hold zeros.
struct chebyshev_rows {
  static constexpr std::size_t stride = 32;

  std::size_t order;
  double* first;  ///< T_a of axis 0
  double* rest;   ///< the products over the other axes, the earlier ones fastest
};

/// A row of a tensor along its first axis, of which only the first terms are in use.
struct series_row {
  std::uint32_t index;
  std::uint32_t terms;
};

/// A vector that a matrix multiplies, and the whole batches to which the product is added.
struct vector_pair {
  const double* in;
  double* out;
};

/// The vectors of a block's product. If there are `row_weights`, padded with zeros, the transposed block times those is
/// added to `sums`.
struct block_vectors {
  const double* in;
  double* row_sums;
  const double* row_weights = nullptr;
  double* sums = nullptr;
};

inline constexpr std::size_t greatest_spline_order = 32;

struct weighted_offset {
  std::size_t offset;
  double weight;
};

/// The cells of a grid of complex numbers that one spline covers.
struct spline_support {
  std::span<const weighted_offset> rows;
  std::size_t pitch;
  const double* along_row;  ///< This holds each weight twice, and then zeros.
  std::size_t order;
};

/// A column that is being eliminated, with its largest magnitude.
struct residual_column {
  double* values;
  double size;
};

/// The operands and the result of one node of a formula, as arrays of whole batches.
struct node_arrays {
  struct operand {
    const double* re;
    const double* im;
    std::size_t mask;  ///< It masks indices: all ones for an array, and zero for a constant in one batch.
  };

  std::array<operand, 3> in;
  double* re;
  double* im;
  std::size_t count;
};

/// A plane of the rows' features and one of the columns'.
struct plane_pair {
  std::size_t of_rows;
  std::size_t of_columns;
};

}  // namespace swallowtail::detail
