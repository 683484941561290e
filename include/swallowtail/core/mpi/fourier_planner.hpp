#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <limits>
#include <memory>
#include <vector>

#include <swallowtail/core/certify/rounding.hpp>
#include <swallowtail/core/maps/scalings.hpp>
#include <swallowtail/core/mpi/butterfly.hpp>
#include <swallowtail/core/mpi/sampled_lines.hpp>
#include <swallowtail/core/planner/problem.hpp>
#include <swallowtail/core/reduction/bilinear/mapped_points.hpp>
#include <swallowtail/language/formula/coupling.hpp>

namespace swallowtail::detail {

/// Plans a Fourier term with its scalings, which are local. Returns nothing where the phase has no mixed part on these
/// points. `mine` holds lists, and some rank has points on each side.
template <Precision Real>
map_pointer<std::complex<Real>> plan_distributed_fourier(const std::shared_ptr<const communicator>& comm,
                                                         const kernel_graph& kernel, const term& factors,
                                                         const point_sets& mine, settings options) {
  using complex = std::complex<Real>;
  const point_sets corners{global_corners(*comm, mine.targets), global_corners(*comm, mine.sources)};
  // The ranks expand the phase about one pair of points, which each adds to its own.
  const auto anchor = [&](const point_set& points) {
    std::vector<double> row =
        points.size() == 0 ? std::vector<double>() : packed(points.subset(std::array{central_index(points)}));
    comm->broadcast(row, static_cast<std::size_t>(
                             comm->reduced(as_double(row.empty() ? comm->size() : comm->rank()), reduction::min)));
    return row;
  };
  origins from{anchor(mine.targets), anchor(mine.sources)};
  const point_sets anchored{joined(mine.targets, unpacked(from.target, mine.targets)),
                            joined(mine.sources, unpacked(from.source, mine.sources))};
  scalings diagonals(anchored);
  const double tolerance = options.tolerance;
  if (!options.order)
    options.tolerance =
        reachable_tolerance(tolerance, two_pi * sampled_magnitude(*kernel.matrix_of(factors.phase), anchored).largest,
                            std::numeric_limits<Real>::epsilon());
  if (factors.target_scale != absent) diagonals.multiply(side::target, *kernel.matrix_of(factors.target_scale), 0);
  if (factors.source_scale != absent) diagonals.multiply(side::source, *kernel.matrix_of(factors.source_scale), 0);
  coupling matrix = coupling_of(kernel.nodes(), factors.phase);
  drop_flat_couplings(matrix, corners);
  diagonals.multiply_cross(*kernel.matrix_of(factors.wave), mine.targets.size(), mine.sources.size());
  diagonals.keep_first(mine.targets.size(), mine.sources.size());
  const fourier_problem problem = reduce_to_fourier(matrix, mine, from);
  if (problem.dim() == 0) return nullptr;
  options.tolerance = comm->reduced(options.tolerance, reduction::min);
  const point_sets reduced_corners{global_corners(*comm, problem.points.targets),
                                   global_corners(*comm, problem.points.sources)};
  for (std::size_t d = 0; d < problem.dim(); ++d) {
    if (fourier_problem{reduced_corners, problem.scale}.bandwidth(d) == 0) return nullptr;
  }
  auto plan = diagonals.around<complex>(
      std::make_shared<const distributed_butterfly<Real>>(comm, problem, reduced_corners, options), options.threads);
  if (options.order) return plan;
  const kernel_pointer whole = kernel.matrix_of(factors.whole);
  const double largest = comm->reduced(sampled_magnitude(*whole, anchored).largest, reduction::max);
  const double error = sampled_lines<complex>(*comm, whole, mine, side::target, options.threads)
                           .entry_error([&](const job<complex>& work) { plan->apply(work); }, true, largest);
  if (error > tolerance) {
    throw tolerance_error(text("a tolerance of ", tolerance,
                               " cannot be reached: checked against direct sums, the plan reaches ", rounded(error),
                               ". Loosen the tolerance"));
  }
  return plan;
}

}  // namespace swallowtail::detail
