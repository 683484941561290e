#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <limits>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/blocks/far_field.hpp>
#include <swallowtail/core/blocks/low_rank_factorization.hpp>
#include <swallowtail/geometry/cluster_set.hpp>

namespace swallowtail::detail {

/// A cluster of targets against some clusters of sources.
struct block_row {
  std::size_t target;
  cluster_set sources{};
  double allowed = std::numeric_limits<double>::infinity();
  std::size_t rank = 0;  ///< zero where it is summed directly
  double cycles = 0;
};

/// What the two ways to apply a block of a Hadamard product cost, in cycles.
struct hadamard_costs {
  double entry;   ///< of the direct sum
  double point;   ///< of one oscillatory transform, for each of its points
  double design;  ///< the share of one application in the planning of such a transform

  /// Where the options ask for the transforms, block rows are chosen by their sizes, alike on every processor: a point
  /// of a transform counts as two entries, and its fixed cost as seventy.
  static hadamard_costs by_size() { return {256, 512, 0}; }
};

/// Groups the blocks of the smooth factor's partition into rows, each of which takes as many oscillatory transforms as
/// its rank. From the leaves up, a cluster takes over the sources on which all its rows are smooth, wherever that is
/// cheaper. So the bands near the circle merge in the unit disk, and those of a Hankel transform share most sources.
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

  /// The targets and the sources that a row has.
  [[nodiscard]] std::array<double, 2> shape_of(const block_row& row) const {
    return {as_double(partition_.tree(side::target)[row.target].points.size()),
            as_double(points_in(sources(), row.sources))};
  }

  /// The user's indices of the points in some clusters, ascending.
  [[nodiscard]] index_list members(side which, const index_list& clusters) const {
    const cluster_tree& tree = partition_.tree(which);
    index_list indices;
    for (const std::size_t id : clusters)
      indices.insert(indices.end(), &tree.order()[tree[id].points.begin], &tree.order()[tree[id].points.end - 1] + 1);
    if (64 * indices.size() < tree.size()) {
      std::sort(indices.begin(), indices.end());
      return indices;
    }
    // Many indices are sorted faster as bits.
    std::vector<std::uint64_t> marks(divide_up(tree.size(), 64));
    for (const std::size_t index : indices) marks[index / 64] |= std::uint64_t{1} << index % 64;
    indices.clear();
    for (std::size_t word = 0; word < marks.size(); ++word) {
      for (std::uint64_t left = marks[word]; left != 0; left &= left - 1)
        indices.push_back(64 * word + static_cast<std::size_t>(std::countr_zero(left)));
    }
    return indices;
  }

  /// The user's indices of about `count` points that cover some clusters, and a few more for each of these.
  [[nodiscard]] index_list representing_set(side which, const index_list& clusters, std::size_t count) const {
    const cluster_tree& tree = partition_.tree(which);
    count = (count + 4 * std::min<std::size_t>(clusters.size(), 128)) * partition_.problem().oversampling;
    index_list indices;
    far_columns sample;
    far_field(tree, marks_[index_of(which)], clusters).representing_set(count, sample);
    for (const far_column& column : sample) indices.push_back(tree.order()[column.position]);
    return indices;
  }

 private:
  /// All that lies in the rows of a cluster and its descendants.
  struct subtree {
    block_row whole;
    cluster_set rough{};  ///< the sources of blocks that no larger row may hold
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
    const kernel_matrix& kernel = *partition_.problem().kernel;
    if (kernel.form().reads_indices || !may_be_smooth(kernel, a, b, pair.allowed)) return false;
    random_stream random(pair.source);
    const auto found = probe_(a, b, /*lines=*/4, random);
    return found.values.finite && found.tail <= pair.allowed / block_tuning::kink_ratio;
  }

  [[nodiscard]] const cluster_tree& sources() const { return partition_.tree(side::source); }

