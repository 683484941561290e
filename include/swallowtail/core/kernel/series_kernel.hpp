#pragma once

#include <algorithm>
#include <cstddef>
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
  chebyshev_tensor tensor_;
  unit_map box_;
  std::vector<double> series_;
};

}  // namespace swallowtail::detail
