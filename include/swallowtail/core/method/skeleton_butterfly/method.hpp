#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>
#include <type_traits>
#include <utility>

#include <swallowtail/core/method/skeleton_butterfly/skeleton_butterfly.hpp>
#include <swallowtail/core/planner/oscillation.hpp>
#include <swallowtail/core/planner/solver.hpp>

namespace swallowtail::detail {

/// The butterfly of interpolative decompositions, for waves whose phase is not known. It evaluates the kernel at the
/// given points alone, and stores all that it needs.
template <Precision Real>
struct skeleton_butterfly_method {
  static constexpr std::string_view name = "skeleton_butterfly";
  static constexpr engine_kind engine = engine_kind::butterfly;

  using design_type = basic_design;

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    if (auto obstacle = obstacle_to(given)) return *obstacle;
    const bool is_pinned = !given.options.method.empty();
    constexpr double least_turns = 4;  // the ranks of an H2-matrix resolve this many
    const refusal is_smooth{cause::unsuited, "samples show that the kernel does not oscillate"};
    if (!is_pinned && !given.kernel->form().reads_indices && turns_across(given) < least_turns) return is_smooth;
    const double turns = rank_survey(*given.kernel, given.points, given.options.tolerance).turns();
    if (is_pinned) return price_for(given, std::isinf(turns) ? 0 : turns);
    if (std::isinf(turns))
      return refusal{cause::unprofitable,
                     "even small blocks of the matrix have full rank: do the points say what is near?"};
    if (turns < least_turns) return is_smooth;
    return price_for(given, turns);
  }

  static outcome<design_type> design(const problem& given, const context& within) {
    return design_type{*estimate(given, within)};
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    const smooth_problem whole = smooth_problem_of(given, within);
    const std::size_t candidates =
        skeleton_tuning::most_candidates(rank_dimension(given.points), given.options.tolerance);
    const butterfly_blocks blocks(whole, given.options.rule.has_value(), std::min<std::size_t>(2 * candidates, 128));
    butterfly_factorization factorization(blocks, candidates, chosen.cost.bytes);
    outcome<butterfly_factors> factors = refusing_on_error([&] { return factorization.run(within.progress); });
    within.spend(factorization.cycles_spent());
    if (!factors) return factors.why();
    const auto product = std::make_shared<const skeleton_butterfly>(blocks, std::move(*factors));
    require_memory("the skeleton butterfly", as_double(product->describe().memory_bytes), given.options.memory_limit);
    const auto make = [&]<class Scalar>(std::type_identity<Scalar>) {
      return std::make_shared<const sorted_map<Scalar, skeleton_butterfly>>(product);
    };
    return built_plan{map_of_scalar<Real>(given.kernel->is_complex(), make), assurance::needs_lines};
  }

 private:
  static std::optional<refusal> obstacle_to(const problem& given) {
    const settings& options = given.options;
    const bool is_pinned = !options.method.empty();
    if (given.lattice) return refusal{cause::unsuited, "it takes no periodic sums"};
    if (given.awaits_mapping && !is_pinned)
      return refusal{cause::awaits_reduction, "it takes the kernel on its mapped points"};
    if (given.channels || (given.expanded.terms.size() > 0 && !given.expanded.is_one_product()))
      return refusal{cause::awaits_reduction, "it takes one term of a kernel at a time, without its scalings"};
    const bool has_phase = given.oscillatory_term() != nullptr || given.carrier.phase || given.phase ||
                           given.bilinear || !given.fourier_scale.empty();
    if (!is_pinned && has_phase && !given.kernel->form().reads_indices)
      return refusal{cause::not_asked,
                     "the phase is known, so other methods need not store the wave: pin the method to have it"};
    if (!is_pinned && !options.leaves_engine_open() && !given.kernel->form().calls_user)
      return refusal{cause::not_asked, "the options ask for another kind of plan"};
    if (!given.kernel->layout().is_scalar()) return refusal{cause::unsuited, "it takes a kernel that is one number"};
    if (options.order || options.basis || options.eta)
      return refusal{
          cause::past_limit,
          "it takes a tolerance and a rule for blocks, and no order, basis or rule for boxes: leave that option out"};
    return given.past_dimension(greatest_dim);
  }

  /// Each level has a transfer of about rank^2 entries for each pair of clusters. Where the points are too sparse for
  /// the wave, the first and last levels have nothing to drop. A singular kernel takes a few times more.
  static price price_for(const problem& given, double turns) {
    constexpr double sampled_for_each_stored = 6;
    const double tolerance = given.options.tolerance;
    const double dim = rank_dimension(given.points);
    const double rank = 0.4 * as_double(skeleton_tuning::most_candidates(dim, tolerance));
    const double pairs = std::max(1.0, std::pow(turns / skeleton_tuning::turns_in_a_pair(dim, tolerance), dim));
    const auto clusters = [&](side which) { return std::min(pairs, as_double(given.points[which].size()) / rank); };
    const double levels = std::max(0.0, std::log2(clusters(side::target) * clusters(side::source) / pairs));
    const double entries =
        std::min(given.points.entries(), rank * rank * pairs * (levels + 1) + rank * given.point_count() / 4);
    const kernel_matrix& kernel = *given.kernel;
    const double parts = as_double(kernel.parts());
    const double to_sample = kernel.cycles() + cost::elimination(2 * rank * parts * parts, 1, rank) / (2 * rank);
    // The bytes are a lower bound, for which the turns may be half of what the samples suggest.
    return {skeleton_butterfly::apply_cycles(entries, 2 * entries / rank, kernel.parts()),
            entries * parts * sizeof(stored_values::word) / 4, sampled_for_each_stored * entries * to_sample, true};
  }
};

}  // namespace swallowtail::detail
