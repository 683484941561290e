#pragma once

#include <memory>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/maps/scalings.hpp>
#include <swallowtail/core/planner/solver.hpp>

namespace swallowtail::detail {

/// The design of a reduction that leaves one part between diagonal matrices. Without a part, the matrix of ones is
/// left.
struct scaled_design : basic_design {
  scalings diagonals;
  std::vector<std::string> remarks{};  ///< for the report's reductions
  bool is_complex;

  scaled_design(const problem& given, scalings factors)
      : basic_design{{cost::scalings(given.point_count()), factors.memory_bytes()}},
        diagonals(std::move(factors)),
        is_complex(given.kernel->is_complex()) {
    if (cost.bytes == 0) cost.cycles = 0;
  }

  void add_part(problem inner, const context& within) {
    inner.options.memory_limit -= cost.bytes;
    // Between complex scalings a real part has two right-hand sides, which share little but its entries.
    const double repeats = is_complex && !inner.kernel->is_complex() ? 1.8 : 1;
    parts.push_back({search(std::move(inner), within), repeats});
  }

  template <Precision Real>
  outcome<built_plan> build(const problem& given, const context& within) {
    const outcome<std::vector<built_plan>> inner = build_parts(given, *this, within);
    if (!inner) return inner.why();
    const auto scale = [&]<class Scalar>(std::type_identity<Scalar>) {
      const map_pointer<Scalar> core =
          inner->empty() ? std::make_shared<const ones_map<Scalar>>(
                               given.points.targets.size(), given.points.sources.size(), name_of(given.options.engine))
                         : typed<Scalar>(inner->front().map);
      return diagonals.around(core, given.options.threads);
    };
    built_plan result{map_of_scalar<Real>(given.kernel->is_complex(), scale), assurance::tabulated};
    if (!inner->empty()) result = {result.map, assurance_of_scaled(inner->front().error), inner->front().skips_zeros};
    for (const std::string& remark : remarks) result.map = reduced_by(result.map, remark);
    return result;
  }
};

}  // namespace swallowtail::detail
