#pragma once

#include <cstddef>

#include <swallowtail/core/microkernel/isa/halves.hpp>
#include <swallowtail/core/microkernel/isa/mirror_pairs.hpp>
#include <swallowtail/core/microkernel/isa/mode_product.hpp>
#include <swallowtail/core/microkernel/isa/point_tensor.hpp>
#include <swallowtail/core/microkernel/tables.hpp>

namespace swallowtail::detail::inline SWALLOWTAIL_ISA {

/// The core compiles these for a dynamic dimension and a few extents. The file of a user who gives a constant order
/// compiles them for its own dimension, and for that order as the extent.
template <class Real, std::size_t Dim, std::size_t Extent>
inline constexpr tensor_kernels<Real> tensor_kernels_of{.mode_product = &mode_kernel<Real, Dim, Extent>::run,
                                                        .to_halves = &halves_kernel<Real, Dim, Extent>::run,
                                                        .spread = &point_tensor_kernel<Real, Dim, Extent>::spread,
                                                        .gather = &point_tensor_kernel<Real, Dim, Extent>::gather,
                                                        .unfold_mirror_pairs = &unfold_mirror_pairs<Real, Dim, Extent>};

}  // namespace swallowtail::detail::inline SWALLOWTAIL_ISA
