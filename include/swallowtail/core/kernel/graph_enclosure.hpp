#pragma once

#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include <swallowtail/core/function/function_enclosure.hpp>
#include <swallowtail/core/function/function_fits.hpp>
#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/geometry/region.hpp>
#include <swallowtail/language/formula/schedule.hpp>
#include <swallowtail/support/dispatch.hpp>

namespace swallowtail::detail {

/// Evaluates a graph on enclosures, over a pair of boxes.
class graph_enclosure {
 public:
  /// The bounds of each side's coordinates and data. Only formulas with data need them.
  using plane_bounds = std::array<std::vector<interval>, 2>;

  /// The graph must call no code of the user's, and its constants must be known.
  graph_enclosure(const graph& g, node_id root, plane_bounds bounds) : bounds_(std::move(bounds)) {
    const auto needed = reached_from(g.nodes(), root, [](const graph_node& e) { return !e.form.is_constant(); });
    std::vector<node_id> place(root + 1, absent);
    for (node_id id = 0; id <= root; ++id) {
      if (needed[id].task == duty::none) continue;
      place[id] = static_cast<node_id>(nodes_.size());
      graph_node& e = nodes_.emplace_back(g[id]);
      if (e.is<op::function>() && !e.form.is_constant())
        fits_[g[e.operands[1]].number.re] = g.fits().with_table(g[e.operands[1]].number.re);
      for (std::size_t k = 0; k < e.traits().arity && !e.form.is_constant(); ++k) e.operands[k] = place[e.operands[k]];
    }
  }

  [[nodiscard]] block_bounds operator()(const region& targets, const region& sources, const smoothness& wanted) const {
    progress_watch::checkpoint();
    const enclosure whole = of_root(targets, sources, wanted);
    block_bounds bounds{whole.block.re, whole.block.im, whole.remainder};
    if (!whole.block.is_finite() || std::isnan(whole.remainder)) bounds.remainder = intervals::infinity;
    return bounds;
  }

  [[nodiscard]] intervals::enclosure of_root(const region& targets, const region& sources,
                                             const smoothness& wanted) const {
    std::vector<enclosure> values;
    values.reserve(nodes_.size());
    for (const graph_node& e : nodes_) {
      enclosure& value = values.emplace_back(of_node(e, values, targets, sources, wanted));
      // A node that reads none of the variables in question is constant in them, however rough it is in the others.
      const bool varies =
          (wanted.in_targets && e.form.reads(side::target)) || (wanted.in_sources && e.form.reads(side::source));
      if (!varies && !e.form.is_constant() && value.block.is_finite()) value = {value.block, value.block};
    }
    return values.back();
  }

 private:
  using enclosure = intervals::enclosure;
  using operands = std::array<const enclosure*, most_operands>;

  /// How far off the real axis an angle goes, in radians, where it counts as a variable of its own. Features are then
  /// a fortieth of a period wide or more, which the samples of a search for low rank resolve.
  static constexpr double angle_height = 0.15;

