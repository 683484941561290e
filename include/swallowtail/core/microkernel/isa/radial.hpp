#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <numbers>
#include <span>
#include <type_traits>

#include <swallowtail/core/microkernel/arguments.hpp>
#include <swallowtail/simd/double_double.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// Evaluates a block of a radial function, one batch of rows against a few columns at a time. With `Plain` the function
/// is a multiple of 1 / r, and the values leave out that constant.
template <std::size_t Dim, bool Plain>
class radial_block {
 public:
  static void fill(const radial_series& f, point_view rows, point_view columns, double* out, std::size_t stride) {
    const double factor = Plain ? f.p[0] : 1;
    for (std::size_t j = 0; j < columns.count; j += ways) {
      const radial_block block(f, columns, j);
      for (std::size_t i = 0; i < rows.count; i += lanes<double>) {
        const group values = block.values(block.squares(rows, i));
        SWALLOWTAIL_UNROLL
        for (std::size_t w = 0; w < ways; ++w)
          store(out + std::min(j + w, columns.count - 1) * stride + i, values[w] * factor);
      }
    }
  }

  static void add(const radial_series& f, point_view rows, point_view columns, block_vectors vectors) {
    vectors.row_weights != nullptr ? add_both<true>(f, rows, columns, vectors)
                                   : add_both<false>(f, rows, columns, vectors);
  }

 private:
  using vector = batch<double>;
  static constexpr std::size_t ways = std::min<std::size_t>(4, lanes<double>);
  using group = std::array<vector, ways>;
  static constexpr std::size_t stretch = 32;  ///< This many batches of rows take at most 8 kB of the L1 cache.

  /// Beyond the last column, the group repeats that column.
  SWALLOWTAIL_INLINE radial_block(const radial_series& f, point_view columns, std::size_t first) : f_(f) {
    SWALLOWTAIL_UNROLL
    for (std::size_t w = 0; w < ways; ++w) {
      SWALLOWTAIL_UNROLL
      for (std::size_t d = 0; d < Dim; ++d)
        columns_[d][w] = vector(columns.at(d, std::min(first + w, columns.count - 1)));
    }
  }

  template <bool Mirrored>
  static void add_both(const radial_series& given, point_view rows, point_view columns, block_vectors vectors) {
    const radial_series f = given;
    const double factor = Plain ? f.p[0] : 1;
    for (std::size_t j = 0; j < columns.count; j += ways) {
      const radial_block block(f, columns, j);
      std::array<double, ways> in;
      group dots;
      SWALLOWTAIL_UNROLL
      for (std::size_t w = 0; w < ways; ++w) {
        in[w] = vectors.in[std::min(j + w, columns.count - 1)] * (j + w < columns.count ? factor : 0);
        dots[w] = vector(0.0);
      }
      for (std::size_t top = 0; top < rows.count; top += stretch * lanes<double>) {
        // The distances have a loop of their own, since with them the chains are too long for the scheduler.
        const std::size_t end = std::min(rows.count, top + stretch * lanes<double>);
        std::array<group, stretch> squares;
        for (std::size_t i = top, k = 0; i < end; i += lanes<double>, ++k) squares[k] = block.squares(rows, i);
        for (std::size_t i = top, k = 0; i < end; i += lanes<double>, ++k) {
          const group values = block.values(squares[k]);
          vector sum = load(vectors.row_sums + i);
          SWALLOWTAIL_UNROLL
          for (std::size_t w = 0; w < ways; ++w) {
            sum = multiply_add(values[w], vector(in[w]), sum);
            if constexpr (Mirrored) dots[w] = multiply_add(values[w], load(vectors.row_weights + i), dots[w]);
          }
          store(vectors.row_sums + i, sum);
        }
      }
      if constexpr (Mirrored) {
        std::array<vector, lanes<double>> all;
        SWALLOWTAIL_UNROLL
        for (std::size_t w = 0; w < lanes<double>; ++w) all[w] = dots[w % ways];
        add_some(vectors.sums + j, lane_sums(all) * factor, std::min(ways, columns.count - j));
      }
    }
  }

  template <class Body>
  SWALLOWTAIL_INLINE static group each(const Body& body) {
    group result;
    SWALLOWTAIL_UNROLL
    for (std::size_t w = 0; w < ways; ++w) result[w] = body(w);
    return result;
  }

