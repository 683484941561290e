#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <memory>
#include <span>
#include <utility>

#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/kernel/hoist.hpp>
#include <swallowtail/kernel/structure.hpp>
#include <swallowtail/simd/batch.hpp>
#include <swallowtail/support/buffer.hpp>

namespace swallowtail::detail {

/// Entry (i, j) is at [j * stride + i]. A column has room for whole batches, and `im` serves complex kernels only.
struct tile_view {
  double* re;
  double* im;
  std::size_t stride;
};

/// A formula behind an interface, so that engines are compiled once and not for each kernel. It computes in double.
class kernel_matrix {
 public:
  kernel_matrix(const structure& form, bool is_complex) : form_(form), is_complex_(is_complex) {}
  kernel_matrix(const kernel_matrix&) = delete;
  kernel_matrix& operator=(const kernel_matrix&) = delete;
  virtual ~kernel_matrix() = default;

  /// Entry (i, j) is the kernel for rows[i] on side `row_side` and columns[j] on the other.
  virtual void fill(side row_side, point_view rows, point_view columns, tile_view out) const = 0;

  [[nodiscard]] const structure& form() const { return form_; }
  [[nodiscard]] bool is_complex() const { return is_complex_; }
  [[nodiscard]] std::size_t parts() const { return is_complex_ ? 2 : 1; }
  /// Cycles for one entry and its product with a coefficient.
  [[nodiscard]] double cycles() const { return 0.6 * (form_.cost + 4 * as_double(parts())) / as_double(lanes<double>); }

 private:
  structure form_;
  bool is_complex_;
};

using kernel_pointer = std::shared_ptr<const kernel_matrix>;

/// The first of some points, as a formula reads it.
struct single_point {
  point_view points;
  double operator[](std::size_t axis) const { return points.at(axis, 0); }
};

/// Room for a value. Hana's tuples zero themselves, which for an array of them takes as long as a small tile.
template <class T>
union uninitialised {
  uninitialised() {}  // NOLINT(modernize-use-equals-default): that would delete it
  T value;
};

template <class E>
class formula_matrix final : public kernel_matrix {
 public:
  explicit formula_matrix(E formula)
      : kernel_matrix(structure_of<E>, is_complex_valued<E>), formula_(std::move(formula)) {}

  void fill(side row_side, point_view rows, point_view columns, tile_view out) const override {
    const auto fill_part = row_side == side::target ? &formula_matrix::fill_strip<side::target>
                                                    : &formula_matrix::fill_strip<side::source>;
    for (std::size_t top = 0; top < rows.count; top += strip) {
      (this->*fill_part)(rows.part({top, std::min(rows.count, top + strip)}), columns,
                         {out.re + top, is_complex_valued<E> ? out.im + top : nullptr, out.stride});
    }
  }

 private:
  static constexpr std::size_t width = lanes<double>;
  static constexpr std::size_t strip = 128;

  /// Long formulas have chains enough of their own.
  static constexpr std::size_t ways =
      structure_of<E>.calls_user || structure_of<E>.cost > 90 ? 1 : vector_registers / 8;

  struct batch_of_points {
    point_view points;
    batch<double> operator[](std::size_t axis) const {
      return load_some(points.data + axis * points.stride, points.count);
    }
  };

  /// Flattened from the top: to force each node inline would take the compiler quadratic time.
  template <side Rows>
  SWALLOWTAIL_INTERLEAVE [[gnu::flatten]] void fill_strip(const point_view rows, const point_view columns,
                                                          const tile_view out) const {
    // A copy on the stack cannot alias the tile, so its constants stay in registers.
    const std::conditional_t<std::is_trivially_copyable_v<E>, const E, const E&> formula = formula_;
    const auto hoist_rows = [&](std::size_t i) {
      return hoist<Rows, batch<double>>(formula, batch_of_points{rows.part({i, rows.count})});
    };
    const std::size_t batches = divide_up(rows.count, width);
    std::array<uninitialised<decltype(hoist_rows(0))>, strip / width> of_rows;
    for (std::size_t b = 0; b < batches; ++b) std::construct_at(&of_rows[b].value, hoist_rows(b * width));
    const std::size_t together = columns.count / ways * ways;
    fill_columns<Rows, ways>(formula, of_rows.data(), batches, columns, {0, together}, out);
    if constexpr (ways > 1)
      fill_columns<Rows, 1>(formula, of_rows.data(), batches, columns, {together, columns.count}, out);
  }

