#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include <swallowtail/core/analysis/mapping.hpp>
#include <swallowtail/core/kernel/derived_formula.hpp>
#include <swallowtail/core/planner/solver.hpp>
#include <swallowtail/core/reduction/taylor/remainder.hpp>
#include <swallowtail/core/reduction/taylor/series_in_data.hpp>
#include <swallowtail/language/formula/channels.hpp>

namespace swallowtail::detail {

/// Handles a kernel of x - y whose dependence on the points' data fades with the distance, as for a softening length or
/// a core size for each particle. The first terms of its Taylor series in the data are matrix kernels of x - y with the
/// data as weights, and the remainder is sparse.
template <Precision Real>
struct taylor_reduction {
  static constexpr std::string_view name = "taylor";
  static constexpr engine_kind engine = engine_kind::automatic;

  struct design_type : basic_design {
    std::vector<std::shared_ptr<derived_formula>> formulas{};  ///< which the parts point to
    std::vector<sparse_entry> corrections{};
  };

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    // This rewrites the whole formula, so it applies only to the whole problem and not to a part of it.
    const bool applies = given.is_checked && given.with_fixed_data && !given.has_policies() &&
                         given.with_fixed_data->depends_on() != dependence::points &&
                         !given.kernel->form().calls_user && given.formula->source().attachments.empty() &&
                         given.dim() <= greatest_dim && given.points.targets.dim() == given.points.sources.dim();
    if (!applies) return reduction_estimate(false, given);
    return price{cost::scalings(given.point_count()), 0, planning_for_a_point * given.point_count()};
  }

  static outcome<design_type> design(const problem& given, const context& within) {
    if (auto obstacle = given.past_range()) return *obstacle;
    graph& g = given.formula->nodes();
    const magnitude allowed{given.options.tolerance * given.size().largest, given.options.tolerance * given.size().rms};
    series_in_data series(*given.formula, given.points);
    const sparse_remainder::ranking scores = scores_of(given, series);
    std::vector<components> terms;
    components rest = given.formula->entries();
    while (terms.size() < most_terms) {
      const components& term = terms.emplace_back(series.next_term());
      if (!data_separator(g).separate(term).holds) break;
      for (std::size_t k = 0; k < rest.size(); ++k) rest[k] = g.apply<op::minus>(rest[k], term[k]);
      const double most_pairs = usual_pairs * as_double(terms.size());
      sparse_remainder remainder(given, rest, scores,
                                 {remainder_share / 2 * allowed.largest, remainder_share * allowed.rms}, most_pairs);
      if (!remainder.is_sparse()) continue;
      if (!remainder.find_radii()) break;
      auto corrections = remainder.entries(examined_for_a_kept_pair * most_pairs * given.point_count());
      if (!corrections) break;
      try {
        return with_terms(given, terms, std::move(*corrections), within);
      } catch (const input_error&) {
        break;  // If an entry is not finite, the error is to be about the user's own kernel.
      }
    }
    return refusal{cause::not_asked, "the data matter to distant pairs too"};
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    const outcome<std::vector<built_plan>> terms = build_parts(given, chosen, within);
    if (!terms) return terms.why();
    const std::string remark = text("series of degree ", terms->size() - 1, " in the data, with ",
                                    chosen.corrections.size(), " near entries corrected");
    const auto add = [&]<class Scalar>(std::type_identity<Scalar>) {
      return std::make_shared<const corrected_map<Scalar>>(sum_of<Scalar>(*terms), std::move(chosen.corrections));
    };
    const any_map sum =
        amended(map_of_scalar<Real>(given.kernel->is_complex(), add), [](report& remarks) { remarks.proved = false; });
    return built_plan{.map = reduced_by(sum, remark), .error = assurance::needs_lines, .separates_data = true};
  }

 private:
  static constexpr std::size_t most_terms = 4;
  /// Fractions of the tolerance for the remainder, the first term, and all later terms. The three errors are
  /// independent, so their mean squares add up. In the max norm the terms use two thirds of their fractions, and the
  /// remainder half of its own.
  static constexpr double remainder_share = 0.3;
  static constexpr double first_share = 0.9;
  static constexpr double later_share = 0.3;
  /// This many corrected pairs for each target cost about as much as one component of a further term. The search for
  /// them takes `planning_for_a_point` cycles. Both were measured for a softened 1 / r on 65,536 points.
  static constexpr double usual_pairs = 40;
  static constexpr double planning_for_a_point = 4000;
  /// The radii allow for the worst data in a class of points, so most pairs within them are not kept. The search gives
  /// up after this many times the pairs that may be kept.
  static constexpr double examined_for_a_kept_pair = 16;

  /// How far the variables are from their means at each point, in units of their spreads.
  static sparse_remainder::ranking scores_of(const problem& given, const series_in_data& series) {
    sparse_remainder::ranking scores;
    for (const side which : {side::target, side::source}) {
      std::vector<double>& own = scores[index_of(which)];
      own.resize(given.points[which].size());
      for (const node_id variable : series.variables()) {
        const std::optional<point_set> values = values_on(*given.formula, {variable}, which, given.points);
        if (!values || values->bounds(0).width() == 0) continue;
        const std::span all(values->view().data, own.size());
        const double mean = std::accumulate(all.begin(), all.end(), 0.0) / as_double(own.size());
        double spread = 0;
        for (const double value : all) spread += std::abs(value - mean);
        for (std::size_t i = 0; i < own.size(); ++i) own[i] = std::max(own[i], std::abs(all[i] - mean) / spread);
      }
    }
    return scores;
  }

  static design_type with_terms(const problem& given, const std::vector<components>& terms,
                                std::vector<sparse_entry> corrections, const context& within) {
    design_type result{{{as_double(corrections.size()) * cycles_for::permuted_value +
                             as_double(terms.size()) * cost::scalings(given.point_count()),
                         as_double(bytes_of(corrections)) + given.point_count() * sizeof(double)},
                        planning_for_a_point * given.point_count()}};
    // A term's error is relative to its largest entry, which may be as large as the correction that cancels it.
    const magnitude size = given.size();
    double largest = size.largest;
    for (const sparse_entry& each : corrections) largest = std::max(largest, modulus(each.value));
    for (const components& term : terms) {
      const bool is_first = result.parts.empty();
      const double share = is_first ? first_share : later_share / as_double(terms.size() - 1);
      const node_id root = bundled(given.formula->nodes(), {term.begin(), term.size()});
      const auto& formula = result.formulas.emplace_back(
          std::make_shared<derived_formula>(*given.formula, given.formula->nodes().dims()));
      problem frame = given.part(nullptr, given.points);
      frame.options.tolerance *= share;
      frame.options.memory_limit -= result.cost.bytes;
      frame.formula = &formula->finish(formula->copy(root, [](node_id /*id*/) { return absent; }), given.points,
                                       frame.options.tolerance);
      problem part = formula_problem(frame, frame.formula->root());
      context inner = within.shared_by(terms.size());
      if (!is_first) {
        const magnitude allowed{frame.options.tolerance * size.largest, frame.options.tolerance * size.rms};
        part.options.tolerance *= size.largest / largest;
        inner.absolute = {part.kernel, allowed, part.options.tolerance, 0};
      }
      result.parts.push_back({search(std::move(part), std::move(inner))});
    }
    result.corrections = std::move(corrections);
    return result;
  }
};

}  // namespace swallowtail::detail
