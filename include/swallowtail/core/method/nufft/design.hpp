#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <numbers>
#include <optional>
#include <type_traits>
#include <vector>

#include <swallowtail/core/cost/model.hpp>
#include <swallowtail/core/cost/price.hpp>
#include <swallowtail/core/kernel/fourier_problem.hpp>
#include <swallowtail/core/method/nufft/grid_transform.hpp>
#include <swallowtail/core/method/nufft/scattered_side.hpp>
#include <swallowtail/geometry/lattice.hpp>
#include <swallowtail/language/policy/settings.hpp>

namespace swallowtail::detail {

/// The design of a NUFFT. The points of one side are the modes of a Fourier series, either as they are if they lie on a
/// lattice (types 1 and 2), or after spreading on one (type 3). The series is summed on a finer grid, and interpolated
/// at the points of the other side.
struct nufft_design : price {
  side mode_side = side::source;
  std::vector<grid_axis> lattice;    ///< empty for type 3
  std::vector<placement> spreading;  ///< empty for types 1 and 2
  std::vector<placement> interpolation;
  std::vector<axis_sizes> sizes;
  double error = 0;
  double table_error = 0;
  bool has_fine_places = false;

  template <Precision Real>
  [[nodiscard]] record_format<Real> format_for(const std::vector<placement>& axes) const {
    double padded_cells = 1;
    for (const axis_sizes& axis : sizes) padded_cells *= as_double(std::max(axis.modes, axis.cells) + 16);
    return {axes.size(), has_fine_places, std::ranges::any_of(axes, &placement::has_factor), padded_cells};
  }

  [[nodiscard]] int type() const { return lattice.empty() ? 3 : mode_side == side::source ? 2 : 1; }
};

/// Tries each oversampling with the narrowest window that meets the tolerance, and keeps the cheapest that fits.
template <Precision Real>
class nufft_designer {
 public:
  nufft_designer(const fourier_problem& problem, const settings& options)
      : problem_(problem), options_(options), dim_(as_double(problem.dim())) {}

  /// The design may need more memory than the limit allows.
  [[gnu::cold]] nufft_design best() {
    for (const side which : {side::source, side::target}) {
      if (const auto lattice = lattice_of(problem_.points[which], slack_on(which))) try_lattice(which, *lattice);
    }
    try_spreading();
    if (best_.sizes.empty() && !std::isfinite(best_.bytes)) {
      throw tolerance_error(text("the NUFFT cannot reach a tolerance of ", rounded(options_.tolerance),
                                 " here: loosen it, or use st::engine::direct"));
    }
    return best_;
  }

 private:
  static constexpr std::size_t grades = window_oversamplings.size();
  static constexpr double epsilon = std::numeric_limits<Real>::epsilon();
  /// The error budget has one share for the windows, and a minor one each for the tables, the rounding and points that
  /// miss their lattice. The minor errors are cheap to keep small. The split was not measured.
  static constexpr double window_share = 0.75;
  static constexpr double minor_share = 0.08;

  [[nodiscard]] double target_error() const { return options_.order ? 1e-15 : options_.tolerance; }

  [[nodiscard]] std::vector<double> slack_on(side which) const {
    std::vector<double> slack;
    for (std::size_t d = 0; d < problem_.dim(); ++d) {
      const double rate =
          two_pi * std::abs(problem_.scale[d]) * problem_.points[other(which)].bounds(d).largest_magnitude();
      slack.push_back(
          std::min(minor_share * target_error() / dim_ / rate, 1e-9 * problem_.points[which].bounds(d).width()));
    }
    return slack;
  }

  /// With an order, the width is given and the oversampling is 2.
  [[nodiscard]] std::optional<window> window_for(std::size_t grade, double allowed) const {
    if (!options_.order) return window::narrowest(grade, allowed / dim_);
    if (*options_.order > widest_window) {
      throw input_error(
          text("the NUFFT takes an order, the width of its window, of at most 16, but it is ", *options_.order));
    }
    return grade == window::twofold ? std::optional(window(*options_.order, grade)) : std::nullopt;
  }

  /// The largest sum over the axes of a point's squared distance from the centre, in half widths. Dividing by the
  /// window's transform amplifies rounding by that power of what it does at the end of one axis.
  [[nodiscard]] double reach(side which) const {
    const point_set& points = problem_.points[which];
    if (points.is_grid() || points.dim() == 1) return dim_;
    double most = 0;
    std::array<double, greatest_nufft_dim> centre{};
    std::array<double, greatest_nufft_dim> rate{};
    for (std::size_t d = 0; d < points.dim(); ++d) {
      centre[d] = points.bounds(d).centre();
      rate[d] = 2 / points.bounds(d).width();
    }
    for_each_piece(points, {0, points.size()}, [&](index_range /*range*/, point_view some) {
      for (std::size_t i = 0; i < some.count; ++i) {
        double sum = 0;
        for (std::size_t d = 0; d < points.dim(); ++d) sum += std::pow((some.at(d, i) - centre[d]) * rate[d], 2);
        most = std::max(most, sum);
      }
    });
    return most;
  }

