#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include <swallowtail/core/blocks/partition.hpp>
#include <swallowtail/core/method/h2_matrix/nested_basis.hpp>
#include <swallowtail/language/operator/outline.hpp>
#include <swallowtail/language/operator/report.hpp>

namespace swallowtail::detail {

/// Draws the blocks with their ranks, and adds to a report what they show.
inline panel survey_blocks(const block_partition& partition, const nested_basis& of_targets,
                           const nested_basis& of_sources, report& remarks) {
  constexpr std::array kinds{patch_kind::dense, patch_kind::low_rank, patch_kind::constant, patch_kind::zero};
  const cluster_tree& targets = partition.tree(side::target);
  const cluster_tree& sources = partition.tree(side::source);
  panel picture{text("H-matrix, ", targets.size(), " by ", sources.size())};
  std::array<std::size_t, kinds.size()> counts{};
  std::size_t greatest_rank = 0;
  double direct_entries = 0;
  for (const block& pair : partition.blocks()) {
    const index_range rows = targets[pair.target].points;
    const index_range columns = sources[pair.source].points;
    const std::size_t rank =
        std::min(total_size(of_targets.skeleton_of(pair.target)), total_size(of_sources.skeleton_of(pair.source)));
    const auto kind = static_cast<std::size_t>(pair.kind);
    picture.patches.push_back(patch_of(rows, targets.size(), columns, sources.size(), kinds.at(kind), rank));
    ++counts.at(kind);
    if (pair.kind == block_kind::near) direct_entries += as_double(rows.size()) * as_double(columns.size());
    if (pair.kind != block_kind::far) continue;
    greatest_rank = std::max(greatest_rank, rank);
    direct_entries +=
        as_double(of_targets.uncompressed_points(pair.target)) * as_double(of_sources.uncompressed_points(pair.source));
  }
  remarks.levels = static_cast<int>(std::max(targets.depth(), sources.depth()));
  if (remarks.order == 0) remarks.order = static_cast<int>(greatest_rank);
  remarks.direct_share = direct_entries / partition.problem().points.entries();
  remarks.figures = {.constant_blocks = counts[2], .zero_blocks = counts[3]};
  remarks.details += text("; blocks: ", counts[1], " far of rank up to ", greatest_rank, ", ", counts[0], " near, ",
                          counts[2], " constant, ", counts[3], " zero, ", partition.rough_blocks(), " cut again");
  return picture;
}

}  // namespace swallowtail::detail
