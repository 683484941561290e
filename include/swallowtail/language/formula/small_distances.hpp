#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <map>
#include <set>
#include <utility>
#include <vector>

#include <swallowtail/language/formula/like_distances.hpp>

/// The derivatives of a function of r divide by r, so that one of order n loses a factor r^(1 - n) to cancellation and
/// is 0 / 0 at r = 0. Below a small radius they are evaluated by their power series instead, in which the poles have
/// cancelled exactly. A kernel whose leading pole does not cancel loses nothing, and stays as it is.
namespace swallowtail::detail {

/// Adds the gaps of a quadratic form to a set, and returns whether the form has no other terms.
inline bool collect_gaps(const graph& g, node_id form, std::set<node_id>& gaps) {
  const graph_node& e = g[form];
  const node_id a = e.operands[0];
  const node_id b = e.is<op::square>() ? a : e.operands[1];
  if (e.is<op::plus>()) {
    const bool is_first_pure = collect_gaps(g, a, gaps);
    return collect_gaps(g, b, gaps) && is_first_pure;
  }
  // A weight may depend on both points, as in Paciorek's kernels, but is not a gap.
  if (e.is<op::divide>()) {
    collect_gaps(g, a, gaps);
    return false;
  }
  if (e.is<op::times>() && g[a].form.is_mixed() && g[b].form.is_mixed()) {
    for (const node_id factor : {a, b}) {
      std::set<node_id> inner;
      if (!collect_gaps(g, factor, inner)) continue;
      if (!std::ranges::all_of(inner, [&](node_id gap) { return g[gap].form.affine; })) continue;
      gaps.merge(inner);
      return false;
    }
  }
  if (!e.is<op::square, op::times>() || !e.form.is_mixed()) return false;
  if (g[a].form.is_mixed() != g[b].form.is_mixed()) return collect_gaps(g, g[a].form.is_mixed() ? a : b, gaps);
  if (g[a].form.is_mixed()) gaps.insert({a, b});
  return g[a].form.is_mixed();
}

/// The distances in a formula: its innermost roots of quadratic forms, and absolute values, that depend on both points.
inline std::vector<formula_distance> distances_in(graph& g, node_id root) {
  const auto needed = reached_from(g.nodes(), root, [](const graph_node& e) { return e.form.is_mixed(); });
  std::vector<bool> has_distance(root + 1);
  std::map<node_id, formula_distance> found;
  std::set<node_id> others;
  for (node_id id = 0; id <= root; ++id) {
    const graph_node e = g[id];
    const node_id inner = e.operands[0];
    for (std::size_t k = 0; k < e.traits().arity; ++k)
      has_distance[id] = has_distance[id] || has_distance[e.operands[k]];
    if (needed[id].task == duty::none || has_distance[id] || !e.form.is_mixed()) continue;
    if (!e.is<op::abs, op::sqrt, op::inverse_sqrt, op::power, op::log>() || g[inner].form.is_complex) continue;
    std::set<node_id> gaps;
    if (!e.is<op::abs>() && collect_gaps(g, inner, gaps)) others.insert(inner);
    others.insert(gaps.begin(), gaps.end());
    if (e.is<op::abs>()) found[id] = {id, g.apply<op::square>(inner)};
    if (!gaps.empty()) found[inner] = {g.apply<op::sqrt>(inner), inner, gaps};
    has_distance[id] = e.is<op::abs>() || !gaps.empty();
  }
  std::vector<formula_distance> distances;
  for (const auto& [id, each] : found) {
    distances.push_back(each);
    distances.back().others = others;
  }
  return distances;
}

/// Rewrites a formula for small values of one distance.
class small_distance_rewriter {
 public:
  small_distance_rewriter(graph& g, const formula_distance& distance)
      : graph_(g), distance_(distance), reader_(g, distance), radius_(g, absent, 0) {}

