#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/engine/multipole/level_check.hpp>

namespace swallowtail::detail {

/// The far blocks of all levels: moments go up the tree, are translated across each level, and come down as series.
/// Both passes are exact, since a polynomial on a box is one on its children.
class far_passes {
 public:
  struct workspace {
    buffer<double> tensors;
    buffer<double> series;
    std::vector<buffer<double>> workers;
    std::vector<buffer<double>> proxies;
  };

  /// Takes the far lists. It throws a tolerance_error if a level does not pass its check.
  far_passes(interactions& lists, const error_budget& budget, double held_bytes, const progress_span& progress)
      : tensor_(std::make_unique<const chebyshev_tensor>(lists.tree().dim(), lists.order())),
        threads_(lists.problem().threads) {
    const box_tree& tree = lists.tree();
    const smooth_problem& problem = lists.problem();
    // Stages that share one skeleton, each turned to its cone.
    std::vector<index_range> families;
    const auto add = [&](const kernel_pointer& kernel, std::size_t depth, std::vector<pair_list> far, bool joins) {
      stages_.emplace_back(kernel, depth, level_basis(*tensor_, tree.widths(depth)), std::move(far));
      if (!joins) families.push_back({stages_.size() - 1, 0});
      families.back().end = stages_.size();
    };
    for (const image_list& each : lists.images()) add(each.kernel, 0, {each.list}, false);
    const bool turns =
        problem.kernel->is_isotropic() && std::count(tree.top().widths.begin(), tree.top().widths.begin() + tree.dim(),
                                                     tree.top().widths[0]) == static_cast<std::ptrdiff_t>(tree.dim());
    for (std::size_t depth = 0; depth < tree.levels(); ++depth) {
      std::map<std::size_t, std::vector<pair_list>> cones;
      for (pair_list& list : lists.take(depth).far)
        cones[lists.is_directional() ? cone::of(list.offset).index() : 0].push_back(std::move(list));
      for (auto& [direction, far] : cones)
        add(problem.kernel, depth, std::move(far), turns && direction != cones.begin()->first);
    }
    assign_tensors(lists);

    std::vector<double> errors(families.size());
    parallel_for(
        families.size(), threads_,
        [&](std::size_t k, std::size_t /*worker*/) {
          errors[k] = fit(std::span(stages_).subspan(families[k].begin, families[k].size()), lists,
                          budget.for_boxes(tree.dim(), stages_[families[k].begin].basis().widths()));
        },
        progress);
    for (const double each : errors) error_ = std::max(error_, each);
    require_memory("the H-matrix", held_bytes + as_double(memory_bytes(problem.kernel->reals_for_a_point())),
                   problem.memory_limit);
    for (translations& stage : stages_) {
      // Up to the first size, matrices stay in a cache. Beyond it they are slower to read than most kernels to
      // evaluate.
      const double worth = stage.kernel().cycles() > 4 * as_double(stage.kernel().layout().values) ? 2e7 : 3e5;
      const double room =
          (problem.memory_limit - held_bytes - as_double(memory_bytes(2 * problem.kernel->reals_for_a_point()))) / 2;
      if (stage.bytes_to_store() < std::min(worth, room)) stage.store();
    }
  }

  [[nodiscard]] const std::vector<translations>& stages() const { return stages_; }
  [[nodiscard]] double error() const { return error_; }

  [[nodiscard]] double cycles() const {
    double sum = 0;
    for (const translations& stage : stages_) sum += stage.cycles();
    return sum;
  }

  [[nodiscard]] std::size_t memory_bytes(std::size_t components) const {
    std::size_t bytes = (2 * tensors_ * tensor_->pitch() + threads_ * proxy_size()) * components * sizeof(double);
    for (const translations& stage : stages_) bytes += stage.memory_bytes();
    return bytes;
  }

