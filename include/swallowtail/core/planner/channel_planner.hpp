#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/maps/mixing_map.hpp>
#include <swallowtail/core/planner/carrier_waves.hpp>
#include <swallowtail/core/planner/periodic_planner.hpp>
#include <swallowtail/core/planner/scalar_planner.hpp>
#include <swallowtail/language/formula/channels.hpp>

namespace swallowtail::detail {

/// Plans a kernel that is a matrix, or that reads data.
///
/// Where it is a polynomial in its data, those become weights of channels, and the core that is left sees positions
/// alone. A smooth core is one operator, whose values share their trees, bases and evaluations. If all terms have one
/// scalar kernel, or if some oscillate, each such kernel gets its own engine, and all its channels go through together.
template <class Scalar>
class channel_planner {
 public:
  channel_planner(kernel_graph& kernel, const point_sets& points, const settings& options)
      : kernel_(kernel),
        graph_(kernel.nodes()),
        options_(options),
        separated_(data_separator(graph_).separate(kernel.entries())) {
    positions_.targets = points.targets.without_data();
    positions_.sources =
        points.targets.shares_list_with(points.sources) ? positions_.targets : points.sources.without_data();
    whole_ = {.kernel = matrix_of(kernel.entries()),
              .points = graph_[kernel.root()].form.reads_data ? points : positions_};
    whole_.may_be_scaled = whole_.kernel->depends_on() == dependence::points;
  }

  /// The builder refers to this planner.
  recipe<Scalar> find_recipe() {
    if (!separated_.holds)
      return {whole_,
              [this](const settings& tightened) { return plan_smooth(whole_.kernel, whole_.points, tightened); }};
    const constexpr_list<shared_core> cores = shared_cores_of(graph_, separated_);
    const kernel_pointer core = matrix_of(separated_.core);
    const std::span<const node_id> entries(separated_.core.begin(), separated_.core.end());
    if (!core->layout().is_scalar()) wave_ = carrier_of(kernel_, entries, positions_, options_);
    if (wave_.suits_cones || !choose_scalar_parts(cores, *core)) {
      parts_ = {{{{core, positions_},
                  [=, this](const settings& tightened) { return plan_smooth(core, positions_, tightened); }},
                 taps_of_core()}};
    }
    return {whole_, [this](const settings& tightened) { return plan_parts(tightened); }};
  }

  /// The core is checked, since the sum over the images of a kernel with data has no formula.
  map_pointer<Scalar> plan_with_images() {
    if (!separated_.holds) throw input_error("st::periodic needs a kernel of x - y that is a polynomial in its data");
    const kernel_pointer core = matrix_of(separated_.core);
    const auto build = [=, this](const settings& tightened) {
      return core->is_complex() ? plan_periodic<Scalar>(core, positions_, tightened)
                                : promoted<Scalar>(plan_periodic<real>(core, positions_, tightened));
    };
    parts_ = {{{{core, positions_}, build}, taps_of_core()}};
    return plan_parts(options_);
  }

 private:
  using real = real_of<Scalar>;

  struct wired_tap : channel_tap {
    std::size_t channel;
  };
  using wiring = std::array<std::vector<wired_tap>, 2>;

  /// One engine between its channels.
  struct part {
    recipe<Scalar> inner;
    wiring taps;
  };

  kernel_pointer matrix_of(const components& entries) { return kernel_.matrix_of(distinct_values_of(graph_, entries)); }

  [[nodiscard]] wiring taps_of_core() const {
    wiring taps;
    for (const channel_tap& each : separated_.target_taps) taps[0].push_back({each, taps[0].size()});
    for (const channel_tap& each : separated_.source_taps) taps[1].push_back({each, taps[1].size()});
    return taps;
  }

  /// Links that have one tap in common share a channel. That is done on the side which leaves the fewest.
  static wiring taps_of(const shared_core& core) {
    std::array<constexpr_list<channel_tap>, 2> distinct;
    for (const auto& link : core.links) {
      for (std::size_t s = 0; s < 2; ++s) place_in(distinct[s], link[s]);
    }
    const std::size_t shared = distinct[0].size() < distinct[1].size() ? 0 : 1;
    wiring taps;
    for (const channel_tap& each : distinct[shared]) taps[shared].push_back({each, taps[shared].size()});
    for (const auto& link : core.links)
      taps[1 - shared].push_back({link[1 - shared], place_in(distinct[shared], link[shared])});
    return taps;
  }