  template <side Rows, std::size_t Ways, class OfRow>
  static void fill_columns(const E& formula, const uninitialised<OfRow>* of_rows, std::size_t batches,
                           const point_view columns, const index_range range, const tile_view out) {
    using of_column = decltype(hoist<other(Rows), double>(formula, single_point{}));
    for (std::size_t left = range.begin; left < range.end; left += Ways) {
      std::array<of_column, Ways> of_columns;
      std::array<const of_column*, Ways> column;
      SWALLOWTAIL_UNROLL
      for (std::size_t way = 0; way < Ways; ++way) {
        of_columns[way] = hoist<other(Rows), double>(formula, single_point{columns.one(left + way)});
        column[way] = &of_columns[way];
      }
      for (std::size_t b = 0; b < batches; ++b) {
        std::array<const OfRow*, Ways> row;
        row.fill(&of_rows[b].value);
        if constexpr (Rows == side::target) {
          put(out, left * out.stride + b * width, joiner<Ways>::values(formula, row, column));
        } else {
          put(out, left * out.stride + b * width, joiner<Ways>::values(formula, column, row));
        }
      }
    }
  }

  template <class Value, std::size_t Ways>
  SWALLOWTAIL_INLINE static void put(const tile_view& out, std::size_t at, const std::array<Value, Ways>& values) {
    SWALLOWTAIL_UNROLL
    for (std::size_t way = 0; way < Ways; ++way, at += out.stride) {
      if constexpr (is_split_complex<Value>) {
        store(out.re + at, values[way].re);
        store(out.im + at, values[way].im);
      } else {
        store(out.re + at, values[way]);
      }
    }
  }

  E formula_;
};

template <class E>
kernel_pointer matrix_of(const E& formula) {
  return std::make_shared<const formula_matrix<E>>(formula);
}

/// A formula without batches, which compiles in a fraction of the time. It serves where planning needs a few values.
template <class E>
class plain_matrix final : public kernel_matrix {
 public:
  explicit plain_matrix(E formula)
      : kernel_matrix(structure_of<E>, is_complex_valued<E>), formula_(std::move(formula)) {}

  void fill(side row_side, point_view rows, point_view columns, tile_view out) const override {
    for (std::size_t j = 0; j < columns.count; ++j) {
      for (std::size_t i = 0; i < round_up(rows.count, lanes<double>); ++i) {
        const single_point row{rows.one(std::min(i, rows.count - 1))};
        const single_point column{columns.one(j)};
        const auto value =
            entry_of(formula_, row_side == side::target ? row : column, row_side == side::target ? column : row);
        out.re[j * out.stride + i] = std::real(value);
        if constexpr (is_complex_valued<E>) out.im[j * out.stride + i] = value.imag();
      }
    }
  }

 private:
  E formula_;
};

template <class E>
kernel_pointer plain_matrix_of(const E& formula) {
  return std::make_shared<const plain_matrix<E>>(formula);
}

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
    stride_ = round_up(rows_, lanes<double>);
    is_complex_ = kernel.is_complex();
    double* re = room_for(values_, kernel.parts() * stride_ * columns_);
    kernel.fill(row_side, rows, columns, {re, re + stride_ * columns_, stride_});
  }

  [[nodiscard]] std::size_t rows() const { return rows_; }
  [[nodiscard]] std::size_t columns() const { return columns_; }
  [[nodiscard]] bool is_finite() const { return all_finite(values_.data(), stride_ * real_columns()); }

  /// As a real matrix, the imaginary parts are more columns. Each is whole batches, whose spare lanes repeat its last
  /// row.
  [[nodiscard]] std::size_t real_columns() const { return is_complex_ ? 2 * columns_ : columns_; }
  [[nodiscard]] double* data() { return values_.data(); }

  void divide_columns(std::span<const double> divisors) {
    for (std::size_t j = 0; j < real_columns(); ++j) {
      const double factor = 1 / divisors[j % columns_];
      for (std::size_t i = j * stride_; i < (j + 1) * stride_; i += lanes<double>)
        store(&values_[i], load(&values_[i]) * factor);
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
