#pragma once

#include <complex>
#include <cstddef>
#include <span>

#include <swallowtail/geometry/views.hpp>

/// The arguments of the microkernels of the IFGF method. `method/ifgf/cone_grid.hpp` describes its cone segments.
namespace swallowtail::detail {

inline constexpr std::size_t least_cone_order = 4;
inline constexpr std::size_t greatest_cone_order = 12;
inline constexpr std::size_t cone_chunk_points = 64;

struct cone_shape {
  std::size_t dim;
  std::size_t divisions;  ///< Each edge of the cube is cut into this many parts.
  double inner;           ///< Points within this half width of the cube are near.
  const double* breaks;   ///< The boundaries of the shells ascend in s = inner / distance.
  const double* rates;    ///< These are the reciprocals of the shells' lengths.
  std::size_t shells;
};

/// The cone segment of each of some points, and its coordinates there.
template <class Real>
struct cone_places {
  std::int32_t* segments;  ///< A near point has a negative number.
  Real* local;             ///< The radius comes first and then each angle, all in [-1/2, 1/2].
  std::size_t stride;

  [[nodiscard]] cone_places from(std::size_t point) const { return {segments + point, local + point, stride}; }
};

/// The Lagrange basis on a cone segment. A tensor consists of slabs of order^(dim - 1) batches, and a batch holds the
/// complex values at consecutive radial nodes.
template <class Real>
struct cone_basis {
  std::size_t dim;
  std::size_t slabs;
  const Real* angular;  ///< This holds the nodes, and then each polynomial's leading coefficient.
  const Real* radial;   ///< It is laid out like `angular`.
};

/// Up to `cone_chunk_points` points. Here a segment's number is the index of its tensor.
template <class Real>
struct cone_chunk {
  cone_places<Real> places;
  std::size_t count;
  const double* wave_re;
  const double* wave_im;
  planes<double> values;
  const double* scales;     ///< A tensor's entries are multiplied by these, one for each complex component.
  std::size_t tensor_step;  ///< The tensors of consecutive complex components lie this far apart.
};

/// An oscillatory radial function: factor P(u) cis2pi(wavenumber r + shift) / sqrt(r)^roots, with u = rate / r - 1.
struct radial_wave {
  static constexpr std::size_t most_terms = 10;

  double per_unit = 1;  ///< The variable r is the distance times this.
  double wavenumber = 0;
  double shift = 0;
  double factor = 0;
  std::size_t roots = 0;
  double rate = 0;
  std::span<const std::complex<double>> p{};  ///< The highest comes first. Empty means P = 1.
  bool is_rough = false;                      ///< If set, 1 / r may err by `rough_root_error`.
};

/// A block product of a complex kernel between a box's points and some points outside it, in either direction.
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
  /// This is the adjoint of `gather`.
  void (*spread)(const cone_basis<Real>& basis, const cone_chunk<Real>& points, Real* tensors);
};

template <class Real>
struct cone_kernels {
  /// Finds the segments of at most one chunk of points, and writes whole batches.
  void (*locate)(const cone_shape& shape, const double* centre, point_view points, cone_places<Real> out);
  cone_interpolation<Real> (*of_order)(std::size_t order);
  /// pairs = factor * conj(wave) * (re + i im), as neighbouring numbers; or, with `unpack`, the adjoint
  void (*demodulate)(std::size_t count, const double* wave_re, const double* wave_im, double factor, double* re,
                     double* im, Real* pairs, bool unpack);
};

}  // namespace swallowtail::detail
