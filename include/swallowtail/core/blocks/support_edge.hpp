#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include <swallowtail/core/blocks/block_tree.hpp>
#include <swallowtail/core/kernel/magnitude.hpp>
#include <swallowtail/geometry/sampling.hpp>

namespace swallowtail::detail {

/// Up to 12 positions of a cluster: those nearest to a box and farthest from it, and random ones.
inline std::vector<std::size_t> ends_and_others(const cluster_tree& tree, index_range points, const region& box,
                                                random_stream& random) {
  constexpr std::size_t at_each_end = 3;
  constexpr std::size_t others = 6;
  const position centre = box.centre();
  std::vector<std::pair<double, std::size_t>> squares(points.size());
  for (std::size_t k = 0; k < points.size(); ++k) {
    squares[k].second = points.begin + k;
    for (std::size_t d = 0; d < std::min(tree.dim(), box.dim); ++d) {
      const double along = tree.points().at(d, points.begin + k) - centre[d];
      squares[k].first += along * along;
    }
  }
  std::vector<std::size_t> chosen = stratified_indices(points.size(), others, random);
  for (std::size_t& each : chosen) each += points.begin;
  std::vector<std::pair<double, std::size_t>> ends(std::min(at_each_end, points.size()));
  std::ranges::partial_sort_copy(squares, ends);
  for (const auto& each : ends) chosen.push_back(each.second);
  std::ranges::partial_sort_copy(squares, ends, std::ranges::greater());
  for (const auto& each : ends) chosen.push_back(each.second);
  return each_once(std::move(chosen));
}

/// Whether the edge of a kernel's support runs through a block, as far as a sample at the given points shows. Such an
/// edge has a high rank, yet touches so few columns of a small cluster that its samples would miss them.
///
/// Lines without an entry above `negligible` are left out. The zeros of the others form a staircase at an edge. Where
/// they form separate blocks, as between the points of a flat face under a double layer, the rank stays low.
inline bool holds_edge_of_support(const kernel_matrix& kernel, const block_tree& tree, const block& pair,
                                  double negligible, random_stream& random) {
  const auto sample_of = [&](side which) {
    return tree.tree(which).list(ends_and_others(tree.tree(which), tree.cluster_of(pair, which).points,
                                                 tree.cluster_of(pair, other(which)).box, random));
  };
  const point_list rows = sample_of(side::target);
  const dense_block values(kernel, side::target, rows.view(), sample_of(side::source).view());
  using row_set = std::uint32_t;
  row_set live_rows = 0;
  std::vector<row_set> zeros_of_columns;
  for (std::size_t j = 0; j < values.columns(); ++j) {
    row_set live = 0;
    row_set zeros = 0;
    for (std::size_t i = 0; i < values.rows(); ++i) {
      live |= modulus(values.at(i, j)) > negligible ? 1U << i : 0U;
      zeros |= values.at(i, j) == 0.0 ? 1U << i : 0U;
    }
    live_rows |= live;
    if (live != 0) zeros_of_columns.push_back(zeros);
  }
  return std::ranges::any_of(zeros_of_columns, [&](row_set a) {
    return std::ranges::any_of(zeros_of_columns,
                               [&](row_set b) { return (a & b & live_rows) != 0 && ((a ^ b) & live_rows) != 0; });
  });
}

}  // namespace swallowtail::detail
