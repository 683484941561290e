#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <vector>

#include <swallowtail/core/kernel/graph_matrix.hpp>
#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/language/formula/small_distances.hpp>
#include <swallowtail/language/plan/pairwise_values.hpp>
#include <swallowtail/support/parallel.hpp>

/// A formula's values on a list of pairs, rather than on all pairs.
namespace swallowtail::detail {

/// A program whose rows are pairs: the planes of a target, and from `first_of_source` on those of a source.
inline tile_program program_on_pairs(graph& g, node_id root, std::size_t first_of_source,
                                     const std::vector<slot>& slots) {
  node_id gap = absent;
  const auto unmasked = [&](const auto& self, node_id whole) -> node_id {
    return g.substituted(whole, [&](node_id id) {
      if (!g[id].is<op::mask_diagonal>()) return absent;
      const node_id inside = self(self, g[id].operands[0]);
      return g.apply<op::where>(gap, inside, g.number(0));
    });
  };
  for (std::size_t d = 0; g[root].form.masks_diagonal && d < g.dims()[0]; ++d) {
    const node_id difference = g.apply<op::minus>(g.coordinate(side::target, d), g.coordinate(side::source, d));
    gap = g.join<op::plus>(gap, g.apply<op::abs>(difference));
  }
  root = unmasked(unmasked, root);
  auto schedule = reached_from(g.nodes(), root, [](const graph_node& e) { return !e.form.is_constant(); });
  for (node_id id = 0; id <= root; ++id) {
    if (g[id].is<op::target_coordinate, op::target_datum>()) schedule[id] = {duty::read_target, g[id].index};
    if (g[id].is<op::source_coordinate, op::source_datum>())
      schedule[id] = {duty::read_target, first_of_source + g[id].index};
    if (g[id].form.is_constant()) schedule[id].task = duty::read_constant;
  }
  return {g, schedule, side::target, slots};
}

SWALLOWTAIL_CORE buffer<double> kernel_graph::on_pairs(node_id id, const point_sets& pairs, std::size_t threads) const {
  constexpr std::size_t piece = points_in_a_piece;
  const std::size_t values = unbundled(graph_.nodes(), id).size();
  const std::size_t parts = values * (graph_[id].form.is_complex ? 2 : 1);
  const std::size_t first_of_source = pairs.targets.planes();
  const std::size_t planes = first_of_source + pairs.sources.planes();
  // The user's code fills tiles, and must see no pair that was not asked for. So it gets one pair at a time.
  const kernel_pointer by_tiles = graph_[id].form.calls_user ? matrix_of({id, {.values = values}}) : nullptr;
  std::optional<tile_program> program;
  if (!by_tiles) {
    graph g = graph_;
    const bool has_derivative = std::ranges::any_of(source_.nodes, &graph_node::is_derivative);
    const node_id with_series = has_derivative ? formula_with_series(g, id).root : id;
    program = program_on_pairs(g, with_series, first_of_source, source_.slots);
  }
  buffer<double> result(pairs.targets.size() * parts);
  parallel_ranges(pairs.targets.size(), threads, [&](index_range range) {
    buffer<double> scratch((planes + parts) * piece);
    double* const out = scratch.data() + planes * piece;
    for (std::size_t first = range.begin; first < range.end; first += piece) {
      const index_range some{first, std::min(range.end, first + piece)};
      pairs.targets.write(some, scratch.data(), piece);
      pairs.sources.write(some, scratch.data() + first_of_source * piece, piece);
      const point_view rows{scratch.data(), piece, some.size()};
      const point_view sources{scratch.data() + first_of_source * piece, piece, some.size()};
      if (program) program->run(rows, rows.one(0), {out, out + piece, 0});
      for (std::size_t i = 0; i < some.size(); ++i) {
        if (by_tiles) by_tiles->fill(side::target, rows.one(i), sources.one(i), {out, out + piece, whole_batches(1)});
        for (std::size_t k = 0; k < parts; ++k) result[(first + i) * parts + k] = out[k * piece + (by_tiles ? 0 : i)];
      }
    }
  });
  return result;
}

SWALLOWTAIL_CORE buffer<double> pairwise_values(const formula_source& source, const point_sets& pairs) {
  if (pairs.targets.size() != pairs.sources.size()) {
    throw input_error(text("st::pairwise needs a source for each target, but there are ", pairs.targets.size(),
                           " targets and ", pairs.sources.size(), " sources"));
  }
  const kernel_graph formula(source, pairs);
  return formula.on_pairs(formula.root(), pairs, default_threads());
}

}  // namespace swallowtail::detail
