#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <string_view>
#include <type_traits>

#include <swallowtail/core/maps/sorted_map.hpp>
#include <swallowtail/core/method/h2_matrix/price.hpp>
#include <swallowtail/core/planner/oscillation.hpp>
#include <swallowtail/core/planner/solver.hpp>

namespace swallowtail::detail {

/// The H2-matrix, for any asymptotically smooth kernel.
template <Precision Real>
struct h2_matrix_method {
  static constexpr std::string_view name = "h2_matrix";
  static constexpr engine_kind engine = engine_kind::hmatrix;

  struct design_type : basic_design {
    std::optional<any_basis> basis{};  ///< to interpolate in; without one, the bases are skeletons
    double tolerance = 0;
  };

  static outcome<price> estimate(const problem& given, const context& within) {
    if (auto obstacle = given.obstacle_to_smooth_methods()) return *obstacle;
    if (auto obstacle = given.past_dimension(greatest_dim)) return *obstacle;
    const settings& options = given.options;
    if (given.kernel->form().reads_indices && (options.order || options.basis))
      return refusal{
          cause::past_limit,
          "st::entries has no values to interpolate between the points: give a tolerance, and no order or basis"};
    const term* const wave = given.oscillatory_term();
    if (wave != nullptr && options.engine == engine_kind::automatic && (options.order || options.basis) &&
        (!wave->has_smooth() || wave->has_fourier_phase(given.formula->nodes())))
      return refusal{cause::not_asked, "beside a wave, an order or a basis asks for a butterfly"};

    const smooth_problem blocks = smooth_problem_of(given, within);
    const price smooth = smooth_h2_price(blocks, options.tolerance);
    const double turns = turns_across(given);
    constexpr double turns_in_a_block = 4;  // the usual ranks resolve this many
    const bool is_radial = given.carrier.is_rough_on_diagonal || given.kernel->depends_on() == dependence::distance;
    const bool grows = given.carrier.phase || turns >= turns_in_a_block;
    return grows ? with_rank_growth(smooth, blocks, turns, is_radial) : smooth;
  }

  /// Skeletons have far lower ranks than interpolation, except on intervals. But where those ranks are in the hundreds
  /// they magnify rounding to about 1e-11, and so may have failed a first attempt.
  static outcome<design_type> design(const problem& given, const context& within) {
    constexpr double finest_interpolated = 2e-13;
    const settings& options = given.options;
    design_type result{{*estimate(given, within)}, options.basis, options.tolerance};
    const bool is_near_rounding =
        within.attempt > 0 && options.tolerance < finest_interpolated && !given.kernel->form().reads_data;
    if (is_near_rounding) result.tolerance = finest_interpolated;
    if (!result.basis && (options.order || is_near_rounding || has_interval_blocks(smooth_problem_of(given, within))))
      result.basis = any_basis(basis::lagrange);
    return result;
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    smooth_problem blocks = smooth_problem_of(given, within);
    if (blocks.tolerance) blocks.tolerance = chosen.tolerance;
    double spent = 0;
    const outcome<h2_pointer> matrix = chosen.basis ? build_by_interpolation(blocks, *chosen.basis, given.options.order,
                                                                             given.options.generated, spent)
                                                    : build_from_skeletons(blocks, within.progress, spent);
    within.spend(matrix ? std::min(chosen.cost.planning, blocks.budget.in_all) : spent);
    if (!matrix) return matrix.why();
    const auto make = [&]<class Scalar>(std::type_identity<Scalar>) {
      return std::make_shared<const sorted_map<Scalar, h2_matrix>>(*matrix);
    };
    return built_plan{map_of_scalar<Real>(given.kernel->is_complex(), make), assurance::needs_lines};
  }
};

}  // namespace swallowtail::detail
