#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/analysis/separation.hpp>
#include <swallowtail/language/formula/graph.hpp>
#include <swallowtail/numerics/extended.hpp>

namespace swallowtail::detail {

/// A gap is a(x) - b(y). In the coordinates a and b, a kernel that sees x and y through gaps alone is one of x - y, and
/// a quadratic form in the gaps is a squared distance.

inline constexpr std::size_t most_gaps = 8;

/// A bit for each gap.
using gap_set = std::uint32_t;

struct gap {
  std::array<node_id, 2> ends;
  bool is_as_written;  ///< the formula subtracts just these two numbers, and so rounds as the mapped kernel does
};

/// (1, g).A(1, g) for the gaps g, with a symmetric A. It has twice the digits of a double, since the matrix of a sum of
/// squares has the square of their condition number.
struct quadric {
  std::array<std::array<extended, most_gaps + 1>, most_gaps + 1> entries{};
  int degree = 0;
  gap_set reads = 0;

  [[nodiscard]] const extended& second(std::size_t i, std::size_t j) const { return entries[i + 1][j + 1]; }
  [[nodiscard]] bool has_linear_part() const {
    return std::any_of(entries[0].begin() + 1, entries[0].end(), [](const extended& each) { return each != 0; });
  }
};

/// A quadratic form as `unit` times the sum of the squares of some linear forms in the gaps: Cholesky's factor.
struct gap_metric {
  std::vector<std::array<double, most_gaps>> rows;
  std::vector<std::size_t> pivots;  ///< the first gap that each row reads
  quadric form;
  extended unit;

  /// It is nothing unless the form is semidefinite.
  static std::optional<gap_metric> of(const quadric& form) {
    if (form.degree != 2 || form.has_linear_part()) return std::nullopt;
    gap_metric result{{}, {}, form, 0};
    for (std::size_t i = 0; i < most_gaps; ++i) {
      if (abs(form.second(i, i)) > abs(result.unit)) result.unit = form.second(i, i);
    }
    if (result.unit == 0) return std::nullopt;
    const auto size = [&](std::size_t i) { return std::sqrt(abs(form.second(i, i) / result.unit)); };
    std::vector<std::array<extended, most_gaps>> exact;
    for (std::size_t i = 0; i < most_gaps; ++i) {
      std::array<extended, most_gaps> row{};
      bool vanishes = true;
      for (std::size_t j = i; j < most_gaps; ++j) {
        row[j] = form.second(i, j) / result.unit;
        for (const auto& earlier : exact) row[j] -= earlier[i] * earlier[j];
        vanishes = vanishes && abs(row[j]) <= rounding * size(i) * size(j);
      }
      if (vanishes) continue;
      if (!(row[i].high() > rounding * size(i) * size(i))) return std::nullopt;
      const extended root = square_root(row[i]);
      for (extended& each : row) each /= root;
      exact.push_back(row);
      std::ranges::transform(row, result.rows.emplace_back().begin(), &extended::high);
      result.pivots.push_back(i);
    }
    return result;
  }

  /// The multiple of this distance's square that another form is, apart from its constant.
  [[nodiscard]] std::optional<double> multiple_in(const quadric& other) const {
    if (other.degree != 2 || other.has_linear_part()) return std::nullopt;
    const extended ratio = other.second(pivots[0], pivots[0]) / form.second(pivots[0], pivots[0]);
    for (std::size_t i = 0; i < most_gaps; ++i) {
      for (std::size_t j = 0; j < most_gaps; ++j) {
        if (!(abs(other.second(i, j) - ratio * form.second(i, j)) <= rounding * abs(other.second(i, j))))
          return std::nullopt;
      }
    }
    return (ratio * unit).high();
  }

  /// Whether the distance is that between the gaps' ends as they are.
  [[nodiscard]] bool is_euclidean() const {
    for (std::size_t k = 0; k < rows.size(); ++k) {
      if (rows[k][pivots[k]] != 1 || std::ranges::count(rows[k], 0.0) + 1 != std::ssize(rows[k])) return false;
    }
    return true;
  }

