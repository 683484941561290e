#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/geometry/region.hpp>
#include <swallowtail/numerics/chebyshev.hpp>
#include <swallowtail/support/buffer.hpp>

namespace swallowtail::detail {

/// The map to [-1, 1] from a box that is centred at zero.
inline unit_map centred_box(std::size_t dim, const position& widths) {
  unit_map box{dim, {}, {}, {}};
  for (std::size_t d = 0; d < dim; ++d) box.rate[d] = 2 / widths[d];
  return box;
}

/// Series in products of Chebyshev polynomials on a box, with the first axis fastest. The transpose of evaluating one
/// is to take moments, the sums of weights times those products.
class chebyshev_tensor {
 public:
  /// A linear map on one axis. Entry (r, s) is at [s * whole_batches(order) + r].
  using axis_map = std::vector<double>;

  /// The coefficients of an analytic function decay with the Euclidean norm of their degrees (Trefethen 2017). With
  /// `in_a_ball`, terms whose norm exceeds the order are dropped. M2M and L2L preserve that, since they raise no
  /// degree.
  chebyshev_tensor(std::size_t dim, std::size_t order, bool in_a_ball = false)
      : dim_(dim), order_(order), in_a_ball_(in_a_ball), nodes_(chebyshev_zeros(order)) {
    for (std::size_t d = 1; d < dim; ++d) rest_ *= order;
    for (std::uint32_t c = 0; c < rest_; ++c) {
      std::uint32_t terms = 0;
      while (terms < order && uses(c * order + terms)) ++terms;
      if (terms > 0) rows_.push_back({c, terms});
    }
    std::ranges::stable_sort(rows_, std::greater{}, &series_row::terms);
    for (std::size_t a = 0; a < size(); ++a)
      signs_.push_back(a == 0 ? 1 : signs_[a / order] * (a % order % 2 == 0 ? 1 : -1));
    const auto polynomial = [](std::size_t a, double t) { return std::cos(as_double(a) * std::acos(t)); };
    const chebyshev_transform transform(chebyshev_points::zeros, order);
    fits_ = both_ways([&](std::size_t degree, std::size_t node) { return transform.weight(degree, node); });
    for (const std::size_t half : {0U, 1U}) {
      halves_[half] = both_ways([&](std::size_t b, std::size_t a) {
        double sum = 0;
        for (std::size_t s = 0; s < order && b <= a; ++s)
          sum += fits_[0][s * whole_batches(order) + b] * polynomial(a, nodes_[s] + as_double(half) - 0.5);
        return sum;
      });
    }
  }

  [[nodiscard]] std::size_t dim() const { return dim_; }
  [[nodiscard]] std::size_t order() const { return order_; }
  [[nodiscard]] std::size_t size() const { return order_ * rest_; }

  [[nodiscard]] bool uses(std::size_t term) const {
    std::size_t square = 0;
    for (; term > 0; term /= order_) square += term % order_ * (term % order_);
    return !in_a_ball_ || square < order_ * order_ + 2;
  }

  /// The storage that a tensor needs, with padding.
  [[nodiscard]] std::size_t pitch() const { return whole_batches(size()) + register_lanes(); }

  /// The tensor grid of Chebyshev zeros in a box that is centred at zero.
  [[nodiscard]] point_set nodes(const position& widths) const {
    return point_set::generate(dim_, size(), [&](std::size_t d, std::size_t i) {
      for (std::size_t earlier = 0; earlier < d; ++earlier) i /= order_;
      return nodes_[i % order_] * widths[d];
    });
  }

  /// P2M: adds the moments of weighted points. The array must hold `pitch()` numbers.
  void p2m(const unit_map& box, point_view points, const double* weights, double* moments,
           buffer<double>& scratch) const {
    for_chunks(
        box, points, weights, scratch, [&](const chebyshev_rows& rows, std::size_t /*first*/, std::size_t count) {
          // This matrix has a column for each point. Its padding adds zeros to the next row of the moments.
          const std::size_t stride = whole_batches(order_);
          std::array<double, greatest_order * chebyshev_rows::stride> columns;
          std::fill_n(columns.data(), stride * count, 0.0);
          for (std::size_t a = 0; a < order_; ++a) {
            for (std::size_t i = 0; i < count; ++i) columns[i * stride + a] = rows.first[a * rows.stride + i];
          }
          const std::size_t lanes = register_lanes();
          std::array<vector_pair, 96> pairs;
          for (std::size_t c = 0; c < rows_.size();) {
            const std::size_t terms = whole_batches(rows_[c].terms);
            std::size_t taken = 0;
            for (; c < rows_.size() && taken < pairs.size() && rows_[c].terms + lanes > terms; ++c)
              pairs[taken++] = {rows.rest + rows_[c].index * rows.stride, moments + rows_[c].index * order_};
            microkernels().multipoles.add_products(columns.data(), stride, terms, count, {pairs.data(), taken}, 1);
          }
        });
  }

