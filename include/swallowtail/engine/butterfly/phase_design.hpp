#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numeric>
#include <optional>
#include <vector>

#include <swallowtail/engine/butterfly/phase_survey.hpp>
#include <swallowtail/engine/butterfly/stage_costs.hpp>
#include <swallowtail/kernel/features.hpp>
#include <swallowtail/policy/band_error.hpp>
#include <swallowtail/policy/bandlimited.hpp>
#include <swallowtail/policy/settings.hpp>

namespace swallowtail::detail {

/// All that the planner decides about a butterfly for any phase. The stages before `turn` interpolate in the source
/// variable, those after it in the target variable, and at `turn` the switch evaluates the kernel between the nodes of
/// both. Either half may be left out, and the switch then reaches that side's points themselves.
struct phase_design {
  any_basis basis;
  std::size_t order = 0;
  double band = 0;  ///< that the basis is fitted to
  std::array<dyadic_frame, 2> frames{};
  staged_cost cost{};
  std::size_t turn = 0;
  bool on_sources = false;
  bool on_targets = false;
  double error = std::numeric_limits<double>::infinity();

  [[nodiscard]] bool interpolates(side which) const { return which == side::target ? on_targets : on_sources; }
  [[nodiscard]] const dyadic_frame& frame(side which) const { return frames[which == side::target ? 0 : 1]; }
};

/// Tries orders and depths, measures the error of each step on samples, and keeps the fastest run of steps whose errors
/// add up to the tolerance. A side on which the phase is rough, or curved on the scale of its boxes, so drops out.
class phase_designer {
 public:
  /// The points must be lists.
  phase_designer(const phase_function& phase, const point_sets& points, const settings& options)
      : phase_(phase),
        points_(points),
        options_(options),
        survey_(*phase.on_points, points, 96 * options.scrutiny),
        censuses_{census(side::target), census(side::source)},
        best_{options.basis.value_or(any_basis(basis::bandlimited))} {
    best_.frames = {survey_.frame(side::target), survey_.frame(side::source)};
  }

  phase_design best() {
    if (options_.order) {
      const double eta = options_.eta.value_or(1);
      const std::size_t depth = depth_for(eta);
      // The steps are those that are about as accurate as the basis is on the band.
      const double nominal = band_error(basis_for(*options_.order, eta), eta, std::numeric_limits<double>::epsilon());
      const trial attempt = measure(*options_.order, depth, eta);
      for (double allowed = as_double(depth + 2) * nominal; best_.order == 0 && allowed < 1e300; allowed *= 10)
        choose_stages(attempt, allowed);
    }
    for (std::size_t order = order_step; !options_.order && order <= greatest_order; order += order_step) {
      const double eta = 8 * std::numbers::inv_pi *
                         std::pow(options_.tolerance / 8 * std::tgamma(as_double(order + 1)), 1 / as_double(order));
      const std::size_t least = depth_for(options_.eta.value_or(eta));
      for (std::size_t depth = least; depth < std::min(least + 6, phase_survey::deepest); ++depth) {
        if (could_win(order, depth))
          choose_stages(measure(order, depth, std::min(eta, band_at(depth))), options_.tolerance);
      }
    }
    if (best_.order == 0) {
      throw tolerance_error(
          text("the butterfly cannot reach a tolerance of ", rounded(options_.tolerance),
               ": the phase is smooth in neither x nor y, or too "
               "large. If it is homogeneous in y, declare st::admissible::conic; if it is rough where x = y, use "
               "st::engine::hmatrix; else loosen the tolerance or use st::engine::direct"));
    }
    return best_;
  }

 private:
  /// For each depth of one side's tree: the error of the step that halves it, and of reaching the points from it.
  struct side_errors {
    std::vector<double> of_step;
    std::vector<double> at_points;
  };

  struct trial {
    std::size_t order;
    std::size_t depth;
    double band;
    side_errors targets;
    side_errors sources;
  };

  struct side_costs {
    double entries;
    double point;
    double transfer;
    double box_bytes;
  };

  [[nodiscard]] box_census census(side which) const {
    dyadic_frame frame = survey_.frame(which);
    frame.splits.resize(std::min<std::size_t>(frame.splits.size(), 32));
    return {points_[which].view(), frame};
  }

  [[nodiscard]] double band_at(std::size_t depth) const {
    const double of_targets = survey_.band(side::target, depth);
    return options_.conic ? of_targets : std::max(of_targets, survey_.band(side::source, depth));
  }

  [[nodiscard]] std::size_t depth_for(double eta) const {
    std::size_t depth = 0;
    while (depth + 1 < phase_survey::deepest && band_at(depth) > eta) ++depth;
    return depth;
  }

  /// A basis for any kernel is polynomial here.
  [[nodiscard]] interpolant basis_for(std::size_t order, double band) const {
    return best_.basis(order, best_.basis.scope() == basis_scope::any ? 0 : band);
  }

