#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include <swallowtail/core/analysis/scalar_problem.hpp>
#include <swallowtail/language/formula/channels.hpp>

namespace swallowtail::detail {

/// A `channel_tap`, and the channel of the core that it feeds.
struct wired_tap : channel_tap {
  std::size_t channel;
};
using wiring = std::array<std::vector<wired_tap>, 2>;

/// A kernel as a sum of cores that see positions alone, each between its channels.
struct channel_split {
  struct part {
    problem core;
    wiring taps;
  };

  std::vector<part> parts{};
  bool may_cancel = false;  ///< some entry is a sum of several terms
};

/// Analyses a kernel that is a matrix, or that reads data.
///
/// Where it is a polynomial in its data, those become weights of channels. A smooth core is one problem, whose values
/// share their trees, bases and evaluations. If all terms have one scalar kernel, or if some oscillate, each such
/// kernel is a problem of its own, and all its channels go through it together.
class matrix_analysis {
 public:
  explicit matrix_analysis(const problem& frame)
      : formula_(*frame.formula),
        separated_(data_separator(formula_.nodes()).separate(formula_.entries())),
        positions_(frame) {
    const point_sets& points = frame.points;
    const point_set targets = points.targets.without_data();
    positions_.points = {targets,
                         points.targets.shares_list_with(points.sources) ? targets : points.sources.without_data()};
    whole_ = frame.part(matrix_of(formula_.entries()), reads_data() ? points : positions_.points);
  }

  problem result() && {
    const bool is_periodic = !whole_.options.periods.empty();
    if (!separated_.holds) {
      if (is_periodic) throw input_error("st::periodic needs a kernel of x - y that is a polynomial in its data");
      whole_.with_fixed_data = with_fixed_data();
      return std::move(whole_);
    }
    problem core = positions_.part(matrix_of(separated_.core), positions_.points);
    if (!core.kernel->layout().is_scalar() && core.kernel->is_complex())
      core.carrier = carrier_of(formula_, {separated_.core.begin(), separated_.core.end()}, core.points);
    channel_split split =
        is_periodic || core.carrier.is_rough_on_diagonal ? channel_split() : scalar_cores(*core.kernel);
    if (split.parts.empty() && !reads_data()) return core;
    if (split.parts.empty()) split.parts.push_back({core, taps_of_core()});
    whole_.channels = std::make_shared<const channel_split>(std::move(split));
    return std::move(whole_);
  }

 private:
  [[nodiscard]] bool reads_data() const { return formula_.nodes()[formula_.root()].form.reads_data; }

  kernel_pointer matrix_of(const components& entries) {
    return formula_.matrix_of(distinct_values_of(formula_.nodes(), entries));
  }

  kernel_pointer with_fixed_data() {
    graph& nodes = formula_.nodes();
    components entries = formula_.entries();
    for (node_id& each : entries) {
      each = nodes.substituted(each, [&](node_id id) {
        const graph_node e = nodes[id];
        if (!e.is<op::target_datum, op::source_datum>()) return absent;
        return nodes.number(whole_.points[e.is<op::target_datum>() ? side::target : side::source].at(e.index, 0));
      });
    }
    return matrix_of(entries);
  }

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

  /// No parts, unless the scalar kernels are better off with a plan each.
  channel_split scalar_cores(const kernel_matrix& together) {
    const constexpr_list<shared_core> cores = shared_cores_of(formula_.nodes(), separated_);
    const engine_kind engine = whole_.options.engine;
    const bool wants_waves = engine == engine_kind::butterfly || engine == engine_kind::gridding;
    if (cores.size() != 1 && !wants_waves &&
        (engine == engine_kind::hmatrix || together.depends_on() != dependence::points))
      return {};
    channel_split split;
    std::vector<std::size_t> entries;
    double largest_phase = 0;
    for (const shared_core& each : cores) {
      split.parts.push_back({scalar_problem(positions_, each.core), taps_of(each)});
      largest_phase = std::max(largest_phase, split.parts.back().core.largest_phase);
      for (const auto& link : each.links)
        entries.push_back(link[0].component * whole_.kernel->layout().columns + link[1].component);
    }
    if (cores.size() != 1 && largest_phase == 0) return {};
    split.may_cancel = each_once(entries).size() < entries.size();
    whole_.largest_phase = largest_phase;
    return split;
  }

  kernel_graph& formula_;
  separated_data separated_;
  problem positions_;  ///< the points without their data
  problem whole_;
};

}  // namespace swallowtail::detail
