#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/method/h2_matrix/nested_basis.hpp>
#include <swallowtail/core/method/h2_matrix/pivot_landmarks.hpp>
#include <swallowtail/core/method/h2_matrix/row_chooser.hpp>

namespace swallowtail::detail {

/// Nested cross approximation (Mikhalev and Oseledets; Bauer, Bebendorf and Feist 2022). The proxies of a cluster are
/// its skeleton: the rows of an interpolative decomposition, chosen on samples of the far field until finer samples
/// bring nothing new. Ranks so follow the kernel, the tolerance and the shape of the cluster, and the kernel is
/// evaluated only at the user's points.
class skeleton_basis final : public nested_basis {
 public:
  /// A level that would take it past `cycles` is left as it is, and so are all above it. `held_bytes` are in use
  /// already.
  skeleton_basis(const block_partition& partition, side which, std::size_t leaf_size, double cycles, double held_bytes,
                 const progress_span& progress)
      : nested_basis(partition.tree(which)), threads_(partition.problem().threads) {
    const cluster_tree& tree = partition.tree(which);
    const std::size_t marks = leaf_size / 2 * partition.problem().oversampling;
    const cluster_tree& others = partition.tree(other(which));
    for (const cluster& each : others.clusters())
      held_bytes += as_double(std::min(marks, each.points.size()) * (others.dim() + 1) * sizeof(double));
    held_bytes += as_double(tree.size() * (2 * sizeof(std::size_t) + sizeof(point_index)));
    partition.require_room(held_bytes);
    builder build{partition,
                  which,
                  leaf_size,
                  far_blocks_of(partition, which),
                  landmarks_for(partition, other(which), marks),
                  std::vector<std::size_t>(tree.size()),
                  std::vector(threads_, row_chooser(partition, which)),
                  held_bytes};
    std::iota(build.origins.begin(), build.origins.end(), std::size_t{0});
    const auto levels = tree.levels();
    std::size_t done = 0;
    for (auto level = levels.rbegin(); level != levels.rend(); ++level) {
      if (cycles > 0) cycles -= cycles_for_level(build, *level);
      add_level(build, *level, cycles > 0);
      done += level->size();
      progress.report(as_double(done) / as_double(tree.clusters().size()));
    }
    list_points(tree);
    for (std::size_t d = 0; d < tree.planes(); ++d) {
      for (std::size_t i = tree.size(); i < size(); ++i) place(d, i) = tree.points().at(d, build.origins[i]);
    }
  }

  void upward(planes<double> weights, buffer<double>& /*scratch*/) const override {
    for (const auto& level : levels_) {
      for_each_transfer(level, weights.components, [&](const transfer& step, planes<double> rest) {
        for (std::size_t c = 0; c < weights.components; ++c) {
          for (std::size_t i = 0; i < step.rest.size(); ++i) rest.at(c, i) = weights.at(c, step.rest[i]);
          for (std::size_t r = 0; r < step.kept.size(); ++r)
            weights.at(c, step.proxies + r) = weights.at(c, step.kept[r]);
        }
        microkernels().tiles.add_transposed(step.matrix.data(), rest.stride, step.kept.size(), rest.read_only(),
                                            weights.from(step.proxies), 1, false);
      });
    }
  }

  void downward(planes<double> sums) const override {
    for (auto level = levels_.rbegin(); level != levels_.rend(); ++level) {
      for_each_transfer(*level, sums.components, [&](const transfer& step, planes<double> rest) {
        microkernels().tiles.add_product(step.matrix.data(), rest.stride, step.rest.size(), step.kept.size(),
                                         sums.from(step.proxies).read_only(), rest, 1, false);
        for (std::size_t c = 0; c < sums.components; ++c) {
          for (std::size_t i = 0; i < step.rest.size(); ++i) sums.at(c, step.rest[i]) += rest.at(c, i);
          for (std::size_t r = 0; r < step.kept.size(); ++r) sums.at(c, step.kept[r]) += sums.at(c, step.proxies + r);
        }
      });
    }
  }

  [[nodiscard]] std::size_t transfer_bytes() const override { return bytes_; }

 private:
  /// The kernel at the points `rest` is `matrix` times the kernel at those `kept`, which the proxies copy.
  struct transfer {
    std::vector<std::size_t> kept;
    std::vector<std::size_t> rest;
    buffer<double> matrix;
    std::size_t proxies = 0;
  };

  struct builder {
    const block_partition& partition;
    side which;
    std::size_t leaf_size;
    std::vector<std::vector<const block*>> blocks_of;
    landmarks marks;
    std::vector<std::size_t> origins;   ///< the point of the tree that each point or proxy is
    std::vector<row_chooser> choosers;  ///< one for each thread
    double held_bytes;
  };

  static constexpr std::size_t fewest_candidates = 8;   // fewer are one batch already
  static constexpr std::size_t most_candidates = 3000;  // more would take seconds to eliminate, and 72 MB

