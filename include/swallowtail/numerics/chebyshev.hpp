#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numbers>
#include <ranges>
#include <span>
#include <vector>

#include <swallowtail/support/scalar.hpp>

/// Polynomial interpolation on [-1/2, 1/2]: nodes, Chebyshev coefficients, their tails, and monomial coefficients.
namespace swallowtail::detail {

/// The planner chooses between these many nodes on each axis.
inline constexpr std::size_t least_order = 2;
inline constexpr std::size_t greatest_order = 24;

/// The user may ask for this many.
inline constexpr std::size_t greatest_pinned_order = 40;

/// Chebyshev points of the first kind are the zeros of T_count. Those of the second are the extrema of T_(count - 1).
enum class chebyshev_points { zeros, extrema };

/// The points ascend. The sine makes them symmetric to the last bit.
inline std::vector<double> chebyshev_nodes(chebyshev_points kind, std::size_t count) {
  const double steps = as_double(kind == chebyshev_points::zeros ? 2 * count : 2 * count - 2);
  std::vector<double> nodes(count);
  for (std::size_t r = 0; r < count; ++r)
    nodes[r] = std::sin(std::numbers::pi * (as_double(2 * r + 1) - as_double(count)) / steps) / 2;
  return nodes;
}

inline std::vector<double> chebyshev_zeros(std::size_t count) {
  return chebyshev_nodes(chebyshev_points::zeros, count);
}
inline std::vector<double> chebyshev_extrema(std::size_t count) {
  return chebyshev_nodes(chebyshev_points::extrema, count);
}

inline std::vector<double> equispaced_nodes(std::size_t count) {
  std::vector<double> nodes(count);
  for (std::size_t r = 0; r < count; ++r)
    nodes[r] = (as_double(2 * r + 1) - as_double(count)) / as_double(2 * count - 2);
  return nodes;
}

/// The discrete cosine transform from values at Chebyshev points to the coefficients of their interpolant in T_k(2 t).
class chebyshev_transform {
 public:
  chebyshev_transform(chebyshev_points kind, std::size_t count)
      : nodes_(chebyshev_nodes(kind, count)), weights_(count * (count + block)) {
    // Node i is cos(pi m / steps) / 2 for a whole number m, so all the angles are multiples of pi / steps.
    const bool has_ends = kind == chebyshev_points::extrema;
    const std::size_t steps = has_ends ? count - 1 : 2 * count;
    std::vector<double> cosines(2 * steps);
    for (std::size_t m = 0; m < 2 * steps; ++m)
      cosines[m] = std::cos(std::numbers::pi * as_double(m) / as_double(steps));
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t m = has_ends ? steps - i : steps - 1 - 2 * i;
      const double of_node = !has_ends ? 2 / as_double(count) : (i % steps == 0 ? 1 : 2) / as_double(steps);
      for (std::size_t k = 0; k < count; ++k)
        weights_[i * (count + block) + k] = of_node * cosines[k * m % (2 * steps)] / (k % steps == 0 ? 2 : 1);
    }
  }

  [[nodiscard]] std::size_t size() const { return nodes_.size(); }
  [[nodiscard]] const std::vector<double>& nodes() const { return nodes_; }

  /// The share of the value at a node in the coefficient of a degree.
  [[nodiscard]] double weight(std::size_t degree, std::size_t node) const {
    return weights_[node * (size() + block) + degree];
  }

  /// Fills `series` with the coefficients of the degrees from `first` on, given the values at all the nodes.
  void coefficients(const double* values, std::span<double> series, std::size_t first = 0) const {
    for (std::size_t k = 0; k < series.size(); k += block) {
      std::array<double, block> sums{};
      for (std::size_t i = 0; i < size(); ++i) {
        const double* const weights = &weights_[i * (size() + block) + first + k];
#pragma GCC unroll 8
        for (std::size_t j = 0; j < block; ++j) sums[j] += weights[j] * values[i];
      }
      std::copy_n(sums.begin(), std::min(block, series.size() - k), &series[k]);
    }
  }

 private:
  static constexpr std::size_t block = 8;  ///< This many sums stay in registers. The rows of weights have room for it.

  std::vector<double> nodes_;
  std::vector<double> weights_;
};

/// The size below which a Chebyshev coefficient may be rounding alone, for values up to `size`. The weights of one
/// coefficient add up to 2 at most, and the functions of a formula err by a few units in the last place.
constexpr double chebyshev_noise(double size, double epsilon = std::numeric_limits<double>::epsilon()) {
  return 8 * epsilon * size;
}

/// Replaces each coefficient by the sum of the magnitudes from its degree on, which bounds the error of truncating the
/// series there. Coefficients below `noise` count as zero, and a NaN spreads to the lower degrees.
inline void sum_tails(std::span<double> series, double noise = 0) {
  double tail = 0;
  for (std::size_t k = series.size(); k-- > 0;) {
    tail += std::abs(series[k]) < noise ? 0 : std::abs(series[k]);
    series[k] = tail;
  }
}

/// Replaces the values at some nodes by the monomial coefficients of their interpolant, the lowest degree first. This
/// is the algorithm of Björck and Pereyra: Newton's divided differences, and then the expansion of Newton's form.
template <std::ranges::random_access_range Nodes, std::ranges::random_access_range Values>
void to_monomials(const Nodes& nodes, Values& c) {
  const std::size_t terms = c.size();
  for (std::size_t order = 1; order < terms; ++order) {
    for (std::size_t k = terms - 1; k >= order; --k) c[k] = (c[k] - c[k - 1]) / (nodes[k] - nodes[k - order]);
  }
  for (std::size_t order = terms; order-- > 0;) {
    for (std::size_t k = order; k + 1 < terms; ++k) c[k] -= nodes[order] * c[k + 1];
  }
}

}  // namespace swallowtail::detail
