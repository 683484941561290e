#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>

#include <swallowtail/core/butterfly/traversal.hpp>
#include <swallowtail/core/maps/permute.hpp>
#include <swallowtail/core/microkernel/arguments.hpp>
#include <swallowtail/language/operator/linear_map.hpp>
#include <swallowtail/support/memory.hpp>

namespace swallowtail::detail {

template <class Real>
struct butterfly_workspace {
  std::array<buffer<Real>, 2> values;  ///< on each side
  buffer<Real> tensors;
};

/// The bytes of the workspace for one right-hand side, with tensors of some entries.
template <class Real>
std::size_t bytes_for_a_column(const butterfly_traversal& traversal, std::size_t entries) {
  const std::size_t points = traversal.tree(side::target).order().size() + traversal.tree(side::source).order().size();
  return 2 * sizeof(Real) * (traversal.workspace_tensors() * entries + points);
}

/// Returns how many right-hand sides, up to `wanted`, fit in one pass. It throws if none does.
inline std::size_t columns_that_fit(std::size_t plan_bytes, std::size_t column_bytes, double limit,
                                    std::size_t wanted) {
  require_memory("the butterfly", as_double(plan_bytes + column_bytes), limit);
  const double room = (limit - as_double(plan_bytes)) / as_double(column_bytes);
  return static_cast<std::size_t>(std::min(room, as_double(wanted)));
}

/// Returns the factors that scale some columns into Real, and those that scale the sums back. If Real is the narrower
/// type they are powers of two near each column's size, so that it neither overflows nor underflows.
template <class Real, class Outer>
auto units_for([[maybe_unused]] const Outer* rows, [[maybe_unused]] std::size_t row_length,
               [[maybe_unused]] std::size_t count, [[maybe_unused]] std::size_t components) {
  if constexpr (sizeof(Real) >= sizeof(Outer)) {
    return std::array<unit_factors, 2>{};
  } else {
    std::array<double, most_columns> largest{};
    for (std::size_t i = 0; i < count; ++i) {
      for (std::size_t c = 0; c < components; ++c)
        largest[c / 2] = std::max(largest[c / 2], std::abs(rows[i * row_length + c]));
    }
    std::array<std::array<double, 2 * most_columns>, 2> units{};
    for (std::size_t c = 0; c < components; ++c) {
      const int exponent = std::clamp(std::ilogb(largest[c / 2]), -1000, 1000);
      units[0][c] = std::ldexp(1.0, -exponent);
      units[1][c] = std::ldexp(1.0, exponent);
    }
    return units;
  }
}

/// How many right-hand sides go into the trees' order together, and how many of those then share a traversal.
struct columns_at_once {
  std::size_t permuted = 1;
  std::size_t in_tensors = most_columns;
};

/// Runs a traversal on a few columns at a time. A
/// butterfly that is `cut` exchanges tensors that the values do not show, so it skips no zero box.
template <class Outer, class Real, std::invocable<const butterfly_pass<Real>&> Run>
void run_in_passes(const butterfly_traversal& traversal, const job<std::complex<Outer>>& work, columns_at_once columns,
                   butterfly_workspace<Real>& scratch, const Run& run, bool cut = false) {
  const auto& inputs = traversal.tree(work.input()).order();
  const auto& outputs = traversal.tree(work.output).order();
  for (std::size_t first = 0; first < work.columns; first += columns.permuted) {
    const std::size_t count = std::min(columns.permuted, work.columns - first);
    const planes<Real> in = planes_in(scratch.values[index_of(work.input())], inputs.size(), 2 * count);
    const planes<Real> sums = planes_in(scratch.values[index_of(work.output)], outputs.size(), 2 * count);
    const auto [to_real, back] = units_for<Real>(as_reals(work.in + first), 2 * work.columns, inputs.size(), 2 * count);
    rows_to_planes(as_reals(work.in + first), 2 * work.columns, inputs, inputs.size(), in, traversal.threads(),
                   to_real);
    parallel_clear(sums.data, sums.stride * sums.components, traversal.threads());
    for (std::size_t c = 0; c < count; c += columns.in_tensors) {
      const std::size_t some = std::min(columns.in_tensors, count - c);
      const auto part = [&](planes<Real> all) { return planes<Real>{&all.at(2 * c, 0), all.stride, 2 * some}; };
      const zero_boxes zeros = cut ? zero_boxes() : zero_boxes(traversal.tree(work.input()), part(in));
      run(butterfly_pass<Real>{work.output, part(in), part(sums), zeros, scratch.tensors,
                               work.progress.part({first + c, first + c + some}, work.columns)});
    }
    planes_to_rows(sums, outputs, outputs.size(), as_reals(work.out + first), 2 * work.columns, traversal.threads(),
                   back);
  }
}

}  // namespace swallowtail::detail
