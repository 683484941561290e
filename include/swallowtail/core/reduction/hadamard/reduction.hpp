#pragma once

#include <algorithm>
#include <any>
#include <bit>
#include <cmath>
#include <cstddef>
#include <memory>
#include <numeric>
#include <optional>
#include <string_view>
#include <utility>

#include <swallowtail/core/analysis/scalar_problem.hpp>
#include <swallowtail/core/blocks/interpolation_order.hpp>
#include <swallowtail/core/blocks/low_rank.hpp>
#include <swallowtail/core/method/phase_butterfly/tuning.hpp>
#include <swallowtail/core/planner/planner.hpp>
#include <swallowtail/core/reduction/hadamard/assembly.hpp>
#include <swallowtail/core/reduction/hadamard/block_rows.hpp>
#include <swallowtail/language/policy/lagrange.hpp>

namespace swallowtail::detail {

/// A wave times a smooth factor, entry by entry, after Kunis and Melzer 2017. On a block where the smooth factor has
/// rank k, the product takes k transforms. Each factor gets half of the tolerance.
template <Precision Real>
struct hadamard_reduction {
  static constexpr std::string_view name = "hadamard";
  static constexpr engine_kind engine = engine_kind::automatic;

  /// Either the smooth factor is one block, or it has block rows. The one part is the wave on all points, which is
  /// built in the first case, and in the second stands for the blocks in the price.
  struct design_type : basic_design {
    smooth_problem smooth;
    problem wave;
    std::optional<std::size_t> order{};  ///< If it is set, the smooth factor is interpolated in `basis`.
    std::optional<any_basis> basis{};
    std::optional<low_rank_factorization> whole{};
    std::shared_ptr<const block_partition> partition{};
    std::shared_ptr<const block_row_planner> rows{};
  };

  static outcome<price> estimate(const problem& given, const context& within) {
    const term* const product = given.oscillatory_term();
    const engine_kind pinned = given.options.engine;
    if (product == nullptr || !product->has_smooth() || pinned == engine_kind::hmatrix ||
        pinned == engine_kind::convolution)
      return refusal{cause::not_asked, "it does not apply"};
    if (given.has_kink_in_phase())
      return refusal{cause::not_asked, "no transform takes a phase that has a kink among the points"};
    if (auto obstacle = given.past_dimension(greatest_smooth_dim)) return *obstacle;
    // Each point takes at least a quarter as many transforms as the rank of a sample, as measured for powers in the
    // unit disk. No transform costs less than a narrow window.
    constexpr std::size_t most_rank = 32;
    const smooth_problem smooth = smooth_factor(given, within);
    std::size_t rank = 1;
    if (smooth.tolerance && !smooth.kernel->form().masks_diagonal) {
      const outcome<index_list> sample = sampled_skeleton(smooth, allowed_in_one_block(smooth), most_rank);
      rank = sample ? sample->size() : most_rank;
    }
    const double transform = cost::hadamard_term(given.point_count(), cost::stencil_point<Real>(1, 4, false));
    // Block rows took 3,000 cycles for each point to design, for sin(x y) / (x y) on 65,536 points.
    const double planning = rank == most_rank ? 1000 * given.point_count() : 0;
    return price{std::min(as_double(rank) / 4 * transform, given.direct_cycles() / 2), 0, planning, true};
  }

