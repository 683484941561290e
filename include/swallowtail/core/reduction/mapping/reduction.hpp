#pragma once

#include <memory>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/analysis/mapping.hpp>
#include <swallowtail/core/planner/part_errors.hpp>
#include <swallowtail/core/planner/solver.hpp>
#include <swallowtail/language/operator/sparse_map.hpp>

namespace swallowtail::detail {

/// Plans K(x, y) = G(a(x), b(y)) as G on the mapped points. The analysis of the formula has found those.
template <Precision Real>
struct mapping_reduction {
  static constexpr std::string_view name = "mapping";
  static constexpr engine_kind engine = engine_kind::automatic;

  struct design_type : basic_design {
    bool is_mapped = true;
  };

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    if (!given.mapped) return refusal{cause::not_asked, "it does not apply"};
    return price{0, 0};
  }

  /// If two plans have failed their check, the mapping's rounding may be to blame, and the last attempt does without.
  static outcome<design_type> design(const problem& given, const context& within) {
    const mapped_problem& mapped = *given.mapped;
    const bool is_mapped = within.attempt < 2 || mapped.is_exact || !mapped.unmapped;
    problem inner = is_mapped ? mapped.inner : *mapped.unmapped;
    inner.options = given.options;
    inner.floor_share = given.floor_share;
    design_type result{{{0, 0}}, is_mapped};
    if (is_mapped) {
      result.cost = {as_double(mapped.corrections.size()) * cycles_for::permuted_value,
                     as_double(bytes_of(mapped.corrections))};
      inner.options.tolerance *= mapped.tolerance_share;
      inner.options.memory_limit -= result.cost.bytes;
    }
    result.parts.push_back({search(std::move(inner), within)});
    return result;
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    const mapped_problem& mapped = *given.mapped;
    outcome<std::vector<built_plan>> inner = with_users_points_in_errors(
        given, "the points after a change of variables", [&] { return build_parts(given, chosen, within); });
    if (!inner) return inner.why();
    built_plan result = std::move(inner->front());
    if (!chosen.is_mapped) return result;
    const auto finish = [&]<class Scalar>(std::type_identity<Scalar>) -> map_pointer<Scalar> {
      map_pointer<Scalar> map = typed<Scalar>(result.map);
      if (!mapped.corrections.empty()) map = std::make_shared<const corrected_map<Scalar>>(map, mapped.corrections);
      // The points that the inner plan holds are not the user's.
      return std::make_shared<const explained_map<Scalar>>(map, map->describe(), plan_origin{});
    };
    result.map = reduced_by(map_of_scalar<Real>(given.kernel->is_complex(), finish), mapped.remark);
    const bool is_unchecked = result.error != assurance::needs_lines && result.error != assurance::needs_columns;
    if (is_unchecked && (!mapped.is_exact || !mapped.corrections.empty())) result.error = assurance::needs_columns;
    return result;
  }
};

}  // namespace swallowtail::detail
