#pragma once

#include <array>
#include <cstddef>

#include <swallowtail/core/microkernel/ifgf_arguments.hpp>
#include <swallowtail/simd/batch.hpp>
#include <swallowtail/support/dispatch.hpp>

SWALLOWTAIL_BEGIN_INTRINSICS
namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

template <class Real, std::size_t Dim>
void locate_in_dim(const cone_shape& shape, const double* centre, point_view points, cone_places<Real> out) {
  using vector = batch<double>;
  const vector divisions(as_double(shape.divisions));
  alignas(vector) std::array<double, cone_chunk_points> radial;
  alignas(vector) std::array<double, cone_chunk_points> cone;
  vector most(0.0);
  vector least(1.0);
  for (std::size_t i = 0; i < points.count; i += lanes<double>) {
    std::array<vector, Dim> offset;
    SWALLOWTAIL_UNROLL
    for (std::size_t d = 0; d < Dim; ++d)
      offset[d] = load_some(points.data + d * points.stride + i, points.count - i) - centre[d];
    vector longest = offset[0];
    vector axis(0.0);
    SWALLOWTAIL_UNROLL
    for (std::size_t d = 1; d < Dim; ++d) {
      const auto is_longer = xsimd::abs(offset[d]) > xsimd::abs(longest);
      longest = xsimd::select(is_longer, offset[d], longest);
      axis = xsimd::select(is_longer, vector(as_double(d)), axis);
    }
    const vector inverse = 1.0 / xsimd::max(xsimd::abs(longest), vector(shape.inner));
    vector number = xsimd::select(longest < vector(0.0), axis + as_double(Dim), axis);
    SWALLOWTAIL_UNROLL
    for (std::size_t k = 0; k + 1 < Dim; ++k) {
      const vector slope = xsimd::select(axis <= vector(as_double(k)), offset[k + 1], offset[k]) * inverse;
      const vector place = multiply_add(slope, 0.5 * divisions, 0.5 * divisions - 0.5);
      const vector cell = xsimd::max(xsimd::min(xsimd::nearbyint(place), divisions - 1.0), vector(0.0));
      store_rounded(out.local + (k + 1) * out.stride + i, place - cell);
      number = multiply_add(number, divisions, cell);
    }
    const vector s = shape.inner * inverse;
    most = xsimd::max(most, s);
    least = xsimd::min(least, s);
    store(&radial[i], s);
    store(&cone[i], xsimd::select(xsimd::abs(longest) < vector(shape.inner), vector(-1.0), number));
  }

  // Neighbouring points lie in few shells.
  const auto shell_of = [&](double s) {
    std::size_t shell = 0;
    for (std::size_t left = shape.shells; left > 1; left -= left / 2)
      shell += shape.breaks[shell + left / 2] <= s ? left / 2 : 0;
    return shell;
  };
  const std::size_t first = shell_of(-lane_max(-least));
  const std::size_t last = shell_of(lane_max(most));
  const vector cones = as_double(2 * Dim) * (Dim == 3 ? divisions * divisions : divisions);
  for (std::size_t i = 0; i < points.count; i += lanes<double>) {
    const vector s = load(&radial[i]);
    vector shell(as_double(first));
    vector lower(shape.breaks[first]);
    vector rate(shape.rates[first]);
    for (std::size_t next = first + 1; next <= last; ++next) {
      const auto is_past = s >= vector(shape.breaks[next]);
      shell = xsimd::select(is_past, shell + 1.0, shell);
      lower = xsimd::select(is_past, vector(shape.breaks[next]), lower);
      rate = xsimd::select(is_past, vector(shape.rates[next]), rate);
    }
    store_rounded(out.local + i, (s - lower) * rate - 0.5);
    const vector number = load(&cone[i]);
    store_nearest(out.segments + i, xsimd::select(number < vector(0.0), number, multiply_add(shell, cones, number)));
  }
}

template <class Real>
void locate_in_cones(const cone_shape& shape, const double* centre, point_view points, cone_places<Real> out) {
  (shape.dim == 2 ? locate_in_dim<Real, 2> : locate_in_dim<Real, 3>)(shape, centre, points, out);
}

