#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <vector>

#include <swallowtail/geometry/cluster_tree.hpp>
#include <swallowtail/geometry/dyadic_tree.hpp>
#include <swallowtail/geometry/sampling.hpp>
#include <swallowtail/kernel/kernel_matrix.hpp>
#include <swallowtail/policy/basis.hpp>

namespace swallowtail::detail {

/// What samples of a phase say about the boxes that a butterfly needs, and about its errors on them.
class phase_survey {
 public:
  static constexpr std::size_t deepest = 44;

  phase_survey(const kernel_matrix& phase, const point_sets& points, std::size_t count)
      : phase_(phase), points_(points) {
    draw_pairs(count);
    for (pair& each : pairs_) measure_mixed_derivatives(each);
    for (const side which : {side::target, side::source}) frames_[index(which)] = make_frame(which);
  }

  /// Each step halves the axis along which the phase's mixed part changes most.
  [[nodiscard]] const dyadic_frame& frame(side which) const { return frames_[index(which)]; }

  /// The widest band that any step of a butterfly of some depth interpolates, on one side.
  [[nodiscard]] double band(side which, std::size_t depth) const {
    double widest = 0;
    for (std::size_t own = 0; own <= depth; ++own) {
      const position other_widths = widths(other(which), depth - own);
      const std::size_t axis = frame(which).splits[own];
      widest = std::max(widest, widths(which, own)[axis] * turns_along(which, axis, other_widths));
    }
    return widest;
  }

  /// The largest error of interpolating, along each axis of a box at depth `own` of one side, the kernel of a point of
  /// a box of the other, once the phase of that box's centre is taken out.
  [[nodiscard]] position errors(side which, std::size_t own, std::size_t other_depth, const interpolant& basis,
                                const std::array<std::vector<double>, 3>& weights) const {
    position worst{};
    random_stream random(own);
    dense_block turns;
    for (const pair& each : pairs_) {
      const region box = box_around(which, each.on[index(which)], own);
      const region far_box = box_around(other(which), each.on[index(other(which))], other_depth);
      point_list others(far_box.dim, 2);
      others.add(far_box.centre());
      position corner{};
      for (std::size_t d = 0; d < far_box.dim; ++d)
        corner[d] = random.sign() > 0 ? far_box.axes[d].upper : far_box.axes[d].lower;
      others.add(corner);
      for (std::size_t axis = 0; axis < box.dim; ++axis) {
        point_list line(box.dim, basis.nodes.size() + test_places.size());
        position place = each.on[index(which)];
        for (std::size_t k = 0; k < basis.nodes.size() + test_places.size(); ++k) {
          const double t = k < test_places.size() ? test_places.at(k) : basis.nodes[k - test_places.size()];
          place[axis] = box.axes[axis].centre() + t * box.axes[axis].width();
          line.add(place);
        }
        turns.fill(phase_, which, line.view(), others.view());
        worst[axis] = std::max(worst[axis], interpolation_error(turns, weights));
      }
    }
    return worst;
  }

  static constexpr std::array test_places{-0.5, 0.043, 0.5};

 private:
  struct pair {
    std::array<position, 2> on;
    std::array<position, greatest_dim> turns{};  ///< [i][j]: the mixed derivative times both root widths
  };

  static std::size_t index(side which) { return which == side::target ? 0 : 1; }

  static double interpolation_error(const dense_block& turns, const std::array<std::vector<double>, 3>& weights) {
    if (!turns.is_finite()) return std::numeric_limits<double>::infinity();
    std::array<std::complex<double>, test_places.size()> misses{};
    for (std::size_t k = 0; k < turns.rows(); ++k) {
      const auto [re, im] = math::cis2pi(turns.real(k, 1) - turns.real(k, 0));
      for (std::size_t t = 0; t < misses.size(); ++t) {
        misses[t] += std::complex(re, im) * (k < misses.size() ? (k == t ? -1 : 0) : weights[t][k - misses.size()]);
      }
    }
    return std::sqrt(std::max({std::norm(misses[0]), std::norm(misses[1]), std::norm(misses[2])}));
  }

  [[nodiscard]] position clamped(side which, position place) const {
    for (std::size_t d = 0; d < points_[which].dim(); ++d)
      place[d] = std::clamp(place[d], points_[which].bounds(d).lower, points_[which].bounds(d).upper);
    return place;
  }

