#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <iterator>
#include <limits>
#include <map>
#include <numbers>
#include <set>
#include <tuple>
#include <utility>
#include <vector>

#include <swallowtail/language/formula/derivative.hpp>
#include <swallowtail/support/random.hpp>

namespace swallowtail::detail {

/// A distance between the two points that occurs in a formula: a Euclidean norm, or |t|. The norm's components, such as
/// x[0] - y[0], are called its gaps.
struct formula_distance {
  node_id r = absent;
  node_id square = absent;
  std::set<node_id> gaps{};    ///< These are of the order of r. In one dimension there are none.
  std::set<node_id> others{};  ///< The squares and gaps of all the formula's norms, which are never expanded further.
  bool is_merged = false;      ///< Whether multiples of it have been written in terms of it.
};

/// Identities between smooth formulas are tested at so many pairs of points.
inline constexpr std::size_t identity_samples = 3;

/// A number from 1 to 2 for each key and sample.
inline double sample_number(std::size_t key, std::size_t sample) {
  return 1 + random_stream(key * identity_samples + sample).fraction();
}

/// A node's value at one of those pairs, which is known unless the node calls the user's code.
inline node_id at_sample(graph& g, node_id root, std::size_t sample) {
  return g.substituted(root, [&](node_id id) {
    if (g[id].is<op::target_coordinate, op::target_datum>())
      return g.number(sample_number(2 * g[id].index, sample) / 2);
    if (g[id].is<op::source_coordinate, op::source_datum>())
      return g.number(sample_number(2 * g[id].index + 1, sample) / 8);
    return absent;
  });
}

/// Expands the nodes of a graph in powers of a distance r, which may be negative or fractional. Whatever does not
/// depend on r stays a symbolic factor, and so does log r. The graph's constants must be known.
class power_series {
 public:
  /// A product of nodes, times the power of r that gives it this order. Each gap among the factors has the order one.
  struct monomial {
    double order = 0;
    std::vector<node_id> factors{};

    bool operator==(const monomial&) const = default;
    bool operator<(const monomial& other) const {
      return std::tie(order, factors) < std::tie(other.order, other.factors);
    }
  };

  struct coefficient {
    std::complex<double> value;
    double size = std::abs(value);  ///< The sum of the magnitudes that went into the value, which bounds its rounding.

    /// Terms that cancel on paper leave a few units in the last place, as when 1 / 3 is rounded.
    [[nodiscard]] bool cancels() const { return std::abs(value) < 64 * std::numeric_limits<double>::epsilon() * size; }
  };

  using series = std::map<monomial, coefficient>;

  /// `branches` says which conditions hold. One that it lacks counts as true, and is reported by `open_condition`.
  power_series(graph& g, const formula_distance& distance, std::map<node_id, bool> branches = {})
      : graph_(g), distance_(distance), branches_(std::move(branches)) {}

  /// The terms up to the degree are exact. Those beyond it only show the size of the remainder.
  const series& of(node_id id, double degree) {
    if (const auto found = known_.find(id); found != known_.end() && found->second.first >= degree)
      return found->second.second;
    return (known_[id] = {degree, expanded(id, degree)}).second;
  }

  /// Like `of`, but it also detects cancellation by sampling. After distances are merged, singular terms of one order
  /// may cancel although their symbolic factors differ, as a / a^2 and 1 / a do.
  series simplified(node_id id, double degree) {
    series terms = of(id, degree);
    std::map<double, std::vector<series::iterator>> alike;
    for (auto term = terms.begin(); distance_.is_merged && term != terms.end() && term->first.order <= 0; ++term) {
      const monomial& m = term->first;
      if (m.order < 0 || std::ranges::any_of(m.factors, [&](node_id factor) { return varies(factor); }))
        alike[m.order].push_back(term);
    }
    for (const auto& each : alike) {
      if (!cancel_at_samples(each.second)) continue;
      for (const series::iterator& term : each.second) term->second.value = 0;
    }
    return terms;
  }

