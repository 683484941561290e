#pragma once

#include <algorithm>
#include <bit>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <swallowtail/core/analysis/coordinate_changes.hpp>
#include <swallowtail/core/analysis/embedding.hpp>
#include <swallowtail/core/analysis/gap_mapping.hpp>
#include <swallowtail/core/analysis/kink_axes.hpp>
#include <swallowtail/core/analysis/loose_enclosure.hpp>
#include <swallowtail/core/analysis/mapping.hpp>
#include <swallowtail/core/analysis/mapping_error.hpp>
#include <swallowtail/core/analysis/matrix_problem.hpp>
#include <swallowtail/core/analysis/phase_factors.hpp>
#include <swallowtail/core/analysis/summands.hpp>
#include <swallowtail/core/planner/check.hpp>

namespace swallowtail::detail {

/// The changes of variables, in the order in which they are tried. A mapped problem goes on with the later ones.
enum class mapping_stage { data, gaps, lengths, samples, none };

inline problem with_mapping(problem given, node_id root, mapping_stage first);

/// A power of a positive base that reads one side is an exponential, whose phase and whose product the analyses see.
inline node_id with_powers_as_exponentials(kernel_graph& formula, node_id root, const point_sets& points) {
  graph& g = formula.nodes();
  return g.substituted(root, [&](node_id id) {
    const graph_node e = g[id];
    if (!e.is<op::general_power>() || !e.form.is_mixed()) return absent;
    const structure base = g[e.operands[0]].form;
    if (base.is_mixed() || base.is_complex) return absent;
    const node_id logarithm = g.apply<op::log>(e.operands[0]);
    if (!values_on(formula, {logarithm}, base.reads(side::target) ? side::target : side::source, points)) return absent;
    return g.apply<op::exp>(g.apply<op::times>(e.operands[1], logarithm));
  });
}

inline bool may_be_mapped(const problem& given) {
  // Mapping holds the points twice more. An order, a basis and a rule speak of the user's own coordinates.
  const double bytes = 2 * greatest_dim * sizeof(double) * given.point_count();
  return !given.has_policies() && given.options.periods.empty() && given.options.engine != engine_kind::direct &&
         given.options.engine != engine_kind::in_parts && bytes < given.options.memory_limit;
}

inline problem analysed(problem frame, node_id root, mapping_stage first) {
  const graph& g = frame.formula->nodes();
  if (g[root].is<op::bundle>() || g[root].form.reads_data)
    return with_mapping(matrix_analysis(frame).result(), root, first);
  frame.points = {frame.points.targets.without_data(), frame.points.sources.without_data()};
  if (may_be_mapped(frame)) root = with_powers_as_exponentials(*frame.formula, root, frame.points);
  return with_mapping(scalar_problem(frame, root), root, first);
}

inline problem inner_problem(const problem& given, const change_of_variables& change, mapping_stage next) {
  problem frame = given.part(nullptr, change.points);
  frame.formula = &change.formula->finish(change.root, change.points, given.options.tolerance);
  return analysed(frame, frame.formula->root(), next);
}

inline problem on_samples(const problem& given) {
  return given.part(std::make_shared<const sampled_kernel>(given.kernel), given.points);
}

/// The problem with a change of variables as its mapped form, if that keeps the promises.
inline std::optional<problem> changed(problem given, node_id root, const std::optional<change_of_variables>& change,
                                      mapping_stage next) {
  if (!change) return std::nullopt;
  mapped_problem mapped{{}, change->remark, change->formula};
  try {
    mapped.inner = inner_problem(given, *change, next);
  } catch (const input_error&) {
    return std::nullopt;  // If an entry is not finite, the error is to name the user's own points.
  }
  mapped.is_exact = change->rounding == 0;
  mapped.is_metric = change->is_metric;
  if (!mapping_guard(given, root, *change, mapped).holds()) return std::nullopt;
  given.largest_phase = std::max(given.largest_phase, mapped.inner.largest_phase);
  if (change->is_better) {
    // The structure is dropped, since no reduction is to work on this form as well.
    problem bare = given.part(given.kernel, given.points);
    bare.largest_phase = given.largest_phase;
    bare.floor_share = given.floor_share;
    bare.awaits_mapping = true;
    mapped.unmapped = std::exchange(given, bare);
  }
  given.mapped = std::make_shared<const mapped_problem>(std::move(mapped));
  return given;
}

/// Whether a wave's phase is bilinear in factors that are no more than the points' axes. No method then does better on
/// the phase as it is written.
inline bool has_few_factors(const problem& given) {
  const std::optional<separated_sum> sum = given.phase ? terms_of_phase(given) : std::nullopt;
  if (!sum) return false;
  random_stream random(47);
  const auto sample = [&](const point_set& some) { return some.subset(telling_indices(some, 32, random)); };
  const point_set targets = sample(given.points.targets);
  const std::optional<factored_phase> found =
      phase_factors::of(given.on({targets, sample(given.points.sources)}), *sum);
  return found && found->points.targets.dim() <= given.dim();
}

inline std::optional<problem> with_one_argument(const problem& given, node_id root) {
  graph& g = given.formula->nodes();
  const node_id argument = innermost_argument(g, root);
  if (argument == absent || !g[argument].form.is_mixed() || !separator(g).of(argument)) return std::nullopt;
  const auto is_fourier = [&](const term& each) { return each.has_fourier_phase(g); };
  if (std::any_of(given.expanded.terms.begin(), given.expanded.terms.end(), is_fourier)) return std::nullopt;
  distance_embedding embedding(given, argument);
  if (std::optional<problem> result = changed(given, root, embedding.of(root), mapping_stage::samples)) {
    mapped_problem mapped = *result->mapped;
    const bool is_smooth = mapped.inner.expanded.is_one_product() && mapped.inner.oscillatory_term() == nullptr;
    if (const auto change = is_smooth ? embedding.with_antipodes(root, mapped.inner) : std::nullopt) {
      mapped.inner = on_samples(inner_problem(given, *change, mapping_stage::none));
      mapped.formula = change->formula;
      mapped.remark = change->remark;
      result->mapped = std::make_shared<const mapped_problem>(std::move(mapped));
    }
    return result;
  }
  // The bilinear reduction maps the points of a wave.
  const auto is_wave = [](const term& each) { return !each.has_smooth(); };
  const constexpr_list<term>& terms = given.expanded.terms;
  if (terms.size() > 0 && std::all_of(terms.begin(), terms.end(), is_wave)) return std::nullopt;
  return changed(given, root, mapped_to_factors(given, root, argument), mapping_stage::lengths);
}

inline problem with_mapping(problem given, node_id root, mapping_stage first) {
  using enum mapping_stage;
  graph& g = given.formula->nodes();
  if (!may_be_mapped(given) || given.direct_cycles() < cost::trivial || given.is_fourier_sum() ||
      given.options.method == method::phase_butterfly.name || !g[root].form.is_mixed())
    return given;
  if (given.options.leaves_engine_open() && has_few_factors(given)) {
    given.phase.reset();
    given.carrier = {};
    given.awaits_mapping = true;
    return given;
  }
  const bool is_smooth = given.expanded.is_one_product() && given.oscillatory_term() == nullptr;
  if (is_smooth && first <= gaps) {
    if (const constexpr_list<term> terms = terms_by_metric(given, root); terms.size() > 0) {
      given.expanded.terms = terms;
      return given;
    }
  }

  gap_finder finder(g);
  const std::optional<gap_structure> found = finder.structure_of(root);
  const bool has_metric = given.kernel->depends_on() == dependence::distance || (found && found->metric);
  const bool has_one_gap = found && std::popcount(found->reads) == 1;
  const bool has_few_gaps = found && (found->metric || has_one_gap || given.expanded.terms.size() <= 1);
  if (first <= gaps && !has_metric && !has_one_gap) {
    if (auto mapped = with_one_argument(given, root)) return *mapped;
  }
  if (first <= gaps && has_few_gaps && !is_in_own_coordinates(g, finder, *found)) {
    if (auto mapped = changed(given, root, gap_mapper(given, finder, *found).of(root), lengths)) return *mapped;
  }
  if (first <= data && given.with_fixed_data && given.kernel->layout().is_scalar())
    return changed(given, root, on_planes_that_are_read(given, root), gaps).value_or(given);
  if (!is_smooth || given.dim() > greatest_dim) return given;
  if (first <= lengths && !has_metric && !g[root].form.of_products) {
    if (const std::vector<bool> along = axes_along_kink(given); !along.empty()) {
      const auto change =
          with_axes_over(given, root, factors_to_leave_uncut(given, along), "axes along the kernel's kink left uncut");
      mapped_problem mapped{inner_problem(given, change, mapping_stage::none), change.remark, change.formula};
      mapped.inner.kernel = std::make_shared<const piecewise_enclosed_kernel>(mapped.inner.kernel, along);
      given.mapped = std::make_shared<const mapped_problem>(std::move(mapped));
      given.awaits_mapping = true;
      return given;
    }
    if (auto mapped = changed(given, root, scaled_to_own_lengths(given, root), samples)) return *mapped;
  }
  // Samples alone are trusted only where a direct sum would take long.
  if (first <= samples && given.direct_cycles() > cost::small_block * 100 && !g[root].form.calls_user &&
      has_loose_enclosure(*given.kernel, given.points, given.options.tolerance)) {
    given.mapped = std::make_shared<const mapped_problem>(
        mapped_problem{on_samples(given), "judged on samples, since its terms cancel in interval arithmetic"});
    given.awaits_mapping = true;
  }
  return given;
}

SWALLOWTAIL_CORE problem formula_problem(const problem& frame, node_id root) {
  return analysed(frame, root, mapping_stage::data);
}

SWALLOWTAIL_CORE problem mapped_term_problem(const problem& whole, const term& factors, double floor_share) {
  problem part = term_problem(whole, factors);
  part.floor_share = floor_share;
  // A mapping is judged between the points, where st::entries has no values.
  if (part.kernel->form().reads_indices) return part;
  return with_mapping(std::move(part), factors.whole, mapping_stage::gaps);
}

}  // namespace swallowtail::detail
