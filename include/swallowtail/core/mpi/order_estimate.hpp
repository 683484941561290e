#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/differences.hpp>
#include <swallowtail/core/kernel/subdivision.hpp>
#include <swallowtail/core/mpi/curve.hpp>
#include <swallowtail/geometry/point_list.hpp>
#include <swallowtail/language/policy/admissibility.hpp>
#include <swallowtail/numerics/chebyshev.hpp>

namespace swallowtail::detail {

/// The Chebyshev nodes on each axis of a box. A box whose sources can be left out has none.
using axis_orders = std::array<std::size_t, greatest_dim>;

inline std::size_t nodes_of(const axis_orders& orders) {
  return std::accumulate(orders.begin(), orders.end(), std::size_t{1}, std::multiplies<>());
}

/// What proxies have to reproduce.
struct proxy_problem {
  kernel_pointer kernel;
  point_sets corners;  ///< of the boxes round all ranks' points and the data that the kernel reads
  double tolerance;
  magnitude sizes;
  std::optional<block_rule> rule;
};

/// Decides how many nodes can stand for a box of sources, as seen from another rank's targets. The formula must show
/// the kernel to be smooth on each piece of their cover, and its series along the box then give the orders. The
/// sources' data count as more axes.
class proxy_order_estimator {
 public:
  explicit proxy_order_estimator(proxy_problem problem)
      : problem_(std::move(problem)),
        planes_(problem_.corners.sources.planes()),
        most_order_(most_order_for(problem_.tolerance, planes_)),
        transform_(chebyshev_points::zeros, most_order_ + late_terms),
        probes_(problem_.corners.targets.planes() * probe_count),
        along_(planes_, lines_on_an_axis * planes_ * transform_.size()) {
    if (!problem_.rule && problem_.kernel->form().calls_user)
      problem_.rule = {problem_.kernel->form().of_products ? block_rule_kind::origin : block_rule_kind::distance};
  }

  /// Returns nothing if the box needs `rival` nodes or more.
  std::optional<axis_orders> operator()(const region& box, target_cover cover, std::size_t rival) {
    box_ = positions_ = box;
    positions_.dim = problem_.corners.sources.dim();
    rival_ = rival;
    orders_ = {};
    // The nearest targets are the likeliest to refuse.
    std::ranges::sort(cover, {}, [&](const region& each) { return each.distance_to(positions_); });
    subdivision search(tree_tuning::most_pieces);
    const auto serve = [&](const region& targets, std::size_t depth) { return raise_orders_or_halve(targets, depth); };
    if (!std::ranges::all_of(cover, [&](const region& each) { return search.holds_on(each, serve); }))
      return std::nullopt;
    return orders_;
  }

 private:
  static constexpr std::size_t late_terms = 5;
  static constexpr std::size_t probe_count = 4;
  static constexpr std::size_t lines_on_an_axis = 2;

  enum class finding { negligible, smooth, rough };

  static std::size_t most_order_for(double tolerance, std::size_t planes) {
    const auto usual = static_cast<std::size_t>(1.5 - std::log(tolerance) / std::log(tree_tuning::usual_rate));
    return std::clamp<std::size_t>(usual + tree_tuning::spare_nodes[planes - 1], 4, greatest_order - late_terms);
  }

  /// The worst error that is allowed among entries of some size.
  [[nodiscard]] double allowed_error(double size) const {
    return problem_.tolerance * std::min(tree_tuning::of_largest * problem_.sizes.largest,
                                         tree_tuning::of_typical[planes_ - 1] * std::max(size, problem_.sizes.rms));
  }

  [[nodiscard]] finding examine(const region& targets, bool in_targets) const {
    const std::optional<block_bounds> bounds = problem_.kernel->enclose(targets, positions_, {in_targets});
    if (bounds && bounds->largest() <= tree_tuning::negligible_share * problem_.tolerance * problem_.sizes.rms)
      return finding::negligible;
    const bool is_shown = (!bounds || is_smooth(*bounds, allowed_error(0))) &&
                          (!problem_.rule || problem_.rule->admissible(targets, positions_));
    return is_shown ? finding::smooth : finding::rough;
  }

  static position nearest_point(const region& box, position to) {
    for (std::size_t d = 0; d < box.dim; ++d) to[d] = std::clamp(to[d], box.axes[d].lower, box.axes[d].upper);
    return to;
  }

