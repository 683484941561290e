#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <map>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/language/formula/components.hpp>
#include <swallowtail/language/formula/invariance.hpp>

namespace swallowtail::detail {

/// The powers of the components of x - y in a monomial.
using exponents = std::array<std::size_t, 3>;

/// A kernel as a sum of functions of r, each times a matrix of homogeneous polynomials in x - y. Gradients, dipoles and
/// the kernels of Stokes flow and elasticity have this form.
struct radial_expansion {
  struct coefficient {
    std::array<std::size_t, 2> component;  ///< its row and its column in the matrix
    exponents powers;
    double value;
  };

  /// The polynomials of each function, by ascending degree.
  std::vector<std::vector<coefficient>> polynomials{};
  /// It has a value for each function, and is null if the kernel itself is the only one. A function whose polynomials
  /// vanish at r = 0 is zero there.
  kernel_pointer functions{};
  std::vector<double> softenings{};  ///< the numbers that the formula adds to r^2

  [[nodiscard]] std::size_t degree(std::size_t function) const {
    const exponents& powers = polynomials[function].front().powers;
    return powers[0] + powers[1] + powers[2];
  }
};

/// Multiplies out a kernel of x - y, whatever its spelling, down to the parts that depend on r alone. Those stay whole.
/// The kernel is the same for y = 0, so x stands for x - y.
class radial_expander {
 public:
  radial_expander(graph& g, const distinct_values& kernel) : graph_(g), test_(g, kernel.root), one_(g.number(1)) {
    const components values = unbundled(g.nodes(), kernel.root);
    std::map<std::pair<std::size_t, node_id>, std::vector<radial_expansion::coefficient>> by_degree;
    for (const entry_place& place : kernel.layout.places) {
      for (const auto& [term, value] : expanded(values[place.value])) {
        const auto& [powers, function] = term;
        if (value != 0)
          by_degree[{powers[0] + powers[1] + powers[2], function}].push_back(
              {place.component, powers, place.sign * value});
      }
    }
    holds_ = holds_ && !by_degree.empty();
    if (!holds_) return;
    for (auto& [key, polynomials] : by_degree) add_function(key.second, std::move(polynomials));
    for (std::size_t k = 0; k < functions_.size(); ++k) {
      if (found_.degree(k) > 0 && !g[functions_[k]].is<op::mask_diagonal>())
        functions_[k] = g.apply<op::mask_diagonal>(functions_[k]);
    }
    find_softenings(kernel.root);
  }

  [[nodiscard]] bool holds() const { return holds_; }

  /// It still lacks the kernel of its functions.
  [[nodiscard]] const radial_expansion& expansion() const { return found_; }

  /// The functions, as a vector.
  [[nodiscard]] distinct_values functions() const {
    matrix_layout layout{functions_.size(), 1, functions_.size(), {}};
    for (std::size_t k = 0; k < functions_.size(); ++k) layout.places.push_back({{k, 0}, k, 1});
    return {bundled(graph_, functions_), layout};
  }

 private:
  /// No loop gains on the formula with more terms in one entry.
  static constexpr std::size_t most_terms = 32;

  /// The number that multiplies each product of a monomial and a function of r.
  using polynomial = std::map<std::pair<exponents, node_id>, double>;

  [[nodiscard]] bool is_real_number(node_id id) const { return graph_[id].is_known && !graph_[id].form.is_complex; }

  /// Numbers are taken out of a function, so that its multiples share it.
  polynomial of_function(node_id id) {
    const graph_node e = graph_[id];
    if (is_real_number(id) || e.equals(0)) return {{{{}, one_}, e.number.re}};
    if (e.is<op::negate>()) return multiplied(of_function(e.operands[0]), {{{{}, one_}, -1}});
    if (e.is<op::times>() && (is_real_number(e.operands[0]) || is_real_number(e.operands[1])))
      return multiplied(of_function(e.operands[0]), of_function(e.operands[1]));
    return {{{{}, id}, 1}};
  }

  polynomial multiplied(const polynomial& left, const polynomial& right) {
    polynomial result;
    holds_ = holds_ && left.size() * right.size() <= most_terms;
    if (!holds_) return result;
    for (const auto& [a, first] : left) {
      for (const auto& [b, second] : right) {
        const exponents powers{a.first[0] + b.first[0], a.first[1] + b.first[1], a.first[2] + b.first[2]};
        const node_id function = graph_.apply<op::times>(std::min(a.second, b.second), std::max(a.second, b.second));
        if (first != 0 && second != 0) result[{powers, function}] += first * second;
      }
    }
    return result;
  }

  /// The operation must be linear in operand k. A choice gets zero as its other branch.
  void add_mapped(polynomial& sum, const graph_node& e, std::size_t k) {
    for (const auto& [term, value] : expanded(e.operands[k])) {
      operand_ids operands = e.operands;
      operands[k] = term.second;
      if (e.is<op::where>()) operands[3 - k] = graph_.number(0);
      sum[{term.first, graph_.apply(e.operation, operands)}] += value;
    }
  }

