#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/analysis/matrix_problem.hpp>
#include <swallowtail/core/kernel/local_share.hpp>
#include <swallowtail/core/maps/mixing_map.hpp>
#include <swallowtail/core/maps/scalings.hpp>
#include <swallowtail/core/planner/solver.hpp>

namespace swallowtail::detail {

/// Mixes the components and the data of each point into channels, on which kernels of the positions alone act.
template <Precision Real>
struct channels_reduction {
  static constexpr std::string_view name = "channels";
  static constexpr engine_kind engine = engine_kind::automatic;

  struct design_type : basic_design {
    /// For each part and each side, the scale of each tap.
    std::vector<std::array<std::vector<scalings>, 2>> scales{};
  };

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    return reduction_estimate(given.channels != nullptr, given);
  }

  /// Each part gets a share of the tolerance, which is less where its channels cancel, as in a double layer.
  static outcome<design_type> design(const problem& given, const context& within) {
    const std::vector<channel_split::part>& parts = given.channels->parts;
    const magnitude total = sampled_magnitude(*given.kernel, given.points);
    design_type result{{{0, 0}}};
    for (const channel_split::part& each : parts) {
      magnitude size = sampled_magnitude(*each.core.kernel, each.core.points);
      const magnitude unscaled = size;
      auto& scales = result.scales.emplace_back();
      for (const side which : {side::target, side::source}) {
        const std::vector<wired_tap>& taps = each.taps[index_of(which)];
        scales[index_of(which)] = scales_of(given, which, taps, size);
        const double points = as_double(given.points[which].size());
        result.cost.cycles += cost::scalings(points * as_double(taps.size()));
        result.cost.bytes += points * as_double(channels_of(taps) * given.kernel->parts_of_a_value() * sizeof(Real));
      }
      problem core = each.core;
      core.options = given.options;
      core.options.tolerance *= tolerance_share(total, size, parts.size());
      context inner = within.shared_by(parts.size());
      const magnitude gain{size.largest / unscaled.largest, size.rms / unscaled.rms};
      if (parts.size() == 1) {
        const bool is_given = within.absolute && within.absolute->kernel == given.kernel;
        inner.absolute = is_given ? passed_on(*within.absolute, core, shared_gain(each, scales, gain))
                                  : absolute_errors_of(given, each, gain);
      }
      core.options.memory_limit -= result.cost.bytes;
      const double repeats = as_double(channels_of(each.taps[0]) / core.kernel->layout().rows);
      result.parts.push_back({search(std::move(core), std::move(inner)), repeats});
    }
    return result;
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    outcome<std::vector<built_plan>> parts = build_parts(given, chosen, within);
    if (!parts) return parts.why();
    const auto mix = [&]<class Scalar>(std::type_identity<Scalar>) {
      for (std::size_t k = 0; k < parts->size(); ++k) {
        std::array sides{mix_on<Scalar>(given, side::target, k, chosen),
                         mix_on<Scalar>(given, side::source, k, chosen)};
        any_map& map = (*parts)[k].map;
        map = std::make_shared<const mixing_map<Scalar>>(std::move(sides), typed<Scalar>(map), given.options.threads);
      }
      return sum_of<Scalar>(*parts);
    };
    built_plan result = parts->front();
    result.map = map_of_scalar<Real>(given.kernel->is_complex(), mix);
    require_memory("the channels of the kernel", as_double(report_of(result.map).memory_bytes),
                   given.options.memory_limit);
    if (!std::exchange(result.keeps_absolute_errors, false)) {
      if (parts->size() > 1 || given.channels->may_cancel) result.error = assurance_of_sum(*parts);
      if (given.kernel->depends_on() == dependence::points) result.error = assurance_of_scaled(result.error);
    }
    result.skips_zeros = result.skips_zeros && parts->size() == 1;
    const wiring& taps = given.channels->parts.front().taps;
    result.map =
        reduced_by(result.map, text("mixed into ", channels_of(taps[0]), " by ", channels_of(taps[1]), " channels"));
    return result;
  }

 private:
  static std::size_t channels_of(const std::vector<wired_tap>& taps) {
    return std::ranges::max(taps, {}, &wired_tap::channel).channel + 1;
  }

  static absolute_errors passed_on(const absolute_errors& of_whole, const problem& core, const magnitude& gain) {
    return {core.kernel,
            {of_whole.allowed.largest / gain.largest, of_whole.allowed.rms / gain.rms},
            core.options.tolerance,
            of_whole.local_share};
  }

