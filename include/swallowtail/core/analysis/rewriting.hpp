#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>

#include <swallowtail/core/analysis/centred_phase.hpp>
#include <swallowtail/core/analysis/diagonal_band.hpp>
#include <swallowtail/core/certify/rounding.hpp>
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
    const bool is_banded = !std::all_of(result.terms.begin(), result.terms.end(),
                                        [&](const term& each) { return std::isfinite(bound_on(each).value_or(0)); });
    if (is_banded) {
      const node_id split = split_at_band(kernel_, terms_of(graph_, waves), points_);
      if (split == absent) return std::nullopt;
      result = as_terms(split);
    }
    if (!result.is_centred) result.whole = root_;
    if (result.is_centred && !graph_[root_].form.is_complex) result.whole = graph_.apply<op::real_part>(result.whole);
    if (options_.order || is_banded) return result;

    // A wave may be far larger than its sine, as in sin(t) / t, and its errors then are too.
    const double largest = sampled_magnitude(*kernel_.matrix_of(root_), points_).largest;
    double bound = 0;
    for (const term& each : result.terms) {
      const double sampled = sampled_magnitude(*kernel_.matrix_of(each.whole), points_).largest;
      // The enclosure of a wave is a square round the unit circle.
      if (const auto most = bound_on(each))
        result.tolerance_share = std::min(result.tolerance_share, 2 * sampled / *most);
      bound += sampled;
    }
    const double left = options_.tolerance * result.tolerance_share * std::min(1.0, largest / bound);
    return left >= std::max(least_tolerance, 2 * phase_rounding(result.largest_phase)) ? std::optional(result)
                                                                                       : std::nullopt;
  }

 private:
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
