#pragma once

/// Plans over the ranks of an MPI communicator.

#include <cstddef>
#include <exception>
#include <memory>
#include <optional>

#include <swallowtail/distributed/fourier_planner.hpp>
#include <swallowtail/distributed/ring.hpp>
#include <swallowtail/swallowtail.hpp>

namespace swallowtail {
namespace detail {

/// The engines choose the same on every rank only if they are asked the same.
inline void require_same_options(const communicator& comm, const settings& options) {
  for (const double value : {options.tolerance, as_double(options.order.value_or(0)), options.eta.value_or(0)}) {
    const auto [least, most] = comm.range_of(value);
    if (least != most)
      throw input_error(
          text("all ranks must give the same tolerance, order and eta, but one gives ", least, " and another ", most));
  }
}

inline operator_hooks collective_hooks(const std::shared_ptr<const communicator>& comm, const settings& options) {
  const auto agree = [comm](const std::exception_ptr& failure, std::optional<std::size_t> reals_in_a_row) {
    comm->agree(failure);
    if (!reals_in_a_row) return;
    if (const auto [least, most] = comm->range_of(as_double(*reals_in_a_row)); least != most) {
      throw input_error("all ranks must pass the same number of right-hand sides, all real or all complex");
    }
  };
  return {options.progress, agree};
}

template <class Scalar, option_summary Options, class Kernel>
map_pointer<Scalar> plan_distributed(const std::shared_ptr<const communicator>& comm, const Kernel& kernel,
                                     const point_sets& mine, const settings& options) {
  const auto terms = terms_of(kernel);
  using first = std::remove_cvref_t<decltype(hana::at_c<0>(terms))>;
  constexpr bool is_fourier =
      decltype(hana::length(terms))::value == 1 && first::has_fourier_phase && !first::has_smooth;
  if constexpr (is_fourier && fits<first>(engine_kind::butterfly) &&
                (Options.engine() == engine_kind::automatic || Options.engine() == engine_kind::butterfly)) {
    if (comm->reduced(as_double(mine.targets.size()), MPI_MAX) > 0 &&
        comm->reduced(as_double(mine.sources.size()), MPI_MAX) > 0) {
      const point_sets lists{mine.targets.listed(), mine.sources.listed()};
      if (auto plan = plan_distributed_fourier<real_of<Scalar>>(comm, hana::at_c<0>(terms), lists, options))
        return plan;
    }
  }
  return std::make_shared<const ring_map<Scalar>>(
      comm, mine, options,
      [&](const point_sets& points, const settings& own) { return plan_map<Scalar, Options>(kernel, points, own); });
}

}  // namespace detail

namespace mpi {

/// Like st::plan, with the points dealt among the ranks in any way. The operator takes the coefficients of this rank's
/// sources and gives the values at its targets. All ranks make it, and apply it, together; an error on one is thrown on
/// all.
template <std::size_t TargetDim, std::size_t SourceDim = TargetDim, class Kernel, class Targets, class Sources,
          class... Options>
auto plan(MPI_Comm given, const Kernel& kernel, const Targets& my_targets, const Sources& my_sources,
          const Options&... options) {
  using namespace detail;
  if constexpr (check_arguments<TargetDim, SourceDim, Kernel, Targets, Sources>()) {
    using in = space<real_of_points<Targets>, TargetDim, SourceDim>;
    if constexpr (check_request<in, Kernel, Options...>()) {
      const auto lowered = lower<in>(kernel.root);
      using scalar = scalar_of<typename in::real, is_complex_valued<decltype(lowered)>>;
      const auto comm = std::make_shared<const communicator>(given);
      settings chosen;
      point_sets mine;
      comm->together([&] {
        chosen = settings_of<in>(options...);
        mine = {read_points<TargetDim>("my_targets", my_targets, chosen.memory_limit),
                read_points<SourceDim>("my_sources", my_sources, chosen.memory_limit)};
      });
      require_same_options(*comm, chosen);
      return operator_access::make(
          plan_distributed<scalar, summary_of<Options...>.essentials()>(comm, lowered, mine, chosen),
          collective_hooks(comm, chosen));
    }
  }
}

}  // namespace mpi
}  // namespace swallowtail
