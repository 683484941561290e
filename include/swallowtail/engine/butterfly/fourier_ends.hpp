#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>

#include <swallowtail/engine/butterfly/fourier_design.hpp>
#include <swallowtail/geometry/dyadic_tree.hpp>
#include <swallowtail/kernel/block_product.hpp>
#include <swallowtail/simd/elementary.hpp>
#include <swallowtail/simd/point_tensor.hpp>

namespace swallowtail::detail {

/// The phase that a pair of boxes gives to the points t of one of them, in turns: offset + slope . t.
struct pair_phase {
  double offset = 0;
  std::array<double, greatest_dim> slope{};
};

/// One side's points in the order of its tree, and the step between them and the tensors of their boxes.
template <class Real>
class fourier_end {
 public:
  /// With x = x0 + dx and y = y0 + dy from the frames' corners, x y = x y0 + x0 dy + dx dy. The tensors carry the last.
  fourier_end(const fourier_problem& problem, side which, const butterfly_traversal& traversal,
              tensor_basis<Real> basis)
      : basis_(std::move(basis)),
        dim_(problem.dim()),
        stride_(problem.points[which].size() + chunk_points),
        points_((dim_ + 1) * stride_, 0.0) {
    const dyadic_tree& tree = traversal.tree(which);
    const dyadic_frame& frame = tree.frame();
    const point_view points = problem.points[which].view();
    std::array<long double, greatest_dim> boxes{};
    std::array<long double, greatest_dim> rate{};
    for (std::size_t d = 0; d < dim_; ++d) {
      boxes[d] = std::ldexp(1.0L, static_cast<int>(frame.halvings(d, tree.bottom())));
      rate[d] = static_cast<long double>(problem.scale[d]) * traversal.tree(other(which)).frame().lower[d];
    }
    parallel_for(tree.boxes(tree.bottom()), traversal.threads(), [&](std::size_t leaf, std::size_t /*worker*/) {
      const cell& position = tree.cell_of(tree.bottom(), leaf);
      const index_range range = tree.points_of(leaf);
      for (std::size_t k = range.begin; k < range.end; ++k) {
        long double turns = 0;
        for (std::size_t d = 0; d < dim_; ++d) {
          const double value = points.at(d, tree.order()[k]);
          points_[d * stride_ + k] = static_cast<double>(frame.fraction(d, value) * boxes[d] - position[d] - 0.5L);
          turns += rate[d] * (static_cast<long double>(value) - (which == side::source ? frame.lower[d] : 0));
        }
        points_[dim_ * stride_ + k] = reduced_turns(turns);
      }
    });
  }

  [[nodiscard]] std::size_t memory_bytes() const { return bytes_of(points_); }

  /// tensors = transpose(W) (phases * values), with conjugate phases if `conjugate`
  void spread(index_range range, const pair_phase& phase, bool conjugate, planes<Real> values, Real* tensors) const {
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
  void gather(index_range range, const pair_phase& phase, bool conjugate, planes<Real> sums,
              const Real* tensors) const {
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
  point_chunk<Real> prepare(chunk& scratch, index_range rest, const pair_phase& phase, bool conjugate,
                            std::size_t components) const {
    const std::size_t count = std::min(rest.size(), chunk_points);
    const double* points = points_.data() + rest.begin;
    for (std::size_t j = 0; j < round_up(count, width); j += lanes<double>) {
      batch<double> turns = load(points + dim_ * stride_ + j) + phase.offset;
      for (std::size_t d = 0; d < dim_; ++d) {
        const batch<double> local = load(points + d * stride_ + j);
        turns = multiply_add(local, batch<double>(phase.slope[d]), turns);
        store_rounded(&scratch.coordinates[d * chunk_points + j], local);
      }
      const auto factor = math::cis2pi(turns);
      store_rounded(&scratch.phase_re[j], factor.re);
      store_rounded(&scratch.phase_im[j], conjugate ? -factor.im : factor.im);
    }
    return {scratch.coordinates.data(), chunk_points, count, scratch.values.data(), components};
  }

  tensor_basis<Real> basis_;
  std::size_t dim_;
  std::size_t stride_;
  buffer<double> points_;  ///< a plane for each coordinate in the point's own box, then one for its own phase
};

}  // namespace swallowtail::detail
