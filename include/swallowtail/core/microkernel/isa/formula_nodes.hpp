#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <span>
#include <utility>

#include <swallowtail/core/microkernel/tables.hpp>
#include <swallowtail/language/formula/straight_line.hpp>
#include <swallowtail/support/dispatch.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// One operation of the formula language over arrays. Bit k of `Complex` says that operand k is complex.
template <class Operation, unsigned Complex>
class node_loop {
 public:
  SWALLOWTAIL_INTERLEAVE [[gnu::flatten]] static void run(const node_arrays& given) {
    const node_arrays arrays = given;
    std::size_t i = 0;
    for (; ways > 1 && i + ways * lanes<double> <= arrays.count; i += ways * lanes<double>)
      put(arrays, i, std::make_index_sequence<ways>{});
#pragma GCC unroll 1
    for (; i < arrays.count; i += lanes<double>) put(arrays, i, std::make_index_sequence<1>{});
  }

 private:
  static constexpr operation_traits traits = Operation::traits;

  /// Several batches are interleaved to hide latency, unless the operation is long enough to do so itself.
  static constexpr std::size_t ways = traits.instructions >= 30 || Complex != 0 ? 1 : 4;

  template <std::size_t K>
  static auto operand(const node_arrays& arrays, std::size_t i) {
    const node_arrays::operand& in = arrays.in[K];
    if constexpr (traits.has_order && K + 1 == traits.arity) {
      return *in.re;
    } else if constexpr ((Complex >> K) % 2 == 1) {
      return split_complex<batch<double>>{load(in.re + (i & in.mask)), load(in.im + (i & in.mask))};
    } else {
      return load(in.re + (i & in.mask));
    }
  }

  template <std::size_t... K>
  static auto value(const node_arrays& arrays, std::size_t i, std::index_sequence<K...> /*operands*/) {
    return Operation::value(operand<K>(arrays, i)...);
  }

  template <std::size_t... Way>
  static void put(const node_arrays& arrays, std::size_t i, std::index_sequence<Way...> /*ways*/) {
    const std::array values{value(arrays, i + Way * lanes<double>, std::make_index_sequence<traits.arity>{})...};
    (store_value(arrays.re, arrays.im, i + Way * lanes<double>, values[Way]), ...);
  }
};

inline node_kernel node_kernel_for(opcode operation, unsigned complex_operands) {
  return specialised<0, operations::traits.size() - 1>(operation, [&]<class Code>(Code /*code*/) -> node_kernel {
    using chosen = operations::at<Code::value>;
    if constexpr (chosen::traits.arity == 0 || std::same_as<chosen, op::mask_diagonal> ||
                  std::same_as<chosen, op::function>) {
      return nullptr;
    } else {
      constexpr std::size_t arrays = chosen::traits.arity - (chosen::traits.has_order ? 1 : 0);
      constexpr std::size_t last = chosen::traits.takes_complex ? (1U << arrays) - 1 : 0;
      return specialised<0, last>(complex_operands & last,
                                  []<class Bits>(Bits /*bits*/) { return &node_loop<chosen, Bits::value>::run; });
    }
  });
}

template <bool OfGaps, std::size_t Terms>
void sum_over_pairs(std::span<const plane_pair> terms, point_view rows, point_view columns, double* out,
                    std::size_t stride) {
  std::array<const double*, Terms> of_columns;
  std::array<batch<double>, Terms> row;
  for (std::size_t i = 0; i < rows.count; i += lanes<double>) {
    SWALLOWTAIL_UNROLL
    for (std::size_t k = 0; k < Terms; ++k) {
      row[k] = load_some(rows.data + terms[k].of_rows * rows.stride + i, rows.count - i);
      of_columns[k] = columns.data + terms[k].of_columns * columns.stride;
    }
#pragma GCC unroll 2
    for (std::size_t j = 0; j < columns.count; ++j) {
      batch<double> sum;
      SWALLOWTAIL_UNROLL
      for (std::size_t k = 0; k < Terms; ++k) {
        const batch<double> column(of_columns[k][j]);
        const batch<double> a = OfGaps ? row[k] - column : row[k];
        const batch<double> b = OfGaps ? a : column;
        sum = k == 0 ? a * b : multiply_add(a, b, sum);
      }
      store(out + j * stride + i, sum);
    }
  }
}

