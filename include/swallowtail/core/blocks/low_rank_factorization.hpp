#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/blocks/interpolative_decomposition.hpp>
#include <swallowtail/core/blocks/smooth_problem.hpp>
#include <swallowtail/core/kernel/finite.hpp>
#include <swallowtail/geometry/region.hpp>
#include <swallowtail/language/policy/basis.hpp>
#include <swallowtail/support/cancellation.hpp>
#include <swallowtail/support/memory.hpp>

/// Low-rank forms of a smooth kernel on a block: S(x, y) is about the sum over r of weight_r(x) S(node_r, y).
namespace swallowtail::detail {

using index_list = std::vector<std::size_t>;

struct low_rank_factorization {
  point_set nodes;
  buffer<double> weights;  ///< for each target, one for each node
  index_list skeleton{};   ///< the targets that are the nodes, where they are

  [[nodiscard]] std::size_t rank() const { return nodes.size(); }
};

/// Extends an interpolative decomposition by the columns of some points of the other side, a batch at a time.
/// Returns the largest error that they had, in units of `allowed`, or infinity once the rank passes `most`.
inline double absorb_columns(interpolative_decomposition& selection, const smooth_problem& problem, side row_side,
                             point_view rows, const index_list& columns, double allowed, std::size_t most) {
  // A column of a batch takes a value for each row, and three more if it becomes a pivot.
  const double fitting =
      problem.memory_limit / as_double(2 * rows.count * (problem.kernel->parts() + 3) * sizeof(double));
  const auto batch = static_cast<std::size_t>(std::clamp(std::min(0x1p21 / as_double(rows.count), fitting), 4.0, 64.0));
  const std::size_t parts = divide_up(columns.size(), batch);
  dense_block values;
  double worst = 0;
  for (std::size_t part = 0; part < parts; ++part) {
    index_list some;
    for (std::size_t k = part; k < columns.size(); k += parts) some.push_back(columns[k]);
    // The weights, their copies as they grow and as they are handed on, and the values.
    const std::size_t held = 3 * selection.pivots().size() + some.size() * problem.kernel->parts();
    require_memory("planning a block of low rank", as_double(rows.count * held * sizeof(double)), problem.memory_limit);
    values.fill(*problem.kernel, row_side, rows, problem.points[other(row_side)].subset(some).view());
    for (std::size_t k = 0; k < some.size() && !values.is_finite(); ++k)
      require_finite_line(*problem.kernel, problem.points, other(row_side), some[k]);
    values.divide_columns([&](std::size_t /*column*/) { return allowed; });
    worst = std::max(worst, selection.absorb(values.data(), values.real_columns()));
    if (selection.pivots().size() > most) return std::numeric_limits<double>::infinity();
  }
  return worst;
}

/// The rows that span a sample of the kernel, if there are at most `most`.
inline std::optional<index_list> spanning_rows(const smooth_problem& problem, side row_side, const index_list& rows,
                                               const index_list& columns, double allowed, std::size_t most) {
  interpolative_decomposition selection(rows.size());
  if (std::isinf(absorb_columns(selection, problem, row_side, problem.points[row_side].subset(rows).view(), columns,
                                allowed, most)))
    return std::nullopt;
  index_list chosen;
  for (const std::size_t pivot : selection.pivots()) chosen.push_back(rows[pivot]);
  return chosen;
}

/// The nodes are some of the targets, chosen among them all on some telling columns.
inline low_rank_factorization factorize_by_skeleton(const smooth_problem& problem, const point_set& targets,
                                                    const index_list& columns, double allowed) {
  interpolative_decomposition selection(targets.size());
  absorb_columns(selection, problem, side::target, targets.view(), columns, allowed, targets.size());
  low_rank_factorization result{targets.subset(selection.pivots()),
                                buffer<double>(targets.size() * selection.pivots().size()), selection.pivots()};
  for (std::size_t i = 0; i < targets.size(); ++i) {
    progress_watch::checkpoint(i);
    for (std::size_t r = 0; r < result.rank(); ++r) result.weights[i * result.rank() + r] = selection.weight(i, r);
  }
  return result;
}

/// The nodes are those of a basis on the targets' box, on each axis along which the box has a width.
inline low_rank_factorization factorize_by_interpolation(const point_set& targets, const region& box,
                                                         const interpolant& basis) {
  const std::size_t order = basis.nodes.size();
  std::array<std::size_t, greatest_dim> place_value{};
  std::size_t rank = 1;
  for (std::size_t d = 0; d < box.dim; ++d) {
    if (box.axes[d].width() > 0) place_value[d] = std::exchange(rank, rank * order);
  }
  const auto node = [&](std::size_t d, std::size_t r) {
    return box.axes[d].centre() +
           (place_value[d] == 0 ? 0 : basis.nodes[r / place_value[d] % order] * box.axes[d].width());
  };
  low_rank_factorization result{point_set::generate(box.dim, rank, node), buffer<double>(targets.size() * rank, 1.0)};
  for (std::size_t d = 0; d < box.dim; ++d) {
    for (std::size_t i = 0; place_value[d] > 0 && i < targets.size(); ++i) {
      const std::vector<double> weights =
          basis.weights((targets.at(d, i) - box.axes[d].centre()) / box.axes[d].width());
      for (std::size_t r = 0; r < rank; ++r) result.weights[i * rank + r] *= weights[r / place_value[d] % order];
    }
  }
  return result;
}

}  // namespace swallowtail::detail
