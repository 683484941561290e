#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/method/fmm/level_fits.hpp>
#include <swallowtail/core/method/fmm/named_basis.hpp>

namespace swallowtail::detail {

/// The far field of the FMM: P2M and M2M up the tree, M2L across each level, and L2L and L2P down again. M2M and L2L
/// are exact, since a polynomial on a box is one on its children too.
///
/// Only the values on the skeletons outlast a pass. Most expansions belong to leaves, and live in the cache for the one
/// task that takes them from their points to their skeletons, or back.
class far_passes {
 public:
  struct workspace {
    buffer<double> kept;     ///< the expansions that another task needs
    buffer<double> proxies;  ///< of the input's side on all levels, and then of the output's on one
    std::vector<buffer<double>> passing;
    std::vector<buffer<double>> workers;
  };

  /// It consumes the M2L lists, and throws a tolerance_error if a level fails its check.
  far_passes(interactions& lists, const error_budget& budget, double cycles, double held_bytes,
             const progress_span& progress)
      : tensor_(
            std::make_unique<const chebyshev_tensor>(lists.tree().dim(), lists.order(), lists.costs().keeps_a_ball())),
        threads_(lists.problem().threads),
        layout_(lists.problem().kernel->layout()) {
    const box_tree& tree = lists.tree();
    const smooth_problem& problem = lists.problem();
    for (const image_list& each : lists.images())
      stages_.emplace_back(each.kernel, 0, *tensor_, tree.widths(0), std::vector{each.list}, std::nullopt);
    for (std::size_t depth = 0, first = 0; depth < tree.levels(); ++depth) {
      std::map<std::size_t, std::vector<pair_list>> cones;
      for (pair_list& list : lists.take(depth).far)
        cones[lists.costs().is_directional() && !lists.turns() ? cone::of(list.offset).index() : 0].push_back(
            std::move(list));
      for (auto& [direction, far] : cones)
        stages_.emplace_back(problem.kernel, depth, *tensor_, tree.widths(depth), std::move(far), lists.turns());
      levels_.push_back({{first, stages_.size()}});
      first = stages_.size();
    }
    assign_tensors(lists);
    if (budget.basis) named_.emplace(*budget.basis, *tensor_, budget.plain() / 10);

    error_ = fit_levels(stages_, *tensor_, lists, budget, cycles, progress);
    require_memory("the FMM", held_bytes + as_double(memory_bytes(problem.kernel->parts_of_a_value())),
                   problem.memory_limit);
    for (m2l_operators& stage : stages_) {
      // Stored operators stay in a cache up to the smaller size. Beyond that, reading them is slower than evaluating a
      // cheap kernel. Both sizes are those of typical caches, and were not measured.
      const double worth = m2l_operators::entry_cycles(stage.kernel()) > 4 ? 2e7 : 1.2e6;
      const double room =
          (problem.memory_limit - held_bytes - as_double(memory_bytes(2 * problem.kernel->parts_of_a_value()))) / 2;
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

  /// With the workspace for so many real right-hand sides.
  [[nodiscard]] std::size_t memory_bytes(std::size_t reals) const {
    const std::size_t expansions = (kept_ + threads_ * passing_) * std::max(layout_.rows, layout_.columns);
    std::size_t bytes = (expansions * tensor_->pitch() + proxy_size()) * reals * sizeof(double);
    for (const m2l_operators& stage : stages_) bytes += stage.memory_bytes();
    return bytes;
  }

  void apply(const box_tree& tree, side output, planes<const double> in, planes<double> sums, workspace& scratch,
             const progress_span& progress) const {
    scratch.workers.resize(threads_);
    scratch.passing.resize(threads_);
    const std::size_t reals = in.components / layout_.on(other(output));
    room_for(scratch.kept, kept_ * std::max(in.components, sums.components) * tensor_->pitch());
    double* room = room_for(scratch.proxies, proxy_size() * reals);
    const auto vectors_for = [&](const m2l_operators& stage, side which, double*& start) {
      const box_vectors<double> result{start, stage.basis(which).pitch(), reals};
      start = result.at(stage.vectors(which), 0);
      return result;
    };

    pass up{tree, other(output), in.components, scratch};
    for (const m2l_operators& stage : stages_) up.proxies.push_back(vectors_for(stage, up.which, room));
    parallel_clear(scratch.kept.data(), kept_ * in.components * tensor_->pitch(), threads_);
    for (std::size_t depth = levels_.size(); depth-- > 0;) go_up(up, depth, in);

    pass down{tree, output, sums.components, scratch};
    parallel_clear(scratch.kept.data(), kept_ * sums.components * tensor_->pitch(), threads_);
    for (std::size_t depth = 0; depth < levels_.size(); ++depth) {
      double* start = room;
      for (const m2l_operators& stage : stages_on(depth)) down.proxies.push_back(vectors_for(stage, output, start));
      m2l(levels_[depth].stages, up, down);
      go_down(down, depth, sums);
      progress.report(as_double(depth + 1) / as_double(levels_.size()));
    }
  }

 private:
  static constexpr std::size_t none = std::numeric_limits<std::size_t>::max();
  static constexpr std::size_t passing = none - 1;
  static constexpr std::size_t boxes_in_a_task = 32;

  struct level {
    index_range stages;
    std::vector<std::size_t> slots{};  ///< for each box: the number of its kept expansion, `passing` or `none`
    std::vector<index_range> tasks{};  ///< whole families of boxes, so that no two tasks add to one parent
    bool is_small = false;             ///< threads need finer tasks than those, so all expansions are kept
  };

  /// The way up the tree from one side, or down to it.
  struct pass {
    const box_tree& tree;
    side which;
    std::size_t components;
    workspace& scratch;
    std::vector<box_vectors<double>> proxies{};  ///< for each stage
  };

  /// Some boxes of a level, on one thread.
  struct task {
    const pass& whole;
    std::size_t depth;
    index_range boxes;
    std::size_t worker;

    [[nodiscard]] buffer<double>& room() const { return whole.scratch.workers[worker]; }
  };

  [[nodiscard]] std::span<const m2l_operators> stages_on(std::size_t depth) const {
    return std::span(stages_).subspan(levels_[depth].stages.begin, levels_[depth].stages.size());
  }

  /// The numbers that the skeletons hold for one real right-hand side, in the direction that needs more.
  [[nodiscard]] std::size_t proxy_size() const {
    std::array<std::size_t, 2> in_all{};
    std::array<std::size_t, 2> most{};
    for (std::size_t depth = 0; depth < levels_.size(); ++depth) {
      for (const side which : {side::target, side::source}) {
        std::size_t size = 0;
        for (const m2l_operators& stage : stages_on(depth)) size += stage.vectors(which) * stage.basis(which).pitch();
        in_all[index_of(which)] += size;
        most[index_of(which)] = std::max(most[index_of(which)], size);
      }
    }
    return std::max(in_all[0] + most[1], in_all[1] + most[0]);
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
    std::vector<bool> is_parent(tree.level(tree.levels() - 1).size());
    for (std::size_t depth = tree.levels(); depth-- > 0;) {
      const std::vector<tree_box>& boxes = tree.level(depth);
      level& own = levels_[depth];
      own.is_small = threads_ > 1 && boxes.size() < 4 * boxes_in_a_task * threads_;
      std::vector<bool> has_child(depth > 0 ? tree.level(depth - 1).size() : 0);
      for (std::size_t id = 0; id < boxes.size(); ++id) {
        own.slots.push_back(!needs[depth][id] ? none : own.is_small || is_parent[id] ? kept_++ : passing);
        if (needs[depth][id] && depth > 0 && is_covered[depth - 1][boxes[id].parent])
          has_child[boxes[id].parent] = needs[depth - 1][boxes[id].parent] = true;
        if (id == 0 ||
            (own.tasks.back().size() >= boxes_in_a_task && (depth == 0 || boxes[id].parent != boxes[id - 1].parent)))
          own.tasks.push_back({id, id});
        ++own.tasks.back().end;
        if (own.slots.back() == passing) passing_ = std::max(passing_, own.tasks.back().size());
      }
      is_parent = std::move(has_child);
    }
  }

  [[nodiscard]] box_vectors<double> kept_expansion(const pass& whole, std::size_t slot) const {
    return {whole.scratch.kept.data() + slot * whole.components * tensor_->pitch(), tensor_->pitch(), whole.components};
  }

  [[nodiscard]] box_vectors<double> expansion(const task& own, std::size_t id) const {
    const std::size_t slot = levels_[own.depth].slots[id];
    if (slot != passing) return kept_expansion(own.whole, slot);
    const std::size_t size = own.whole.components * tensor_->pitch();
    return {room_for(own.whole.scratch.passing[own.worker], passing_ * size) + (id - own.boxes.begin) * size,
            tensor_->pitch(), own.whole.components};
  }

  /// Calls body(box, its expansions) for the boxes of a task that have any, and points on the side of the pass.
  template <class Body>
  void for_expansions(const task& own, const Body& body) const {
    for (std::size_t id = own.boxes.begin; id < own.boxes.end; ++id) {
      const tree_box& box = own.whole.tree.level(own.depth)[id];
      if (levels_[own.depth].slots[id] != none && box.on(own.whole.which).size() > 0) body(box, expansion(own, id));
    }
  }

  /// Calls body(the box as a map, points, one expansion, its component) for the points of no child with an expansion.
  template <class Body>
  void for_points(const task& own, const Body& body) const {
    const box_tree& tree = own.whole.tree;
    for_expansions(own, [&](const tree_box& box, box_vectors<double> tensors) {
      const unit_map map = tree.map_of(own.depth, box);
      const auto visit = [&](index_range range) {
        for (std::size_t c = 0; c < tensors.components && range.size() > 0; ++c) body(map, range, tensors.at(0, c), c);
      };
      index_range left = box.on(own.whole.which);
      for (std::size_t child = box.children.begin; child < box.children.end; ++child) {
        const index_range below = tree.level(own.depth + 1)[child].on(own.whole.which);
        if (levels_[own.depth + 1].slots[child] == none || below.size() == 0) continue;
        visit({left.begin, below.begin});
        left.begin = below.end;
      }
      visit(left);
    });
  }

  /// M2M adds each expansion to its parent's, and L2L does the reverse.
  void exchange_with_parents(const task& own, bool down) const {
    for_expansions(own, [&](const tree_box& box, box_vectors<double> tensors) {
      if (own.depth == 0 || levels_[own.depth - 1].slots[box.parent] >= passing) return;
      const box_vectors<double> above = kept_expansion(own.whole, levels_[own.depth - 1].slots[box.parent]);
      for (std::size_t c = 0; c < tensors.components; ++c) {
        down ? tensor_->l2l(box.octant(), above.at(0, c), tensors.at(0, c), own.room())
             : tensor_->m2m(box.octant(), tensors.at(0, c), above.at(0, c), own.room());
      }
    });
  }

  void clear_passing(const task& own) const {
    for (std::size_t id = own.boxes.begin; id < own.boxes.end; ++id) {
      if (levels_[own.depth].slots[id] == passing)
        std::fill_n(expansion(own, id).data, own.whole.components * tensor_->pitch(), 0.0);
    }
  }

  /// The sources' skeleton is the reflection of the targets', so their expansions are reflected too.
  void reflect(const task& own) const {
    if (own.whole.which == side::target) return;
    for_expansions(own, [&](const tree_box& /*box*/, box_vectors<double> tensors) {
      for (std::size_t c = 0; c < tensors.components; ++c) tensor_->mirror(tensors.at(0, c));
    });
  }

  /// Takes the multipole expansions to weights on the skeletons, or with `down` takes values on the skeletons to local
  /// expansions.
  void project(const task& own, bool down) const {
    const side which = own.whole.which;
    std::vector<box_link> links;
    for (std::size_t number = levels_[own.depth].stages.begin; const m2l_operators& stage : stages_on(own.depth)) {
      const box_vectors<double> proxies = own.whole.proxies[number++];
      const level_basis& basis = stage.basis(which);
      const std::vector<std::uint32_t>& boxes = stage.boxes(which);
      for (std::size_t axis = 0; axis < tensor_->dim(); ++axis) {
        const index_range all = stage.on_axis(which, axis);
        const std::span listed = std::span(boxes).subspan(all.begin, all.size());
        links.clear();
        for (std::size_t k = all.begin + static_cast<std::size_t>(std::ranges::lower_bound(listed, own.boxes.begin) -
                                                                  listed.begin());
             k < all.end && boxes[k] < own.boxes.end; ++k) {
          for (std::size_t r = 0; r < proxies.components; ++r)
            links.push_back({expansion(own, boxes[k]).at(0, r), proxies.at(k * stage.ways(), r)});
        }
        if (links.empty()) continue;
        const linked_boxes linked{links,
                                  {0, basis.components()},
                                  proxies.components * tensor_->pitch(),
                                  {axis, (stage.ways() - 1) * proxies.components * proxies.pitch}};
        down ? basis.from_proxies(linked, own.room()) : basis.to_proxies(linked, own.room());
      }
    }
  }

  template <class Body>
  void for_tasks(const pass& whole, std::size_t depth, const Body& body) const {
    const std::vector<index_range>& tasks = levels_[depth].tasks;
    parallel_for(tasks.size(), threads_, [&](std::size_t k, std::size_t worker) {
      body(task{whole, depth, tasks[k], worker});
    });
  }

  template <class Body>
  void for_each_box(const pass& whole, std::size_t depth, const Body& body) const {
    parallel_for(levels_[depth].slots.size(), threads_, [&](std::size_t id, std::size_t worker) {
      body(task{whole, depth, {id, id + 1}, worker});
    });
  }

  void go_up(const pass& up, std::size_t depth, planes<const double> in) const {
    const auto p2m = [&](const task& own) {
      for_points(own, [&](const unit_map& box, index_range range, double* moments, std::size_t c) {
        const point_view points = up.tree.points(up.which).part(range);
        named_ ? named_->p2m(box, points, &in.at(c, range.begin), moments, own.room())
               : tensor_->p2m(box, points, &in.at(c, range.begin), moments, own.room());
      });
    };
    if (levels_[depth].is_small) for_each_box(up, depth, p2m);
    for_tasks(up, depth, [&](const task& own) {
      clear_passing(own);
      if (!levels_[depth].is_small) p2m(own);
      exchange_with_parents(own, false);
      reflect(own);
      project(own, false);
    });
  }

  void go_down(const pass& down, std::size_t depth, planes<double> sums) const {
    const auto l2p = [&](const task& own) {
      for_points(own, [&](const unit_map& box, index_range range, const double* series, std::size_t c) {
        const point_view points = down.tree.points(down.which).part(range);
        named_ ? named_->l2p(box, points, series, &sums.at(c, range.begin), own.room())
               : tensor_->l2p(box, points, series, &sums.at(c, range.begin), own.room());
      });
    };
    for_tasks(down, depth, [&](const task& own) {
      clear_passing(own);
      project(own, true);
      reflect(own);
      exchange_with_parents(own, true);
      if (!levels_[depth].is_small) l2p(own);
    });
    if (levels_[depth].is_small) for_each_box(down, depth, l2p);
  }

  /// M2L for the stages of one level. Each task has outputs of its own, so the rounding is always the same.
  void m2l(index_range stages, const pass& up, const pass& down) const {
    if (stages.size() == 0) return;
    const std::size_t shares = divide_up(threads_, stages.size());
    parallel_for(stages.size() * shares, threads_, [&](std::size_t number, std::size_t worker) {
      const std::size_t k = stages.begin + number / shares;
      const std::size_t count = stages_[k].vectors(down.which);
      const index_range own{number % shares * count / shares, (number % shares + 1) * count / shares};
      const box_vectors<double> weights = up.proxies[k];
      std::fill(down.proxies[k].at(own.begin, 0), down.proxies[k].at(own.end, 0), 0.0);
      stages_[k].apply(down.which, own, {weights.data, weights.pitch, weights.components}, down.proxies[k],
                       down.scratch.workers[worker]);
    });
  }

  std::unique_ptr<const chebyshev_tensor> tensor_;
  std::optional<named_basis> named_;
  std::size_t threads_;
  matrix_layout layout_;
  std::vector<m2l_operators> stages_;
  std::vector<level> levels_;
  std::size_t kept_ = 0;
  std::size_t passing_ = 0;  ///< the most expansions that one task holds
  double error_ = 0;
};

}  // namespace swallowtail::detail