  [[nodiscard]] node_id open_condition() const { return open_condition_; }

  /// Whether a factor multiplies r inside some function, so that it sets a length scale.
  [[nodiscard]] bool is_scale(node_id factor) const { return scales_.contains(factor); }

  /// Whether some node that has been expanded, up to `id` in the graph, divides by a function of r or has a pole.
  [[nodiscard]] bool has_pole_below(node_id id) const {
    return std::any_of(known_.begin(), known_.upper_bound(id), [&](const auto& each) {
      const series& terms = each.second.second;
      return graph_[each.first].template is<op::divide>() || (!terms.empty() && terms.begin()->first.order < 0);
    });
  }

  bool reads_distance(node_id id) { return reliance_of(id) == reliance::distance; }

  /// Whether a factor depends on the direction of the gaps, or on r as log r does.
  bool varies(node_id factor) { return distance_.gaps.contains(factor) || reads_distance(factor); }

  /// The sum of the terms up to a degree, by Horner's rule, as a real or complex node like `model`.
  node_id written(const series& terms, double degree, node_id model) {
    std::map<std::vector<node_id>, std::pair<double, symbol>> groups;
    for (auto term = terms.rbegin(); term != terms.rend(); ++term) {
      const auto& [m, c] = *term;
      if (m.order > degree || c.cancels()) continue;
      // Other factors stay inside the sum, where the expansion in another distance can see them cancel.
      std::vector<node_id> varying;
      symbol value = at(graph_.number({c.value.real(), c.value.imag()}, c.value.imag() != 0));
      for (const node_id factor : m.factors) {
        if (varies(factor)) varying.push_back(factor);
        if (!varies(factor)) value = value * at(factor);
      }
      auto& [order, sum] = groups.try_emplace(varying, m.order, number(0)).first->second;
      sum = sum * r_to(order - m.order) + value;
      order = m.order;
    }
    symbol total = number(0);
    for (const auto& [factors, group] : groups) total = total + group.second * written({group.first, factors});
    if (!graph_[model].form.is_complex) return (total.is_complex() ? op::of<op::real_part>(total) : total).node();
    return total.is_complex() ? total.node() : graph_.apply<op::plus>(total.node(), graph_.number({0, 0}, true));
  }

 private:
  enum class reliance { none, gaps, distance };

  symbol at(node_id id) { return {graph_, id}; }
  symbol number(double value) { return {graph_, absent, value}; }
  symbol r_to(double power) { return power == 0 ? number(1) : op::of<op::power>(at(distance_.r), power); }

  /// Rounds an order to a multiple of 2^-46. Sums of orders below 64 are then exact, so that like terms combine.
  static double snapped(double order) { return std::round(order * 0x1p46) * 0x1p-46; }

  bool cancel_at_samples(const std::vector<series::iterator>& terms) {
    for (std::size_t sample = 0; sample < identity_samples; ++sample) {
      coefficient sum{0};
      for (const series::iterator& term : terms) {
        const node_id value = at_sample(graph_, written(term->first).node(), sample);
        if (!graph_[value].is_known) return false;
        const std::complex<double> product(graph_[value].number.re, graph_[value].number.im);
        sum = {sum.value + term->second.value * product, sum.size + term->second.size * std::abs(product)};
      }
      if (!sum.cancels()) return false;
    }
    return true;
  }

  reliance reliance_of(node_id id) {
    for (auto next = static_cast<node_id>(reliances_.size()); next <= id; ++next) {
      const graph_node& e = graph_[next];
      reliance found = distance_.gaps.contains(next) ? reliance::gaps : reliance::none;
      for (std::size_t k = 0; k < e.traits().arity && !distance_.others.contains(next); ++k)
        found = std::max(found, reliances_[e.operands[k]]);
      reliances_.push_back(next == distance_.square || next == graph_[distance_.r].operands[0] ? reliance::distance
                                                                                               : found);
    }
    return reliances_[id];
  }

