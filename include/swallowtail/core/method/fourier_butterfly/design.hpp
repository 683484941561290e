#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <functional>
#include <limits>
#include <numeric>
#include <type_traits>
#include <vector>

#include <swallowtail/core/butterfly/stage_costs.hpp>
#include <swallowtail/core/certify/band_error.hpp>
#include <swallowtail/core/cost/model.hpp>
#include <swallowtail/core/interpolation/tensor_bases.hpp>
#include <swallowtail/core/kernel/fourier_problem.hpp>
#include <swallowtail/core/method/fourier_butterfly/band_errors.hpp>
#include <swallowtail/core/microkernel/piecewise_functions.hpp>
#include <swallowtail/language/operator/report.hpp>
#include <swallowtail/language/policy/bandlimited.hpp>
#include <swallowtail/language/policy/settings.hpp>

namespace swallowtail::detail {

/// The design of a Fourier butterfly.
struct fourier_design {
  /// A table may err by this share of the interpolation that it serves, since it is used on up to four axes.
  static constexpr double table_share = 0.25;
  /// Each halving of eta doubles the pairs of boxes on every axis. Below this a higher order always won, in trials on
  /// ellipses and spheres.
  static constexpr double least_useful_eta = 0.02;

  any_basis basis;
  std::size_t order = 0;
  double eta = 1;
  double step_error = 0;                ///< of one interpolation
  std::vector<std::size_t> halvings{};  ///< on each axis, of the target and source boxes together
  staged_cost cost{};
  std::array<dyadic_frame, 2> frames{};

  [[nodiscard]] const dyadic_frame& frame(side which) const { return frames[index_of(which)]; }

  [[nodiscard]] report describe() const {
    report result;
    result.engine = "butterfly";
    result.order = static_cast<int>(order);
    result.levels = static_cast<int>(depth());
    result.estimated_error = error();
    result.figures.steps = cost.stages.last - cost.stages.first;
    result.details = text(basis.name(), " basis, eta = ", rounded(eta), ", from level ", cost.stages.first,
                          " to level ", cost.stages.last);
    return result;
  }

  [[nodiscard]] std::size_t depth() const { return std::reduce(halvings.begin(), halvings.end()); }
  /// Each step interpolates on one axis, and each end on all. In the corners of both sets the errors add up.
  [[nodiscard]] double error() const { return step_error * as_double(depth() + 2 * halvings.size()); }
  [[nodiscard]] std::size_t terms() const {
    return terms_for_band(eta, tabulated_basis<double>::pieces, step_error * table_share);
  }

  /// The root boxes grow, each by this factor, until width(A) width(B) is exactly eta.
  [[nodiscard]] extended growth(const fourier_problem& problem, std::size_t axis) const {
    return square_root(std::ldexp(eta, static_cast<int>(halvings[axis])) / problem.exact_bandwidth(axis));
  }
};

/// The frame of one side. The sources' runs backwards where the scale is negative, so that all phases are positive.
template <class Growth>
[[gnu::cold]] dyadic_frame fourier_frame(const fourier_problem& problem, side which,
                                         const std::vector<std::size_t>& halvings, const Growth& growth) {
  dyadic_frame frame{{}, {}, interleaved_axes(halvings)};
  if (which == side::source) std::ranges::reverse(frame.splits);
  for (std::size_t axis = 0; axis < problem.dim(); ++axis) {
    const interval& bounds = problem.points[which].bounds(axis);
    const bool backwards = which == side::source && problem.scale[axis] < 0;
    const extended width = extended::difference(bounds.upper, bounds.lower) * growth(axis);
    frame.lower.push_back(backwards ? bounds.upper : bounds.lower);
    frame.width.push_back(backwards ? -width : width);
  }
  return frame;
}

/// Tries each order at the widest eta that meets the tolerance, and keeps the fastest that fits in memory.
template <Precision Real>
class fourier_designer {
 public:
  fourier_designer(const fourier_problem& problem, const settings& options)
      : problem_(problem), options_(options), basis_(options.basis.value_or(any_basis(basis::bandlimited))) {}

  /// The bytes that the plan and one call keep for each point.
  static double point_bytes(std::size_t dim) {
    return as_double((2 * dim + 1) * sizeof(double) + sizeof(point_index) + 2 * sizeof(Real));
  }

  /// A lower bound from the steps at the points alone. On each axis a tensor has at least two nodes more than the
  /// tolerance has digits.
  static double least_cycles(const fourier_problem& problem, const settings& options) {
    const double entries = std::pow(2 - std::log10(options.tolerance), as_double(problem.dim()));
    return as_double(problem.points.targets.size() + problem.points.sources.size()) *
           cost::least_butterfly_point<Real>(problem.dim(), entries);
  }

  using census_taker = std::function<box_census(side, const dyadic_frame&)>;

  /// The points must be lists.
  [[nodiscard]] fourier_design best() const {
    const point_sets& points = problem_.points;
    return best({as_double(points.targets.size()), as_double(points.sources.size())},
                [&](side which, const dyadic_frame& frame) { return box_census(points[which].view(), frame); });
  }

