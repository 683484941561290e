#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>

#include <swallowtail/core/analysis/centred_phase.hpp>
#include <swallowtail/core/analysis/diagonal_band.hpp>
#include <swallowtail/core/analysis/separation.hpp>
#include <swallowtail/core/analysis/zero_phase.hpp>
#include <swallowtail/core/certify/rounding.hpp>
#include <swallowtail/core/kernel/derived_formula.hpp>
#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/kernel/magnitude.hpp>
#include <swallowtail/core/kernel/rough_phase.hpp>
#include <swallowtail/core/kernel/subdivision.hpp>
#include <swallowtail/language/formula/waves.hpp>
#include <swallowtail/language/plan/fit.hpp>
#include <swallowtail/language/policy/settings.hpp>

/// What the planner makes of a formula once it knows the points, before any method sees it.
namespace swallowtail::detail {

struct rewritten_kernel {
  constexpr_list<term> terms;
  node_id whole;             ///< what the plan is compared with
  double largest_phase = 0;  ///< in radians
  bool is_centred = false;
  double tolerance_share = 1;  ///< below 1 where the terms are larger than samples show, and cancel
};

class kernel_rewriter {
 public:
  kernel_rewriter(kernel_graph& kernel, node_id root, const point_sets& points, const settings& options)
      : kernel_(kernel), graph_(kernel.nodes()), root_(root), points_(points), options_(options) {}

  rewritten_kernel as_written() { return as_terms(root_); }

  /// The kernel with its oscillatory sines and cosines as complex exponentials, or waves. It is nothing if there are
  /// none, or if the waves would cancel beyond the tolerance. A real kernel is the real part of the terms' sum.
  std::optional<rewritten_kernel> as_waves(double least_tolerance) {
    if (options_.engine == engine_kind::direct || options_.engine == engine_kind::hmatrix ||
        options_.engine == engine_kind::convolution ||
        (options_.engine == engine_kind::automatic && !options_.leaves_engine_open()))
      return std::nullopt;
    const constexpr_list<term> given = terms_of(graph_, root_);
    pinned_for_waves_ = options_.engine != engine_kind::automatic &&
                        std::none_of(given.begin(), given.end(), [](const term& each) { return each.has_phase(); });
    const node_id waves = with_waves(graph_, root_, [&](node_id id) { return is_wide(id); });
    if (waves == root_) return std::nullopt;
    rewritten_kernel result = as_terms(waves);
    const bool is_bounded = std::all_of(result.terms.begin(), result.terms.end(),
                                        [&](const term& each) { return std::isfinite(bound_on(each).value_or(0)); });
    if (is_bounded) {
      if (!options_.order) result.tolerance_share = share_for_unsampled_peaks(result);
      if (options_.order || leaves_tolerance(result, least_tolerance)) return compared_as_written(result);
    } else if (const node_id split = split_at_band(kernel_, terms_of(graph_, waves), points_); split != absent) {
      return compared_as_written(as_terms(split));
    }
    const node_id split = split_at_zero_phase(kernel_, root_, terms_of(graph_, waves), points_);
    if (split == absent || !options_.leaves_engine_open()) return std::nullopt;
    result = as_terms(split);
    return leaves_tolerance(result, least_tolerance) ? std::optional(compared_as_written(result)) : std::nullopt;
  }

 private:
  [[nodiscard]] rewritten_kernel compared_as_written(rewritten_kernel waves) const {
    if (!waves.is_centred) waves.whole = root_;
    if (waves.is_centred && !graph_[root_].form.is_complex) waves.whole = graph_.apply<op::real_part>(waves.whole);
    return waves;
  }

  [[nodiscard]] double largest_in_sample(node_id id) const {
    return sampled_magnitude(*kernel_.matrix_of(id), points_).largest;
  }

  [[nodiscard]] double share_for_unsampled_peaks(const rewritten_kernel& waves) const {
    double share = 1;
    for (const term& each : waves.terms) {
      // The enclosure of a wave is a square round the unit circle.
      if (const auto most = bound_on(each)) share = std::min(share, 2 * largest_in_sample(each.whole) / *most);
    }
    return share;
  }

  /// A wave may be far larger than its sine, as in sin(t) / t, and its errors then are too.
  [[nodiscard]] bool leaves_tolerance(const rewritten_kernel& waves, double least_tolerance) const {
    double bound = 0;
    for (const term& each : waves.terms) bound += largest_in_sample(each.whole);
    const double left = options_.tolerance * waves.tolerance_share * std::min(1.0, largest_in_sample(root_) / bound);
    return left >= std::max(least_tolerance, 2 * phase_rounding(waves.largest_phase));
  }

  /// An amplitude that is a function of x times one of y, as 1 / sqrt(x y) is, becomes two scalings.
  [[nodiscard]] term without_amplitude_of_rank_one(term parts) const {
    // The sorting of terms has put any complex constant first.
    const graph_node e = graph_[parts.smooth];
    const bool has_constant = e.is<op::times>() && graph_[e.operands[0]].form.is_constant();
    const std::optional<separated_sum> sum = separator(graph_).of(has_constant ? e.operands[1] : parts.smooth);
    if (!sum || sum->size() != 1 || !sum->front().is_mixed()) return parts;
    const auto [of_x, of_y] = sum->front().factors;
    if (!values_on(kernel_, {of_x}, side::target, points_) || !values_on(kernel_, {of_y}, side::source, points_))
      return parts;
    const node_id scaled = graph_.join<op::times>(
        has_constant ? e.operands[0] : absent, graph_.apply<op::times>(graph_.number(sum->front().coefficient), of_x));
    parts.target_scale = graph_.join<op::times>(parts.target_scale, scaled);
    parts.source_scale = graph_.join<op::times>(parts.source_scale, of_y);
    parts.smooth = absent;
    return completed(graph_, parts);
  }