  [[nodiscard]] enclosure of_node(const graph_node& e, const std::vector<enclosure>& values, const region& targets,
                                  const region& sources, const smoothness& wanted) const {
    if (e.form.is_constant()) return intervals::constant(e.number.re, e.number.im);
    if (e.is<op::target_coordinate>())
      return intervals::coordinate(targets.axes[e.index], wanted.in_targets ? intervals::ellipse_height : 0);
    if (e.is<op::source_coordinate>())
      return intervals::coordinate(sources.axes[e.index], wanted.in_sources ? intervals::ellipse_height : 0);

    // Cutting a block does not narrow its data, which count as parameters.
    if (e.is<op::target_datum, op::source_datum>())
      return intervals::coordinate(bounds_[e.is<op::target_datum>() ? 0 : 1][e.index], 0);
    const graph_node& inner = nodes_[e.operands[0]];
    enclosure first = values[e.operands[0]];
    if (e.is<op::mask_diagonal>()) return masked(first, targets, sources);
    // The square of a root or of a modulus has no singularity at zero.
    if (e.is<op::square>() && inner.is<op::abs, op::sqrt>() && !inner.form.is_constant() &&
        !nodes_[inner.operands[0]].form.is_complex) {
      if (inner.is<op::abs>()) return intervals::square(values[inner.operands[0]]);
      if (first.block.is_finite()) return values[inner.operands[0]];
    }
    if (wanted.in_angles && e.is<op::sin, op::cos, op::cis2pi, op::sinc, op::sinc_derivative>() &&
        has_steady_slope(inner) && !inner.form.is_complex) {
      const double radians = e.is<op::cis2pi>() ? two_pi : e.is<op::sin, op::cos>() ? 1 : two_pi / 2;
      first.nearby.im = intervals::meet(first.nearby.im, intervals::within(angle_height / radians));
    }

    operands given{&first};
    for (std::size_t k = 1; k < e.traits().arity; ++k) given[k] = &values[e.operands[k]];
    // The whole line also stands for NaN, which a bounded function must not hide. A choice may leave it unused.
    for (std::size_t k = 0; k < e.traits().arity && !e.is<op::where>(); ++k) {
      if (given[k]->block.may_be_undefined())
        return intervals::broken(e.form.is_complex ? intervals::anywhere : intervals::rectangle{intervals::everything});
    }
    if (e.is<op::function>()) return intervals::enclose_fit(*fits_.at(nodes_[e.operands[1]].number.re), first);
    return rule_for(e.operation)(given);
  }

  /// Whether a phase is affine or a multiple of a distance, so that its waves are nowhere shorter than elsewhere.
  [[nodiscard]] bool has_steady_slope(const graph_node& e) const {
    if (e.form.affine) return true;
    if (e.is<op::sqrt>()) return is_sum_of_squares(nodes_[e.operands[0]]);
    if (e.is<op::abs, op::negate, op::turns>()) return has_steady_slope(nodes_[e.operands[0]]);
    if (!e.is<op::times, op::divide, op::plus, op::minus>()) return false;
    if (nodes_[e.operands[1]].form.is_constant()) return has_steady_slope(nodes_[e.operands[0]]);
    return !e.is<op::divide>() && nodes_[e.operands[0]].form.is_constant() && has_steady_slope(nodes_[e.operands[1]]);
  }

  [[nodiscard]] bool is_sum_of_squares(const graph_node& e) const {
    if (e.form.is_constant()) return e.number.re >= 0;
    if (e.is<op::plus>()) return is_sum_of_squares(nodes_[e.operands[0]]) && is_sum_of_squares(nodes_[e.operands[1]]);
    return e.is<op::square>() && nodes_[e.operands[0]].form.affine;
  }

  static enclosure masked(const enclosure& inside, const region& targets, const region& sources) {
    if (targets.distance_to(sources) > 0) return inside;
    if (targets.is_point() && sources.is_point()) return intervals::constant(0);
    return intervals::broken(intervals::hull(inside.block, {intervals::exactly(0)}));
  }

  template <class Operation>
  static enclosure by_entry(const operands& given) {
    if constexpr (Operation::traits.arity == 0 || std::same_as<Operation, op::mask_diagonal> ||
                  std::same_as<Operation, op::function>) {
      return intervals::broken(intervals::anywhere);
    } else if constexpr (Operation::traits.arity == 1) {
      return Operation::enclose(*given[0]);
    } else if constexpr (Operation::traits.has_order) {
      return Operation::enclose(*given[0], given[1]->block.re.lower);
    } else if constexpr (Operation::traits.arity == 2) {
      return Operation::enclose(*given[0], *given[1]);
    } else {
      return Operation::enclose(*given[0], *given[1], *given[2]);
    }
  }

  static enclosure (*rule_for(opcode operation))(const operands&) {
    return specialised<0, operations::traits.size() - 1>(
        operation, []<class Code>(Code /*code*/) { return &by_entry<operations::at<Code::value>>; });
  }

  std::vector<graph_node> nodes_;
  plane_bounds bounds_;
  std::map<double, std::shared_ptr<const fitted_function>> fits_;  ///< The keys are the functions' codes.
};

}  // namespace swallowtail::detail
