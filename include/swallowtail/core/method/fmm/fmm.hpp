#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include <swallowtail/core/maps/permute.hpp>
#include <swallowtail/core/maps/sorted_map.hpp>
#include <swallowtail/core/method/fmm/far_passes.hpp>
#include <swallowtail/core/method/fmm/p2p.hpp>

namespace swallowtail::detail {

/// The black-box FMM of Fong and Darve 2009, for a kernel of x - y. All boxes of a level share one Chebyshev basis and
/// a few hundred M2L operators.
class fmm {
 public:
  struct workspace {
    buffer<double> weights;
    buffer<double> sums;
    buffer<double> private_sums;
    far_passes::workspace far;
  };

  /// It consumes the interaction lists, and throws a tolerance_error rather than plan for more than so many cycles.
  fmm(interactions& lists, const error_budget& budget, double cycles, const progress_span& progress)
      : kernel_(lists.problem().kernel),
        threads_(lists.problem().threads),
        order_(lists.order()),
        is_periodic_(!lists.images().empty()),
        near_(lists, budget),
        far_(lists, budget, cycles,
             as_double(lists.tree().memory_bytes() + near_.memory_bytes() + vector_bytes(lists.tree())), progress),
        tree_(lists.take_tree()),
        error_(std::max(far_.error(), budget.plain())) {
    if (near_.is_known_finite()) return;
    workspace scratch;
    const planes<double> ones =
        planes_in(scratch.weights, order(side::source).size(), components(side::source) * kernel_->parts_of_a_value());
    const planes<double> sums =
        planes_in(scratch.sums, order(side::target).size(), components(side::target) * kernel_->parts_of_a_value());
    std::ranges::fill(scratch.weights, 1.0);
    near_.apply(tree_, side::target, ones.read_only(), sums, threads_, scratch.private_sums, {});
    for (std::size_t c = 0; c < sums.components; ++c) {
      for (std::size_t i = 0; i < size(side::target); ++i) {
        if (!std::isfinite(sums.at(c, i)))
          require_finite_line(*kernel_, lists.problem().points, side::target, order(side::target)[i]);
      }
    }
  }

  [[nodiscard]] const buffer<point_index>& order(side which) const { return tree_.order(which); }
  [[nodiscard]] std::size_t components(side which) const { return kernel_->layout().on(which); }
  [[nodiscard]] point_set points(side which) const {
    return in_given_order(tree_.points(which), tree_.dim(), tree_.dim(), order(which));
  }
  [[nodiscard]] std::size_t threads() const { return threads_; }

  [[nodiscard]] std::size_t column_bytes() const {
    return (far_.memory_bytes(kernel_->parts_of_a_value()) - far_.memory_bytes(0) + vector_bytes(tree_)) /
           kernel_->parts_of_a_value();
  }

  /// The planes are in the tree's order, and have `size` points.
  [[nodiscard]] std::size_t size(side which) const { return order(which).size(); }

  void apply(side output, planes<double> weights, planes<double> sums, workspace& scratch,
             const progress_span& progress) const {
    near_.apply(tree_, output, weights.read_only(), sums, threads_, scratch.private_sums, progress.part(0, 0.5));
    far_.apply(tree_, output, weights.read_only(), sums, scratch.far, progress.part(0.5, 1));
  }

  [[nodiscard]] report describe() const {
    const double points =
        as_double(size(side::target) * components(side::target) + size(side::source) * components(side::source));
    report result;
    result.engine = "hmatrix";
    result.order = static_cast<int>(order_);
    result.levels = static_cast<int>((tree_.levels() - 1) * tree_.dim());
    result.memory_bytes = tree_.memory_bytes() + near_.memory_bytes() + far_.memory_bytes(kernel_->parts_of_a_value()) +
                          vector_bytes(tree_);
    result.measured_error = result.estimated_error = error_;
    result.direct_share =
        std::min(1.0, near_.entries() / as_double(size(side::target)) / as_double(size(side::source)));
    result.estimated_cycles =
        near_.cycles() + far_.cycles() +
        points * as_double(kernel_->parts_of_a_value()) *
            cost::chebyshev_point((tree_.dim() == 3 ? 0.62 : 1) * std::pow(as_double(order_), as_double(tree_.dim())));
    std::size_t rank = 0;
    std::size_t blocks = 0;
    for (const m2l_operators& stage : far_.stages()) {
      rank = std::max(rank, stage.rank());
      for (const pair_list& list : stage.lists()) blocks += list.pairs.size();
    }
    result.figures.is_in_float = near_.is_in_float();
    result.figures.is_fitted = near_.is_fitted();
    result.details = text("M2L operators shared by the boxes of each level", is_periodic_ ? ", periodic" : "", "; ",
                          blocks, " far blocks of rank up to ", rank, "; ",
                          std::lround(near_.entries() / as_double(size(side::target))), " near entries for each target",
                          near_.is_fitted() ? ", by a fit in r" : "", near_.is_in_float() ? ", in float" : "");
    return result;
  }

  [[nodiscard]] panel picture() const {
    panel result{text("H-matrix, ", size(side::target), " by ", size(side::source))};
    const auto add = [&](index_range rows, index_range columns, patch_kind kind, std::size_t rank) {
      result.patches.push_back(patch_of(rows, size(side::target), columns, size(side::source), kind, rank));
    };
    for (const m2l_operators& stage : far_.stages()) {
      for (const pair_list& list : stage.lists()) {
        for (const box_pair pair : list.pairs)
          add(stage.box_of(tree_, pair, side::target).on(side::target),
              stage.box_of(tree_, pair, side::source).on(side::source), patch_kind::low_rank, stage.rank());
      }
    }
    near_.for_each_block([&](index_range rows, index_range columns) { add(rows, columns, patch_kind::dense, 0); });
    return result;
  }

 private:
  [[nodiscard]] std::size_t vector_bytes(const box_tree& tree) const {
    const std::size_t targets = tree.order(side::target).size() * components(side::target);
    const std::size_t sources = tree.order(side::source).size() * components(side::source);
    return (targets + sources + (threads_ - 1) * std::max(targets, sources)) * kernel_->parts_of_a_value() *
           sizeof(double);
  }

  kernel_pointer kernel_;
  std::size_t threads_;
  std::size_t order_;
  bool is_periodic_;
  p2p_operator near_;
  far_passes far_;
  box_tree tree_;
  double error_;
};

}  // namespace swallowtail::detail
