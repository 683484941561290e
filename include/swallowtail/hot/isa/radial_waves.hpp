#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>

#include <swallowtail/hot/arguments.hpp>
#include <swallowtail/simd/elementary.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// A batch of rows against a few columns, whose long chains of operations run side by side.
template <class Fit, std::size_t Dim>
class radial_wave_tile {
 public:
  SWALLOWTAIL_INTERLEAVE static void fill(const radial_wave& given, point_view rows, point_view columns,
                                          tile_view out) {
    const radial_wave wave = given;
    for (std::size_t i = 0; i < rows.count; i += lanes<double>) {
      std::array<vector, Dim> row;
      SWALLOWTAIL_UNROLL
      for (std::size_t d = 0; d < Dim; ++d) row[d] = load_some(rows.data + d * rows.stride + i, rows.count - i);
      for (std::size_t j = 0; j < columns.count; j += ways) {
        // Past the last column it repeats that one.
        const auto column = [&](std::size_t w) { return std::min(j + w, columns.count - 1); };
        const auto entries = values(wave, each([&](std::size_t w) { return square(row, columns, column(w)); }));
        SWALLOWTAIL_UNROLL
        for (std::size_t w = 0; w < ways; ++w) {
          store(out.re + column(w) * out.stride + i, entries[w].re);
          store(out.im + column(w) * out.stride + i, entries[w].im);
        }
      }
    }
  }

 private:
  using vector = batch<double>;
  using value = split_complex<vector>;
  static constexpr std::size_t ways = vector_registers / 8;

  template <class Body>
  SWALLOWTAIL_INLINE static auto each(const Body& body) {
    std::array<decltype(body(0)), ways> result;
    SWALLOWTAIL_UNROLL
    for (std::size_t w = 0; w < ways; ++w) result[w] = body(w);
    return result;
  }

  SWALLOWTAIL_INLINE static vector square(const std::array<vector, Dim>& row, point_view columns, std::size_t j) {
    vector sum;
    SWALLOWTAIL_UNROLL
    for (std::size_t d = 0; d < Dim; ++d) {
      const vector gap = row[d] - columns.at(d, j);
      sum = d == 0 ? gap * gap : multiply_add(gap, gap, sum);
    }
    return sum;
  }

  SWALLOWTAIL_INLINE static std::array<value, ways> values(const radial_wave& wave,
                                                           const std::array<vector, ways>& squares) {
    const auto inverse_roots = [&](const std::array<vector, ways>& t) {
      return wave.is_rough ? each([&](std::size_t w) { return math::rough_inverse_sqrt(t[w]); })
                           : each([&](std::size_t w) { return math::inverse_sqrt(t[w]); });
    };
    const auto inverse = inverse_roots(squares);
    const auto r = each([&](std::size_t w) { return squares[w] * inverse[w]; });
    auto size = each([&](std::size_t /*w*/) { return vector(wave.factor); });
    if (wave.roots % 2 == 1) {
      const auto root = inverse_roots(r);
      size = each([&](std::size_t w) { return size[w] * root[w]; });
    }
    for (std::size_t k = 1; k < wave.roots; k += 2) size = each([&](std::size_t w) { return size[w] * inverse[w]; });
    const auto carrier = each([&](std::size_t w) {
      return size[w] * math::cis2pi_by<Fit>(multiply_add(r[w], vector(wave.wavenumber), vector(wave.shift)));
    });
    if (wave.p.empty()) return carrier;

    const auto u = each([&](std::size_t w) { return multiply_add(inverse[w], vector(wave.rate), vector(-1.0)); });
    auto sum = each([&](std::size_t /*w*/) { return value{vector(wave.p[0].real()), vector(wave.p[0].imag())}; });
    for (const std::complex<double>& term : wave.p.subspan(1)) {
      sum = each([&](std::size_t w) {
        return value{multiply_add(sum[w].re, u[w], vector(term.real())),
                     multiply_add(sum[w].im, u[w], vector(term.imag()))};
      });
    }
    return each([&](std::size_t w) { return sum[w] * carrier[w]; });
  }
};

template <class Fit>
void fill_radial_wave(const radial_wave& wave, std::size_t dim, point_view rows, point_view columns, tile_view out) {
  (dim == 2 ? radial_wave_tile<Fit, 2>::fill : radial_wave_tile<Fit, 3>::fill)(wave, rows, columns, out);
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
