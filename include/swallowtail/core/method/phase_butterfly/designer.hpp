#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/certify/band_error.hpp>
#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/core/method/phase_butterfly/design.hpp>
#include <swallowtail/core/method/phase_butterfly/route.hpp>
#include <swallowtail/core/method/phase_butterfly/survey.hpp>
#include <swallowtail/core/method/phase_butterfly/tuning.hpp>
#include <swallowtail/language/policy/bandlimited.hpp>
#include <swallowtail/language/policy/settings.hpp>

namespace swallowtail::detail {

/// Measures, for each order, which pairs of boxes can be interpolated, and keeps the fastest route through them whose
/// errors add up to the tolerance. A side on which the phase is rough so drops out.
class phase_designer {
 public:
  /// The points must be lists. `oversampling` multiplies the samples of the phase.
  phase_designer(const phase_function& phase, const point_sets& points, const settings& options,
                 std::size_t oversampling)
      : phase_(phase),
        points_(points),
        options_(options),
        oversampling_(oversampling),
        survey_(*phase.on_points, points, oversampling),
        boxes_{census(side::target), census(side::source)},
        best_{options.basis.value_or(any_basis(basis::bandlimited))} {}

  phase_design best() {
    if (options_.order) {
      trial pinned = trial_of(*options_.order);
      for (; best_.order == 0 && pinned.allowed < 1e300; pinned.allowed *= 100) measure(pinned);
    } else {
      search_orders();
    }
    if (best_.order == 0) {
      throw tolerance_error(
          text("the butterfly cannot reach a tolerance of ", rounded(options_.tolerance),
               ": the phase is smooth in neither x nor y, or too large. If it is homogeneous in y, declare "
               "st::admissible::conic; if it is rough where x = y, use st::engine::hmatrix; else loosen the tolerance "
               "or use st::engine::direct"));
    }
    // The part of the error budget that the route leaves pays for fewer samples of the phase.
    const double spare = options_.order || chosen_.sampling_error == 0 ? 0 : chosen_.allowed - best_.error;
    for (const side which : {side::target, side::source})
      choose_samples(which, best_.on_sources && best_.on_targets ? spare / 2 : spare);
    best_.error += spare;
    return best_;
  }

 private:
  struct trial {
    std::size_t order;
    double band;         ///< the band that the basis is fitted to
    double widest_band;  ///< the widest that is worth measuring, or that the rule admits
    double allowed;      ///< the error budget of all steps together
    double wave_error;
    double sampling_error;  ///< of each phase that is interpolated, or zero if none is
    bool in_float;
    side_costs targets{};
    side_costs sources{};
  };

  /// The depths of the two trees at which the switch takes place.
  struct switch_depths {
    std::size_t target;
    std::size_t source;
  };

  [[nodiscard]] std::vector<double> census(side which) const {
    dyadic_frame frame = survey_.frame(which);
    frame.splits.resize(32);
    return box_census(points_[which].view(), frame).counts(phase_survey::deepest, 0);
  }

  /// A basis that is not meant for waves is used as a polynomial one, with a band of zero.
  [[nodiscard]] double fitted(double band) const { return best_.basis.scope() == basis_scope::any ? 0 : band; }

  [[nodiscard]] trial trial_of(std::size_t order) const {
    const auto basis = [&](std::size_t nodes, double band) { return best_.basis(nodes, fitted(band)); };
    std::size_t depth = 0;
    while (depth < phase_survey::deepest && survey_.band(side::target, depth, 0) > as_double(order) / 4) ++depth;
    const double shares = phase_tuning::steps_for_a_halving * as_double(depth + 2);
    const double caution = std::min(1.0, as_double(depth + 1) / phase_tuning::halvings_of_full_rank);
    double allowed = options_.order ? phase_tuning::entry_error_at_order(order) : caution * options_.tolerance;
    const auto for_waves = [&] { return allowed / shares * phase_tuning::wave_share; };
    const double at_first = for_waves();
    double band =
        widest_band(basis, order, wave_error_within(at_first), [&](double /*band*/) { return allowed / shares; }).band;
    if (options_.order) {
      band = options_.eta.value_or(std::max(band, 1.0));
      const double error = band_error(basis(order, band), band, std::numeric_limits<double>::epsilon());
      allowed = std::clamp(shares * error, 1e-14, 1e200);
    }
    const double widest = options_.eta.value_or(phase_tuning::band_slack * band);
    const double wave_error = wave_error_within(std::min(at_first, for_waves()));
    trial result{order,
                 fitted(std::min(band, widest)),
                 widest,
                 allowed,
                 wave_error,
                 may_sample() ? std::min(at_first, for_waves()) : 0,
                 wave_error == float_wave_error()};
    for (const side which : {side::target, side::source}) {
      (which == side::target ? result.targets : result.sources) =
          result.in_float ? costs_on<float>(which, result) : costs_on<double>(which, result);
    }
    return result;
  }

  static double float_wave_error() { return microkernels().waves.fits.front().error + phase_tuning::float_rounding; }