  /// It recurses into a sum or a `where` only if that separates no terms that could cancel.
  node_id rewritten(node_id id) {
    if (!reader_.reads_distance(id)) return id;
    if (const auto found = done_.find(id); found != done_.end()) return found->second;
    graph_node e = graph_[id];
    const auto is_free = [&](std::size_t k) { return !reader_.reads_distance(e.operands[k]); };
    if (!e.is<op::bundle, op::mask_diagonal, op::negate>() && !(e.is<op::where>() && is_free(0)) &&
        !(e.is<op::plus, op::minus>() && (is_free(0) || is_free(1))))
      return done_[id] = on_branches(id, {}, 0);
    for (std::size_t k = 0; k < e.traits().arity; ++k) e.operands[k] = rewritten(e.operands[k]);
    return done_[id] = graph_.apply(e.operation, e.operands);
  }

  /// One for the pairs on which the rewritten formula may differ from the given one, and else zero.
  [[nodiscard]] symbol is_near() const { return radius_.is_zero() ? radius_ : within(radius_); }

  /// Whether poles cancel. If none do, the given formula is accurate wherever it is finite.
  [[nodiscard]] bool cancels() const { return cancels_; }
  [[nodiscard]] bool keeps_pole() const { return keeps_pole_; }

 private:
  [[nodiscard]] symbol at(node_id id) const { return {graph_, id}; }
  [[nodiscard]] symbol number(double value) const { return {graph_, absent, value}; }
  [[nodiscard]] symbol within(const symbol& radius) const {
    return op::of<op::below<true>>(at(distance_.square), radius * radius);
  }

  /// Each branch of a `where` has its own series. The formula may treat r = 0 in a branch of its own, so the branch for
  /// small r > 0 is expanded too. `breaks` counts the conditions so far that differ from their values at r = 0.
  node_id on_branches(node_id id, std::map<node_id, bool> branches, std::size_t breaks) {
    constexpr std::size_t most_conditions = 12;  // Each may double the work.
    power_series series(graph_, distance_, branches);
    series.of(id, 0);
    const node_id condition = series.open_condition();
    if (condition == absent) return with_series(id, series);
    const node_id limit = graph_.substituted(condition, [&](node_id part) {
      return part == distance_.square || part == distance_.r ? graph_.number(0) : absent;
    });
    const auto where_it_is = [&](bool holds) {
      branches[condition] = holds;
      const std::size_t count = breaks + (graph_[limit].equals(holds ? 0 : 1) ? 1 : 0);
      return count > 1 || (count > 0 && branches.size() > most_conditions) ? id : on_branches(id, branches, count);
    };
    const node_id first = where_it_is(true);
    const node_id second = where_it_is(false);
    return first == second ? first : graph_.apply<op::where>(condition, first, second);
  }

