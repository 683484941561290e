#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <optional>
#include <vector>

#include <swallowtail/core/solve/dense.hpp>
#include <swallowtail/geometry/point_set.hpp>

namespace swallowtail::detail {

/// The polynomials up to a degree, as monomials in coordinates that are scaled to the box of some points.
class polynomial_space {
 public:
  /// The degree -1 leaves no polynomials.
  polynomial_space(const point_set& points, int degree) {
    for (std::size_t d = 0; d < points.dim(); ++d) box_.push_back(points.bounds(d));
    if (degree >= 0) powers_.emplace_back(points.dim(), 0);
    for (std::size_t d = 0; d < points.dim(); ++d) {
      for (std::size_t k = 0; k < powers_.size(); ++k) {
        if (std::reduce(powers_[k].begin(), powers_[k].end()) == degree) continue;
        if (powers_.size() == std::min(points.size(), most_monomials)) {
          throw input_error(text("the polynomials of degree ", degree, " in ", points.dim(),
                                 " dimensions are more than ",
                                 powers_.size() < most_monomials ? text("the ", points.size(), " points")
                                                                 : text("the limit of ", most_monomials),
                                 ": lower st::degree"));
        }
        powers_.push_back(powers_[k]);
        ++powers_.back()[d];
      }
    }
  }

  [[nodiscard]] std::size_t size() const { return powers_.size(); }

  /// Each monomial's value at each point, or its derivative along an axis.
  [[nodiscard]] dense_matrix at(const point_set& points, std::optional<std::size_t> along = std::nullopt) const {
    dense_matrix values = dense_matrix::Ones(signed_size(points.size()), signed_size(size()));
    Eigen::ArrayXd scaled(values.rows());
    for (std::size_t d = 0; d < box_.size(); ++d) {
      const double radius = box_[d].width() > 0 ? box_[d].width() / 2 : 1;
      for (std::size_t i = 0; i < points.size(); ++i)
        scaled[signed_size(i)] = (points.at(d, i) - box_[d].lower) / radius - 1;
      for (std::size_t k = 0; k < size(); ++k) {
        auto column = values.col(signed_size(k)).array();
        if (along == d) column *= powers_[k][d] / radius;
        for (int factor = along == d ? 1 : 0; factor < powers_[k][d]; ++factor) column *= scaled;
      }
    }
    return values;
  }

 private:
  static constexpr std::size_t most_monomials = 256;

  std::vector<interval> box_;
  std::vector<std::vector<int>> powers_;
};

}  // namespace swallowtail::detail
