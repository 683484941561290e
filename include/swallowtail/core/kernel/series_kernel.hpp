#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/core/microkernel/chebyshev_tensor.hpp>

namespace swallowtail::detail {

/// A function of x - y that is a Chebyshev series on a box round zero.
class series_kernel final : public kernel_matrix {
 public:
  /// From its values at the tensor's nodes, with the planes of a kernel that it is like one after another.
  series_kernel(const kernel_matrix& like, chebyshev_tensor tensor, const position& widths,
                const std::vector<double>& values)
      : kernel_matrix(like.form(), as_double(values.size()), like.layout()),
        tensor_(std::move(tensor)),
        box_(centred_box(tensor_.dim(), widths)),
        series_(values.size()) {
    buffer<double> scratch;
    for (std::size_t at = 0; at < values.size(); at += tensor_.size())
      tensor_.add_fit(false, &values[at], &series_[at], scratch);
  }

  [[nodiscard]] std::size_t order() const { return tensor_.order(); }

  /// The other series has the same box, and no higher order.
  void add(const series_kernel& other) {
    for (std::size_t k = 0; k < other.series_.size(); ++k) {
      std::size_t at = 0;
      std::size_t rest = k;
      for (std::size_t d = 0, stride = 1; d < tensor_.dim(); ++d, stride *= order(), rest /= other.order())
        at += rest % other.order() * stride;
      series_[rest * tensor_.size() + at] += other.series_[k];
    }
  }

  /// Adds the values on a grid of the first two axes, with the first fastest, at one place on the third. The sums have
  /// one plane after another. Coordinates past the dimension are ignored.
  void add_on_plane(std::span<const double> first, std::span<const double> second, double third, double* sums) const {
    const std::array tables{polynomials(0, first), polynomials(1, second), polynomials(2, {&third, 1})};
    const std::size_t rows = tables[1].size() / second.size();
    const auto add_multiple = microkernels().in_double.add_multiple;
    for (std::size_t part = 0; part < parts(); ++part) {
      std::vector<double> on_plane(rows * order());
      for (std::size_t c = 0; c < tables[2].size(); ++c)
        add_multiple(on_plane.data(), &series_[part * tensor_.size() + c * on_plane.size()], on_plane.size(),
                     tables[2][c]);
      for (std::size_t i = 0; i < second.size(); ++i, sums += first.size()) {
        for (std::size_t a = 0; a < order(); ++a) {
          double coefficient = 0;
          for (std::size_t b = 0; b < rows; ++b)
            coefficient += on_plane[b * order() + a] * tables[1][b * second.size() + i];
          add_multiple(sums, &tables[0][a * first.size()], first.size(), coefficient);
        }
      }
    }
  }

  void add_constant(std::size_t part, double value) { series_[part * tensor_.size()] += value; }

  /// Adds one plane after another.
  void add_values(point_view differences, double* sums) const {
    buffer<double> scratch;
    for (std::size_t part = 0; part < parts(); ++part)
      tensor_.l2p(box_, differences, &series_[part * tensor_.size()], sums + part * differences.count, scratch);
  }

  void fill(side row_side, point_view rows, point_view columns, tile_view out) const override {
    const std::size_t count = whole_batches(rows.count);
    const double sign = row_side == side::target ? 1 : -1;
    buffer<double> differences(tensor_.dim() * count);
    buffer<double> scratch;
    for (std::size_t j = 0; j < columns.count; ++j) {
      for (std::size_t d = 0; d < tensor_.dim(); ++d) {
        for (std::size_t i = 0; i < count; ++i)
          differences[d * count + i] = sign * (rows.at(d, std::min(i, rows.count - 1)) - columns.at(d, j));
      }
      for (std::size_t part = 0; part < parts(); ++part) {
        double* const column = out.plane(part) + j * out.stride;
        std::fill_n(column, count, 0.0);
        tensor_.l2p(box_, {differences.data(), count, count}, &series_[part * tensor_.size()], column, scratch);
      }
    }
  }

 private:
  /// The values of each Chebyshev polynomial at some coordinates of an axis, one degree after another.
  [[nodiscard]] std::vector<double> polynomials(std::size_t axis, std::span<const double> places) const {
    const std::size_t count = places.size();
    std::vector<double> values((axis < tensor_.dim() ? order() : 1) * count, 1.0);
    for (std::size_t k = count; k < values.size(); ++k) {
      const double t = places[k % count] * box_.rate[axis];
      values[k] = k < 2 * count ? t : 2 * t * values[k - count] - values[k - 2 * count];
    }
    return values;
  }

  chebyshev_tensor tensor_;
  unit_map box_;
  std::vector<double> series_;
};

}  // namespace swallowtail::detail
