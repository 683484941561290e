#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/method/skeleton_butterfly/column_chooser.hpp>
#include <swallowtail/core/method/skeleton_butterfly/level.hpp>

namespace swallowtail::detail {

/// The butterflies of all blocks, level by level. The first level's inputs are the blocks' sources in turn.
struct butterfly_factors {
  std::vector<butterfly_level> levels{};
  std::unique_ptr<stored_values> values{};
  double stored_entries = 0;
  double uncompressed_entries = 0;  ///< of blocks that are stored as they are
  std::size_t greatest_rank = 0;

  [[nodiscard]] std::size_t memory_bytes() const {
    std::size_t bytes = values->memory_bytes();
    for (const butterfly_level& each : levels) bytes += each.memory_bytes();
    return bytes;
  }
};

/// The butterfly of interpolative decompositions, after Michielssen and Boag 1996, and O'Neil and Rokhlin 2007.
///
/// A cluster of targets sees each of some clusters of sources through a skeleton. A level halves the targets, merges
/// the skeletons of neighbours, and chooses new skeletons among those candidates. Neighbours are merged for as long as
/// their candidates are few, so the pairs of clusters follow the local frequency and the density of the points.
class butterfly_factorization {
 public:
  butterfly_factorization(const butterfly_blocks& blocks, std::size_t most_candidates, double expected_bytes)
      : blocks_(blocks), problem_(blocks.problem()), kernel_(*problem_.kernel), most_candidates_(most_candidates) {
    factors_.values = std::make_unique<stored_values>(std::min(expected_bytes, problem_.memory_limit));
    for (const butterfly_block& each : blocks.blocks()) {
      view& first = views_.emplace_back(view{&each, each.target});
      add_leaf_groups(each.source, first.groups);
      const index_range columns = blocks.columns_of(each);
      for (std::size_t j = columns.begin; j < columns.end; ++j) sources_.push_back(static_cast<point_index>(j));
    }
  }

  /// Where the direct sum is a rival, it stops as soon as it has passed the budget or cannot gain.
  outcome<butterfly_factors> run(const progress_span& progress) {
    const double levels = as_double(blocks_.tree(side::target).depth() + 1);
    while (!views_.empty()) {
      butterfly_level& level = factors_.levels.emplace_back(butterfly_level{.inputs = sources_.size()});
      std::vector<view> next = lay_out(level);
      if (const std::optional<refusal> objection = objection_to(level, next)) return *objection;
      const double done = std::min(levels - 1, as_double(factors_.levels.size() - 1));
      store_leaves(level);
      choose_skeletons(level, next,
                       progress.part(done / levels, done + 1 < levels ? (done + 1) / levels : done / levels));
      views_ = std::move(next);
    }
    return std::move(factors_);
  }

  [[nodiscard]] double cycles_spent() const { return cycles_spent_; }

 private:
  /// A cluster of sources, by the position of its first point, and its skeleton among the level's inputs.
  struct group {
    std::size_t position;
    index_range skeleton;
  };

  /// How a cluster of targets sees the sources of a block.
  struct view {
    const butterfly_block* block;
    std::size_t target;
    std::vector<group> groups{};
    std::size_t half = 0;  ///< which half of its parent the cluster is

    [[nodiscard]] index_range inputs() const { return {groups.front().skeleton.begin, groups.back().skeleton.end}; }
  };

  /// Some groups of one view, which share their sample of rows.
  struct task {
    view* seen_from;
    index_range groups;
    std::vector<skeleton_transfer> transfers{};
    std::vector<std::uint16_t> orders{};
    double cycles = 0;
  };

  /// Coincident points cannot be split by the tree, so they are taken a few at a time.
  void add_leaf_groups(std::size_t id, std::vector<group>& groups) const {
    const cluster& own = blocks_.tree(side::source)[id];
    if (!own.is_leaf() && own.points.size() > most_candidates_) {
      add_leaf_groups(own.first_child, groups);
      return add_leaf_groups(own.first_child + 1, groups);
    }
    for (std::size_t first = own.points.begin; first < own.points.end; first += most_candidates_) {
      const std::size_t at = groups.empty() ? sources_.size() : groups.back().skeleton.end;
      groups.push_back({first, {at, at + std::min(most_candidates_, own.points.end - first)}});
    }
  }

