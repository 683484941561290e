#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <numbers>
#include <optional>
#include <span>
#include <string>
#include <utility>

#include <swallowtail/core/cost/model.hpp>
#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/geometry/region.hpp>
#include <swallowtail/language/formula/layout.hpp>
#include <swallowtail/language/formula/structure.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/cancellation.hpp>

namespace swallowtail::detail {

/// What a formula shows of a block.
struct block_bounds {
  interval re;
  interval im;
  double remainder;  ///< the kernel is within this of a function that has no feature much narrower than the block

  [[nodiscard]] double largest() const { return std::hypot(re.largest_magnitude(), im.largest_magnitude()); }

  /// Whether the remainder is at most an error, or else rounding.
  [[nodiscard]] bool is_smooth_within(double error) const {
    return std::isfinite(largest()) && remainder <= std::max(error, 1e-15 * largest());
  }
};

/// The variables in which a kernel is to be smooth.
struct smoothness {
  bool in_targets = true;
  bool in_sources = true;
  bool in_angles = false;  ///< sin(a x + b y) counts as a function of two angles, however often those go round
};

/// One of several values or components, or minus that.
struct signed_index {
  std::size_t index;
  double sign;
};

struct radial_expansion;
class kernel_matrix;
using kernel_pointer = std::shared_ptr<const kernel_matrix>;

/// A formula behind an interface, so that methods are compiled once and not for each kernel. It computes in double.
/// Its value at a pair of points is a number, or a few that make up a small matrix.
class kernel_matrix {
 public:
  kernel_matrix(const structure& form, double instructions, matrix_layout layout = {})
      : form_(form), instructions_(instructions), layout_(std::move(layout)) {}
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

  /// Words for an error, if a function of the user's is why an entry is not finite.
  [[nodiscard]] virtual std::string fault_at(point_view /*target*/, point_view /*source*/) const { return {}; }

  /// 1 if the formula shows that a value stays as it is when x and y change places, -1 if it changes sign, and else 0.
  [[nodiscard]] virtual double mirror_sign(std::size_t /*value*/) const { return 0; }

  /// Whether K(y, x) follows from K(x, y).
  [[nodiscard]] bool has_mirror() const {
    return std::ranges::all_of(layout_.places, [&](const entry_place& each) { return mirror_sign(each.value) != 0; });
  }

  /// Whether K(y, x) is the transpose of K(x, y).
  [[nodiscard]] bool is_symmetric() const {
    return layout_.rows == layout_.columns && std::ranges::all_of(layout_.places, [&](const entry_place& a) {
             return std::ranges::any_of(layout_.places, [&](const entry_place& b) {
               return b.component == std::array{a.component[1], a.component[0]} && b.value == a.value &&
                      b.sign == a.sign * mirror_sign(a.value);
             });
           });
  }

  /// For a kernel of x - y: whether the symmetries of a cube only permute its values and change their signs.
  [[nodiscard]] virtual bool is_isotropic() const { return depends_on() == dependence::distance; }

  /// For such a kernel: what a value becomes if the first axis of x - y changes places with another, or for axis 0 is
  /// reflected.
  [[nodiscard]] virtual signed_index turned(std::size_t /*axis*/, std::size_t value) const { return {value, 1}; }

  /// Null unless the formula shows the kernel to be made of functions of r and polynomials in x - y.
  [[nodiscard]] virtual const radial_expansion* in_radial_functions() const { return nullptr; }

  /// The values of a matrix kernel, each by itself.
  [[nodiscard]] virtual std::span<const kernel_pointer> values() const { return {}; }

  /// The node of the `kernel_graph` that it was made from, if there is one.
  [[nodiscard]] virtual std::optional<std::uint32_t> root() const { return std::nullopt; }

  /// What the formula shows it to depend on.
  [[nodiscard]] virtual dependence depends_on() const { return dependence::points; }

