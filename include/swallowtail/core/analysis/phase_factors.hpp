#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <optional>
#include <vector>

#include <swallowtail/core/analysis/separation.hpp>
#include <swallowtail/core/certify/rounding.hpp>
#include <swallowtail/core/kernel/derived_formula.hpp>
#include <swallowtail/core/planner/problem.hpp>
#include <swallowtail/geometry/sampling.hpp>

namespace swallowtail::detail {

/// A phase that is a sum of products a_k(x) b_k(y) is bilinear in the points a and b.
struct factored_phase {
  point_sets points;
  bilinear_phase form;
};

/// The phase of a kernel that is one wave, as a sum of products.
inline std::optional<separated_sum> terms_of_phase(const problem& given) {
  const term* const wave = given.oscillatory_term();
  if (wave == nullptr || wave->has_smooth()) return std::nullopt;
  return separator(given.formula->nodes()).of(wave->phase);
}

/// The factors of a phase's products on all points.
class phase_factors {
 public:
  static std::optional<factored_phase> of(const problem& given, const separated_sum& sum) {
    constexpr std::size_t most_products = 12;
    graph& g = given.formula->nodes();
    separated_sum products = separator(g).products_of(sum);
    if (products.empty() || products.size() > most_products) return std::nullopt;
    // A grid is transformed fastest in the order of its axes.
    const std::size_t ordered = given.points.targets.is_grid() ? 0 : 1;
    std::ranges::stable_sort(products, {}, [&](const separated_term& each) {
      return g[each.factors[ordered]].form.target_axes | g[each.factors[ordered]].form.source_axes;
    });

    phase_factors found(given.options.tolerance);
    found.is_pure_ = std::ranges::all_of(sum, &separated_term::is_mixed);
    for (const separated_term& each : products) {
      const auto a = values_on(*given.formula, {each.factors[0]}, side::target, given.points);
      const auto b = values_on(*given.formula, {each.factors[1]}, side::source, given.points);
      if (!a || !b) return std::nullopt;
      found.products_.push_back({each.coefficient, {*a, *b}});
      // A coordinate is exact. Any other factor is rounded, which moves the phase across the other side.
      const auto moves = [&](std::size_t s, const point_set& own, const point_set& partner) {
        const bool is_exact = g[each.factors[s]].traits().arity == 0;
        return is_exact ? 0 : own.bounds(0).largest_magnitude() * partner.bounds(0).largest_magnitude();
      };
      found.rounded_turns_ += std::abs(each.coefficient) * std::max(moves(0, *a, *b), moves(1, *b, *a));
    }
    const double radians = two_pi * found.rounded_turns_;
    if (phase_rounding(radians) > given.options.tolerance / 4 && radians > 2 * given.largest_phase) return std::nullopt;
    for (const side which : {side::target, side::source}) {
      for (std::size_t k = found.products_.size(); k-- > 1;) found.fold_if_dependent(which, k);
    }
    return found.result();
  }

 private:
  struct product {
    double coefficient;
    point_sets factors;
  };

  explicit phase_factors(double tolerance) : allowed_turns_(tolerance / two_pi / 64) {}

  /// The weights by which a constant and the earlier factors best give factor k, on a sample. It is Gram and Schmidt's
  /// process on vectors that carry their weights after their values.
  [[nodiscard]] std::vector<double> fit(side which, std::size_t k, const std::vector<std::size_t>& sample) const {
    const auto dot = [&](const std::vector<double>& a, const std::vector<double>& b) {
      return std::inner_product(a.begin(), a.begin() + std::ssize(sample), b.begin(), 0.0);
    };
    std::vector<std::vector<double>> basis;
    for (std::size_t j = 0;; ++j) {
      std::vector<double> next(sample.size() + k + 2, 0.0);
      for (std::size_t i = 0; i < sample.size(); ++i)
        next[i] = j == 0 ? 1 : products_[j - 1].factors[which].at(0, sample[i]);
      next[sample.size() + j] = -1;
      const double before = dot(next, next);
      for (const std::vector<double>& each : basis) {
        const double share = dot(next, each) / dot(each, each);
        std::ranges::transform(next, each, next.begin(), [&](double a, double b) { return a - share * b; });
      }
      if (j == k + 1) return {next.begin() + std::ssize(sample), next.end() - 1};
      if (dot(next, next) > 1e-16 * before) basis.push_back(std::move(next));
    }
  }

  /// A factor that is a combination of the earlier ones, at every point, hands its partner to theirs.
  void fold_if_dependent(side which, std::size_t k) {
    const product last = products_[k];
    const point_set& partner = last.factors[other(which)];
    random_stream random(41);
    const std::vector<double> weights = fit(which, k, telling_indices(last.factors[which], 32, random));
    const double allowed = allowed_turns_ / std::abs(last.coefficient * partner.bounds(0).width());
    for (std::size_t i = 0; i < last.factors[which].size(); ++i) {
      double rest = last.factors[which].at(0, i) - weights[0];
      for (std::size_t j = 0; j < k; ++j) rest -= weights[j + 1] * products_[j].factors[which].at(0, i);
      if (!(std::abs(rest) <= allowed)) return;
    }
    for (std::size_t j = 0; j < k; ++j) {
      point_set& own = which == side::target ? products_[j].factors.sources : products_[j].factors.targets;
      const double share = weights[j + 1] * last.coefficient / products_[j].coefficient;
      own = point_set::generate(1, own.size(), [&](std::size_t /*axis*/, std::size_t i) {
        return own.at(0, i) + share * (partner.at(0, i) - partner.bounds(0).centre());
      });
    }
    products_.erase(products_.begin() + static_cast<std::ptrdiff_t>(k));
    is_pure_ = false;
  }

  [[nodiscard]] factored_phase result() const {
    const std::size_t dim = products_.size();
    const auto joined = [&](side which) {
      const std::size_t count = products_[0].factors[which].size();
      buffer<double> list(dim * count);
      for (std::size_t d = 0; d < dim; ++d) products_[d].factors[which].write({0, count}, &list[d * count], count);
      return point_set(dim, std::move(list));
    };
    coupling matrix(dim, std::vector<double>(dim));
    for (std::size_t d = 0; d < dim; ++d) matrix[d][d] = products_[d].coefficient;
    return {{joined(side::target), joined(side::source)}, {matrix, is_pure_}};
  }

  double allowed_turns_;
  double rounded_turns_ = 0;
  bool is_pure_ = true;
  std::vector<product> products_;
};

/// Whether a factor mixes axes, as where the formula undoes a rotation of the points.
inline bool mixes_axes(const graph& g, const separated_sum& sum) {
  return std::ranges::any_of(sum, [&](const separated_term& each) {
    return each.is_mixed() && (std::popcount(g[each.factors[0]].form.target_axes) > 1 ||
                               std::popcount(g[each.factors[1]].form.source_axes) > 1);
  });
}

}  // namespace swallowtail::detail
