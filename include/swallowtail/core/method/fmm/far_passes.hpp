#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/method/fmm/level_check.hpp>
#include <swallowtail/core/method/fmm/named_basis.hpp>

namespace swallowtail::detail {

/// The far field of the FMM: P2M and M2M up the tree, M2L across each level, and L2L and L2P down again. M2M and L2L
/// are exact, since a polynomial on a box is one on its children too.
class far_passes {
 public:
  struct workspace {
    buffer<double> multipoles;
    buffer<double> locals;
    std::vector<buffer<double>> workers;
    buffer<double> proxies;
  };

  /// It consumes the M2L lists, and throws a tolerance_error if a level fails its check.
  far_passes(interactions& lists, const error_budget& budget, double cycles, double held_bytes,
             const progress_span& progress)
      : tensor_(std::make_unique<const chebyshev_tensor>(lists.tree().dim(), lists.order(), lists.keeps_a_ball())),
        threads_(lists.problem().threads) {
    const box_tree& tree = lists.tree();
    const smooth_problem& problem = lists.problem();
    const auto add = [&](const kernel_pointer& kernel, std::size_t depth, std::vector<pair_list> far, bool turns) {
      stages_.emplace_back(kernel, depth, level_basis(*tensor_, tree.widths(depth)), std::move(far), turns);
    };
    for (const image_list& each : lists.images()) add(each.kernel, 0, {each.list}, false);
    for (std::size_t depth = 0, first = 0; depth < tree.levels(); ++depth) {
      std::map<std::size_t, std::vector<pair_list>> cones;
      for (pair_list& list : lists.take(depth).far)
        cones[lists.is_directional() && !lists.turns() ? cone::of(list.offset).index() : 0].push_back(std::move(list));
      for (auto& [direction, far] : cones) add(problem.kernel, depth, std::move(far), lists.turns());
      if (first < stages_.size()) levels_.push_back({first, stages_.size()});
      first = stages_.size();
    }
    assign_tensors(lists);
    if (budget.basis) named_.emplace(*budget.basis, *tensor_, budget.plain() / 10);

    std::vector<double> errors(stages_.size());
    parallel_for(
        stages_.size(), threads_,
        [&](std::size_t k, std::size_t /*worker*/) {
          errors[k] = fit(stages_[k], lists, budget.for_boxes(tree.dim(), stages_[k].basis().widths()),
                          cycles / as_double(stages_.size()));
        },
        progress);
    for (const double each : errors) error_ = std::max(error_, each);
    require_memory("the FMM", held_bytes + as_double(memory_bytes(problem.kernel->reals_for_a_point())),
                   problem.memory_limit);
    for (m2l_operators& stage : stages_) {
      // Stored operators stay in a cache up to the smaller size. Beyond that, reading them is slower than evaluating a
      // cheap kernel. Both sizes are those of typical caches, and were not measured.
      const double worth = stage.kernel().cycles() > 4 * as_double(stage.kernel().layout().values) ? 2e7 : 3e5;
      const double room =
          (problem.memory_limit - held_bytes - as_double(memory_bytes(2 * problem.kernel->reals_for_a_point()))) / 2;
      if (stage.bytes_to_store() < std::min(worth, room)) stage.store();
    }
  }

  [[nodiscard]] const std::vector<m2l_operators>& stages() const { return stages_; }
  [[nodiscard]] double error() const { return error_; }

  [[nodiscard]] double cycles() const {
    double sum = 0;
    for (const m2l_operators& stage : stages_) sum += stage.cycles();
    return sum;
  }

  [[nodiscard]] std::size_t memory_bytes(std::size_t components) const {
    std::size_t bytes = (2 * tensors_ * tensor_->pitch() + proxy_size()) * components * sizeof(double);
    for (const m2l_operators& stage : stages_) bytes += stage.memory_bytes();
    return bytes;
  }