/// The Lagrange weights of a chunk's points. In the sums over angles the lanes run over the radial nodes, so that each
/// point may have its own segment. In the sum over the radius they run over the points.
template <class Real, std::size_t Order>
class cone_weights {
 public:
  static void gather(const cone_basis<Real>& basis, const cone_chunk<Real>& points, const Real* tensors) {
    const cone_weights own(basis, points);
    for (std::size_t c = 0; 2 * c < points.values.components; ++c) {
      slab_values sums;
      for (std::size_t j = 0; j < points.count; ++j)
        own.sum_at(j, points.places.segments[j], tensors + c * points.tensor_step, sums);
      alignas(vector) std::array<Real, cone_chunk_points> sum_re{};
      alignas(vector) std::array<Real, cone_chunk_points> sum_im{};
      for (std::size_t slab = 0; slab < basis.slabs; ++slab) {
        for (std::size_t j = 0; j < points.count; ++j) {
          SWALLOWTAIL_UNROLL
          for (std::size_t k = 0; k < cells; ++k) {
            sum_re[j] += own.radial_[slab * cells + k][j] * sums[slab][j * width + 2 * k];
            sum_im[j] += own.radial_[slab * cells + k][j] * sums[slab][j * width + 2 * k + 1];
          }
        }
      }
      double* __restrict const re = &points.values.at(2 * c, 0);
      double* __restrict const im = &points.values.at(2 * c + 1, 0);
      const double scale = points.scales[c];
      for (std::size_t j = 0; j < points.count; ++j) {
        re[j] += scale * (points.wave_re[j] * sum_re[j] - points.wave_im[j] * sum_im[j]);
        im[j] += scale * (points.wave_re[j] * sum_im[j] + points.wave_im[j] * sum_re[j]);
      }
    }
  }

  static void spread(const cone_basis<Real>& basis, const cone_chunk<Real>& points, Real* tensors) {
    const cone_weights own(basis, points);
    for (std::size_t c = 0; 2 * c < points.values.components; ++c) {
      const double* const re = &points.values.at(2 * c, 0);
      const double* const im = &points.values.at(2 * c + 1, 0);
      const double rate = 1 / points.scales[c];
      alignas(vector) std::array<Real, cone_chunk_points> plain_re;
      alignas(vector) std::array<Real, cone_chunk_points> plain_im;
      for (std::size_t j = 0; j < points.count; ++j) {
        plain_re[j] = static_cast<Real>(rate * (points.wave_re[j] * re[j] + points.wave_im[j] * im[j]));
        plain_im[j] = static_cast<Real>(rate * (points.wave_re[j] * im[j] - points.wave_im[j] * re[j]));
      }
      slab_values values;
      for (std::size_t slab = 0; slab < basis.slabs; ++slab) {
        for (std::size_t j = 0; j < points.count; ++j) {
          SWALLOWTAIL_UNROLL
          for (std::size_t k = 0; k < cells; ++k) {
            values[slab][j * width + 2 * k] = own.radial_[slab * cells + k][j] * plain_re[j];
            values[slab][j * width + 2 * k + 1] = own.radial_[slab * cells + k][j] * plain_im[j];
          }
        }
      }
      for (std::size_t j = 0; j < points.count; ++j) {
        if (const std::int32_t segment = points.places.segments[j]; segment >= 0)
          own.add_at(j, values, tensors + c * points.tensor_step + own.start_of(segment));
      }
    }
  }

 private:
  using vector = batch<Real>;
  static constexpr std::size_t width = lanes<Real>;
  static constexpr std::size_t cells = width / 2;
  static constexpr std::size_t most_slabs = divide_up(greatest_cone_order, cells);

  using line = std::array<Real, cone_chunk_points>;
  /// For each slab and each point, a batch of complex values at radial nodes.
  struct alignas(vector) slab_values : std::array<std::array<Real, cone_chunk_points * width>, most_slabs> {};

  cone_weights(const cone_basis<Real>& basis, const cone_chunk<Real>& points)
      : slabs_(basis.slabs), rows_(basis.dim == 3 ? Order : 1) {
    for (std::size_t j = 0; j < points.count; j += width) {
      const auto place = [&](std::size_t axis) {
        return load_some(points.places.local + axis * points.places.stride + j, points.count - j);
      };
      weigh(basis.radial, slabs_ * cells, place(0), radial_.data(), j);
      for (std::size_t k = 0; k + 1 < basis.dim; ++k) weigh(basis.angular, Order, place(k + 1), angular_[k].data(), j);
    }
  }

