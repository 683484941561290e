#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include <swallowtail/core/analysis/change_of_variables.hpp>
#include <swallowtail/core/analysis/separation.hpp>
#include <swallowtail/core/kernel/axis_lengths.hpp>
#include <swallowtail/core/planner/problem.hpp>
#include <swallowtail/language/formula/schedule.hpp>

namespace swallowtail::detail {

/// Changes of variables that round nothing but what the formula rounds anyway.

/// A function of a sum of products a(x).b(y) is one of x.y.
inline std::optional<change_of_variables> mapped_to_factors(const problem& given, node_id root, node_id argument) {
  graph& old = given.formula->nodes();
  separator parts(old);
  const std::optional<separated_sum> sum = parts.of(argument);
  const auto is_one_sided = [](const separated_term& each) {
    return !each.is_mixed() && each.factors[0] != each.factors[1];
  };
  const structure form = old[argument].form;
  if (!sum || form.bilinear || old[root].form.masks_diagonal || std::ranges::any_of(*sum, is_one_sided))
    return std::nullopt;
  const separated_sum products = parts.products_of(*sum);
  const std::size_t dim = products.size();
  // Terms that cancel, as in cos(x - y), would round otherwise than the formula. Only those that it has are taken.
  if (dim == 0 || dim > greatest_dim || (dim > 1 && !old[argument].is<op::plus, op::minus>())) return std::nullopt;
  std::array<std::vector<node_id>, 2> factors;
  for (const separated_term& each : products) {
    for (std::size_t s = 0; s < 2; ++s) factors[s].push_back(each.factors[s]);
  }
  const std::optional<point_set> targets = values_on(*given.formula, factors[0], side::target, given.points);
  const std::optional<point_set> sources = values_on(*given.formula, factors[1], side::source, given.points);
  if (!targets || !sources) return std::nullopt;

  const auto formula = std::make_shared<derived_formula>(*given.formula, std::array{dim, dim});
  graph& g = formula->nodes();
  symbol product(g, absent, 0);
  for (std::size_t d = 0; d < dim; ++d) {
    const node_id both = g.apply<op::times>(g.coordinate(side::target, d), g.coordinate(side::source, d));
    product = product + symbol(g, both, products[d].coefficient);
  }
  for (const separated_term& each : *sum) product = product + (each.is_mixed() ? 0 : each.coefficient);
  const node_id copy = formula->copy(root, [&](node_id id) { return id == argument ? product.node() : absent; });
  return change_of_variables{.formula = formula,
                             .root = copy,
                             .points = shared_if_equal(*targets, *sources),
                             .remark = text("points mapped to ", dim, "D, where the kernel is one of x.y"),
                             .is_better = dim == 1};
}

/// The coordinates and the data that a formula reads, all as coordinates.
inline std::optional<change_of_variables> on_planes_that_are_read(const problem& given, node_id root) {
  const graph& old = given.formula->nodes();
  if (old[root].form.masks_diagonal || old[root].form.calls_user || !old[root].form.is_mixed()) return std::nullopt;
  const auto needed = reached_from(old.nodes(), root, [](const graph_node& e) { return !e.form.is_constant(); });
  std::array<std::vector<node_id>, 2> leaves;
  for (node_id id = 0; id <= root; ++id) {
    if (needed[id].task != duty::none && old[id].traits().arity == 0 && !old[id].form.is_constant())
      leaves[old[id].form.reads(side::target) ? 0 : 1].push_back(id);
  }
  for (auto& each : leaves) std::ranges::sort(each, {}, [&](node_id id) { return old[id].index; });
  const auto formula =
      std::make_shared<derived_formula>(*given.formula, std::array{leaves[0].size(), leaves[1].size()});
  const node_id copy = formula->copy(root, [&](node_id id) {
    if (old[id].traits().arity > 0) return absent;
    const side which = old[id].form.reads(side::target) ? side::target : side::source;
    const std::vector<node_id>& own = leaves[index_of(which)];
    return formula->nodes().coordinate(which, static_cast<std::size_t>(std::ranges::find(own, id) - own.begin()));
  });
  const auto planes_of = [&](side which) {
    const std::vector<node_id>& own = leaves[index_of(which)];
    return point_set::generate(own.size(), given.points[which].size(), [&](std::size_t d, std::size_t i) {
      return given.points[which].at(old[own[d]].index, i);
    });
  };
  return change_of_variables{formula, copy, shared_if_equal(planes_of(side::target), planes_of(side::source)),
                             "data taken as coordinates"};
}

/// The user's function of points whose axes have been divided by some factors.
inline user_function on_scaled_axes(user_function given, const std::vector<double>& factors) {
  given.fill = [fill = given.fill, factors](side row_side, point_view rows, point_view columns, tile_view out) {
    const auto restored = [&](point_view points, std::vector<double>& list) {
      const std::size_t stride = whole_batches(points.count);
      list.resize(factors.size() * stride);
      for (std::size_t k = 0; k < list.size(); ++k)
        list[k] = factors[k / stride] * points.at(k / stride, std::min(k % stride, points.count - 1));
      return point_view{list.data(), stride, points.count};
    };
    std::array<std::vector<double>, 2> lists;
    fill(row_side, restored(rows, lists[0]), restored(columns, lists[1]), out);
  };
  return given;
}

/// Divides each axis by a power of two.
inline change_of_variables with_axes_over(const problem& given, node_id root, const std::vector<double>& factors,
                                          const char* remark) {
  const graph& old = given.formula->nodes();
  const auto formula = std::make_shared<derived_formula>(*given.formula, old.dims());
  for (slot& each : formula->slots()) {
    if (each.function.fill) each.function = on_scaled_axes(each.function, factors);
  }
  graph& g = formula->nodes();
  const node_id copy = formula->copy(root, [&](node_id id) {
    const graph_node& e = old[id];
    if (!e.is<op::target_coordinate, op::source_coordinate>()) return absent;
    const side which = e.is<op::target_coordinate>() ? side::target : side::source;
    return g.apply<op::times>(g.number(factors[e.index]), g.coordinate(which, e.index));
  });
  const auto scaled = [&](const point_set& some) {
    return point_set::generate(some.dim(), some.size(),
                               [&](std::size_t d, std::size_t i) { return some.at(d, i) / factors[d]; });
  };
  return change_of_variables{.formula = formula,
                             .root = copy,
                             .points = shared_if_equal(scaled(given.points.targets), scaled(given.points.sources)),
                             .remark = remark,
                             .is_better = true,
                             .is_metric = true};
}

/// Divides each axis by the power of two that is nearest to the kernel's own length on it, unless those are alike.
inline std::optional<change_of_variables> scaled_to_own_lengths(const problem& given, node_id root) {
  constexpr double points_in_a_leaf = 128;
  const std::optional<std::vector<double>> lengths = axis_lengths::of(*given.kernel, given.points, points_in_a_leaf);
  if (!lengths) return std::nullopt;
  const auto [least, most] = std::ranges::minmax(*lengths);
  if (most < 2 * least || most > 1e100 * least) return std::nullopt;
  std::vector<double> factors;
  for (const double length : *lengths) factors.push_back(std::exp2(std::round(std::log2(length / least))));
  return with_axes_over(given, root, factors, "axes scaled to the kernel's own lengths");
}

}  // namespace swallowtail::detail