  /// Raises the orders to what some targets need, and says whether they are still affordable. Nothing is interpolated
  /// in the targets, so their halves need not overlap.
  decision_or_parts<region> raise_orders_or_halve(const region& targets, std::size_t depth) {
    const finding found = examine(targets, depth < tree_tuning::halvings_for_targets * targets.dim);
    if (found == finding::negligible) return true;
    // Sources that coincide are one, whatever the kernel does there.
    if (box_.is_point()) {
      orders_.fill(1);
      return true;
    }
    if (found == finding::smooth) return raise_orders(targets, depth == 0 ? 4 : 1);

    const position nearest = nearest_point(targets, positions_.centre());
    for (const position& one : {nearest, targets.centre()}) {
      if (examine(region::around(one, targets.dim), false) == finding::rough) return false;
    }
    const std::size_t axis = targets.longest_axis();
    const auto [lower, upper] = targets.halves(axis);
    return nearest[axis] > lower.axes[axis].upper ? std::vector{upper, lower} : std::vector{lower, upper};
  }

  /// A random place in a range, which half of the time is an end, since errors peak there.
  double somewhere_in(const interval& range) {
    return std::lerp(range.lower, range.upper, std::clamp(2 * random_.fraction() - 0.5, 0.0, 1.0));
  }

  /// The first round has the targets' point that is nearest to the box, and the lines that are nearest to that.
  void place_probes(const region& targets, bool is_first) {
    const point_set& all = problem_.corners.targets;
    const position nearest = nearest_point(targets, positions_.centre());
    for (std::size_t k = 0; k < probes_.size(); ++k) {
      const std::size_t d = k / probe_count;
      probes_[k] = d >= targets.dim                   ? somewhere_in(all.bounds(d))
                   : is_first && k % probe_count == 0 ? nearest[d]
                                                      : somewhere_in(targets.axes[d]);
    }
    along_.clear();
    for (std::size_t line = 0; line < lines_on_an_axis * planes_; ++line) {
      const std::size_t axis = line % planes_;
      position point = nearest_point(box_, nearest);
      for (std::size_t d = is_first && line < planes_ ? positions_.dim : 0; d < planes_; ++d)
        point[d] = somewhere_in(box_.axes[d]);
      for (const double node : transform_.nodes()) {
        point[axis] = box_.axes[axis].centre() + node * box_.axes[axis].width();
        along_.add(point);
      }
    }
  }

  /// The least order at which the rest of a line's series is allowed.
  [[nodiscard]] std::size_t order_on(const double* line, double allowed, double noise) const {
    std::array<double, greatest_order> room{};
    const std::span tails(room.data(), transform_.size());
    transform_.coefficients(line, tails);
    sum_tails(tails, noise);
    return static_cast<std::size_t>(std::ranges::count_if(tails, [&](double tail) { return tail > allowed; }));
  }

  bool raise_orders(const region& targets, std::size_t rounds) {
    for (std::size_t& order : orders_) order = std::max<std::size_t>(order, 1);
    for (std::size_t round = 0; round < rounds; ++round) {
      place_probes(targets, round == 0);
      values_.fill(*problem_.kernel, side::source, along_.view(), {probes_.data(), probe_count, probe_count});
      if (!values_.is_finite()) return false;
      const std::size_t stride = whole_batches(values_.rows());
      std::array<double, probe_count> sizes{};
      for (std::size_t j = 0; j < values_.real_columns(); ++j) {
        double& size = sizes[j % probe_count];
        size = std::max(size, microkernels().skeletons.largest_magnitude(values_.data() + j * stride, stride));
      }
      for (std::size_t j = 0; j < values_.real_columns(); ++j) {
        const double size = sizes[j % probe_count];
        for (std::size_t line = 0; line < lines_on_an_axis * planes_; ++line) {
          std::size_t& order = orders_[line % planes_];
          order = std::max(order, order_on(values_.data() + j * stride + line * transform_.size(),
                                           allowed_error(size) / as_double(planes_), chebyshev_noise(size)));
        }
      }
      if (std::ranges::max(orders_) > most_order_ || nodes_of(orders_) >= rival_) return false;
    }
    return true;
  }

  proxy_problem problem_;
  std::size_t planes_;
  std::size_t most_order_;
  chebyshev_transform transform_;
  std::vector<double> probes_;
  point_list along_;
  dense_block values_;
  random_stream random_{21};

  // These describe the box whose orders are being estimated.
  region box_;
  region positions_;  ///< without the axes of data
  std::size_t rival_ = 0;
  axis_orders orders_{};
};

}  // namespace swallowtail::detail
