#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>

#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/geometry/cluster_tree.hpp>
#include <swallowtail/numerics/chebyshev.hpp>
#include <swallowtail/support/random.hpp>

namespace swallowtail::detail {

/// The largest of |re| and |im|, which is cheaper than the modulus and cannot overflow.
inline double size_of(std::complex<double> value) { return std::max(std::abs(value.real()), std::abs(value.imag())); }

/// The range of some sampled values of a kernel.
struct value_range {
  interval re;
  interval im;
  bool finite = true;

  void include(std::complex<double> value) {
    finite = finite && is_finite(value);
    re.include(value.real());
    im.include(value.imag());
  }
  void include(const value_range& other) {
    include(std::complex(other.re.lower, other.im.lower));
    include(std::complex(other.re.upper, other.im.upper));
    finite = finite && other.finite;
  }
  [[nodiscard]] double largest() const { return std::max(re.largest_magnitude(), im.largest_magnitude()); }
  [[nodiscard]] double spread() const { return std::max(re.width(), im.width()); }
  [[nodiscard]] std::complex<double> centre() const { return {re.centre(), im.centre()}; }
};

/// The two ends of a diagonal of a box.
struct diagonal {
  position near{};
  position far{};

  /// The diagonal that starts at the corner nearest to a point.
  static diagonal from(const region& box, const position& point) {
    diagonal result;
    for (std::size_t d = 0; d < box.dim; ++d) {
      const bool upper_first = point[d] > box.axes[d].centre();
      result.near[d] = upper_first ? box.axes[d].upper : box.axes[d].lower;
      result.far[d] = upper_first ? box.axes[d].lower : box.axes[d].upper;
    }
    return result;
  }
};

/// Looks at the kernel along lines through a pair of boxes. Where the kernel is smooth, its Chebyshev coefficients on
/// a line die out; a kink, a ridge or an oscillation keeps them alive. The first lines join the nearest corners to the
/// farthest, so that they pass every distance, or every product, that the block has.
class smoothness_probe {
 public:
  struct finding {
    value_range values;
    double tail = 0;  ///< the largest late coefficient, beyond what rounding explains
  };

  /// Coefficients from `degree` on count as late. `epsilon` is the precision in which the kernel sees its points.
  smoothness_probe(const kernel_matrix& kernel, cutting style, std::size_t degree, double epsilon)
      : kernel_(kernel), style_(style), epsilon_(epsilon), transform_(chebyshev_points::extrema, degree + late) {}

  [[nodiscard]] finding operator()(const region& a, const region& b, std::size_t lines, random_stream& random) const {
    const bool to_zero = style_ == cutting::towards_zero;
    diagonal of_a = diagonal::from(a, to_zero ? position{} : b.centre());
    diagonal of_b = diagonal::from(b, to_zero ? position{} : a.centre());
    finding result;
    dense_block values(kernel_, side::target, nearest_point(a, b).view(), nearest_point(b, a).view());
    result.values.include(values.at(0, 0));
    for (std::size_t line = 0; line < lines; ++line) {
      follow(side::target, a, of_a, b, of_b, values, result);
      follow(side::source, b, of_b, a, of_a, values, result);
      of_a = random_diagonal(a, random);
      of_b = random_diagonal(b, random);
    }
    return result;
  }

 private:
  static constexpr std::size_t late = 8;

  /// The point of a box that is nearest to another box. A kernel of the distance is largest there.
  static point_list nearest_point(const region& box, const region& other_box) {
    position place = box.centre();
    for (std::size_t d = 0; d < std::min(box.dim, other_box.dim); ++d) {
      place[d] = std::clamp(std::max(box.axes[d].lower, other_box.axes[d].lower), box.axes[d].lower, box.axes[d].upper);
    }
    point_list list(box.dim, 1);
    list.add(place);
    return list;
  }

  /// A line from a random corner to a random point of the far half, so that the nodes fall in new places.
  static diagonal random_diagonal(const region& box, random_stream& random) {
    position corner{};
    for (std::size_t d = 0; d < box.dim; ++d) corner[d] = random.sign() > 0 ? box.axes[d].upper : box.axes[d].lower;
    diagonal result = diagonal::from(box, corner);
    for (std::size_t d = 0; d < box.dim; ++d) result.far[d] += random.fraction() / 2 * (result.near[d] - result.far[d]);
    return result;
  }

  void follow(side moving, const region& box, const diagonal& line, const region& other_box, const diagonal& fixed,
              dense_block& values, finding& result) const {
    point_list along(box.dim, transform_.size());
    for (const double node : transform_.nodes()) {
      position point{};
      for (std::size_t d = 0; d < box.dim; ++d) {
        point[d] = std::clamp(line.near[d] + (node + 0.5) * (line.far[d] - line.near[d]), box.axes[d].lower,
                              box.axes[d].upper);
      }
      along.add(point);
    }
    point_list ends(other_box.dim, 2);
    ends.add(fixed.near);
    ends.add(fixed.far);
    values.fill(kernel_, moving, along.view(), ends.view());

    // The nodes are rounded, by a part of the line's length that is larger far from the origin.
    double coarseness = 0;
    for (std::size_t d = 0; d < box.dim; ++d) {
      if (box.axes[d].width() > 0) coarseness = std::max(coarseness, box.axes[d].largest_magnitude() / box.diameter());
    }
    local_scratch<128> scratch(2 * transform_.size());
    const std::array parts{scratch.data(), scratch.data() + transform_.size()};
    for (std::size_t end = 0; end < 2; ++end) {
      value_range range;
      for (std::size_t i = 0; i < transform_.size(); ++i) {
        const std::complex<double> value = values.at(i, end);
        range.include(value);
        parts[0][i] = value.real();
        parts[1][i] = value.imag();
      }
      const double noise = chebyshev_noise(range.largest() + coarseness * range.spread(), epsilon_);
      for (std::size_t part = 0; part < kernel_.parts_of_a_value(); ++part) {
        std::array<double, late> series{};
        transform_.coefficients(parts[part], series, transform_.size() - late);
        for (const double coefficient : series) result.tail = std::max(result.tail, std::abs(coefficient) - noise);
      }
      result.values.include(range);
    }
  }

  const kernel_matrix& kernel_;
  cutting style_;
  double epsilon_;
  chebyshev_transform transform_;
};

}  // namespace swallowtail::detail
