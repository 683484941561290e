#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include <swallowtail/language/formula/graph.hpp>
#include <swallowtail/support/random.hpp>

namespace swallowtail::detail {

/// Randomised identity testing (Schwartz and Zippel): each node is evaluated modulo a prime at a random point, with a
/// hash in place of every function that is no polynomial. Formulas that are equal by the laws of a ring, and by the
/// parity of their functions, get equal fingerprints. Others do so with a chance near 2^-31 for each of two points.
class fingerprints {
 public:
  using residue = std::uint64_t;
  using print = std::array<residue, 2>;

  /// Moves the points before the formula sees them: the sides may change places, one axis may change places with the
  /// first, and the first may be reflected.
  struct motion {
    bool swaps_sides = false;
    std::size_t swapped_axis = 0;
    bool reflects = false;
  };

  constexpr fingerprints(const graph& g, node_id last, const motion& moved) : prints_(last + 1) {
    for (node_id id = 0; id <= last; ++id) {
      for (std::size_t point = 0; point < 2; ++point) prints_[id][point] = of_node(g[id], point, moved);
    }
  }

  [[nodiscard]] constexpr const print& operator[](node_id id) const { return prints_[id]; }

  /// 1 or -1 if one formula is that times the other, and else 0.
  static constexpr double sign_between(const print& a, const print& b) {
    return a == b ? 1 : a == print{negative(b[0]), negative(b[1])} ? -1 : 0;
  }

 private:
  static constexpr residue prime = (residue{1} << 31U) - 1;

  static constexpr residue negative(residue a) { return (prime - a) % prime; }
  static constexpr residue hashed(residue a, residue b) {
    return random_stream(random_stream(a).bits() ^ b).bits() % prime;
  }

  static constexpr residue of_number(double re, double im) {
    if (re < 0) return negative(of_number(-re, -im));
    if (im == 0 && (re == 0 || re == 1)) return static_cast<residue>(re);
    return hashed(std::bit_cast<residue>(re), im == 0 ? 0 : std::bit_cast<residue>(im));
  }

  static constexpr residue of_leaf(const graph_node& e, std::size_t point, const motion& moved) {
    if (e.is<op::parameter, op::call>()) return hashed(4 + point, e.index);
    const residue seed = 2 * point + (e.form.reads(side::target) != moved.swaps_sides ? 0 : 1);
    if (e.form.reads_data) return hashed(seed, e.index);
    const std::size_t axis = e.index == 0 ? moved.swapped_axis : e.index == moved.swapped_axis ? 0 : e.index;
    return axis == 0 && moved.reflects ? negative(hashed(seed, axis)) : hashed(seed, axis);
  }

  [[nodiscard]] constexpr residue of_node(const graph_node& e, std::size_t point, const motion& moved) const {
    if (e.is_known) return of_number(e.number.re, e.number.im);
    if (e.traits().arity == 0) return of_leaf(e, point, moved);
    const auto operand = [&](std::size_t k) { return k < e.traits().arity ? prints_[e.operands[k]][point] : 0; };
    const residue a = operand(0);
    const residue b = operand(1);
    if (e.is<op::plus>()) return (a + b) % prime;
    if (e.is<op::minus>()) return (a + negative(b)) % prime;
    if (e.is<op::negate>()) return negative(a);
    if (e.is<op::times, op::square>()) return a * (e.is<op::square>() ? a : b) % prime;
    if (e.is<op::mask_diagonal>()) return a * hashed(6 + point, 0) % prime;
    if (e.is<op::divide>()) return a * of_function(e.operation, parity::odd, b, 0) % prime;
    if (e.is<op::min, op::max>()) return of_function(e.operation, parity::none, std::min(a, b), std::max(a, b));
    return of_function(e.operation, e.traits().symmetry, a, hashed(b, operand(2)));
  }

  static constexpr residue of_function(opcode operation, parity symmetry, residue argument, residue others) {
    const bool flipped = symmetry != parity::none && argument > prime / 2;
    const residue value = hashed(hashed(operation, flipped ? negative(argument) : argument), others);
    return flipped && symmetry == parity::odd ? negative(value) : value;
  }

  constexpr_list<print> prints_;
};

}  // namespace swallowtail::detail
