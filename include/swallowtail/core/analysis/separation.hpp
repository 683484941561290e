#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/language/formula/graph.hpp>

namespace swallowtail::detail {

/// A number times a function of x times one of y. A factor that is absent is 1.
struct separated_term {
  double coefficient = 1;
  std::array<node_id, 2> factors{absent, absent};

  [[nodiscard]] bool is_mixed() const { return factors[0] != absent && factors[1] != absent; }
};

using separated_sum = std::vector<separated_term>;

/// Writes a real formula as a sum of products a(x) b(y), by the laws of a ring and the addition theorems. Where all its
/// factors are finite, the sum equals the formula. The graph's numbers must be known.
class separator {
 public:
  explicit separator(graph& g) : graph_(g) {}

  /// It is nothing if the formula is no such sum, or a long one.
  std::optional<separated_sum> of(node_id id) {
    if (const auto found = known_.find(id); found != known_.end()) return found->second;
    std::optional<separated_sum> sum = of_node(id);
    if (sum && sum->size() > most_terms) sum.reset();
    return known_[id] = sum;
  }

  /// The formula as a(x) + b(y), if it is that. A constant joins a.
  std::optional<std::array<node_id, 2>> as_sum_of_sides(node_id id) {
    const std::optional<separated_sum> sum = of(id);
    if (!sum || std::ranges::any_of(*sum, &separated_term::is_mixed)) return std::nullopt;
    std::array parts{absent, absent};
    for (const separated_term& each : *sum) {
      const std::size_t s = each.factors[1] == absent ? 0 : 1;
      parts[s] = graph_.join<op::plus>(parts[s], scaled(each.coefficient, each.factors[s]));
    }
    for (node_id& each : parts) each = each == absent ? graph_.number(0) : each;
    return parts;
  }

  /// The terms that read both sides, with those that share a factor gathered.
  separated_sum products_of(const separated_sum& sum) {
    separated_sum products;
    std::ranges::copy_if(sum, std::back_inserter(products), &separated_term::is_mixed);
    const separated_sum by_targets = gathered(gathered(products, 0), 1);
    const separated_sum by_sources = gathered(gathered(products, 1), 0);
    return by_sources.size() < by_targets.size() ? by_sources : by_targets;
  }

  node_id scaled(double coefficient, node_id factor) {
    if (coefficient == -1 && factor != absent) return graph_.apply<op::negate>(factor);
    return graph_.join<op::times>(graph_.number(coefficient), factor);
  }

 private:
  /// The haversine has 18 terms.
  static constexpr std::size_t most_terms = 64;

  separated_sum gathered(const separated_sum& sum, std::size_t shared) {
    separated_sum result;
    for (const separated_term& each : sum) {
      const auto same = std::ranges::find(result, each.factors[shared], [&](auto& it) { return it.factors[shared]; });
      if (same == result.end()) {
        result.push_back(each);
        continue;
      }
      node_id& own = same->factors[1 - shared];
      const node_id first = scaled(std::exchange(same->coefficient, 1), own);
      own = graph_.apply<op::plus>(first, scaled(each.coefficient, each.factors[1 - shared]));
    }
    return result;
  }

  static void add(separated_sum& sum, const separated_term& term) {
    const auto same = std::ranges::find(sum, term.factors, &separated_term::factors);
    if (same == sum.end()) return sum.push_back(term);
    same->coefficient += term.coefficient;
    if (same->coefficient == 0) sum.erase(same);
  }

  separated_sum product(const separated_sum& left, const separated_sum& right) {
    const auto times = [&](node_id a, node_id b) { return graph_.join<op::times>(std::min(a, b), std::max(a, b)); };
    separated_sum result;
    for (const separated_term& a : left) {
      for (const separated_term& b : right) {
        add(result,
            {a.coefficient * b.coefficient, {times(a.factors[0], b.factors[0]), times(a.factors[1], b.factors[1])}});
      }
    }
    return result;
  }

  [[nodiscard]] bool is_sum_of_squares(node_id id) const {
    const graph_node& e = graph_[id];
    return e.is<op::square>() ||
           (e.is<op::plus>() && is_sum_of_squares(e.operands[0]) && is_sum_of_squares(e.operands[1]));
  }

