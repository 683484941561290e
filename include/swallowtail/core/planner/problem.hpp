#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/fourier_problem.hpp>
#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/kernel/magnitude.hpp>
#include <swallowtail/core/kernel/rough_phase.hpp>
#include <swallowtail/geometry/coupling.hpp>
#include <swallowtail/language/formula/terms.hpp>
#include <swallowtail/language/policy/settings.hpp>
#include <swallowtail/support/outcome.hpp>

namespace swallowtail::detail {

class periodic_kernel;
struct channel_split;
struct mapped_problem;

/// A scalar kernel as a sum of products.
struct expansion {
  constexpr_list<term> terms{};
  /// Sines, cosines or Bessel functions were written as waves. A real kernel is then the real part of the sum.
  bool is_in_waves = false;
  double tolerance_share = 1;  ///< below 1 where the terms are larger than samples show, and cancel

  /// Whether it is one wave, one smooth factor, or their product, and nothing else.
  [[nodiscard]] bool is_one_product() const { return terms.size() == 1 && !is_in_waves && !terms[0].is_scaled(); }
};

/// The phase a(x) + b(y) + x.My.
struct bilinear_phase {
  coupling matrix;
  bool is_pure;  ///< a and b are zero
};

/// Some points, without their data unless a kernel reads those.
inline point_sets as_read_by(const kernel_pointer& kernel, point_sets points) {
  if (!kernel || kernel->form().reads_data) return points;
  const point_set targets = points.targets.without_data();
  return {targets, points.targets.shares_list_with(points.sources) ? targets : points.sources.without_data()};
}

/// A kernel on its points, what is asked of its plan, and the structure that the analysis of its formula has found.
/// The planner never changes one: a reduction makes new ones for its parts.
struct problem {
  kernel_pointer kernel;
  point_sets points;
  settings options;
  double epsilon = std::numeric_limits<double>::epsilon();  ///< of the operator's scalars
  kernel_graph* formula = nullptr;                          ///< it outlives the planning

  /// The tolerance is a promise to the user, and not a share of one. So the plan is compared with direct sums.
  bool is_checked = false;
  double largest_phase = 0;  ///< in radians
  double floor_share = 1;    ///< below 1 where scalings will raise small entries, whose errors must then be smaller

  expansion expanded{};
  std::vector<problem> summands{};                   ///< of a kernel whose summands have options of their own
  std::shared_ptr<const channel_split> channels{};   ///< of a kernel that is a matrix, or a polynomial in its data
  std::shared_ptr<const periodic_kernel> lattice{};  ///< the kernel itself, once it sums over the periodic images
  std::optional<bilinear_phase> bilinear{};          ///< the kernel is cis2pi of this
  std::vector<double> fourier_scale{};               ///< the kernel is the matrix of a `fourier_problem`
  std::optional<phase_function> phase{};             ///< the kernel is cis2pi of this, which is not bilinear
  carrier_wave carrier{};                            ///< the kernel is this wave times an amplitude
  kernel_pointer with_fixed_data{};                  ///< a kernel that reads data, with those of one point on each side

  std::shared_ptr<const mapped_problem> mapped{};  ///< the same matrix as a simpler kernel on other points
  bool awaits_mapping = false;                     ///< the methods for smooth kernels are better off with that one

  /// It is sampled when it is first asked for, and copies of the problem share it.
  std::shared_ptr<std::optional<magnitude>> sampled_size = std::make_shared<std::optional<magnitude>>();

  /// Another kernel on other points, of which the same is asked and nothing is known.
  [[nodiscard]] problem part(kernel_pointer other_kernel, point_sets other_points) const {
    other_points = as_read_by(other_kernel, std::move(other_points));
    return {std::move(other_kernel), std::move(other_points), options, epsilon, formula};
  }

  /// The same kernel on other points.
  [[nodiscard]] problem on(point_sets other_points) const {
    problem result = *this;
    result.points = as_read_by(kernel, std::move(other_points));
    result.mapped = nullptr;
    result.awaits_mapping = false;
    result.sampled_size = std::make_shared<std::optional<magnitude>>();
    return result;
  }

