#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <numeric>
#include <vector>

#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/core/method/phase_butterfly/design.hpp>
#include <swallowtail/core/method/phase_butterfly/tuning.hpp>
#include <swallowtail/geometry/dyadic_tree.hpp>
#include <swallowtail/geometry/point_list.hpp>
#include <swallowtail/geometry/sampling.hpp>
#include <swallowtail/language/policy/basis.hpp>
#include <swallowtail/numerics/chebyshev.hpp>

namespace swallowtail::detail {

/// What samples of a phase say about the boxes that a butterfly needs, and about its errors on them.
class phase_survey {
 public:
  static constexpr std::size_t deepest = phase_design::deepest;

  /// `oversampling` multiplies the samples.
  phase_survey(const kernel_matrix& phase, const point_sets& points, std::size_t oversampling)
      : phase_(phase), points_(points) {
    draw_pairs(phase_tuning::measured_pairs * oversampling);
    for (const side which : {side::target, side::source}) frames_[index_of(which)] = make_frame(which);
    for (const side which : {side::target, side::source}) tabulate_bands(which);
  }

  /// Each step halves the axis along which the phase's mixed part changes most.
  [[nodiscard]] const dyadic_frame& frame(side which) const { return frames_[index_of(which)]; }

  /// The band that is interpolated when a box at depth `own` of one side is halved, by the phase's linear part.
  [[nodiscard]] double band(side which, std::size_t own, std::size_t other_depth) const {
    return bands_[index_of(which)][own * (deepest + 1) + other_depth];
  }

  /// A basis's nodes and then some test places, with one row of weights for each test that gives the error there.
  struct interpolation_test {
    static constexpr std::size_t count = 5;

    /// Errors peak at the ends, in the outermost gaps between nodes, and in the widest gap.
    explicit interpolation_test(const interpolant& basis) : places(basis.nodes) {
      std::vector<double> sorted = places;
      std::ranges::sort(sorted);
      const std::size_t order = sorted.size();
      const auto gap = [&](std::size_t k) { return (sorted[k - 1] + sorted[k]) / 2; };
      const std::array<double, count> tested{-0.5, gap(1), gap(order / 2), gap(order - 1), 0.5};
      places.insert(places.end(), tested.begin(), tested.end());
      stride = whole_batches(places.size());
      rows.assign(count * stride, 0.0);
      for (std::size_t t = 0; t < count; ++t) {
        std::ranges::copy(basis.weights(tested[t]), &rows[t * stride]);
        rows[t * stride + order + t] = -1;
      }
    }

    /// The error of interpolating a constant. A basis that is fitted to a band errs by that much however small its box.
    [[nodiscard]] double least_error() const {
      double worst = 0;
      for (std::size_t t = 0; t < count; ++t)
        worst = std::max(worst, std::abs(std::accumulate(&rows[t * stride], &rows[t * stride] + stride, 0.0)));
      return phase_tuning::error_margin * worst;
    }

    std::vector<double> places;
    std::size_t stride = 0;
    buffer<double> rows;
  };

  /// The largest error of interpolating, along each axis of a box at depth `own` of one side, the kernel of a point of
  /// a box of the other, once the phase of that box's centre is taken out. The search ends at the first error above
  /// `enough`.
  [[nodiscard]] position errors(side which, std::size_t own, std::size_t other_depth, const interpolation_test& test,
                                double enough) const {
    position worst{};
    for_each_line(which, own, other_depth, test.places, [&](std::size_t axis, dense_block& turns) {
      worst[axis] = std::max(worst[axis], phase_tuning::error_margin * interpolation_error(turns, test));
      return axis + 1 < points_[which].dim() || worst[frame(which).splits[own]] <= enough;
    });
    return worst;
  }

