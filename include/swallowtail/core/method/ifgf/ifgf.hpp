#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/core/maps/private_sums.hpp>
#include <swallowtail/core/maps/sorted_map.hpp>
#include <swallowtail/core/method/ifgf/layout.hpp>
#include <swallowtail/core/method/ifgf/traversal.hpp>
#include <swallowtail/language/operator/outline.hpp>
#include <swallowtail/language/operator/report.hpp>

namespace swallowtail::detail {

/// The interpolated factored Green function method (IFGF) of Bauinger and Bruno 2021, for a wave whose phase has a kink
/// on the diagonal. A box's field is interpolated only beyond its neighbours, on cone segments that are the finer the
/// larger the box is. `Real` is the precision of the interpolants.
template <Precision Real>
class ifgf {
 public:
  struct workspace {
    buffer<double> weights;
    buffer<double> sums;
    buffer<double> private_sums;
    std::vector<ifgf_scratch<Real>> traversals;
  };

  explicit ifgf(ifgf_layout<Real> layout) : layout_(std::move(layout)) {}

  [[nodiscard]] const ifgf_tree& tree(side which) const { return layout_.tree(which); }
  [[nodiscard]] const buffer<point_index>& order(side which) const { return tree(which).order(); }
  [[nodiscard]] std::size_t size(side which) const { return order(which).size(); }
  [[nodiscard]] std::size_t components(side which) const { return layout_.problem.kernel->layout().on(which); }
  [[nodiscard]] std::size_t threads() const { return layout_.threads; }
  [[nodiscard]] std::size_t column_bytes() const { return static_cast<std::size_t>(layout_.column_bytes / 2); }
  [[nodiscard]] point_set points(side which) const {
    return in_given_order(tree(which).points().view(), layout_.inner->dim(), layout_.inner->dim(), order(which));
  }

  void apply(side output, planes<double> weights, planes<double> sums, workspace& scratch,
             const progress_span& progress) const {
    parallel_clear(sums.data, sums.stride * sums.components, layout_.threads);
    scratch.traversals.resize(layout_.threads);
    const auto traversal = [&](task mode, std::size_t box, planes<double> inner, planes<double> outer,
                               std::size_t worker) {
      ifgf_traversal<Real>(layout_.problem, *layout_.inner, layout_.levels, mode, inner, scratch.traversals[worker])
          .visit((*layout_.inner)[box], layout_.outer->points().view(), outer, size(layout_.problem.outer()));
    };
    if (output == layout_.problem.inner) {
      for (std::size_t c = 0; c < weights.components; ++c)
        std::fill_n(&weights.at(c, size(layout_.problem.outer())), register_lanes(), 0.0);
      return parallel_for(
          layout_.tasks.size(), layout_.threads,
          [&](std::size_t k, std::size_t worker) {
            traversal(task::to_inner, layout_.tasks[k], sums, weights, worker);
          },
          progress);
    }
    with_private_sums(sums, layout_.threads, scratch.private_sums,
                      [&](std::size_t share, planes<double> own, bool may_report) {
                        for (std::size_t k = share; k < layout_.tasks.size(); k += layout_.threads) {
                          traversal(task::to_outer, layout_.tasks[k], weights, own, share);
                          if (may_report) progress.report(as_double(k + 1) / as_double(layout_.tasks.size()));
                        }
                      });
  }

  [[nodiscard]] report describe() const {
    report result;
    result.estimated_error = ifgf_tuning::likely_error_share * layout_.problem.tolerance;
    result.engine = "butterfly";
    result.levels = static_cast<int>((layout_.levels.size() - 1) * layout_.inner->dim());
    std::size_t segments = 0;
    for (const ifgf_level<Real>& level : layout_.levels) {
      const cone_grid& grid = level.cones.grid();
      result.order = std::max(result.order, static_cast<int>(grid.order));
      if (grid.exists()) segments = std::max(segments, grid.segments());
    }
    result.memory_bytes = static_cast<std::size_t>(layout_.bytes);
    result.estimated_cycles = layout_.work.cycles;
    result.direct_share =
        std::min(1.0, layout_.work.direct_entries / as_double(size(side::target)) / as_double(size(side::source)));
    const auto& leaves = layout_.levels.back().leaves;
    result.figures = {.is_fitted = leaves.is_fitted(), .is_in_float = leaves.is_fitted_in_float()};
    result.details = text("interpolating in ", layout_.problem.inner == side::source ? "x" : "y", " on up to ",
                          segments, " segments of cones round a box", std::is_same_v<Real, float> ? ", in float" : "",
                          leaves.is_fitted() ? ", by a fit in r" : "");
    return result;
  }

  /// Draws the leaves, which in 3D are seen along the last axis.
  [[nodiscard]] panel picture() const {
    panel result{text("boxes of the ", layout_.problem.inner == side::source ? "sources" : "targets"), false};
    for (std::size_t level = 0; level < layout_.inner->levels(); ++level) {
      const double width = layout_.inner->width(level) / layout_.inner->width(0);
      for (const ifgf_tree::box& box : layout_.inner->boxes_at(level)) {
        const auto from_middle = [&](std::size_t d) {
          return (box.centre[d] - (*layout_.inner)[0].centre[d]) / layout_.inner->width(0);
        };
        if (box.children.size() == 0)
          result.patches.push_back(
              {(1 - width) / 2 + from_middle(0), (1 - width) / 2 - from_middle(1), width, width, patch_kind::box});
      }
    }
    return result;
  }

 private:
  using task = typename ifgf_traversal<Real>::task;

  ifgf_layout<Real> layout_;
};

}  // namespace swallowtail::detail