  /// A bound on a term's modulus, which may be infinite, or nothing if the term has no enclosure. On one large box,
  /// intervals do not see that a `where` keeps a branch from the points at which it is undefined.
  [[nodiscard]] std::optional<double> bound_on(const term& each) const {
    const std::size_t dim = std::max(points_.targets.dim(), points_.sources.dim());
    if (dim > greatest_dim) return std::nullopt;
    const kernel_pointer matrix = kernel_.matrix_of(each.whole);
    std::optional<double> most;
    const auto is_bounded = [&](const std::array<region, 2>& boxes) {
      const std::optional<block_bounds> bounds = matrix->enclose(boxes[0], boxes[1], {});
      if (bounds && !std::isfinite(bounds->largest())) return false;
      if (bounds) most = std::max(most.value_or(0), bounds->largest());
      return true;
    };
    // This resolves a 4,096th of a line, and a 16th of each axis in space.
    const std::array whole{region::around(points_.targets), region::around(points_.sources)};
    return subdivision().holds_on_halves(whole, 12 / dim, is_bounded) ? most : intervals::infinity;
  }

  [[nodiscard]] double radians_of(node_id phase) const {
    return two_pi * sampled_magnitude(*kernel_.matrix_of(phase), points_).largest;
  }

  /// Splits a formula into terms. Phases are centred where their rounding would take a noticeable part of the
  /// tolerance, since that adds scalings.
  rewritten_kernel as_terms(node_id root) {
    rewritten_kernel result{terms_of(graph_, root), absent};
    for (term& each : result.terms) {
      double radians = each.has_phase() ? radians_of(each.phase) : 0;
      if (each.has_fourier_phase(graph_) && options_.engine != engine_kind::hmatrix &&
          phase_rounding(radians) > options_.tolerance / 16) {
        const node_id centred = centred_phase(graph_, each.phase, points_);
        if (const double less = radians_of(centred); less < radians / 8 && graph_[centred].form.is_mixed()) {
          radians = std::max(less, radians * 0x1p-50);  // the offsets' own products have 100 bits
          each.phase = centred;
          each = completed(graph_, each);
          result.is_centred = true;
        }
      }
      if (each.has_phase() && each.has_smooth() && options_.leaves_engine_open())
        each = without_plane_wave(graph_, each);
      if (each.has_phase() && each.has_smooth() && !options_.order && !options_.rule)
        each = without_amplitude_of_rank_one(each);
      result.largest_phase = std::max(result.largest_phase, radians);
      result.whole = graph_.join<op::plus>(result.whole, each.whole);
    }
    if (!result.is_centred) result.whole = root;
    return result;
  }

  /// A wave that is factored out of a `where` is evaluated on both branches, and must be finite on both.
  bool has_wide_finite_waves(const graph_node& choice) {
    bool any_wide = false;
    for (const node_id branch : {choice.operands[1], choice.operands[2]}) {
      for (const term& each : terms_of(graph_, with_waves(graph_, branch, [&](node_id id) { return is_wide(id); }))) {
        if (!each.has_phase()) continue;
        if (!std::isfinite(bound_on({.whole = each.phase}).value_or(intervals::infinity))) return false;
        any_wide = any_wide || is_wide_phase(each.phase);
      }
    }
    return any_wide;
  }

  /// Whether a node that `with_waves` can rewrite is better off as waves.
  bool is_wide(node_id id) {
    const graph_node e = graph_[id];
    if (e.is<op::where>()) return has_wide_finite_waves(e);
    if (e.is<op::sin, op::cos, op::bessel_j, op::bessel_y, op::hankel1>())
      return is_wide_phase(graph_.apply<op::turns>(e.operands[0]));
    if (e.is<op::sinc>()) return is_wide_phase(graph_.apply<op::times>(graph_.number(0.5), e.operands[0]));
    const constexpr_list<term> terms = terms_of(graph_, e.operands[0]);
    return std::any_of(terms.begin(), terms.end(),
                       [&](const term& each) { return each.has_phase() && is_wide_phase(each.phase); });
  }

  /// An H-matrix takes a few turns at a rank of about four for each, and more of a plane wave, whose rank is two. A
  /// general phase has a costly butterfly. One that is rough on the diagonal is rewritten only between sets that lie
  /// apart, since the waves of sin(r) / r are infinite where they meet.
  [[nodiscard]] bool is_wide_phase(node_id phase) const {
    if (pinned_for_waves_) return true;
    const kernel_pointer turns = kernel_.matrix_of(phase);
    const turns_made made = turns_of(*turns, points_);
    if (graph_[phase].form.bilinear) return made.mixed > 4 || made.on_each_side > 32;
    if (!options_.leaves_engine_open() || std::max(points_.targets.dim(), points_.sources.dim()) > greatest_smooth_dim)
      return false;
    constexpr double few_turns = 32;
    if (!breaks_on_diagonal(*turns, points_)) return made.mixed > few_turns;
    return made.in_any_way > few_turns && !sets_meet(points_);
  }

  kernel_graph& kernel_;
  graph& graph_;
  node_id root_;
  const point_sets& points_;
  const settings& options_;
  bool pinned_for_waves_ = false;  ///< the engine that is pinned has nothing to do unless the sines become waves
};

}  // namespace swallowtail::detail
