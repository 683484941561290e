#pragma once

#include <array>
#include <bit>
#include <cassert>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include <swallowtail/language/formula/functions.hpp>
#include <swallowtail/language/formula/structure.hpp>
#include <swallowtail/support/constexpr_list.hpp>

namespace swallowtail::detail {

using node_id = std::uint32_t;

/// This stands for no node, such as an empty sum or product.
inline constexpr node_id absent = ~node_id{0};

using operand_ids = std::array<node_id, most_operands>;

struct graph_node {
  opcode operation = 0;
  operand_ids operands{absent, absent, absent};
  std::size_t index = 0;  ///< the plane of a coordinate or a datum, or the slot of a parameter or a call
  structure form{};
  bool is_known = false;       ///< It is a constant whose value is `number`.
  bool is_derivative = false;  ///< It is a component of a gradient.
  split_complex<double> number{0, 0};
  std::size_t label = 0;  ///< It is not zero for an st::parameter, whose occurrences all have the same.

  [[nodiscard]] constexpr const operation_traits& traits() const { return operations::traits[operation]; }

  template <class... Operations>
  [[nodiscard]] constexpr bool is() const {
    return ((operation == code_of<Operations>) || ...);
  }

  [[nodiscard]] constexpr bool equals(double value) const { return is_known && number.re == value && number.im == 0; }
};

class function_fits;

/// A scalar formula as a directed acyclic graph, in which each node is stored once and after its operands. The analyses
/// are constexpr, so the compiler runs them on a formula's type, and the core runs them again with its numbers.
class graph {
 public:
  /// Folds an operation on constants. At compile time there is no such function, and those values stay unknown.
  using folder = split_complex<double> (*)(const graph&, const graph_node&);

  constexpr explicit graph(const std::array<std::size_t, 2>& dims, folder fold = nullptr) : dims_(dims), fold_(fold) {}

  /// A copy of the nodes of another graph, to which more can be added.
  constexpr graph(const std::array<std::size_t, 2>& dims, std::span<const graph_node> nodes) : graph(dims) {
    for (const graph_node& each : nodes) intern(each);
  }

  [[nodiscard]] constexpr const graph_node& operator[](node_id id) const { return nodes_[id]; }
  [[nodiscard]] constexpr std::span<const graph_node> nodes() const { return {nodes_.begin(), nodes_.size()}; }
  [[nodiscard]] constexpr const std::array<std::size_t, 2>& dims() const { return dims_; }

  /// What evaluates and encloses `op::function`. Only the core's graphs have it.
  [[nodiscard]] constexpr const function_fits& fits() const { return *fits_; }
  constexpr void use_fits(const function_fits& fits) { fits_ = &fits; }

  constexpr node_id coordinate(side which, std::size_t axis) {
    return intern({.operation = which == side::target ? code_of<op::target_coordinate> : code_of<op::source_coordinate>,
                   .index = axis,
                   .form = structure_of_coordinate(which, axis)});
  }

  /// A point's data follow its coordinates.
  constexpr node_id datum(side which, std::size_t plane) {
    return intern({.operation = which == side::target ? code_of<op::target_datum> : code_of<op::source_datum>,
                   .index = plane,
                   .form = structure_of_datum(which)});
  }
  constexpr node_id number(double re) { return number({re, 0}, false); }

  constexpr node_id number(split_complex<double> value, bool is_complex) {
    return intern(
        {.operation = code_of<op::number>, .form = {.is_complex = is_complex}, .is_known = true, .number = value});
  }

  constexpr node_id parameter(std::size_t slot, bool is_complex, std::size_t label = 0) {
    return intern(
        {.operation = code_of<op::parameter>, .index = slot, .form = {.is_complex = is_complex}, .label = label});
  }

  constexpr node_id call(std::size_t slot, bool is_complex, bool by_indices = false) {
    graph_node added{.operation = code_of<op::call>, .index = slot, .form = structure_of_any_function(dims_)};
    added.form.calls_user = true;
    added.form.reads_data = added.form.reads_indices = by_indices;
    added.form.is_complex = is_complex;
    return intern(added);
  }

  template <class Operation>
  constexpr node_id apply(node_id a, node_id b = absent, node_id c = absent) {
    return apply(code_of<Operation>, {a, b, c});
  }

  constexpr node_id apply(opcode operation, const operand_ids& operands) {
    graph_node added{operation, operands};
    const operation_traits& traits = added.traits();
    assert(traits.arity > 0 && operands[traits.arity - 1] != absent);
    if (const node_id simpler = simplified(added); simpler != absent) return simpler;

    added.form = combined(nodes_[operands[0]].form, traits.acts, nodes_[operands[traits.arity - 1]].form);
    if (traits.arity == 3) added.form = combined(added.form, traits.acts, nodes_[operands[1]].form);
    if (traits.result != result_kind::as_operands) added.form.is_complex = traits.result == result_kind::complex;
    if (added.is<op::mask_diagonal>()) {
      added.form = combined(added.form, algebra::other, structure_of_any_function(dims_));
      added.form.masks_diagonal = true;
    }
    // A bundle stays in the loop over pairs, whatever its values read.
    if (added.is<op::bundle>() && !added.form.is_mixed())
      added.form = combined(added.form, algebra::other, structure_of_any_function(dims_));
    if (fold_ != nullptr && added.form.is_constant()) {
      added.number = fold_(*this, added);
      added.is_known = true;
    }
    return intern(added);
  }

