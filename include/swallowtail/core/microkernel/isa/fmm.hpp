#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <utility>

#include <swallowtail/core/microkernel/arguments.hpp>
#include <swallowtail/core/microkernel/isa/register_tile.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

inline void chebyshev_at_points(const unit_map& box, point_view points, const double* weights, chebyshev_rows out) {
  using vector = batch<double>;
  constexpr std::size_t stride = chebyshev_rows::stride;
  static constexpr std::array<double, 8> lane_numbers{0, 1, 2, 3, 4, 5, 6, 7};
  for (std::size_t i = 0; i < points.count; i += lanes<double>) {
    const std::size_t left = points.count - i;
    const vector weight = weights != nullptr ? load_some(weights + i, left) : vector(1.0);
    store(out.rest + i, xsimd::select(load(lane_numbers.data()) < vector(as_double(left)), weight, vector(0.0)));
    for (std::size_t d = 0, rest = 1; d < box.dim; rest *= d++ == 0 ? 1 : out.order) {
      const vector t =
          ((load_some(points.data + d * points.stride + i, left) - box.centre[d]) - box.centre_low[d]) * box.rate[d];
      double* const rows = (d == 0 ? out.first : out.rest) + i;
      if (d == 0) store(rows, vector(1.0));
      // The recurrence is linear, so it carries each product of the earlier axes along.
      for (std::size_t c = 0; c < rest; ++c) {
        vector now = load(rows + c * stride);
        vector before = t * now;
#pragma GCC unroll 2
        for (std::size_t a = 1; a < out.order; ++a) {
          before = std::exchange(now, multiply_add(t + t, now, -before));
          store(rows + (a * rest + c) * stride, now);
        }
      }
    }
  }
}

inline void sum_chebyshev_series(const chebyshev_rows& rows, std::span<const series_row> used,
                                 const double* coefficients, std::size_t count, double* sums) {
  constexpr std::size_t stride = chebyshev_rows::stride;
  constexpr std::size_t vectors = 2;
  constexpr std::size_t ways = vector_registers / 8;  // Independent sums hide each other's latency.
  const std::size_t order = rows.order;
  for (std::size_t i = 0; i < count; i += vectors * lanes<double>) {
    const std::size_t second = i + lanes<double> < count ? lanes<double> : 0;
    std::array<batch<double>, vectors> sum{batch<double>(0.0), batch<double>(0.0)};
    const auto add_rows = [&]<std::size_t Count>(const series_row* some,
                                                 std::integral_constant<std::size_t, Count> /*count*/) {
      std::array<const double*, Count> own;
      SWALLOWTAIL_UNROLL
      for (std::size_t r = 0; r < Count; ++r) own[r] = coefficients + some[r].index * order;
      const auto tile = outer_sum<double, Count, vectors>(
          some->terms, [&](std::size_t a, std::size_t r) { return own[r][a]; },
          [&](std::size_t a, std::size_t v) { return load(rows.first + a * stride + i + v * second); });
      SWALLOWTAIL_UNROLL
      for (std::size_t k = 0; k < Count * vectors; ++k) {
        const std::size_t v = k % vectors;
        sum[v] = multiply_add(tile[k / vectors][v], load(rows.rest + some[k / vectors].index * stride + i + v * second),
                              sum[v]);
      }
    };
    std::size_t c = 0;
    for (; c + ways <= used.size(); c += ways) add_rows(&used[c], std::integral_constant<std::size_t, ways>{});
    for (; c < used.size(); ++c) add_rows(&used[c], std::integral_constant<std::size_t, 1>{});
    add_some(sums + i, sum[0], count - i);
    if (second > 0) add_some(sums + i + second, sum[1], count - i - second);
  }
}

