#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <type_traits>

#include <swallowtail/kernel/evaluate.hpp>
#include <swallowtail/kernel/node.hpp>
#include <swallowtail/kernel/operations.hpp>

namespace swallowtail::detail {

/// What the type of a lowered formula says about the function.
struct structure {
  static constexpr int mixed_degree = -1;

  std::uint64_t target_axes = 0;  ///< a bit for each coordinate that it reads; the last stands for all beyond
  std::uint64_t source_axes = 0;
  int target_degree = 0;  ///< as a homogeneous polynomial, or `mixed_degree` on both sides
  int source_degree = 0;
  bool affine = true;       ///< in x and y together
  bool bilinear = true;     ///< a(x) + b(y) + x.My, for any functions a and b
  bool of_products = true;  ///< it sees x and y only through their products
  bool calls_user = false;  ///< so it may see its points in float
  bool masks_diagonal = false;
  double cost = 0;  ///< vector instructions for each batch of entries

  [[nodiscard]] constexpr bool reads(side which) const {
    return (which == side::target ? target_axes : source_axes) != 0;
  }
  [[nodiscard]] constexpr bool is_constant() const { return !reads(side::target) && !reads(side::source); }
  [[nodiscard]] constexpr bool is_mixed() const { return reads(side::target) && reads(side::source); }
  /// x.My and nothing else.
  [[nodiscard]] constexpr bool is_pure_bilinear() const { return bilinear && target_degree == 1 && source_degree == 1; }
};

/// Sets the degrees and the polynomial forms of `a operation b`.
template <class Operation>
constexpr void combine_polynomials(structure& result, const structure& a, const structure& b) {
  using std::is_same_v;
  const bool homogeneous = a.target_degree != structure::mixed_degree && b.target_degree != structure::mixed_degree;
  const bool sum = is_same_v<Operation, op::plus> || is_same_v<Operation, op::minus> ||
                   is_same_v<Operation, op::negate> || is_same_v<Operation, op::real_part> ||
                   is_same_v<Operation, op::imaginary_part>;
  const bool product = is_same_v<Operation, op::times> || is_same_v<Operation, op::square> ||
                       (is_same_v<Operation, op::divide> && b.is_constant());
  const bool linear = sum || (product && (a.is_constant() || b.is_constant()));
  result.affine = linear && a.affine && b.affine;
  result.bilinear = (linear && a.bilinear && b.bilinear) || (product && a.affine && b.affine);
  if (product && homogeneous) {
    result.target_degree = a.target_degree + b.target_degree;
    result.source_degree = a.source_degree + b.source_degree;
  } else if (sum && a.target_degree == b.target_degree && a.source_degree == b.source_degree) {
    result.target_degree = a.target_degree;
    result.source_degree = a.source_degree;
  } else {
    result.target_degree = result.source_degree = structure::mixed_degree;
  }
}

template <class Operation, std::size_t Count>
constexpr structure combine_structures(const std::array<structure, Count>& operands) {
  structure result;
  for (const structure& each : operands) {
    result.target_axes |= each.target_axes;
    result.source_axes |= each.source_axes;
    result.of_products = result.of_products && each.of_products;
    result.calls_user = result.calls_user || each.calls_user;
    result.masks_diagonal = result.masks_diagonal || each.masks_diagonal;
    result.cost += each.cost;
  }
  if (result.is_constant()) return {};
  if constexpr (requires { &Operation::function; }) result.calls_user = true;
  combine_polynomials<Operation>(result, operands.front(), operands.back());
  if (std::is_same_v<Operation, op::mask_diagonal>) {
    // The diagonal needs the distance rule, whatever the kernel is beside it.
    result.of_products = false;
    result.masks_diagonal = true;
  }
  if (result.target_degree > 0 && result.source_degree > 0) result.of_products = true;
  if (result.is_mixed()) {
    result.cost += Operation::cost;
  } else {
    result.bilinear = true;
  }
  return result;
}

template <class E>
inline constexpr structure structure_of{};

template <side Side, std::size_t Axis>
inline constexpr structure structure_of<coordinate<Side, Axis>> = [] {
  structure result;
  (Side == side::target ? result.target_axes : result.source_axes) = std::uint64_t{1} << (Axis < 63 ? Axis : 63);
  (Side == side::target ? result.target_degree : result.source_degree) = 1;
  result.of_products = false;
  return result;
}();

template <class Operation, class... Operands>
inline constexpr structure structure_of<node<Operation, Operands...>> =
    combine_structures<Operation>(std::array<structure, sizeof...(Operands)>{structure_of<Operands>...});

}  // namespace swallowtail::detail
