#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <type_traits>

#include <swallowtail/core/microkernel/ifgf_arguments.hpp>
#include <swallowtail/core/microkernel/isa/register_tile.hpp>
#include <swallowtail/simd/elementary.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// Evaluates an oscillatory radial kernel between a box's points y and some points x outside it, and multiplies in the
/// same loop. Both are measured from the box's centre, and the large phase of |x| is reduced in double, so that Real
/// has to hold only r - |x|.
template <class Fit, class Real, std::size_t Dim>
class radial_wave_product {
 public:
  static void add(const radial_wave& wave, const box_product& whole) {
    radial_wave_product own(wave, whole.conjugate);
    for (std::size_t top = 0; top < whole.outer.count; top += most_rows) {
      own.place_rows(whole.outer.part({top, std::min(whole.outer.count, top + most_rows)}), whole.centre);
      for (std::size_t left = 0; left < whole.inner.count; left += most_columns) {
        own.place_columns(whole.inner.part({left, std::min(whole.inner.count, left + most_columns)}), whole.centre);
        for (std::size_t first = 0; first < whole.outer_values.components; first += most_components) {
          const std::size_t count = std::min(most_components, whole.outer_values.components - first);
          const planes<double> outer{&whole.outer_values.at(first, top), whole.outer_values.stride, count};
          const planes<double> inner{&whole.inner_values.at(first, left), whole.inner_values.stride, count};
          whole.to_inner ? own.add_to_columns(outer, inner) : own.add_to_rows(inner, outer);
        }
      }
    }
  }

 private:
  using vector = batch<Real>;
  using value = split_complex<vector>;
  static constexpr std::size_t width = lanes<Real>;
  // With these sizes, the arrays of one right-hand side fit in the L1 cache.
  static constexpr std::size_t most_rows = 256;
  static constexpr std::size_t most_columns = 32;
  static constexpr std::size_t most_components = 16;

  template <class T>
  using columns = std::array<T, most_columns>;
  template <std::size_t Count>
  struct alignas(vector) line : std::array<Real, Count> {};

  radial_wave_product(const radial_wave& wave, bool conjugate)
      : wave_(wave), sign_(conjugate ? -1 : 1), rate_(static_cast<Real>(wave.rate)) {
    for (std::size_t k = 0; k < wave.p.size(); ++k)
      p_[k] = {static_cast<Real>(wave.p[k].real()), static_cast<Real>(sign_ * wave.p[k].imag())};
  }

  /// The offset is in units of the wave's length scale. Lanes past the end repeat the last point.
  [[nodiscard]] SWALLOWTAIL_INLINE batch<double> offset(point_view points, const double* centre, std::size_t d,
                                                        std::size_t i) const {
    const std::size_t first = std::min(i, points.count - 1);
    return (load_some(points.data + d * points.stride + first, points.count - first) - centre[d]) * wave_.per_unit;
  }

  void place_rows(point_view points, const double* centre) {
    rows_ = points.count;
    for (std::size_t i = 0; i < round_up(rows_, width); i += lanes<double>) {
      batch<double> square(0.0);
      SWALLOWTAIL_UNROLL
      for (std::size_t d = 0; d < Dim; ++d) {
        const batch<double> x = offset(points, centre, d, i);
        square = multiply_add(x, x, square);
        store_rounded(&x_[d][i], x);
      }
      const batch<double> radius = math::sqrt(square);
      store_rounded(&radius_[i], radius);
      store_rounded(&turns_[i], sign_ * (math::centred_fraction(radius * wave_.wavenumber) + wave_.shift));
    }
  }

  void place_columns(point_view points, const double* centre) {
    columns_ = points.count;
    for (std::size_t j = 0; j < columns_; j += lanes<double>) {
      batch<double> square(0.0);
      SWALLOWTAIL_UNROLL
      for (std::size_t d = 0; d < Dim; ++d) {
        const batch<double> y = offset(points, centre, d, j);
        square = multiply_add(y, y, square);
        store_rounded(&minus_twice_y_[d][j], -2.0 * y);
      }
      store_rounded(&y_square_[j], square);
    }
  }

