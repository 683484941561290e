#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <vector>

#include <swallowtail/core/blocks/far_field.hpp>
#include <swallowtail/core/blocks/interpolative_decomposition.hpp>

namespace swallowtail::detail {

/// Leads the landmarks of each cluster of one side with the first pivots of a rough cross approximation on its far
/// field. The candidates of a leaf are all its points, and those of any other cluster are its children's pivots.
inline void lead_by_pivots(const block_partition& partition, side which, landmarks& own, const landmarks& of_others,
                           std::size_t count) {
  // The few columns may all be light ones, and must still show which rows differ.
  constexpr double finer = 1e-3;
  const smooth_problem& problem = partition.problem();
  const cluster_tree& tree = partition.tree(which);
  const cluster_tree& others = partition.tree(other(which));
  const auto blocks_of = far_blocks_of(partition, which);
  std::vector<std::vector<std::size_t>> pivots(tree.clusters().size());
  const auto choose = [&](std::size_t id) {
    far_field field(partition, which, blocks_of, of_others, id);
    if (field.points() == 0) return;
    std::vector<std::size_t> rows(tree[id].is_leaf() ? tree[id].points.size() : 0);
    std::iota(rows.begin(), rows.end(), tree[id].points.begin);
    for (std::size_t k = 0; k < 2 && !tree[id].is_leaf(); ++k)
      rows.insert(rows.end(), pivots[tree[id].first_child + k].begin(), pivots[tree[id].first_child + k].end());
    if (rows.empty()) return;
    far_columns columns;
    field.representing_set(count, columns);
    point_list places(others.planes(), columns.size());
    places.gather(others.points(), columns, &far_column::position);
    dense_block values(*problem.kernel, which, tree.list(rows).view(), places.view());
    if (!values.is_finite()) name_infinity(problem, tree, which, rows);
    const double least = rounding_in(values);
    values.divide_columns([&](std::size_t j) { return std::max(least, finer * columns[j].allowed); });
    interpolative_decomposition selection(rows.size());
    selection.absorb(values.data(), values.real_columns());
    for (const std::size_t pivot : selection.pivots()) {
      if (pivots[id].size() < count) pivots[id].push_back(rows[pivot]);
    }
  };
  const auto levels = tree.levels();
  for (auto level = levels.rbegin(); level != levels.rend(); ++level)
    parallel_for(level->size(), problem.threads, [&](std::size_t k, std::size_t /*worker*/) { choose((*level)[k]); });
  for (std::size_t id = 0; id < pivots.size(); ++id) own.lead_with(id, pivots[id]);
}

/// The landmarks of one side's clusters. Positions say nothing of data, weights or normals, so a kernel that reads
/// data has to show for itself which points are unlike their neighbours. One sweep over the other side comes first, as
/// in Mikhalev and Oseledets 2016, in case most of its lines vanish.
inline landmarks landmarks_for(const block_partition& partition, side which, std::size_t count) {
  landmarks marks(partition.tree(which), count);
  if (!partition.problem().kernel->form().reads_data) return marks;
  landmarks of_others(partition.tree(other(which)), count);
  lead_by_pivots(partition, other(which), of_others, marks, count / 4);
  lead_by_pivots(partition, which, marks, of_others, count / 2);
  return marks;
}

}  // namespace swallowtail::detail
