#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

#include <swallowtail/core/kernel/kernel_matrix.hpp>

namespace swallowtail::detail {

/// A kernel minus its polynomial interpolant, in both arguments, on a unisolvent set of points, the anchors. For a
/// conditionally definite kernel the result is positive definite on the other points (Beatson, Light and Billings
/// 2000). Each point carries the values l_k of the anchors' Lagrange polynomials and then as many numbers g_k, and the
/// kernel is sign K(x, y) - sum_k (l_k(x) g_k(y) + g_k(x) l_k(y)).
class anchored_kernel final : public kernel_matrix {
 public:
  anchored_kernel(kernel_pointer kernel, double sign, std::size_t dim, std::size_t anchors)
      : kernel_matrix(with_data(kernel->form()), kernel->instructions() + 4 * as_double(anchors)),
        kernel_(std::move(kernel)),
        sign_(sign),
        dim_(dim),
        anchors_(anchors) {}

  void fill(side row_side, point_view rows, point_view columns, tile_view out) const override {
    if (rows.count == 0) return;
    kernel_->fill(row_side, rows, columns, out);
    for (std::size_t j = 0; j < columns.count; ++j) {
      double* const column = out.re + j * out.stride;
      for (std::size_t i = 0; i < rows.count; ++i) column[i] *= sign_;
      for (std::size_t k = 0; k < 2 * anchors_; ++k) {
        const double factor = columns.at(dim_ + (k + anchors_) % (2 * anchors_), j);
        for (std::size_t i = 0; i < rows.count; ++i) column[i] -= rows.at(dim_ + k, i) * factor;
      }
      std::fill(column + rows.count, column + whole_batches(rows.count), column[rows.count - 1]);
    }
  }

 private:
  static structure with_data(structure form) {
    form.reads_data = true;
    return form;
  }

  kernel_pointer kernel_;
  double sign_;
  std::size_t dim_;
  std::size_t anchors_;
};

}  // namespace swallowtail::detail
