#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include <swallowtail/core/kernel/fourier_problem.hpp>
#include <swallowtail/geometry/coupling.hpp>

namespace swallowtail::detail {

/// A new coordinate, as the weights of the old ones.
using linear_form = std::vector<double>;

/// The points' new coordinates, measured from `origin`. A grid stays one where its axes are only shifted or left out.
inline point_set mapped_points(const point_set& points, const std::vector<linear_form>& forms,
                               const std::vector<double>& origin) {
  std::vector<std::size_t> picked;
  for (const linear_form& form : forms) {
    const auto one = std::ranges::find(form, 1.0);
    if (one != form.end() && std::ranges::count(form, 0.0) + 1 == std::ssize(form)) {
      picked.push_back(static_cast<std::size_t>(one - form.begin()));
    }
  }
  if (picked.size() == forms.size() && std::ranges::is_sorted(picked)) {
    if (picked.size() == points.dim() && std::ranges::count(origin, 0.0) == std::ssize(origin)) return points;
    if (points.is_grid()) {
      std::vector<grid_axis> axes;
      for (const std::size_t axis : picked) {
        axes.push_back(points.grid()[axis]);
        axes.back().first -= origin[axis];
      }
      if (point_set smaller(std::move(axes)); smaller.size() == points.size()) return smaller;
    }
  }
  const point_set list = points.listed();
  return point_set::generate(forms.size(), points.size(), [&, old = list.view()](std::size_t axis, std::size_t i) {
    double sum = 0;
    for (std::size_t d = 0; d < points.dim(); ++d) sum += forms[axis][d] * (old.at(d, i) - origin[d]);
    return sum;
  });
}

/// The point from which each side is measured.
struct origins {
  std::vector<double> target;
  std::vector<double> source;
};

/// Zeroes the entries of M whose part of (x - x0).M(y - y0) stays below rounding, as on a flat axis, wherever x0 and y0
/// lie in their sets. Returns whether there were any.
inline bool drop_flat_couplings(coupling& matrix, const point_sets& points) {
  bool dropped = false;
  for (std::size_t i = 0; i < points.targets.dim(); ++i) {
    for (std::size_t j = 0; j < points.sources.dim(); ++j) {
      const double turns = points.targets.bounds(i).width() * std::abs(matrix[i][j]) * points.sources.bounds(j).width();
      if (matrix[i][j] == 0 || turns > 1e-17) continue;
      matrix[i][j] = 0;
      dropped = true;
    }
  }
  return dropped;
}

/// cis2pi((x - x0).M(y - y0)) in as few axes as M has rows, or columns, that are not zero.
[[gnu::cold]] inline fourier_problem reduce_to_fourier(const coupling& matrix, const point_sets& points,
                                                       const origins& from) {
  coupling transposed(points.sources.dim(), linear_form(points.targets.dim()));
  for (std::size_t i = 0; i < matrix.size(); ++i) {
    for (std::size_t j = 0; j < transposed.size(); ++j) transposed[j][i] = matrix[i][j];
  }
  const auto is_used = [](const linear_form& row) { return std::ranges::count(row, 0.0) < std::ssize(row); };
  const auto rows = std::ranges::count_if(matrix, is_used);
  const auto columns = std::ranges::count_if(transposed, is_used);
  // One side keeps its axes and the other is mapped. Where there is a choice, a grid keeps them.
  const bool by_rows = rows == columns ? !points.sources.is_grid() : rows < columns;
  const coupling& lines = by_rows ? matrix : transposed;

  fourier_problem problem;
  std::vector<linear_form> kept;
  std::vector<linear_form> mapped;
  for (std::size_t axis = 0; axis < lines.size(); ++axis) {
    if (!is_used(lines[axis])) continue;
    const double largest = std::ranges::max(lines[axis], {}, [](double entry) { return std::abs(entry); });
    problem.scale.push_back(largest);
    kept.emplace_back(lines.size(), 0.0)[axis] = 1;
    for (double& weight : mapped.emplace_back(lines[axis])) weight /= largest;
  }
  if (problem.dim() == 0) return problem;
  problem.points = {mapped_points(points.targets, by_rows ? kept : mapped, from.target),
                    mapped_points(points.sources, by_rows ? mapped : kept, from.source)};
  return problem;
}

}  // namespace swallowtail::detail