  [[nodiscard]] const structure& form() const { return form_; }
  [[nodiscard]] bool is_complex() const { return form_.is_complex; }
  [[nodiscard]] const matrix_layout& layout() const { return layout_; }
  /// One number, from the positions alone.
  [[nodiscard]] bool is_plain() const { return layout_.is_scalar() && !form_.reads_data; }
  [[nodiscard]] std::size_t parts_of_a_value() const { return is_complex() ? 2 : 1; }
  /// The planes of a tile.
  [[nodiscard]] std::size_t parts() const { return layout_.values * parts_of_a_value(); }
  /// The real products that one pair of points takes in an application.
  [[nodiscard]] std::size_t products() const { return layout_.places.size() * parts_of_a_value() * parts_of_a_value(); }
  /// The most real numbers that a point has in one column of an application.
  [[nodiscard]] std::size_t reals_for_a_point() const {
    return std::max(layout_.rows, layout_.columns) * parts_of_a_value();
  }

  /// Vector instructions for each batch of entries.
  [[nodiscard]] double instructions() const { return instructions_; }
  /// Cycles for one entry and its product with a coefficient. Each further place of a matrix takes a pass of its own
  /// over a smaller tile, which was measured at three times the first for gradients.
  [[nodiscard]] double cycles() const {
    return cost::entry(instructions_, (3 * std::max<std::size_t>(layout_.places.size(), 1) - 2) * parts_of_a_value());
  }

 private:
  structure form_;
  double instructions_;
  matrix_layout layout_;
};

inline double direct_sum_cycles(const kernel_matrix& kernel, const point_sets& points) {
  return cost::direct_sum(as_double(points.targets.size()), as_double(points.sources.size()), kernel.cycles());
}

/// A real phase, both as it is and split into the features of each side and the rest. A method that meets the same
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
    progress_watch::checkpoint();
    rows_ = rows.count;
    columns_ = columns.count;
    stride_ = whole_batches(rows_);
    is_complex_ = kernel.is_complex();
    value_count_ = kernel.layout().values;
    double* re = room_for(values_, kernel.parts() * stride_ * columns_);
    kernel.fill(row_side, rows, columns, {re, re + stride_ * columns_, stride_});
  }

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t columns() const { return columns_; }
  [[nodiscard]] bool is_finite() const {
    return microkernels().in_double.all_finite(values_.data(), stride_ * real_columns());
  }

  /// As a real matrix, imaginary parts and further values are more columns. Each is whole batches, whose spare lanes
  /// repeat its last row.
  [[nodiscard]] std::size_t real_columns() const { return (is_complex_ ? 2 : 1) * value_count_ * columns_; }
  [[nodiscard]] std::size_t value_count() const { return value_count_; }
  [[nodiscard]] double* data() { return values_.data(); }

  template <std::invocable<std::size_t> Divisor>
  void divide_columns(const Divisor& divisor_of) {
    for (std::size_t j = 0; j < real_columns(); ++j) {
      double* const column = &values_[j * stride_];
      microkernels().skeletons.scale(column, 1 / divisor_of(j < columns_ ? j : j % columns_), stride_, column);
    }
  }

  [[nodiscard]] double real(std::size_t i, std::size_t j) const { return values_[j * stride_ + i]; }
  [[nodiscard]] std::complex<double> value(std::size_t i, std::size_t j, std::size_t k) const {
    if (!is_complex_) return real(i, k * columns_ + j);
    return {real(i, 2 * k * columns_ + j), real(i, (2 * k + 1) * columns_ + j)};
  }

  /// The entry. For a matrix kernel it is a mean of the values, with weights in no simple ratio, which is as smooth and
  /// as finite as all of them together and no larger than the largest.
  [[nodiscard]] std::complex<double> at(std::size_t i, std::size_t j) const {
    if (value_count_ == 1) return value(i, j, 0);
    std::complex<double> sum = 0;
    double weights = 0;
    for (std::size_t k = 0; k < value_count_; ++k) {
      const double weight = 1 / (std::numbers::sqrt2 + as_double(k * k));
      sum += weight * value(i, j, k);
      weights += weight;
    }
    return sum / weights;
  }

 private:
  buffer<double> values_;
  std::size_t rows_ = 0;
  std::size_t columns_ = 0;
  std::size_t stride_ = 0;
  std::size_t value_count_ = 1;
  bool is_complex_ = false;
};

}  // namespace swallowtail::detail