  node_id with_series(node_id id, power_series& series) {
    double lowest = 0;   // of all terms
    double leading = 0;  // of those that do not cancel
    bool has_limit = true;
    for (const auto& [m, c] : series.simplified(id, 0)) {
      lowest = std::min(lowest, m.order);
      if (m.order > 0 || c.cancels()) continue;
      leading = std::min(leading, m.order);
      has_limit =
          has_limit && m.order == 0 && std::ranges::none_of(m.factors, [&](node_id f) { return series.varies(f); });
    }
    keeps_pole_ = keeps_pole_ || leading < 0;
    if (lowest == leading && !(has_limit && series.has_pole_below(id))) return id;

    // If k orders cancel, the series is used up to t = 16^(-1 / k) length scales. Its first omitted term is then of the
    // size t^(12 k + 3), which is below rounding. A degree above 28 costs much and gains little.
    const double degree = std::min(2 + 12 * (leading - lowest), 28.0);
    const power_series::series terms = series.simplified(id, degree);

    // The size of the terms of each order, grouped by their factors that are not length scales.
    std::map<std::vector<node_id>, std::map<double, symbol>> parts;
    for (const auto& [m, c] : terms) {
      std::vector<node_id> outer;
      symbol size = number(c.size);
      for (const node_id factor : m.factors) {
        if (series.varies(factor)) continue;
        if (series.is_scale(factor)) {
          size = size * op::of<op::abs>(at(factor));
        } else {
          outer.push_back(factor);
        }
      }
      symbol& sum = parts[outer].try_emplace(m.order, number(std::numeric_limits<double>::min())).first->second;
      sum = sum + size;
    }

    constexpr double tolerable_loss = 16;  // This leaves 4e-15 of the sum of the terms' magnitudes,
    constexpr double fatal_loss = 4096;    // and this 1e-12, the tightest tolerance.
    symbol needed = number(1e-30);         // Below this, powers of 1 / r may overflow.
    symbol fatal = number(0);
    symbol converges = number(std::numeric_limits<double>::infinity());
    for (const auto& [outer, sizes] : parts) {
      const auto kept = sizes.lower_bound(leading);
      if (kept == sizes.end()) continue;
      for (const auto& each : sizes) {
        const double excess = each.first - kept->first;
        const auto radius_at = [&](double ratio) {
          return op::of<op::power>(ratio * kept->second / each.second, 1 / excess);
        };
        if (each.first < leading) needed = op::of<op::max>(needed, radius_at(tolerable_loss));
        if (each.first < leading) fatal = op::of<op::max>(fatal, radius_at(fatal_loss));
        if (each.first > degree && excess > 0)
          converges = op::of<op::min>(converges, radius_at(tolerable_loss * std::numeric_limits<double>::epsilon()));
      }
    }
    radius_ = op::of<op::max>(radius_, needed);
    cancels_ = cancels_ || lowest < leading;
    // Where neither form is accurate the value is NaN, which is reported as an error.
    const node_id direct = graph_.apply<op::where>((at(distance_.square) < fatal * fatal).node(),
                                                   graph_.number(std::numeric_limits<double>::quiet_NaN()), id);
    return graph_.apply<op::where>(within(op::of<op::min>(needed, converges)).node(), series.written(terms, degree, id),
                                   direct);
  }

  graph& graph_;
  const formula_distance& distance_;
  power_series reader_;
  symbol radius_;
  bool cancels_ = false;
  bool keeps_pole_ = false;
  std::map<node_id, node_id> done_;
};

/// A formula that is accurate at small values of all its distances.
struct formula_with_series {
  node_id root;
  symbol is_near;  ///< It is zero for the pairs on which the formula is the given one.
  bool cancels = false;

  formula_with_series(graph& g, node_id given) : root(given), is_near(g, absent, 0) {
    std::vector<formula_distance> distances = distances_in(g, given);
    if (!rewrite(g, distances)) return;
    // A pole may still cancel against one in a multiple of the same distance. The distance with the simplest gaps sorts
    // first, and is kept.
    std::ranges::stable_sort(distances, {}, &formula_distance::gaps);
    node_id merged = given;
    for (std::size_t k = 0; k < distances.size(); ++k) {
      distance_merger merger(g, distances[k], given);
      const auto later = distances.begin() + static_cast<std::ptrdiff_t>(k + 1);
      const auto rest = std::remove_if(later, distances.end(), [&](const auto& each) { return merger.merges(each); });
      const node_id before = std::exchange(merged, merger.merged(merged));
      distances[k].is_merged = rest != distances.end() || merged != before;
      distances.erase(rest, distances.end());
      for (formula_distance& each : distances)
        std::erase_if(each.others, [&](node_id id) { return merger.replaces(id); });
    }
    if (std::ranges::none_of(distances, &formula_distance::is_merged)) return;
    root = merged;
    is_near = symbol(g, absent, 0);
    cancels = false;
    rewrite(g, distances);
    if (root == merged) root = given;
  }

 private:
  /// Returns whether some distance keeps a pole.
  bool rewrite(graph& g, const std::vector<formula_distance>& distances) {
    bool keeps_pole = false;
    for (const formula_distance& distance : distances) {
      small_distance_rewriter rewriter(g, distance);
      root = rewriter.rewritten(root);
      is_near = is_near + rewriter.is_near();
      cancels = cancels || rewriter.cancels();
      keeps_pole = keeps_pole || rewriter.keeps_pole();
    }
    return keeps_pole;
  }
};

}  // namespace swallowtail::detail