  /// Returns whether the cores are better off with an engine each.
  bool choose_scalar_parts(const constexpr_list<shared_core>& cores, const kernel_matrix& together) {
    const bool wants_waves = options_.engine == engine_kind::butterfly || options_.engine == engine_kind::gridding;
    if (cores.size() != 1 && !wants_waves &&
        (options_.engine == engine_kind::hmatrix || together.depends_on() != dependence::points))
      return false;
    problem sum = whole_;
    sum.has_error_bound = true;
    std::vector<std::size_t> entries;
    for (const shared_core& each : cores) {
      const problem& own =
          parts_.emplace_back(part{scalar_recipe<Scalar>(kernel_, each.core, positions_, options_), taps_of(each)})
              .inner.whole;
      sum.has_error_bound = sum.has_error_bound && own.has_error_bound;
      sum.may_cancel = sum.may_cancel || own.may_cancel;
      sum.largest_phase = std::max(sum.largest_phase, own.largest_phase);
      for (const auto& link : each.links)
        entries.push_back(link[0].component * whole_.kernel->layout().columns + link[1].component);
    }
    if (cores.size() != 1 && sum.largest_phase == 0) return false;
    sum.may_cancel = sum.may_cancel || each_once(entries).size() < entries.size();
    whole_ = sum;
    return true;
  }

  map_pointer<Scalar> plan_smooth(const kernel_pointer& kernel, const point_sets& points, const settings& options) {
    smooth_problem problem = smooth_problem_of<real>(kernel, points, options);
    problem.wave = wave_;
    if (kernel->form().reads_data) {
      components entries = kernel_.entries();
      for (node_id& each : entries) {
        each = graph_.substituted(each, [&](node_id id) {
          const graph_node e = graph_[id];
          return e.is<op::target_datum, op::source_datum>()
                     ? graph_.number(points[e.is<op::target_datum>() ? side::target : side::source].at(e.index, 0))
                     : absent;
        });
      }
      problem.with_fixed_data = matrix_of(entries);
    }
    return kernel->is_complex() ? smooth_planner<Scalar>(problem, options).plan()
                                : promoted<Scalar>(smooth_planner<real>(problem, options).plan());
  }

  /// The scales of one side. Errors in the channels of one component add up in squares, which gives their gain.
  channel_mix<Scalar> mix_on(side which, const std::vector<wired_tap>& taps, magnitude& gain) const {
    channel_mix<Scalar> mix{positions_[which].size(), whole_.kernel->layout().on(which)};
    std::vector<magnitude> gains(mix.components);
    for (const wired_tap& each : taps) {
      scalings scale(whole_.points);
      if (each.scale != absent) scale.multiply(which, *kernel_.matrix_of(each.scale), 0);
      mix.taps.push_back({each.component, each.channel, 1, scale.factors<Scalar>(which)});
      mix.channels = std::max(mix.channels, each.channel + 1);
      magnitude& own = gains[each.component];
      own = {std::hypot(own.largest, scale.largest(which)), std::hypot(own.rms, scale.rms(which))};
    }
    gain.largest *= std::ranges::max(gains, {}, &magnitude::largest).largest;
    root_mean_square mean;
    for (const magnitude& each : gains) mean.include(each.rms, each.rms > 0 ? 1 : 0);
    gain.rms *= mean.value();
    return mix;
  }

  /// Each part gets a share of the tolerance, which is less where its channels cancel, as in a double layer.
  [[nodiscard]] map_pointer<Scalar> plan_parts(const settings& options) const {
    const magnitude total = sampled_magnitude(*whole_.kernel, whole_.points);
    std::vector<map_pointer<Scalar>> plans;
    double memory_left = options.memory_limit;
    for (const part& each : parts_) {
      magnitude size = sampled_magnitude(*each.inner.whole.kernel, positions_);
      std::array sides{mix_on(side::target, each.taps[0], size), mix_on(side::source, each.taps[1], size)};
      const bool mixes =
          parts_.size() > 1 || each.inner.whole.kernel->layout().is_scalar() || whole_.kernel->form().reads_data;
      settings own = share_of(options, plans.size(), parts_.size(), total, size);
      own.memory_limit = memory_left - (mixes ? as_double(sides[0].memory_bytes() + sides[1].memory_bytes()) : 0);
      plans.push_back(each.inner.build(own));
      if (mixes)
        plans.back() = std::make_shared<const mixing_map<Scalar>>(std::move(sides), plans.back(), options.threads);
      memory_left -= as_double(plans.back()->describe().memory_bytes);
    }
    require_memory("the channels of the kernel", options.memory_limit - memory_left, options.memory_limit);
    return plans.size() == 1 ? plans.front() : std::make_shared<const sum_map<Scalar>>(std::move(plans));
  }

  kernel_graph& kernel_;
  graph& graph_;
  const settings& options_;
  separated_data separated_;
  point_sets positions_;
  problem whole_;
  carrier_wave wave_;  ///< of a core that is a matrix
  std::vector<part> parts_;
};

}  // namespace swallowtail::detail