  [[nodiscard]] trial measure(std::size_t order, std::size_t depth, double band) const {
    const phase_survey::interpolation_test test(basis_for(order, band));
    const auto errors_on = [&](side which) {
      // A conic phase has a kink in y, which no polynomial follows.
      const bool ruled_out = which == side::source && options_.conic;
      side_errors result{std::vector(depth + 1, std::numeric_limits<double>::infinity()), {}};
      result.at_points = result.of_step;
      parallel_for(ruled_out ? 0 : depth + 1, options_.threads, [&](std::size_t own, std::size_t /*worker*/) {
        const position errors = survey_.errors(which, own, depth - own, test);
        result.of_step[own] = errors.at(survey_.frame(which).splits[own]);
        result.at_points[own] = std::reduce(errors.begin(), errors.end());
      });
      return result;
    };
    return {order, depth, best_.basis.scope() == basis_scope::any ? 0 : band, errors_on(side::target),
            errors_on(side::source)};
  }

  /// Whether a trial would be the best so far if it had no errors at all.
  [[nodiscard]] bool could_win(std::size_t order, std::size_t depth) {
    const phase_design before = best_;
    const side_errors none{std::vector(depth + 1, 0.0), std::vector(depth + 1, 0.0)};
    choose_stages({order, depth, 0, none, none}, 1);
    const bool wins = best_.cost.beats(before.cost, options_.memory_limit);
    best_ = before;
    return wins;
  }

  [[nodiscard]] double entry_cycles() const { return phase_.on_features->cycles() + 16 / as_double(lanes<double>); }

  [[nodiscard]] side_costs costs_on(side which, std::size_t order) const {
    const tensor_layout<double> layout(points_[which].dim(), order);
    const double entries = as_double(layout.size);
    const double batches = entries / as_double(lanes<double>);
    return {entries, 1.5 * batches + 30 * as_double(layout.dim) + 4 * entry_cycles(),
            1.2 * batches * as_double(layout.extent + 8) + 1.5 * entries * entry_cycles() + 200,
            (entries + 1) * as_double(phase_.features(which).count * sizeof(double))};
  }

  void choose_stages(const trial& tried, double allowed) {
    const std::size_t depth = tried.depth;
    const tree_counts targets{censuses_[0].counts(depth, 0), as_double(points_.targets.size())};
    const tree_counts sources{censuses_[1].counts(depth, 0), as_double(points_.sources.size())};
    const side_costs on_x = costs_on(side::target, tried.order);
    const side_costs on_y = costs_on(side::source, tried.order);
    const auto as = [&](std::size_t stage) { return targets.boxes[stage]; };
    const auto bs = [&](std::size_t stage) { return sources.boxes[depth - stage]; };

    /// One half of the butterfly, from the turn to its end.
    struct half {
      std::size_t end;
      bool interpolates;
      double cycles;
      double bytes;
      double error;
      double switch_size;  ///< its rows, or columns, in all switches of a box of the other side
    };
    for (std::size_t turn = 0; turn <= depth; ++turn) {
      std::vector<half> earlier{{turn, false, 0, 0, 0, sources.points}};
      half steps{turn, true, 0, 0, 0, bs(turn) * on_y.entries};
      for (std::size_t first = turn + 1; first-- > 0;) {
        if (first < turn) steps.cycles += as(first + 1) * bs(first) * on_y.transfer;
        if (first < turn) steps.error += tried.sources.of_step[depth - first - 1];
        steps.bytes += bs(first) * on_y.box_bytes;
        earlier.push_back({first, true, steps.cycles + as(first) * (sources.points * on_y.point + 200 * bs(first)),
                           steps.bytes, steps.error + tried.sources.at_points[depth - first], steps.switch_size});
      }
      std::vector<half> later{{turn, false, 0, 0, 0, targets.points}};
      steps = {turn, true, 0, 0, 0, as(turn) * on_x.entries};
      for (std::size_t last = turn; last <= depth; ++last) {
        if (last > turn) steps.cycles += as(last) * bs(last - 1) * on_x.transfer;
        if (last > turn) steps.error += tried.targets.of_step[last - 1];
        steps.bytes += as(last) * on_x.box_bytes;
        later.push_back({last, true, steps.cycles + bs(last) * (targets.points * on_x.point + 200 * as(last)),
                         steps.bytes, steps.error + tried.targets.at_points[last], steps.switch_size});
      }
      for (const half& a : earlier) {
        for (const half& b : later) {
          if (!(a.error + b.error <= allowed) || (!a.interpolates && !b.interpolates)) continue;
          staged_cost cost{
              {depth, a.end, b.end},
              a.cycles + b.cycles + a.switch_size * b.switch_size * entry_cycles() + 300 * as(turn) * bs(turn)};
          cost.bytes =
              a.bytes + b.bytes + point_bytes() +
              16 * std::max(on_x.entries, on_y.entries) *
                  (held_tensors(targets, sources, cost.stages, options_.threads) + 4 * as_double(options_.threads));
          if (best_.order != 0 && !cost.beats(best_.cost, options_.memory_limit)) continue;
          best_ = {best_.basis, tried.order,    tried.band,     std::move(best_.frames), cost,
                   turn,        a.interpolates, b.interpolates, a.error + b.error};
        }
      }
    }
  }

  [[nodiscard]] double point_bytes() const {
    const auto on = [&](side which) {
      return as_double(points_[which].size() * (2 * points_[which].dim() + phase_.features(which).count + 3) *
                       sizeof(double));
    };
    return on(side::target) + on(side::source);
  }

  const phase_function& phase_;
  const point_sets& points_;
  const settings& options_;
  phase_survey survey_;
  std::array<box_census, 2> censuses_;
  phase_design best_;
};

}  // namespace swallowtail::detail
