#pragma once

/// Plans over the ranks of an MPI communicator.

#include <cstddef>
#include <memory>
#include <optional>
#include <utility>

#include <swallowtail/core/mpi/boundary.hpp>
#include <swallowtail/core/mpi/mpi_communicator.hpp>
#include <swallowtail/swallowtail.hpp>

namespace swallowtail {
namespace detail {

inline operator_hooks collective_hooks(const std::shared_ptr<const communicator>& comm, const settings& options) {
  const auto together = [comm](function_ref<void()> work, std::optional<std::size_t> reals_in_a_row) {
    comm->together("applying an operator", [&] {
      work();
      if (!reals_in_a_row) return;
      if (const auto [least, most] = comm->range_of(as_double(*reals_in_a_row)); least != most)
        throw input_error("all ranks must pass the same number of right-hand sides, all real or all complex");
    });
  };
  return {options.progress, together, comm, comm->size()};
}

}  // namespace detail

namespace mpi {

/// Like st::plan, with the points distributed over the ranks in any way. The operator takes the coefficients of this
/// rank's sources and gives the values at its targets. All ranks make it, and apply it, together; an error on one is
/// thrown on all.
template <std::size_t TargetDim, std::size_t SourceDim = TargetDim, class Kernel, class Targets, class Sources,
          class... Options>
auto plan(MPI_Comm given, const Kernel& kernel, const Targets& my_targets, const Sources& my_sources,
          const Options&... options) {
  using namespace detail;
  if constexpr (check_arguments<TargetDim, SourceDim, Kernel, Targets, Sources>()) {
    using in = space_of<TargetDim, SourceDim, Targets, Sources>;
    constexpr bool is_planned_as_one = !has_attached_options<decltype(Kernel::root)>;
    static_assert(is_planned_as_one,
                  "swallowtail: st::mpi::plan takes no kernel.with(...): pass the options to the plan, or add the "
                  "plans of the summands");
    if constexpr (is_planned_as_one && check_request<in, Kernel, Options...>()) {
      using scalar = scalar_for<in, Kernel>;
      const communicator_pointer comm = std::make_shared<const mpi_communicator>(given);
      std::optional<linear_operator<scalar>> result;
      comm->together("planning", [&] {
        settings chosen = settings_of<in>(options...);
        if (summary_of<Options...>.memory_limits == 0) chosen.memory_limit /= as_double(comm->ranks_on_node());
        const point_sets mine{borrow_points<TargetDim>("my_targets", my_targets, chosen.memory_limit),
                              borrow_points<SourceDim>("my_sources", my_sources, chosen.memory_limit)};
        any_map map =
            plan_distributed(in_precision<typename in::real>{}, comm, source_of<in>(kernel.root), mine, chosen);
        mine.end_loans();
        result = operator_access::make(std::get<map_pointer<scalar>>(std::move(map)), collective_hooks(comm, chosen));
      });
      return std::move(result).value();
    }
  }
}

}  // namespace mpi
}  // namespace swallowtail
