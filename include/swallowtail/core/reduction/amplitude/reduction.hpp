#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include <swallowtail/core/analysis/coordinate_changes.hpp>
#include <swallowtail/core/analysis/mapping.hpp>
#include <swallowtail/core/blocks/low_rank.hpp>
#include <swallowtail/core/planner/solver.hpp>
#include <swallowtail/core/reduction/amplitude/modulated_waves.hpp>
#include <swallowtail/language/plan/fit.hpp>

namespace swallowtail::detail {

/// A wave times an amplitude of low rank, on points with more axes than a Hadamard product's trees have. That happens
/// where data have become coordinates. Each factor is planned on the axes that it reads.
template <Precision Real>
struct amplitude_reduction {
  static constexpr std::string_view name = "amplitude";
  static constexpr engine_kind engine = engine_kind::automatic;

  struct design_type : basic_design {
    std::shared_ptr<derived_formula> wave_formula{};
    smooth_problem amplitude{};
    low_rank_factorization form{};
  };

  static outcome<price> estimate(const problem& given, const context& /*within*/) {
    const term* const product = given.oscillatory_term();
    return reduction_estimate(product != nullptr && product->has_smooth() && given.dim() > greatest_smooth_dim &&
                                  !given.has_policies() && !given.kernel->form().reads_indices &&
                                  given.options.engine != engine_kind::in_parts,
                              given);
  }

  static outcome<design_type> design(const problem& given, const context& within) {
    constexpr std::size_t most_rank = 64;
    const term& product = *given.oscillatory_term();
    const std::optional<change_of_variables> smooth = on_planes_that_are_read(given, product.smooth);
    const std::optional<change_of_variables> wave = on_planes_that_are_read(given, product.wave);
    if (!smooth || !wave || std::max(smooth->points.targets.dim(), smooth->points.sources.dim()) > greatest_dim)
      return refusal{cause::not_asked, "the amplitude reads too many axes"};
    const kernel_graph& formula = smooth->formula->finish(smooth->root, smooth->points, given.options.tolerance);
    problem factor = given.part(formula.matrix_of(formula.root()), smooth->points);
    factor.options.tolerance /= 2;
    factor.floor_share = given.floor_share;
    design_type result{{}, wave->formula, smooth_problem_of(factor, within)};
    outcome<whole_block> found = factorize_whole(result.amplitude, most_rank);
    if (!found) return found.why();
    result.form = std::move(found->form);
    if (result.form.rank() == 0) return refusal{cause::not_asked, "the amplitude vanishes"};

    const double rank = as_double(result.form.rank());
    const double sources = as_double(given.points.sources.size());
    result.cost = {rank * (cost::scalings(given.point_count()) + sources * factor.kernel->cycles()),
                   as_double(bytes_of(result.form.weights) + smooth->points.sources.memory_bytes()) +
                       given.point_count() * sizeof(complex)};
    problem frame = factor.part(nullptr, wave->points);
    frame.formula = &wave->formula->finish(wave->root, wave->points, given.options.tolerance);
    frame.options.memory_limit -= result.cost.bytes;
    result.parts.push_back({search(formula_problem(frame, frame.formula->root()), within), rank});
    return result;
  }

  static outcome<built_plan> build(const problem& given, design_type& chosen, const context& within) {
    const outcome<std::vector<built_plan>> inner = build_parts(given, chosen, within);
    if (!inner) return inner.why();
    const std::size_t rank = chosen.form.rank();
    const std::size_t bytes = bytes_of(chosen.form.weights);
    auto weights = [rank, stored = std::move(chosen.form.weights)](std::size_t r, index_range some, double* out) {
      for (std::size_t i = some.begin; i < some.end; ++i) *out++ = stored[i * rank + r];
    };
    std::vector<wave_segment<Real>> whole;
    whole.push_back({{}, chosen.form.nodes, std::move(weights), bytes, typed<complex>(inner->front().map)});
    const map_pointer<complex> map = std::make_shared<const modulated_waves<Real>>(
        given.points, side::target, chosen.amplitude.kernel, chosen.amplitude.points.sources, std::move(whole),
        given.options.threads);
    return built_plan{reduced_by(map, text("amplitude taken as a factor of rank ", rank)), assurance::needs_lines};
  }

 private:
  using complex = std::complex<Real>;
};

}  // namespace swallowtail::detail
