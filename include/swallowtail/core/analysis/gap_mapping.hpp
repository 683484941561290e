#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include <swallowtail/core/analysis/change_of_variables.hpp>
#include <swallowtail/core/analysis/gaps.hpp>
#include <swallowtail/core/planner/problem.hpp>

namespace swallowtail::detail {

/// Whether some gaps are just x - y on each axis.
inline bool are_all_axes(graph& g, const std::vector<gap>& gaps, gap_set some) {
  if (g.dims()[0] != g.dims()[1] || static_cast<std::size_t>(std::popcount(some)) != g.dims()[0]) return false;
  for (std::size_t k = 0; k < gaps.size(); ++k) {
    const std::size_t axis = std::min(g[gaps[k].ends[0]].index, g.dims()[0] - 1);
    const std::array plain{g.coordinate(side::target, axis), g.coordinate(side::source, axis)};
    if (((some >> k) & 1U) != 0 && gaps[k].ends != plain) return false;
  }
  return true;
}

/// Whether a formula is already written in the coordinates that its gaps would give.
inline bool is_in_own_coordinates(graph& g, const gap_finder& finder, const gap_structure& found) {
  return are_all_axes(g, finder.gaps(), found.reads) && (!found.metric || found.metric->is_euclidean());
}

/// Maps the points to the ends of a formula's gaps, or to the combinations of those in which its distance is Euclid's.
class gap_mapper {
 public:
  gap_mapper(const problem& given, gap_finder& finder, const gap_structure& found)
      : given_(given), finder_(finder), found_(found) {
    for (std::size_t k = 0; k < finder.gaps().size(); ++k) {
      if (((found.reads >> k) & 1U) != 0) used_.push_back(k);
    }
    if (found.metric) {
      rows_ = found.metric->rows;
      pivots_ = found.metric->pivots;
      return;
    }
    pivots_ = used_;
    for (const std::size_t k : used_) rows_.emplace_back()[k] = 1;
  }

  std::optional<change_of_variables> of(node_id root) {
    const std::size_t dim = rows_.size();
    if (dim > greatest_dim) return std::nullopt;
    std::array<std::optional<point_set>, 2> ends;
    for (const side which : {side::target, side::source}) {
      std::vector<node_id> nodes;
      for (const std::size_t k : used_) nodes.push_back(finder_.gaps()[k].ends[index_of(which)]);
      ends[index_of(which)] = values_on(*given_.formula, nodes, which, given_.points);
    }
    if (!ends[0] || !ends[1]) return std::nullopt;

    change_of_variables result{
        std::make_shared<derived_formula>(*given_.formula, std::array{dim, dim}), absent, {}, {}};
    const point_sets positions = combined({*ends[0], *ends[1]}, result.rounding);
    result.points = found_.reads_data ? shared_if_equal(with_data_of(given_.points.targets, positions.targets),
                                                        with_data_of(given_.points.sources, positions.sources))
                                      : shared_if_equal(positions.targets, positions.sources);
    result.root = result.formula->copy(root, [&](node_id id) { return replacement(result.formula->nodes(), id); });
    result.is_metric = found_.metric || dim == 1;
    result.compares = found_.compares;
    result.is_better = mixes() && dim <= std::max<std::size_t>(given_.dim(), 3);
    result.remark =
        text("points mapped to ", dim, "D, where the kernel is one of ", found_.is_radial ? "distance" : "x - y");
    return result;
  }

 private:
  /// Whether the coordinates are other than the gaps' ends.
  [[nodiscard]] bool mixes() const { return found_.metric && !found_.metric->is_euclidean(); }

  /// The ends are measured from their middle, so that rounding follows their spread and not their size.
  [[nodiscard]] point_sets combined(const point_sets& ends, double& rounding) const {
    constexpr double epsilon = std::numeric_limits<double>::epsilon();
    std::vector<double> middles;
    for (std::size_t u = 0; u < used_.size(); ++u) {
      const interval both = intervals::hull(ends.targets.bounds(u), ends.sources.bounds(u));
      const double of_end =
          (mixes() ? both.width() : 0) + (finder_.gaps()[used_[u]].is_as_written ? 0 : 4 * both.largest_magnitude());
      for (const auto& row : rows_) rounding += epsilon * std::abs(row[used_[u]]) * of_end;
      middles.push_back(both.centre());
    }
    if (!mixes() && rows_.size() == used_.size()) return ends;
    const auto mapped = [&](const point_set& old) {
      return point_set::generate(rows_.size(), old.size(), [&, list = old.view()](std::size_t d, std::size_t i) {
        double sum = 0;
        for (std::size_t u = 0; u < used_.size(); ++u)
          sum += rows_[d][used_[u]] * (list.at(u, i) - (mixes() ? middles[u] : 0));
        return sum;
      });
    };
    return {mapped(ends.targets), mapped(ends.sources)};
  }

  /// A gap in the new coordinates, by back substitution.
  [[nodiscard]] symbol gap_in(graph& g, std::size_t gap) const {
    const auto d = static_cast<std::size_t>(std::ranges::find(pivots_, gap) - pivots_.begin());
    symbol sum(g, g.apply<op::minus>(g.coordinate(side::target, d), g.coordinate(side::source, d)));
    for (std::size_t later = d + 1; later < pivots_.size(); ++later) {
      if (const double weight = rows_[d][pivots_[later]]; weight != 0) sum = sum - weight * gap_in(g, pivots_[later]);
    }
    return sum * (1 / rows_[d][gap]);
  }

  node_id replacement(graph& g, node_id id) {
    const std::optional<quadric> form = finder_.form_of(id);
    if (!form) return absent;
    if (const std::optional<double> multiple = found_.metric ? found_.metric->multiple_in(*form) : std::nullopt)
      return (symbol(g, squared_distance(g), *multiple) + form->entries[0][0].high()).node();
    const auto place = finder_.gap_at(id);
    return place ? (gap_in(g, place->first) * place->second).node() : absent;
  }

  const problem& given_;
  gap_finder& finder_;
  const gap_structure& found_;
  std::vector<std::size_t> used_;
  std::vector<std::array<double, most_gaps>> rows_;
  std::vector<std::size_t> pivots_;
};

}  // namespace swallowtail::detail
