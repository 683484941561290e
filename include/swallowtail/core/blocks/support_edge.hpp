#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>
#include <vector>

#include <swallowtail/core/blocks/block_tree.hpp>
#include <swallowtail/core/kernel/magnitude.hpp>
#include <swallowtail/geometry/sampling.hpp>

namespace swallowtail::detail {

/// Up to 14 positions of a cluster, whose ranks in the distance from a box grow geometrically from both ends. So a
/// corner of the block that an edge cuts off has several lines, however small it is.
inline std::vector<std::size_t> graded_to_both_ends(const cluster_tree& tree, index_range points, const region& box) {
  constexpr std::size_t at_each_end = 7;
  const position centre = box.centre();
  std::vector<std::pair<double, std::size_t>> squares(points.size());
  for (std::size_t k = 0; k < points.size(); ++k) {
    squares[k].second = points.begin + k;
    for (std::size_t d = 0; d < std::min(tree.dim(), box.dim); ++d) {
      const double along = tree.points().at(d, points.begin + k) - centre[d];
      squares[k].first += along * along;
    }
  }
  // The ranks count from one, and stop short of the middle, so that the two ends give different points.
  const double innermost = 1 + 0.4 * as_double(points.size() - 1);
  std::vector<std::size_t> chosen;
  const auto take_from_one_end = [&](auto comes_first) {
    auto last = squares.end();
    for (std::size_t k = at_each_end; k-- > 0;) {
      const auto ranked = squares.begin() + std::lround(std::pow(innermost, as_double(k) / (at_each_end - 1))) - 1;
      std::nth_element(squares.begin(), ranked, last, comes_first);
      chosen.push_back(ranked->second);
      last = ranked + 1;
    }
  };
  take_from_one_end(std::less());
  take_from_one_end(std::greater());
  return each_once(std::move(chosen));
}

/// Whether the edge of a kernel's support runs through a block, as far as a sample at the given points shows. Such an
/// edge has a high rank, yet touches so few columns of a small cluster that its samples would miss them.
///
/// Lines without an entry above `negligible` are left out. The zeros of the others form a staircase at an edge. Where
/// they form separate blocks, as between the points of a flat face under a double layer, the rank stays low.
inline bool holds_edge_of_support(const kernel_matrix& kernel, const block_tree& tree, const block& pair,
                                  double negligible) {
  const auto sample_of = [&](side which) {
    return tree.tree(which).list(graded_to_both_ends(tree.tree(which), tree.cluster_of(pair, which).points,
                                                     tree.cluster_of(pair, other(which)).box));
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
