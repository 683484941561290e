#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <span>

#include <swallowtail/numerics/chebyshev.hpp>
#include <swallowtail/simd/elementary.hpp>

/// Series in the functions of a basis: the rules that sum them, and the loops that run a rule on SIMD batches.
namespace swallowtail::detail {

/// Several series, to be summed at a few points.
struct series_block {
  static constexpr std::size_t pitch = 32;  ///< Arrays over the points are padded to this length.

  const double* coefficients;  ///< Term k of series s is at [s * series_stride + k * term_stride].
  std::size_t terms;
  std::size_t term_stride;
  std::size_t count;
  std::size_t series_stride;
  bool is_by_point;  ///< Each point has coefficients of its own, which lie side by side.
  std::span<const double> points;
  double* sums;  ///< Series s at point j goes to [s * pitch + j].
};

/// Several lists of values at the nodes. Value r of list j is at [r * count + j], and the count is a multiple of 8.
struct value_lists {
  double* values;
  std::size_t nodes;
  std::size_t count;
};

/// How one of the library's own bases is summed. Its coefficients are real, so a pair of waves with opposite
/// frequencies has one for its cosine and one for its sine. The constant of an odd order comes first.
struct series_rule {
  enum class functions { powers, chebyshev, equispaced_waves, waves };

  functions kind;
  std::size_t order;
  std::array<double, greatest_pinned_order / 2> frequencies{};  ///< The positive ones, ascending.

  /// Calls body(sum), where sum(c) is the series with coefficients c at t. What depends on t alone is computed once.
  template <class T, class Body>
  void at(const T& t, const Body& body) const {
    if (kind == functions::powers) return body([&](const auto& c) { return horner(c, t); });
    if (kind == functions::chebyshev) return body([&](const auto& c) { return clenshaw(c, T(2.0 * t)); });
    const split_complex<T> first = math::cis2pi(T(frequencies[0] * t));
    if (kind == functions::equispaced_waves) {
      const split_complex<T> step = order % 2 == 1 ? first : first * first;
      return body([&](const auto& c) { return horner_for_waves(c, first, step); });
    }
    std::array<split_complex<T>, greatest_pinned_order / 2> waves;
    for (std::size_t m = 0; m < order / 2; ++m) waves[m] = m == 0 ? first : math::cis2pi(T(frequencies[m] * t));
    body([&](const auto& c) {
      const std::size_t odd = c.size() % 2;
      // The sums stay apart: where one takes both terms, GCC 12.2's vectoriser counts the cosines twice.
      T cosines = odd == 1 ? T(c[0]) : T(0.0);
      T sines(0.0);
      for (std::size_t m = 0; m < c.size() / 2; ++m) {
        cosines = multiply_add(T(c[odd + 2 * m]), waves[m].re, cosines);
        sines = multiply_add(T(c[odd + 2 * m + 1]), waves[m].im, sines);
      }
      return T(cosines + sines);
    });
  }

 private:
  template <class T>
  static T horner(const auto& c, const T& t) {
    T sum = c[c.size() - 1];
    for (std::size_t k = c.size() - 1; k-- > 0;) sum = multiply_add(sum, t, T(c[k]));
    return sum;
  }

  template <class T>
  static T clenshaw(const auto& c, const T& u) {
    T next = c[c.size() - 1];
    T after(0.0);
    for (std::size_t k = c.size() - 1; k-- > 1;) {
      const T own = multiply_add(T(u + u), next, T(c[k] - after));
      after = next;
      next = own;
    }
    return multiply_add(u, next, T(c[0] - after));
  }

