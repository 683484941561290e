#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <vector>

#include <swallowtail/core/interpolation/tensor_interpolation.hpp>
#include <swallowtail/geometry/region.hpp>

namespace swallowtail::detail {

/// Tensor-product interpolation on any box of one dimension. Counts of components need not be even, but arrays of
/// tensors have the room that `room_for_components` says.
class box_interpolation {
 public:
  /// A basis that keeps values is tabulated to within `error`.
  box_interpolation(const interpolant& basis, const tensor_shape<double>& shape, double error)
      : nodes_(basis.nodes),
        interpolation_(basis, shape),
        at_points_(interpolation_.at_points(terms_for(nodes_.size(), error))) {
    slots_ = {0};
    for (std::size_t d = 0; d < layout().dim; ++d) {
      std::vector<std::size_t> longer;
      for (const std::size_t slot : slots_) {
        for (std::size_t r = 0; r < nodes_.size(); ++r)
          longer.push_back(slot + interpolation_.slots()[r] * layout().stride(d));
      }
      slots_ = std::move(longer);
    }
  }

  [[nodiscard]] const tensor_layout& layout() const { return interpolation_.layout(); }
  [[nodiscard]] std::size_t rank() const { return slots_.size(); }

  /// A fit takes tensors in pairs, and needs a spare pair.
  [[nodiscard]] std::size_t room_for_components(std::size_t components) const {
    return (interpolation_.keeps_coefficients() ? round_up(components, 2) + 2 : components) * layout().size;
  }

  /// Where a node's value lies in a tensor.
  [[nodiscard]] std::size_t slot(std::size_t node) const { return slots_[node]; }

  [[nodiscard]] position node(const region& box, std::size_t index) const {
    position point{};
    for (std::size_t d = box.dim; d-- > 0; index /= nodes_.size())
      point[d] = box.axes[d].centre() + nodes_[index % nodes_.size()] * box.axes[d].width();
    return point;
  }

  /// tensors = transpose(W) weights, for points in a box
  template <class Shape>
  void spread(const region& box, point_view points, planes<double> weights, double* tensors) const {
    std::fill_n(tensors, room_for_components(weights.components), 0.0);
    for_chunks<Shape>(box, points, weights.components,
                      [&](std::size_t first, std::size_t c, point_chunk<double> chunk) {
                        chunk.values = &weights.at(c, first);
                        chunk.value_stride = weights.stride;
                        at_points_->spread(chunk, tensors + c * layout().size);
                      });
    fit<Shape>(true, tensors, weights.components);
  }

  /// sums += W tensors, which overwrites the tensors
  template <class Shape>
  void gather(const region& box, point_view points, planes<double> sums, double* tensors) const {
    fit<Shape>(false, tensors, sums.components);
    for_chunks<Shape>(box, points, sums.components,
                      [&](std::size_t first, std::size_t c, const point_chunk<double>& chunk) {
                        at_points_->gather(chunk, tensors + c * layout().size);
                        for (std::size_t k = 0; k < chunk.components; ++k) {
                          for (std::size_t j = 0; j < chunk.count; ++j)
                            sums.at(c + k, first + j) += chunk.values[k * chunk_points + j];
                        }
                      });
  }

 private:
  static constexpr std::size_t most_components = 16;

  /// A function that is smooth on a box converges like 60^-terms on a sixteenth of it.
  static std::size_t terms_for(std::size_t order, double error) {
    return std::min(order, static_cast<std::size_t>(2 - std::log(error) / std::log(60.0)));
  }

  template <class Shape>
  void fit(bool transposed, double* tensors, std::size_t components) const {
    if (!interpolation_.keeps_coefficients()) return;
    const std::size_t even = round_up(components, 2);
    interpolation_.fit<Shape>(transposed, tensors, even, tensors + even * layout().size);
  }

  template <class Shape, class Body>
  void for_chunks(const region& box, point_view points, std::size_t components, const Body& body) const {
    alignas(64) std::array<double, greatest_dim * chunk_points> local;
    alignas(64) std::array<double, most_components * chunk_points> values;
    for (std::size_t first = 0; first < points.count; first += chunk_points) {
      const std::size_t count = std::min(chunk_points, points.count - first);
      for (std::size_t d = 0; d < Shape::of(interpolation_.shape()).layout.dim; ++d) {
        const double centre = box.axes[d].centre();
        const double scale = std::isnormal(box.axes[d].width()) ? 1 / box.axes[d].width() : 0;
        const double* const axis = points.data + d * points.stride + first;
        for (std::size_t j = 0; j < count; ++j) local[d * chunk_points + j] = (axis[j] - centre) * scale;
      }
      for (std::size_t c = 0; c < components; c += most_components) {
        body(first, c,
             {local.data(), chunk_points, count, values.data(), chunk_points,
              std::min(most_components, components - c)});
      }
    }
  }

  std::vector<double> nodes_;
  tensor_interpolation<double> interpolation_;
  std::shared_ptr<const tensor_basis<double>> at_points_;
  std::vector<std::size_t> slots_;
};

}  // namespace swallowtail::detail