  /// Random pairs, with some at the places where phases tend to be rough: at zero, and on the diagonal.
  void draw_pairs(std::size_t count) {
    random_stream random(6);
    const auto draw = [&](side which) {
      position place{};
      const std::size_t i = random.below(points_[which].size());
      for (std::size_t d = 0; d < points_[which].dim(); ++d) place[d] = points_[which].at(d, i);
      return place;
    };
    for (std::size_t k = 0; k < count; ++k) {
      pair& added = pairs_.emplace_back(pair{{draw(side::target), draw(side::source)}});
      if (k % 16 == 1) added.on[0] = clamped(side::target, {});
      if (k % 16 == 2) added.on[1] = clamped(side::source, {});
      if (k % 16 == 3) added.on[1] = clamped(side::source, added.on[0]);
    }
  }

  /// A point, and for each axis one a small step from it towards the middle.
  [[nodiscard]] point_list with_steps(side which, const position& place) const {
    point_list list(points_[which].dim(), points_[which].dim() + 1);
    list.add(place);
    for (std::size_t d = 0; d < points_[which].dim(); ++d) {
      position moved = place;
      moved[d] += std::copysign(step * points_[which].bounds(d).width(), points_[which].bounds(d).centre() - place[d]);
      list.add(moved);
    }
    return list;
  }

  void measure_mixed_derivatives(pair& each) const {
    const dense_block turns(phase_, side::target, with_steps(side::target, each.on[0]).view(),
                            with_steps(side::source, each.on[1]).view());
    for (std::size_t i = 0; i + 1 < turns.rows() && turns.is_finite(); ++i) {
      for (std::size_t j = 0; j + 1 < turns.columns(); ++j) {
        each.turns[i][j] =
            std::abs(turns.real(i + 1, j + 1) - turns.real(i + 1, 0) - turns.real(0, j + 1) + turns.real(0, 0)) /
            (step * step);
      }
    }
  }

  /// The most turns along the whole of one axis, against a box of the other side with some relative widths.
  [[nodiscard]] double turns_along(side which, std::size_t axis, const position& other_widths) const {
    double most = 0;
    for (const pair& each : pairs_) {
      double sum = 0;
      for (std::size_t k = 0; k < greatest_dim; ++k)
        sum += other_widths[k] * (which == side::target ? each.turns[axis][k] : each.turns[k][axis]);
      most = std::max(most, sum);
    }
    return most;
  }

  [[nodiscard]] dyadic_frame make_frame(side which) const {
    dyadic_frame frame;
    std::vector<double> turns;
    for (std::size_t d = 0; d < points_[which].dim(); ++d) {
      const interval& bounds = points_[which].bounds(d);
      frame.lower.push_back(bounds.lower);
      frame.width.push_back(bounds.width() > 0 ? bounds.width() : std::numeric_limits<double>::min());
      turns.push_back(turns_along(which, d, {1, 1, 1, 1}));
    }
    for (std::size_t depth = 0; depth <= deepest; ++depth) {
      const auto most = std::ranges::max_element(turns);
      frame.splits.push_back(static_cast<std::size_t>(most - turns.begin()));
      *most /= 2;
    }
    return frame;
  }

  [[nodiscard]] position widths(side which, std::size_t depth) const {
    position result{};
    for (std::size_t d = 0; d < points_[which].dim(); ++d)
      result[d] = std::ldexp(1.0, -static_cast<int>(frame(which).halvings(d, depth)));
    return result;
  }

  [[nodiscard]] region box_around(side which, const position& place, std::size_t depth) const {
    const dyadic_frame& own = frame(which);
    region box{points_[which].dim()};
    for (std::size_t d = 0; d < box.dim; ++d) {
      const std::size_t halvings = own.halvings(d, depth);
      const auto cell = static_cast<double>(own.fixed_point(d, place[d]) >> (dyadic_frame::fraction_bits - halvings));
      const double width = points_[which].bounds(d).width() / static_cast<double>(std::uint64_t{1} << halvings);
      box.axes[d] = {own.lower[d] + cell * width, own.lower[d] + (cell + 1) * width};
    }
    return box;
  }

  static constexpr double step = 0x1p-7;

  const kernel_matrix& phase_;
  const point_sets& points_;
  std::vector<pair> pairs_;
  std::array<dyadic_frame, 2> frames_;
};

}  // namespace swallowtail::detail
