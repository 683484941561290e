#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>

#include <swallowtail/geometry/dyadic_tree.hpp>
#include <swallowtail/kernel/block_product.hpp>
#include <swallowtail/simd/elementary.hpp>
#include <swallowtail/simd/point_tensor.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// One side's points in the order of its tree, and the step between them and the tensors of their boxes.
/// `phase(points, turns)` writes whole batches of the phases that a pair of boxes gives to some of the points.
template <class Real>
class leaf_points {
 public:
  leaf_points(point_view points, const dyadic_tree& tree, tensor_basis<Real> basis, std::size_t threads)
      : basis_(std::move(basis)),
        dim_(tree.frame().lower.size()),
        stride_(points.count + chunk_points),
        local_(dim_ * stride_, 0.0) {
    for (std::size_t d = 0; d < dim_; ++d) {
      const long double boxes = std::ldexp(1.0L, static_cast<int>(tree.frame().halvings(d, tree.bottom())));
      parallel_for(tree.boxes(tree.bottom()), threads, [&](std::size_t leaf, std::size_t /*worker*/) {
        const long double centre = tree.cell_of(tree.bottom(), leaf)[d] + 0.5L;
        const index_range range = tree.points_of(leaf);
        for (std::size_t k = range.begin; k < range.end; ++k) {
          local_[d * stride_ + k] =
              static_cast<double>(tree.frame().fraction(d, points.at(d, tree.order()[k])) * boxes - centre);
        }
      });
    }
  }

  /// Each point in its own box, from -1/2 to 1/2. Whole batches may be read.
  [[nodiscard]] const double* local(std::size_t axis) const { return local_.data() + axis * stride_; }
  [[nodiscard]] std::size_t memory_bytes() const { return bytes_of(local_); }

  /// tensors = transpose(W) (phases * values), with conjugate phases if `conjugate`
  template <class Phases>
  void spread(index_range range, const Phases& phase, bool conjugate, planes<Real> values, Real* tensors) const {
    std::fill_n(tensors, values.components * basis_.layout().size, Real{0});
    chunk scratch;
    for (std::size_t first = range.begin; first < range.end; first += chunk_points) {
      const auto points = prepare(scratch, {first, range.end}, phase, conjugate, values.components);
      for (std::size_t c = 0; c < values.components; c += 2) {
        for (std::size_t j = 0; j < points.count; j += width) {
          const value result =
              scratch.phase(j) * value{load(&values.at(c, first + j)), load(&values.at(c + 1, first + j))};
          store(&scratch.values[c * chunk_points + j], result.re);
          store(&scratch.values[(c + 1) * chunk_points + j], result.im);
        }
      }
      basis_.spread(points, tensors);
    }
  }

  /// sums += phases * (W tensors)
  template <class Phases>
  void gather(index_range range, const Phases& phase, bool conjugate, planes<Real> sums, const Real* tensors) const {
    chunk scratch;
    for (std::size_t first = range.begin; first < range.end; first += chunk_points) {
      const auto points = prepare(scratch, {first, range.end}, phase, conjugate, sums.components);
      basis_.gather(points, tensors);
      for (std::size_t c = 0; c < sums.components; c += 2) {
        Real* __restrict sum_re = &sums.at(c, first);
        Real* __restrict sum_im = &sums.at(c + 1, first);
        const Real* re = &scratch.values[c * chunk_points];
        const Real* im = re + chunk_points;
        // Not whole batches: the next box's points may belong to another thread.
        for (std::size_t j = 0; j < points.count; ++j) {
          sum_re[j] += scratch.phase_re[j] * re[j] - scratch.phase_im[j] * im[j];
          sum_im[j] += scratch.phase_re[j] * im[j] + scratch.phase_im[j] * re[j];
        }
      }
    }
  }

  /// The most right-hand sides in one pass.
  static constexpr std::size_t most_columns = 8;

 private:
  using value = split_complex<batch<Real>>;
  static constexpr std::size_t width = lanes<Real>;

  struct chunk {
    alignas(64) std::array<Real, greatest_dim * chunk_points> coordinates;
    alignas(64) std::array<Real, chunk_points> phase_re;
    alignas(64) std::array<Real, chunk_points> phase_im;
    alignas(64) std::array<Real, 2 * most_columns * chunk_points> values;

    [[nodiscard]] value phase(std::size_t j) const { return {load(&phase_re[j]), load(&phase_im[j])}; }
  };

  /// Rounds the next points' coordinates and phases to Real, after all the geometry is done in double.
  template <class Phases>
  point_chunk<Real> prepare(chunk& scratch, index_range rest, const Phases& phase, bool conjugate,
                            std::size_t components) const {
    const std::size_t count = std::min(rest.size(), chunk_points);
    alignas(64) std::array<double, chunk_points> turns;
    phase(index_range{rest.begin, rest.begin + count}, turns.data());
    for (std::size_t j = 0; j < count; j += lanes<double>) {
      for (std::size_t d = 0; d < dim_; ++d)
        store_rounded(&scratch.coordinates[d * chunk_points + j], load(local(d) + rest.begin + j));
      const auto factor = math::cis2pi(load(&turns[j]));
      store_rounded(&scratch.phase_re[j], factor.re);
      store_rounded(&scratch.phase_im[j], conjugate ? -factor.im : factor.im);
    }
    return {scratch.coordinates.data(), chunk_points, count, scratch.values.data(), chunk_points, components};
  }

  tensor_basis<Real> basis_;
  std::size_t dim_;
  std::size_t stride_;
  buffer<double> local_;
};

}  // namespace swallowtail::detail
