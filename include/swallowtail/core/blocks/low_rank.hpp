#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/blocks/block_examiner.hpp>
#include <swallowtail/core/blocks/low_rank_factorization.hpp>
#include <swallowtail/core/kernel/subdivision.hpp>
#include <swallowtail/support/outcome.hpp>

/// Kernels whose whole matrix has a low rank.
namespace swallowtail::detail {

/// A partition of the matrix into blocks on which the kernel is shown smooth.
struct smooth_partition {
  std::array<index_list, 2> witnesses{};  ///< a target and a source in each block, if there are several blocks
  bool in_angles = false;                 ///< it is smooth only as a function of angles that go round many times
};

/// It is nothing if it would take many blocks, which a kernel of low rank seldom does. The blocks need not overlap: a
/// skeleton interpolates nothing between the points, and has a witness on each side of a break.
inline std::optional<smooth_partition> smooth_blocks(const smooth_problem& problem, double allowed) {
  constexpr std::size_t most_blocks = 256;
  const kernel_matrix& kernel = *problem.kernel;
  const point_sets& points = problem.points;
  smooth_partition result;
  const auto is_shown = [&](const region& a, const region& b) {
    if (may_be_smooth(kernel, a, b, allowed)) return true;
    if (!may_be_smooth(kernel, a, b, allowed, {.in_angles = true})) return false;
    result.in_angles = true;
    return true;
  };
  if (is_shown(region::around(points.targets), region::around(points.sources))) return result;

  std::array trees{cluster_tree(points.targets, kernel.form().target_axes, cutting::middle),
                   cluster_tree(points.sources, kernel.form().source_axes, cutting::middle)};
  using cluster_ids = std::array<std::size_t, 2>;
  const auto examine = [&](const cluster_ids& ids, std::size_t /*depth*/) -> decision_or_parts<cluster_ids> {
    const std::array pair{trees[0][ids[0]], trees[1][ids[1]]};
    if ((pair[0].box.is_point() && pair[1].box.is_point()) || is_shown(pair[0].box, pair[1].box)) {
      for (std::size_t s = 0; s < 2; ++s) result.witnesses[s].push_back(trees[s].order()[pair[s].points.begin]);
      return true;
    }
    const std::size_t cut =
        pair[1].box.is_point() || (!pair[0].box.is_point() && pair[0].depth <= pair[1].depth) ? 0 : 1;
    std::vector<cluster_ids> parts(2, ids);
    parts[0][cut] = trees[cut].split(ids[cut]);
    parts[1][cut] = parts[0][cut] + 1;
    return parts;
  };
  if (!subdivision(2 * most_blocks + 1).holds_on(cluster_ids{}, examine)) return std::nullopt;
  return result;
}

/// The whole matrix as one block.
struct whole_block {
  low_rank_factorization form;
  bool in_angles;
};

/// The error that each entry may have when the matrix is one block. There are no levels whose errors add up, but the
/// errors of the two sides do, and the interpolation weights magnify them.
inline double allowed_in_one_block(const smooth_problem& problem) {
  const magnitude size = sampled_magnitude(*problem.kernel, problem.points, 128);
  return std::max(*problem.tolerance * std::min(size.largest / 6, problem.floor_share * size.rms / 2),
                  std::numeric_limits<double>::min());
}

/// The targets that span a sample of the matrix, if there are at most `most`.
inline outcome<index_list> sampled_skeleton(const smooth_problem& problem, double allowed, std::size_t most) {
  if (problem.kernel->form().masks_diagonal)
    return refusal{cause::unsuited, "a kernel that is set to zero on the diagonal has full rank"};
  random_stream random(7);
  const index_list rows = telling_indices(problem.points.targets, (3 * most + 40) * problem.oversampling, random);
  const index_list columns = telling_indices(problem.points.sources, rows.size(), random);
  if (const auto found = spanning_rows(problem, side::target, rows, columns, allowed, most)) return *found;
  return refuse(cause::unsuited, "a sample of the matrix has a rank above ", most, " at this tolerance");
}

/// Cross approximation, which alternates between all sources and all targets. A small sample first rules out a rank
/// above `most`, and the formula any feature that the samples could miss. The problem must have a tolerance.
inline outcome<whole_block> factorize_whole(const smooth_problem& problem, std::size_t most,
                                            bool only_in_angles = false) {
  const point_sets& points = problem.points;
  const double allowed = allowed_in_one_block(problem);
  const outcome<index_list> sampled = sampled_skeleton(problem, allowed, most);
  if (!sampled) return sampled.why();
  const std::optional<smooth_partition> blocks = smooth_blocks(problem, allowed);
  if (!blocks) {
    return refuse(cause::inaccurate, "a sample of the matrix has rank ", sampled->size(),
                  ", but interval arithmetic cannot rule out a narrow feature between the samples");
  }
  if (only_in_angles && !blocks->in_angles) return refusal{cause::not_asked, "the options ask for a tree of blocks"};
  random_stream random(8);
  const refusal grows = refuse(cause::unsuited, "the matrix has a higher rank than its sample's ", sampled->size());

  index_list lines = telling_indices(points.targets, (sampled->size() + 8) * problem.oversampling, random);
  lines.insert(lines.end(), sampled->begin(), sampled->end());
  lines.insert(lines.end(), blocks->witnesses[0].begin(), blocks->witnesses[0].end());
  index_list all(points.sources.size());
  std::iota(all.begin(), all.end(), std::size_t{0});
  const point_set targets = points.targets.listed();
  for (int sweep = 0; sweep < 3; ++sweep) {
    lines = each_once(std::move(lines));
    const auto spanning = spanning_rows(problem, side::source, all, lines, allowed / 4, most);
    if (!spanning) return grows;
    index_list columns = telling_indices(points.sources, 8, random);
    columns.insert(columns.end(), spanning->begin(), spanning->end());
    columns.insert(columns.end(), blocks->witnesses[1].begin(), blocks->witnesses[1].end());
    low_rank_factorization form = factorize_by_skeleton(problem, targets, each_once(std::move(columns)), allowed);
    // If the rank has grown, the sampled rows did not span all targets. Where there are several blocks, one witness
    // may not capture a narrow feature, so a second sweep always follows.
    const bool first_suffices =
        blocks->witnesses[0].empty() && (form.rank() < spanning->size() || form.rank() <= sampled->size());
    if (sweep > 0 ? form.rank() <= spanning->size() + 1 : first_suffices)
      return whole_block{std::move(form), blocks->in_angles};
    lines.insert(lines.end(), form.skeleton.begin(), form.skeleton.end());
  }
  return grows;
}

}  // namespace swallowtail::detail
