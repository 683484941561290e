#pragma once

#include <complex>
#include <memory>
#include <utility>

#include <swallowtail/distributed/boundary.hpp>
#include <swallowtail/distributed/fourier_planner.hpp>
#include <swallowtail/distributed/ring.hpp>

namespace swallowtail::detail {

/// The engines choose the same on every rank only if they are asked the same.
inline void require_same_options(const communicator& comm, const settings& options) {
  for (const double value : {options.tolerance, as_double(options.order.value_or(0)), options.eta.value_or(0)}) {
    const auto [least, most] = comm.range_of(value);
    if (least != most)
      throw input_error(
          text("all ranks must give the same tolerance, order and eta, but one gives ", least, " and another ", most));
  }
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
  for (const side which : {side::target, side::source}) {
    if (comm->reduced(as_double(mine[which].size()), reduction::max) == 0) return nullptr;
  }
  return plan_distributed_fourier<Real>(
      comm, kernel, terms[0], {mine.targets.without_data().listed(), mine.sources.without_data().listed()}, options);
}

template <class Scalar>
map_pointer<Scalar> plan_ring(const communicator_pointer& comm, const formula_source& source, const point_sets& mine,
                              const settings& options) {
  return std::make_shared<const ring_map<Scalar>>(
      comm, mine, source.shape, options, [&](const point_sets& points, const settings& own) {
        return std::get<map_pointer<Scalar>>(plan_formula(in_precision<real_of<Scalar>>{}, source, points, own));
      });
}

template <Precision Real>
any_map plan_distributed_in(const communicator_pointer& comm, const formula_source& source, const point_sets& mine,
                            const settings& options) {
  require_same_options(*comm, options);
  if (!source.nodes[source.root].form.is_complex) return plan_ring<Real>(comm, source, mine, options);
  if (auto plan = try_butterfly<Real>(comm, source, mine, options)) return stamped(std::move(plan));
  return plan_ring<std::complex<Real>>(comm, source, mine, options);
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