template <bool OfGaps>
void sum_over_pairs(std::span<const plane_pair> terms, point_view rows, point_view columns, double* out,
                    std::size_t stride) {
  specialised<1, formula_kernels::most_terms>(terms.size(), []<class Count>(Count /*count*/) -> pair_sum_kernel {
    return &sum_over_pairs<OfGaps, Count::value>;
  })(terms, rows, columns, out, stride);
}

inline void repeat_row(const double* values, std::size_t rows, std::size_t columns, double* out, std::size_t stride) {
  for (std::size_t i = 0; i < rows; i += lanes<double>) {
    const batch<double> some = load_some(values + i, rows - i);
    for (std::size_t j = 0; j < columns; ++j) store(out + j * stride + i, some);
  }
}

inline void repeat_column(const double* values, std::size_t columns, double* out, std::size_t stride) {
  for (std::size_t j = 0; j < columns; ++j) {
    for (std::size_t i = 0; i < stride; i += lanes<double>) store(out + j * stride + i, batch<double>(values[j]));
  }
}

template <std::size_t Ways>
SWALLOWTAIL_INLINE void polynomial_batches(std::span<const double> coefficients, const double* in, double* out) {
  std::array<batch<double>, Ways> places;
  std::array<batch<double>, Ways> sums;
  SWALLOWTAIL_UNROLL
  for (std::size_t w = 0; w < Ways; ++w) {
    places[w] = load(in + w * lanes<double>);
    sums[w] = batch<double>(coefficients[0]);
  }
  for (const double coefficient : coefficients.subspan(1)) {
    SWALLOWTAIL_UNROLL
    for (std::size_t w = 0; w < Ways; ++w) sums[w] = multiply_add(sums[w], places[w], batch<double>(coefficient));
  }
  SWALLOWTAIL_UNROLL
  for (std::size_t w = 0; w < Ways; ++w) store(out + w * lanes<double>, sums[w]);
}

/// Horner's rule is one dependent chain, so several batches are interleaved.
inline void evaluate_polynomial(std::span<const double> coefficients, const double* in, double* out,
                                std::size_t count) {
  constexpr std::size_t ways = 6;
  std::size_t i = 0;
  for (; i + ways * lanes<double> <= count; i += ways * lanes<double>)
    polynomial_batches<ways>(coefficients, in + i, out + i);
  for (; i < count; i += lanes<double>) polynomial_batches<1>(coefficients, in + i, out + i);
}

/// Few tiles meet the diagonal, and the first axis alone rules it out for most batches of rows.
inline void mask_diagonal(point_view rows, point_view columns, std::size_t dim, double* out, std::size_t stride) {
  for (std::size_t i = 0; i < rows.count; i += lanes<double>) {
    const batch<double> first = load_some(rows.data + i, rows.count - i);
    auto met = first == batch<double>(columns.at(0, 0));
#pragma GCC unroll 4
    for (std::size_t j = 1; j < columns.count; ++j) met = met | (first == batch<double>(columns.at(0, j)));
    if (!xsimd::any(met)) continue;
    for (std::size_t j = 0; j < columns.count; ++j) {
      auto same = first == batch<double>(columns.at(0, j));
      if (!xsimd::any(same)) continue;
      for (std::size_t d = 1; d < dim; ++d)
        same = same & (load_some(rows.data + d * rows.stride + i, rows.count - i) == batch<double>(columns.at(d, j)));
      store(out + j * stride + i, math::select(same, batch<double>(0.0), load(out + j * stride + i)));
    }
  }
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
