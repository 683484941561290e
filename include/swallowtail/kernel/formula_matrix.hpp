#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <memory>
#include <type_traits>
#include <utility>

#include <swallowtail/kernel/hoist.hpp>
#include <swallowtail/kernel/kernel_matrix.hpp>

namespace swallowtail::detail {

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

  /// How many columns are evaluated side by side, to hide latency. Long formulas have chains enough of their own.
  static constexpr std::size_t most_ways = vector_registers * width >= 64 ? 4 : 2;
  static constexpr std::size_t ways = structure_of<E>.calls_user || structure_of<E>.cost > 90 ? 1 : most_ways;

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

}  // namespace swallowtail::detail
