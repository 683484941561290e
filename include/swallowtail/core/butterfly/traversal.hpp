#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/core/butterfly/zero_boxes.hpp>
#include <swallowtail/geometry/dyadic_tree.hpp>
#include <swallowtail/support/buffer.hpp>
#include <swallowtail/support/parallel.hpp>

namespace swallowtail::detail {

/// At stage q, every target box A of depth q pairs with every source box B of depth `depth - q`, and each pair has a
/// tensor. The sources give the tensors of stage `first`, and those of stage `last` give the targets' values.
struct butterfly_stages {
  std::size_t depth = 0;
  std::size_t first = 0;
  std::size_t last = 0;

  [[nodiscard]] std::size_t middle() const { return (first + last + 1) / 2; }
  [[nodiscard]] std::size_t depth_of(side which, std::size_t stage) const {
    return which == side::target ? stage : depth - stage;
  }

  [[nodiscard]] dyadic_tree tree(side which, point_view points, dyadic_frame frame) const {
    const auto [top, bottom] = std::minmax({depth_of(which, first), depth_of(which, last)});
    return {points, std::move(frame), top, bottom};
  }
};

/// The tensors of one box's pairs with consecutive boxes of the other side.
template <class Real>
struct tensor_strip {
  Real* data = nullptr;
  std::size_t stride = 0;

  Real* operator[](std::size_t index) const { return data + index * stride; }
  [[nodiscard]] tensor_strip from(std::size_t index) const { return {data + index * stride, stride}; }
};

/// One step from `stage` to the next: A splits into its children as the children of B merge.
template <class Real>
struct butterfly_node {
  std::size_t stage;
  std::size_t target_box;
  std::size_t source_box;
  index_range target_children;
  index_range source_children;
  tensor_strip<Real> earlier;  ///< (A, each child of B)
  tensor_strip<Real> later;    ///< (each child of A, B)
};

/// The arithmetic of one application, forward or adjoint. The adjoint of each step runs it backwards.
/// Each step's last argument is room for the spare tensors that were asked for.
template <class S, class Real>
concept ButterflySteps = requires(const S& steps, std::size_t box, Real* tensor, const butterfly_node<Real>& node) {
  { steps.is_adjoint() } -> std::same_as<bool>;
  { steps.tensor_size() } -> std::same_as<std::size_t>;
  steps.at_sources(box, box, tensor, tensor);
  steps.transfer(node, tensor);
  steps.at_targets(box, box, tensor, tensor);
};

/// One run of a traversal, for a few right-hand sides whose values are in the trees' order.
template <class Real>
struct butterfly_pass {
  side output;
  planes<Real> in;
  planes<Real> sums;
  const zero_boxes& zeros;  ///< The work that depends only on these boxes of the input is skipped.
  buffer<Real>& workspace;
  progress_span progress;

  [[nodiscard]] bool is_adjoint() const { return output == side::source; }
};

/// Visits all pairs in the order of a recursive FFT: a run of stages is halved, the first half runs on each source
/// subtree and the second on each target subtree. Only the stage between the halves is stored, so the inner runs fit
/// in the caches, and the outermost halves are independent tasks.
class butterfly_traversal {
 public:
  butterfly_traversal(const butterfly_stages& stages, dyadic_tree targets, dyadic_tree sources, std::size_t threads,
                      std::size_t spare_tensors = 0)
      : stages_(stages),
        targets_(std::move(targets)),
        sources_(std::move(sources)),
        threads_(threads),
        middle_(stages.middle() + 1),
        target_groups_(groups_of(targets_, target_depth(middle_))),
        source_groups_(groups_of(sources_, source_depth(middle_))),
        middle_tensors_(largest(target_groups_) * largest(source_groups_)),
        worker_tensors_(spare_tensors +
                        std::max(scratch_tensors(stages.first, middle_), scratch_tensors(middle_, end()))) {}

  /// Each thread gets several tasks, since subtrees differ in size. The number was not measured.
  static std::size_t tasks_for(std::size_t threads) { return threads == 1 ? 1 : 8 * threads; }