 private:
  static constexpr double rounding = 1e-28;  // of a few hundred operations on double-doubles
};

/// How a formula depends on its gaps.
struct gap_structure {
  gap_set reads = 0;
  std::optional<gap_metric> metric{};  ///< a distance, through which the formula sees all gaps or that has full rank
  bool is_radial = false;              ///< it sees nothing but that distance
  bool reads_data = false;             ///< beside any in the gaps
  bool compares = false;               ///< it may jump
};

/// Finds the gaps of some formulas of one graph, whose numbers must be known.
class gap_finder {
 public:
  explicit gap_finder(graph& g) : graph_(g) {}

  [[nodiscard]] const std::vector<gap>& gaps() const { return gaps_; }

  /// It is nothing if the formula reads a coordinate in any other way.
  std::optional<gap_structure> structure_of(node_id root) {
    if (graph_[root].form.calls_user) return std::nullopt;
    gap_structure result;
    std::vector<quadric> forms;
    std::vector<bool> is_needed(root + 1);
    is_needed[root] = true;
    for (node_id id = root + 1; id-- > 0;) {
      const graph_node e = graph_[id];
      if (!is_needed[id] || e.form.is_constant()) continue;
      if (e.is<op::target_coordinate, op::source_coordinate>()) return std::nullopt;
      result.reads_data = result.reads_data || e.is<op::target_datum, op::source_datum>();
      result.compares = result.compares || e.is<op::below<false>, op::below<true>, op::where, op::atan2>();
      if (const std::optional<quadric> form = form_of(id)) {
        forms.push_back(*form);
        result.reads |= form->reads;
        continue;
      }
      for (std::size_t k = 0; k < e.traits().arity; ++k) is_needed[e.operands[k]] = true;
    }
    if (result.reads == 0) return std::nullopt;
    for (const quadric& form : forms) {
      const std::optional<gap_metric> metric = gap_metric::of(form);
      if (!metric || (result.metric && !metric->is_euclidean())) continue;
      const bool is_all =
          std::ranges::all_of(forms, [&](const quadric& each) { return metric->multiple_in(each).has_value(); });
      if (!is_all && std::ssize(metric->rows) < std::popcount(result.reads)) continue;
      result.metric = metric;
      result.is_radial = is_all;
    }
    return result;
  }

  /// The node as a polynomial of degree 2 at most in the gaps, if it is one.
  std::optional<quadric> form_of(node_id id) {
    if (const auto found = known_.find(id); found != known_.end()) return found->second;
    std::optional<quadric> form = by_arithmetic(id);
    if (!form) form = as_one_gap(id);
    return known_[id] = form;
  }

  /// The gap that a node is, and its sign, if the node is not made of others.
  [[nodiscard]] std::optional<std::pair<std::size_t, double>> gap_at(node_id id) const {
    const auto found = places_.find(id);
    return found == places_.end() ? std::nullopt : std::optional(found->second);
  }

 private:
  static quadric constant(const extended& value) {
    quadric result;
    result.entries[0][0] = value;
    return result;
  }

  static quadric sum(quadric a, const quadric& b) {
    for (std::size_t i = 0; i <= most_gaps; ++i)
      std::ranges::transform(a.entries[i], b.entries[i], a.entries[i].begin(), std::plus<>());
    return {a.entries, std::max(a.degree, b.degree), a.reads | b.reads};
  }

  static std::optional<quadric> product(const quadric& a, const quadric& b) {
    if (a.degree + b.degree > 2) return std::nullopt;
    if (a.degree > b.degree) return product(b, a);
    quadric result{{}, a.degree + b.degree, a.reads | b.reads};
    const auto slope = [](const quadric& linear, std::size_t i) { return linear.entries[0][i] * (i == 0 ? 1 : 2); };
    for (std::size_t i = 0; i <= most_gaps; ++i) {
      for (std::size_t j = 0; j <= most_gaps; ++j) {
        result.entries[i][j] = a.degree == 0 ? a.entries[0][0] * b.entries[i][j]
                                             : (slope(a, i) * slope(b, j) + slope(a, j) * slope(b, i)) * 0.5;
      }
    }
    return result;
  }

