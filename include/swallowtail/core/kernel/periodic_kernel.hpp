#pragma once

#include <array>
#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/geometry/periodic_cell.hpp>

namespace swallowtail::detail {

/// The coordinates on each axis of a grid of differences. Its points are numbered with the first axis fastest, and an
/// axis past the dimension has the one coordinate zero.
struct difference_grid {
  std::array<std::vector<double>, periodic_cell::most_axes> axes{{{0}, {0}, {0}}};

  [[nodiscard]] std::size_t size() const { return axes[0].size() * axes[1].size() * axes[2].size(); }

  [[nodiscard]] std::size_t index_on(std::size_t axis, std::size_t point) const {
    for (std::size_t d = 0; d < axis; ++d) point /= axes[d].size();
    return point % axes[axis].size();
  }

  [[nodiscard]] point_set points(std::size_t dim) const {
    return point_set::generate(dim, size(), [&](std::size_t d, std::size_t i) { return axes[d][index_on(d, i)]; });
  }
};

/// A kernel of x - y, summed over all images of the source. Beside its entries it gives the methods the parts of that
/// sum, in the cell's coordinates.
class periodic_kernel : public kernel_matrix {
 public:
  /// On a box of differences d, the sum is that of the kernel at d plus each near translation, and of a smooth rest.
  struct image_split {
    std::vector<lattice_vector> near;
    kernel_pointer far;  ///< a function of the distance from the box's centre, or null where it is negligible
  };

  periodic_kernel(kernel_pointer of_one_image, kernel_pointer in_cell, const periodic_cell& cell, double instructions)
      : kernel_matrix(of_one_image->form(), instructions, of_one_image->layout()),
        of_one_image_(std::move(of_one_image)),
        in_cell_(std::move(in_cell)),
        cell_(cell) {}

  [[nodiscard]] const kernel_pointer& of_one_image() const { return of_one_image_; }
  /// The kernel of one image, in the cell's coordinates.
  [[nodiscard]] const kernel_pointer& in_cell() const { return in_cell_; }
  [[nodiscard]] const periodic_cell& cell() const { return cell_; }

  /// The box is at most two periods wide, and its centre is in the cell round zero. Images that a Chebyshev series of
  /// the order does not resolve are near.
  [[nodiscard]] virtual image_split split(const region& differences, std::size_t most_order) const = 0;

  /// One plane after another. The coordinates ascend, and lie in the cell round zero.
  [[nodiscard]] virtual buffer<double> on_grid(const difference_grid& grid, std::size_t threads) const = 0;

 private:
  kernel_pointer of_one_image_;
  kernel_pointer in_cell_;
  periodic_cell cell_;
};

}  // namespace swallowtail::detail