  [[nodiscard]] const butterfly_stages& stages() const { return stages_; }
  [[nodiscard]] const dyadic_tree& tree(side which) const { return which == side::target ? targets_ : sources_; }
  [[nodiscard]] std::size_t threads() const { return threads_; }
  /// How many tensors `run` holds at once.
  [[nodiscard]] std::size_t workspace_tensors() const { return middle_tensors_ + threads_ * worker_tensors_; }

  template <class Real, ButterflySteps<Real> Steps>
  void run(const Steps& steps, const butterfly_pass<Real>& pass) const {
    Real* const tensors = room_for(pass.workspace, workspace_tensors() * steps.tensor_size());
    const std::size_t count = target_groups_.size() * source_groups_.size();
    std::size_t done = 0;
    for (const group& targets : target_groups_) {
      for (const group& sources : source_groups_) {
        run_groups(steps, pass.zeros, targets, sources, tensors, pass.progress.part({done, done + 1}, count));
        ++done;
      }
    }
  }

 private:
  // A position is a stage plus one. The positions before the first stage and after the last stand for the points.

  /// Consecutive boxes at the top of a tree, and their descendants at the middle stage.
  struct group {
    index_range roots;
    index_range middle;
  };

  /// The run between two positions, for a target box of the earlier and a source box of the later.
  template <class Real>
  struct sweep {
    index_range positions;
    std::size_t target_box;
    std::size_t source_box;
    tensor_strip<Real> earlier;
    tensor_strip<Real> later;
  };

  [[nodiscard]] std::size_t end() const { return stages_.last + 2; }
  [[nodiscard]] std::size_t target_depth(std::size_t position) const {
    return std::clamp(position, stages_.first + 1, stages_.last + 1) - 1;
  }
  [[nodiscard]] std::size_t source_depth(std::size_t position) const { return stages_.depth - target_depth(position); }

  [[nodiscard]] index_range targets_below(std::size_t from, std::size_t box, std::size_t to) const {
    return targets_.descendants(target_depth(from), box, target_depth(to));
  }
  [[nodiscard]] index_range sources_below(std::size_t from, std::size_t box, std::size_t to) const {
    return sources_.descendants(source_depth(from), box, source_depth(to));
  }

  [[nodiscard]] std::vector<group> groups_of(const dyadic_tree& tree, std::size_t middle_depth) const {
    std::vector<group> groups;
    for (std::size_t root = 0; root < tree.boxes(tree.top()); ++root) {
      const index_range below = tree.descendants(tree.top(), root, middle_depth);
      if (groups.empty() || groups.back().middle.size() >= tasks_for(threads_)) groups.push_back({{root, root}, below});
      groups.back().roots.end = root + 1;
      groups.back().middle.end = below.end;
    }
    return groups;
  }

  static std::size_t largest(const std::vector<group>& groups) {
    return std::ranges::max(groups, {}, [](const group& each) { return each.middle.size(); }).middle.size();
  }

  [[nodiscard]] std::size_t scratch_tensors(std::size_t from, std::size_t to) const {
    if (to - from <= 1) return 0;
    const std::size_t half = (from + to) / 2;
    return targets_.most_descendants(target_depth(from), target_depth(half)) *
               sources_.most_descendants(source_depth(to), source_depth(half)) +
           std::max(scratch_tensors(from, half), scratch_tensors(half, to));
  }

  template <class Real, class Steps>
  void run_groups(const Steps& steps, const zero_boxes& zeros, const group& targets, const group& sources,
                  Real* tensors, const progress_span& progress) const {
    const std::size_t size = steps.tensor_size();
    const std::size_t row = sources.middle.size() * size;
    const auto pair = [&](std::size_t a, std::size_t b) {
      return tensors + (a - targets.middle.begin) * row + (b - sources.middle.begin) * size;
    };
    const auto scratch = [&](std::size_t worker) {
      return tensors + (middle_tensors_ + worker * worker_tensors_) * size;
    };
    const auto source_subtree = [&](std::size_t task, std::size_t worker) {
      const std::size_t b = sources.middle.begin + task;
      for (std::size_t a = targets.roots.begin; a < targets.roots.end; ++a) {
        const tensor_strip<Real> middle{pair(targets_below(stages_.first, a, middle_).begin, b), row};
        run_sweep(steps, zeros, sweep<Real>{{stages_.first, middle_}, a, b, {}, middle}, scratch(worker));
      }
    };
    const auto target_subtree = [&](std::size_t task, std::size_t worker) {
      const std::size_t a = targets.middle.begin + task;
      for (std::size_t b = sources.roots.begin; b < sources.roots.end; ++b) {
        const tensor_strip<Real> middle{pair(a, sources_below(end(), b, middle_).begin), size};
        run_sweep(steps, zeros, sweep<Real>{{middle_, end()}, a, b, middle, {}}, scratch(worker));
      }
    };
    if (steps.is_adjoint()) {
      parallel_for(targets.middle.size(), threads_, target_subtree, progress.part(0, 0.5));
      parallel_for(sources.middle.size(), threads_, source_subtree, progress.part(0.5, 1));
    } else {
      parallel_for(sources.middle.size(), threads_, source_subtree, progress.part(0, 0.5));
      parallel_for(targets.middle.size(), threads_, target_subtree, progress.part(0.5, 1));
    }
  }