  static outcome<design_type> design(const problem& given, const context& within) {
    const term& product = *given.oscillatory_term();
    const term wave{.phase = product.phase, .wave = product.wave, .core = product.wave, .whole = product.wave};
    design_type result{{{0, 0, 0, true}}, smooth_factor(given, within), term_problem(given, wave)};
    result.wave.options = given.options.for_factor(factor_kind::wave);
    result.wave.options.rule.reset();
    if (given.options.factors) {
      search of_wave(result.wave, within);
      require_pinned_method(of_wave);
    }
    const settings of_smooth = given.options.for_factor(factor_kind::smooth);
    if (given.options.factors) result.basis = of_smooth.basis;
    if (!result.smooth.tolerance || result.basis) result.order = order_of_smooth(result.smooth, of_smooth);
    if (!result.basis) result.basis = of_smooth.basis;
    if (!result.basis || result.basis->scope() != basis_scope::any) result.basis = any_basis(basis::lagrange);
    // Under the origin rule block rows may be cheaper than one block, unless its rank is tiny.
    const std::size_t most_rank = result.smooth.rule.kind == block_rule_kind::origin ? 8 : 40;
    const std::string& pinned = given.options.factors ? of_smooth.method : "";
    if (!pinned.empty() && pinned != method::low_rank.name && pinned != method::h2_matrix.name)
      throw input_error(text("the method ", pinned,
                             " cannot take the smooth factor of a Hadamard product: low_rank and h2_matrix can"));
    const bool needs_one_block = pinned == method::low_rank.name;
    if (needs_one_block && result.order)
      throw input_error("the method low_rank takes a tolerance, and no order or basis: leave that option out");
    if (needs_one_block || (!result.order && pinned.empty() && !(given.options.factors && of_smooth.rule))) {
      outcome<whole_block> found = factorize_whole(result.smooth, needs_one_block ? 200 : most_rank);
      if (!found && needs_one_block) throw_refusal(found.why(), of_smooth);
      if (found) result.whole = std::move(found->form);
    }
    if (!result.whole) return with_rows(std::move(result), given, within);
    const double rank = as_double(result.whole->rank());
    result.cost.cycles = rank * given.point_count() * cycles_for::permuted_value;
    result.cost.bytes = rank * given.point_count() * sizeof(Real);
    if (rank > 0) result.parts.push_back({search_for_wave(result.wave, given.points, *result.whole, within), rank});
    return result;
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    const smooth_problem& smooth = chosen.smooth;
    const point_sets& points = given.points;
    hadamard_assembly<Real> blocks(given, smooth.kernel);
    panel picture{text("Hadamard product, ", points.targets.size(), " by ", points.sources.size())};
    const std::optional<refusal> failure =
        chosen.whole ? add_whole(chosen, blocks, picture) : add_rows(given, chosen, within, blocks, picture);
    if (failure) return *failure;
    const std::size_t levels = chosen.whole ? 0
                                            : std::max(chosen.partition->tree(side::target).depth(),
                                                       chosen.partition->tree(side::source).depth());
    // For an order, the bound is that of Lemma A.1 of Kunis and Melzer 2017.
    const double smooth_error =
        smooth.tolerance ? *smooth.tolerance
                         : 2 * std::pow(4.0, -as_double(*chosen.order)) + rounding_of(*chosen.basis, *chosen.order);
    const bool is_proved = smooth.tolerance && !smooth.kernel->form().calls_user;
    return built_plan{blocks.finish(static_cast<int>(levels), smooth_error, is_proved, picture),
                      assurance::needs_lines};
  }

 private:
  static bool has_choice(const graph& nodes, node_id product) {
    const graph_node& e = nodes[product];
    return e.is<op::where>() ||
           (e.is<op::times>() && (has_choice(nodes, e.operands[0]) || has_choice(nodes, e.operands[1])));
  }

  static smooth_problem smooth_factor(const problem& given, const context& within) {
    const term& product = *given.oscillatory_term();
    const graph& nodes = given.formula->nodes();
    problem factor = given.part(given.formula->matrix_of(product.smooth), given.points);
    factor.options = given.options.for_factor(factor_kind::smooth);
    smooth_problem smooth = smooth_problem_of(factor, within);
    smooth.floor_share = given.floor_share;
    // A cut-off may lie anywhere, and the formula shows where. So all blocks are admitted, and those on it are cut.
    const structure& form = smooth.kernel->form();
    if (has_choice(nodes, product.smooth) && smooth.tolerance && !factor.options.rule && !form.calls_user &&
        !form.of_products && smooth.kernel->depends_on() == dependence::points)
      smooth.rule = {block_rule_kind::custom, std::nullopt,
                     [](const region& /*a*/, const region& /*b*/) { return true; }};
    // An order that the two share is the butterfly's. An amplitude has far fewer terms than that many nodes on each
    // axis.
    if (!product.has_fourier_phase(nodes) && given.options.order && factor.options.order == given.options.order)
      smooth.tolerance = phase_tuning::entry_error_at_order(*given.options.order) / 4;
    if (smooth.tolerance) *smooth.tolerance /= 2;
    return smooth;
  }

  static std::size_t order_of_smooth(const smooth_problem& smooth, const settings& options) {
    if (!smooth.tolerance) return *options.order;
    return order_for(*smooth.tolerance, smooth.rule.eta.value_or(1), *options.basis);
  }

  /// Where the options ask for the transforms, the direct sum is no rival.
  static bool is_pinned(const settings& options) { return options.engine != engine_kind::automatic || options.order; }

