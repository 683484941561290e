#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include <swallowtail/core/cost/model.hpp>
#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/core/kernel/magnitude.hpp>
#include <swallowtail/core/kernel/radial_wave_fit.hpp>
#include <swallowtail/core/method/ifgf/cone_grid.hpp>
#include <swallowtail/core/method/ifgf/tree.hpp>
#include <swallowtail/core/method/ifgf/tuning.hpp>
#include <swallowtail/geometry/point_list.hpp>
#include <swallowtail/support/random.hpp>

namespace swallowtail::detail {

/// The problem of an IFGF. The points of the inner side are gathered in boxes, whose fields are interpolated in the
/// variable of the outer side.
struct ifgf_problem {
  kernel_pointer kernel;
  kernel_pointer phase;
  side inner;
  std::size_t dim;
  double tolerance;
  magnitude sizes;

  [[nodiscard]] side outer() const { return other(inner); }
  /// A batch holds consecutive radial nodes, and float must not force more of them than are wanted.
  [[nodiscard]] bool fits_float() const {
    return tolerance >= ifgf_tuning::float_tolerance &&
           round_up(wanted_radial_order(), cells_per_batch<double>()) >= cells_per_batch<float>();
  }
  [[nodiscard]] std::size_t radial_step() const {
    return fits_float() ? cells_per_batch<float>() : cells_per_batch<double>();
  }

  /// A fit that replaces the kernel at some distances from the points of a box, if one exists and is faster.
  [[nodiscard]] std::optional<radial_wave_fit> fit_at(double width, interval distances) const {
    auto fit = radial_wave_fit::of(*kernel, *phase, {width, distances, ifgf_tuning::fit_share * tolerance, sizes.rms});
    return fit && fit->cycles() < kernel->cycles() ? fit : std::nullopt;
  }
  [[nodiscard]] double entry_cycles(const std::optional<radial_wave_fit>& fit) const {
    return fit ? fit->cycles() : kernel->cycles();
  }

  /// The cycles to interpolate at one point from so many nodes.
  [[nodiscard]] double interpolation_cycles(std::size_t nodes) const {
    const double batches = as_double(kernel->layout().on(outer()) * nodes) / as_double(radial_step());
    return ifgf_tuning::point_cycles + phase->cycles() + cycles_for::point_tensor * batches;
  }

  /// This is a fit to the fastest orders on spheres and circles, at tolerances from 5e-3 to 1e-9. Two nodes more or
  /// fewer cost a fifth more at most.
  [[nodiscard]] std::size_t usual_order() const {
    const double digits = -std::log10(tolerance);
    return std::clamp(static_cast<std::size_t>(std::lround(digits * 0.7 + 4.5)), least_cone_order, greatest_cone_order);
  }
  [[nodiscard]] std::size_t wanted_radial_order() const { return usual_order() - 2; }
  [[nodiscard]] std::size_t radial_order() const {
    const std::size_t wanted = round_up(wanted_radial_order(), radial_step());
    return wanted > greatest_cone_order ? wanted - radial_step() : wanted;
  }
  [[nodiscard]] double usual_cycles() const {
    return interpolation_cycles(radial_order() * usual_order() * (dim == 3 ? usual_order() : 1));
  }
};

/// Finds the coarsest cone segments on which one level's fields can be interpolated, by measuring errors along lines.
class cone_designer {
 public:
  /// No point at which a field is wanted is farther from a box's centre, on any axis, than `reach`.
  cone_designer(const ifgf_problem& problem, const ifgf_tree& tree, std::size_t level, double reach)
      : problem_(problem),
        tree_(tree),
        boxes_(tree.boxes_at(level)),
        width_(tree.width(level)),
        grid_{.dim = tree.dim(), .inner = ifgf_tuning::near_widths * width_, .radial_order = problem.radial_order()},
        least_s_(grid_.inner / reach) {}

