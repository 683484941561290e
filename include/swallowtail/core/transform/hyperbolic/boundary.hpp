#pragma once

#include <array>

#include <swallowtail/core/transform/hyperbolic/cross.hpp>
#include <swallowtail/language/plan/boundary.hpp>

/// The functions through which a user's file reaches the transforms of the hyperbolic cross.
namespace swallowtail::detail {

/// Returns the FFT on the sparse grid and its inverse.
SWALLOWTAIL_CORE std::array<any_map, 2> plan_sparse_fft(in_float precision, const hyperbolic_cross& cross,
                                                        const settings& options);
SWALLOWTAIL_CORE std::array<any_map, 2> plan_sparse_fft(in_double precision, const hyperbolic_cross& cross,
                                                        const settings& options);

/// Plans the transform from the cross's frequencies to any nodes.
SWALLOWTAIL_CORE any_map plan_cross(in_float precision, const hyperbolic_cross& cross, const point_set& nodes,
                                    const settings& options);
SWALLOWTAIL_CORE any_map plan_cross(in_double precision, const hyperbolic_cross& cross, const point_set& nodes,
                                    const settings& options);

}  // namespace swallowtail::detail

#if !defined(SWALLOWTAIL_COMPILED)
#include <swallowtail/core/transform/hyperbolic/boundary.ipp>
#endif