  static double wave_error_within(double allowed) {
    return allowed >= float_wave_error() ? float_wave_error() : wave_fit_for(allowed).error;
  }

  /// A plan that has failed its check may have a feature that samples miss.
  [[nodiscard]] bool may_sample() const {
    return oversampling_ == 1 && std::max(points_.targets.dim(), points_.sources.dim()) > 1;
  }

  /// Returns the samples if interpolating the phase from them is cheaper than evaluating it at the nodes, and else
  /// zero.
  template <Precision Real>
  [[nodiscard]] std::size_t worthwhile(std::size_t samples, const tensor_layout& layout) const {
    const auto cycles = [&](std::size_t count) { return cost::box_phase<Real>(layout, count, phase_cycles()); };
    return layout.dim > 1 && samples <= most_phase_samples && cycles(samples) < cycles(0) ? samples : 0;
  }

  /// Chooses the samples of the phase for each size of box, against the largest boxes of the other side that it meets.
  /// The switch has most of the exponentials, and gets half of the `spare` error.
  void choose_samples(side which, double spare) {
    if (!best_.interpolates(which) || chosen_.sampling_error == 0 || points_[which].dim() == 1) return;
    const butterfly_stages& stages = best_.cost.stages;
    const std::size_t bottom = stages.depth_of(which, which == side::target ? stages.last : stages.first);
    const std::size_t dim = points_[which].dim();
    const std::size_t top = stages.depth_of(which, best_.switch_stage);
    for (std::size_t depth = top; depth <= bottom; ++depth) {
      const std::size_t own = best_.halvings(which, depth);
      if (depth < bottom && best_.halvings(which, depth + 1) == own) continue;
      const bool has_switch = own == best_.halvings(which, top);
      const double allowed =
          chosen_.sampling_error +
          spare / 2 / (has_switch ? 1 : as_double(best_.halvings(which, bottom) - best_.halvings(which, top)));
      const std::size_t needed =
          survey_.samples_needed(which, own, best_.halvings(other(which), stages.depth - depth), allowed);
      best_.samples[index_of(which)][own] = best_.in_float
                                                ? worthwhile<float>(needed, layout_in<float>(dim, best_.order))
                                                : worthwhile<double>(needed, layout_in<double>(dim, best_.order));
    }
  }

  /// Measures only the orders that would be the best so far if they had no errors at all, the most promising first.
  void search_orders() {
    const phase_design none = best_;
    const frontier::error_model exact = [](std::size_t /*own*/, std::size_t /*other_depth*/) { return position{}; };
    std::vector<trial> trials;
    std::vector<staged_cost> lower_bounds;
    for (std::size_t order = order_step; order <= greatest_order; order += order_step) {
      choose_route(trials.emplace_back(trial_of(order)), exact, exact, 0);
      lower_bounds.push_back(std::exchange(best_, none).cost);
    }
    for (;;) {
      std::size_t next = 0;
      for (std::size_t k = 1; k < lower_bounds.size(); ++k)
        next = lower_bounds[k].beats(lower_bounds[next], options_.memory_limit) ? k : next;
      if (!lower_bounds[next].beats(best_.cost, options_.memory_limit)) return;
      lower_bounds[next] = {};
      measure(trials[next]);
    }
  }

  void measure(const trial& tried) {
    const phase_survey::interpolation_test test(best_.basis(tried.order, tried.band));
    constexpr std::size_t depths = frontier::out_of_reach;
    std::vector<std::optional<position>> known(2 * depths * depths);
    const auto errors_on = [&](side which) {
      return [&, which](std::size_t own, std::size_t other_depth) {
        std::optional<position>& errors = known[(index_of(which) * depths + own) * depths + other_depth];
        if (!errors) errors = survey_.errors(which, own, other_depth, test, tried.allowed);
        return *errors;
      };
    };
    for (const double share : phase_tuning::step_shares) {
      if (tried.allowed * share < test.least_error()) break;
      choose_route(tried, errors_on(side::target), errors_on(side::source), tried.allowed * share);
    }
  }

  [[nodiscard]] double phase_cycles() const {
    return cycles_for::instruction * phase_.on_features->instructions() / as_double(register_lanes());
  }

  template <Precision Real>
  [[nodiscard]] side_costs costs_on(side which, const trial& tried) const {
    const tensor_layout layout = layout_in<Real>(points_[which].dim(), tried.order);
    const std::size_t samples =
        tried.sampling_error > 0 ? worthwhile<Real>(phase_tuning::usual_samples(tried.sampling_error), layout) : 0;
    const double places = samples == 0 ? as_double(layout.size) : std::pow(samples, layout.dim);
    const double phase = cost::box_phase<Real>(layout, samples, phase_cycles());
    const double wave = cost::box_wave<Real>(layout);
    // The table has about half as many terms as the order. A point's phase costs a few entries, as its tile is one
    // column. Two children and their parent take three phases for two products.
    return {.boxes = boxes_[index_of(which)],
            .points = as_double(points_[which].size()),
            .entries = as_double(layout.size),
            .point = cost::point_step<Real>(layout, tried.order / 2) + 4 * phase_cycles(),
            .split = cost::transfer_step<Real>(layout),
            .merge = phase + places * phase_cycles() / 2 + wave + cycles_for::step,
            .sum = cost::tensor_sum<Real>(layout),
            .column = phase + wave,
            .box_bytes = (places + 1) * as_double(phase_.features(which).count * sizeof(double))};
  }

