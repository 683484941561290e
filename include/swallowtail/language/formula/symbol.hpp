#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <concepts>
#include <cstddef>
#include <cstdint>

#include <swallowtail/language/formula/graph.hpp>

namespace swallowtail::detail {

/// A node times a known number, with the arithmetic in which the rules of differentiation are written. Zeros drop out
/// and numbers are collected, so that a derivative has no more nodes than one that is written by hand.
class symbol {
 public:
  constexpr symbol() = default;
  /// Without a node it is the number alone.
  constexpr symbol(graph& g, node_id id, double factor = 1) : graph_(&g), id_(id), factor_(factor) {
    const bool is_number = id != absent && g[id].is_known && !g[id].form.is_complex;
    if (is_number) factor_ *= g[id].number.re;
    if (is_number || factor_ == 0) id_ = absent;
  }

  [[nodiscard]] constexpr bool is_zero() const { return factor_ == 0; }
  [[nodiscard]] constexpr bool is_real_number() const { return id_ == absent; }
  [[nodiscard]] constexpr bool is_complex() const { return id_ != absent && (*graph_)[id_].form.is_complex; }
  [[nodiscard]] constexpr symbol unit_i() const { return {*graph_, graph_->number({0, 1}, true)}; }

  /// The condition under which a rule of calculus need not take a limit. Its zero is negative, which no comparison can
  /// tell, so that `is_limit_guard` knows it from a condition of the user's.
  [[nodiscard]] constexpr symbol is_positive() const {
    const node_id tested = node();
    return {*graph_, graph_->apply<op::below<false>>(graph_->number(-0.0), tested)};
  }

  [[nodiscard]] constexpr node_id node() const {
    if (id_ == absent) return graph_->number(factor_ == 0 ? 0 : factor_);
    return factor_ == -1 ? graph_->apply<op::negate>(id_) : graph_->apply<op::times>(graph_->number(factor_), id_);
  }

  template <class Operation, class... Others>
  [[nodiscard]] constexpr symbol apply(const Others&... others) const {
    const std::array<symbol, 1 + sizeof...(Others)> all{*this, like(others)...};
    if constexpr (std::same_as<Operation, op::where>) {
      if (all[1].is_zero() && all[2].is_zero()) return all[1];
    } else if constexpr (Operation::traits.acts == algebra::sum || std::same_as<Operation, op::mask_diagonal>) {
      static_assert(sizeof...(Others) == 0, "sums are written with + and -");
      return is_zero() ? *this : symbol(*graph_, graph_->apply<Operation>(bare()), factor_);
    }
    operand_ids operands{absent, absent, absent};
    for (std::size_t k = 0; k < all.size(); ++k) operands[k] = all[k].node();
    return {*graph_, graph_->apply(code_of<Operation>, operands)};
  }

  friend constexpr symbol operator*(const symbol& a, const symbol& b) {
    const node_id product = a.graph_->join<op::times>(std::min(a.id_, b.id_), std::max(a.id_, b.id_));
    return {*a.graph_, product, a.factor_ * b.factor_};
  }
  friend constexpr symbol operator/(const symbol& a, const symbol& b) {
    return a * symbol(*b.graph_, b.id_ == absent ? absent : b.graph_->reciprocal(b.id_), 1 / b.factor_);
  }
  friend constexpr symbol operator+(const symbol& a, const symbol& b) {
    graph& g = *a.graph_;
    if (a.is_zero() || b.is_zero()) return a.is_zero() ? b : a;
    if (a.id_ == b.id_) return {g, a.id_, a.factor_ + b.factor_};
    const bool is_common = a.factor_ == b.factor_ || a.factor_ == -b.factor_;
    const node_id first = is_common ? a.bare() : a.node();
    const node_id second = is_common ? b.bare() : b.node();
    return {g, g.apply(a.factor_ == -b.factor_ ? code_of<op::minus> : code_of<op::plus>, {first, second, absent}),
            is_common ? a.factor_ : 1};
  }
  friend constexpr symbol operator-(const symbol& a) { return a * -1; }
  friend constexpr symbol operator-(const symbol& a, const symbol& b) { return a + -b; }
  friend constexpr symbol operator<(const symbol& a, const symbol& b) { return a.apply<op::below<false>>(b); }

  friend constexpr symbol operator*(const symbol& a, double b) { return a * a.like(b); }
  friend constexpr symbol operator*(double a, const symbol& b) { return b * a; }
  friend constexpr symbol operator+(const symbol& a, double b) { return a + a.like(b); }
  friend constexpr symbol operator+(double a, const symbol& b) { return b + a; }
  friend constexpr symbol operator-(const symbol& a, double b) { return a + -b; }
  friend constexpr symbol operator-(double a, const symbol& b) { return b.like(a) - b; }
  friend constexpr symbol operator<(const symbol& a, double b) { return a < a.like(b); }
  friend constexpr symbol operator<(double a, const symbol& b) { return b.like(a) < b; }

 private:
  [[nodiscard]] constexpr node_id bare() const { return id_ == absent ? graph_->number(1) : id_; }
  [[nodiscard]] constexpr symbol like(double number) const { return {*graph_, absent, number}; }
  [[nodiscard]] static constexpr symbol like(const symbol& other) { return other; }

  graph* graph_ = nullptr;
  node_id id_ = absent;
  double factor_ = 0;
};

constexpr bool is_limit_guard(const graph& g, node_id id) {
  if (!g[id].is<op::below<false>>()) return false;
  return std::bit_cast<std::uint64_t>(g[g[id].operands[0]].number.re) == std::bit_cast<std::uint64_t>(-0.0);
}

}  // namespace swallowtail::detail
