#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <numbers>
#include <span>
#include <type_traits>

#include <swallowtail/core/microkernel/radial_arguments.hpp>
#include <swallowtail/simd/double_double.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// Evaluates a block of radial functions, one batch of rows against a few columns at a time. With `Powers` the
/// functions are 1 / r, 1 / r^3 and so on, in ascending order, and at r = 0 all are zero or all are NaN. With `Cut`
/// they have a cutoff.
template <class Real, std::size_t Dim, bool Powers, bool Cut>
class radial_block {
 public:
  [[gnu::flatten]] static void fill(const radial_functions<Real>& given, const near_block<Real>& block,
                                    planes<Real> tiles, std::size_t stride) {
    const radial_functions<Real> f = given;
    const near_points<Real> rows = block.rows;
    const Real at_zero = f.series[0].at_zero;
    const bool has_pole = std::ranges::any_of(f.series, [](const radial_series<Real>& each) { return each.pole > 0; });
    for (std::size_t j = 0; j < block.columns.count; j += ways) {
      const radial_block some(f, block.columns, j);
      std::array<std::size_t, ways> starts;
      for (std::size_t w = 0; w < ways; ++w) starts[w] = std::min(j + w, block.columns.count - 1) * stride;
      some.for_rows(rows, [&](std::size_t i, const group& squares) {
        Real* out = tiles.data + i;
        group values;
        const auto put = [&](const radial_series<Real>& series) {
          group kept;
          some.cut_off(series, squares, values, kept);
          SWALLOWTAIL_UNROLL
          for (std::size_t w = 0; w < ways; ++w) store(out + starts[w], kept[w]);
          out += tiles.stride;
        };
        if constexpr (Powers) {
          some.find_inverses(squares, values);
          mask(squares, at_zero, values);
          group step;
          set(step, [&](std::size_t w) { return values[w] * values[w]; });
          for (std::size_t pole = 1; const radial_series<Real>& series : f.series) {
            for (; pole < series.pole; pole += 2) set(values, [&](std::size_t w) { return values[w] * step[w]; });
            put(series);
          }
        } else {
          group s;
          group inverses;
          some.find_distances(squares, has_pole, s, inverses);
          for (const radial_series<Real>& series : f.series) {
            some.evaluate(series, s, inverses, values);
            mask(squares, series.at_zero, values);
            put(series);
          }
        }
      });
    }
  }

  static void add(const radial_functions<Real>& f, const near_block<Real>& block, Real factor) {
    if (block.rows.sums.components == 2)
      return block.is_mutual ? add_both<true, 2>(f, block, factor) : add_both<false, 2>(f, block, factor);
    block.is_mutual ? add_both<true, 1>(f, block, factor) : add_both<false, 1>(f, block, factor);
  }

 private:
  using vector = batch<Real>;
  static constexpr std::size_t ways = std::min<std::size_t>(4, lanes<double>);
  using group = std::array<vector, ways>;

  /// Beyond the last column, the group repeats that column.
  SWALLOWTAIL_INLINE radial_block(const radial_functions<Real>& f, const near_points<Real>& columns, std::size_t first)
      : f_(f) {
    SWALLOWTAIL_UNROLL
    for (std::size_t w = 0; w < ways; ++w) {
      SWALLOWTAIL_UNROLL
      for (std::size_t d = 0; d < Dim; ++d)
        columns_[d][w] = vector(columns.axes.at(d, std::min(first + w, columns.count - 1)));
    }
  }

  /// Calls body(row, squared distances) for each batch of rows. The distances have a loop of their own, since with them
  /// the chains are too long for the scheduler.
  template <class Body>
  SWALLOWTAIL_INLINE void for_rows(const near_points<Real>& rows, const Body& body) const {
    constexpr std::size_t stretch = 32;  // This many batches of rows take at most 8 kB of the L1 cache.
    for (std::size_t top = 0; top < rows.count; top += stretch * lanes<Real>) {
      const std::size_t end = std::min(rows.count, top + stretch * lanes<Real>);
      std::array<group, stretch> all;
      for (std::size_t i = top, k = 0; i < end; i += lanes<Real>, ++k) find_squares(rows.axes, i, all[k]);
      for (std::size_t i = top, k = 0; i < end; i += lanes<Real>, ++k) body(i, all[k]);
    }
  }

