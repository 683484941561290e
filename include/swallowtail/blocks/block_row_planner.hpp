#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/blocks/far_field.hpp>
#include <swallowtail/blocks/separation.hpp>

namespace swallowtail::detail {

/// A cluster of targets against some clusters of sources.
struct block_row {
  std::size_t target;
  index_list sources{};
  double allowed = std::numeric_limits<double>::infinity();
  std::size_t rank = 0;  ///< zero where it is summed directly
  double cycles = 0;
};

/// What the two ways to apply a block of a Hadamard product cost, in cycles.
struct hadamard_costs {
  double entry;   ///< of the direct sum
  double point;   ///< of one oscillatory transform, for each of its points
  double design;  ///< the share of one application in the planning of such a transform
};

/// Groups the blocks of the smooth factor's partition into rows, each of which takes as many oscillatory transforms as
/// its rank. From the leaves up, a cluster's rows merge into one wherever that is cheaper; in the unit disk, so do the
/// bands near the circle.
class block_row_planner {
 public:
  /// With `rank`, every far block has that rank and none merge.
  block_row_planner(const block_partition& partition, hadamard_costs costs, std::optional<std::size_t> rank)
      : partition_(partition),
        costs_(costs),
        rank_(rank),
        blocks_of_(partition.tree(side::target).clusters().size()),
        marks_{landmarks(partition.tree(side::target), 32), landmarks(partition.tree(side::source), 32)},
        probe_(*partition.problem().kernel, partition.tree(side::target).style(), block_tuning::probe_degree,
               partition.problem().epsilon) {
    for (const block& pair : partition.blocks()) {
      if (pair.kind != block_kind::zero) blocks_of_[pair.target].push_back(&pair);
    }
    visit(0);
  }

  [[nodiscard]] const std::vector<block_row>& rows() const { return rows_; }

  /// The user's indices of the points in some clusters, ascending.
  [[nodiscard]] index_list members(side which, const index_list& clusters) const {
    const cluster_tree& tree = partition_.tree(which);
    index_list indices;
    for (const std::size_t id : clusters)
      indices.insert(indices.end(), &tree.order()[tree[id].points.begin], &tree.order()[tree[id].points.end - 1] + 1);
    if (!std::ranges::is_sorted(indices)) std::sort(indices.begin(), indices.end());
    return indices;
  }

  /// The user's indices of about `count` points that cover some clusters, and a few more for each of these.
  [[nodiscard]] index_list cover(side which, const index_list& clusters, std::size_t count) const {
    const cluster_tree& tree = partition_.tree(which);
    count = (count + 4 * std::min<std::size_t>(clusters.size(), 128)) * partition_.problem().scrutiny;
    index_list indices;
    far_columns cover;
    far_field(tree, marks_[index_of(which)], clusters).cover(count, cover);
    for (const far_column& column : cover) indices.push_back(tree.order()[column.position]);
    return indices;
  }

 private:
  /// All that lies in the rows of a cluster and its descendants.
  struct subtree {
    block_row whole;
    bool is_smooth = true;
    double cycles = 0;
  };

  static void add_block(block_row& row, const block& pair) {
    row.sources.push_back(pair.source);
    row.allowed = std::min(row.allowed, pair.allowed);
  }

  [[nodiscard]] bool is_smooth(const block& pair) const {
    if (pair.kind != block_kind::near) return true;
    const region& a = partition_.tree(side::target)[pair.target].box;
    const region& b = partition_.tree(side::source)[pair.source].box;
    if (rank_ || (partition_.problem().kernel->form().masks_diagonal && gap_between(a, b) == 0)) return false;
    if (!may_be_smooth(*partition_.problem().kernel, a, b, pair.allowed)) return false;
    random_stream random(pair.source);
    const auto found = probe_(a, b, /*lines=*/4, random);
    return found.values.finite && found.tail <= pair.allowed / block_tuning::kink_ratio;
  }

