#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/function_calls.hpp>
#include <swallowtail/core/kernel/graph_matrix.hpp>
#include <swallowtail/core/kernel/kernel_graph.hpp>
#include <swallowtail/core/kernel/pairwise.ipp>
#include <swallowtail/language/formula/small_distances.hpp>
#include <swallowtail/numerics/complex_bessel.hpp>

namespace swallowtail::detail {

/// Folds an operation on constants, by running its microkernel on one batch.
inline split_complex<double> folded(const graph& g, const graph_node& e) {
  if (e.is<op::function>())
    return {g.fits().without_table(function_code::of(g[e.operands[1]].number.re))(g[e.operands[0]].number.re), 0};
  using lanes = std::array<double, 8>;
  std::array<std::array<lanes, 2>, most_operands + 1> parts{};
  node_arrays arrays{{}, parts.back()[0].data(), parts.back()[1].data(), register_lanes()};
  unsigned complex_operands = 0;
  for (std::size_t k = 0; k < e.traits().arity; ++k) {
    const graph_node& operand = g[e.operands[k]];
    parts[k][0].fill(operand.number.re);
    parts[k][1].fill(operand.number.im);
    arrays.in[k] = {parts[k][0].data(), parts[k][1].data(), 0};
    complex_operands |= operand.form.is_complex ? 1U << k : 0U;
  }
  microkernels().formulas.node(e.operation, complex_operands)(arrays);
  return {*arrays.re, *arrays.im};
}

/// A Bessel function of a negative order in terms of those of the positive one, by DLMF 10.4.6 to 10.4.8 and 10.27.3.
inline node_id reflected_in_order(graph& g, const graph_node& e) {
  const node_id t = e.operands[0];
  const double nu = g[e.operands[1]].number.re;
  const node_id positive = g.number(-nu);
  if (e.is<op::bessel_k>()) return g.apply<op::bessel_k>(t, positive);
  const auto [re, im] = reflection_of(nu);
  if (e.is<op::hankel1>()) return g.apply<op::times>(g.number({re, im}, true), g.apply<op::hankel1>(t, positive));
  const symbol j(g, g.apply<op::bessel_j>(t, positive));
  const symbol y(g, g.apply<op::bessel_y>(t, positive));
  return (e.is<op::bessel_j>() ? re * j - im * y : im * j + re * y).node();
}

/// A quotient by a small power of a root, such as r^3, as a product of inverse roots. That is faster, and its
/// enclosures are tighter: those of the power wind round zero. The result is absent for any other node.
inline node_id over_power_of_root(graph& g, const graph_node& e) {
  constexpr double most_factors = 9;
  if (!e.is<op::divide>() || !g[e.operands[1]].is<op::power>()) return absent;
  const graph_node power = g[e.operands[1]];
  const graph_node base = g[power.operands[0]];
  const double factors = g[power.operands[1]].number.re * (base.is<op::sqrt>() ? 1 : 2);
  const bool is_root = base.is<op::sqrt>() ? factors == std::floor(factors) : std::fmod(factors, 2) == 1;
  if (!base.form.is_mixed() || power.form.is_complex || !is_root || factors < 1 || factors > most_factors)
    return absent;
  const node_id inverse = g.apply<op::inverse_sqrt>(base.is<op::sqrt>() ? base.operands[0] : power.operands[0]);
  node_id product = inverse;
  for (int k = 1; k < factors; ++k) product = g.apply<op::times>(product, inverse);
  return g.apply<op::times>(e.operands[0], product);
}

SWALLOWTAIL_CORE kernel_graph::kernel_graph(const formula_source& source, const point_sets& points, double tolerance)
    : source_(source), fits_(std::make_shared<function_fits>(source.slots)), graph_(source.dims, folded) {
  if (source.nodes[source.root].form.reads_indices && !source.has_indices) {
    throw input_error(
        "st::entries is known only by the indices of the points that st::plan gets in one process: it has no value "
        "for other pairs of points, and no form over MPI ranks");
  }
  const std::size_t skipped = source.has_indices ? 1 : 0;
  graph_.use_fits(*fits_);
  for (const side which : {side::target, side::source}) {
    for (std::size_t plane = 0; plane < points[which].planes(); ++plane)
      plane_bounds_[index_of(which)].push_back(points[which].bounds(plane));
  }
  const auto imported = [&](const graph_node& e) {
    if (e.is<op::target_coordinate>()) return graph_.coordinate(side::target, e.index);
    if (e.is<op::source_coordinate>()) return graph_.coordinate(side::source, e.index);
    if (e.is<op::target_datum>()) return graph_.datum(side::target, e.index + skipped);
    if (e.is<op::source_datum>()) return graph_.datum(side::source, e.index + skipped);
    if (e.is<op::number>()) return graph_.number(e.number, e.form.is_complex);
    if (e.is<op::call>()) return graph_.call(e.index, e.form.is_complex, e.form.reads_indices);
    if (e.is<op::parameter>()) {
      const std::complex<double> value = source.slots[e.index].number;
      return graph_.number({value.real(), value.imag()}, e.form.is_complex);
    }
    operand_ids operands = e.operands;
    for (std::size_t k = 0; k < e.traits().arity; ++k) operands[k] = imported_[operands[k]];
    if (e.is<op::bessel_j, op::bessel_y, op::hankel1, op::bessel_k>() && graph_[operands[1]].number.re < 0)
      return reflected_in_order(graph_, {e.operation, operands});
    // A parameter in an exponent is a number by now.
    if (e.is<op::general_power>() && graph_[operands[1]].is_known && !graph_[operands[1]].form.is_complex)
      return graph_.apply<op::power>(operands[0], operands[1]);
    if (e.is<op::function>()) fit_function({e.operation, operands}, points, tolerance);
    if (const node_id product = over_power_of_root(graph_, {e.operation, operands}); product != absent) return product;
    return graph_.apply(e.operation, operands);
  };
  for (const graph_node& e : source.nodes) imported_.push_back(imported(e));
}

/// The range of the argument comes from its enclosure, or where that has no bound from samples.
SWALLOWTAIL_CORE void kernel_graph::fit_function(const graph_node& call, const point_sets& points, double tolerance) {
  function_code code = function_code::of(graph_[call.operands[1]].number.re);
  if (points.entries() <= 1 || graph_[call.operands[0]].form.is_constant() || fits_->is_fitted(code)) return;
  const auto used =
      reached_from(source_.nodes, source_.root, [](const graph_node& e) { return !e.form.is_constant(); });
  for (node_id id = 0; id < used.size(); ++id) {
    const graph_node& e = source_.nodes[id];
    if (used[id].task == duty::none || !e.is<op::function>() || e.form.is_constant()) continue;
    const function_code other = function_code::of(source_.nodes[e.operands[1]].number.re);
    if (other.slot == code.slot) code.order = std::max(code.order, other.order);
  }
  const kernel_pointer argument = matrix_of(call.operands[0]);
  interval range = intervals::everything;
  if (std::max(points.targets.dim(), points.sources.dim()) <= greatest_dim) {
    if (const auto bounds = argument->enclose(region::around(points.targets), region::around(points.sources), {}))
      range = bounds->re;
  }
  fits_->fit(code, within_reach_of_samples(range, *argument, points), std::min(tolerance, 1e-6));
}

SWALLOWTAIL_CORE double derivative_at(const function_of_one_number& function, const function_code& code, double t) {
  return function_fits({{.of_one_number = function}}).without_table({0, code.part, code.order})(t);
}

/// Estimates the instructions for one batch of entries. The cost of the user's code is a guess: a special function of
/// the standard library for each lane, two elementary functions on a batch, or a small quadrature for each lane.
inline double instructions_with_calls(const graph& g, std::span<const scheduled_node> schedule,
                                      const std::vector<slot>& slots) {
  double sum = instructions_of(g.nodes(), schedule);
  for (node_id id = 0; id < schedule.size(); ++id) {
    if (schedule[id].task != duty::compute) continue;
    if (g[id].is<op::matern>() && op::matern::is_elementary(g[g[id].operands[1]].number.re))
      sum += op::exp::traits.instructions + 6 - op::matern::traits.instructions;
    // Temme's method takes about 60 terms for each lane, with a complex division in each.
    if (g[id].is<op::hankel1, op::bessel_k>() && g[g[id].operands[0]].form.is_complex)
      sum += 3000 * as_double(register_lanes());
    if (!g[id].is<op::call>()) continue;
    const double for_a_lane = g[id].form.reads_indices ? 500 : 150;
    sum += slots[g[id].index].function.takes_batches ? 50 : for_a_lane * as_double(register_lanes());
  }
  return sum;
}

SWALLOWTAIL_CORE components kernel_graph::entries() const {
  return unbundled(graph_.nodes(), root(), source_.shape[1]);
}

SWALLOWTAIL_CORE kernel_pointer kernel_graph::matrix_of(const distinct_values& formula) const {
  const std::shared_ptr<graph_matrix> matrix = with_limits(graph_, formula);
  if (matrix->depends_on() == dependence::points || graph_.dims()[0] > 3) return matrix;
  graph g = graph_;
  const radial_expander expander(g, formula);
  if (!expander.holds()) return matrix;
  radial_expansion found = expander.expansion();
  if (formula.layout.is_scalar() && matrix->depends_on() == dependence::distance) {
    found.polynomials = {std::vector{radial_expansion::coefficient{{0, 0}, {}, 1}}};
  } else {
    const distinct_values functions = expander.functions();
    found.functions = with_limits(g, functions);
  }
  matrix->set_radial_expansion(std::move(found));
  return matrix;
}

SWALLOWTAIL_CORE std::shared_ptr<graph_matrix> kernel_graph::with_limits(const graph& given,
                                                                         const distinct_values& formula) const {
  const node_id id = formula.root;
  std::vector<kernel_pointer> values;
  for (const node_id each : unbundled(given.nodes(), id)) {
    if (!formula.layout.is_scalar()) values.push_back(with_limits(given, {each, {}}));
  }
  std::shared_ptr<graph_matrix> matrix = as_written(given, formula, std::move(values));
  const auto used = reached_from(given.nodes(), id, [](const graph_node& e) { return !e.form.is_constant(); });
  for (node_id part = 0; part <= id; ++part) {
    const graph_node& e = given[part];
    if (used[part].task == duty::none || !e.is<op::function>()) continue;
    const double code = given[e.operands[1]].number.re;
    matrix->note_function(
        {fits_->name(function_code::of(code)), as_written(given, {e.operands[0], {}}, {}), fits_->with_table(code)});
  }
  if (std::ranges::none_of(source_.nodes, &graph_node::is_derivative)) return matrix;

  graph g = given;
  const formula_with_series near(g, id);
  if (near.root == id) return matrix;
  matrix->use_series(near.cancels ? as_written(g, {near.is_near.node(), {}}, {}) : nullptr,
                     as_written(g, {near.root, formula.layout}, {}));
  return matrix;
}

SWALLOWTAIL_CORE std::shared_ptr<graph_matrix> kernel_graph::as_written(const graph& g, const distinct_values& formula,
                                                                        std::vector<kernel_pointer> values) const {
  const node_id id = formula.root;
  const auto schedule = schedule_of(g.nodes(), id, g.dims());
  const double instructions = instructions_with_calls(g, schedule, source_.slots);
  const auto writers_for = [&](std::span<const scheduled_node> inputs, const auto& node_of) {
    std::array<std::vector<feature>, 2> features;
    for (node_id k = 0; k < inputs.size(); ++k) {
      if (inputs[k].task == duty::read_target) features[0].push_back({node_of(k), inputs[k].plane});
      if (inputs[k].task == duty::read_source) features[1].push_back({node_of(k), inputs[k].plane});
    }
    const bool reads_indices = g[id].form.reads_indices;
    return std::array{feature_writer(g, features[0], side::target, reads_indices),
                      feature_writer(g, features[1], side::source, reads_indices)};
  };

  const auto loop =
      std::ranges::find(source_.loops, id, [&](const generated_loop& each) { return imported_[each.root]; });
  if (loop == source_.loops.end() || source_.loop_lanes != register_lanes()) {
    std::vector<tile_program> programs;
    for (const side which : {side::target, side::source}) programs.emplace_back(g, schedule, which, source_.slots);
    return std::make_shared<graph_matrix>(
        std::make_shared<const feature_matrix>(g[id].form, instructions, std::move(programs)),
        writers_for(schedule, [](node_id same) { return same; }), g, formula, std::move(values), plane_bounds_);
  }

  // The loop reads its inputs as the graph had them before equal numbers were merged.
  const auto as_compiled = schedule_of(source_.nodes, loop->root, source_.dims);
  std::vector<double> constants;
  for (node_id old = 0; old < as_compiled.size(); ++old) {
    if (as_compiled[old].task != duty::read_constant) continue;
    const graph_node& e = g[imported_[old]];
    constants.push_back(e.number.re);
    if (e.form.is_complex) constants.push_back(e.number.im);
  }
  constants.push_back(0);  // A loop reads at least one constant.
  return std::make_shared<graph_matrix>(
      std::make_shared<const feature_matrix>(g[id].form, instructions, loop->by_row_side, std::move(constants)),
      writers_for(as_compiled, [&](node_id old) { return imported_[old]; }), g, formula, std::move(values),
      plane_bounds_);
}

SWALLOWTAIL_CORE entry_function entries_with_series(const formula_source& written) {
  const kernel_graph formula(written);
  const kernel_pointer kernel = formula.matrix_of({formula.root(), {.values = formula.entries().size()}});
  if (!static_cast<const graph_matrix&>(*kernel).uses_series()) return {};
  return [kernel](std::span<const double> target, std::span<const double> source, double* entries) {
    const dense_block block(*kernel, side::target, {target.data(), 1, 1}, {source.data(), 1, 1});
    for (std::size_t k = 0; k < block.real_columns(); ++k) entries[k] = block.real(0, k);
  };
}

SWALLOWTAIL_CORE phase_function kernel_graph::phase_function_of(node_id id) const {
  const auto whole = std::static_pointer_cast<const graph_matrix>(matrix_of(id));
  const auto map_of = [&](side which) {
    const auto write = [whole, which](point_view points, double* features, std::size_t stride) {
      // The caller's planes have no room for whole batches.
      const feature_writer& writer = whole->writer(which);
      const std::size_t padded = whole_batches(points.count);
      local_scratch<2048> scratch(writer.count() * padded);
      writer.write(points, scratch.data(), padded);
      for (std::size_t k = 0; k < writer.count(); ++k)
        std::copy_n(scratch.data() + k * padded, points.count, features + k * stride);
    };
    return phase_function::feature_map{whole->writer(which).count(), write};
  };
  return {whole, whole->on_features(), {map_of(side::target), map_of(side::source)}};
}

SWALLOWTAIL_CORE kernel_pointer fourier_matrix(const std::vector<double>& scale) {
  graph g({scale.size(), scale.size()});
  node_id phase = absent;
  for (std::size_t d = 0; d < scale.size(); ++d) {
    const node_id scaled = g.apply<op::times>(g.number(scale[d]), g.coordinate(side::target, d));
    phase = g.join<op::plus>(phase, g.apply<op::times>(scaled, g.coordinate(side::source, d)));
  }
  const node_id wave = g.apply<op::cis2pi>(phase);
  const formula_source source{g.nodes(), wave, g.dims()};
  const kernel_graph kernel(source);
  return kernel.matrix_of(kernel.root());
}

}  // namespace swallowtail::detail