  template <bool Mutual, std::size_t Planes>
  [[gnu::flatten]] static void add_both(const radial_functions<Real>& given, const near_block<Real>& block,
                                        Real factor) {
    const radial_functions<Real> f = given;
    const radial_series<Real> series = f.series[0];
    const near_points<Real> rows = block.rows;
    const near_points<Real>& columns = block.columns;
    for (std::size_t j = 0; j < columns.count; j += ways) {
      const radial_block some(f, columns, j);
      std::array<Real, Planes * ways> in;
      std::array<vector, Planes * ways> dots;
      SWALLOWTAIL_UNROLL
      for (std::size_t k = 0; k < Planes * ways; ++k) {
        in[k] = j + k % ways < columns.count ? columns.weights.at(k / ways, j + k % ways) * factor : 0;
        dots[k] = vector(Real{0});
      }
      some.for_rows(rows, [&](std::size_t i, const group& squares) {
        group values;
        if constexpr (Powers) {
          some.find_inverses(squares, values);
        } else {
          group s;
          group inverses;
          some.find_distances(squares, series.pole > 0, s, inverses);
          some.evaluate(series, s, inverses, values);
        }
        mask(squares, series.at_zero, values);
        some.cut_off(series, squares, values, values);
        SWALLOWTAIL_UNROLL
        for (std::size_t p = 0; p < Planes; ++p) {
          vector sum = load(&rows.sums.at(p, i));
          SWALLOWTAIL_UNROLL
          for (std::size_t w = 0; w < ways; ++w) {
            const std::size_t k = p * ways + w;
            sum = multiply_add(values[w], vector(in[k]), sum);
            if constexpr (Mutual) dots[k] = multiply_add(values[w], load(&rows.weights.at(p, i)), dots[k]);
          }
          store(&rows.sums.at(p, i), sum);
        }
      });
      SWALLOWTAIL_UNROLL
      for (std::size_t k = 0; k < Planes * ways; ++k) {
        if (Mutual && j + k % ways < columns.count)
          columns.sums.at(k / ways, j + k % ways) += lane_sum(dots[k]) * factor;
      }
    }
  }

  /// Groups are changed in place, since GCC keeps an array in registers only if it is never copied as a whole.
  template <class Body>
  SWALLOWTAIL_INLINE static void set(group& result, const Body& body) {
    SWALLOWTAIL_UNROLL
    for (std::size_t w = 0; w < ways; ++w) result[w] = body(w);
  }

  SWALLOWTAIL_INLINE static void horner(std::span<const Real> descending, const group& t, group& sum) {
    set(sum, [&](std::size_t /*w*/) { return vector(descending[0]); });
    const std::size_t terms = descending.size();
#pragma GCC unroll 2
    for (std::size_t k = 1; k < terms; ++k)
      set(sum, [&](std::size_t w) { return multiply_add(sum[w], t[w], vector(descending[k])); });
  }

  /// log s = k log 2 + log m, where s = 2^k m and sqrt(1/2) <= m < sqrt(2).
  SWALLOWTAIL_INLINE void find_logarithms(const group& s, group& logs) const {
    if constexpr (std::is_same_v<Real, float>) {
      set(logs, [&](std::size_t w) { return math::log_of_normal(s[w]); });
    } else {
      group t;
      set(t, [&](std::size_t w) { return math::binary_parts_of(s[w]).mantissa - 1.0; });
      horner(f_.logarithm, t, logs);
      set(logs, [&](std::size_t w) {
        return multiply_add(math::binary_parts_of(s[w]).exponent, vector(std::numbers::ln2), logs[w]);
      });
    }
  }

  SWALLOWTAIL_INLINE void find_squares(planes<Real> rows, std::size_t i, group& squares) const {
    group sums;
    SWALLOWTAIL_UNROLL
    for (std::size_t d = 0; d < Dim; ++d) {
      const vector row = load(&rows.at(d, i));
      set(d + 1 == Dim ? squares : sums, [&](std::size_t w) {
        const vector gap = row - columns_[d][w];
        return d == 0 ? gap * gap : multiply_add(gap, gap, sums[w]);
      });
    }
  }

  /// Finds the inverse roots. One step of Newton's method is quicker than a division.
  SWALLOWTAIL_INLINE void find_inverses(const group& squares, group& inverses) const {
    set(inverses, [&](std::size_t w) { return math::rough_inverse_sqrt(squares[w]); });
    if (std::is_same_v<Real, float> || f_.is_rough) return;
    set(inverses, [&](std::size_t w) {
      const vector excess = multiply_add(squares[w] * inverses[w], inverses[w], vector(Real{-1}));
      return multiply_add(inverses[w] * Real{-0.5}, excess, inverses[w]);
    });
  }

