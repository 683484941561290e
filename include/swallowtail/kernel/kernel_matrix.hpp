#pragma once

#include <array>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>

#include <swallowtail/cost/model.hpp>
#include <swallowtail/formula/structure.hpp>
#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/geometry/region.hpp>
#include <swallowtail/hot/kernels.hpp>
#include <swallowtail/support/buffer.hpp>

namespace swallowtail::detail {

/// What a formula shows of a block.
struct block_bounds {
  interval re;
  interval im;
  double rough;  ///< the kernel is within this of a function that has no feature much narrower than the block

  [[nodiscard]] double largest() const { return std::hypot(re.largest_magnitude(), im.largest_magnitude()); }
};

/// The variables in which a kernel is to be smooth.
struct smoothness {
  bool in_targets = true;
  bool in_sources = true;
  bool in_angles = false;  ///< sin(a x + b y) counts as a function of two angles, however often those go round
};

/// A formula behind an interface, so that engines are compiled once and not for each kernel. It computes in double.
class kernel_matrix {
 public:
  kernel_matrix(const structure& form, double instructions) : form_(form), instructions_(instructions) {}
  kernel_matrix(const kernel_matrix&) = delete;
  kernel_matrix& operator=(const kernel_matrix&) = delete;
  virtual ~kernel_matrix() = default;

  /// Entry (i, j) is the kernel for rows[i] on side `row_side` and columns[j] on the other.
  virtual void fill(side row_side, point_view rows, point_view columns, tile_view out) const = 0;

  /// Nothing is known of a kernel that calls the user's code.
  [[nodiscard]] virtual std::optional<block_bounds> enclose(const region& /*targets*/, const region& /*sources*/,
                                                            const smoothness& /*wanted*/) const {
    return std::nullopt;
  }

  /// Whether the formula shows that K(x, y) = K(y, x).
  [[nodiscard]] virtual bool is_symmetric() const { return false; }

  /// What the formula shows it to depend on.
  [[nodiscard]] virtual dependence depends_on() const { return dependence::points; }

  [[nodiscard]] const structure& form() const { return form_; }
  [[nodiscard]] bool is_complex() const { return form_.is_complex; }
  [[nodiscard]] std::size_t parts() const { return is_complex() ? 2 : 1; }

  /// Vector instructions for each batch of entries.
  [[nodiscard]] double instructions() const { return instructions_; }
  /// Cycles for one entry and its product with a coefficient.
  [[nodiscard]] double cycles() const { return cost::entry(instructions_, parts()); }

 private:
  structure form_;
  double instructions_;
};

using kernel_pointer = std::shared_ptr<const kernel_matrix>;

inline double direct_sum_cycles(const kernel_matrix& kernel, const point_sets& points) {
  return cost::direct_sum(as_double(points.targets.size()), as_double(points.sources.size()), kernel.cycles());
}

/// A real phase, both as it is and split into the features of each side and the rest. An engine that meets the same
/// points again and again computes their features once.
struct phase_function {
  struct feature_map {
    std::size_t count;
    std::function<void(point_view points, double* features, std::size_t stride)> write;
  };

  kernel_pointer on_points;
  kernel_pointer on_features;
  std::array<feature_map, 2> maps;

  [[nodiscard]] const feature_map& features(side which) const { return maps[index_of(which)]; }
};

/// Some entries of a kernel, held for planning.
class dense_block {
 public:
  dense_block() = default;
  dense_block(const kernel_matrix& kernel, side row_side, point_view rows, point_view columns) {
    fill(kernel, row_side, rows, columns);
  }

  void fill(const kernel_matrix& kernel, side row_side, point_view rows, point_view columns) {
    rows_ = rows.count;
    columns_ = columns.count;
    stride_ = whole_batches(rows_);
    is_complex_ = kernel.is_complex();
    double* re = room_for(values_, kernel.parts() * stride_ * columns_);
    kernel.fill(row_side, rows, columns, {re, re + stride_ * columns_, stride_});
  }

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t columns() const { return columns_; }
  [[nodiscard]] bool is_finite() const { return hot().in_double.all_finite(values_.data(), stride_ * real_columns()); }

  /// As a real matrix, the imaginary parts are more columns. Each is whole batches, whose spare lanes repeat its last
  /// row.
  [[nodiscard]] std::size_t real_columns() const { return is_complex_ ? 2 * columns_ : columns_; }
  [[nodiscard]] double* data() { return values_.data(); }

  template <std::invocable<std::size_t> Divisor>
  void divide_columns(const Divisor& divisor_of) {
    for (std::size_t j = 0; j < real_columns(); ++j) {
      double* const column = &values_[j * stride_];
      hot().skeletons.scale(column, 1 / divisor_of(j < columns_ ? j : j - columns_), stride_, column);
    }
  }

  [[nodiscard]] double real(std::size_t i, std::size_t j) const { return values_[j * stride_ + i]; }
  [[nodiscard]] std::complex<double> at(std::size_t i, std::size_t j) const {
    return {real(i, j), is_complex_ ? real(i, columns_ + j) : 0.0};
  }

 private:
  buffer<double> values_;
  std::size_t rows_ = 0;
  std::size_t columns_ = 0;
  std::size_t stride_ = 0;
  bool is_complex_ = false;
};

}  // namespace swallowtail::detail