  void choose_route(const trial& tried, const frontier::error_model& of_targets,
                    const frontier::error_model& of_sources, double step_error) {
    const frontier on_x(survey_, side::target, tried.targets, tried.sources, of_targets, step_error, tried.widest_band);
    // A conic phase has a kink in y, which no polynomial follows.
    const frontier on_y(survey_, side::source, tried.sources, tried.targets, of_sources, step_error,
                        options_.conic ? -1 : tried.widest_band);
    const auto switch_at = [&](switch_depths at) {
      if (std::max(at.target, at.source) >= frontier::out_of_reach) return;
      const double wave_error = tried.wave_error + tried.sampling_error;
      choose_ends(tried, at, on_y.routes_from(at.source, at.target, wave_error),
                  on_x.routes_from(at.target, at.source, wave_error));
    };
    for (std::size_t depth = 0; depth < frontier::out_of_reach; ++depth) {
      switch_at({depth, on_x.least_other_depth(depth)});
      switch_at({on_y.least_other_depth(depth), depth});
    }
  }

  void choose_ends(const trial& tried, switch_depths at, const frontier::routes& earlier,
                   const frontier::routes& later) {
    const double switches = tried.targets.boxes[at.target] * tried.sources.boxes[at.source];
    const double overhead = switches * (tried.targets.merge + tried.sources.merge) / 2;
    for (const route& a : earlier.choices) {
      for (const route& b : later.choices) {
        if (!(a.error + b.error <= tried.allowed) || (!a.interpolates && !b.interpolates)) continue;
        // The targets' tensors are the columns of the switch, if they have any.
        const double of_switch = b.interpolates ? a.switch_size * tried.targets.boxes[at.target] * tried.targets.column
                                                : b.switch_size * tried.sources.boxes[at.source] * tried.sources.column;
        const double cycles = a.cycles + b.cycles + of_switch + overhead;
        if (cycles >= best_.cost.cycles && best_.cost.bytes <= options_.memory_limit) continue;
        const course sources = course_of(side::source, at.source, std::span(later.steps).first(b.steps),
                                         std::span(earlier.steps).first(a.steps));
        const course targets = course_of(side::target, at.target, std::span(earlier.steps).first(a.steps),
                                         std::span(later.steps).first(b.steps));
        const std::size_t last = targets.top + a.steps + b.steps;
        const butterfly_stages stages{last + sources.top, targets.top, last};
        const double tensors =
            held_tensors(targets.counts, sources.counts, stages, options_.threads) + 4 * as_double(options_.threads);
        const double tensor_bytes = 2 * as_double(tried.in_float ? sizeof(float) : sizeof(double)) *
                                    std::max(tried.targets.entries, tried.sources.entries);
        const staged_cost cost{{cycles, a.bytes + b.bytes + point_bytes() + tensor_bytes * tensors}, stages};
        if (!cost.beats(best_.cost, options_.memory_limit)) continue;
        best_ = {best_.basis,
                 tried.order,
                 tried.band,
                 {targets.frame, sources.frame},
                 cost,
                 targets.top + a.steps,
                 a.interpolates,
                 b.interpolates,
                 a.error + b.error,
                 tried.wave_error,
                 tried.in_float};
        chosen_ = tried;
      }
    }
  }

  /// One side's tree, with a level for each step. The stages begin at its depth `top`.
  struct course {
    dyadic_frame frame;
    tree_counts counts;
    std::size_t top;
  };

  /// Above the switch the side's boxes merge on the steps of the other half, and below it they split on its own.
  [[nodiscard]] course course_of(side which, std::size_t at_switch, std::span<const route_step> others,
                                 std::span<const route_step> own) const {
    const std::vector<double>& boxes = boxes_[index_of(which)];
    const dyadic_frame& surveyed = survey_.frame(which);
    course result{{surveyed.lower, surveyed.width, {}}, {{1}, as_double(points_[which].size())}, at_switch};
    std::size_t depth = 0;
    const auto add_level = [&](bool halves) {
      result.frame.splits.push_back(halves ? surveyed.splits[depth++] : dyadic_frame::no_axis);
      result.counts.boxes.push_back(boxes[depth]);
    };
    for (const route_step step : others) result.top -= step.merges ? 1 : 0;
    while (depth < result.top) add_level(true);
    for (std::size_t k = others.size(); k-- > 0;) add_level(others[k].merges);
    for (const route_step step : own) add_level(step.splits);
    return result;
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
  std::size_t oversampling_;
  phase_survey survey_;
  std::array<std::vector<double>, 2> boxes_;  ///< at each depth of the survey's frames
  phase_design best_;
  trial chosen_{};  ///< the trial that gave the best design
};

}  // namespace swallowtail::detail