  /// The sizes against which errors are set.
  [[nodiscard]] magnitude size() const {
    if (!*sampled_size) *sampled_size = magnitude_from_rows(*kernel, points);
    return {(*sampled_size)->largest, (*sampled_size)->rms * floor_share};
  }

  [[nodiscard]] std::size_t dim() const { return std::max(points.targets.dim(), points.sources.dim()); }
  [[nodiscard]] double point_count() const { return as_double(points.targets.size() + points.sources.size()); }
  [[nodiscard]] double direct_cycles() const { return direct_sum_cycles(*kernel, points); }
  [[nodiscard]] bool awaits_images() const { return !options.periods.empty() && !lattice; }
  [[nodiscard]] fourier_problem as_fourier() const { return {points, fourier_scale}; }

  /// The kernel's only term, if that has a wave as a factor and no scalings.
  [[nodiscard]] const term* oscillatory_term() const {
    return expanded.is_one_product() && expanded.terms[0].has_phase() ? &expanded.terms[0] : nullptr;
  }

  /// Whether the wave's phase has a kink among the points, which no butterfly follows to a tolerance. An order, a basis
  /// or a rule asks for the attempt all the same.
  [[nodiscard]] bool has_kink_in_phase() const {
    return carrier.is_rough_on_diagonal && dim() > 1 && !has_policies() && sets_meet(points);
  }

  /// Whether the kernel is a sum of Fourier matrices between scalings.
  [[nodiscard]] bool is_fourier_sum() const {
    const auto is_fourier = [&](const term& each) {
      return !each.has_smooth() && each.has_phase() == each.has_fourier_phase(formula->nodes());
    };
    if (expanded.terms.size() == 0) return bilinear || !fourier_scale.empty();
    return std::all_of(expanded.terms.begin(), expanded.terms.end(), is_fourier);
  }

  /// The refusal of a method for free space alone, if the sum is periodic.
  [[nodiscard]] std::optional<refusal> refusal_of_periodic_sums() const {
    if (!lattice) return std::nullopt;
    return refusal{cause::unsuited, "it takes no periodic sums: ewald and the fmm do"};
  }

  /// Why a method for smooth kernels in free space cannot take the problem as it stands, if it cannot.
  [[nodiscard]] std::optional<refusal> obstacle_to_smooth_methods() const {
    if (auto obstacle = refusal_of_periodic_sums()) return obstacle;
    if (bilinear || !fourier_scale.empty())
      return refusal{cause::unsuited, "a Fourier kernel has no smooth factor: nufft and fourier_butterfly take it"};
    if (awaits_mapping) return refusal{cause::awaits_reduction, "it takes the kernel on its mapped points"};
    if (channels || (expanded.terms.size() > 0 && !expanded.is_one_product()))
      return refusal{cause::awaits_reduction, "it takes one term of a kernel at a time, without its scalings"};
    return std::nullopt;
  }

  /// The refusal of a method that takes so many dimensions at most, if the points have more.
  [[nodiscard]] std::optional<refusal> past_dimension(std::size_t most) const {
    if (dim() <= most) return std::nullopt;
    return refuse(cause::past_limit, "it takes at most ", most, " dimensions, and the problem has ", dim());
  }

  /// The refusal of a method that divides by the kernel's size, if that is near the ends of the range of doubles.
  [[nodiscard]] std::optional<refusal> past_range() const {
    const double largest = size().largest;
    if (largest >= 1e-280 && largest <= 1e280) return std::nullopt;
    return refusal{cause::past_limit, "it needs a largest entry between 1e-280 and 1e280: scale the kernel"};
  }

  [[nodiscard]] bool has_policies() const { return options.order || options.basis || options.rule; }

  /// The refusal of a method that chooses its own orders and blocks, if the options do.
  [[nodiscard]] std::optional<refusal> refusal_of_policies() const {
    if (!has_policies()) return std::nullopt;
    return refusal{cause::past_limit, "it takes a tolerance, and no order, basis or rule: leave that option out"};
  }
};

}  // namespace swallowtail::detail