  /// A scalar core joins each channel to itself alone, which may raise its errors by less than the usual gain.
  static magnitude shared_gain(const channel_split::part& only, const std::array<std::vector<scalings>, 2>& scales,
                               const magnitude& usual) {
    if (!only.core.kernel->layout().is_scalar()) return usual;
    magnitude sum;
    for (std::size_t a = 0; a < only.taps[0].size(); ++a) {
      for (std::size_t b = 0; b < only.taps[1].size(); ++b) {
        if (only.taps[0][a].channel != only.taps[1][b].channel) continue;
        sum.largest += scales[0][a].largest(side::target) * scales[1][b].largest(side::source);
        sum.rms += scales[0][a].rms(side::target) * scales[1][b].rms(side::source);
      }
    }
    return {std::min(usual.largest, sum.largest), std::min(usual.rms, sum.rms)};
  }

  /// The errors that the only core may have, whatever its channels cancel, given how much their scales raise them.
  /// There are none where a few points have far larger scales than most, or where the cancellation leaves only
  /// rounding.
  static std::optional<absolute_errors> absolute_errors_of(const problem& given, const channel_split::part& only,
                                                           const magnitude& gain) {
    constexpr double most_spread = 8;
    if (only.core.kernel->depends_on() == dependence::points || only.core.obstacle_to_smooth_methods() ||
        given.awaits_images() || !(gain.largest < most_spread * gain.rms))
      return std::nullopt;
    const point_sets near = crowded_sample(given.points);
    const double largest =
        std::max(given.size().largest, magnitude_of(*given.kernel, near.targets.view(), near.sources.view()).largest);
    const double of_core = std::max(only.core.size().largest,
                                    magnitude_of(*only.core.kernel, near.targets.view(), near.sources.view()).largest);
    // In the worst case, the errors of all channels of an entry add up.
    const matrix_layout& layout = given.kernel->layout();
    const double taps = as_double(only.taps[0].size() * only.taps[1].size()) / as_double(layout.rows * layout.columns);
    const double tolerance = given.options.tolerance / gain.largest;
    const absolute_errors errors{only.core.kernel,
                                 {tolerance * largest / std::sqrt(std::max(1.0, taps)), tolerance * given.size().rms},
                                 tolerance * largest / of_core,
                                 local_share_of(*given.kernel, given.points, given.size().rms)};
    const double of_entries = tolerance * sampled_magnitude(*only.core.kernel, only.core.points).rms;
    if (errors.relative > 8 * given.epsilon && errors.allowed.rms > 1e-3 * of_entries) return errors;
    return std::nullopt;
  }

  /// The points of each side that are nearest to some source, among which lie the large entries of a singular kernel.
  static point_sets crowded_sample(const point_sets& points) {
    const auto nearest = [&](const point_set& all) {
      const auto count = static_cast<std::size_t>(std::min(1024.0, 64 + 3 * std::sqrt(as_double(all.size()))));
      std::vector<std::pair<double, std::size_t>> gaps(all.size());
      for (std::size_t d = 0; d < std::min(all.dim(), points.sources.dim()); ++d) {
        const double centre = points.sources.at(d, points.sources.size() / 2);
        for (std::size_t i = 0; i < all.size(); ++i)
          gaps[i] = {std::max(gaps[i].first, std::abs(all.at(d, i) - centre)), i};
      }
      std::vector<std::pair<double, std::size_t>> least(std::min(count, all.size()));
      std::ranges::partial_sort_copy(gaps, least);
      return all.generate_like(least.size(),
                               [&](std::size_t plane, std::size_t i) { return all.at(plane, least[i].second); });
    };
    return {nearest(points.targets), nearest(points.sources)};
  }

  /// Multiplies `gain` by that of the scales. Errors in the channels of one component add up in squares.
  static std::vector<scalings> scales_of(const problem& given, side which, const std::vector<wired_tap>& taps,
                                         magnitude& gain) {
    std::vector<scalings> scales;
    std::vector<magnitude> gains(given.kernel->layout().on(which));
    for (const wired_tap& each : taps) {
      scalings& scale = scales.emplace_back(given.points);
      if (each.scale != absent) scale.multiply(which, *given.formula->matrix_of(each.scale), 0);
      magnitude& own = gains[each.component];
      own = {std::hypot(own.largest, scale.largest(which)), std::hypot(own.rms, scale.rms(which))};
    }
    gain.largest *= std::ranges::max(gains, {}, &magnitude::largest).largest;
    root_mean_square mean;
    for (const magnitude& each : gains) mean.include(each.rms, each.rms > 0 ? 1 : 0);
    gain.rms *= mean.value();
    return scales;
  }

  template <class Scalar>
  static channel_mix<Scalar> mix_on(const problem& given, side which, std::size_t part, design_type& chosen) {
    const std::vector<wired_tap>& taps = given.channels->parts[part].taps[index_of(which)];
    const std::vector<scalings> scales = std::move(chosen.scales[part][index_of(which)]);
    channel_mix<Scalar> mix{given.points[which].size(), given.kernel->layout().on(which), channels_of(taps)};
    for (std::size_t k = 0; k < taps.size(); ++k)
      mix.taps.push_back({taps[k].component, taps[k].channel, 1, scales[k].factors<Scalar>(which)});
    return mix;
  }
};

}  // namespace swallowtail::detail
