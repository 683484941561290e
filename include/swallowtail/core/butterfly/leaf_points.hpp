#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>

#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/geometry/dyadic_tree.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// One side's points in the order of its tree, and the step between them and the tensors of their boxes.
/// `phase(points, turns)` writes whole batches of the phases that a pair of boxes gives to some of the points.
template <class Real>
class leaf_points {
 public:
  leaf_points(point_view points, const dyadic_tree& tree, std::shared_ptr<const tensor_basis<Real>> basis,
              std::size_t threads)
      : basis_(std::move(basis)),
        dim_(tree.frame().lower.size()),
        stride_(points.count + chunk_points),
        local_(dim_ * stride_, 0.0) {
    for (std::size_t d = 0; d < dim_; ++d) {
      const dyadic_frame& frame = tree.frame();
      const double boxes = std::ldexp(1.0, static_cast<int>(frame.halvings(d, tree.bottom())));
      const extended inverse_width = 1 / frame.width[d];
      parallel_for(tree.boxes(tree.bottom()), threads, [&](std::size_t leaf, std::size_t /*worker*/) {
        const double centre = static_cast<double>(tree.cell_of(tree.bottom(), leaf)[d]) + 0.5;
        const index_range range = tree.points_of(leaf);
        for (std::size_t k = range.begin; k < range.end; ++k) {
          const extended fraction = extended::difference(points.at(d, tree.order()[k]), frame.lower[d]) * inverse_width;
          local_[d * stride_ + k] = (fraction.high() * boxes - centre) + fraction.low() * boxes;
        }
      });
    }
  }

  /// The coordinates of each point within its own box, from -1/2 to 1/2. Whole batches may be read.
  [[nodiscard]] point_view local(index_range range) const {
    return {local_.data() + range.begin, stride_, range.size()};
  }
  [[nodiscard]] std::size_t memory_bytes() const { return bytes_of(local_); }

  /// Sets tensors = transpose(W) (phases * values), where W interpolates from the nodes to the points.
  template <class Phases>
  void spread(index_range range, const Phases& phase, bool conjugate, planes<Real> values, Real* tensors) const {
    std::fill_n(tensors, values.components * basis_->layout().size, Real{0});
    for_chunks(range, phase, conjugate, values, [&](const phased_chunk<Real>& chunk) {
      microkernels_in<Real>().spread_phased(*basis_, chunk, tensors);
    });
  }

  /// Adds phases * (W tensors) to the sums.
  template <class Phases>
  void gather(index_range range, const Phases& phase, bool conjugate, planes<Real> sums, const Real* tensors) const {
    for_chunks(range, phase, conjugate, sums, [&](const phased_chunk<Real>& chunk) {
      microkernels_in<Real>().gather_phased(*basis_, chunk, tensors);
    });
  }

 private:
  template <class Phases, class Body>
  void for_chunks(index_range range, const Phases& phase, bool conjugate, planes<Real> values, const Body& body) const {
    alignas(64) std::array<double, chunk_points> turns;
    for (std::size_t first = range.begin; first < range.end; first += chunk_points) {
      const index_range some{first, std::min(range.end, first + chunk_points)};
      phase(some, turns.data());
      body(phased_chunk<Real>{local(some), turns.data(), conjugate, values.from(first)});
    }
  }

  std::shared_ptr<const tensor_basis<Real>> basis_;
  std::size_t dim_;
  std::size_t stride_;
  buffer<double> local_;
};

}  // namespace swallowtail::detail
