#pragma once

#include <complex>
#include <cstddef>
#include <span>

#include <swallowtail/geometry/views.hpp>

/// What the hot kernels of the cone butterfly take. `engine/butterfly/cone_grid.hpp` describes the cones.
namespace swallowtail::detail {

inline constexpr std::size_t least_cone_order = 4;
inline constexpr std::size_t greatest_cone_order = 12;
inline constexpr std::size_t cone_chunk_points = 64;

struct cone_shape {
  std::size_t dim;
  std::size_t divisions;  ///< of each edge of the cube
  double inner;           ///< the cube's half width. Points inside it are near.
  const double* breaks;   ///< of the shells, ascending in s = inner / distance
  const double* rates;    ///< one over the length of each shell
  std::size_t shells;
};

/// Where some points lie in their segments.
template <class Real>
struct cone_places {
  std::int32_t* segments;  ///< negative for a near point
  Real* local;             ///< in [-1/2, 1/2]: a plane for the radius, and then one for each angle
  std::size_t stride;

  [[nodiscard]] cone_places from(std::size_t point) const { return {segments + point, local + point, stride}; }
};

/// Lagrange's polynomials on a segment. A tensor is slabs of order^(dim - 1) batches, and a batch has the complex
/// values at consecutive radial nodes.
template <class Real>
struct cone_basis {
  std::size_t dim;
  std::size_t slabs;
  const Real* angular;  ///< the nodes, and then each polynomial's leading coefficient
  const Real* radial;   ///< the same
};

/// Up to `cone_chunk_points` points. A segment's number is now its place among the tensors.
template <class Real>
struct cone_chunk {
  cone_places<Real> places;
  std::size_t count;
  const double* wave_re;
  const double* wave_im;
  planes<double> values;
  const double* scales;     ///< for each complex component: a value over what stands for it in a tensor
  std::size_t tensor_step;  ///< from one complex component's tensors to the next one's
};

/// A wave in r as factor P(u) cis2pi(wavenumber r + shift) / sqrt(r)^roots, with u = rate / r - 1.
struct radial_wave {
  static constexpr std::size_t most_terms = 10;

  double per_unit = 1;  ///< r is the distance times this
  double wavenumber = 0;
  double shift = 0;
  double factor = 0;
  std::size_t roots = 0;
  double rate = 0;
  std::span<const std::complex<double>> p{};  ///< descending, or empty for 1
  bool is_rough = false;                      ///< 1 / r may be off by `radial_series::rough_root`
};

/// Adds a complex kernel times the values at a box's points to those at some points outside it, or the other way.
struct box_product {
  std::size_t dim;
  const double* centre;
  point_view outer;
  point_view inner;
  planes<double> outer_values;
  planes<double> inner_values;
  bool to_inner = false;
  bool conjugate = false;
};

using radial_wave_adder = void (*)(const radial_wave& wave, const box_product& product);

template <class Real>
struct cone_interpolation {
  /// values += wave * the interpolants at the far points
  void (*gather)(const cone_basis<Real>& basis, const cone_chunk<Real>& points, const Real* tensors);
  /// The adjoint of that.
  void (*spread)(const cone_basis<Real>& basis, const cone_chunk<Real>& points, Real* tensors);
};

template <class Real>
struct cone_kernels {
  /// For up to a chunk of points. It writes whole batches.
  void (*locate)(const cone_shape& shape, const double* centre, point_view points, cone_places<Real> out);
  cone_interpolation<Real> (*of_order)(std::size_t order);
  /// pairs = factor * conj(wave) * (re + i im), as neighbouring numbers; or, with `unpack`, the adjoint
  void (*demodulate)(std::size_t count, const double* wave_re, const double* wave_im, double factor, double* re,
                     double* im, Real* pairs, bool unpack);
};

}  // namespace swallowtail::detail