  /// Merges the groups below a cluster into the largest clusters that have few enough candidates.
  void merge(std::size_t id, std::span<const group> groups, std::vector<group>& merged) const {
    const cluster_tree& tree = blocks_.tree(side::source);
    if (!tree[id].is_leaf() && groups.size() > 1 &&
        groups.back().skeleton.end - groups.front().skeleton.begin > most_candidates_) {
      const auto middle = std::ranges::lower_bound(groups, tree[tree[id].first_child].points.end, {}, &group::position);
      merge(tree[id].first_child, {groups.begin(), middle}, merged);
      return merge(tree[id].first_child + 1, {middle, groups.end()}, merged);
    }
    for (const std::size_t before = merged.size(); const group& each : groups) {
      if (merged.size() > before && each.skeleton.end - merged.back().skeleton.begin <= most_candidates_) {
        merged.back().skeleton.end = each.skeleton.end;
      } else {
        merged.push_back(each);
      }
    }
  }

  /// Lists the level's leaves, and returns the views of the next level with their candidates.
  std::vector<view> lay_out(butterfly_level& level) {
    const cluster_tree& targets = blocks_.tree(side::target);
    const bool is_first = factors_.levels.size() == 1;
    std::vector<view> next;
    leaf_blocks_.clear();
    for (const view& each : views_) {
      const cluster& own = targets[each.target];
      const index_range inputs = each.inputs();
      if (inputs.size() == 0) continue;
      std::vector<group> merged;
      merge(each.block->source, each.groups, merged);
      // While the ranks are low, sources can be merged without halving the targets.
      const bool stays = is_first || (merged.size() < each.groups.size() &&
                                      4 * inputs.size() <= most_candidates_ * each.groups.size());
      const double entries = as_double(own.points.size()) * as_double(inputs.size());
      const bool is_small = own.points.size() <= std::ranges::max(merged, {}, [](const group& one) {
                                                   return one.skeleton.size();
                                                 }).skeleton.size();
      if (!each.block->is_far || entries <= skeleton_tuning::least_entries || (!stays && (own.is_leaf() || is_small))) {
        level.leaves.push_back({own.points, inputs, level.leaf_rows});
        level.leaf_rows += whole_batches(own.points.size());
        leaf_blocks_.push_back(each.block);
        factors_.stored_entries += entries;
        factors_.uncompressed_entries += is_first ? entries : 0;
      } else if (stays) {
        next.push_back({each.block, each.target, std::move(merged)});
      } else {
        for (std::size_t half = 0; half < 2; ++half) next.push_back({each.block, own.first_child + half, merged, half});
      }
    }
    return next;
  }

  [[nodiscard]] std::optional<refusal> objection_to(const butterfly_level& level, const std::vector<view>& next) const {
    if (!problem_.budget.is_bounded()) return std::nullopt;
    double entries = 0;
    for (const butterfly_leaf& leaf : level.leaves)
      entries += as_double(leaf.rows.size()) * as_double(leaf.inputs.size());
    for (const view& each : next) entries += as_double(each.inputs().size() * most_candidates_);
    if (cycles_spent_ + entries * kernel_.cycles() <= problem_.budget.in_all &&
        factors_.stored_entries <= block_tuning::most_work_share * problem_.points.entries())
      return std::nullopt;
    return refusal{
        cause::unprofitable,
        "its ranks are too high to gain on the direct sum within the budget: are the entries as accurate as the "
        "tolerance? It gains with more points, fewer waves or a looser tolerance"};
  }

  void require_room(double more_bytes) const {
    // The store's pieces have unused ends, and the lists of a level are made twice.
    const double lists = as_double(sources_.size()) * 24;
    require_memory("planning the butterflies", 1.2 * as_double(factors_.memory_bytes()) + lists + more_bytes,
                   problem_.memory_limit);
  }

