#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <limits>
#include <memory>
#include <numeric>
#include <vector>

#include <swallowtail/core/certify/rounding.hpp>
#include <swallowtail/core/maps/scalings.hpp>
#include <swallowtail/core/mpi/butterfly.hpp>
#include <swallowtail/core/planner/problem.hpp>
#include <swallowtail/core/reduction/bilinear/mapped_points.hpp>

namespace swallowtail::detail {

/// Compares a distributed plan with direct sums, for unit sources at the extreme points of all ranks together.
/// Those of each rank may coincide, and their errors would then add up with the number of ranks.
template <Precision Real>
double distributed_error(const communicator& comm, const linear_map<std::complex<Real>>& plan,
                         const kernel_pointer& kernel, const point_sets& mine) {
  const std::vector<std::size_t> chosen =
      mine.sources.size() == 0 ? std::vector<std::size_t>() : each_once(extreme_indices(mine.sources));
  const point_set candidates = gathered(comm, mine.sources.subset(chosen));
  const rank_counts counts = comm.transposed(rank_counts(comm.size(), chosen.size()));
  const std::size_t first = std::reduce(counts.begin(), counts.begin() + static_cast<std::ptrdiff_t>(comm.rank()));
  const std::vector<std::size_t> extreme = each_once(extreme_indices(candidates));
  const point_set sources = candidates.subset(extreme);
  buffer<std::complex<Real>> in(mine.sources.size(), 0);
  buffer<std::complex<Real>> out(mine.targets.size());
  for (const std::size_t k : extreme) {
    if (k >= first && k < first + chosen.size()) in[chosen[k - first]] = 1;
  }
  plan.apply({side::target, in.data(), out.data(), 1, {}});
  double worst = 0;
  double largest = 0;
  comm.together([&] {
    if (out.empty()) return;
    random_stream random(8);
    const std::vector<std::size_t> rows = telling_indices(mine.targets, 256, random);
    const dense_block exact(*kernel, side::target, mine.targets.subset(rows).view(), sources.view());
    for (std::size_t i = 0; i < rows.size(); ++i) {
      std::complex<double> miss = out[rows[i]];
      for (std::size_t j = 0; j < sources.size(); ++j) {
        miss -= exact.at(i, j);
        largest = std::max(largest, std::abs(exact.at(i, j)));
      }
      worst = is_finite(miss) ? std::max(worst, std::abs(miss)) : std::numeric_limits<double>::infinity();
    }
  });
  return comm.reduced(worst, reduction::max) / comm.reduced(largest, reduction::max) /
         std::sqrt(as_double(sources.size()));
}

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
  fourier_problem problem;
  const double tolerance = options.tolerance;
  comm->together([&] {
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
    problem = reduce_to_fourier(matrix, mine, from);
  });
  if (problem.dim() == 0) return nullptr;
  options.tolerance = comm->reduced(options.tolerance, reduction::min);
  const point_sets reduced_corners{global_corners(*comm, problem.points.targets),
                                   global_corners(*comm, problem.points.sources)};
  for (std::size_t d = 0; d < problem.dim(); ++d) {
    if (fourier_problem{reduced_corners, problem.scale}.bandwidth(d) == 0) return nullptr;
  }
  auto plan = diagonals.around<complex>(
      std::make_shared<const distributed_butterfly<Real>>(comm, problem, reduced_corners, options), options.threads);
  if (const double error = options.order ? 0 : distributed_error(*comm, *plan, kernel.matrix_of(factors.whole), mine);
      error > tolerance) {
    throw tolerance_error(text("a tolerance of ", tolerance,
                               " cannot be reached: checked against direct sums, the plan reaches ", rounded(error),
                               ". Loosen the tolerance"));
  }
  return plan;
}

}  // namespace swallowtail::detail