  static double amplification(const window& shape, double power) {
    return std::pow(shape.transform(shape.edge()), -power);
  }

  void try_lattice(side which, const std::vector<grid_axis>& lattice) {
    // For type 1 the design is that of the adjoint.
    const double sign = which == side::source ? 1 : -1;
    for (std::size_t grade = 0; grade < grades; ++grade) {
      const auto shape = window_for(grade, window_share * options_.tolerance);
      if (!shape) continue;
      nufft_design design;
      design.mode_side = which;
      design.lattice = lattice;
      for (std::size_t d = 0; d < problem_.dim(); ++d) {
        const extended scale = sign * problem_.scale[d];
        const auto middle = lattice[d].count / 2;
        const extended centre = lattice[d].first + extended::product(as_double(middle), lattice[d].step);
        add_axis(design, d, lattice[d].count, *shape,
                 {.cells_per_unit = scale * lattice[d].step, .turns_per_unit = scale * centre});
      }
      consider(design, dim_ * shape->error(), amplification(*shape, dim_));
    }
  }

  /// With x = x0 + dx and y = y0 + dy about the centres, x y = x y0 + x0 dy + dx dy. The sources are spread at a
  /// spacing that makes dx a frequency within the window's band.
  [[gnu::cold]] void try_spreading() {
    double least_cells = 1;
    for (std::size_t d = 0; d < problem_.dim(); ++d)
      least_cells *= window_oversamplings.front() * problem_.bandwidth(d) + 4;
    if (const double least_bytes = least_cells * sizeof(std::complex<Real>);
        least_bytes > std::max(options_.memory_limit, 1e12)) {
      if (best_.sizes.empty()) best_.bytes = least_bytes;
      return;
    }
    // Type 3 cannot beat a lattice with no more modes than spreading would make, since it has the same steps and one
    // more.
    double modes = 1;
    for (const axis_sizes& axis : best_.sizes) modes *= as_double(axis.modes);
    if (best_.fits(options_.memory_limit) && modes <= least_cells) return;

    const double target_reach = reach(side::target);
    const double source_reach = reach(side::source);
    std::size_t last_width = 0;
    for (std::size_t outer_grade = 0; outer_grade < grades; ++outer_grade) {
      const auto outer = window_for(outer_grade, window_share * options_.tolerance / 2);
      if (!outer) continue;
      // A finer grid for the same width buys only accuracy, which counts where rounding is near.
      const double outer_gain = amplification(*outer, target_reach);
      const bool is_as_wide = last_width == outer->width();
      last_width = outer->width();
      if (is_as_wide && epsilon * outer_gain * outer_gain < 1e-3 * options_.tolerance) continue;
      nufft_design spread;
      for (std::size_t d = 0; d < problem_.dim(); ++d) spread.spreading.push_back(spreading_on(d, *outer));
      const double outer_error = dim_ * outer->error();
      const double fewest = as_double(std::ranges::min(spread.spreading, {}, &placement::cells).cells);
      for (std::size_t grade = 0; grade < grades; ++grade) {
        // The two windows' costs balance where their oversamplings are alike, so pairs far apart are not priced.
        const double oversampling = window_oversamplings[grade];
        if (oversampling < 0.75 * outer->oversampling() || outer->oversampling() < 0.75 * oversampling) continue;
        // The inner error oscillates over the modes, which shifts its frequency and lets more of it through.
        const double shift = as_double(outer->width()) / (2 * oversampling * fewest);
        const double gain = outer->transform(std::max(0.0, outer->edge() - shift)) / outer->transform(outer->edge());
        const auto inner = window_for(grade, (window_share * options_.tolerance - outer_error) / gain);
        if (!inner) continue;
        nufft_design design = spread;
        for (std::size_t d = 0; d < problem_.dim(); ++d)
          add_axis(design, d, design.spreading[d].cells, *inner, frequencies_on(d, design.spreading[d]));
        consider(design, outer_error + gain * dim_ * inner->error(), outer_gain * amplification(*inner, source_reach));
      }
    }
  }

  [[nodiscard]] placement spreading_on(std::size_t d, const window& shape) const {
    const interval& x = problem_.points.targets.bounds(d);
    const interval& y = problem_.points.sources.bounds(d);
    const extended scale = problem_.scale[d];
    const double half_width = std::max(x.upper - x.centre(), x.centre() - x.lower);
    placement axis{.shape = shape,
                   .origin = y.centre(),
                   .cells_per_unit = scale * half_width / shape.edge(),
                   .turns_per_unit = scale * x.centre(),
                   .turns_origin = y.centre()};
    axis.cover<Real>(y, d + 1 == problem_.dim());
    return axis;
  }