  polynomial expanded(node_id id) {
    if (!holds_) return {};
    if (graph_[id].form.is_constant() || test_.is_radial(id)) return of_function(id);
    if (const auto known = expansions_.find(id); known != expansions_.end()) return known->second;
    return expansions_[id] = of_operation(graph_node(graph_[id]));
  }

  polynomial of_operation(const graph_node& e) {
    const auto [a, b, c] = e.operands;
    polynomial sum;
    if (e.is<op::target_coordinate>()) {
      exponents powers{};
      powers[e.index] = 1;
      sum[{powers, one_}] = 1;
    } else if (e.is<op::times, op::square>()) {
      const polynomial left = expanded(a);
      sum = multiplied(left, expanded(e.is<op::square>() ? a : b));
    } else if (e.is<op::power>() && graph_[b].equals(3)) {
      const polynomial base = expanded(a);
      sum = multiplied(multiplied(base, base), base);
    } else if (e.is<op::plus, op::minus, op::negate>()) {
      if (!e.is<op::negate>()) sum = expanded(a);
      for (const auto& [term, value] : expanded(e.is<op::negate>() ? a : b))
        sum[term] += e.is<op::plus>() ? value : -value;
    } else if (e.is<op::divide>() && test_.is_radial(b)) {
      const polynomial numerator = expanded(a);
      sum = multiplied(numerator, of_function(graph_.reciprocal(b)));
    } else if (e.is<op::where>() && test_.is_radial(a)) {
      add_mapped(sum, e, 1);
      add_mapped(sum, e, 2);
    } else if (e.is<op::mask_diagonal, op::real_part, op::imaginary_part, op::conj>()) {
      add_mapped(sum, e, 0);
    } else if (!e.is<op::source_coordinate>()) {
      holds_ = false;
    }
    std::erase_if(sum, [](const auto& term) { return term.second == 0; });
    return sum;
  }

  /// Functions whose polynomials are multiples of each other's are added up.
  void add_function(node_id function, std::vector<radial_expansion::coefficient> polynomials) {
    for (std::size_t k = 0; k < functions_.size(); ++k) {
      const double ratio = polynomials.front().value / found_.polynomials[k].front().value;
      if (!std::ranges::equal(polynomials, found_.polynomials[k], [&](const auto& a, const auto& b) {
            return a.component == b.component && a.powers == b.powers && a.value == ratio * b.value;
          }))
        continue;
      functions_[k] = graph_.apply<op::plus>(functions_[k], graph_.apply<op::times>(graph_.number(ratio), function));
      return;
    }
    functions_.push_back(function);
    found_.polynomials.push_back(std::move(polynomials));
  }

  /// Looks for sums of positive numbers and a multiple of r^2.
  void find_softenings(node_id root) {
    constexpr std::size_t most_tries = 8;
    const auto needed = reached_from(graph_.nodes(), root, [](const graph_node& e) { return !e.form.is_constant(); });
    std::size_t tries = 0;
    for (node_id id = 0; id <= root && tries < most_tries; ++id) {
      const graph_node e = graph_[id];
      if (needed[id].task == duty::none || !e.is<op::plus>() || e.form.is_constant() || !test_.is_radial(id)) continue;
      const std::size_t k = is_real_number(e.operands[0]) ? 0 : 1;
      if (!is_real_number(e.operands[k])) continue;
      ++tries;
      const double at_zero = value_at(e.operands[1 - k], 0);
      const double slope = value_at(e.operands[1 - k], 1) - at_zero;
      const double softening = (graph_[e.operands[k]].number.re + at_zero) / slope;
      const double bend = (value_at(e.operands[1 - k], 2) - at_zero) / slope - 4;
      if (softening > 0 && std::abs(bend) < 1e-14 * (1 + std::abs(at_zero / slope)) &&
          std::ranges::find(found_.softenings, softening) == found_.softenings.end())
        found_.softenings.push_back(softening);
    }
  }

  double value_at(node_id function, double r) {
    const node_id value = graph_.substituted(function, [&](node_id id) {
      const graph_node e = graph_[id];
      // The user's function is no multiple of r^2, and may not be defined here.
      if (!e.is<op::target_coordinate, op::source_coordinate, op::function>()) return absent;
      return graph_.number(e.is<op::target_coordinate>() && e.index == 0 ? r : 0);
    });
    return graph_[value].number.re;
  }

  graph& graph_;
  invariance_test test_;
  node_id one_;
  bool holds_ = true;
  std::map<node_id, polynomial> expansions_;
  std::vector<node_id> functions_;
  radial_expansion found_;
};

}  // namespace swallowtail::detail
