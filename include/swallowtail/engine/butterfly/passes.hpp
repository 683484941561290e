#pragma once

#include <algorithm>
#include <complex>
#include <cstddef>

#include <swallowtail/engine/butterfly/traversal.hpp>
#include <swallowtail/operator/linear_map.hpp>
#include <swallowtail/operator/permute.hpp>

namespace swallowtail::detail {

template <class Real>
struct butterfly_workspace {
  buffer<Real> in;
  buffer<Real> sums;
  buffer<Real> tensors;
};

/// Runs a traversal on a few columns at a time. steps_on(in, sums) gives the steps for values in the trees' order.
template <class Outer, class Real, class StepsOn>
void run_in_passes(const butterfly_traversal& traversal, const job<std::complex<Outer>>& work,
                   std::size_t columns_at_once, butterfly_workspace<Real>& scratch, const StepsOn& steps_on) {
  const auto& inputs = traversal.tree(work.input()).order();
  const auto& outputs = traversal.tree(work.output).order();
  for (std::size_t first = 0; first < work.columns; first += columns_at_once) {
    const std::size_t count = std::min(columns_at_once, work.columns - first);
    const planes<Real> in = planes_in(scratch.in, inputs.size(), 2 * count);
    const planes<Real> sums = planes_in(scratch.sums, outputs.size(), 2 * count);
    rows_to_planes(as_reals(work.in + first), 2 * work.columns, inputs, inputs.size(), in, traversal.threads());
    std::fill_n(sums.data, sums.stride * sums.components, Real{0});
    traversal.run(steps_on(in, sums), scratch.tensors, work.progress.part({first, first + count}, work.columns));
    planes_to_rows(sums, outputs, outputs.size(), as_reals(work.out + first), 2 * work.columns, traversal.threads());
  }
}

}  // namespace swallowtail::detail