  /// A cluster takes samples of about four times its candidates, of which a third are absorbed, and keeps half.
  [[nodiscard]] double cycles_for_level(const builder& build, const std::vector<std::size_t>& ids) const {
    const smooth_problem& problem = build.partition.problem();
    double cycles = 0;
    for (const std::size_t id : ids) {
      const double rows = as_double(total_size(below(build.partition.tree(build.which)[id])));
      if (rows > most_candidates) continue;
      const double columns = 4 * as_double(first_sample_size(build.partition, static_cast<std::size_t>(rows)));
      cycles += columns * (rows * problem.kernel->cycles() + cycles_for::permuted_value) +
                cost::elimination(rows, columns / 3, rows / 2);
    }
    return cycles;
  }

  template <class Body>
  void for_each_transfer(const std::vector<transfer>& level, std::size_t components, const Body& body) const {
    constexpr std::size_t group = 16;
    parallel_for(divide_up(level.size(), group), threads_, [&](std::size_t task, std::size_t /*worker*/) {
      buffer<double> rest;
      for (std::size_t k = task * group; k < std::min(level.size(), (task + 1) * group); ++k) {
        const std::size_t stride = whole_batches(level[k].rest.size());
        std::fill_n(room_for(rest, components * stride), components * stride, 0.0);
        body(level[k], planes<double>{rest.data(), stride, components});
      }
    });
  }

  void add_level(builder& build, const std::vector<std::size_t>& ids, bool compresses) {
    const cluster_tree& tree = build.partition.tree(build.which);
    std::vector<std::optional<transfer>> found(ids.size());
    parallel_for(compresses ? ids.size() : 0, threads_, [&](std::size_t k, std::size_t worker) {
      found[k] = compress(build, ids[k], build.choosers[worker]);
    });
    std::vector<transfer>& level = levels_.emplace_back();
    for (std::size_t k = 0; k < ids.size(); ++k) {
      std::optional<transfer>& step = found[k];
      if (!step) {
        leave_as_is(tree, ids[k]);
        continue;
      }
      step->proxies = add_proxies(ids[k], step->kept.size()).begin;
      for (const std::size_t kept : step->kept) build.origins.push_back(build.origins[kept]);
      level.push_back(std::move(*step));
    }
  }

  [[nodiscard]] std::optional<transfer> compress(const builder& build, std::size_t id, row_chooser& chooser) {
    const cluster_tree& tree = build.partition.tree(build.which);
    // A small leaf has hardly more points than its rank. Its parent will do as well.
    if (tree[id].is_leaf() && tree.can_split(id) && 3 * tree[id].points.size() < 2 * build.leaf_size)
      return std::nullopt;
    far_field field(build.partition, build.which, build.blocks_of, build.marks, id);
    if (field.points() == 0) return std::nullopt;
    std::vector<std::size_t> candidates;
    for (const index_range range : below(tree[id])) {
      for (std::size_t i = range.begin; i < range.end; ++i) candidates.push_back(i);
    }
    if (candidates.size() < fewest_candidates) return std::nullopt;
    if (!tree.can_split(id) && tree.planes() == tree.dim())
      return make_transfer(build, candidates, {0}, [](auto... /*entry*/) { return 1.0; });
    if (candidates.size() > most_candidates) return std::nullopt;
    // Each thread's decomposition and its screen hold up to a square of the candidates.
    const double scratch = 2 * as_double(threads_ * candidates.size() *
                                         (candidates.size() + column_screen::most_columns) * sizeof(double));
    build.partition.require_room(build.held_bytes + as_double(bytes_) + scratch);
    std::vector<std::size_t> rows(candidates.size());
    std::ranges::transform(candidates, rows.begin(), [&](std::size_t i) { return build.origins[i]; });
    if (!chooser.choose(rows, field)) return std::nullopt;
    const interpolative_decomposition& selection = chooser.selection();
    return make_transfer(build, candidates, selection.pivots(),
                         [&](std::size_t i, std::size_t r) { return selection.weight(i, r); });
  }

  template <class Weight>
  transfer make_transfer(const builder& build, const std::vector<std::size_t>& candidates,
                         const std::vector<std::size_t>& pivots, const Weight& weight) {
    const std::size_t stride = whole_batches(candidates.size() - pivots.size());
    const std::size_t bytes = bytes_ +=
        (stride * pivots.size() + candidates.size()) * sizeof(double) + sizeof(transfer);
    build.partition.require_room(build.held_bytes + as_double(bytes));
    transfer step{{}, {}, buffer<double>(stride * pivots.size(), 0.0)};
    step.kept.reserve(pivots.size());
    step.rest.reserve(candidates.size() - pivots.size());
    std::vector<bool> is_kept(candidates.size());
    for (const std::size_t pivot : pivots) {
      step.kept.push_back(candidates[pivot]);
      is_kept[pivot] = true;
    }
    for (std::size_t i = 0; i < candidates.size(); ++i) {
      if (is_kept[i]) continue;
      for (std::size_t r = 0; r < pivots.size(); ++r) step.matrix[r * stride + step.rest.size()] = weight(i, r);
      step.rest.push_back(candidates[i]);
    }
    return step;
  }

  std::size_t threads_;
  std::vector<std::vector<transfer>> levels_;  ///< the deepest first
  std::atomic<std::size_t> bytes_ = 0;
};

}  // namespace swallowtail::detail