inline void turn_axis(const double* matrix, std::size_t order, const double* in, std::size_t rest, double* out) {
  const std::size_t pitch = round_up(order, lanes<double>);
  // A row's last batch spills into the next row, so those go first.
  const auto turn_rows = [&]<std::size_t Count>(std::size_t i, std::integral_constant<std::size_t, Count> /*count*/) {
    for (std::size_t r = pitch; r > 0;) {
      r -= lanes<double>;
      const auto tile = outer_sum<double, Count, 1>(
          order, [&](std::size_t s, std::size_t k) { return in[s * rest + i + k]; },
          [&](std::size_t s, std::size_t /*v*/) { return load(matrix + s * pitch + r); });
      SWALLOWTAIL_UNROLL
      for (std::size_t k = 0; k < Count; ++k) store(out + (i + k) * order + r, tile[k][0]);
    }
  };
  constexpr std::size_t ways = 8;
  std::size_t i = 0;
  for (; i + ways <= rest; i += ways) turn_rows(i, std::integral_constant<std::size_t, ways>{});
  for (; i < rest; ++i) turn_rows(i, std::integral_constant<std::size_t, 1>{});
}

inline void sum_and_difference(double* first, double* second, std::size_t count) {
  for (std::size_t i = 0; i < count; i += lanes<double>) {
    const batch<double> a = load(first + i);
    const batch<double> b = load(second + i);
    store(first + i, a + b);
    store(second + i, a - b);
  }
}

template <std::size_t Pairs, std::size_t Vectors>
[[gnu::noinline]] void add_product_strip(const double* matrix, std::size_t stride, std::size_t top, std::size_t columns,
                                         const vector_pair* pairs, double factor) {
  std::array<const double*, Pairs> in;
  SWALLOWTAIL_UNROLL
  for (std::size_t r = 0; r < Pairs; ++r) {
    in[r] = pairs[r].in;
    SWALLOWTAIL_UNROLL
    for (std::size_t v = 0; v < Vectors; ++v) __builtin_prefetch(pairs[r].out + top + v * lanes<double>);
  }
  const auto tile = outer_sum<double, Pairs, Vectors>(
      columns, [&](std::size_t j, std::size_t r) { return in[r][j]; },
      [&](std::size_t j, std::size_t v) { return load(matrix + j * stride + top + v * lanes<double>); });
  SWALLOWTAIL_UNROLL
  for (std::size_t r = 0; r < Pairs; ++r) {
    SWALLOWTAIL_UNROLL
    for (std::size_t v = 0; v < Vectors; ++v) {
      double* const out = pairs[r].out + top + v * lanes<double>;
      store(out, multiply_add(tile[r][v], batch<double>(factor), load(out)));
    }
  }
}

template <std::size_t Pairs>
void add_some_products(const double* matrix, std::size_t stride, std::size_t rows, std::size_t columns,
                       const vector_pair* pairs, double factor) {
  constexpr std::size_t most = 3;
  for (std::size_t top = 0; top < rows; top += most * lanes<double>) {
    const std::size_t left = divide_up(rows - top, lanes<double>);
    (left >= most ? add_product_strip<Pairs, most>
     : left == 2  ? add_product_strip<Pairs, 2>
                  : add_product_strip<Pairs, 1>)(matrix, stride, top, columns, pairs, factor);
  }
}

inline void add_products(const double* matrix, std::size_t stride, std::size_t rows, std::size_t columns,
                         std::span<const vector_pair> pairs, double factor) {
  constexpr std::size_t group = vector_registers / 4;
  std::size_t k = 0;
  for (; k + group <= pairs.size(); k += group) {
    // The next vectors are scattered in memory, so they are prefetched.
    for (std::size_t next = k + group; next < std::min(pairs.size(), k + 2 * group); ++next) {
      for (std::size_t j = 0; j < columns; j += 8) __builtin_prefetch(pairs[next].in + j, 0, 2);
    }
    add_some_products<group>(matrix, stride, rows, columns, &pairs[k], factor);
  }
  for (; k + 3 <= pairs.size(); k += 3) add_some_products<3>(matrix, stride, rows, columns, &pairs[k], factor);
  for (; k < pairs.size(); ++k) add_some_products<1>(matrix, stride, rows, columns, &pairs[k], factor);
}

}  // namespace