  void store_leaves(butterfly_level& level) {
    const cluster_tree& sources = blocks_.tree(side::source);
    const double held = blocks_.memory_bytes();
    std::vector<buffer<double>> scratch(problem_.threads);
    parallel_for(level.leaves.size(), problem_.threads, [&](std::size_t k, std::size_t worker) {
      progress_watch::checkpoint();
      butterfly_leaf& leaf = level.leaves[k];
      const double bytes =
          as_double(whole_batches(leaf.rows.size())) * as_double(leaf.inputs.size() * kernel_.parts() * sizeof(double));
      require_room(held + as_double(problem_.threads + 1) * bytes);
      const point_list columns = sources.list(std::span(sources_).subspan(leaf.inputs.begin, leaf.inputs.size()));
      const index_range all{0, leaf.inputs.size()};
      const std::span<const double> values =
          tiles_in_a_row({kernel_, side::target, side::target}, blocks_.tree(side::target).points().part(leaf.rows),
                         columns.view(), {&all, 1}, scratch[worker]);
      leaf.tiles = factors_.values->keep(values, skeleton_tuning::rounding_share * leaf_blocks_[k]->allowed);
    });
    for (const butterfly_leaf& leaf : level.leaves)
      cycles_spent_ += as_double(leaf.rows.size()) * as_double(leaf.inputs.size()) * kernel_.cycles();
  }

  /// Replaces the candidates of the next views by their skeletons.
  void choose_skeletons(butterfly_level& level, std::vector<view>& next, const progress_span& progress) {
    constexpr std::size_t groups_in_a_task = 64;
    std::vector<task> tasks;
    for (view& each : next) {
      for (std::size_t first = 0; first < each.groups.size(); first += groups_in_a_task)
        tasks.push_back({&each, {first, std::min(each.groups.size(), first + groups_in_a_task)}});
    }
    const double held = blocks_.memory_bytes() + as_double(problem_.threads * 4 * most_candidates_ * most_candidates_ *
                                                           kernel_.parts() * sizeof(double));
    const auto perform = [&](std::size_t k, std::size_t /*worker*/) {
      require_room(held);
      decompose(tasks[k]);
    };
    parallel_for(tasks.size(), problem_.threads, perform, progress);

    std::vector<point_index> skeletons;
    for (task& each : tasks) {
      cycles_spent_ += each.cycles;
      for (std::size_t k = 0; k < each.transfers.size(); ++k) {
        skeleton_transfer step = each.transfers[k];
        step.output = skeletons.size();
        for (std::size_t r = 0; r < step.rank; ++r)
          skeletons.push_back(sources_[step.input + (step.others() == 0 ? r : each.orders[step.order + r])]);
        each.seen_from->groups[each.groups.begin + k].skeleton = {step.output, skeletons.size()};
        step.order += level.orders.size();
        if (step.rank > 0) level.transfers[each.seen_from->half].push_back(step);
        factors_.stored_entries += as_double(step.rank * step.others());
        factors_.greatest_rank = std::max<std::size_t>(factors_.greatest_rank, step.rank);
      }
      level.orders.insert(level.orders.end(), each.orders.begin(), each.orders.end());
    }
    level.outputs = skeletons.size();
    sources_ = std::move(skeletons);
  }

  void decompose(task& work) const {
    const view& seen_from = *work.seen_from;
    const std::span groups = std::span(seen_from.groups).subspan(work.groups.begin, work.groups.size());
    const std::size_t most =
        std::ranges::max(groups, {}, [](const group& one) { return one.skeleton.size(); }).skeleton.size();
    const row_sample rows(blocks_, *seen_from.block, seen_from.target, (3 * most + 16) * problem_.oversampling);
    column_chooser chooser(blocks_, rows);
    const double rounding = skeleton_tuning::rounding_share * seen_from.block->allowed /
                            std::max(seen_from.block->size.largest, seen_from.block->allowed);
    for (const group& each : groups) {
      const auto count = static_cast<std::uint32_t>(each.skeleton.size());
      skeleton_transfer& step =
          work.transfers.emplace_back(skeleton_transfer{each.skeleton.begin, 0, count, count, work.orders.size()});
      if (count == 0 || !chooser.choose(std::span(sources_).subspan(each.skeleton.begin, count))) continue;
      step.rank = static_cast<std::uint32_t>(chooser.rank());
      chooser.append_order(work.orders);
      if (step.rank > 0)
        step.matrix = factors_.values->keep(
            chooser.matrix(std::span(work.orders).last(step.others()), step.stored_count(kernel_.parts())), rounding);
    }
    work.cycles = chooser.cycles_spent();
  }

  const butterfly_blocks& blocks_;
  const smooth_problem& problem_;
  const kernel_matrix& kernel_;
  std::size_t most_candidates_;
  butterfly_factors factors_;
  std::vector<view> views_;
  std::vector<point_index> sources_;  ///< the position in the tree of each input of the level
  std::vector<const butterfly_block*> leaf_blocks_;
  double cycles_spent_ = 0;
};

}  // namespace swallowtail::detail