  void apply(const box_tree& tree, side output, planes<const double> in, planes<double> sums, workspace& scratch,
             const progress_span& progress) const {
    scratch.workers.resize(threads_);
    const auto cleared = [&](buffer<double>& storage, std::size_t components) {
      const std::size_t size = tensors_ * components * tensor_->pitch();
      parallel_clear(room_for(storage, size), size, threads_);
      return box_vectors<double>{storage.data(), tensor_->pitch(), components};
    };
    const box_vectors<double> multipoles = cleared(scratch.multipoles, in.components);
    const box_vectors<double> locals = cleared(scratch.locals, sums.components);
    const auto p2m = [&](std::size_t slot, const unit_map& box, index_range range, buffer<double>& room) {
      const point_view points = tree.points(other(output)).part(range);
      for (std::size_t c = 0; c < in.components; ++c) {
        named_ ? named_->p2m(box, points, &in.at(c, range.begin), multipoles.at(slot, c), room)
               : tensor_->p2m(box, points, &in.at(c, range.begin), multipoles.at(slot, c), room);
      }
    };
    const auto m2m = [&](std::size_t slot, std::size_t child_slot, std::size_t octant, buffer<double>& room) {
      for (std::size_t c = 0; c < in.components; ++c)
        tensor_->m2m(octant, multipoles.at(child_slot, c), multipoles.at(slot, c), room);
    };
    const auto l2l = [&](std::size_t slot, std::size_t child_slot, std::size_t octant, buffer<double>& room) {
      for (std::size_t c = 0; c < sums.components; ++c)
        tensor_->l2l(octant, locals.at(slot, c), locals.at(child_slot, c), room);
    };
    const auto l2p = [&](std::size_t slot, const unit_map& box, index_range range, buffer<double>& room) {
      const point_view points = tree.points(output).part(range);
      for (std::size_t c = 0; c < sums.components; ++c) {
        named_ ? named_->l2p(box, points, locals.at(slot, c), &sums.at(c, range.begin), room)
               : tensor_->l2p(box, points, locals.at(slot, c), &sums.at(c, range.begin), room);
      }
    };

    for (std::size_t depth = slots_.size(); depth-- > 0;) for_boxes(tree, depth, other(output), scratch, p2m, m2m);
    if (output == side::target) reflect(multipoles);
    for (const index_range level : levels_) {
      m2l(std::span(stages_).subspan(level.begin, level.size()), output, multipoles, locals, scratch);
      progress.report(as_double(level.end) / as_double(stages_.size()));
    }
    if (output == side::source) reflect(locals);
    for (std::size_t depth = 0; depth < slots_.size(); ++depth) for_boxes(tree, depth, output, scratch, l2p, l2l);
  }

 private:
  static constexpr std::size_t none = std::numeric_limits<std::size_t>::max();
  static constexpr std::size_t boxes_in_a_task = 16;

  /// The sources' skeleton is the reflection of the targets', so their expansions are reflected too.
  void reflect(box_vectors<double> expansions) const {
    constexpr std::size_t group = 4 * boxes_in_a_task;
    const std::size_t count = tensors_ * expansions.components;
    parallel_for(divide_up(count, group), threads_, [&](std::size_t task, std::size_t /*worker*/) {
      for (std::size_t k = task * group; k < std::min(count, (task + 1) * group); ++k)
        tensor_->mirror(expansions.at(0, k));
    });
  }

  /// The numbers that the skeletons of both sides hold for one component, on the fullest level.
  [[nodiscard]] std::size_t proxy_size() const {
    std::size_t most = 0;
    for (const index_range level : levels_) {
      std::size_t size = 0;
      for (const m2l_operators& stage : std::span(stages_).subspan(level.begin, level.size()))
        size += (stage.vectors(side::target) + stage.vectors(side::source)) * stage.pitch();
      most = std::max(most, size);
    }
    return most;
  }

