#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include <swallowtail/core/blocks/interpolative_decomposition.hpp>
#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/numerics/chebyshev.hpp>

namespace swallowtail::detail {

/// Interpolates exp(i c s t) in t, for all s and t in [-1, 1], on about as few nodes as the prolate functions need. The
/// nodes are a skeleton of Chebyshev's, which are enough to resolve the waves, and the weights are Chebyshev series.
class band_basis {
 public:
  band_basis(double c, double error) {
    // The series of the wave is Jacobi and Anger's, whose coefficients are at most 2 (c / 2)^k / k!.
    for (double bound = 8; bound > error / 8 || terms_ % 2 != 0;) bound *= c / 2 / as_double(++terms_);
    const chebyshev_transform transform(chebyshev_points::zeros, terms_);
    // The series magnifies the skeleton's error by Lebesgue's constant, which is below 4, and each part has one.
    const double allowed = error / 6;
    const std::vector<double> bands = chebyshev_extrema(4 * terms_);
    const std::size_t stride = whole_batches(terms_);
    buffer<double> columns(stride * bands.size());
    for (std::size_t k = 0; k < columns.size(); ++k) {
      const double band = 2 * bands[k / stride];
      const double angle = c * band * 2 * transform.nodes()[std::min(k % stride, terms_ - 1)];
      columns[k] = (band > 0 ? std::cos(angle) : std::sin(angle)) / allowed;
    }
    interpolative_decomposition skeleton(terms_);
    skeleton.absorb(columns.data(), bands.size());
    std::vector<double> values(terms_);
    series_.resize(skeleton.pivots().size() * terms_);
    for (const std::size_t pivot : skeleton.pivots()) {
      for (std::size_t m = 0; m < terms_; ++m) values[m] = skeleton.weight(m, nodes_.size());
      transform.coefficients(values.data(), std::span(series_).subspan(nodes_.size() * terms_, terms_));
      nodes_.push_back(2 * transform.nodes()[pivot]);
    }
  }

  [[nodiscard]] const std::vector<double>& nodes() const { return nodes_; }

  /// Writes the weight of node r at some places, by Clenshaw's rule. They must fit in a piece.
  void write_weights(std::size_t r, std::span<const double> places, double* weights) const {
    const double* const series = &series_[r * terms_];
    std::array<double, points_in_a_piece> odd{};
    std::fill_n(weights, places.size(), 0.0);
    for (std::size_t k = terms_; k > 0; k -= 2) {
      const double last = k == 2 ? 1 : 2;
      for (std::size_t i = 0; i < places.size(); ++i) {
        odd[i] = (series[k - 1] - odd[i]) + 2 * places[i] * weights[i];
        weights[i] = (series[k - 2] - weights[i]) + last * places[i] * odd[i];
      }
    }
  }

  [[nodiscard]] std::size_t terms() const { return terms_; }

 private:
  std::size_t terms_ = 0;
  std::vector<double> nodes_;
  std::vector<double> series_;  ///< for each node, the coefficients of its weight
};

}  // namespace swallowtail::detail
