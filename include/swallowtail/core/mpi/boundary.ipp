#pragma once

#include <array>
#include <complex>
#include <functional>
#include <memory>
#include <string>

#include <swallowtail/core/driver/solvers.hpp>
#include <swallowtail/core/mpi/boundary.hpp>
#include <swallowtail/core/mpi/fourier_planner.hpp>
#include <swallowtail/core/mpi/ring.hpp>
#include <swallowtail/core/mpi/tree_planner.hpp>

namespace swallowtail::detail {

/// The ranks take the same path through the planner only if they give the same options.
inline void require_same_options(const communicator& comm, const settings& options) {
  for (const double value : {options.tolerance, as_double(options.order.value_or(0)), options.eta.value_or(0)}) {
    const auto [least, most] = comm.range_of(value);
    if (least != most)
      throw input_error(
          text("all ranks must give the same tolerance, order and eta, but one gives ", least, " and another ", most));
  }
  const std::size_t pin = std::hash<std::string>()(text(options.method, ' ', static_cast<int>(options.engine)));
  if (const auto [least, most] = comm.range_of(as_double(pin)); least != most)
    throw input_error("all ranks must pin the same method or engine");
}

inline bool has_both_sides(const communicator& comm, const point_sets& mine) {
  std::array counts{as_double(mine.targets.size()), as_double(mine.sources.size())};
  comm.reduce(counts, reduction::max);
  return counts[0] > 0 && counts[1] > 0;
}

/// The distributed butterfly, where the formula and the options allow it.
template <Precision Real>
map_pointer<std::complex<Real>> try_butterfly(const communicator_pointer& comm, const formula_source& source,
                                              const point_sets& mine, const settings& options) {
  if (source.shape[0] * source.shape[1] > 1 || source.nodes[source.root].form.reads_data) return nullptr;
  kernel_graph kernel(source);
  const constexpr_list<term> terms = terms_of(kernel.nodes(), kernel.root());
  const term_shape first = shape_of(kernel.nodes(), terms[0]);
  if (!options.periods.empty() || terms.size() > 1 || !first.has_fourier_phase() || first.has_smooth ||
      !suits(first, engine_kind::butterfly))
    return nullptr;
  if (options.engine != engine_kind::automatic && options.engine != engine_kind::butterfly) return nullptr;
  if (!options.method.empty() && options.method != method::fourier_butterfly.name) return nullptr;
  if (!has_both_sides(*comm, mine)) return nullptr;
  return plan_distributed_fourier<Real>(
      comm, kernel, terms[0], {mine.targets.without_data().listed(), mine.sources.without_data().listed()}, options);
}

/// Why proxies cannot stand for far sources, or null if they may. It is the same on all ranks.
inline const char* obstacle_to_trees(const formula_source& source, const settings& options) {
  if (options.engine != engine_kind::automatic && options.engine != engine_kind::hmatrix)
    return "the options ask for an engine that has no other form over ranks";
  if (options.order) return "proxies need a tolerance, and the options give an order";
  if (!options.periods.empty()) return "periodic sums have no other form over ranks";
  if (options.engine == engine_kind::hmatrix) return nullptr;
  kernel_graph kernel(source);
  for (const node_id entry : kernel.entries()) {
    for (const term& each : terms_of(kernel.nodes(), entry)) {
      if (shape_of(kernel.nodes(), each).has_fourier_phase() && !kernel.nodes()[each.phase].form.reads_data)
        return "the kernel has plane waves, which no proxies follow, and is more than the distributed butterfly takes";
    }
  }
  return nullptr;
}

template <class Scalar>
map_pointer<Scalar> plan_trees_or_ring(const communicator_pointer& comm, const formula_source& source,
                                       const point_sets& mine, const settings& options) {
  if (comm->size() == 1) return serial_plan<Scalar>(source, mine, options);
  const auto ring = [&](const std::string& reason) {
    const auto plan = [&](const point_sets& points, const settings& own) {
      return serial_plan<Scalar>(source, points, own);
    };
    return with_reason<Scalar>(std::make_shared<const ring_map<Scalar>>(comm, mine, source.shape, options, plan),
                               "every rank holds all sources, since " + reason);
  };
  if (const char* const obstacle = obstacle_to_trees(source, options)) return ring(obstacle);
  if (!has_both_sides(*comm, mine)) return ring("the matrix is empty");
  const proxy_kernel kernel(source, {global_corners(*comm, mine.targets), global_corners(*comm, mine.sources)},
                            options.tolerance);
  if (!kernel.fits_boxes()) return ring("proxies would need more than four axes, for coordinates and data");
  // This finds an entry that is not finite while the points still have the user's indices.
  if (mine.entries() > 0) sampled_magnitude(*kernel.whole, mine, 8);
  try {
    map_pointer<Scalar> trees;
    comm->together("planning", [&] { trees = tree_planner<Scalar>(comm, source, kernel, options).plan(mine); });
    return trees;
  } catch (const tolerance_error& cause) {
    return ring(text("proxies fell short: ", cause.what()));
  } catch (const input_error& cause) {
    throw input_error(text(cause.what(), ". Any indices count the points after they were partitioned among the ranks"));
  }
}

template <Precision Real>
any_map plan_distributed_in(const communicator_pointer& comm, const formula_source& source, const point_sets& mine,
                            const settings& given) {
  settings options = for_planning(given, all_solvers<Real>());
  options.progress = given.progress;
  require_same_options(*comm, options);
  const auto plan = [&]() -> any_map {
    if (!source.nodes[source.root].form.is_complex) return plan_trees_or_ring<Real>(comm, source, mine, options);
    if (auto butterfly = try_butterfly<Real>(comm, source, mine, options)) return butterfly;
    return plan_trees_or_ring<std::complex<Real>>(comm, source, mine, options);
  };
  // A rank's longest part may be an empty block, or the block of proxies, which no pin applies to.
  return amended(stamped(plan()), [&](report& remarks) {
    if (!options.method.empty()) remarks.method = options.method;
  });
}

SWALLOWTAIL_CORE any_map plan_distributed(in_float /*precision*/, const communicator_pointer& comm,
                                          const formula_source& source, const point_sets& mine,
                                          const settings& options) {
  return plan_distributed_in<float>(comm, source, mine, options);
}

SWALLOWTAIL_CORE any_map plan_distributed(in_double /*precision*/, const communicator_pointer& comm,
                                          const formula_source& source, const point_sets& mine,
                                          const settings& options) {
  return plan_distributed_in<double>(comm, source, mine, options);
}

}  // namespace swallowtail::detail