  /// Chooses the skeleton of a stage and returns its error. It enlarges the skeleton while the check fails, the error
  /// still falls and the cycles last.
  [[nodiscard]] double fit(m2l_operators& stage, const interactions& lists, const error_budget& budget,
                           double cycles) const {
    const std::vector<far_offset> offsets(stage.lists().begin(), stage.lists().end());
    constexpr double least_share = 1e-5;
    std::vector<double> excesses;  // one for each rank that was tried
    for (double share = 1;;) {
      const std::size_t last_rank = excesses.empty() ? 0 : stage.basis().rank();
      if (lists.is_directional()) stage.reduce_basis(offsets, share);
      const level_check check(lists.tree(), *tensor_, stage, budget);
      const double excess = check.excess();
      if (excess <= 1) return check.error();
      const double round = cost::m2l_plan(lists.nodes(), as_double(stage.basis().rank()), stage.kernel().cycles());
      cycles -= round;
      // Where singular values lie far apart, a smaller share may not yet add a proxy. And the worst entry is noisy. So
      // the order is blamed only once two larger skeletons have not helped.
      if (stage.basis().rank() > last_rank) excesses.push_back(excess);
      const bool has_stalled = excesses.size() > 2 && !(excesses.back() < 0.7 * excesses[excesses.size() - 3]);
      if (!lists.is_directional() || cycles < round || has_stalled || share < least_share)
        throw tolerance_error(text("measured against the kernel, the M2L operators of a level err by ", rounded(excess),
                                   " times their share of the tolerance"));
      share /= 1.5 * std::min(excess, 10.0);
    }
  }

  /// A box has an expansion if it takes part in M2L, lies between two boxes that do, or has a parent with many points.
  void assign_tensors(const interactions& lists) {
    const box_tree& tree = lists.tree();
    std::vector<std::vector<bool>> needs;
    for (std::size_t depth = 0; depth < tree.levels(); ++depth) needs.emplace_back(tree.level(depth).size());
    for (const m2l_operators& stage : stages_) {
      for (const side which : {side::target, side::source}) {
        for (const std::uint32_t id : stage.boxes(which)) needs[stage.depth()][id] = true;
      }
    }
    std::vector<std::vector<bool>> is_covered = needs;
    for (std::size_t depth = 1; depth < tree.levels(); ++depth) {
      for (std::size_t id = 0; const tree_box& box : tree.level(depth)) {
        if (is_covered[depth - 1][box.parent]) is_covered[depth][id] = true;
        if (needs[depth - 1][box.parent] && lists.is_heavy(depth - 1, tree.level(depth - 1)[box.parent]))
          needs[depth][id] = true;
        ++id;
      }
    }
    slots_.resize(tree.levels());
    for (std::size_t depth = tree.levels(); depth-- > 0;) {
      for (std::size_t id = 0; const tree_box& box : tree.level(depth)) {
        slots_[depth].push_back(needs[depth][id] ? tensors_++ : none);
        if (needs[depth][id++] && depth > 0 && is_covered[depth - 1][box.parent]) needs[depth - 1][box.parent] = true;
      }
    }
  }

  /// For each box with an expansion, this calls at_child for the children that have one, and at_points for its other
  /// points.
  template <class AtPoints, class AtChild>
  void for_boxes(const box_tree& tree, std::size_t depth, side which, workspace& scratch, const AtPoints& at_points,
                 const AtChild& at_child) const {
    const std::vector<tree_box>& boxes = tree.level(depth);
    const std::size_t group = std::clamp<std::size_t>(boxes.size() / (8 * threads_), 1, boxes_in_a_task);
    parallel_for(divide_up(boxes.size(), group), threads_, [&](std::size_t task, std::size_t worker) {
      for (std::size_t id = task * group; id < std::min(boxes.size(), (task + 1) * group); ++id) {
        const std::size_t slot = slots_[depth][id];
        index_range left = boxes[id].on(which);
        if (slot == none || left.size() == 0) continue;
        const auto own_points = [&](index_range range) {
          if (range.size() > 0) at_points(slot, tree.map_of(depth, boxes[id]), range, scratch.workers[worker]);
        };
        for (std::size_t child = boxes[id].children.begin; child < boxes[id].children.end; ++child) {
          const tree_box& below = tree.level(depth + 1)[child];
          if (slots_[depth + 1][child] == none || below.on(which).size() == 0) continue;
          own_points({left.begin, below.on(which).begin});
          left.begin = below.on(which).end;
          at_child(slot, slots_[depth + 1][child], below.octant(), scratch.workers[worker]);
        }
        own_points(left);
      }
    });
  }