  /// Each Lagrange polynomial is a prefix product times a suffix product of the factors t - node.
  SWALLOWTAIL_INLINE static void weigh(const Real* table, std::size_t order, const vector& t, line* weights,
                                       std::size_t j) {
    vector before(Real{1});
    for (std::size_t a = 0; a < order; ++a) {
      store(&weights[a][j], before * table[order + a]);
      before *= t - table[a];
    }
    vector after(Real{1});
    for (std::size_t a = order; a-- > 0;) {
      store(&weights[a][j], load(&weights[a][j]) * after);
      after *= t - table[a];
    }
  }

  [[nodiscard]] std::size_t start_of(std::int32_t segment) const {
    return static_cast<std::size_t>(segment) * slabs_ * rows_ * Order * width;
  }

  [[nodiscard]] SWALLOWTAIL_INLINE std::array<vector, Order> last_axis_at(std::size_t j) const {
    std::array<vector, Order> weights;
    SWALLOWTAIL_UNROLL
    for (std::size_t a = 0; a < Order; ++a) weights[a] = vector(angular_[rows_ == 1 ? 0 : 1][a][j]);
    return weights;
  }

  SWALLOWTAIL_INLINE void sum_at(std::size_t j, std::int32_t segment, const Real* tensors, slab_values& sums) const {
    if (segment < 0) {
      for (std::size_t slab = 0; slab < slabs_; ++slab) store(&sums[slab][j * width], vector(Real{0}));
      return;
    }
    const Real* tensor = tensors + start_of(segment);
    const std::array<vector, Order> weights = last_axis_at(j);
    const auto next_row = [&] {
      vector row = weights[0] * load(tensor);
      SWALLOWTAIL_UNROLL
      for (std::size_t a = 1; a < Order; ++a) row = multiply_add(weights[a], load(tensor + a * width), row);
      tensor += Order * width;
      return row;
    };
    for (std::size_t slab = 0; slab < slabs_; ++slab) {
      vector plane = next_row();
      if (rows_ > 1) {
        plane *= angular_[0][0][j];
        SWALLOWTAIL_UNROLL
        for (std::size_t b = 1; b < Order; ++b) plane = multiply_add(next_row(), vector(angular_[0][b][j]), plane);
      }
      store(&sums[slab][j * width], plane);
    }
  }

  SWALLOWTAIL_INLINE void add_at(std::size_t j, const slab_values& values, Real* tensor) const {
    const std::array<vector, Order> weights = last_axis_at(j);
    for (std::size_t slab = 0; slab < slabs_; ++slab) {
      const vector plane = load(&values[slab][j * width]);
      for (std::size_t b = 0; b < rows_; ++b, tensor += Order * width) {
        const vector row = rows_ == 1 ? plane : plane * angular_[0][b][j];
        SWALLOWTAIL_UNROLL
        for (std::size_t a = 0; a < Order; ++a)
          store(tensor + a * width, multiply_add(weights[a], row, load(tensor + a * width)));
      }
    }
  }

  std::size_t slabs_;
  std::size_t rows_;
  alignas(vector) std::array<std::array<line, Order>, 2> angular_;
  alignas(vector) std::array<line, most_slabs * cells> radial_;
};

template <class Real>
cone_interpolation<Real> cone_interpolation_of(std::size_t order) {
  return specialised<least_cone_order, greatest_cone_order>(order, []<class Order>(Order /*order*/) {
    return cone_interpolation<Real>{&cone_weights<Real, Order::value>::gather,
                                    &cone_weights<Real, Order::value>::spread};
  });
}

template <class Real>
void demodulate(std::size_t count, const double* __restrict wave_re, const double* __restrict wave_im, double factor,
                double* __restrict re, double* __restrict im, Real* __restrict pairs, bool unpack) {
  for (std::size_t i = 0; !unpack && i < count; ++i) {
    pairs[2 * i] = static_cast<Real>(factor * (wave_re[i] * re[i] + wave_im[i] * im[i]));
    pairs[2 * i + 1] = static_cast<Real>(factor * (wave_re[i] * im[i] - wave_im[i] * re[i]));
  }
  for (std::size_t i = 0; unpack && i < count; ++i) {
    re[i] = factor * (wave_re[i] * pairs[2 * i] - wave_im[i] * pairs[2 * i + 1]);
    im[i] = factor * (wave_re[i] * pairs[2 * i + 1] + wave_im[i] * pairs[2 * i]);
  }
}

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
SWALLOWTAIL_END_INTRINSICS