  [[gnu::cold]] static outcome<design_type> with_rows(design_type result, const problem& given, const context& within) {
    constexpr std::size_t leaf_size = 64;  // smaller blocks are direct sums in any case
    search& wave = result.parts.emplace_back(subproblem{search(result.wave, within)}).found;
    while (wave.settle() && wave.is_direct()) wave.rule_out_direct();
    const outcome<price> transform = wave.settle();
    if (!transform) return result;

    result.partition = std::make_shared<const block_partition>(result.smooth, leaf_size, false);
    within.spend(result.partition->cycles_spent());
    if (result.partition->refused()) return *result.partition->refused();
    std::optional<std::size_t> rank;
    if (result.order)
      rank = static_cast<std::size_t>(std::pow(*result.order, std::popcount(result.smooth.kernel->form().target_axes)));
    const hadamard_costs costs{given.kernel->cycles(), transform->cycles / given.point_count(),
                               cost::sorting_plan(0) / std::min(given.options.applications, 4.0)};
    result.rows = std::make_shared<const block_row_planner>(
        *result.partition, is_pinned(given.options) ? hadamard_costs::by_size() : costs, rank);

    double transformed = 0;  // points, each counted once for each rank
    for (const block_row& row : result.rows->rows()) {
      const auto [rows, columns] = result.rows->shape_of(row);
      const double points = as_double(row.rank) * (rows + columns);
      transformed += points;
      result.cost.cycles += row.rank > 0 ? as_double(row.rank) * cost::hadamard_term(rows + columns, 0)
                                         : cost::direct_sum(rows, columns, costs.entry);
      result.cost.bytes += points * sizeof(Real);
      if (row.rank > 0) result.cost.planning += cost::sorting_plan(rows + columns) + 4 * points * costs.entry;
    }
    result.parts.front().repeats = transformed / given.point_count();
    return result;
  }

  static std::optional<refusal> add_whole(design_type& chosen, hadamard_assembly<Real>& blocks, panel& picture) {
    picture.patches.push_back({0, 0, 1, 1, patch_kind::low_rank, chosen.whole->rank()});
    if (chosen.parts.empty()) return std::nullopt;
    index_list targets(chosen.smooth.points.targets.size());
    index_list sources(chosen.smooth.points.sources.size());
    std::iota(targets.begin(), targets.end(), std::size_t{0});
    std::iota(sources.begin(), sources.end(), std::size_t{0});
    return blocks.add_separated(targets, sources, *chosen.whole, chosen.parts.front().found);
  }

  [[gnu::cold]] static std::optional<refusal> add_rows(const problem& given, design_type& chosen, context within,
                                                       hadamard_assembly<Real>& blocks, panel& picture) {
    const block_row_planner& planner = *chosen.rows;
    const cluster_tree& targets = chosen.partition->tree(side::target);
    const cluster_tree& sources = chosen.partition->tree(side::source);
    within.scratch = std::make_shared<std::any>();
    chosen.parts.front().found.drop_designs();
    for (std::size_t done = 0; const block_row& row : planner.rows()) {
      const index_list rows = planner.members(side::target, {row.target});
      const index_list columns = planner.members(side::source, row.sources);
      const point_sets some{given.points.targets.subset(rows), given.points.sources.subset(columns)};
      const std::optional<low_rank_factorization> form = separated(chosen, row, some.targets);
      bool is_direct = !form;
      if (form && form->rank() > 0) {
        search wave = search_for_wave(chosen.wave, some, *form, within);
        wave.limit_memory(blocks.memory_left());
        const outcome<price> transform = wave.settle();
        if (!transform) return transform.why();
        is_direct = wave.is_direct() || (!is_pinned(given.options) && as_double(form->rank()) * transform->cycles >=
                                                                          direct_sum_cycles(*given.kernel, some));
        if (auto failure = is_direct ? std::nullopt : blocks.add_separated(rows, columns, *form, wave)) return failure;
      }
      if (is_direct) blocks.add_direct(rows, columns, some);
      for (const std::size_t id : row.sources) {
        picture.patches.push_back(patch_of(targets[row.target].points, targets.size(), sources[id].points,
                                           sources.size(), is_direct ? patch_kind::dense : patch_kind::low_rank,
                                           form ? form->rank() : 0));
      }
      within.progress.report(as_double(++done) / as_double(planner.rows().size()));
    }
    return std::nullopt;
  }

  /// The smooth factor on a block row, unless that is summed directly.
  static std::optional<low_rank_factorization> separated(const design_type& chosen, const block_row& row,
                                                         const point_set& targets) {
    if (row.rank == 0) return std::nullopt;
    if (chosen.order) {
      return factorize_by_interpolation(targets, chosen.partition->tree(side::target)[row.target].box,
                                        (*chosen.basis)(*chosen.order, 0));
    }
    // The columns span a fine representing set of the row, with digits to spare.
    const std::size_t count = 12 * row.rank + 100;
    const index_list fine = chosen.rows->representing_set(side::source, row.sources, 2 * count);
    const std::optional<index_list> columns =
        spanning_rows(chosen.smooth, side::source, fine,
                      chosen.rows->representing_set(side::target, {row.target}, count), row.allowed / 30, fine.size());
    return factorize_by_skeleton(chosen.smooth, targets, columns.value_or(fine), row.allowed);
  }
};

}  // namespace swallowtail::detail