  /// The phase of that kernel is far smoother than its wave. These are the fewest Chebyshev zeros on each axis from
  /// which it is interpolated to within `allowed` radians, or zero if that takes too many.
  [[nodiscard]] std::size_t samples_needed(side which, std::size_t own, std::size_t other_depth, double allowed) const {
    constexpr std::size_t terms = round_up(most_phase_samples + 2, 8);  // whole batches
    static const chebyshev_transform transform(chebyshev_points::zeros, terms);
    // Entry [m][axis] is the largest sum of the coefficients from degree m on.
    std::array<position, terms> tails{};
    bool is_finite = true;
    for_each_line(which, own, other_depth, transform.nodes(), [&](std::size_t axis, dense_block& turns) {
      for (std::size_t j = 1; j < turns.columns(); ++j) {
        std::array<double, terms> relative{};
        std::array<double, terms> series{};
        for (std::size_t i = 0; i < terms; ++i) relative[i] = turns.real(i, j) - turns.real(i, 0);
        transform.coefficients(relative.data(), series);
        sum_tails(series);
        for (std::size_t m = 0; m < terms; ++m) tails[m][axis] = std::max(tails[m][axis], series[m]);
      }
      return is_finite = turns.is_finite();
    });
    for (std::size_t m = least_phase_samples; is_finite && m <= most_phase_samples; ++m) {
      // Aliasing at most doubles a tail.
      if (2 * two_pi * std::accumulate(tails[m].begin(), tails[m].end(), 0.0) <= allowed) return m;
    }
    return 0;
  }

 private:
  struct pair {
    std::array<position, 2> on;
    std::array<position, greatest_dim> turns{};  ///< [i][j]: the mixed derivative times both root widths

    /// The turns along the whole of one axis, against a box of the other side with some relative widths.
    [[nodiscard]] double turns_along(side which, std::size_t axis, const position& other_widths) const {
      double sum = 0;
      for (std::size_t k = 0; k < greatest_dim; ++k)
        sum += other_widths[k] * (which == side::target ? turns[axis][k] : turns[k][axis]);
      return sum;
    }
  };

  /// Calls goes_on(axis, turns) with the phases between some places on a line through a box, and the probes of a box of
  /// the other side. There is a line for each pair and each axis.
  template <class Body>
  void for_each_line(side which, std::size_t own, std::size_t other_depth, const std::vector<double>& places,
                     const Body& goes_on) const {
    dense_block turns;
    point_list line(points_[which].dim(), places.size());
    for (const pair& each : pairs_) {
      const region box = box_around(which, each.on[index_of(which)], own);
      const region far_box = box_around(other(which), each.on[index_of(other(which))], other_depth);
      const point_list others = probes_of(far_box, each.on[index_of(other(which))]);
      for (std::size_t axis = 0; axis < box.dim; ++axis) {
        line.clear();
        position place = each.on[index_of(which)];
        for (const double t : places) {
          place[axis] = box.axes[axis].centre() + t * box.axes[axis].width();
          line.add(place);
        }
        turns.fill(phase_, which, line.view(), others.view());
        if (!goes_on(axis, turns)) return;
      }
    }
  }

  /// A box's centre, and the places where a phase differs most from its value there: the corners, and for kinks a
  /// point inside.
  static point_list probes_of(const region& box, const position& inside) {
    const std::size_t corners = std::size_t{1} << box.dim;
    point_list probes(box.dim, corners + 2);
    probes.add(box.centre());
    probes.add(inside);
    for (std::size_t k = 0; k < corners; ++k) {
      position corner{};
      for (std::size_t d = 0; d < box.dim; ++d) corner[d] = (k >> d) % 2 == 1 ? box.axes[d].upper : box.axes[d].lower;
      probes.add(corner);
    }
    return probes;
  }

  /// The largest interpolation error of the waves whose phases are the columns less the first column.
  static double interpolation_error(dense_block& turns, const interpolation_test& test) {
    if (!turns.is_finite()) return std::numeric_limits<double>::infinity();
    return microkernels().waves.largest_weighted_sum({turns.data(), test.stride, turns.columns()},
                                                     {test.rows.data(), test.stride, interpolation_test::count});
  }

  [[nodiscard]] position clamped(side which, position place) const {
    for (std::size_t d = 0; d < points_[which].dim(); ++d)
      place[d] = std::clamp(place[d], points_[which].bounds(d).lower, points_[which].bounds(d).upper);
    return place;
  }

  [[nodiscard]] position place_of(side which, std::size_t i) const {
    position place{};
    for (std::size_t d = 0; d < points_[which].dim(); ++d) place[d] = points_[which].at(d, i);
    return place;
  }

