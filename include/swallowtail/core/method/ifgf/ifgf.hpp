#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include <swallowtail/core/cost/price.hpp>
#include <swallowtail/core/maps/private_sums.hpp>
#include <swallowtail/core/maps/sorted_map.hpp>
#include <swallowtail/core/method/ifgf/traversal.hpp>
#include <swallowtail/language/operator/outline.hpp>
#include <swallowtail/language/operator/report.hpp>

namespace swallowtail::detail {

/// A butterfly for a wave whose phase is rough on the diagonal. As in an H-matrix, a box serves only what lies beyond
/// its neighbours. As in any butterfly, that is cut the finer, the larger the box. `Real` is the tensors' precision.
template <Precision Real>
class ifgf {
 public:
  struct workspace {
    buffer<double> weights;
    buffer<double> sums;
    buffer<double> private_sums;
    std::vector<cone_scratch<Real>> walks;
  };

  ifgf(ifgf_problem problem, const point_sets& points, std::size_t threads)
      : problem_(std::move(problem)), threads_(threads), inner_(tree_of(points, problem_.inner)) {
    outer_ = points.targets == points.sources ? inner_ : tree_of(points, problem_.outer());
    const region bounds = region::around(outer_->points());
    for (std::size_t level = 0; level < inner_->levels(); ++level) {
      const double reach = reach_of(*inner_, bounds, level);
      const double farthest = std::sqrt(as_double(problem_.dim)) * (reach + inner_->width(0));
      levels_.push_back({cone_interpolant<Real>(cone_designer(problem_, *inner_, level, reach).best()),
                         leaf_sums(problem_, inner_->width(level), farthest)});
    }
    add_tasks(0);
    count_work();
  }

  [[nodiscard]] const cone_tree& tree(side which) const { return which == problem_.inner ? *inner_ : *outer_; }
  [[nodiscard]] const buffer<point_index>& order(side which) const { return tree(which).order(); }
  [[nodiscard]] std::size_t size(side which) const { return order(which).size(); }
  [[nodiscard]] std::size_t components(side which) const { return problem_.kernel->layout().on(which); }
  [[nodiscard]] std::size_t threads() const { return threads_; }
  [[nodiscard]] point_set points(side which) const {
    return in_given_order(tree(which).points().view(), inner_->dim(), inner_->dim(), order(which));
  }

  void apply(side output, planes<double> weights, planes<double> sums, workspace& scratch,
             const progress_span& progress) const {
    parallel_clear(sums.data, sums.stride * sums.components, threads_);
    scratch.walks.resize(threads_);
    const auto walk = [&](task aim, std::size_t box, planes<double> inner, planes<double> outer, std::size_t worker) {
      cone_walk<Real>(problem_, *inner_, levels_, aim, inner, scratch.walks[worker])
          .visit((*inner_)[box], outer_->points().view(), outer, size(problem_.outer()));
    };
    if (output == problem_.inner) {
      for (std::size_t c = 0; c < weights.components; ++c)
        std::fill_n(&weights.at(c, size(problem_.outer())), register_lanes(), 0.0);
      return parallel_for(
          tasks_.size(), threads_,
          [&](std::size_t k, std::size_t worker) { walk(task::to_inner, tasks_[k], sums, weights, worker); }, progress);
    }
    with_private_sums(sums, threads_, scratch.private_sums,
                      [&](std::size_t share, planes<double> own, bool may_report) {
                        for (std::size_t k = share; k < tasks_.size(); k += threads_) {
                          walk(task::to_outer, tasks_[k], weights, own, share);
                          if (may_report) progress.report(as_double(k + 1) / as_double(tasks_.size()));
                        }
                      });
  }

  /// The plan is made by now, and what is left is its check. That is a walk to a few leaves, which costs a fifth of an
  /// application on rows W1 and W5, and unless all boxes are alike also the slower adjoint.
  [[nodiscard]] price estimate() const {
    const double applications = problem_.kernel->depends_on() == dependence::points ? 1.7 : 0.2;
    return {work_.cycles, bytes_, applications * work_.cycles};
  }