  std::optional<quadric> by_arithmetic(node_id id) {
    const graph_node e = graph_[id];
    if (e.form.is_complex) return std::nullopt;
    if (e.form.is_constant()) return constant(e.number.re);
    if (!e.form.is_mixed() || !e.is<op::plus, op::minus, op::negate, op::turns, op::times, op::square, op::divide>())
      return std::nullopt;
    const graph_node inner = graph_[e.operands[0]];
    if (e.is<op::square>() && inner.is<op::sqrt>()) {
      // A root of what may be negative is not undone by its square.
      const std::optional<quadric> form = form_of(inner.operands[0]);
      const std::optional<gap_metric> metric = form ? gap_metric::of(*form) : std::nullopt;
      return metric && metric->unit > 0 && form->entries[0][0] >= 0 ? form : std::nullopt;
    }
    const std::optional<quadric> a =
        form_of(e.is<op::square>() && inner.is<op::abs>() ? inner.operands[0] : e.operands[0]);
    if (!a) return std::nullopt;
    if (e.is<op::square>()) return product(*a, *a);
    if (e.is<op::negate, op::turns>()) return product(*a, constant(e.is<op::negate>() ? -1 : 1 / extended::two_pi()));
    const std::optional<quadric> b = form_of(e.operands[1]);
    if (!b) return std::nullopt;
    if (e.is<op::times>()) return product(*a, *b);
    if (e.is<op::divide>()) return b->degree == 0 ? product(*a, constant(1 / b->entries[0][0])) : std::nullopt;
    return sum(*a, e.is<op::plus>() ? *b : product(*b, constant(-1)).value());
  }

  node_id negated(node_id id) {
    return graph_[id].is<op::negate>() ? graph_[id].operands[0] : graph_.apply<op::negate>(id);
  }

  std::optional<quadric> as_one_gap(node_id id) {
    const graph_node e = graph_[id];
    if (!e.form.is_mixed() || !e.is<op::plus, op::minus, op::log>()) return std::nullopt;
    const auto sides = separator(graph_).as_sum_of_sides(id);
    if (!sides) return std::nullopt;
    const auto is_one_sided = [&](std::size_t k) { return !graph_[e.operands[k]].form.is_mixed(); };
    gap found{{(*sides)[0], negated((*sides)[1])}, !e.is<op::log>() && is_one_sided(0) && is_one_sided(1)};
    if (found.is_as_written) {
      const node_id second = e.is<op::minus>() ? negated(e.operands[1]) : e.operands[1];
      const bool starts_with_x = graph_[e.operands[0]].form.reads(side::target);
      found.ends = {starts_with_x ? e.operands[0] : second, negated(starts_with_x ? second : e.operands[0])};
    }
    const double sign = graph_[found.ends[0]].is<op::negate>() ? -1 : 1;
    if (sign < 0) found.ends = {negated(found.ends[0]), negated(found.ends[1])};
    const auto index = static_cast<std::size_t>(std::ranges::find(gaps_, found.ends, &gap::ends) - gaps_.begin());
    if (index == most_gaps) return std::nullopt;
    if (index == gaps_.size()) gaps_.push_back(found);
    gaps_[index].is_as_written = gaps_[index].is_as_written && found.is_as_written;
    places_[id] = {index, sign};
    quadric result{{}, 1, gap_set{1} << index};
    result.entries[0][index + 1] = result.entries[index + 1][0] = sign / 2;
    return result;
  }

  graph& graph_;
  std::vector<gap> gaps_;
  std::map<node_id, std::optional<quadric>> known_;
  std::map<node_id, std::pair<std::size_t, double>> places_;
};

}  // namespace swallowtail::detail