  /// Scales the inputs by a power of two, so that floats neither overflow nor underflow, and pads them with zeros.
  void take_inputs(planes<double> in, std::size_t count) {
    for (std::size_t c = 0; c < in.components; c += 2) {
      batch<double> most(0.0);
      for (std::size_t i = 0; std::is_same_v<Real, float> && i < count; i += lanes<double>) {
        most = max_magnitude(most, load_some(&in.at(c, i), count - i));
        most = max_magnitude(most, load_some(&in.at(c + 1, i), count - i));
      }
      const double largest = lane_max(most);
      const double scale = std::isnormal(largest) ? std::ldexp(1.0, std::ilogb(largest)) : 1;
      for (const std::size_t part : {c, c + 1}) {
        scales_[part] = scale;
        for (std::size_t i = 0; i < count; ++i) inputs_[part][i] = static_cast<Real>(in.at(part, i) * (1 / scale));
        for (std::size_t i = count; i < round_up(count, width); ++i) inputs_[part][i] = 0;
      }
    }
  }

  void add_to_rows(planes<double> in, planes<double> sums) {
    take_inputs(in, columns_);
    for (std::size_t i = 0; i < rows_; i += width) {
      fill_entries(i);
      for (std::size_t c = 0; c < in.components; c += 2) {
        // Even and odd columns have four real sums each, so that no sum waits for another.
        std::array<value, 2> by_re;
        by_re.fill({vector(Real{0}), vector(Real{0})});
        std::array<value, 2> by_im = by_re;
        const auto add_column = [&](std::size_t j, value& of_re, value& of_im) {
          const value entry{in_register(entries_[j].re), in_register(entries_[j].im)};
          const vector re(inputs_[c][j]);
          const vector im(inputs_[c + 1][j]);
          of_re = {multiply_add(entry.re, re, of_re.re), multiply_add(entry.im, re, of_re.im)};
          of_im = {multiply_add(entry.re, im, of_im.re), multiply_add(entry.im, im, of_im.im)};
        };
        for (std::size_t j = 0; j + 1 < columns_; j += 2) {
          add_column(j, by_re[0], by_im[0]);
          add_column(j + 1, by_re[1], by_im[1]);
        }
        if (columns_ % 2 == 1) add_column(columns_ - 1, by_re[0], by_im[0]);
        const value of_re = by_re[0] + by_re[1];
        const value of_im = by_im[0] + by_im[1];
        store(&sums_[c][i], of_re.re - of_im.im);
        store(&sums_[c + 1][i], of_re.im + of_im.re);
      }
    }
    for (std::size_t c = 0; c < sums.components; ++c) {
      double* __restrict const out = &sums.at(c, 0);
      for (std::size_t i = 0; i < rows_; ++i) out[i] += scales_[c] * (wave_.factor * sums_[c][i]);
    }
  }

  void add_to_columns(planes<double> in, planes<double> sums) {
    take_inputs(in, rows_);
    for (std::size_t c = 0; c < in.components; ++c) {
      for (std::size_t j = 0; j < columns_; ++j) store(&sums_[c][j * width], vector(Real{0}));
    }
    for (std::size_t i = 0; i < rows_; i += width) {
      fill_entries(i);
      for (std::size_t c = 0; c < in.components; c += 2) {
        const value input{load(&inputs_[c][i]), load(&inputs_[c + 1][i])};
        for (std::size_t j = 0; j < columns_; ++j) {
          const value sum = value{load(&sums_[c][j * width]), load(&sums_[c + 1][j * width])} + entries_[j] * input;
          store(&sums_[c][j * width], sum.re);
          store(&sums_[c + 1][j * width], sum.im);
        }
      }
    }
    for (std::size_t c = 0; c < sums.components; ++c) {
      for (std::size_t j = 0; j < columns_; ++j)
        sums.at(c, j) += scales_[c] * (wave_.factor * lane_sum(load(&sums_[c][j * width])));
    }
  }