  /// This takes counts in place of points, as on MPI ranks. The problem need only hold their bounding boxes.
  [[nodiscard, gnu::cold]] fourier_design best(const std::array<double, 2>& counts,
                                               const census_taker& census_of) const {
    std::vector<fourier_design> designs = accurate_designs();
    std::vector<std::size_t> deepest(problem_.dim(), 0);
    for (const fourier_design& design : designs) {
      std::ranges::transform(deepest, design.halvings, deepest.begin(), std::ranges::max);
    }
    const auto census = [&](side which) {
      return census_of(which, fourier_frame(problem_, which, deepest, [](auto) { return 1; }));
    };
    const std::array censuses{census(side::target), census(side::source)};
    for (fourier_design& design : designs) price(design, counts, censuses);
    fourier_design chosen = std::ranges::min(
        designs, [&](const auto& a, const auto& b) { return a.cost.is_better(b.cost, options_.memory_limit); });
    const auto frame = [&](side which) {
      return fourier_frame(problem_, which, chosen.halvings,
                           [&](std::size_t axis) { return chosen.growth(problem_, axis); });
    };
    chosen.frames = {frame(side::target), frame(side::source)};
    return chosen;
  }

 private:
  static constexpr double epsilon = std::numeric_limits<Real>::epsilon();

  [[nodiscard]] fourier_design design_for(std::size_t order, band_fit fit) const {
    fourier_design design{basis_, order, fit.band, fit.error};
    for (std::size_t axis = 0; axis < problem_.dim(); ++axis) {
      const double needed = std::ceil(std::log2(problem_.bandwidth(axis) / fit.band));
      if (needed > dyadic_frame::fraction_bits) {
        throw tolerance_error(text("the band on axis ", axis, " is more than 2^52 times eta = ", fit.band,
                                   ", which double cannot resolve: use a larger eta or st::engine::direct"));
      }
      design.halvings.push_back(static_cast<std::size_t>(std::max(needed, 0.0)));
    }
    return design;
  }

  [[nodiscard]] fourier_design design_at(std::size_t order, double eta) const {
    return design_for(order, {eta, band_error(basis_(order, eta), eta, epsilon)});
  }

  /// The same as `widest_band`, for the default basis.
  template <std::invocable<double> Allowed>
  static band_fit tabulated_band(std::size_t order, const Allowed& allowed) {
    const auto& bands = widest_bands[std::is_same_v<Real, float> ? 1 : 0][order / order_step - 1];
    band_fit fit{1, std::numeric_limits<double>::infinity()};
    std::size_t k = 0;
    for (; k < bands.size() && bands[k] > 0 && fit.error > allowed(fit.band); ++k) fit = {bands[k], band_error_at(k)};
    if (k < 2 || fit.error > allowed(fit.band)) return fit;
    // The band's logarithm is concave in the error's, so their chord is on the safe side.
    const double error = std::min(allowed(fit.band), band_error_at(k - 2));
    const double share = std::log(error / fit.error) / std::log(band_error_at(k - 2) / fit.error);
    return {fit.band * std::pow(bands[k - 2] / fit.band, share), error};
  }

  [[nodiscard, gnu::cold]] std::vector<fourier_design> accurate_designs() const {
    if (options_.order) return {design_at(*options_.order, options_.eta.value_or(1))};
    const auto allowed = [&](double eta) {
      double steps = 0;
      for (std::size_t axis = 0; axis < problem_.dim(); ++axis) {
        steps += 2 + std::max(0.0, std::ceil(std::log2(problem_.bandwidth(axis) / eta)));
      }
      return options_.tolerance / steps;
    };
    std::vector<fourier_design> designs;
    double reachable = std::numeric_limits<double>::infinity();
    const std::size_t stride = options_.eta ? 1 : order_step;
    for (std::size_t order = std::max(stride, least_order); order <= greatest_order; order += stride) {
      const band_fit fit = options_.eta     ? band_fit{*options_.eta, design_at(order, *options_.eta).step_error}
                           : options_.basis ? widest_band(basis_, order, epsilon, allowed)
                                            : tabulated_band(order, allowed);
      reachable = std::min(reachable, fit.error / allowed(fit.band) * options_.tolerance);
      if (fit.error > allowed(fit.band) || (!options_.eta && fit.band < fourier_design::least_useful_eta)) continue;
      designs.push_back(design_for(order, fit));
      if (options_.eta) break;
    }
    if (designs.empty()) {
      throw tolerance_error(text("the butterfly with the ", basis_.name(), " basis reaches only ", rounded(reachable),
                                 ", not ", rounded(options_.tolerance), ": loosen the tolerance",
                                 options_.eta ? ", lower eta" : "", " or choose another basis or engine"));
    }
    return designs;
  }

  [[gnu::cold]] void price(fourier_design& design, const std::array<double, 2>& counts,
                           const std::array<box_census, 2>& censuses) const {
    const chosen_traversal<Real, fourier_pass<Real>> code(options_.generated, {problem_.dim(), problem_.dim()},
                                                          design.order);
    const tensor_layout layout = code.shape(side::target).layout;
    const step_costs costs{.point = cost::point_step<Real>(layout, design.terms()),
                           .end = cost::end_step<Real>(layout),
                           .transfer = cost::transfer_step<Real>(layout),
                           .tensor_bytes = as_double(2 * layout.size * sizeof(Real)),
                           .fixed_bytes = point_bytes(layout.dim) * (counts[0] + counts[1])};
    double excess = 0;
    for (std::size_t axis = 0; axis < layout.dim; ++axis) excess += std::log2(design.growth(problem_, axis).high());
    design.cost = cheapest_stages({censuses[0].counts(design.depth(), excess), counts[0]},
                                  {censuses[1].counts(design.depth(), excess), counts[1]}, costs, options_.threads,
                                  options_.memory_limit);
  }

  const fourier_problem& problem_;
  const settings& options_;
  any_basis basis_;
};

}  // namespace swallowtail::detail
