#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>

#include <swallowtail/core/kernel/kernel_matrix.hpp>
#include <swallowtail/geometry/point_set.hpp>
#include <swallowtail/support/errors.hpp>

namespace swallowtail::detail {

/// Whether the kernel grows without bound as the source nears a target that it coincides with. The two steps are 4096
/// and 4 units in the last place of the source, so they are far below any length of the kernel's.
[[gnu::cold]] inline bool has_pole(const kernel_matrix& kernel, point_view target, const point_set& sources,
                                   std::size_t j) {
  const point_set beside = sources.generate_like(2, [&](std::size_t plane, std::size_t k) {
    const double value = sources.at(plane, j);
    return plane < sources.dim() ? value + std::ldexp(std::abs(value) + 1e-9, k == 0 ? -40 : -50) : value;
  });
  const dense_block values(kernel, side::source, beside.view(), target);
  return std::abs(values.at(1, 0)) > 2 * std::abs(values.at(0, 0));
}

[[noreturn]] inline void throw_not_finite(const kernel_matrix& kernel, const point_sets& points, std::size_t i,
                                          std::size_t j, std::complex<double> value) {
  buffer<double> target_scratch;
  buffer<double> source_scratch;
  const point_view target = points.targets.view({i, i + 1}, target_scratch);
  const point_view source = points.sources.view({j, j + 1}, source_scratch);
  bool coincide = points.targets.dim() == points.sources.dim();
  for (std::size_t d = 0; coincide && d < points.targets.dim(); ++d) coincide = target.at(d, 0) == source.at(d, 0);
  const char* advice = "";
  if (coincide) {
    // A kernel with a finite limit, such as a covariance, would be another kernel without these pairs.
    advice = std::isinf(std::abs(value)) || has_pole(kernel, target, points.sources, j)
                 ? "; the points coincide, and st::zero_on_diagonal(kernel) leaves such pairs out"
                 : "; the points coincide, and the formula is 0 / 0 or 0 * inf there: give its limit, as in "
                   "st::where(st::norm(x - y) > 0, kernel, limit)";
  }
  throw input_error(text("the kernel is not finite: it is ", value.imag() == 0 ? text(value.real()) : text(value),
                         " at targets[", i, "] = ", point_text(target, points.targets.dim(), 0), " and sources[", j,
                         "] = ", point_text(source, points.sources.dim(), 0), kernel.fault_at(target, source), advice));
}

/// Throws an input_error for the first entry that is not finite in one row (side::target) or column.
[[gnu::cold]] inline void require_finite_line(const kernel_matrix& kernel, const point_sets& points, side which,
                                              std::size_t index) {
  constexpr std::size_t piece = 4096;
  buffer<double> fixed_scratch;
  buffer<double> scratch;
  const point_view fixed = points[which].view({index, index + 1}, fixed_scratch);
  const point_set& others = points[other(which)];
  dense_block line;
  for (std::size_t first = 0; first < others.size(); first += piece) {
    line.fill(kernel, other(which), others.view({first, std::min(others.size(), first + piece)}, scratch), fixed);
    for (std::size_t k = 0; k < line.rows(); ++k) {
      if (is_finite(line.at(k, 0))) continue;
      const bool row = which == side::target;
      throw_not_finite(kernel, points, row ? index : first + k, row ? first + k : index, line.at(k, 0));
    }
  }
}

}  // namespace swallowtail::detail
