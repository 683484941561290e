#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <span>

#include <swallowtail/core/microkernel/arguments.hpp>
#include <swallowtail/core/microkernel/function_table.hpp>
#include <swallowtail/core/microkernel/ifgf_arguments.hpp>
#include <swallowtail/core/microkernel/modulation.hpp>
#include <swallowtail/core/microkernel/radial_arguments.hpp>
#include <swallowtail/support/config.hpp>

/// The microkernels are the innermost loops of all methods, and the only code that knows the registers. The folder
/// `isa/` is compiled once for each instruction set, and the methods call the chosen copy through these tables.
namespace swallowtail::detail {

/// The microkernels for tensors of one extent. W(point, (r, s, ...)) = w_r(t_0) w_s(t_1) ... is the interpolation
/// matrix.
template <class Real>
struct tensor_kernels {
  /// All terms are applied to one piece of the tensors at a time, while it is in the L1 cache.
  void (*mode_product)(std::span<const mode_term<Real>> terms, const tensor_layout& layout, std::size_t axis);
  void (*to_halves)(const halves_term<Real>& term, const tensor_layout& layout, std::size_t axis);
  /// tensors += transpose(W) values, for each component
  void (*spread)(const polynomial_table<Real>& w, const tensor_layout& layout, const point_chunk<Real>& points,
                 Real* tensors);
  /// values = W tensors
  void (*gather)(const polynomial_table<Real>& w, const tensor_layout& layout, const point_chunk<Real>& points,
                 const Real* tensors);
  /// Turns the real functions (cos, sin) of each pair of slots into the exponentials cos +- i sin, on every axis of a
  /// complex tensor, or applies the adjoint of that. This halves the arithmetic of anterpolation.
  void (*unfold_mirror_pairs)(const tensor_layout& layout, Real* tensor, bool adjoint);
};

/// The matrix W between a few points of a box and its tensors.
template <class Real>
class tensor_basis {
 public:
  explicit tensor_basis(const tensor_layout& layout) : layout_(layout) {}
  tensor_basis(const tensor_basis&) = delete;
  tensor_basis& operator=(const tensor_basis&) = delete;
  virtual ~tensor_basis() = default;

  /// tensors += transpose(W) values
  virtual void spread(const point_chunk<Real>& points, Real* tensors) const = 0;
  /// values = W tensors
  virtual void gather(const point_chunk<Real>& points, const Real* tensors) const = 0;

  [[nodiscard]] SWALLOWTAIL_INLINE const tensor_layout& layout() const { return layout_; }