  /// A monomial as a node. Negative powers of r divide the gaps one by one, which cannot overflow. A monomial of
  /// positive order is set to zero where it would be 0 / 0 or 0 log 0, or where r^2 has underflowed.
  symbol written(const monomial& m) {
    const auto is_gap = [&](node_id id) { return distance_.gaps.contains(id); };
    double power = m.order - static_cast<double>(std::ranges::count_if(m.factors, is_gap));
    symbol product = number(1);
    for (const node_id id : m.factors) {
      const bool is_divided = is_gap(id) && power < 0;
      const symbol factor = is_divided ? at(id) / at(distance_.r) : at(id);
      const bool is_guarded = m.order > 0 && (is_divided || id == graph_.apply<op::log>(distance_.r));
      const symbol size = is_divided ? op::of<op::abs>(at(id)) : at(distance_.r);
      product = product * (is_guarded ? op::of<op::where>(1e-150 < size, factor, 0) : factor);
      power += is_divided ? 1 : 0;
    }
    return product * r_to(power);
  }

  static void add(series& sum, const monomial& m, const coefficient& c) {
    coefficient& into = sum.try_emplace(m, coefficient{}).first->second;
    into = {into.value + c.value, into.size + c.size};
  }

  /// Products with either leading term are kept beyond the degree, so that the size of the remainder is always known.
  static series product(const series& a, const series& b, double degree) {
    constexpr std::size_t most_products = 10'000'000;  // about a second
    if (a.size() * b.size() > most_products)
      throw input_error("the derivative is too large to expand where the points meet: differentiate its factors apart");
    series result;
    for (const auto& [m, c] : a) {
      for (const auto& [n, d] : b) {
        if (m.order + n.order > degree + 1 && m.order > a.begin()->first.order && n.order > b.begin()->first.order)
          break;
        monomial both{m.order + n.order};
        std::ranges::merge(m.factors, n.factors, std::back_inserter(both.factors));
        add(result, both, {c.value * d.value, c.size * d.size});
      }
    }
    return result;
  }

  /// A node as a number, or as a factor that is not expanded.
  series whole(node_id id) {
    const graph_node& e = graph_[id];
    if (e.equals(0)) return {};
    if (e.is_known) return {{{}, {{e.number.re, e.number.im}}}};
    return {{{distance_.gaps.contains(id) ? 1.0 : 0.0, {id}}, {1}}};
  }

  double pole_of(node_id id) {
    const series& terms = of(id, -1);
    return terms.empty() ? 0 : std::max(0.0, -terms.begin()->first.order);
  }

  /// The order of the first term that does not cancel, or zero if none shows.
  double leading_order(node_id id) {
    for (const double degree : {1, 4, 16}) {
      for (const auto& [m, c] : of(id, degree)) {
        if (m.order <= degree && !c.cancels()) return m.order;
      }
    }
    return 0;
  }

  bool holds(node_id condition) {
    if (is_limit_guard(graph_, condition) && reads_distance(condition)) return true;
    if (!branches_.contains(condition) && open_condition_ == absent) open_condition_ = condition;
    return branches_.try_emplace(condition, true).first->second;
  }