  /// The real part of first * (the sum over m of (cosine_m - i sine_m) step^m), and the constant.
  template <class T>
  static T horner_for_waves(const auto& c, const split_complex<T>& first, const split_complex<T>& step) {
    std::size_t k = c.size() - 2;
    T cosine = c[k];
    T sine = c[k + 1];
    while (k >= 2) {
      k -= 2;
      const T turned = multiply_add(cosine, step.re, multiply_add(sine, step.im, T(c[k])));
      sine = multiply_add(sine, step.re, multiply_add(T(-cosine), step.im, T(c[k + 1])));
      cosine = turned;
    }
    return multiply_add(cosine, first.re, multiply_add(sine, first.im, k == 1 ? T(c[0]) : T(0.0)));
  }
};

/// As in Eigen, this stands for a size that is known only at run time.
inline constexpr std::size_t dynamic = 0;

inline namespace SWALLOWTAIL_ISA {

/// The coefficients of one series, for a batch of points.
template <std::size_t Order, bool IsByPoint>
struct batch_coefficients {
  const double* first;
  std::size_t stride;
  std::size_t terms;

  [[nodiscard]] constexpr std::size_t size() const { return Order == dynamic ? terms : Order; }
  batch<double> operator[](std::size_t k) const {
    return IsByPoint ? load(first + k * stride) : batch<double>(first[k * stride]);
  }
};

template <class Rule>
concept SumsBatches = requires(const Rule& rule, batch_coefficients<dynamic, true> c, batch<double> t) {
  { rule.sum(c, t) } -> std::same_as<batch<double>>;
};

template <class Rule>
concept FitsBatches = requires(const Rule& rule, std::span<batch<double>> values) { rule.fit(values); };

template <std::size_t Order, bool IsByPoint, class Rule>
[[gnu::flatten]] void sum_on_batches(const Rule& rule, const series_block block) {
  for (std::size_t j = 0; j < block.points.size(); j += lanes<double>) {
    const batch<double> t = load(block.points.data() + j);
    const auto sum_all = [&](const auto& sum) {
      const double* first = block.coefficients + (IsByPoint ? j : 0);
      for (std::size_t s = 0; s < block.count; ++s, first += block.series_stride) {
        store(block.sums + s * series_block::pitch + j,
              sum(batch_coefficients<Order, IsByPoint>{first, block.term_stride, block.terms}));
      }
    };
    if constexpr (std::same_as<Rule, series_rule>) {
      rule.at(t, sum_all);
    } else {
      sum_all([&](const auto& c) { return rule.sum(c, t); });
    }
  }
}

/// Runs a `series_rule`, or the user's `sum`, on a block. A `sum` that takes no batches gets one point at a time.
template <class Rule, std::size_t Order = dynamic>
void sum_series(const Rule& rule, const series_block& block) {
  if constexpr (requires { rule.sum(block); }) {
    rule.sum(block);
  } else if constexpr (std::same_as<Rule, series_rule> || SumsBatches<Rule>) {
    block.is_by_point ? sum_on_batches<Order, true>(rule, block) : sum_on_batches<Order, false>(rule, block);
  } else {
    std::array<double, greatest_pinned_order> c;
    for (std::size_t s = 0; s < block.count; ++s) {
      for (std::size_t j = 0; j < block.points.size(); ++j) {
        const double* const first = block.coefficients + s * block.series_stride + (block.is_by_point ? j : 0);
        for (std::size_t k = 0; k < block.terms; ++k) c[k] = first[k * block.term_stride];
        block.sums[s * series_block::pitch + j] =
            rule.sum(std::span<const double>(c.data(), block.terms), block.points[j]);
      }
    }
  }
}

/// Runs the user's `fit` on a batch of lists at a time.
template <FitsBatches Rule, std::size_t Order = dynamic>
[[gnu::flatten]] void fit_series(const Rule& rule, const value_lists& lists) {
  const std::size_t nodes = Order == dynamic ? lists.nodes : Order;
  std::array<batch<double>, Order == dynamic ? greatest_pinned_order : Order> values;
  for (std::size_t j = 0; j < lists.count; j += lanes<double>) {
    for (std::size_t r = 0; r < nodes; ++r) values[r] = load(lists.values + r * lists.count + j);
    rule.fit(std::span<batch<double>>(values.data(), nodes));
    for (std::size_t r = 0; r < nodes; ++r) store(lists.values + r * lists.count + j, values[r]);
  }
}

}  // namespace SWALLOWTAIL_ISA

}  // namespace swallowtail::detail
