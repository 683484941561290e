#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include <swallowtail/geometry/views.hpp>
#include <swallowtail/language/formula/operation.hpp>

namespace swallowtail::detail {

/// What a kernel depends on: both points, their difference alone, or its length alone.
enum class dependence { points, difference, distance };

/// What the shape of a formula says about the function, whatever its numbers.
struct structure {
  static constexpr int mixed_degree = -1;

  std::uint64_t target_axes = 0;  ///< It has a bit for each coordinate that is read. The last stands for the rest.
  std::uint64_t source_axes = 0;
  int target_degree = 0;  ///< The degree as a homogeneous polynomial, or else `mixed_degree`.
  int source_degree = 0;
  bool affine = true;       ///< It is affine in x and y together.
  bool bilinear = true;     ///< It is a(x) + b(y) + x.My, for some functions a and b.
  bool of_products = true;  ///< It sees x and y only through their products.
  bool calls_user = false;  ///< The user's code may see its points in float.
  bool masks_diagonal = false;
  bool is_complex = false;
  bool reads_data = false;
  /// It has values at the given points alone, whose first datum is their index. So it reads data too.
  bool reads_indices = false;

  [[nodiscard]] constexpr bool reads(side which) const {
    return (which == side::target ? target_axes : source_axes) != 0;
  }
  [[nodiscard]] constexpr bool is_constant() const { return target_axes == 0 && source_axes == 0; }
  [[nodiscard]] constexpr bool is_mixed() const { return target_axes != 0 && source_axes != 0; }

  /// Whether it is x.My with no other terms.
  [[nodiscard]] constexpr bool is_pure_bilinear() const { return bilinear && target_degree == 1 && source_degree == 1; }
};

constexpr structure structure_of_coordinate(side which, std::size_t axis) {
  structure result{.of_products = false};
  (which == side::target ? result.target_axes : result.source_axes) = std::uint64_t{1} << (axis < 63 ? axis : 63);
  (which == side::target ? result.target_degree : result.source_degree) = 1;
  return result;
}

/// A number that a point carries, which counts as an axis beyond all others.
constexpr structure structure_of_datum(side which) {
  structure result = structure_of_coordinate(which, 63);
  result.target_degree = result.source_degree = structure::mixed_degree;
  result.affine = false;
  result.reads_data = true;
  return result;
}

/// The structure of an arbitrary function. It may be singular on the diagonal, so it does not count as one of products.
constexpr structure structure_of_any_function(const std::array<std::size_t, 2>& dims) {
  const auto all = [](std::size_t dim) { return dim < 64 ? (std::uint64_t{1} << dim) - 1 : ~std::uint64_t{0}; };
  return {all(dims[0]), all(dims[1]), structure::mixed_degree, structure::mixed_degree, false, false, false};
}

/// The structure of `a operation b`. A unary operation passes its operand twice, and a ternary one calls this twice.
constexpr structure combined(const structure& a, algebra acts, const structure& b) {
  structure result{.target_axes = a.target_axes | b.target_axes,
                   .source_axes = a.source_axes | b.source_axes,
                   .of_products = a.of_products && b.of_products,
                   .calls_user = a.calls_user || b.calls_user,
                   .masks_diagonal = a.masks_diagonal || b.masks_diagonal,
                   .is_complex = a.is_complex || b.is_complex,
                   .reads_data = a.reads_data || b.reads_data,
                   .reads_indices = a.reads_indices || b.reads_indices};
  if (result.is_constant()) return result;
  const bool sum = acts == algebra::sum;
  const bool product = acts == algebra::product || (acts == algebra::quotient && b.is_constant());
  const bool linear = sum || (product && (a.is_constant() || b.is_constant()));
  result.affine = linear && a.affine && b.affine;
  result.bilinear = !result.is_mixed() || (linear && a.bilinear && b.bilinear) || (product && a.affine && b.affine);
  result.target_degree = result.source_degree = structure::mixed_degree;
  if (product && a.target_degree != structure::mixed_degree && b.target_degree != structure::mixed_degree) {
    result.target_degree = a.target_degree + b.target_degree;
    result.source_degree = a.source_degree + b.source_degree;
  } else if (sum && a.target_degree == b.target_degree && a.source_degree == b.source_degree) {
    result.target_degree = a.target_degree;
    result.source_degree = a.source_degree;
  }
  if (result.target_degree > 0 && result.source_degree > 0) result.of_products = true;
  return result;
}

}  // namespace swallowtail::detail