  void l2p(const unit_map& box, point_view points, const double* coefficients, double* sums,
           buffer<double>& scratch) const {
    for_chunks(box, points, nullptr, scratch, [&](const chebyshev_rows& rows, std::size_t first, std::size_t count) {
      microkernels().multipoles.sum_series(rows, rows_, coefficients, count, sums + first);
    });
  }

  /// Turns the moments, or the series, of some points into those of their mirror images in the box's centre.
  void mirror(double* tensor) const {
    for (std::size_t a = 0; a < signs_.size(); ++a) tensor[a] *= signs_[a];
  }

  /// out += the coefficients of the series that has some values at the nodes, or the transpose of that
  void add_fit(bool transposed, const double* in, double* out, buffer<double>& scratch) const {
    add_mapped([&](std::size_t /*axis*/) { return &fits_[transposed ? 1 : 0]; }, in, out, scratch);
  }

  /// M2M: adds the moments of a child to those of its parent. Bit d of `child` says which half of axis d it has.
  void m2m(std::size_t child, const double* in, double* out, buffer<double>& scratch) const {
    add_mapped([&](std::size_t d) { return &halves_[(child >> d) & 1U][1]; }, in, out, scratch);
  }

  /// L2L, the transpose of M2M: adds the series of a parent to that of a child.
  void l2l(std::size_t child, const double* in, double* out, buffer<double>& scratch) const {
    add_mapped([&](std::size_t d) { return &halves_[(child >> d) & 1U][0]; }, in, out, scratch);
  }

  /// Tabulates the matrix entry(r, s) and its transpose.
  template <class Entry>
  [[nodiscard]] std::array<axis_map, 2> both_ways(const Entry& entry) const {
    const std::size_t stride = whole_batches(order_);
    std::array maps{axis_map(stride * order_), axis_map(stride * order_)};
    for (std::size_t r = 0; r < order_; ++r) {
      for (std::size_t s = 0; s < order_; ++s) maps[0][s * stride + r] = maps[1][r * stride + s] = entry(r, s);
    }
    return maps;
  }

  /// out += the tensor with *map_on(d) applied along each axis d
  template <class MapOn>
  void add_mapped(const MapOn& map_on, const double* in, double* out, buffer<double>& scratch) const {
    double* const room = room_for(scratch, 2 * pitch());
    for (std::size_t d = dim_; d-- > 0;) {
      double* const next = room + d % 2 * pitch();
      microkernels().multipoles.turn_axis(map_on(d)->data(), order_, in, rest_, next);
      in = next;
    }
    microkernels().in_double.add_multiple(out, in, size(), 1);
  }

 private:
  template <class Body>
  void for_chunks(const unit_map& box, point_view points, const double* weights, buffer<double>& scratch,
                  const Body& body) const {
    constexpr std::size_t stride = chebyshev_rows::stride;
    double* const room = room_for(scratch, (order_ + rest_) * stride);
    const chebyshev_rows rows{order_, room, room + order_ * stride};
    for (std::size_t first = 0; first < points.count; first += stride) {
      const point_view some = points.part({first, std::min(points.count, first + stride)});
      microkernels().multipoles.chebyshev(box, some, weights != nullptr ? weights + first : nullptr, rows);
      body(rows, first, some.count);
    }
  }

  std::size_t dim_;
  std::size_t order_;
  bool in_a_ball_;
  std::size_t rest_ = 1;
  std::vector<series_row> rows_;  ///< Only the rows in use are listed, the longest first.
  std::vector<double> nodes_;
  std::vector<double> signs_;
  std::array<axis_map, 2> fits_;
  std::array<std::array<axis_map, 2>, 2> halves_;
};

}  // namespace swallowtail::detail
