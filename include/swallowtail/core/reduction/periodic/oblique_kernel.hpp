#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/geometry/periodic_cell.hpp>

namespace swallowtail::detail {

/// A kernel of x - y in the coordinates of an oblique cell.
class oblique_kernel final : public kernel_matrix {
 public:
  /// It is the kernel itself unless the cell is oblique.
  static kernel_pointer of(const kernel_pointer& kernel, const periodic_cell& cell) {
    return cell.is_oblique() ? std::make_shared<const oblique_kernel>(kernel, cell) : kernel;
  }

  oblique_kernel(kernel_pointer kernel, const periodic_cell& cell)
      : kernel_matrix(kernel->form(), kernel->instructions() + 2, kernel->layout()),
        kernel_(std::move(kernel)),
        dim_(cell.dim()),
        axes_{cell.to_space({1, 0, 0}), cell.to_space({0, 1, 0}), cell.to_space({0, 0, 1})} {
    for (const kernel_pointer& value : kernel_->values()) values_.push_back(of(value, cell));
  }

  void fill(side row_side, point_view rows, point_view columns, tile_view out) const override {
    local_scratch<2048> scratch(dim_ * (rows.count + columns.count));
    kernel_->fill(row_side, to_space(rows, scratch.data()), to_space(columns, scratch.data() + dim_ * rows.count), out);
  }

  /// The differences fill a parallelepiped. It is enclosed in a box, or for a function of r in a spherical shell.
  [[nodiscard]] std::optional<block_bounds> enclose(const region& targets, const region& sources,
                                                    const smoothness& wanted) const override {
    std::vector<position> corners(std::size_t{1} << dim_);
    region box{dim_};
    for (std::size_t k = 0; k < corners.size(); ++k) {
      for (std::size_t d = 0; d < dim_; ++d) {
        const double gap = (k >> d & 1U) == 0 ? targets.axes[d].lower - sources.axes[d].upper
                                              : targets.axes[d].upper - sources.axes[d].lower;
        for (std::size_t e = 0; e < dim_; ++e) corners[k][e] += gap * axes_[d][e];
      }
      for (std::size_t e = 0; e < dim_; ++e) box.axes[e].include(corners[k][e]);
    }
    const region zero = region::around({}, dim_);
    // No point is nearer to zero than its projection on the direction of the centre.
    const position centre = box.centre();
    interval projections;
    double farthest = 0;
    for (const position& corner : corners) {
      projections.include(periodic_cell::dot(corner, centre));
      farthest = std::max(farthest, region::length(corner));
    }
    const double nearest =
        std::max(box.distance_to(zero), projections.lower > 0 ? projections.lower / region::length(centre) : 0);
    if (kernel_->depends_on() == dependence::distance && nearest > 0) {
      box = zero;
      box.axes[0] = {std::min(nearest, farthest), farthest};
    }
    return kernel_->enclose(box, zero, wanted);
  }

  [[nodiscard]] double mirror_sign(std::size_t value) const override { return kernel_->mirror_sign(value); }
  [[nodiscard]] std::span<const kernel_pointer> values() const override { return values_; }
  [[nodiscard]] dependence depends_on() const override { return dependence::difference; }

 private:
  /// Equal points get equal bits wherever they stand in a list, so that they still coincide.
  point_view to_space(point_view places, double* room) const {
    std::fill_n(room, dim_ * places.count, 0.0);
    for (std::size_t e = 0; e < dim_; ++e) {
      for (std::size_t d = 0; d < dim_; ++d) {
        const double factor = axes_[d][e];
        const double* const from = places.data + d * places.stride;
        double* const to = room + e * places.count;
        for (std::size_t i = 0; i < places.count && factor != 0; ++i) to[i] += factor * from[i];
      }
    }
    return {room, places.count, places.count};
  }

  kernel_pointer kernel_;
  std::size_t dim_;
  std::array<position, periodic_cell::most_axes> axes_;
  std::vector<kernel_pointer> values_;
};

}  // namespace swallowtail::detail