  SWALLOWTAIL_INLINE static group horner(std::span<const double> descending, const group& t) {
    group sum = each([&](std::size_t /*w*/) { return vector(descending[0]); });
    for (std::size_t k = 1; k < descending.size(); ++k)
      sum = each([&](std::size_t w) { return multiply_add(sum[w], t[w], vector(descending[k])); });
    return sum;
  }

  /// log r = k log 2 + log m, where r = 2^k m and sqrt(1/2) <= m < sqrt(2).
  [[nodiscard]] SWALLOWTAIL_INLINE group logarithm(const group& r) const {
    const group of_mantissa =
        horner(f_.logarithm, each([&](std::size_t w) { return math::binary_parts_of(r[w]).mantissa - 1.0; }));
    return each([&](std::size_t w) {
      return multiply_add(math::binary_parts_of(r[w]).exponent, vector(std::numbers::ln2), of_mantissa[w]);
    });
  }

  [[nodiscard]] SWALLOWTAIL_INLINE group squares(point_view rows, std::size_t i) const {
    group sums;
    SWALLOWTAIL_UNROLL
    for (std::size_t d = 0; d < Dim; ++d) {
      const vector row = load_some(rows.data + d * rows.stride + i, rows.count - i);
      sums = each([&](std::size_t w) {
        const vector gap = row - columns_[d][w];
        return d == 0 ? gap * gap : multiply_add(gap, gap, sums[w]);
      });
    }
    return sums;
  }

  /// Returns 1 / r. One step of Newton's method is quicker than a division.
  [[nodiscard]] SWALLOWTAIL_INLINE group inverse_roots(const group& squares) const {
    const group rough = each([&](std::size_t w) { return math::rough_inverse_sqrt(squares[w]); });
    return f_.is_rough ? rough : each([&](std::size_t w) {
      const vector excess = multiply_add(squares[w] * rough[w], rough[w], vector(-1.0));
      return multiply_add(rough[w] * -0.5, excess, rough[w]);
    });
  }

  [[nodiscard]] SWALLOWTAIL_INLINE group values(const group& squares) const {
    const bool has_pole = Plain || f_.pole > 0;
    group result = has_pole      ? inverse_roots(squares)
                   : f_.is_rough ? each([&](std::size_t w) { return math::rough_sqrt(squares[w]); })
                                 : each([&](std::size_t w) { return math::sqrt(squares[w]); });
    if constexpr (!Plain) {
      const group root = result;
      const group r = each([&](std::size_t w) { return has_pole ? squares[w] * root[w] : root[w]; });
      const group u = each([&](std::size_t w) { return multiply_add(r[w], vector(f_.rate), vector(-1.0)); });
      result = horner(f_.p, u);
      for (std::size_t k = 0; k < f_.pole; ++k) result = each([&](std::size_t w) { return result[w] * root[w]; });
      if (!f_.q.empty()) {
        const group logs = logarithm(r);
        const group factors = horner(f_.q, u);
        result = each([&](std::size_t w) { return multiply_add(factors[w], logs[w], result[w]); });
      }
    }
    // A square that underflows counts as zero.
    return each([&](std::size_t w) {
      const auto is_zero = squares[w] < vector(std::numeric_limits<double>::min());
      return xsimd::select(is_zero, vector(Plain ? 0 : f_.at_zero), result[w]);
    });
  }

  const radial_series& f_;
  std::array<group, Dim> columns_;
};

template <class Body>
SWALLOWTAIL_INLINE void with_radial_block(const radial_series& f, std::size_t dim, const Body& body) {
  if (dim == 1) return body(std::type_identity<radial_block<1, false>>{});
  if (dim == 2) return body(std::type_identity<radial_block<2, false>>{});
  const bool is_plain = f.pole == 1 && f.p.size() == 1 && f.q.empty() && f.at_zero == 0;
  is_plain ? body(std::type_identity<radial_block<3, true>>{}) : body(std::type_identity<radial_block<3, false>>{});
}

inline void fill_radial(const radial_series& f, std::size_t dim, point_view rows, point_view columns, double* out,
                        std::size_t stride) {
  with_radial_block(
      f, dim, [&]<class Block>(std::type_identity<Block> /*block*/) { Block::fill(f, rows, columns, out, stride); });
}

inline void add_radial(const radial_series& f, std::size_t dim, point_view rows, point_view columns,
                       block_vectors vectors) {
  with_radial_block(f, dim,
                    [&]<class Block>(std::type_identity<Block> /*block*/) { Block::add(f, rows, columns, vectors); });
}

}  // namespace
