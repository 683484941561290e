#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <span>
#include <vector>

#include <swallowtail/core/kernel/finite.hpp>
#include <swallowtail/core/kernel/tiles.hpp>
#include <swallowtail/core/method/ifgf/design.hpp>

namespace swallowtail::detail {

/// Looks for entries that are not finite between a leaf and its neighbours, where the proof of smoothness does not
/// reach.
class ifgf_near_check {
 public:
  ifgf_near_check(const ifgf_problem& problem, const point_sets& given, const ifgf_tree& inner, const ifgf_tree& outer)
      : problem_(problem),
        given_(given),
        inner_(inner),
        outer_(outer),
        is_symmetric_(&inner == &outer && problem.kernel->has_mirror()) {}

  /// Throws an input_error that names such an entry.
  void run() {
    if (!is_known_finite()) visit(inner_[0], {0});
  }

 private:
  /// A function of r is evaluated at zero, and enclosed from the least distance that two of the points can have.
  [[nodiscard]] bool is_known_finite() const {
    const kernel_matrix& kernel = *problem_.kernel;
    if (kernel.depends_on() != dependence::distance || !kernel.is_plain() || !is_finite(value_at(kernel, {})))
      return false;
    const double least = std::min(least_gap(inner_), least_gap(outer_));
    if (least < 1e-150) return false;  // its square may vanish
    region shell = region::around({}, inner_.dim());
    shell.axes[0].lower = 4 * inner_.width(0);  // beyond the neighbours of any leaf
    while (shell.axes[0].lower > least) {
      shell.axes[0] = {shell.axes[0].lower / 2, shell.axes[0].lower};
      if (!std::isfinite(bounds_at(kernel, shell).largest())) return false;
    }
    return true;
  }

  /// A lower bound on the gap between a coordinate of the tree and any other floating-point number that is zero or no
  /// smaller.
  static double least_gap(const ifgf_tree& tree) {
    double least = std::numeric_limits<double>::max();
    for (std::size_t d = 0; d < tree.dim(); ++d) {
      for (std::size_t i = 0; i < tree.points().size(); ++i) {
        if (const double size = std::abs(tree.points().at(d, i)); size > 0) least = std::min(least, size);
      }
    }
    return least * std::numeric_limits<double>::epsilon() / 2;
  }

  /// The candidates are boxes of the outer tree.
  void visit(const ifgf_tree::box& box, std::vector<std::size_t> candidates) {
    // A box that only touches the far region counts as part of it.
    const double reach = (ifgf_tuning::near_widths - 1e-6) * inner_.width(box.level);
    std::vector<std::size_t> near;
    for (std::size_t k = 0; k < candidates.size(); ++k) {
      const ifgf_tree::box& other = outer_[candidates[k]];
      double distance = 0;
      for (std::size_t d = 0; d < inner_.dim(); ++d)
        distance = std::max(distance, std::abs(other.centre[d] - box.centre[d]));
      if (distance - outer_.width(other.level) / 2 > reach || (is_symmetric_ && other.points.end <= box.points.begin))
        continue;
      if (other.children.size() == 0 || outer_.width(other.level) <= inner_.width(box.level)) {
        near.push_back(candidates[k]);
        continue;
      }
      for (std::size_t child = other.children.begin; child < other.children.end; ++child) candidates.push_back(child);
    }
    for (std::size_t child = box.children.begin; child < box.children.end; ++child) visit(inner_[child], near);
    for (std::size_t k = 0; box.children.size() == 0 && k < near.size(); ++k) check(outer_[near[k]].points, box.points);
  }

  void check(index_range outer, index_range inner) const {
    for_each_tile({*problem_.kernel, problem_.outer(), problem_.outer()}, outer_.points().view().part(outer),
                  inner_.points().view(), {&inner, 1}, [&](const filled_tile& tile) {
                    tile.for_each_part([&](std::span<double> part) {
                      if (microkernels().in_double.all_finite(part.data(), part.size())) return;
                      for (std::size_t k = tile.columns.begin; k < tile.columns.end; ++k)
                        require_finite_line(*problem_.kernel, given_, problem_.inner, inner_.order()[k]);
                    });
                  });
  }

  const ifgf_problem& problem_;
  const point_sets& given_;
  const ifgf_tree& inner_;
  const ifgf_tree& outer_;
  bool is_symmetric_;
};

}  // namespace swallowtail::detail