  /// Returns an empty grid if the level has no far points, or needs too many segments.
  cone_grid best() {
    if (least_s_ >= 1) return {};
    const std::size_t usual = problem_.usual_order();
    cone_grid chosen;
    double least = std::numeric_limits<double>::infinity();
    for (std::size_t order = std::max(least_cone_order, usual - 2); order <= std::min(usual + 1, greatest_cone_order);
         ++order) {
      grid_.order = order;
      if (!find_divisions()) continue;

      const double cycles = (as_double(grid_.cones() * grid_.nodes()) + ifgf_tuning::served_points) *
                            problem_.interpolation_cycles(grid_.nodes());
      if (cycles < least) chosen = grid_;
      least = std::min(least, cycles);
    }
    grid_ = chosen;
    return grid_.exists() && find_shells() ? grid_ : cone_grid();
  }

 private:
  static constexpr std::size_t lines = 32;

  static constexpr std::array tests{-0.5, -0.29, 0.07, 0.5};

  /// The factor by which a segment that is `excess` times too inaccurate has to shrink.
  static double shrinkage(double excess, std::size_t order) {
    return std::min(4.0, std::pow(excess, 1 / as_double(order)));
  }

  bool find_divisions() {
    for (grid_.divisions = 1; as_double(grid_.cones()) <= ifgf_tuning::most_segments;) {
      // The nearest shell magnifies angles, so it is sampled once more by itself.
      const double excess = std::max(angular_excess(std::max(least_s_, 0.6)), angular_excess(least_s_));
      if (excess <= 1) return true;
      if (!std::isfinite(excess)) return false;
      grid_.divisions = std::max(grid_.divisions + 1, static_cast<std::size_t>(as_double(grid_.divisions) *
                                                                               shrinkage(excess, grid_.order + 1)));
    }
    return false;
  }

  bool find_shells() {
    constexpr std::size_t most_tries = 20000;
    grid_.breaks = {least_s_};
    double length = 1;
    for (std::size_t tries = 0; grid_.breaks.back() < 1; ++tries) {
      const double lower = grid_.breaks.back();
      // The remaining shells get equal lengths, so that the last is no sliver.
      const double count = std::ceil((1 - lower) / length);
      const double upper = count == 1 ? 1 : lower + (1 - lower) / count;
      const double excess = radial_excess({lower, upper});
      if (!std::isfinite(excess) || tries == most_tries || as_double(grid_.segments()) > ifgf_tuning::most_segments)
        return false;
      if (excess <= 1) grid_.breaks.push_back(upper);
      length = (upper - lower) / std::max(0.25, shrinkage(1.1 * excess, grid_.radial_order));
    }
    return true;
  }

  double angular_excess(double least_s) {
    return excess_on_lines(grid_.order, [&](std::size_t face, std::array<double, 2> slopes, random_stream& random) {
      const double s = std::pow(least_s, random.fraction());
      const std::size_t division = random.below(grid_.divisions);
      const std::size_t angle = random.below(grid_.dim - 1);
      return [=, this](double t) mutable {
        slopes[angle] = grid_.slope(division, t);
        return scaled(grid_.ray(face, slopes), 1 / s);
      };
    });
  }

  double radial_excess(const interval& shell) {
    return excess_on_lines(grid_.radial_order,
                           [&](std::size_t face, std::array<double, 2> slopes, random_stream& /*random*/) {
                             return [ray = grid_.ray(face, slopes), shell](double t) {
                               return scaled(ray, 1 / (shell.centre() + t * shell.width()));
                             };
                           });
  }

  static position scaled(position offset, double factor) {
    for (double& each : offset) each *= factor;
    return offset;
  }