  template <class Real, class Steps>
  void run_sweep(const Steps& steps, const zero_boxes& zeros, const sweep<Real>& whole, Real* scratch) const {
    const std::size_t from = whole.positions.begin;
    const std::size_t to = whole.positions.end;
    const std::size_t a = whole.target_box;
    const std::size_t b = whole.source_box;
    if (steps.is_adjoint() ? zeros.includes(target_depth(from), a) : zeros.includes(source_depth(to), b))
      return clear_results(steps, whole);
    if (to - from == 1) return run_step(steps, whole, scratch);

    const std::size_t half = (from + to) / 2;
    const index_range as = targets_below(from, a, half);
    const index_range bs = sources_below(to, b, half);
    const std::size_t size = steps.tensor_size();
    const std::size_t row = bs.size() * size;
    Real* const deeper = scratch + as.size() * row;
    const auto earlier_half = [&] {
      std::size_t seen = 0;
      for (std::size_t k = 0; k < bs.size(); ++k) {
        run_sweep(steps, zeros,
                  sweep<Real>{{from, half}, a, bs.begin + k, whole.earlier.from(seen), {scratch + k * size, row}},
                  deeper);
        seen += sources_below(half, bs.begin + k, from).size();
      }
    };
    if (!steps.is_adjoint()) earlier_half();
    std::size_t seen = 0;
    for (std::size_t k = 0; k < as.size(); ++k) {
      run_sweep(steps, zeros,
                sweep<Real>{{half, to}, as.begin + k, b, {scratch + k * row, size}, whole.later.from(seen)}, deeper);
      seen += targets_below(half, as.begin + k, to).size();
    }
    if (steps.is_adjoint()) earlier_half();
  }

  /// A sweep whose input is zero only clears its results. One that ends at the points has nothing to add there.
  template <class Real, class Steps>
  void clear_results(const Steps& steps, const sweep<Real>& whole) const {
    const auto [from, to] = whole.positions;
    if (steps.is_adjoint() ? from == stages_.first : to == end()) return;
    const tensor_strip<Real> results = steps.is_adjoint() ? whole.earlier : whole.later;
    const index_range boxes =
        steps.is_adjoint() ? sources_below(to, whole.source_box, from) : targets_below(from, whole.target_box, to);
    for (std::size_t k = 0; k < boxes.size(); ++k) std::fill_n(results[k], steps.tensor_size(), Real{0});
  }

  template <class Real, class Steps>
  void run_step(const Steps& steps, const sweep<Real>& step, Real* spare) const {
    const auto [from, to] = step.positions;
    if (from == stages_.first) {
      steps.at_sources(step.target_box, step.source_box, step.later[0], spare);
    } else if (to == end()) {
      steps.at_targets(step.target_box, step.source_box, step.earlier[0], spare);
    } else {
      steps.transfer({target_depth(from), step.target_box, step.source_box, targets_below(from, step.target_box, to),
                      sources_below(to, step.source_box, from), step.earlier, step.later},
                     spare);
    }
  }

  butterfly_stages stages_;
  dyadic_tree targets_;
  dyadic_tree sources_;
  std::size_t threads_;
  std::size_t middle_;
  std::vector<group> target_groups_;
  std::vector<group> source_groups_;
  std::size_t middle_tensors_;
  std::size_t worker_tensors_;
};

}  // namespace swallowtail::detail