  series expanded(node_id id, double degree) {
    const graph_node e = graph_[id];
    const auto [a, b, c] = e.operands;
    if (id == distance_.r || id == distance_.square) return {{{id == distance_.r ? 1.0 : 2.0}, {1}}};
    if (id == graph_[distance_.r].operands[0]) return {{{1}, {holds((at(id) < 0).node()) ? -1 : 1}}};
    if (e.is<op::power>() && a == distance_.r) return {{{snapped(graph_[b].number.re)}, {1}}};
    if (e.is_known || distance_.gaps.contains(id) || distance_.others.contains(id)) return whole(id);
    if (e.is<op::times, op::square>()) {
      const node_id second = e.is<op::square>() ? a : b;
      const double first_degree = degree + pole_of(second);
      const series& right = of(second, degree + pole_of(a));
      return product(of(a, first_degree), right, degree);
    }
    if (e.is<op::negate>()) return product({{{}, {-1}}}, of(a, degree), degree);
    if (e.is<op::divide>() && reliance_of(a) == reliance::gaps && reliance_of(b) == reliance::none)
      return product(of(a, degree), whole(graph_.apply<op::divide>(graph_.number(1), b)), degree);
    if (e.is<op::plus, op::minus>() && reliance_of(id) != reliance::none) {
      series sum = of(a, degree);
      for (const auto& [m, term] : of(b, degree)) add(sum, m, {e.is<op::plus>() ? term.value : -term.value, term.size});
      return sum;
    }
    if (!reads_distance(id) || e.is<op::atan2, op::fractional_product, op::bessel_envelope>()) return whole(id);
    if (e.is<op::where>()) return of(holds(a) ? b : c, degree);
    if (e.is<op::conj>()) return conjugate(of(a, degree));
    if (const node_id simpler = rewritten(id, degree).node(); simpler != id) return of(simpler, degree);
    return id == graph_.apply<op::log>(distance_.r) ? whole(id) : composed(id, degree);
  }

  series conjugate(const series& terms) {
    series result;
    for (const auto& [m, c] : terms) {
      monomial mirrored = m;
      for (node_id& id : mirrored.factors) id = graph_[id].form.is_complex ? graph_.apply<op::conj>(id) : id;
      std::ranges::sort(mirrored.factors);
      add(result, mirrored, {std::conj(c.value), c.size});
    }
    return result;
  }

  /// An equal node that uses only sums, products, `where`, and functions that are analytic at r = 0.
  symbol rewritten(node_id id, double degree) {
    using op::of;
    const graph_node e = graph_[id];
    const symbol a = at(e.operands[0]);
    const symbol b = at(e.operands[1]);
    if (e.is<op::below<false>, op::below<true>>()) return number(holds(id) ? 1 : 0);
    if (e.is<op::mask_diagonal>())
      return of<op::where>(at(graph_.apply(e.operation, {graph_.number(1), absent, absent})), a, 0);
    if (e.is<op::min, op::max>()) return of<op::where>(e.is<op::min>() ? a < b : b < a, a, b);
    if (e.is<op::abs>())
      return a.is_complex() ? of<op::sqrt>(of<op::real_part>(of<op::conj>(a) * a)) : of<op::where>(a < 0, -a, a);
    if (e.is<op::real_part>()) return 0.5 * (a + of<op::conj>(a));
    if (e.is<op::imaginary_part>()) return 0.5 * a.unit_i() * (of<op::conj>(a) - a);
    if (e.is<op::turns>()) return a * math::turns_per_radian;
    if (e.is<op::divide>()) return reads_distance(e.operands[1]) ? a * of<op::power>(b, -1) : a / b;
    if (e.is<op::sqrt, op::inverse_sqrt>()) return of<op::power>(a, e.is<op::sqrt>() ? 0.5 : -0.5);
    if (e.is<op::general_power>()) return b.is_real_number() ? of<op::power>(a, b) : of<op::exp>(b * of<op::log>(a));

    const double order = e.traits().has_order ? graph_[e.operands[1]].number.re : 0;
    if (e.is<op::bessel_j, op::bessel_y, op::hankel1, op::bessel_k, op::matern>() && leading_order(e.operands[0]) >= 1)
      return bessel_series(e, order, static_cast<int>(degree + (e.is<op::matern>() ? 0 : order)) / 2 + 2);
    const bool is_singular = e.is<op::log>() || (e.is<op::power>() && (order < 0 || order != std::floor(order)));
    if (!is_singular) return at(id);
    const double lead = leading_order(e.operands[0]);
    if (lead == 0 || e.operands[0] == distance_.r) return at(id);
    if (e.is<op::log>()) return of<op::log>(a * r_to(-lead)) + lead * of<op::log>(r_to(1));
    return of<op::power>(a * r_to(-lead), order) * r_to(lead * order);
  }