  /// Returns the ratio of the interpolation error to its budget, on random lines. The mean error is taken over some
  /// points of the line's box, and the worst error over those and some corners.
  template <class DrawLine>
  double excess_on_lines(std::size_t order, const DrawLine& draw_line) {
    constexpr std::size_t drawn = 4;
    std::vector<double> places = chebyshev_zeros(order);
    std::vector<double> weights(order * tests.size(), 1.0);
    for (std::size_t k = 0; k < weights.size(); ++k) {
      for (std::size_t j = 0; j < order; ++j)
        weights[k] *= j == k % order ? 1 : (tests[k / order] - places[j]) / (places[k % order] - places[j]);
    }
    places.insert(places.end(), tests.begin(), tests.end());

    random_stream random(29);
    root_mean_square mean;
    double worst = 0;
    for (std::size_t line = 0; line < lines; ++line) {
      const ifgf_tree::box& box = boxes_[random.below(boxes_.size())];
      auto offset_at =
          draw_line(line % (2 * grid_.dim), {2 * random.fraction() - 1, 2 * random.fraction() - 1}, random);
      point_list along(grid_.dim, places.size());
      for (const double t : places) {
        position point = offset_at(t);
        for (std::size_t d = 0; d < grid_.dim; ++d) point[d] += box.centre[d];
        along.add(point);
      }
      point_list inside(grid_.dim, 2 * drawn);
      for (std::size_t k = 0; k < drawn; ++k)
        inside.add(tree_.points().view(), box.points.begin + random.below(box.points.size()));
      for (std::size_t k = 0; k < drawn; ++k) {
        position corner = box.centre;
        for (std::size_t d = 0; d < grid_.dim; ++d) corner[d] += random.sign() * width_ / 2;
        inside.add(corner);
      }
      values_.fill(*problem_.kernel, problem_.outer(), along.view(), inside.view());
      turns_.fill(*problem_.phase, problem_.outer(), along.view(), {box.centre.data(), 1, 1});
      if (!values_.is_finite() || !turns_.is_finite()) return std::numeric_limits<double>::infinity();
      waves_.clear();
      for (std::size_t i = 0; i < places.size(); ++i)
        waves_.push_back(std::polar(1.0, -two_pi * std::remainder(turns_.real(i, 0), 1.0)));

      for (std::size_t j = 0; j < 2 * drawn; ++j) {
        for (std::size_t test = 0; test < tests.size(); ++test) {
          const double error = error_at(order + test, j, std::span(weights).subspan(test * order, order));
          worst = std::max(worst, error);
          if (j < drawn) mean.include(error / std::max(largest_value(values_, order + test, j), problem_.sizes.rms));
        }
      }
    }
    // The two top levels have no far points of their own.
    const double interpolations = as_double(grid_.dim * (std::max<std::size_t>(tree_.levels(), 3) - 2));
    const double mean_share = std::min(ifgf_tuning::mean_share, ifgf_tuning::mean_shares_in_all / interpolations);
    return std::max(mean.value() / mean_share, worst / problem_.sizes.largest / ifgf_tuning::worst_share) /
           problem_.tolerance;
  }

  [[nodiscard]] double error_at(std::size_t row, std::size_t column, std::span<const double> weights) const {
    double error = 0;
    for (std::size_t k = 0; k < values_.value_count(); ++k) {
      std::complex<double> miss = -waves_[row] * values_.value(row, column, k);
      for (std::size_t i = 0; i < weights.size(); ++i) miss += weights[i] * waves_[i] * values_.value(i, column, k);
      error = std::max(error, modulus(miss));
    }
    return error;
  }

  const ifgf_problem& problem_;
  const ifgf_tree& tree_;
  std::span<const ifgf_tree::box> boxes_;
  double width_;
  cone_grid grid_;
  double least_s_;
  dense_block values_;
  dense_block turns_;
  std::vector<std::complex<double>> waves_;
};

/// The greatest distance from the centre of a box at which its field may be wanted, which is at an outer point or at a
/// node of an ancestor.
inline double reach_of(const ifgf_tree& tree, const region& outer_points, std::size_t level) {
  double reach = 0;
  for (std::size_t d = 0; d < tree.dim(); ++d) {
    reach = std::max(
        {reach, outer_points.axes[d].upper - tree[0].centre[d], tree[0].centre[d] - outer_points.axes[d].lower});
  }
  return reach + (tree.width(0) - tree.width(level)) / 2;
}

}  // namespace swallowtail::detail