  void apply(const box_tree& tree, side output, planes<const double> in, planes<double> sums, workspace& scratch,
             const progress_span& progress) const {
    scratch.workers.resize(threads_);
    scratch.proxies.resize(threads_);
    const auto cleared = [&](buffer<double>& storage, std::size_t components) {
      const std::size_t size = tensors_ * components * tensor_->pitch();
      parallel_clear(room_for(storage, size), size, threads_);
      return box_vectors<double>{storage.data(), tensor_->pitch(), components};
    };
    box_vectors<double> tensors = cleared(scratch.tensors, in.components);
    for (std::size_t depth = slots_.size(); depth-- > 0;) {
      for_boxes(
          tree, depth, other(output), scratch,
          [&](std::size_t slot, const unit_map& box, index_range range, buffer<double>& room) {
            for (std::size_t c = 0; c < tensors.components; ++c)
              tensor_->add_moments(box, tree.points(other(output)).part(range), &in.at(c, range.begin),
                                   tensors.at(slot, c), room);
          },
          [&](std::size_t slot, std::size_t child_slot, std::size_t octant, buffer<double>& room) {
            for (std::size_t c = 0; c < tensors.components; ++c)
              tensor_->add_halved(true, octant, tensors.at(child_slot, c), tensors.at(slot, c), room);
          });
    }

    const box_vectors<double> moments = std::exchange(tensors, cleared(scratch.series, sums.components));
    const box_vectors<double> of_sources = output == side::target ? moments : tensors;
    const auto mirror_sources = [&] {
      parallel_for(
          divide_up(tensors_ * of_sources.components, 64), threads_, [&](std::size_t task, std::size_t /*worker*/) {
            for (std::size_t k = 64 * task; k < std::min(tensors_ * of_sources.components, 64 * (task + 1)); ++k)
              tensor_->mirror(of_sources.at(0, k));
          });
    };
    if (output == side::target) mirror_sources();
    // Stages run side by side, and then add their results in turn, so that the rounding is always the same.
    for (std::size_t first = 0; first < stages_.size(); first += threads_) {
      const std::size_t count = std::min(threads_, stages_.size() - first);
      parallel_for(count, threads_, [&](std::size_t k, std::size_t worker) {
        translate(stages_[first + k], output, moments, sums.components, scratch.proxies[k], scratch.workers[worker]);
      });
      for (std::size_t k = 0; k < count; ++k) {
        const translations& stage = stages_[first + k];
        const box_vectors<double> results{scratch.proxies[k].data(), stage.pitch(), sums.components};
        parallel_for(divide_up(stage.boxes(output).size(), boxes_in_a_task), threads_,
                     [&](std::size_t task, std::size_t worker) {
                       exchange(stage, output, true, task, tensors, results, scratch.workers[worker]);
                     });
      }
      progress.report(as_double(first + count) / as_double(stages_.size()));
    }
    if (output == side::source) mirror_sources();

    for (std::size_t depth = 0; depth < slots_.size(); ++depth) {
      for_boxes(
          tree, depth, output, scratch,
          [&](std::size_t slot, const unit_map& box, index_range range, buffer<double>& room) {
            for (std::size_t c = 0; c < tensors.components; ++c)
              tensor_->add_series(box, tree.points(output).part(range), tensors.at(slot, c), &sums.at(c, range.begin),
                                  room);
          },
          [&](std::size_t slot, std::size_t child_slot, std::size_t octant, buffer<double>& room) {
            for (std::size_t c = 0; c < tensors.components; ++c)
              tensor_->add_halved(false, octant, tensors.at(slot, c), tensors.at(child_slot, c), room);
          });
    }
  }

 private:
  static constexpr std::size_t none = std::numeric_limits<std::size_t>::max();
  static constexpr std::size_t boxes_in_a_task = 16;

  [[nodiscard]] std::size_t proxy_size() const {
    std::size_t size = 0;
    for (const translations& stage : stages_)
      size = std::max(size, (stage.boxes(side::target).size() + stage.boxes(side::source).size()) * stage.pitch());
    return size;
  }