  /// Only a pole reads the inverses.
  SWALLOWTAIL_INLINE void find_distances(const group& squares, bool has_pole, group& s, group& inverses) const {
    set(s, [&](std::size_t w) { return squares[w] + f_.softening; });
    if constexpr (std::is_same_v<Real, double>) {
      if (!has_pole) {
        f_.is_rough ? set(s, [&](std::size_t w) { return math::rough_sqrt(s[w]); })
                    : set(s, [&](std::size_t w) { return math::sqrt(s[w]); });
        return set(inverses, [&](std::size_t w) { return s[w]; });
      }
    }
    find_inverses(s, inverses);
    set(s, [&](std::size_t w) { return s[w] * inverses[w]; });
  }

  /// A square that underflows counts as zero.
  SWALLOWTAIL_INLINE static void mask(const group& squares, Real at_zero, group& values) {
    set(values, [&](std::size_t w) {
      return xsimd::select(squares[w] < vector(std::numeric_limits<Real>::min()), vector(at_zero), values[w]);
    });
  }

  SWALLOWTAIL_INLINE void cut_off(const radial_series<Real>& series, const group& squares, const group& values,
                                  group& kept) const {
    if constexpr (Cut) {
      group t;
      group subtracted;
      set(t, [&](std::size_t w) { return multiply_add(squares[w], vector(2 / f_.squared_cutoff), vector(Real{-1})); });
      horner(series.subtracted, t, subtracted);
      set(kept, [&](std::size_t w) {
        return xsimd::select(t[w] < vector(Real{1}), values[w] - subtracted[w], vector(Real{0}));
      });
    } else {
      set(kept, [&](std::size_t w) { return values[w]; });
    }
  }

  SWALLOWTAIL_INLINE void evaluate(const radial_series<Real>& series, const group& s, const group& inverses,
                                   group& values) const {
    group u;
    set(u, [&](std::size_t w) { return multiply_add(s[w], vector(f_.rate), vector(-f_.middle)); });
    series.p.empty() ? set(values, [&](std::size_t w) { return inverses[w]; }) : horner(series.p, u, values);
    const std::size_t factors_left = series.p.empty() ? series.pole - 1 : series.pole;
#pragma GCC unroll 1
    for (std::size_t k = 0; k < factors_left; ++k) set(values, [&](std::size_t w) { return values[w] * inverses[w]; });
    if (series.q.empty()) return;
    group logs;
    group factors;
    find_logarithms(s, logs);
    horner(series.q, u, factors);
    set(values, [&](std::size_t w) { return multiply_add(factors[w], logs[w], values[w]); });
  }

  const radial_functions<Real>& f_;
  std::array<group, Dim> columns_;
};

template <class Real>
bool are_odd_powers(const radial_functions<Real>& f) {
  std::size_t last = 1;
  for (const radial_series<Real>& each : f.series) {
    if (each.pole < last || each.pole % 2 == 0 || !each.p.empty() || !each.q.empty()) return false;
    if (f.series[0].at_zero == 0 ? each.at_zero != 0 : !__builtin_isnan(each.at_zero)) return false;
    last = each.pole;
  }
  return f.softening == 0;
}

template <class Real, bool Cut = false, class Body>
SWALLOWTAIL_INLINE void with_radial_block(const radial_functions<Real>& f, std::size_t dim, bool are_powers,
                                          const Body& body) {
  if constexpr (std::is_same_v<Real, double> && !Cut) {
    if (f.squared_cutoff > 0) return with_radial_block<Real, true>(f, dim, are_powers, body);
  }
  if (dim == 1) return body(std::type_identity<radial_block<Real, 1, false, Cut>>{});
  if (dim == 2) return body(std::type_identity<radial_block<Real, 2, false, Cut>>{});
  are_powers ? body(std::type_identity<radial_block<Real, 3, true, Cut>>{})
             : body(std::type_identity<radial_block<Real, 3, false, Cut>>{});
}

template <class Real>
void fill_radial(const radial_functions<Real>& f, const near_block<Real>& block, planes<Real> tiles,
                 std::size_t stride) {
  with_radial_block<Real>(
      f, block.rows.axes.components, are_odd_powers(f),
      [&]<class Block>(std::type_identity<Block> /*block*/) { Block::fill(f, block, tiles, stride); });
}

template <class Real>
void add_radial(const radial_functions<Real>& f, const near_block<Real>& block, Real factor) {
  with_radial_block<Real>(f, block.rows.axes.components, are_odd_powers(f) && f.series[0].pole == 1,
                          [&]<class Block>(std::type_identity<Block> /*block*/) { Block::add(f, block, factor); });
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
