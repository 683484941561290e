#pragma once

#include <array>
#include <cstddef>

#include <swallowtail/core/microkernel/tables.hpp>
#include <swallowtail/simd/elementary.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// A chunk's coordinates and phases, rounded to Real after all the geometry is done in double, with room for its
/// values.
template <class Real>
class phased_points {
 public:
  static void spread(const tensor_basis<Real>& basis, const phased_chunk<Real>& chunk, Real* tensors) {
    phased_points own(basis.layout().dim, chunk);
    const planes<Real> in = chunk.values;
    for (std::size_t c = 0; c < in.components; c += 2) {
      for (std::size_t j = 0; j < chunk.local.count; j += lanes<Real>) {
        const value result =
            value{load(&own.phase_re_[j]), load(&own.phase_im_[j])} * value{load(&in.at(c, j)), load(&in.at(c + 1, j))};
        store(&own.values_[c * chunk_points + j], result.re);
        store(&own.values_[(c + 1) * chunk_points + j], result.im);
      }
    }
    basis.spread(own.points(chunk), tensors);
  }

  static void gather(const tensor_basis<Real>& basis, const phased_chunk<Real>& chunk, const Real* tensors) {
    phased_points own(basis.layout().dim, chunk);
    basis.gather(own.points(chunk), tensors);
    for (std::size_t c = 0; c < chunk.values.components; c += 2) {
      Real* __restrict sum_re = &chunk.values.at(c, 0);
      Real* __restrict sum_im = &chunk.values.at(c + 1, 0);
      const Real* re = &own.values_[c * chunk_points];
      const Real* im = re + chunk_points;
      // This loop is scalar, because the next box's points may belong to another thread.
      for (std::size_t j = 0; j < chunk.local.count; ++j) {
        sum_re[j] += own.phase_re_[j] * re[j] - own.phase_im_[j] * im[j];
        sum_im[j] += own.phase_re_[j] * im[j] + own.phase_im_[j] * re[j];
      }
    }
  }

 private:
  using value = split_complex<batch<Real>>;

  phased_points(std::size_t dim, const phased_chunk<Real>& chunk) {
    for (std::size_t j = 0; j < chunk.local.count; j += lanes<double>) {
      for (std::size_t d = 0; d < dim; ++d)
        store_rounded(&coordinates_[d * chunk_points + j], load(chunk.local.data + d * chunk.local.stride + j));
      const auto factor = math::cis2pi(load(chunk.turns + j));
      store_rounded(&phase_re_[j], factor.re);
      store_rounded(&phase_im_[j], chunk.conjugate ? -factor.im : factor.im);
    }
  }

  point_chunk<Real> points(const phased_chunk<Real>& chunk) {
    return {coordinates_.data(), chunk_points, chunk.local.count,
            values_.data(),      chunk_points, chunk.values.components};
  }

  alignas(64) std::array<Real, greatest_dim * chunk_points> coordinates_;
  alignas(64) std::array<Real, chunk_points> phase_re_;
  alignas(64) std::array<Real, chunk_points> phase_im_;
  alignas(64) std::array<Real, 2 * most_columns * chunk_points> values_;
};

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