  constexpr node_id marked_as_derivative(node_id id) {
    nodes_[id].is_derivative = true;
    return id;
  }

  /// `a operation b`, or the one of them that is not absent.
  template <class Operation>
  constexpr node_id join(node_id a, node_id b) {
    return a == absent ? b : b == absent ? a : apply<Operation>(a, b);
  }

  /// Whether 1 / e needs no division for each pair: e is a product of real roots and of factors that read one side.
  [[nodiscard]] constexpr bool has_cheap_reciprocal(node_id id) const {
    const graph_node& e = nodes_[id];
    if (!e.form.is_mixed()) return true;
    if (e.form.is_complex || !e.is<op::sqrt, op::square, op::times>()) return false;
    return e.is<op::sqrt>() ||
           (has_cheap_reciprocal(e.operands[0]) && (e.is<op::square>() || has_cheap_reciprocal(e.operands[1])));
  }

  /// Writes 1 / e with reciprocal square roots where it can, since they are faster than a division.
  constexpr node_id reciprocal(node_id id) {
    const graph_node e = nodes_[id];
    if (e.is<op::sqrt>() && !e.form.is_complex) return apply<op::inverse_sqrt>(e.operands[0]);
    if (!e.form.is_mixed() || !has_cheap_reciprocal(id)) return apply<op::divide>(number(1), id);
    const node_id first = reciprocal(e.operands[0]);
    return apply<op::times>(first, e.is<op::square>() ? first : reciprocal(e.operands[1]));
  }

  /// Rebuilds a formula with replacement(id) in place of each node for which that is not absent.
  template <std::invocable<node_id> Replacement>
  constexpr node_id substituted(node_id root, const Replacement& replacement) {
    constexpr_list<node_id> made(root + 1);
    for (node_id& each : made) each = absent;
    return substituted(root, replacement, made);
  }

 private:
  /// Nodes with the same first operand form a linked list, which is all that a search for a duplicate has to read.
  struct links {
    node_id first_user = absent;
    node_id next_user = absent;
  };

  template <class Replacement>
  constexpr node_id substituted(node_id id, const Replacement& replacement, constexpr_list<node_id>& made) {
    if (made[id] == absent) made[id] = replacement(id);
    if (made[id] != absent) return made[id];
    graph_node e = nodes_[id];
    for (std::size_t k = 0; k < e.traits().arity; ++k) e.operands[k] = substituted(e.operands[k], replacement, made);
    return made[id] = e.traits().arity == 0 ? id : apply(e.operation, e.operands);
  }

  /// Applies only those simplifications that change no value, not even by rounding.
  constexpr node_id simplified(const graph_node& e) {
    const auto is_real = [&](std::size_t k, double value) {
      return nodes_[e.operands[k]].equals(value) && !nodes_[e.operands[k]].form.is_complex;
    };
    if (e.is<op::times, op::power>() && is_real(1, 1)) return e.operands[0];
    if (e.is<op::times>() && is_real(0, 1)) return e.operands[1];
    if (e.is<op::power>() && is_real(1, 2)) return apply<op::square>(e.operands[0]);
    if (e.is<op::times>() && e.operands[0] == e.operands[1]) return apply<op::square>(e.operands[0]);
    if (e.is<op::where>() && (is_real(0, 0) || is_real(0, 1)) &&
        nodes_[e.operands[1]].form.is_complex == nodes_[e.operands[2]].form.is_complex)
      return e.operands[is_real(0, 1) ? 1 : 2];
    // t + |t| is a common way to write a positive part, in which intervals would not see that the terms cancel.
    for (std::size_t k = 0; k < 2 && e.is<op::plus>(); ++k) {
      const graph_node& other = nodes_[e.operands[1 - k]];
      if (!other.is<op::abs>() || other.operands[0] != e.operands[k] || nodes_[e.operands[k]].form.is_complex) continue;
      const node_id part = apply<op::max>(e.operands[k], number(0));
      return apply<op::plus>(part, part);
    }
    return absent;
  }

  static constexpr bool same(const graph_node& a, const graph_node& b) {
    // Comparing bits tells the two zeros apart, and finds a NaN equal to itself.
    const auto same_bits = [](double p, double q) {
      return std::bit_cast<std::uint64_t>(p) == std::bit_cast<std::uint64_t>(q);
    };
    return a.operation == b.operation && a.index == b.index && a.operands[1] == b.operands[1] &&
           a.operands[2] == b.operands[2] && a.form.is_complex == b.form.is_complex &&
           same_bits(a.number.re, b.number.re) && same_bits(a.number.im, b.number.im);
  }

  constexpr node_id intern(const graph_node& added) {
    node_id& first = added.operands[0] == absent ? first_leaf_ : links_[added.operands[0]].first_user;
    for (node_id id = first; id != absent; id = links_[id].next_user) {
      if (same(nodes_[id], added)) return id;
    }
    const auto id = static_cast<node_id>(nodes_.size());
    const node_id next = std::exchange(first, id);
    links_.push_back({absent, next});
    nodes_.push_back(added);
    return id;
  }

  std::array<std::size_t, 2> dims_;
  folder fold_;
  const function_fits* fits_ = nullptr;
  constexpr_list<graph_node> nodes_;
  constexpr_list<links> links_;
  node_id first_leaf_ = absent;
};

}  // namespace swallowtail::detail
