#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <span>

#include <swallowtail/language/formula/components.hpp>
#include <swallowtail/language/formula/derivative.hpp>

namespace swallowtail::detail {

enum class fault {
  none,
  axis_past_dimension,
  sizes_differ,
  vector_for_number,
  complex_for_real,
  custom_not_callable,
  custom_in_gradient,
  gradient_of_matrix,
  no_data
};

/// The operations on vectors and matrices, which write their components into a graph. After a fault they go on with a
/// zero, and the first fault is kept.
class vector_algebra {
  // Clang evaluates a member template in a constant expression only if it is defined above its first use.
  template <std::invocable<std::size_t, std::size_t> Entry>
  static constexpr components generated(std::size_t rows, std::size_t columns, const Entry& entry_at) {
    components result(rows, columns);
    for (std::size_t k = 0; k < result.size(); ++k) result[k] = entry_at(k / columns, k % columns);
    return result;
  }

 public:
  /// `data` says how many numbers the points of each side carry.
  constexpr explicit vector_algebra(graph& scalars, const std::array<std::size_t, 2>& data = {})
      : graph_(scalars), data_(data) {}

  [[nodiscard]] constexpr fault problem() const { return problem_; }
  [[nodiscard]] constexpr graph& scalars() const { return graph_; }

  constexpr components fail(fault problem) {
    if (problem_ == fault::none) problem_ = problem;
    return graph_.number(0);
  }

  constexpr components variable(side which) {
    return generated(graph_.dims()[index_of(which)], 1,
                     [&](std::size_t axis, std::size_t /*column*/) { return graph_.coordinate(which, axis); });
  }

  constexpr components data(side which) {
    if (data_[index_of(which)] == 0) return fail(fault::no_data);
    return generated(data_[index_of(which)], 1, [&](std::size_t k, std::size_t /*column*/) {
      return graph_.datum(which, graph_.dims()[index_of(which)] + k);
    });
  }

  constexpr components identity(std::size_t size) {
    return generated(size, size, [&](std::size_t a, std::size_t b) { return graph_.number(a == b ? 1 : 0); });
  }

  /// An entry of a vector, or a row of a matrix.
  constexpr components component(const components& v, std::size_t index) {
    if (index >= (v.is_vector() ? v.size() : v.rows())) return fail(fault::axis_past_dimension);
    if (v.is_vector()) return v[index];
    return generated(1, v.columns(), [&](std::size_t /*row*/, std::size_t b) { return v.at(index, b); });
  }

  static constexpr components transpose(const components& m) {
    return generated(m.columns(), m.rows(), [&](std::size_t a, std::size_t b) { return m.at(b, a); });
  }

  constexpr components stack(const components& top, const components& bottom) {
    if (top.columns() != bottom.columns()) return fail(fault::sizes_differ);
    components result(top.rows() + bottom.rows(), top.columns());
    std::copy(bottom.begin(), bottom.end(), std::copy(top.begin(), top.end(), result.begin()));
    return result;
  }

  constexpr components outer(const components& u, const components& v) {
    if (!u.is_vector() || !v.is_vector()) return fail(fault::sizes_differ);
    return generated(u.size(), v.size(), [&](std::size_t a, std::size_t b) { return product(u[a], v[b]); });
  }

  /// In the plane the cross product is a number.
  constexpr components cross(const components& u, const components& v) {
    if (u.size() != v.size() || u.size() < 2 || u.size() > 3) return fail(fault::sizes_differ);
    return generated(u.size() == 2 ? 1 : 3, 1, [&](std::size_t axis, std::size_t /*column*/) {
      const std::size_t a = u.size() == 2 ? 0 : (axis + 1) % 3;
      const std::size_t b = (a + 1) % u.size();
      const node_id first = product(u[a], v[b]);
      return graph_.apply<op::minus>(first, product(u[b], v[a]));
    });
  }

  /// The sum over the last index of a and the first of b. A vector has one index.
  constexpr components dot(const components& a, const components& b) {
    const std::size_t inner = a.is_vector() ? a.size() : a.columns();
    if (inner != (b.is_vector() ? b.size() : b.rows())) return fail(fault::sizes_differ);
    const std::size_t width = b.size() / inner;
    components result = generated(a.size() / inner, width, [&](std::size_t row, std::size_t column) {
      node_id sum = absent;
      for (std::size_t d = 0; d < inner; ++d)
        sum = graph_.join<op::plus>(sum, product(a[row * inner + d], b[d * width + column]));
      return sum;
    });
    if (a.is_vector()) return transpose(result);
    return result;
  }

  constexpr components squared_norm(const components& v) {
    const components sizes = generated(v.size(), 1, [&](std::size_t k, std::size_t /*column*/) {
      return graph_[v[k]].form.is_complex ? graph_.apply<op::abs>(v[k]) : v[k];
    });
    return dot(sizes, sizes);
  }

  constexpr components norm(const components& v) {
    if (v.size() == 1) return graph_.apply<op::abs>(v[0]);
    return graph_.apply<op::sqrt>(squared_norm(v)[0]);
  }

