#pragma once

#include <array>
#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/core/microkernel/dispatch.hpp>
#include <swallowtail/geometry/region.hpp>
#include <swallowtail/numerics/chebyshev.hpp>

namespace swallowtail::detail {

/// The space outside a box and its neighbours, cut into segments of cones. A point at the offset v from the box's
/// centre lies on the face of its longest axis a. Its angles are the slopes v_b / |v_a| on the other axes, and its
/// radius is s = inner / |v_a|, in which a wave from the box, without that of the centre, is smooth out to infinity.
struct cone_grid {
  std::size_t dim = 0;
  double inner = 0;
  std::size_t order = 0;  ///< on each angle; zero for a level that does not interpolate
  std::size_t radial_order = 0;
  std::size_t divisions = 0;
  std::vector<double> breaks{};

  [[nodiscard]] bool exists() const { return order > 0; }
  [[nodiscard]] std::size_t shells() const { return breaks.size() - 1; }
  [[nodiscard]] std::size_t cones() const { return 2 * dim * divisions * (dim == 3 ? divisions : 1); }
  [[nodiscard]] std::size_t segments() const { return shells() * cones(); }
  [[nodiscard]] std::size_t nodes() const { return radial_order * order * (dim == 3 ? order : 1); }

  /// The axis of an angle on a face. The faces towards minus infinity come second.
  [[nodiscard]] std::size_t axis_of(std::size_t face, std::size_t angle) const {
    return face % dim <= angle ? angle + 1 : angle;
  }

  /// The offset of the point at s = 1 in some direction.
  [[nodiscard]] position ray(std::size_t face, const std::array<double, 2>& slopes) const {
    position result{};
    result[face % dim] = face < dim ? inner : -inner;
    for (std::size_t k = 0; k + 1 < dim; ++k) result[axis_of(face, k)] = inner * slopes[k];
    return result;
  }

  /// The slope at a place in [-1/2, 1/2] within one of the angular divisions.
  [[nodiscard]] double slope(std::size_t division, double place) const {
    return (2 * (as_double(division) + place) + 1) / as_double(divisions) - 1;
  }
};

/// The Lagrange polynomials at Chebyshev zeros on the segments of a grid, in the form that the microkernels read.
template <Precision Real>
class cone_interpolant {
 public:
  explicit cone_interpolant(cone_grid grid) : grid_(std::move(grid)) {
    if (!grid_.exists()) return;
    angles_ = chebyshev_zeros(grid_.order);
    radii_ = chebyshev_zeros(grid_.radial_order);
    kernels_ = microkernels_in<Real>().cones.of_order(grid_.order);
    angular_ = table_for(angles_);
    radial_ = table_for(radii_);
    for (std::size_t k = 0; k < grid_.shells(); ++k) rates_.push_back(1 / (grid_.breaks[k + 1] - grid_.breaks[k]));
  }

  [[nodiscard]] cone_shape shape() const {
    return {grid_.dim, grid_.divisions, grid_.inner, grid_.breaks.data(), rates_.data(), grid_.shells()};
  }
  [[nodiscard]] const cone_grid& grid() const { return grid_; }
  [[nodiscard]] const cone_interpolation<Real>& kernels() const { return kernels_; }
  [[nodiscard]] cone_basis<Real> basis() const {
    return {grid_.dim, grid_.radial_order / cells_per_batch<Real>(), angular_.data(), radial_.data()};
  }

  /// Writes the nodes of a segment, in the order of its tensor.
  void write_nodes(std::size_t segment, const position& centre, planes<double> out) const {
    const std::size_t shell = segment / grid_.cones();
    const std::size_t rows = grid_.dim == 3 ? grid_.order : 1;
    const std::size_t last_division = segment % grid_.divisions;
    const std::size_t first_division = segment / grid_.divisions % grid_.divisions;
    const std::size_t face = segment % grid_.cones() / (grid_.cones() / (2 * grid_.dim));
    const std::size_t group = cells_per_batch<Real>();

    std::array<double, 2 * greatest_cone_order> distances;
    const interval s{grid_.breaks[shell], grid_.breaks[shell + 1]};
    for (std::size_t k = 0; k < radii_.size(); ++k) distances[k] = grid_.inner / (s.centre() + radii_[k] * s.width());

    // Each coordinate is the distance times a slope, which depends on one angle at most.
    const auto write_axis = [&](std::size_t axis, const auto& slope_at) {
      double* to = &out.at(axis, 0);
      for (std::size_t first = 0; first < radii_.size(); first += group) {
        for (std::size_t b = 0; b < rows; ++b) {
          for (std::size_t a = 0; a < grid_.order; ++a) {
            const double slope = slope_at(b, a);
            for (std::size_t k = first; k < first + group; ++k) *to++ = centre[axis] + slope * distances[k];
          }
        }
      }
    };
    const auto slopes_in = [&](std::size_t division) {
      std::array<double, greatest_cone_order> slopes{};
      for (std::size_t a = 0; a < grid_.order; ++a) slopes[a] = grid_.slope(division, angles_[a]);
      return slopes;
    };
    const std::array slopes{slopes_in(first_division), slopes_in(last_division)};
    write_axis(face % grid_.dim, [&](std::size_t /*b*/, std::size_t /*a*/) { return face < grid_.dim ? 1.0 : -1.0; });
    write_axis(grid_.axis_of(face, grid_.dim - 2), [&](std::size_t /*b*/, std::size_t a) { return slopes[1][a]; });
    if (grid_.dim == 3)
      write_axis(grid_.axis_of(face, 0), [&](std::size_t b, std::size_t /*a*/) { return slopes[0][b]; });
  }

 private:
  static std::vector<Real> table_for(const std::vector<double>& nodes) {
    std::vector<Real> table(nodes.begin(), nodes.end());
    for (std::size_t own = 0; own < nodes.size(); ++own) {
      double product = 1;
      for (std::size_t k = 0; k < nodes.size(); ++k) product *= k == own ? 1 : nodes[own] - nodes[k];
      table.push_back(static_cast<Real>(1 / product));
    }
    return table;
  }

  cone_grid grid_;
  std::vector<double> angles_;
  std::vector<double> radii_;
  std::vector<double> rates_;
  std::vector<Real> angular_;
  std::vector<Real> radial_;
  cone_interpolation<Real> kernels_{};
};

}  // namespace swallowtail::detail