  [[nodiscard]] report describe() const {
    report result;
    result.engine = "butterfly";
    result.levels = static_cast<int>((levels_.size() - 1) * inner_->dim());
    std::size_t segments = 0;
    for (const cone_level<Real>& level : levels_) {
      const cone_grid& grid = level.cones.grid();
      result.order = std::max(result.order, static_cast<int>(grid.order));
      if (grid.exists()) segments = std::max(segments, grid.segments());
    }
    result.memory_bytes = static_cast<std::size_t>(bytes_);
    result.estimated_cycles = work_.cycles;
    result.direct_share =
        std::min(1.0, work_.direct_entries / as_double(size(side::target)) / as_double(size(side::source)));
    result.details = text("interpolating in ", problem_.inner == side::source ? "x" : "y", " on up to ", segments,
                          " segments of cones round a box", std::is_same_v<Real, float> ? ", in float" : "",
                          levels_.back().leaves.remark());
    return result;
  }

  /// The leaves, seen along the last axis in 3D.
  [[nodiscard]] panel picture() const {
    panel result{text("boxes of the ", problem_.inner == side::source ? "sources" : "targets"), false};
    for (std::size_t level = 0; level < inner_->levels(); ++level) {
      const double width = inner_->width(level) / inner_->width(0);
      for (const cone_tree::box& box : inner_->boxes_at(level)) {
        const auto from_middle = [&](std::size_t d) {
          return (box.centre[d] - (*inner_)[0].centre[d]) / inner_->width(0);
        };
        if (box.children.size() == 0)
          result.patches.push_back(
              {(1 - width) / 2 + from_middle(0), (1 - width) / 2 - from_middle(1), width, width, patch_kind::box});
      }
    }
    return result;
  }

 private:
  using task = typename cone_walk<Real>::task;

  [[nodiscard]] std::shared_ptr<const cone_tree> tree_of(const point_sets& points, side which) const {
    const std::size_t dim = points[which].dim();
    // Nodes are rounded, which in a narrower box would show in the result.
    double largest = std::numeric_limits<double>::min();
    for (std::size_t d = 0; d < dim; ++d) largest = std::max(largest, points[which].bounds(d).largest_magnitude());
    const double least_width =
        largest * std::min(0x1p-10, 10 * std::numeric_limits<double>::epsilon() / problem_.tolerance);
    const double diameter = region::around(points[which]).diameter();
    const double entry_cycles = problem_.entry_cycles(problem_.fit_at(diameter / 64, {diameter / 64, diameter}));
    const double leaf_size = ifgf_tuning::leaf_interpolations * problem_.usual_cycles() / entry_cycles;
    return std::make_shared<const cone_tree>(points[which], static_cast<std::size_t>(leaf_size), least_width);
  }

  /// The walks start at boxes with a small share of the points, whatever the number of threads, the largest first.
  void add_tasks(std::size_t id) {
    constexpr std::size_t least_tasks = 16;
    const cone_tree::box& box = (*inner_)[id];
    if (box.children.size() == 0 || box.points.size() * least_tasks <= size(problem_.inner)) {
      const auto is_larger = [&](std::size_t other) { return (*inner_)[other].points.size() >= box.points.size(); };
      tasks_.insert(std::ranges::find_if_not(tasks_, is_larger), id);
      return;
    }
    for (std::size_t child = box.children.begin; child < box.children.end; ++child) add_tasks(child);
  }

  /// From a few of the walks, without their sums.
  void count_work() {
    constexpr std::size_t samples = 6;
    cone_scratch<Real> scratch;
    cone_walk<Real> walk(problem_, *inner_, levels_, task::count, {}, scratch);
    const planes<double> values{nullptr, 0, 2 * components(problem_.outer())};
    double seen = 0;
    for (std::size_t k = 0; k < tasks_.size(); k += divide_up(tasks_.size(), samples)) {
      walk.visit((*inner_)[tasks_[k]], outer_->points().view(), values, size(problem_.outer()));
      seen += as_double((*inner_)[tasks_[k]].points.size());
    }
    const double whole = as_double(size(problem_.inner)) / seen;
    work_ = {whole * walk.work().cycles, whole * walk.work().direct_entries};
    const auto bytes_for = [&](side which) {
      return as_double(size(which) * components(which) * sizeof(std::complex<double>));
    };
    bytes_ = as_double(inner_->memory_bytes() + (outer_ == inner_ ? 0 : outer_->memory_bytes())) +
             bytes_for(problem_.inner) +
             as_double(threads_) * (as_double(scratch.memory_bytes()) + bytes_for(problem_.outer()));
  }

  ifgf_problem problem_;
  std::size_t threads_;
  std::shared_ptr<const cone_tree> inner_;
  std::shared_ptr<const cone_tree> outer_;
  std::vector<cone_level<Real>> levels_;
  std::vector<std::size_t> tasks_;
  cone_work work_;
  double bytes_ = 0;
};

}  // namespace swallowtail::detail