  constexpr components trace(const components& m) {
    if (m.rows() != m.columns()) return fail(fault::sizes_differ);
    node_id sum = m[0];
    for (std::size_t a = 1; a < m.rows(); ++a) sum = entry(code_of<op::plus>, {sum, m.at(a, a), absent}, false);
    return sum;
  }

  /// That of a number is a column. That of a vector is its Jacobian, with a row for each component.
  template <class Graph = graph>
  constexpr components gradient(const components& kernel, side which) {
    if (!kernel.is_vector()) return fail(fault::gradient_of_matrix);
    components result(kernel.size(), graph_.dims()[index_of(which)]);
    for (std::size_t k = 0; k < kernel.size(); ++k) {
      if (graph_[kernel[k]].form.calls_user) return fail(fault::custom_in_gradient);
      differentiator<Graph> derivatives(graph_, kernel[k], which);
      for (std::size_t axis = 0; axis < result.columns(); ++axis) result.at(k, axis) = derivatives.by_axis(axis);
    }
    if (kernel.size() == 1) return transpose(result);
    return result;
  }

  template <class Graph = graph>
  constexpr components derivative(components kernel, std::size_t label) {
    for (node_id& each : kernel) each = differentiator<Graph>::by_parameter(graph_, each, label);
    return kernel;
  }

  /// r / length or its square, for one length or for one on each axis.
  constexpr components distance_over(const components& lengths, bool is_squared) {
    const components gap = apply(code_of<op::minus>, std::array{variable(side::target), variable(side::source)});
    if (lengths.size() > 1) {
      const components scaled = apply(code_of<op::divide>, std::array{gap, lengths});
      if (is_squared) return squared_norm(scaled);
      return norm(scaled);
    }
    if (is_squared) return apply(code_of<op::divide>, std::array{squared_norm(gap), squared_norm(lengths)});
    return apply(code_of<op::divide>, std::array{norm(gap), lengths});
  }

  /// Sums and the branches of a choice take operands of one shape, or numbers. A product takes at most one vector or
  /// matrix, a quotient takes one as its numerator, and the mask takes any. A vector is also multiplied or divided
  /// by a constant vector, entry by entry. All other operations take numbers.
  constexpr components apply(opcode operation, std::span<const components> given) {
    const operation_traits& traits = operations::traits[operation];
    const bool masks = operation == code_of<op::mask_diagonal>;
    const components* shape = given.data();
    for (const components& each : given) shape = each.size() > shape->size() ? &each : shape;
    const bool is_first_a_number = given.front().size() == 1;
    const bool scales_axes =
        traits.acts != algebra::other && shape->is_vector() &&
        (is_constant(given.back()) || (traits.acts == algebra::product && is_constant(given.front())));
    const bool takes_vectors =
        masks || scales_axes || traits.acts == algebra::sum ||
        (is_first_a_number && (traits.acts == algebra::product || operation == code_of<op::where>)) ||
        (traits.acts != algebra::other && given.back().size() == 1);
    if (shape->size() > 1 && !takes_vectors) return fail(fault::vector_for_number);
    if (masks && graph_.dims()[0] != graph_.dims()[1]) return fail(fault::sizes_differ);
    for (const components& each : given) {
      if (each.size() > 1 && (each.size() != shape->size() || each.columns() != shape->columns()))
        return fail(fault::sizes_differ);
      if (!traits.takes_complex && graph_[each[0]].form.is_complex) return fail(fault::complex_for_real);
    }

    components result = *shape;
    for (std::size_t d = 0; d < result.size(); ++d) {
      operand_ids operands{absent, absent, absent};
      for (std::size_t k = 0; const components& each : given) operands[k++] = each[each.size() == 1 ? 0 : d];
      result[d] = entry(operation, operands, result.size() > 1);
    }
    return result;
  }

 private:
  /// The user's own numbers are parameters, so a known zero is one of an identity or a derivative. It stays zero even
  /// beside a singularity.
  [[nodiscard]] constexpr bool is_zero(node_id id) const { return id != absent && graph_[id].equals(0); }

  [[nodiscard]] constexpr bool is_constant(const components& v) const {
    for (const node_id each : v) {
      if (!graph_[each].form.is_constant()) return false;
    }
    return true;
  }

  constexpr node_id product(node_id a, node_id b) {
    return is_zero(a) ? a : is_zero(b) ? b : graph_.apply<op::times>(a, b);
  }

  constexpr node_id entry(opcode operation, const operand_ids& operands, bool is_one_of_many) {
    const auto [a, b, c] = operands;
    if (operation == code_of<op::times>) return product(a, b);
    // Division is slow, so it becomes a product wherever the reciprocal is cheap, leaves the loop, or is shared.
    if (operation == code_of<op::divide> && (is_one_of_many || graph_.has_cheap_reciprocal(b)))
      return product(a, graph_.reciprocal(b));
    if (operation == code_of<op::plus> && (is_zero(a) || is_zero(b))) return is_zero(a) ? b : a;
    if (is_zero(a) && (operation == code_of<op::negate> || operation == code_of<op::mask_diagonal>)) return a;
    return graph_.apply(operation, operands);
  }

  graph& graph_;
  std::array<std::size_t, 2> data_;
  fault problem_ = fault::none;
};

}  // namespace swallowtail::detail
