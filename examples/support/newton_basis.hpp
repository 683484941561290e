#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <span>
#include <vector>

namespace example {

/// A basis as a user would write it: Newton's polynomials at Chebyshev zeros in Leja's order. It keeps divided
/// differences, and sums them by nested multiplication.
struct newton_basis {
  static constexpr const char* name = "newton";

  struct on_interval {
    std::vector<double> points;

    [[nodiscard]] std::vector<double> nodes() const { return points; }

    template <class T>
    void fit(std::span<T> c) const {
      for (std::size_t k = 1; k < c.size(); ++k) {
        for (std::size_t r = k; r < c.size(); ++r) c[r] = (c[r] - c[k - 1]) * (1 / (points[r] - points[k - 1]));
      }
    }

    template <class T>
    [[nodiscard]] T sum(const auto& c, T t) const {
      T result = c[c.size() - 1];
      for (std::size_t k = c.size() - 1; k-- > 0;) result = result * (t - points[k]) + c[k];
      return result;
    }
  };

  /// Each node is the one with the largest product of distances from those before it.
  static on_interval interpolant(std::size_t order, double /*band*/) {
    std::vector<double> points(order);
    for (std::size_t r = 0; r < order; ++r)
      points[r] = std::cos(std::numbers::pi * (static_cast<double>(r) + 0.5) / static_cast<double>(order)) / 2;
    for (auto next = points.begin() + 1; next != points.end(); ++next) {
      const auto product = [&](double t) {
        double result = 1;
        for (const double earlier : std::span(points.begin(), next)) result *= std::abs(t - earlier);
        return result;
      };
      std::iter_swap(next, std::ranges::max_element(next, points.end(), {}, product));
    }
    return {points};
  }
};

}  // namespace example