  /// Takes the multipole expansions of a stage to weights on the skeleton, or with `down` takes values on the skeleton
  /// to local expansions. A task does all axes of its boxes, and so reads each expansion once.
  void project(const m2l_operators& stage, side which, bool down, box_vectors<double> tensors,
               box_vectors<double> proxies, workspace& scratch) const {
    constexpr std::size_t group = 2 * boxes_in_a_task;
    const std::vector<std::uint32_t>& boxes = stage.boxes(which);
    const std::vector<std::size_t>& slots = slots_[stage.depth()];
    parallel_for(divide_up(slots.size(), group), threads_, [&](std::size_t task, std::size_t worker) {
      std::vector<box_link> links;
      for (std::size_t axis = 0; axis < tensor_->dim(); ++axis) {
        const index_range all = stage.on_axis(which, axis);
        const std::span listed = std::span(boxes).subspan(all.begin, all.size());
        links.clear();
        for (std::size_t k =
                 all.begin + static_cast<std::size_t>(std::ranges::lower_bound(listed, task * group) - listed.begin());
             k < all.end && boxes[k] < (task + 1) * group; ++k) {
          for (std::size_t c = 0; c < tensors.components; ++c)
            links.push_back({tensors.at(slots[boxes[k]], c), proxies.at(k * stage.ways(), c)});
        }
        if (links.empty()) continue;
        const cone_pair cones{axis, (stage.ways() - 1) * proxies.components * proxies.pitch};
        if (down) {
          stage.basis().from_proxies(cones, links, scratch.workers[worker]);
        } else {
          stage.basis().to_proxies(cones, links, scratch.workers[worker]);
        }
      }
    });
  }

  /// M2L for the stages of one level. Each task has outputs of its own, so the rounding is always the same.
  void m2l(std::span<const m2l_operators> stages, side output, box_vectors<double> multipoles,
           box_vectors<double> locals, workspace& scratch) const {
    double* room = room_for(scratch.proxies, proxy_size() * std::max(multipoles.components, locals.components));
    const auto vectors_for = [&](const m2l_operators& stage, side which, std::size_t components) {
      const box_vectors<double> result{room, stage.pitch(), components};
      room = result.at(stage.vectors(which), 0);
      return result;
    };
    std::vector<box_vectors<double>> weights;
    std::vector<box_vectors<double>> sums;
    for (const m2l_operators& stage : stages) {
      weights.push_back(vectors_for(stage, other(output), multipoles.components));
      sums.push_back(vectors_for(stage, output, locals.components));
      project(stage, other(output), false, multipoles, weights.back(), scratch);
    }
    const std::size_t shares = divide_up(threads_, stages.size());
    parallel_for(stages.size() * shares, threads_, [&](std::size_t task, std::size_t worker) {
      const std::size_t k = task / shares;
      const std::size_t count = stages[k].vectors(output);
      const index_range own{task % shares * count / shares, (task % shares + 1) * count / shares};
      std::fill(sums[k].at(own.begin, 0), sums[k].at(own.end, 0), 0.0);
      stages[k].apply(output, own, {weights[k].data, weights[k].pitch, weights[k].components}, sums[k],
                      scratch.workers[worker]);
    });
    for (std::size_t k = 0; k < stages.size(); ++k) project(stages[k], output, true, locals, sums[k], scratch);
  }

  std::unique_ptr<const chebyshev_tensor> tensor_;
  std::optional<named_basis> named_;
  std::size_t threads_;
  std::vector<m2l_operators> stages_;
  std::vector<index_range> levels_;              ///< the stages of each level that has any
  std::vector<std::vector<std::size_t>> slots_;  ///< the number of each box's expansion, by level
  std::size_t tensors_ = 0;
  double error_ = 0;
};

}  // namespace swallowtail::detail
