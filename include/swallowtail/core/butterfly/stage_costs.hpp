#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/core/butterfly/traversal.hpp>
#include <swallowtail/core/cost/price.hpp>
#include <swallowtail/geometry/dyadic_tree.hpp>

namespace swallowtail::detail {

/// The axis of each step, such that every axis has its halvings spread evenly over all steps.
[[gnu::cold]] inline std::vector<std::size_t> interleaved_axes(const std::vector<std::size_t>& halvings) {
  std::vector<std::pair<double, std::size_t>> events;
  for (std::size_t axis = 0; axis < halvings.size(); ++axis) {
    for (std::size_t k = 0; k < halvings[axis]; ++k) {
      events.emplace_back((as_double(k) + 0.5) / as_double(halvings[axis]), axis);
    }
  }
  std::sort(events.begin(), events.end());
  std::vector<std::size_t> axes(events.size());
  std::ranges::transform(events, axes.begin(), [](const auto& event) { return event.second; });
  return axes;
}

/// How many boxes hold points at each depth of one tree, from which those of similar trees are estimated.
class box_census {
 public:
  box_census(point_view points, const dyadic_frame& frame) {
    const morton_order sorted(points, frame);
    for (std::size_t depth = 0; depth <= frame.splits.size(); ++depth)
      counts_.push_back(as_double(sorted.boxes(depth)));
  }

  explicit box_census(std::vector<double> counts) : counts_(std::move(counts)) {}

  /// For a tree of some depth whose root is 2^excess times as large.
  [[nodiscard]] std::vector<double> counts(std::size_t depth, double excess) const {
    std::vector<double> result;
    for (std::size_t level = 0; level <= depth; ++level) {
      const double at = std::clamp(as_double(level) - excess, 0.0, as_double(counts_.size() - 1));
      const double below = counts_[static_cast<std::size_t>(std::floor(at))];
      const double above = counts_[static_cast<std::size_t>(std::ceil(at))];
      result.push_back(below * std::pow(above / below, at - std::floor(at)));
    }
    return result;
  }

 private:
  std::vector<double> counts_;
};

/// What the pieces of a butterfly cost, in cycles and bytes.
struct step_costs {
  double point = 0;     ///< one point to or from one tensor
  double end = 0;       ///< each tensor of the first and of the last stage
  double transfer = 0;  ///< one tensor's share in one of the next stage
  double tensor_bytes = 0;
  double fixed_bytes = 0;
};

struct staged_cost : price {
  butterfly_stages stages{};
  double margin = 0;  ///< the bytes that allow for uneven subtrees, which count only against the limit

  /// Twice the memory must buy a quarter more speed. Between spheres with N = 128, the fastest design buys less.
  [[nodiscard]] bool is_better(const staged_cost& rival, double memory_limit) const {
    const auto worth = [](const staged_cost& cost) {
      const price likely{cost.cycles, cost.bytes - cost.margin};
      return price{likely.weighed(/*gain=*/1.26, /*free_bytes=*/3e8).cycles, cost.bytes};
    };
    return worth(*this).beats(worth(rival), memory_limit);
  }
};

/// The boxes at each depth of a tree, and its points.
struct tree_counts {
  std::vector<double> boxes;
  double points;
};

/// Estimates how many tensors a traversal holds at once. `imbalance` is the largest subtree over the mean one. Its
/// default was not measured, and the finished plan counts again.
inline double held_tensors(const tree_counts& targets, const tree_counts& sources, const butterfly_stages& stages,
                           std::size_t threads, double imbalance = 1.5) {
  const double tasks = as_double(butterfly_traversal::tasks_for(threads));
  const double as = targets.boxes[stages.middle()];
  const double bs = sources.boxes[stages.depth - stages.middle()];
  const double a_subtree = imbalance * as / targets.boxes[stages.first];
  const double b_subtree = imbalance * bs / sources.boxes[stages.depth - stages.last];
  return std::min(as, a_subtree + tasks - 1) * std::min(bs, b_subtree + tasks - 1) +
         as_double(threads) * (stages.last > stages.first ? 2 * std::max(a_subtree, b_subtree) + 4 : 0);
}

/// Chooses the first and the last stage. To start later, or stop earlier, saves steps and costs passes over the points.
inline staged_cost cheapest_stages(const tree_counts& targets, const tree_counts& sources, const step_costs& costs,
                                   std::size_t threads, double memory_limit) {
  const std::size_t depth = targets.boxes.size() - 1;
  const auto as = [&](std::size_t stage) { return targets.boxes[stage]; };
  const auto bs = [&](std::size_t stage) { return sources.boxes[depth - stage]; };
  staged_cost best;
  for (std::size_t first = 0; first <= depth; ++first) {
    double cycles = as(first) * (sources.points * costs.point + bs(first) * costs.end);
    double tree_bytes = 0;
    for (std::size_t last = first; last <= depth; ++last) {
      if (last > first) cycles += as(last) * bs(last - 1) * costs.transfer;
      tree_bytes += (as(last) + bs(last)) * as_double(dyadic_tree::bytes_per_box + 16);
      staged_cost option{{cycles + bs(last) * (targets.points * costs.point + as(last) * costs.end)},
                         {depth, first, last}};
      const double tensors = held_tensors(targets, sources, option.stages, threads);
      option.bytes = costs.fixed_bytes + tree_bytes + tensors * costs.tensor_bytes;
      option.margin = (tensors - held_tensors(targets, sources, option.stages, threads, 1)) * costs.tensor_bytes;
      if (option.is_better(best, memory_limit)) best = option;
    }
  }
  return best;
}

}  // namespace swallowtail::detail
