#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <numeric>
#include <utility>
#include <vector>

#include <swallowtail/core/method/phase_butterfly/survey.hpp>

namespace swallowtail::detail {

/// One step of a half of the butterfly, away from the switch: the boxes of the side that interpolates may split, and
/// those of the other side may merge. Mostly both happen.
struct route_step {
  bool splits;
  bool merges;
};

/// The boxes at each depth of one side's tree, and what its tensors cost in cycles and bytes.
struct side_costs {
  std::vector<double> boxes;
  double points;
  double entries;
  double point;   ///< one point to or from one tensor
  double split;   ///< one tensor to the nodes of a child
  double merge;   ///< one tensor's share in that of a larger box of the other side
  double sum;     ///< the same as `merge`, in a step that splits no box
  double column;  ///< one place of the other side to or from one tensor, in the switch
  double box_bytes;
};

/// One half of the butterfly, from the switch to its side's points.
struct route {
  std::size_t steps = 0;
  bool interpolates = false;  ///< if not, the switch reaches the points themselves
  double cycles = 0;
  double bytes = 0;
  double error = 0;
  double switch_size = 0;  ///< the rows or columns of all switches with one box of the other side
};

/// For each depth of one side's boxes, the largest boxes of the other side whose field they can interpolate. A phase is
/// curved on large boxes and nearly linear on small ones, so the product of the widths can grow along the frontier.
class frontier {
 public:
  /// Gives the interpolation error along each axis, for a depth on each side.
  using error_model = std::function<position(std::size_t own, std::size_t other_depth)>;
  static constexpr std::size_t out_of_reach = phase_survey::deepest + 1;

  /// No step has an error above `step_error`, or by the phase's linear part a band above `widest_band`.
  frontier(const phase_survey& survey, side which, const side_costs& own, const side_costs& other_side,
           error_model errors, double step_error, double widest_band)
      : splits_(survey.frame(which).splits), own_(own), other_(other_side), errors_(std::move(errors)) {
    const std::size_t patience = phase_tuning::patience_on_an_axis * survey.frame(other(which)).lower.size() + 2;
    // Nothing more is gained once the other side is one box, or this side's boxes hold a point each.
    for (std::size_t depth = 0, last = phase_survey::deepest; depth <= last; ++depth) {
      std::size_t least = 0;
      while (least < out_of_reach && survey.band(which, depth, least) > widest_band) ++least;
      if (least == 0) last = std::min(last, depth + patience);
      const std::size_t end = std::min(out_of_reach, least + patience);
      while (least < end && !(error_of_split(depth, least) <= step_error)) ++least;
      least_other_.push_back(least < end ? least : out_of_reach);
      if (least < end && (least == 0 || 2 * own.boxes[depth] > own.points)) last = std::min(last, depth + greatest_dim);
    }
    while (!least_other_.empty() && least_other_.back() == out_of_reach) least_other_.pop_back();
    // Boxes that have merged do not part again.
    for (std::size_t depth = least_other_.size(); depth-- > 1;) {
      if (least_other_[depth] != out_of_reach)
        least_other_[depth - 1] = std::max(least_other_[depth - 1], least_other_[depth]);
    }
  }

  [[nodiscard]] std::size_t least_other_depth(std::size_t own) const {
    return own < least_other_.size() ? least_other_[own] : out_of_reach;
  }

  struct routes {
    std::vector<route> choices;
    std::vector<route_step> steps;  ///< the steps of the longest route, of which the others take the first few
  };

  /// Lists all routes from a switch between two depths to this side's points. Each exponential adds `wave_error`.
  [[nodiscard]] routes routes_from(std::size_t depth, std::size_t other_depth, double wave_error) const {
    routes result{{{.switch_size = own_.points}}, {}};
    route so_far{.interpolates = true, .switch_size = own_.boxes[depth] * own_.entries};
    const auto take = [&](route_step step) {
      if (step.splits) so_far.error += error_of_split(depth++, other_depth);
      so_far.cycles += own_.boxes[depth] * other_.boxes[other_depth] *
                       (step.splits ? own_.split + (step.merges ? own_.merge : 0) : own_.sum);
      if (step.splits && step.merges) {
        so_far.bytes += own_.boxes[depth] * own_.box_bytes;
        so_far.error += wave_error;
      }
      other_depth -= step.merges ? 1 : 0;
      result.steps.push_back(step);
      ++so_far.steps;
    };
    so_far.bytes = own_.boxes[depth] * own_.box_bytes;
    while (other_depth >= least_other_depth(depth)) {
      while (other_depth > least_other_depth(depth)) take({.splits = false, .merges = true});
      route& ending = result.choices.emplace_back(so_far);
      const position errors = errors_(depth, other_depth);
      ending.error += std::accumulate(errors.begin(), errors.end(), wave_error);
      ending.cycles +=
          other_.boxes[other_depth] * (own_.points * own_.point + 1.5 * cycles_for::step * own_.boxes[depth]);
      if (other_depth < least_other_depth(depth + 1)) break;
      take({.splits = true, .merges = other_depth > least_other_depth(depth + 1)});
    }
    return result;
  }

 private:
  [[nodiscard]] double error_of_split(std::size_t depth, std::size_t other_depth) const {
    return errors_(depth, other_depth)[splits_[depth]];
  }

  const std::vector<std::size_t>& splits_;
  const side_costs& own_;
  const side_costs& other_;
  error_model errors_;
  std::vector<std::size_t> least_other_;
};

}  // namespace swallowtail::detail