  /// The targets of type 3, as the frequencies at which the spread sources are summed.
  [[nodiscard]] placement frequencies_on(std::size_t d, const placement& spread) const {
    const extended scale = problem_.scale[d];
    const auto half = spread.cells / 2;
    const double middle = static_cast<double>(spread.first_cell) + as_double(half);
    return {.origin = problem_.points.targets.bounds(d).centre(),
            .cells_per_unit = scale / spread.cells_per_unit,
            .turns_per_unit = scale * spread.origin,
            .turns_per_offset = scale / spread.cells_per_unit * middle,
            .undone = spread.shape,
            .frequency_per_offset = (scale / spread.cells_per_unit).high()};
  }

  /// On entry, `axis` counts periods for each unit of length. This turns them into cells.
  void add_axis(nufft_design& design, std::size_t d, std::size_t modes, const window& shape, placement axis) const {
    const auto least = static_cast<std::size_t>(std::ceil(as_double(modes) * shape.oversampling()));
    const std::size_t length = grid_transform<Real>::length_for(least, problem_.dim());
    const interval& bounds = problem_.points[other(design.mode_side)].bounds(d);
    axis.shape = shape;
    axis.cells_per_unit *= as_double(length);
    if (abs(axis.cells_per_unit) * bounds.width() > as_double(length)) axis.period = length;
    axis.cover<Real>(bounds, d + 1 == problem_.dim());
    design.interpolation.push_back(axis);
    design.sizes.push_back({modes, length, axis.first_cell, axis.cells});
  }

  [[nodiscard]] double point_cycles(const window& shape, bool spreads) const {
    return cost::stencil_point<Real>(problem_.dim(), shape.width(), spreads);
  }

  [[gnu::cold]] void consider(nufft_design& design, double window_error, double rounding_gain) {
    double rounding = 2 * epsilon * rounding_gain;
    const double spare = options_.order ? minor_share * window_error
                                        : (1 - 2 * minor_share) * options_.tolerance - window_error - rounding;
    if (spare < 0) return;
    // A point that moves by a cell turns the fastest wave by less than a half.
    const double of_places = (design.type() == 3 ? 3 : 1) * std::numbers::pi * record_format<Real>::coarse_error *
                             (dim_ - 1 + as_double(cells_per_batch<Real>()));
    design.has_fine_places = of_places > spare && std::is_same_v<Real, double>;
    if (!design.has_fine_places) rounding += of_places;
    design.table_error = minor_share * (options_.order ? window_error : options_.tolerance) / (2 * dim_);
    design.error = window_error + rounding + 2 * dim_ * design.table_error;

    const price of_grid = grid_transform<Real>::price_for(design.sizes, options_.threads);
    const double traffic = cost::stream(of_grid.bytes);
    // The points' windows sweep through the cells, and reach past each tile on every axis but the last.
    double sweeps = std::pow(1 + as_double(design.interpolation.front().shape.width()) / widest_window, dim_ - 1);
    for (const axis_sizes& axis : design.sizes) sweeps *= as_double(axis.cells);
    const double mode_points = as_double(problem_.points[design.mode_side].size());
    const double other_points = as_double(problem_.points[other(design.mode_side)].size());
    design.cycles = cycles_for::application + of_grid.cycles + traffic * sweeps +
                    other_points * point_cycles(design.interpolation.front().shape, design.type() == 1) +
                    mode_points * (design.type() == 3 ? point_cycles(design.spreading.front().shape, true) : traffic);
    const auto record_bytes = [&](const std::vector<placement>& axes) {
      return as_double(design.format_for<Real>(axes).words() * sizeof(typename record_format<Real>::word));
    };
    const double spread_points = design.type() == 3 ? mode_points : 0;
    design.bytes = of_grid.bytes + other_points * record_bytes(design.interpolation) +
                   spread_points * record_bytes(design.spreading);

    design.planning = cost::sorting_plan(other_points + spread_points) + cycles_for::first_touch * design.bytes;
    // With a million points and 1024^2 or 100^3 modes, grids of twice the size are within the model's error of the
    // fastest. So twice the memory must buy a tenth more speed.
    const auto worth = [&](const price& cost) {
      return cost.over(options_.applications).weighed(/*gain=*/1.1, /*free_bytes=*/3e7);
    };
    if (worth(design).beats(worth(best_), options_.memory_limit)) best_ = design;
  }

  const fourier_problem& problem_;
  const settings& options_;
  double dim_;
  nufft_design best_;
};

}  // namespace swallowtail::detail