  /// Chooses the proxies of a family, more of them if need be, and returns its error.
  [[nodiscard]] double fit(std::span<translations> family, const interactions& lists,
                           const error_budget& budget) const {
    const auto cone_of = [&](const translations& stage) {
      return family.size() > 1 ? cone::of(stage.lists()[0].offset) : cone{};
    };
    std::vector<far_offset> offsets;
    for (const translations& stage : family) {
      for (const pair_list& list : stage.lists())
        offsets.push_back({cone_of(stage).turned_back(list.offset), list.aim, list.error});
    }
    level_basis basis = family[0].basis();
    for (double share = 1, last = std::numeric_limits<double>::infinity(), before = last;;) {
      if (lists.is_directional()) basis.reduce(family[0].kernel(), offsets, share);
      for (translations& stage : family) stage.set_basis(basis.turned_to(cone_of(stage)));
      const level_check check(lists.tree(), *tensor_, family);
      const double excess = check.excess(budget);

      if (excess <= 1) return check.error(budget);
      // The worst entry is noisy, so the skeleton gets a second chance before the order is blamed.
      if (!lists.is_directional() || !(excess < 0.7 * std::exchange(before, std::exchange(last, excess))))
        throw tolerance_error(text("shared operators reach only ", rounded(check.error(budget))));
      share /= 1.5 * std::min(excess, 10.0);
    }
  }

  /// A box has a tensor if it has far blocks, or lies between two that have, or relieves a heavy parent.
  void assign_tensors(const interactions& lists) {
    const box_tree& tree = lists.tree();
    std::vector<std::vector<bool>> needs;
    for (std::size_t depth = 0; depth < tree.levels(); ++depth) needs.emplace_back(tree.level(depth).size());
    for (const translations& stage : stages_) {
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

  /// For each box with a tensor, calls at_child for its children that have one, and at_points for all its other points.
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
          own_points({std::exchange(left.begin, below.on(which).end), below.on(which).begin});
          at_child(slot, slots_[depth + 1][child], below.octant(), scratch.workers[worker]);
        }
        own_points(left);
      }
    });
  }

  /// From the tensors of one task's boxes to their proxies, or down the other way.
  void exchange(const translations& stage, side which, bool down, std::size_t task, box_vectors<double> tensors,
                box_vectors<double> proxies, buffer<double>& scratch) const {
    std::vector<vector_pair> pairs;
    for (std::size_t k = task * boxes_in_a_task; k < std::min(stage.boxes(which).size(), (task + 1) * boxes_in_a_task);
         ++k) {
      for (std::size_t c = 0; c < tensors.components; ++c) {
        double* const tensor = tensors.at(slots_[stage.depth()][stage.boxes(which)[k]], c);
        pairs.push_back(down ? vector_pair{proxies.at(k, c), tensor} : vector_pair{tensor, proxies.at(k, c)});
      }
    }
    stage.basis().add(down, pairs, scratch);
  }

  /// Leaves the values at the output's proxies at the start of `storage`.
  void translate(const translations& stage, side output, box_vectors<double> moments, std::size_t components,
                 buffer<double>& storage, buffer<double>& scratch) const {
    const std::size_t inputs = stage.boxes(other(output)).size();
    const box_vectors<double> sums{room_for(storage, proxy_size() * std::max(components, moments.components)),
                                   stage.pitch(), components};
    const box_vectors<double> weights{sums.at(stage.boxes(output).size(), 0), sums.pitch, moments.components};
    std::fill(sums.data, weights.at(inputs, 0), 0.0);
    for (std::size_t task = 0; task * boxes_in_a_task < inputs; ++task)
      exchange(stage, other(output), false, task, moments, weights, scratch);
    for (std::size_t k = 0; k < stage.lists().size(); ++k)
      stage.apply_list(k, output, {weights.data, weights.pitch, weights.components}, sums, scratch);
  }

  std::unique_ptr<const chebyshev_tensor> tensor_;
  std::size_t threads_;
  std::vector<translations> stages_;
  std::vector<std::vector<std::size_t>> slots_;  ///< of each box's tensor, by level
  std::size_t tensors_ = 0;
  double error_ = 0;
};

}  // namespace swallowtail::detail
