#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <numeric>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/derived_formula.hpp>
#include <swallowtail/core/planner/part_errors.hpp>
#include <swallowtail/core/planner/solver.hpp>
#include <swallowtail/language/operator/block_map.hpp>

namespace swallowtail::detail {

/// The design of a reduction that cuts the matrix into blocks. Each block gets the whole tolerance: its largest entry
/// is at most the matrix's, and both squared errors and squared entries add up over the blocks.
struct split_design : basic_design {
  std::string remark;
  std::vector<std::array<buffer<point_index>, 2>> members{};
  std::vector<std::shared_ptr<derived_formula>> formulas{};  ///< which the parts point to
  bool checks_parts = false;  ///< Each part is checked alone, which is free if its error is tabulated.

  split_design(const problem& given, std::string words)
      : basic_design{{cost::scalings(given.point_count()), given.point_count() * 2 * sizeof(double)}},
        remark(std::move(words)) {}

  static point_sets points_of(const problem& given, const std::array<buffer<point_index>, 2>& block) {
    const auto some = [&](side which) {
      const buffer<point_index>& own = block[index_of(which)];
      return own.size() == given.points[which].size() ? given.points[which] : given.points[which].subset(own);
    };
    return {some(side::target), some(side::source)};
  }

  void add_part(const problem& given, std::array<buffer<point_index>, 2> block, problem part, context within) {
    cost.bytes += as_double(bytes_of(block[0]) + bytes_of(block[1]));
    members.push_back(std::move(block));
    part.is_checked = checks_parts;
    part.floor_share = given.floor_share;
    part.options.memory_limit -= cost.bytes;
    // A part that is checked has a budget of its own.
    if (!checks_parts) within.budget_share *= part.points.entries() / given.points.entries();
    parts.push_back({search(std::move(part), within)});
  }

  template <Precision Real>
  outcome<built_plan> build(const problem& given, const context& within) {
    const outcome<std::vector<built_plan>> plans = with_users_points_in_errors(
        given, "the indices within a block", [&] { return build_parts(given, *this, within); });
    if (!plans) return plans.why();
    const auto join = [&]<class Scalar>(std::type_identity<Scalar>) {
      std::vector<placed_map<Scalar>> blocks;
      for (const built_plan& each : *plans) blocks.push_back({members[blocks.size()], typed<Scalar>(each.map)});
      return std::make_shared<const block_map<Scalar>>(given.points.targets.size(), given.points.sources.size(),
                                                       std::move(blocks), given.options.threads);
    };
    const bool skips_zeros = std::ranges::all_of(
        *plans, [](const built_plan& each) { return each.skips_zeros || each.error == assurance::exact; });
    return built_plan{reduced_by(map_of_scalar<Real>(given.kernel->is_complex(), join), remark),
                      checks_parts ? assurance::measured : assurance::needs_lines, skips_zeros};
  }
};

inline buffer<point_index> all_indices(const point_set& points) {
  buffer<point_index> all(points.size());
  std::iota(all.begin(), all.end(), point_index{0});
  return all;
}

}  // namespace swallowtail::detail
