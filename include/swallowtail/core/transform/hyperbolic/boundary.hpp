#pragma once

#include <array>

#include <swallowtail/core/transform/hyperbolic/cross.hpp>
#include <swallowtail/language/plan/boundary.hpp>

/// The way from the user's file into the transforms of the hyperbolic cross.
namespace swallowtail::detail {

/// The FFT on the sparse grid, and then its inverse.
SWALLOWTAIL_CORE std::array<any_map, 2> plan_sparse_fft(in_float precision, const hyperbolic_cross& cross,
                                                        const settings& options);
SWALLOWTAIL_CORE std::array<any_map, 2> plan_sparse_fft(in_double precision, const hyperbolic_cross& cross,
                                                        const settings& options);

/// From the frequencies to any nodes.
SWALLOWTAIL_CORE any_map plan_cross(in_float precision, const hyperbolic_cross& cross, const point_set& nodes,
                                    const settings& options);
SWALLOWTAIL_CORE any_map plan_cross(in_double precision, const hyperbolic_cross& cross, const point_set& nodes,
                                    const settings& options);

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/core/transform/hyperbolic/boundary.ipp>
#endif
