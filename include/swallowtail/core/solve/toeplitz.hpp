#pragma once

#include <algorithm>
#include <complex>
#include <concepts>
#include <cstddef>
#include <memory>
#include <vector>

#include <swallowtail/core/driver/boundary.hpp>

namespace swallowtail::detail {

/// A kernel of x - y on a grid of whole numbers from zero, from a table of all its differences.
class toeplitz_kernel final : public kernel_matrix {
 public:
  /// The columns at the grid's corners hold all differences of a Toeplitz matrix.
  template <class Scalar>
  toeplitz_kernel(const linear_map<Scalar>& matrix, const point_set& grid, bool is_hermitian)
      : kernel_matrix({.is_complex = true}, 100), axes_(grid.grid()) {
    std::size_t size = 1;
    for (const grid_axis& axis : axes_) size *= 2 * axis.count - 1;
    table_.resize(size);
    buffer<Scalar> unit(grid.size(), Scalar{0});
    buffer<Scalar> column(grid.size());
    for (std::size_t corner = 0; corner < std::size_t{1} << grid.dim(); ++corner) {
      std::size_t source = 0;
      for (std::size_t d = 0; d < grid.dim(); ++d)
        source += (corner >> d & 1U) * (axes_[d].count - 1) * grid.grid_stride(d);
      unit[source] = 1;
      matrix.apply({side::target, unit.data(), column.data(), 1, {}});
      unit[source] = 0;
      for (std::size_t i = 0; i < grid.size(); ++i)
        table_[place_of([&](std::size_t d) { return grid.at(d, i) - grid.at(d, source); })] = column[i];
    }
    for (std::size_t k = 0; is_hermitian && 2 * k < size; ++k) {
      table_[k] = (table_[k] + std::conj(table_[size - 1 - k])) / 2.0;
      table_[size - 1 - k] = std::conj(table_[k]);
    }
  }

  [[nodiscard]] magnitude sizes() const {
    root_mean_square all;
    for (const std::complex<double> value : table_) all.include(modulus(value));
    return {all.largest(), all.value()};
  }

  [[nodiscard]] dependence depends_on() const override { return dependence::difference; }

  void fill(side row_side, point_view rows, point_view columns, tile_view out) const override {
    const double sign = row_side == side::target ? 1 : -1;
    for (std::size_t j = 0; j < columns.count; ++j) {
      for (std::size_t i = 0; i < whole_batches(rows.count); ++i) {
        const std::complex<double> value = table_[place_of(
            [&](std::size_t d) { return sign * (rows.at(d, std::min(i, rows.count - 1)) - columns.at(d, j)); })];
        out.re[j * out.stride + i] = value.real();
        out.im[j * out.stride + i] = value.imag();
      }
    }
  }

 private:
  /// A difference outside the table, which no pair of points has, is clamped to the nearest entry.
  template <std::invocable<std::size_t> Difference>
  [[nodiscard]] std::size_t place_of(const Difference& difference) const {
    std::size_t place = 0;
    for (std::size_t d = 0; d < axes_.size(); ++d) {
      const double reach = as_double(axes_[d].count - 1);
      place = place * (2 * axes_[d].count - 1) +
              static_cast<std::size_t>(std::lrint(std::clamp(difference(d), -reach, reach) + reach));
    }
    return place;
  }

  std::vector<grid_axis> axes_;
  std::vector<std::complex<double>> table_;
};

/// `product` is adjoint(matrix) diag(w) matrix. If the matrix is a Fourier plan from a grid, the product is a Toeplitz
/// matrix, and this returns it as one convolution. Otherwise it returns null.
template <class Scalar>
map_pointer<Scalar> as_convolution([[maybe_unused]] const linear_map<Scalar>& matrix,
                                   [[maybe_unused]] const linear_map<Scalar>& product,
                                   [[maybe_unused]] bool is_hermitian, [[maybe_unused]] settings options) {
#if SWALLOWTAIL_WITH_FFTW
  if constexpr (is_complex<Scalar>) {
    std::vector<grid_axis> axes;
    const plan_origin origin = matrix.origin();
    for (const std::size_t count : origin.fourier_grids[index_of(side::source)]) axes.push_back({0, 1, count});
    if (axes.empty() || axes.size() > greatest_nufft_dim) return nullptr;
    const point_set grid(axes);
    // The table has up to 2^dim numbers for each point, and is filled from two vectors.
    options.memory_limit -= as_double(((grid.size() << grid.dim()) + 2 * grid.size()) * sizeof(std::complex<double>));
    if (options.memory_limit < 0) return nullptr;
    const auto kernel = std::make_shared<const toeplitz_kernel>(product, grid, is_hermitian);
    options.tolerance = 0.5;  // on a lattice it is exact but for rounding
    options.method = method::fft_convolution.name;
    options.engine = engine_kind::convolution;
    const problem whole{kernel, {grid, grid}, options};
    *whole.sampled_size = kernel->sizes();
    const outcome<any_map> plan =
        refusing_on_error([&]() -> outcome<any_map> { return plan_kernel(in_precision<real_of<Scalar>>{}, whole); });
    if (!plan) return nullptr;
    return with_report(std::get<map_pointer<Scalar>>(*plan), [&](report& remarks) {
      remarks.reason = "the normal matrix of a Fourier plan from a grid is a Toeplitz matrix";
      remarks.estimated_error = product.describe().estimated_error;
      remarks.measured_error.reset();
    });
  }
#endif
  return nullptr;
}

}  // namespace swallowtail::detail