  /// Sorts the clusters, and drops those that lie in others.
  void tidy(index_list& clusters) const {
    const cluster_tree& tree = partition_.tree(side::source);
    std::ranges::sort(clusters, {}, [&](std::size_t id) { return std::pair(tree[id].points.begin, tree[id].depth); });
    std::size_t covered = 0;
    std::erase_if(clusters, [&](std::size_t id) {
      return tree[id].points.end <= std::exchange(covered, std::max(covered, tree[id].points.end));
    });
  }

  /// Prices a row as a direct sum, or by its rank if that costs less than the sum and than `rival`.
  void price(block_row& row, bool may_separate, double rival) const {
    constexpr double greatest_rank = 200;  // the weights would then take 1.6 kB for each point
    const double rows = as_double(partition_.tree(side::target)[row.target].points.size());
    double columns = 0;
    for (const std::size_t id : row.sources) columns += as_double(partition_.tree(side::source)[id].points.size());
    row.cycles = cost::direct_sum(rows, columns, costs_.entry) + (rows + columns) * cycles_for::permuted_value;
    const auto most =
        static_cast<std::size_t>(std::min(greatest_rank, std::max(0.0, std::min(row.cycles, rival) - costs_.design) /
                                                             cost::hadamard_term(rows + columns, costs_.point)));
    if (!may_separate || most == 0) return;
    row.rank = rank_ ? *rank_ : sampled_rank(row, most);
    if (row.rank > most) row.rank = 0;
    if (row.rank > 0)
      row.cycles = costs_.design + as_double(row.rank) * cost::hadamard_term(rows + columns, costs_.point);
  }

  [[nodiscard]] std::size_t sampled_rank(const block_row& row, std::size_t most) const {
    for (std::size_t count = 64;; count *= 3) {
      const auto chosen = spanning_rows(partition_.problem(), side::target, cover(side::target, {row.target}, count),
                                        cover(side::source, row.sources, count), row.allowed, most);
      if (!chosen) return 0;
      if (3 * chosen->size() <= count) return std::max<std::size_t>(chosen->size(), 1);
    }
  }

  subtree visit(std::size_t id) {
    const cluster& own = partition_.tree(side::target)[id];
    const std::size_t first_row = rows_.size();
    subtree all{{id}};
    for (std::size_t child = own.first_child; !own.is_leaf() && child < own.first_child + 2; ++child) {
      const subtree below = visit(child);
      all.is_smooth = all.is_smooth && below.is_smooth;
      all.cycles += below.cycles;
      all.whole.allowed = std::min(all.whole.allowed, below.whole.allowed);
      if (all.is_smooth)
        all.whole.sources.insert(all.whole.sources.end(), below.whole.sources.begin(), below.whole.sources.end());
    }
    block_row smooth{id};
    block_row rough{id};
    for (const block* pair : blocks_of_[id]) {
      add_block(is_smooth(*pair) ? smooth : rough, *pair);
      add_block(all.whole, *pair);
      // Covers of a larger row could miss the feature that it lies at.
      all.is_smooth = all.is_smooth && !pair->is_refined;
    }
    all.is_smooth = all.is_smooth && rough.sources.empty();
    for (block_row* row : {&smooth, &rough}) {
      if (row->sources.empty()) continue;
      tidy(row->sources);
      price(*row, row == &smooth, std::numeric_limits<double>::infinity());
      all.cycles += row->cycles;
      rows_.push_back(std::move(*row));
    }
    if (!all.is_smooth || rank_ || rows_.size() < first_row + 2) return all;
    tidy(all.whole.sources);
    price(all.whole, true, all.cycles);
    if (all.whole.cycles < all.cycles) {
      all.cycles = all.whole.cycles;
      rows_.resize(first_row);
      rows_.push_back(all.whole);
    }
    return all;
  }

  const block_partition& partition_;
  hadamard_costs costs_;
  std::optional<std::size_t> rank_;
  std::vector<std::vector<const block*>> blocks_of_;
  std::array<landmarks, 2> marks_;
  smoothness_probe probe_;
  std::vector<block_row> rows_;
};

}  // namespace swallowtail::detail