  /// The ascending series of DLMF 10.2.2, 10.2.3, 10.8.1, 10.27.4 and 10.31.1. Near an integer order the two series in
  /// Y and K cancel, so an order within sqrt(epsilon) of an integer is rounded to it.
  symbol bessel_series(const graph_node& e, double order, int terms) {
    constexpr double pi = std::numbers::pi;
    const bool is_whole = std::abs(order - std::round(order)) < 1e-8;
    const double nu = is_whole ? std::round(order) : snapped(order);
    const symbol h = 0.5 * at(e.operands[0]);
    const symbol z = (e.is<op::bessel_k, op::matern>() ? 1 : -1) * h * h;
    symbol regular = number(0);
    symbol weighted = number(0);
    symbol pole = number(0);
    for (int k = terms; k >= 0; --k) {
      const double digammas = polygamma_value(0, k + 1) + polygamma_value(0, nu + k + 1);
      const symbol weight = is_whole ? std::cos(pi * nu) * (digammas / 2 - op::of<op::log>(h))
                                     : number(-pi / (2 * std::sin(pi * std::remainder(nu, 2))));
      regular = regular * z * (1.0 / (k + 1)) + 1 / std::tgamma(nu + k + 1);
      weighted = weighted * z * (1.0 / (k + 1)) + weight * (1 / std::tgamma(nu + k + 1));
      pole = pole * z * (-1.0 / (k + 1)) + (is_whole && k >= nu ? 0 : std::tgamma(nu - k) / 2);
    }
    const auto h_to = [&](double power) { return op::of<op::power>(h, power); };
    if (e.is<op::matern>()) return 2 / std::tgamma(nu) * (nu > terms ? pole : pole + h_to(2 * nu) * weighted);
    if (e.is<op::bessel_k>()) return h_to(-nu) * pole + h_to(nu) * weighted;
    const symbol j = h_to(nu) * regular;
    const symbol y = -2 / pi * (h_to(-nu) * pole + std::cos(pi * nu) * h_to(nu) * weighted);
    return e.is<op::bessel_j>() ? j : e.is<op::bessel_y>() ? y : j + j.unit_i() * y;
  }

  /// f(a(r)) is f(a(0)) plus the integral of f'(a) da, in which f' is needed to one degree less.
  series composed(node_id id, double degree) {
    graph_node e = graph_[id];
    const node_id argument = e.operands[0];
    series change;
    for (const auto& [m, c] : of(argument, std::max(degree, 1.0))) {
      if (m.order == 0 || (m.order <= 1 && c.cancels())) continue;
      if (m.order < 1) return whole(id);
      change[m] = {c.value * m.order, c.size * m.order};
    }
    e.operands[0] = written(of(argument, 0), 0, argument);
    const node_id at_zero = graph_.apply(e.operation, e.operands);
    series result = whole(at_zero);
    if (!result.empty() && !std::isfinite(result.begin()->second.size)) return whole(id);
    if (degree < 0 || change.empty()) return result;
    for (const auto& [m, c] : product(of(differentiator<graph>::slope(graph_, id), degree - 1), change, degree)) {
      add(result, m, {c.value / m.order, c.size / m.order});
      scales_.insert(m.factors.begin(), m.factors.end());
    }
    if (e.is<op::exp>()) scales_.erase(at_zero);  // It multiplies all terms alike, and may underflow.
    return result;
  }

  graph& graph_;
  const formula_distance& distance_;
  std::map<node_id, bool> branches_;
  node_id open_condition_ = absent;
  std::vector<reliance> reliances_;
  std::map<node_id, std::pair<double, series>> known_;  ///< with the degree of each
  std::set<node_id> scales_;
};

}  // namespace swallowtail::detail