  std::optional<separated_sum> of_node(node_id id) {
    const graph_node e = graph_[id];
    if (e.form.is_complex || e.form.calls_user || e.form.masks_diagonal) return std::nullopt;
    if (e.form.is_constant()) return separated_sum{{e.number.re}};
    const auto is_number = [&](std::size_t k) { return graph_[e.operands[k]].form.is_constant(); };
    const bool is_multiple = e.is<op::negate, op::turns>() || (e.is<op::times>() && (is_number(0) || is_number(1)));
    if (!e.form.is_mixed() && !is_multiple)
      return separated_sum{{1, {e.form.reads(side::target) ? id : absent, e.form.reads(side::source) ? id : absent}}};
    if (e.is<op::sin, op::cos, op::exp>()) return by_addition_theorem(e);
    const graph_node inner = graph_[e.operands[0]];
    if (e.is<op::square>() && inner.is<op::abs>()) return of(graph_.apply<op::square>(inner.operands[0]));
    if (e.is<op::square>() && inner.is<op::sqrt>() && is_sum_of_squares(inner.operands[0]))
      return of(inner.operands[0]);
    const std::optional<separated_sum> first = of(e.operands[0]);
    if (!first) return std::nullopt;
    if (e.is<op::negate, op::turns>()) return product(*first, {{e.is<op::negate>() ? -1 : math::turns_per_radian}});
    if (e.is<op::square>()) return product(*first, *first);
    if (!e.is<op::plus, op::minus, op::times, op::divide>()) return of_function(e, *first);
    std::optional<separated_sum> second = of(e.operands[1]);
    if (second && e.is<op::divide>()) second = power_of(*second, -1);
    if (!second) return std::nullopt;
    if (e.is<op::times, op::divide>()) return product(*first, *second);
    separated_sum sum = *first;
    for (const separated_term& each : *second)
      add(sum, {e.is<op::plus>() ? each.coefficient : -each.coefficient, each.factors});
    return sum;
  }

  std::optional<separated_sum> by_addition_theorem(const graph_node& e) {
    const std::optional<std::array<node_id, 2>> parts = as_sum_of_sides(e.operands[0]);
    if (!parts) return std::nullopt;
    const auto term = [&](opcode of_x, opcode of_y) {
      const std::optional<separated_sum> a = of(graph_.apply(of_x, {(*parts)[0], absent, absent}));
      return product(a.value(), of(graph_.apply(of_y, {(*parts)[1], absent, absent})).value()).front();
    };
    if (e.is<op::exp>()) return separated_sum{term(e.operation, e.operation)};
    constexpr opcode sine = code_of<op::sin>;
    constexpr opcode cosine = code_of<op::cos>;
    if (e.is<op::sin>()) return separated_sum{term(sine, cosine), term(cosine, sine)};
    const separated_term of_sines = term(sine, sine);
    return separated_sum{term(cosine, cosine), {-of_sines.coefficient, of_sines.factors}};
  }

  std::optional<separated_sum> of_function(const graph_node& e, const separated_sum& argument) {
    if (e.is<op::power>()) return power_of(argument, graph_[e.operands[1]].number.re);
    if (e.is<op::sqrt, op::inverse_sqrt>()) return power_of(argument, e.is<op::sqrt>() ? 0.5 : -0.5);
    if (!e.is<op::abs, op::log>() || argument.size() != 1) return std::nullopt;
    if (e.is<op::abs>()) return separated_sum{modulus_of(argument[0])};
    const separated_term& size = argument[0];
    if (!(size.coefficient > 0)) return std::nullopt;
    separated_sum sum{{std::log(size.coefficient)}};
    for (std::size_t s = 0; s < 2; ++s) {
      if (size.factors[s] != absent) sum.emplace_back().factors[s] = graph_.apply<op::log>(size.factors[s]);
    }
    return sum;
  }

  separated_term modulus_of(separated_term term) {
    term.coefficient = std::abs(term.coefficient);
    for (node_id& each : term.factors) each = each == absent ? absent : graph_.apply<op::abs>(each);
    return term;
  }

  std::optional<separated_sum> power_of(const separated_sum& base, double exponent) {
    constexpr double highest_degree = 6;
    const bool is_whole = exponent == std::floor(exponent);
    if (base.size() != 1) {
      if (!is_whole || exponent < 0 || exponent > highest_degree) return std::nullopt;
      separated_sum result{{}};
      for (int k = 0; k < static_cast<int>(exponent) && result.size() <= most_terms; ++k)
        result = product(result, base);
      return result;
    }
    separated_term term = base[0];
    if (!is_whole && term.coefficient < 0) return std::nullopt;
    term.coefficient = std::pow(term.coefficient, exponent);
    for (node_id& each : term.factors)
      each = each == absent ? absent : graph_.apply<op::power>(each, graph_.number(exponent));
    return separated_sum{term};
  }

  graph& graph_;
  std::map<node_id, std::optional<separated_sum>> known_;
};

/// The deepest node through which a formula sees both sides: in exp(-sqrt(x.y)) it is x.y. Masks are passed over.
inline node_id innermost_argument(const graph& g, node_id root) {
  std::vector<node_id> deepest(root + 1, absent);
  for (node_id id = 0; id <= root; ++id) {
    const graph_node& e = g[id];
    if (e.form.is_constant()) continue;
    for (std::size_t k = 0; k < e.traits().arity; ++k) {
      const node_id inner = deepest[e.operands[k]];
      if (inner != absent) deepest[id] = deepest[id] == absent || deepest[id] == inner ? inner : id;
    }
    if (deepest[id] == absent || !g[deepest[id]].form.is_mixed()) deepest[id] = id;
  }
  return deepest[root];
}

}  // namespace swallowtail::detail
