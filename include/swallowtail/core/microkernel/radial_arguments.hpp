#pragma once

#include <array>
#include <cstddef>
#include <span>

#include <swallowtail/geometry/views.hpp>

namespace swallowtail::detail {

/// The relative error of a root that is found without its last step of Newton's method.
inline constexpr double rough_root_error = 1.2e-8;

/// A real function of a distance s, as P(u) / s^pole + Q(u) log(s). The highest coefficient comes first, and an empty P
/// is 1.
template <class Real>
struct radial_series {
  std::size_t pole;
  std::span<const Real> p;
  std::span<const Real> q;
  Real at_zero;                        ///< the value where the two points coincide
  std::span<const Real> subtracted{};  ///< a polynomial in 2 r^2 / cutoff^2 - 1, where there is a cutoff
};

/// Several such functions of s = sqrt(r^2 + softening), with u = rate s - middle.
template <class Real>
struct radial_functions {
  std::span<const radial_series<Real>> series;
  Real softening = 0;
  Real rate = 0;
  Real middle = 0;
  std::span<const Real> logarithm{};  ///< This fits log(1 + t) for sqrt(1/2) <= 1 + t <= sqrt(2).
  bool is_rough = false;              ///< If set, s may have the relative error `rough_root_error`.
  Real squared_cutoff = 0;            ///< If it is positive, the functions are zero from there on. Only double has it.
};

/// The points on one side of a near block, with their weights and sums. The planes of the rows are whole batches, in
/// which spare lanes repeat the last point and have no weight.
template <class Real>
struct near_points {
  std::size_t count;
  planes<Real> axes;
  planes<Real> weights;
  planes<Real> sums;

  [[nodiscard]] near_points part(index_range range) const {
    return {range.size(), axes.from(range.begin), weights.from(range.begin), sums.from(range.begin)};
  }
};

/// The rows of a block take from its columns. If it is mutual, the columns take from the rows too.
template <class Real>
struct near_block {
  near_points<Real> rows;
  near_points<Real> columns;
  bool is_mutual;
};

/// With d = row - column, this adds factor f(r) m(d) (n(d) . weights) to some sums. Here m and n list all monomials of
/// some degree in the term's axes, in the order 1; d0, d1, d2; d0 d0, d0 d1, d1 d1, d0 d2, d1 d2, d2 d2.
struct radial_term {
  static constexpr std::size_t most_monomials = 6;

  std::size_t output_degree = 0;
  std::size_t input_degree = 0;
  std::size_t axis_count = 2;  ///< 2 or 3
  std::array<std::size_t, 3> axes{};
  std::array<std::size_t, most_monomials> outputs{};  ///< the plane of the sums for each monomial in m
  std::array<std::size_t, most_monomials> inputs{};   ///< the plane of the weights for each monomial in n
  double factor = 1;
};

constexpr std::size_t monomial_count(std::size_t degree, std::size_t axes) {
  return degree == 0 ? 1 : degree == 1 ? axes : axes * (axes + 1) / 2;
}

/// The microkernels of near blocks in up to three dimensions.
template <class Real>
struct radial_kernels {
  /// Fills a tile for each function. Entry (i, j) is at [j * stride + i] of its plane.
  void (*fill)(const radial_functions<Real>& f, const near_block<Real>& block, planes<Real> tiles, std::size_t stride);
  /// Multiplies by a multiple of the first function, on one or two planes, without storing its entries.
  void (*add_product)(const radial_functions<Real>& f, const near_block<Real>& block, Real factor);
  /// Adds a term, given the tile of its function. Its two degrees are at most 2, and their sum is at most 3.
  void (*add_term)(const radial_term& term, const Real* tile, std::size_t stride, const near_block<Real>& block);
  /// to = factor * from, or with `adds` to += that. It may write up to a batch past the end.
  void (*read)(Real* to, const double* from, std::size_t count, double factor, bool adds);
  /// to += factor * from. It may read up to a batch past the end.
  void (*write)(double* to, const Real* from, std::size_t count, double factor);
};

}  // namespace swallowtail::detail