  /// The cycles of a row at a rank, or with none as a direct sum.
  [[nodiscard]] double cycles_of(const block_row& row, std::size_t rank) const {
    const auto [rows, columns] = shape_of(row);
    if (rank > 0) return costs_.design + as_double(rank) * cost::hadamard_term(rows + columns, costs_.point);
    return cost::direct_sum(rows, columns, costs_.entry) + (rows + columns) * cycles_for::permuted_value;
  }

  /// Prices a row as a direct sum, or by its rank if that costs less than the sum and than `rival`.
  void price(block_row& row, bool may_separate, double rival) const {
    constexpr double greatest_rank = 200;  // the weights would then take 1.6 kB for each point
    const double affordable = std::max(0.0, std::min(cycles_of(row, 0), rival) - costs_.design);
    const auto most =
        static_cast<std::size_t>(std::min(greatest_rank, affordable / (cycles_of(row, 1) - costs_.design)));
    if (may_separate && most > 0) row.rank = rank_ ? *rank_ : sampled_rank(row, most);
    if (row.rank > most) row.rank = 0;
    row.cycles = cycles_of(row, row.rank);
  }

  [[nodiscard]] std::size_t sampled_rank(const block_row& row, std::size_t most) const {
    for (std::size_t count = 64;; count *= 3) {
      const auto chosen =
          spanning_rows(partition_.problem(), side::target, representing_set(side::target, {row.target}, count),
                        representing_set(side::source, row.sources, count), row.allowed, most);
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
      all.cycles += below.cycles;
      all.whole.allowed = std::min(all.whole.allowed, below.whole.allowed);
      add_clusters(all.rough, below.rough);
      add_clusters(all.whole.sources, below.whole.sources);
    }
    block_row smooth{id};
    block_row rough{id};
    for (const block* pair : blocks_of_[id]) {
      add_block(is_smooth(*pair) ? smooth : rough, *pair);
      add_block(all.whole, *pair);
      // Samples of a larger row could miss the feature that it lies at.
      if (pair->is_refined) all.rough.push_back(pair->source);
    }
    add_clusters(all.rough, rough.sources);
    for (block_row* row : {&smooth, &rough}) {
      if (row->sources.empty()) continue;
      tidy(sources(), row->sources);
      price(*row, row == &smooth, std::numeric_limits<double>::infinity());
      all.cycles += row->cycles;
      rows_.push_back(std::move(*row));
    }
    // Except under the origin rule, sources next to rough ones lie close to a singularity. The root then counts as
    // rough.
    if (rank_ || (!all.rough.empty() && partition_.problem().rule.kind != block_rule_kind::origin))
      return {.whole = {id}, .rough = {0}, .cycles = all.cycles};
    tidy(sources(), all.rough);
    tidy(sources(), all.whole.sources);
    if (rows_.size() >= first_row + 2) merge_if_cheaper(all, first_row);
    return all;
  }

  /// One new row takes all but the rough sources from the rows of a subtree.
  void merge_if_cheaper(subtree& all, std::size_t first_row) {
    block_row merged{all.whole.target, divide(sources(), all.whole.sources, all.rough).outside, all.whole.allowed};
    if (merged.sources.empty()) return;
    std::vector<block_row> rest;
    double rest_cycles = 0;
    for (const block_row& row : std::span(rows_).subspan(first_row)) {
      block_row left{row.target, divide(sources(), row.sources, all.rough).inside, row.allowed};
      if (left.sources.empty()) continue;
      if (cycles_of(left, row.rank) < cycles_of(left, 0)) left.rank = row.rank;
      left.cycles = cycles_of(left, left.rank);
      rest_cycles += left.cycles;
      rest.push_back(std::move(left));
    }
    price(merged, true, all.cycles - rest_cycles);
    if (merged.cycles + rest_cycles >= all.cycles) return;
    all.cycles = merged.cycles + rest_cycles;
    rows_.resize(first_row);
    std::ranges::move(rest, std::back_inserter(rows_));
    rows_.push_back(std::move(merged));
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
