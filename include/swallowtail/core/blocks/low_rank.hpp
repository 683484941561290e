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
#include <swallowtail/core/blocks/separation.hpp>
#include <swallowtail/support/outcome.hpp>

/// Kernels whose whole matrix has a low rank.
namespace swallowtail::detail {

/// Pieces that cover all pairs of points, on each of which the formula shows the kernel to be smooth.
struct smooth_cover {
  std::array<index_list, 2> witnesses{};  ///< a target and a source in each piece
  bool in_angles = false;                 ///< it is smooth only as a function of angles that go round many times
};

/// Nothing where that would take many pieces, which a kernel of low rank seldom does.
inline std::optional<smooth_cover> smooth_throughout(const smooth_problem& problem, double allowed) {
  constexpr std::size_t most_pieces = 256;
  const kernel_matrix& kernel = *problem.kernel;
  const auto shown = [&](const region& a, const region& b, bool in_angles) {
    const std::optional<block_bounds> bounds = kernel.enclose(a, b, {.in_angles = in_angles});
    return !bounds || bounds->rough <= block_tuning::rough_share * allowed;
  };
  if (shown(region::around(problem.points.targets), region::around(problem.points.sources), false))
    return smooth_cover{};
  if (shown(region::around(problem.points.targets), region::around(problem.points.sources), true))
    return smooth_cover{.in_angles = true};

  std::array trees{cluster_tree(problem.points.targets, kernel.form().target_axes, cutting::middle),
                   cluster_tree(problem.points.sources, kernel.form().source_axes, cutting::middle)};
  smooth_cover cover;
  std::vector<std::array<std::size_t, 2>> pieces{{0, 0}};
  for (std::size_t k = 0; k < pieces.size(); ++k) {
    std::array<std::size_t, 2> ids = pieces[k];
    const std::array pair{trees[0][ids[0]], trees[1][ids[1]]};
    const bool is_one_value = pair[0].box.is_point() && pair[1].box.is_point();
    const bool plainly = is_one_value || shown(pair[0].box, pair[1].box, false);
    if (plainly || shown(pair[0].box, pair[1].box, true)) {
      cover.in_angles = cover.in_angles || !plainly;
      for (std::size_t s = 0; s < 2; ++s) cover.witnesses[s].push_back(trees[s].order()[pair[s].points.begin]);
      continue;
    }
    if (pieces.size() > 2 * most_pieces) return std::nullopt;
    const std::size_t cut =
        pair[1].box.is_point() || (!pair[0].box.is_point() && pair[0].depth <= pair[1].depth) ? 0 : 1;
    ids[cut] = trees[cut].split(ids[cut]);
    pieces.push_back(ids);
    ++ids[cut];
    pieces.push_back(ids);
  }
  return cover;
}

/// The whole matrix as one block.
struct whole_block {
  separation form;
  bool in_angles;
};

/// The error that each entry of one block may have. It has no levels whose errors add up, but those of its two sides
/// do, and its weights magnify them.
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
inline outcome<whole_block> separate_whole(const smooth_problem& problem, std::size_t most,
                                           bool only_in_angles = false) {
  const point_sets& points = problem.points;
  const double allowed = allowed_in_one_block(problem);
  const outcome<index_list> sampled = sampled_skeleton(problem, allowed, most);
  if (!sampled) return sampled.why();
  const std::optional<smooth_cover> cover = smooth_throughout(problem, allowed);
  if (!cover) {
    return refuse(cause::inaccurate, "a sample of the matrix has rank ", sampled->size(),
                  ", but interval arithmetic cannot rule out a narrow feature between the samples");
  }
  if (only_in_angles && !cover->in_angles) return refusal{cause::not_asked, "the options ask for a tree of blocks"};
  random_stream random(8);
  const refusal grows = refuse(cause::unsuited, "the matrix has a higher rank than its sample's ", sampled->size());

  index_list lines = telling_indices(points.targets, (sampled->size() + 8) * problem.oversampling, random);
  lines.insert(lines.end(), sampled->begin(), sampled->end());
  lines.insert(lines.end(), cover->witnesses[0].begin(), cover->witnesses[0].end());
  index_list all(points.sources.size());
  std::iota(all.begin(), all.end(), std::size_t{0});
  const point_set targets = points.targets.listed();
  for (int sweep = 0; sweep < 3; ++sweep) {
    lines = each_once(std::move(lines));
    const auto spanning = spanning_rows(problem, side::source, all, lines, allowed / 4, most);
    if (!spanning) return grows;
    index_list columns = telling_indices(points.sources, 8, random);
    columns.insert(columns.end(), spanning->begin(), spanning->end());
    columns.insert(columns.end(), cover->witnesses[1].begin(), cover->witnesses[1].end());
    separation form = separate_by_skeleton(problem, targets, each_once(std::move(columns)), allowed);
    // A rank above that of the lines shows targets that they did not stand for. So may any first sweep where the cover
    // has pieces, since one witness does not tell all of a narrow feature.
    const bool first_suffices =
        cover->witnesses[0].empty() && (form.rank() < spanning->size() || form.rank() <= sampled->size());
    if (sweep > 0 ? form.rank() <= spanning->size() + 1 : first_suffices)
      return whole_block{std::move(form), cover->in_angles};
    lines.insert(lines.end(), form.skeleton.begin(), form.skeleton.end());
  }
  return grows;
}

}  // namespace swallowtail::detail