  /// Fills one batch of rows. Each pass is short, so that the processor overlaps several columns.
  void fill_entries(std::size_t i) {
    const vector radius = load(&radius_[i]);
    std::array<vector, Dim> x;
    for (std::size_t d = 0; d < Dim; ++d) x[d] = load(&x_[d][i]);
    columns<vector> excess;  // r^2 - |x|^2
    columns<vector> r;
    for (std::size_t j = 0; j < columns_; ++j) {
      vector sum(y_square_[j]);
      SWALLOWTAIL_UNROLL
      for (std::size_t d = 0; d < Dim; ++d) sum = multiply_add(x[d], vector(minus_twice_y_[d][j]), sum);
      excess[j] = sum;
      r[j] = multiply_add(radius, radius, sum);
    }
    columns<vector> inverse;
    take_inverse_roots(r, inverse);

    const vector row_turns = load(&turns_[i]);
    const vector half_wavenumber(static_cast<Real>(sign_ * wave_.wavenumber / 2));
    columns<vector> turns;
    for (std::size_t j = 0; j < columns_; ++j) {
      r[j] *= inverse[j];
      // One step of Newton's method on gap (2 |x| + gap) = excess restores the digits that gap = r - |x| loses.
      const vector gap = r[j] - radius;
      const vector miss = excess[j] - gap * (r[j] + radius);
      turns[j] =
          math::centred_fraction(multiply_add(multiply_add(miss, inverse[j], gap + gap), half_wavenumber, row_turns));
    }

    columns<vector> power;
    if (wave_.roots % 2 == 1) take_inverse_roots(r, power);
    if (wave_.roots % 2 == 0 && wave_.roots != 2) std::fill_n(power.data(), columns_, vector(Real{1}));
    for (std::size_t k = 1; k < wave_.roots && wave_.roots != 2; k += 2) {
      for (std::size_t j = 0; j < columns_; ++j) power[j] *= inverse[j];
    }
    const columns<vector>& size = wave_.roots == 2 ? inverse : power;
    for (std::size_t j = 0; j < columns_; ++j) entries_[j] = size[j] * math::cis2pi_near_zero<Fit>(turns[j]);
    if (wave_.p.empty()) return;

    constexpr std::size_t ways = 4;
    std::size_t j = 0;
    for (; j + ways <= columns_; j += ways) multiply_by_polynomial<ways>(&inverse[j], &entries_[j]);
    for (; j < columns_; ++j) multiply_by_polynomial<1>(&inverse[j], &entries_[j]);
  }

  SWALLOWTAIL_INLINE void take_inverse_roots(const columns<vector>& t, columns<vector>& out) const {
    if constexpr (std::is_same_v<Real, double>) {
      for (std::size_t j = 0; !wave_.is_rough && j < columns_; ++j) out[j] = math::inverse_sqrt(t[j]);
      if (!wave_.is_rough) return;
    }
    for (std::size_t j = 0; j < columns_; ++j) out[j] = math::rough_inverse_sqrt(t[j]);
  }

  /// Several columns are interleaved, since Horner's rule is one dependent chain.
  template <std::size_t Ways>
  SWALLOWTAIL_INLINE void multiply_by_polynomial(const vector* inverse, value* entries) const {
    std::array<vector, Ways> u;
    std::array<value, Ways> sum;
    SWALLOWTAIL_UNROLL
    for (std::size_t w = 0; w < Ways; ++w) {
      u[w] = multiply_add(inverse[w], vector(rate_), vector(Real{-1}));
      sum[w] = {vector(p_[0].re), vector(p_[0].im)};
    }
    for (std::size_t k = 1; k < wave_.p.size(); ++k) {
      SWALLOWTAIL_UNROLL
      for (std::size_t w = 0; w < Ways; ++w)
        sum[w] = {multiply_add(sum[w].re, u[w], vector(p_[k].re)), multiply_add(sum[w].im, u[w], vector(p_[k].im))};
    }
    SWALLOWTAIL_UNROLL
    for (std::size_t w = 0; w < Ways; ++w) entries[w] = entries[w] * sum[w];
  }

  radial_wave wave_;
  double sign_;
  Real rate_;
  std::array<split_complex<Real>, radial_wave::most_terms> p_;
  std::size_t rows_ = 0;
  std::size_t columns_ = 0;
  std::array<double, most_components> scales_;
  std::array<line<most_rows>, Dim> x_;
  line<most_rows> radius_;
  line<most_rows> turns_;
  std::array<line<most_columns>, Dim> minus_twice_y_;
  line<most_columns> y_square_;
  std::array<line<most_rows>, most_components> inputs_;
  std::array<line<std::max(most_rows, most_columns* width)>, most_components> sums_;
  columns<value> entries_;
};

template <class Fit, class Real>
void add_radial_wave(const radial_wave& wave, const box_product& product) {
  (product.dim == 2 ? radial_wave_product<Fit, Real, 2>::add : radial_wave_product<Fit, Real, 3>::add)(wave, product);
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