 private:
  tensor_layout layout_;
};

template <class Real>
using stencil_kernel = void (*)(const stencil_view<Real>& shape, const stencil_chunk<Real>& chunk, bool spread);

/// The microkernels that come in both precisions.
template <class Real>
struct precision_kernels {
  std::size_t lanes;
  const tensor_kernels<Real>& (*tensors)(std::size_t extent);
  stencil_kernel<Real> (*stencil)(std::size_t width);
  /// tensors += transpose(W) (phases * values)
  void (*spread_phased)(const tensor_basis<Real>& basis, const phased_chunk<Real>& points, Real* tensors);
  /// values += phases * (W tensors)
  void (*gather_phased)(const tensor_basis<Real>& basis, const phased_chunk<Real>& points, const Real* tensors);
  /// out = factor * in, on whole batches
  void (*rotate)(const phase_row<Real>& in, std::complex<Real> factor, std::size_t count, phase_row<Real>& out);
  /// to += factor * from
  void (*add_multiple)(Real* to, const Real* from, std::size_t count, Real factor);
  /// Whether no value is NaN or infinite.
  bool (*all_finite)(const Real* values, std::size_t count);
  phase_interpolator<Real> (*phase_interpolation)(std::size_t samples);
  cone_kernels<Real> cones;
  radial_kernels<Real> radial;
};

/// Products with a real tile. With `rotate`, the components pair up and the factor is imaginary.
struct tile_kernels {
  /// sums += factor * entries * in
  void (*add_product)(const double* entries, std::size_t stride, std::size_t rows, std::size_t columns,
                      planes<const double> in, planes<double> sums, double factor, bool rotate);
  /// sums += factor * transpose(entries) * in, where `in` is padded with zeros.
  void (*add_transposed)(const double* entries, std::size_t stride, std::size_t columns, planes<const double> in,
                         planes<double> sums, double factor, bool rotate);
  /// Forms both products for one component in one pass over the entries, each with its own factor.
  void (*add_with_mirror)(const double* entries, std::size_t stride, std::size_t columns, block_vectors vectors,
                          std::array<double, 2> factors);
  /// words = the whole numbers nearest to factor * values, on whole batches
  void (*pack)(const double* values, std::size_t count, double factor, std::int32_t* words);
  /// values = factor * words. It prefetches `read_ahead` words.
  void (*unpack)(const std::int32_t* words, std::size_t count, double factor, double* values);
  static constexpr std::size_t read_ahead = 2048;
};

/// The microkernels of pivoted elimination, which chooses skeletons. Columns are `stride` long, in whole batches.
struct skeleton_kernels {
  double (*largest_magnitude)(const double* values, std::size_t stride);
  void (*scale)(const double* from, double factor, std::size_t stride, double* to);
  /// column -= column[pivot] * direction, for each of some consecutive columns
  void (*eliminate)(double* columns, std::size_t count, const double* direction, std::size_t pivot, std::size_t stride);
  /// Eliminates likewise, measures each residual column, and returns the largest.
  residual_column (*eliminate_residuals)(std::span<residual_column> columns, const double* direction, std::size_t pivot,
                                         std::size_t stride);
  /// The same for complex columns, whose imaginary parts follow the `stride` real ones.
  residual_column (*eliminate_complex)(std::span<residual_column> columns, const double* direction, std::size_t pivot,
                                       std::size_t stride);
  /// most[i] = max(most[i], |values(c, i)|) over the components c
  void (*raise_to_magnitudes)(planes<const double> values, double* most);
  /// gaps[i] = min(gaps[i], the l1 distance of point i from a place). Returns the widest.
  double (*narrow_gaps)(point_view points, std::size_t dim, const double* place, double* gaps);
  /// Writes the points' squared distances from a box in units of `unit`, and returns the count-th least of them.
  double (*rank_by_distance)(point_view points, std::size_t dim, point_view corners, double unit, std::size_t count,
                             double* squares);
};

/// (re, im) = cis2pi(turns - row_turns - shift), on whole batches. The result may overwrite the turns.
using wave_maker = void (*)(const double* turns, const double* row_turns, double shift, std::size_t count, double* re,
                            double* im);

struct wave_fit {
  wave_maker make;
  radial_wave_adder add_radial;
  modulator<double> modulate;
  double error;
};

/// The microkernels for the phases of the butterflies. They work on whole batches.
struct wave_kernels {
  std::array<wave_fit, 3> fits;           ///< They ascend in degree. The last is exact but for rounding.
  radial_wave_adder add_radial_in_float;  ///< It uses the shortest polynomials.
  modulator<float> modulate_in_float;     ///< It uses the shortest polynomials.
  /// out = base + offset + the sum over the axes of slope * local
  void (*linear_turns)(const double* base, double offset, point_view local, std::span<const double> slope, double* out);
  /// The largest |sum over k of weights(c, k) cis2pi(turns(j, k) - turns(0, k))|, over all c and j.
  double (*largest_weighted_sum)(planes<const double> turns, planes<const double> weights);
};

/// The microkernels that plan a NUFFT. They write whole batches.
struct placing_kernels {
  /// Adds one axis to the keys and the offsets, and writes each point's place in its span, from -1/2 to 1/2.
  void (*place)(const axis_placing& axis, std::span<const double> coordinates, placed_points sums, double* fractions);
  /// turns += map(coordinate), less a whole number
  void (*add_turns)(const exact_map& map, std::span<const double> coordinates, double* turns);
  /// sizes /= the window's Fourier transform at map(coordinate)
  void (*divide_by_transform)(window_shape window, const exact_map& map, std::span<const double> coordinates,
                              double* sizes);
};

/// The microkernels of the FMM.
struct multipole_kernels {
  /// Evaluates the Chebyshev polynomials at up to one row of points. `rest` is multiplied by the weights, if given.
  void (*chebyshev)(const unit_map& box, point_view points, const double* weights, chebyshev_rows out);
  /// L2P: adds the Chebyshev series at the points to `sums`. It reads the given rows of coefficients, the longest
  /// first.
  void (*sum_series)(const chebyshev_rows& rows, std::span<const series_row> used, const double* coefficients,
                     std::size_t count, double* sums);
  /// out(r, i) = sum over s of matrix[s * whole_batches(order) + r] in(i, s), the first index fastest. So the last axis
  /// of a tensor becomes its first. It writes up to a batch past the end.
  void (*turn_axis)(const double* matrix, std::size_t order, const double* in, std::size_t rest, double* out);
  /// (first, second) = (first + second, first - second), in whole batches
  void (*sum_and_difference)(double* first, double* second, std::size_t count);
  /// out += factor * matrix * in, for each pair. The matrix is a tile with so many rows and columns.
  void (*add_products)(const double* matrix, std::size_t stride, std::size_t rows, std::size_t columns,
                       std::span<const vector_pair> pairs, double factor);
  /// sums += a * b, entry by entry
  void (*add_entrywise)(double* sums, const double* a, const double* b, std::size_t count);
};

struct spline_kernels {
  /// Evaluates the `greatest_spline_order` functions of a table at one point.
  void (*weights)(const polynomial_table<double>& table, double t, double* out);
  void (*spread)(const spline_support& support, std::complex<double> value, double* cells);
  std::complex<double> (*gather)(const spline_support& support, const double* cells);
};

using node_kernel = void (*)(const node_arrays& arrays);
using pair_sum_kernel = void (*)(std::span<const plane_pair> terms, point_view rows, point_view columns, double* out,
                                 std::size_t stride);

/// The microkernels that interpret a formula, one node at a time.
struct formula_kernels {
  /// Returns the loop of an operation. Bit k says that operand k is complex.
  node_kernel (*node)(std::uint8_t operation, unsigned complex_operands);
  /// out(i, j) = the sum over at most `most_terms` terms of (row - column)^2, or of row * column
  pair_sum_kernel squared_gaps;
  pair_sum_kernel products;
  static constexpr std::size_t most_terms = 4;
  /// out(i, j) = values[i], or values[j]
  void (*repeat_row)(const double* values, std::size_t rows, std::size_t columns, double* out, std::size_t stride);
  void (*repeat_column)(const double* values, std::size_t columns, double* out, std::size_t stride);
  /// out = a polynomial of `in`, whose highest coefficient comes first. The count is whole batches.
  void (*polynomial)(std::span<const double> coefficients, const double* in, double* out, std::size_t count);
  /// Zeroes the entries whose row and column agree in their first `dim` coordinates.
  void (*mask_diagonal)(point_view rows, point_view columns, std::size_t dim, double* out, std::size_t stride);
};

struct series_rule;
struct series_block;

struct microkernel_table {
  const char* instruction_set;
  precision_kernels<double> in_double;
  precision_kernels<float> in_float;
  tile_kernels tiles;
  skeleton_kernels skeletons;
  wave_kernels waves;
  spline_kernels splines;
  formula_kernels formulas;
  placing_kernels placing;
  multipole_kernels multipoles;
  std::size_t (*evaluate_function_table)(const function_table& table, const double* arguments, std::size_t count,
                                         double* values);
  void (*sum_series)(const series_rule& rule, const series_block& block);
};

}  // namespace swallowtail::detail