  /// Draws pairs where phases tend to be rough: at zero, on the diagonal, and at the extremes. It adds the steepest of
  /// many random ones, since errors grow with a high power of the slope, and a few as they come.
  void draw_pairs(std::size_t count) {
    random_stream random(6);
    const auto draw = [&](side which) { return place_of(which, random.below(points_[which].size())); };
    for (std::size_t k = 0; k < count / 8; ++k) {
      const position target = draw(side::target);
      pairs_.push_back(measured(clamped(side::target, {}), draw(side::source)));
      pairs_.push_back(measured(draw(side::target), clamped(side::source, {})));
      pairs_.push_back(measured(target, clamped(side::source, target)));
    }
    std::vector<pair> many;
    for (std::size_t k = 0; k < phase_tuning::draws_for_a_pair * count; ++k)
      many.push_back(measured(draw(side::target), draw(side::source)));
    pairs_.insert(pairs_.end(), many.begin(), many.begin() + static_cast<std::ptrdiff_t>(count));
    for (const side which : {side::target, side::source}) {
      for (std::size_t axis = 0; axis < points_[which].dim(); ++axis) {
        for (std::size_t first = 0; first < many.size(); first += 512) {
          const auto gentleness = [&](std::size_t k) {
            return -many[first + k].turns_along(which, axis, {1, 1, 1, 1});
          };
          pairs_.push_back(many[first + best_point(512, gentleness)]);
        }
      }
    }
    for (const std::size_t i : each_once(extreme_indices(points_.targets))) {
      for (const std::size_t j : each_once(extreme_indices(points_.sources)))
        pairs_.push_back(measured(place_of(side::target, i), place_of(side::source, j)));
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

  [[nodiscard]] pair measured(const position& target, const position& source) const {
    pair each{{target, source}};
    const dense_block turns(phase_, side::target, with_steps(side::target, each.on[0]).view(),
                            with_steps(side::source, each.on[1]).view());
    for (std::size_t i = 0; i + 1 < turns.rows() && turns.is_finite(); ++i) {
      for (std::size_t j = 0; j + 1 < turns.columns(); ++j) {
        each.turns[i][j] =
            std::abs(turns.real(i + 1, j + 1) - turns.real(i + 1, 0) - turns.real(0, j + 1) + turns.real(0, 0)) /
            (step * step);
      }
    }
    return each;
  }

  [[nodiscard]] double most_turns_along(side which, std::size_t axis, const position& other_widths) const {
    double most = 0;
    for (const pair& each : pairs_) most = std::max(most, each.turns_along(which, axis, other_widths));
    return most;
  }

  void tabulate_bands(side which) {
    std::vector<double>& bands = bands_[index_of(which)];
    bands.resize((deepest + 1) * (deepest + 1));
    for (std::size_t other_depth = 0; other_depth <= deepest; ++other_depth) {
      position turns{};
      for (std::size_t d = 0; d < points_[which].dim(); ++d)
        turns[d] = most_turns_along(which, d, widths(other(which), other_depth));
      for (std::size_t own = 0; own <= deepest; ++own) {
        double& along_split = turns[frame(which).splits[own]];
        bands[own * (deepest + 1) + other_depth] = along_split;
        along_split /= 2;
      }
    }
  }

  [[nodiscard]] dyadic_frame make_frame(side which) const {
    dyadic_frame frame;
    std::vector<double> turns;
    for (std::size_t d = 0; d < points_[which].dim(); ++d) {
      const interval& bounds = points_[which].bounds(d);
      frame.lower.push_back(bounds.lower);
      frame.width.emplace_back(bounds.width() > 0 ? bounds.width() : std::numeric_limits<double>::min());
      turns.push_back(most_turns_along(which, d, {1, 1, 1, 1}));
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

  static constexpr double step = phase_tuning::difference_step;

  const kernel_matrix& phase_;
  const point_sets& points_;
  std::vector<pair> pairs_;
  std::array<dyadic_frame, 2> frames_;
  std::array<std::vector<double>, 2> bands_;
};

}  // namespace swallowtail::detail
