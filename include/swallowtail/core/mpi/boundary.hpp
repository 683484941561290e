#pragma once

#include <memory>

#include <swallowtail/core/mpi/communicator.hpp>
#include <swallowtail/language/plan/boundary.hpp>

/// The way from the user's file into the plans over many ranks. All ranks take it together.
namespace swallowtail::detail {

using communicator_pointer = std::shared_ptr<const communicator>;

SWALLOWTAIL_CORE any_map plan_distributed(in_float precision, const communicator_pointer& comm,
                                          const formula_source& source, const point_sets& mine,
                                          const settings& options);
SWALLOWTAIL_CORE any_map plan_distributed(in_double precision, const communicator_pointer& comm,
                                          const formula_source& source, const point_sets& mine,
                                          const settings& options);

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/core/mpi/boundary.ipp>
#endif
